namespace Riccati.Tests;

/// <summary>The reference filter: what is known of the state, and the likelihood so far. Immutable.</summary>
/// <param name="Variables">The states, and after them any copies of earlier states that are being smoothed.</param>
/// <param name="States">The number of states.</param>
internal sealed record Belief(Variable[] Variables, int States)
{
    public Variable[] State => Block(0);

    public Peak[] Peaks { get; private init; } = new Peak[States];

    /// <summary>The move that made this belief, until an output is seen. All its noise is still in the state.</summary>
    public Affine? LastMove { get; private init; }

    /// <summary>The sum of e' F⁻¹ e.</summary>
    public Real Squares { get; private init; }

    /// <summary>The sum of log det F, over the outputs that were not spent on unknowns.</summary>
    public Real Logs { get; private init; }

    /// <summary>What the outputs that were spent on unknowns add to it in the diffuse likelihood.</summary>
    public Real DiffuseLogs { get; private init; }

    public long Observations { get; private init; }

    /// <summary>The largest innovation so far, in standard deviations.</summary>
    public double Surprise { get; private init; }

    /// <summary>The observations that were spent on unknowns.</summary>
    public int Resolved { get; private init; }

    /// <summary>
    /// How poorly the data so far pin down the unknowns that they have resolved: epsilon times the condition of that
    /// least-squares problem, as the twins measure it. It rises at a small pivot, and falls as more data come.
    /// </summary>
    public double Collinearity { get; private init; }

    /// <summary>Whether doubles cannot tell how many unknowns are resolved, so that no answer is wrong yet.</summary>
    /// <remarks>While some are left, a filter must tell a zero weight from rounding, which takes more digits.</remarks>
    public bool IsDoubtful => Collinearity > (HasUnknowns ? 1e-13 : Tolerance.Base);

    public bool IsDetermined => Variables.Take(States).All(x => x.IsDetermined);

    public bool HasOverflowed =>
        !double.IsFinite(Squares.Value + Variables.Sum(x => Math.Abs(x.Mean.Value) + x.Variance.Value));

    public Grounds Overflow => Grounds.May(RiccatiStatus.NotFinite, Squares.IsHuge || Variables.Any(x => x.IsHuge));

    private bool HasUnknowns => Variables[0].Unknown.Length > 0;

    /// <summary>
    /// A filter need not fold barely resolved unknowns into its factor, where rounding would destroy what the data
    /// have said. So the twins do not round theirs until the unknowns are well determined.
    /// </summary>
    private double FactorRoundings => Collinearity > 1e-12 ? 0 : 1;

    public static Belief Start(Affine start, int[]? diffuse = null)
    {
        Variable[] known = Gaussian.Map([], start, 0, 1, 1);
        int[] unknown = diffuse ?? [];
        return new(Make(start.Size, i => unknown.Contains(i)
            ? new Variable(0, new Real[known[i].Noise.Length], Make<Real>(unknown.Length, k => unknown[k] == i ? 1 : 0))
            : new Variable(known[i].Mean, known[i].Noise, new Real[unknown.Length])), start.Size);
    }

    /// <summary>The states, from block 0, or a copy of them that was kept.</summary>
    public Variable[] Block(int block) => Make(States, i =>
        Variables[block * States + i].WithPeak(Peaks[i].Including(Variables[i], false)));

    /// <summary>Replaces the state, and keeps the likelihood.</summary>
    public Belief Restarted(Affine start) =>
        this with { Variables = Start(start).Variables, Peaks = new Peak[States], LastMove = null };

    public Variable[] Predict(Affine sensor) => Gaussian.Map(Variables, sensor, Variables.Length, 1, FactorRoundings);

    /// <summary>Lets time pass, with a given number of rounding errors in the twins.</summary>
    public Belief Advance(Affine move, double roundings = 1) => this with
    {
        Variables = Gaussian.Narrowed(Gaussian.Map(Variables, move, States, roundings, roundings * FactorRoundings)),
        Collinearity = HasUnknowns && Variables.Any(x => x.IsUnderflowing) ? double.PositiveInfinity : Collinearity,
        LastMove = move,
        Peaks = Shifted(WithPeaks(false).Peaks, move),
    };

    /// <summary>
    /// This belief at the end of a gap. If some unknowns have faded beside the others by half the digits of a double,
    /// the manual promises nothing: only exact zeros in the reference's terms still tell them apart.
    /// </summary>
    public Belief After(Belief gapStart)
    {
        if (Variables[0].Unknown.Length < 2)
            return this;
        (double[] before, double[] after) = (gapStart.UnknownSizes(), UnknownSizes());
        double least = after.Zip(before, (a, b) => a / b).Min();
        return least < 1e-8 * Math.Min(1, after.Max() / before.Max())
            ? this with { Collinearity = double.PositiveInfinity }
            : this;
    }

