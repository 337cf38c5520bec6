namespace Riccati.Tests;

/// <summary>A problem of flexible least squares. Its reference is its dual, a filter from a diffuse start.</summary>
/// <param name="Mu">The price of dynamic cost.</param>
/// <param name="Units">The size of each state. Its regressor's is the inverse.</param>
/// <param name="Anchor">The L of the initial cost |L (x - m)|², in whole numbers so that p is in Q's range.</param>
/// <param name="Centre">That m.</param>
internal sealed record FlexibleCase(double Mu, double[] Units, double[,]? Anchor, double[] Centre)
{
    public int States => Units.Length;

    public string Summary =>
        $"{States} states, mu {Mu:G3}, units up to {Units.Max() / Units.Min():G2} apart, "
        + $"initial cost of rank {Anchor?.GetLength(0) ?? 0}";

    public static FlexibleCase Draw(Random random)
    {
        int n = random.Size(17);
        double range = random.Pick(0, 0, 1, 4);
        return new(
            random.Pick(random.Decades(-1, 3), random.Decades(-6, 12)),
            Make(n, _ => random.Decades(-range, range)),
            random.Chance(0.3)
                ? Matrices.Of(random.Count(n), n, (i, j) => i == j ? 3 : j > i ? random.Next(-1, 2) : 0)
                : null,
            Make(n, _ => (double)random.Next(-3, 4)));
    }

    public InitialCost? InitialCost()
    {
        if (Anchor is null)
            return null;
        double[,] quadratic = Matrices.Of(States, Anchor.GetLength(0), (i, j) => Anchor[j, i]).Square();
        double[] linear = Times(quadratic, Centre);
        return new(quadratic, linear, linear.Zip(Centre, (p, m) => p * m).Sum());
    }

    /// <summary>The start, in which the initial cost is an observation with unit noise.</summary>
    public Track Reference(Affine[] sensors, Affine[] moves, Random random)
    {
        Track start = Track.Start(sensors, moves, Affine.Constant([.. Centre.Select(x => (Real)x)], Identity(States)),
            [.. Enumerable.Range(0, States)], random);
        return Anchor is null ? start : start with
        {
            Belief = start.Belief.Observe(new Half(Anchor).Dual(), Times(Anchor, Centre)).After,
        };
    }

    /// <summary>Rows of regressors: unrelated, with an intercept, sparse, or nearly or exactly collinear.</summary>
    public Func<double[]> Regressors(Random random)
    {
        (int kind, double angle) = (random.Next(8), random.Pick(0, random.Decades(-8, -2)));
        return () =>
        {
            double[] row = Make(States, j =>
                kind == 1 && random.Chance(0.6) ? 0 : kind == 2 && j == 0 ? 1 : random.Normal() / Units[j]);
            if (kind == 3 && States > 1)
                row[^1] = row[0] * (2 + angle * random.Normal());
            return row;
        };
    }

    /// <summary>A map with its weight and offset. Each may be left out, but for a measurement's matrix.</summary>
    public static Half DrawHalf(Random random, double[,]? matrix, int size) => new(
        matrix,
        random.Pick(0, 1, 2) switch
        {
            0 => null,
            1 => Matrices.Of(size, size, (i, j) => i == j ? random.Decades(-2, 2) : 0),
            _ => Matrices.Of(size, size, (i, j) => i == j ? random.Decades(-1, 1) : j < i ? 0.3 * random.Normal() : 0)
                .Square(),
        },
        random.Chance(0.3) ? random.Normals(size) : null);

    public Half DrawDynamics(Random random) => DrawHalf(
        random,
        random.Chance(0.5) ? StateSpaceCases.Transition(random, States, random.Between(0.7, 1.05)).Matrix : null,
        States);

    public Affine Move(Half dynamics) =>
        (dynamics with { Matrix = dynamics.Matrix ?? Matrices.Identity(States) }).Dual(Mu);

    private static double[] Times(double[,] matrix, double[] vector) =>
        Make(matrix.GetLength(0), i => matrix.Row(i).Zip(vector, (a, b) => a * b).Sum());

    /// <summary>The terms of a measurement or of the dynamics.</summary>
    internal sealed record Half(double[,]? Matrix = null, double[,]? Weight = null, double[]? Offset = null)
    {
        /// <summary>The map whose noise has the inverse of the weight times a price as its covariance.</summary>
        public Affine Dual(double price = 1)
        {
            Real[][] root = Weight is null ? Identity(Matrix!.GetLength(0)) : Triangle(Factor(Weight));
            Real scale = 1 / Real.Input(price).Sqrt();
            return Terms.Map(Matrix!, Offset, [.. Transposed(InverseOfTriangle(root)).Select(r => Scaled(r, scale))]);
        }
    }
}
