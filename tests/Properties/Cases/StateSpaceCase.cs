namespace Riccati.Tests;

/// <summary>A state-space model as plain numbers, from which the library's and the reference are made.</summary>
/// <param name="Kind">What is special about it.</param>
/// <param name="Shared">The terms of every season.</param>
/// <param name="Mean">The first state's mean. For a diffuse state it is only where the data start.</param>
/// <param name="Spread">The first state's covariance, or null for the stationary start.</param>
internal sealed record StateSpaceCase(string Kind, Terms Shared, double[] Mean, Covariance? Spread)
{
    public Terms[] Seasons { get; init; } = [new()];

    public int[] Diffuse { get; init; } = [];

    /// <summary>The size of each state, for terms and states that are drawn later.</summary>
    public double[] StateUnits { get; init; } = Make(Mean.Length, _ => 1.0);

    public double[] OutputUnits { get; init; } = Make(Shared.C!.GetLength(0), _ => 1.0);

    /// <summary>How many rows it takes to show what is special about it.</summary>
    public int Rows { get; init; } = Math.Clamp(2000 / (Mean.Length + Shared.C!.GetLength(0) + 3), 40, 250);

    public int States => Mean.Length;

    public int Outputs => OutputUnits.Length;

    public bool AllowsHessenberg => Seasons.All(season => season.A is null && season.C is null);

    public string Summary => $"{Kind}; {States} states, {Outputs} outputs, period {Seasons.Length}, "
        + (Spread is null ? "stationary" : Diffuse.Length > 0 ? $"{Diffuse.Length} diffuse" : "known") + " start";

    public static Affine Known(double[] mean, Covariance spread) =>
        Affine.Constant(Array.ConvertAll(mean, x => (Real)x), spread.Root());

    public StateSpaceModel Model()
    {
        InitialState start = Spread is null ? InitialState.Stationary
            : Diffuse.Length == 0 ? InitialState.Known(Mean, Spread.View)
            : Diffuse.Length == States ? InitialState.Diffuse
            : InitialState.PartlyDiffuse(Mean, Spread.View, Diffuse);
        return Seasons.Length == 1
            ? new(Shared.View, start)
            : new(Shared.View, start, Seasons.Length, season => Seasons[season].View);
    }

    /// <summary>The reference at the start, or null if a stationary one does not exist.</summary>
    public Track? Reference(Random random)
    {
        Terms[] terms = [.. Seasons.Select(season => season.Over(Shared))];
        Affine[] moves = [.. terms.Select(season => season.Move())];
        return (Spread is null ? Track.Stationary(moves) : Known(Mean, Spread)) is Affine start
            ? Track.Start([.. terms.Select(season => season.Sensor())], moves, start, Diffuse, random)
            : null;
    }

    /// <summary>The same model for states and outputs that are each multiplied by a unit.</summary>
    public StateSpaceCase Scaled(double[] x, double[] y) => this with
    {
        Shared = Shared.Scaled(x, y, Shared.B is not null),
        Seasons = [.. Seasons.Select(season => season.Scaled(x, y, Shared.B is not null))],
        Mean = Times(Mean, x),
        Spread = Spread?.Scaled(x),
        StateUnits = Times(StateUnits, x),
        OutputUnits = Times(OutputUnits, y),
    };

    /// <summary>Some terms for a season or a step, in the model's units.</summary>
    public Terms DrawTerms(Random random, double share)
    {
        int inputs = Shared.Q!.Size;
        return new Terms
        {
            A = random.Chance(share) ? StateSpaceCases.Transition(random, States, random.Between(0.3, 1)).Matrix : null,
            B = Shared.B is not null && random.Chance(share) ? random.Normals(States, inputs) : null,
            C = random.Chance(share) ? random.Normals(Outputs, States) : null,
            Q = random.Chance(share) ? Covariance.Draw(random, inputs, random.Pick(inputs, inputs, inputs / 2)) : null,
            R = random.Chance(share) ? Covariance.Draw(random, Outputs, Outputs, random.Decades(-1, 1)) : null,
            StateOffset = random.Chance(0.4) ? random.Normals(States) : null,
            OutputOffset = random.Chance(0.4) ? random.Normals(Outputs) : null,
        }.Scaled(StateUnits, OutputUnits, Shared.B is not null);
    }

    /// <summary>A state and a covariance to start again from: ordinary, singular, vague or near overflow.</summary>
    public (double[] Mean, Covariance Spread) DrawState(Random random)
    {
        double[] mean = Times(random.Normals(States), StateUnits);
        if (random.Chance(0.03))
            return (mean, new(Factor: Matrices.Of(States, States, (i, j) => i == j ? 1e200 : 0)));
        int rank = random.Pick(States, States, random.Next(States + 1));
        return (mean, Covariance.Draw(random, States, rank, random.Pick(1, 1, 1, 1e-3, 1e5)).Scaled(StateUnits));
    }

    private static double[] Times(double[] values, double[] units) => [.. values.Zip(units, (a, b) => a * b)];
}