    /// <summary>Appends variables that depend on the present state. Later data then smooth them.</summary>
    public Belief Keep(Affine map)
    {
        Variable[] joint = Gaussian.Map(Variables, map, 0, 0, 0);
        return this with { Variables = [.. joint[map.Size..], .. joint[..map.Size]] };
    }

    /// <summary>Appends constants of which nothing is known, such as the slopes of a regression.</summary>
    public Belief WithUnknowns(int count)
    {
        (int width, int old) = (Variables[0].Noise.Length, Variables[0].Unknown.Length);
        return this with
        {
            Variables =
            [
                .. Variables.Select(x => new Variable(x.Mean, x.Noise, [.. x.Unknown, .. new Real[count]])),
                .. Identity(old + count)[old..].Select(unknown => new Variable(0, new Real[width], unknown)),
            ],
        };
    }

    /// <summary>Takes in a row of values, with NaN for missing ones, one output at a time.</summary>
    /// <param name="sensor">The outputs' map.</param>
    /// <param name="values">The values, or their innovations.</param>
    /// <param name="areInnovations">Which of the two they are.</param>
    public Reading Observe(Affine sensor, double[] values, bool areInnovations = false)
    {
        Variable[] joint = Gaussian.Map(Variables, sensor, 0, 1, FactorRoundings);
        Variable[] outputs = Make(sensor.Size, i => joint[i].Copy());
        int[] seen = [.. Enumerable.Range(0, sensor.Size).Where(i => double.IsFinite(values[i]))];
        joint = [.. seen.Select(i => joint[i]), .. joint[sensor.Size..]];
        List<(int, Real, Real)> pivots = [];
        Belief after = WithPeaks(isCancelled: seen.Length > 0 && sensor.HasSingularNoise);
        foreach (int i in seen)
        {
            Variable output = joint[0];
            Real value = areInnovations ? outputs[i].Mean + values[i] : values[i];
            bool isSpent = !output.IsDetermined;
            joint = Gaussian.Condition(joint, value, out Real pivot);
            Real normal = (value - output.Mean) / pivot;
            after = isSpent ? after.Resolving(pivot) : after.Scoring(normal, pivot);
            if (!isSpent)
                pivots.Add((i, pivot, normal));
        }

        // Only later rows can undo a small pivot, and none can undo an underflow.
        if (!HasUnknowns && double.IsFinite(Collinearity))
            after = after with { Collinearity = Math.Min(Collinearity, (after.Logs + after.DiffuseLogs).Spread) };
        after = after with { Variables = joint, Observations = Observations + seen.Length };
        after = seen.Length == 0 ? after : after with { LastMove = null };
        return new(this, sensor, values, outputs, pivots, after);
    }

    /// <summary>A variance that cancels leaves its error in each state that a transition makes of it.</summary>
    private static Peak[] Shifted(Peak[] peaks, Affine move) => Make(peaks.Length, i => peaks[i] with
    {
        Cancelled = peaks.Select((peak, j) => i == j || move.Matrix[i][j].Value == 1 ? peak.Cancelled
            : Math.Abs(move.Matrix[i][j].Value) * Math.Min(peak.Cancelled, peak.Deviation)).Max(),
    });

    /// <summary>What each unknown's column adds to the earlier ones.</summary>
    private double[] UnknownSizes()
    {
        Real[][] triangle = Triangle(Transposed([.. Variables.Select(x => x.Unknown)]));
        return Make(triangle.Length, k => Math.Abs(triangle[k].ElementAtOrDefault(k).Value));
    }

    private Belief WithPeaks(bool isCancelled) => FactorRoundings == 0 ? this : this with
    {
        Peaks = Make(States, i => Peaks[i].Including(Variables[i], isCancelled)),
    };

    private Belief Scoring(Real normal, Real deviation) => this with
    {
        Squares = Squares + normal * normal,
        Logs = Logs + 2 * deviation.Log(),
        Surprise = Math.Max(Surprise, Math.Abs(normal.Value)),
    };

    private Belief Resolving(Real weight) => this with
    {
        DiffuseLogs = DiffuseLogs + 2 * weight.Abs().Log(),
        Resolved = Resolved + 1,

        // A weight that has underflowed has no relative error, and NaN would pass for no doubt at all.
        Collinearity = weight.Value == 0 ? double.PositiveInfinity : Math.Max(Collinearity, weight.RelativeSpread),
    };
}
