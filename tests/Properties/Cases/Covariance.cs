namespace Riccati.Tests;

/// <summary>A covariance in one of the three forms that the API takes.</summary>
internal sealed record Covariance(double[,]? Matrix = null, double[,]? Factor = null, double[]? Diagonal = null)
{
    public CovarianceView View => Diagonal is not null ? CovarianceView.FromDiagonal(Diagonal)
        : Factor is not null ? CovarianceView.FromFactor(Factor)
        : Matrix;

    public int Size => View.Size;

    /// <summary>The columns that a filter needs for it.</summary>
    public int Inputs => Factor?.GetLength(1) ?? Size;

    /// <summary>A random one in a random form, whose standard deviations are about those given.</summary>
    public static Covariance Draw(Random random, double[] deviations, int rank)
    {
        int size = deviations.Length;
        if (rank == 0 || random.Chance(0.35))
        {
            int[] order = [.. Enumerable.Range(0, size)];
            random.Shuffle(order);
            bool isRound = random.Chance(0.4);
            double Share() => isRound ? random.Pick(1, 1, 0.25, 4) : random.Between(0.2, 2);
            return Of([.. deviations.Select((sd, i) => order[i] < rank ? sd * sd * Share() : 0)]);
        }

        int columns = rank < size ? rank : size + random.Pick(0, 0, 0, 2);
        double[,] factor = Matrices.Of(size, columns,
            (i, j) => deviations[i] * (0.5 * random.Normal() / Math.Sqrt(columns) + (i % columns == j ? 1 : 0)));
        return random.Chance(0.5) ? new(Factor: factor) : new(Matrix: factor.Square());
    }

    public static Covariance Draw(Random random, int size, int rank, double deviation = 1) =>
        Draw(random, Make(size, _ => deviation), rank);

    public static Covariance Of(double[] variances) => new(Diagonal: variances);

    public static Covariance Indefinite(int size) =>
        new(Matrices.Of(size, size, (i, j) => size == 1 ? -1 : i == j ? 1 : 2));

    /// <summary>That of the same variables, each multiplied by its unit.</summary>
    public Covariance Scaled(double[] units) => new(
        Matrix?.With((i, j) => Matrix[i, j] * (units[i] * units[j])),
        Factor?.With((i, j) => Factor[i, j] * units[i]),
        Diagonal?.Select((variance, i) => variance * units[i] * units[i]).ToArray());

    /// <summary>A factor for the reference.</summary>
    public Real[][] Root()
    {
        if (Diagonal is null)
            return Factor is null ? Algebra.Factor(Matrix!) : Inputs(Factor);
        int[] noisy = [.. Enumerable.Range(0, Size).Where(i => Diagonal[i] > 0)];
        return Rows(Size, noisy.Length, (i, j) => i == noisy[j] ? Real.Input(Diagonal[i]).Sqrt() : 0);
    }
}
