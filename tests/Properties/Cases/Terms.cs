namespace Riccati.Tests;

/// <summary>The terms of a model, a season or a step. Any may be left out.</summary>
internal sealed record Terms
{
    public double[,]? A { get; init; }

    public double[,]? B { get; init; }

    public double[,]? C { get; init; }

    public Covariance? Q { get; init; }

    public Covariance? R { get; init; }

    public double[]? StateOffset { get; init; }

    public double[]? OutputOffset { get; init; }

    public bool HasMatrices => (A ?? B ?? C ?? (object?)Q ?? R) is not null;

    /// <summary>The names of those that are present.</summary>
    public string Names => string.Concat(new object?[] { A, B, C, Q, R, StateOffset, OutputOffset }
        .Zip("ABCQRab", (term, name) => term is null ? "" : $"{name}"));

    public StateSpaceTerms View => new()
    {
        Transition = A,
        NoiseLoading = B,
        Observation = C,
        ProcessNoise = Q is null ? default : Q.View,
        ObservationNoise = R is null ? default : R.View,
        StateOffset = StateOffset,
        ObservationOffset = OutputOffset,
    };

    public Terms Over(Terms fallback) => new()
    {
        A = A ?? fallback.A,
        B = B ?? fallback.B,
        C = C ?? fallback.C,
        Q = Q ?? fallback.Q,
        R = R ?? fallback.R,
        StateOffset = StateOffset ?? fallback.StateOffset,
        OutputOffset = OutputOffset ?? fallback.OutputOffset,
    };

    /// <summary>The same terms for states and outputs that are each multiplied by a unit.</summary>
    /// <param name="x">The states' units.</param>
    /// <param name="y">The outputs' units.</param>
    /// <param name="isLoaded">Whether Q goes through a B, here or in the terms that these fall back on.</param>
    public Terms Scaled(double[] x, double[] y, bool isLoaded) => new()
    {
        A = A?.With((i, j) => A[i, j] * (x[i] / x[j])),
        B = B?.With((i, j) => B[i, j] * x[i]),
        C = C?.With((i, j) => C[i, j] * (y[i] / x[j])),
        Q = isLoaded ? Q : Q?.Scaled(x),
        R = R?.Scaled(y),
        StateOffset = StateOffset?.Zip(x, (offset, unit) => offset * unit).ToArray(),
        OutputOffset = OutputOffset?.Zip(y, (offset, unit) => offset * unit).ToArray(),
    };

    public Affine Move() => Map(A!, StateOffset, B is null ? Q!.Root() : Product(Inputs(B), Q!.Root()));

    public Affine Sensor() => Map(C!, OutputOffset, R?.Root());

    public static Affine Map(double[,] matrix, double[]? offset, Real[][]? noise) => new(
        Inputs(matrix),
        Make(matrix.GetLength(0), i => Real.Input(offset?[i] ?? 0)),
        noise ?? Rows(matrix.GetLength(0), 0, (_, _) => 0));
}
