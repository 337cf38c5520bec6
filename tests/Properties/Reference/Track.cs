namespace Riccati.Tests;

/// <summary>A belief at a step of a periodic model, and a true state from which to draw the data. Immutable.</summary>
/// <param name="Sensors">Each season's map from the state to the outputs.</param>
/// <param name="Moves">Each season's map to the next state.</param>
/// <param name="Belief">The prediction for this step.</param>
/// <param name="Truth">The state that the data come from.</param>
internal sealed record Track(Affine[] Sensors, Affine[] Moves, Belief Belief, double[] Truth)
{
    public long Steps { get; private init; }

    public int Season => (int)(Steps % Moves.Length);

    public Affine Sensor => Sensors[Season];

    public Affine Move => Moves[Season];

    public static Track Start(Affine[] sensors, Affine[] moves, Affine start, int[] diffuse, Random random) =>
        new(sensors, moves, Belief.Start(start, diffuse), start.Draw([], random));

    /// <summary>The stationary start of a model, or null if it has none.</summary>
    public static Affine? Stationary(Affine[] moves) => moves.Aggregate((all, next) => all.Then(next)).FixedPoint();

    /// <summary>This step's values, of which a share is missing.</summary>
    public double[] Draw(Random random, double gaps) => random.Damaged(Sensor.Draw(Truth, random), gaps);

    /// <summary>Goes on to the next step from this one's filtered belief.</summary>
    public Track Next(Belief filtered, Affine move, Random random) =>
        this with { Belief = filtered.Advance(move), Truth = move.Draw(Truth, random), Steps = Steps + 1 };

    /// <summary>Counts a step in which no time passes.</summary>
    public Track Counted(Belief belief) => this with { Belief = belief, Steps = Steps + 1 };

    /// <summary>Replaces the mean alone, and moves the true state along with it.</summary>
    public Track WithMean(double[] mean) => this with
    {
        Belief = Belief with { Variables = [.. Belief.Variables.Zip(mean, (x, value) => x.WithMean(value))] },
        Truth = [.. Truth.Select((x, i) => mean[i] + (x - Belief.Variables[i].Mean.Value))],
    };

    /// <summary>Replaces the state, and keeps the likelihood.</summary>
    public Track Restarted(Affine start, Random random) => this with
    {
        Belief = Belief.Restarted(start),
        Truth = start.Draw([], random),
    };

    /// <summary>Lets time pass without data, in jumps of a doubling number of periods.</summary>
    public Track Skip(long steps, Random random)
    {
        Track track = this;
        long end = Steps + steps;
        List<Affine> powers = [];
        while (track.Steps < end)
        {
            long periods = (end - track.Steps) / Moves.Length;
            if (track.Season != 0 || periods < 8)
            {
                track = track.Next(track.Belief, track.Move, random);
                continue;
            }

            int level = Math.Min(powers.Count, (int)long.Log2(periods));
            if (level == powers.Count)
                powers.Add(level == 0 ? Moves.Aggregate((all, next) => all.Then(next)) : powers[^1].Then(powers[^1]));

            // A filter takes the steps one by one, and their rounding errors add up like a random walk.
            long length = (long)Moves.Length << level;
            Belief rounded = track.Belief.Advance(Affine.Linear(Identity(Belief.States)), Math.Sqrt(length));
            track = track with
            {
                Belief = rounded.Advance(powers[level], roundings: 0),
                Truth = powers[level].Draw(track.Truth, random),
                Steps = track.Steps + length,
            };
        }

        return steps < 8 ? track : track with { Belief = track.Belief.After(Belief) };
    }

    /// <summary>The outputs of the coming steps, one row after another.</summary>
    public (Variable[] Outputs, Grounds Overflow) Forecast(int horizon)
    {
        List<Variable> outputs = [];
        Grounds overflow = default;
        Belief belief = Belief;
        for (int h = 0; h < horizon; h++)
        {
            outputs.AddRange(belief.Predict(Sensors[(Season + h) % Moves.Length]));
            belief = belief.Advance(Moves[(Season + h) % Moves.Length]);
            overflow |= belief.Overflow;
        }

        return ([.. outputs], overflow | Grounds.May(RiccatiStatus.NotFinite, outputs.Exists(x => x.IsHuge)));
    }
}
