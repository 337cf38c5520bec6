namespace Riccati;

/// <summary>Terms that change at every step. Each is a table with one row a step, and any may be left out.</summary>
/// <remarks>
/// A row holds its step's matrix row by row, so for one output <see cref="Observation"/> is simply the regressors.
/// <see cref="StateSpaceTerms"/> has the equations. The values are copied when they are used.
/// </remarks>
public readonly ref struct TimeVaryingTerms
{
    /// <summary>A, with states times states columns.</summary>
    public MatrixView Transition { get; init; }

    /// <summary>C, with outputs times states columns.</summary>
    public MatrixView Observation { get; init; }

    /// <summary>B, with states times noise inputs columns.</summary>
    public MatrixView NoiseLoading { get; init; }

    /// <summary>Q, with the square of the noise inputs as its columns.</summary>
    public MatrixView ProcessNoise { get; init; }

    /// <summary>The diagonal of Q, in place of <see cref="ProcessNoise"/>.</summary>
    public MatrixView ProcessVariances { get; init; }

    /// <summary>R, with outputs times outputs columns.</summary>
    public MatrixView ObservationNoise { get; init; }

    /// <summary>The diagonal of R, in place of <see cref="ObservationNoise"/>.</summary>
    public MatrixView ObservationVariances { get; init; }

    /// <summary>a, with a column a state.</summary>
    public MatrixView StateOffset { get; init; }

    /// <summary>b, with a column an output.</summary>
    public MatrixView ObservationOffset { get; init; }

    /// <summary>The rows of the longest table.</summary>
    internal int Rows => Math.Max(
        Math.Max(
            Math.Max(Length(Transition), Length(Observation)), Math.Max(Length(NoiseLoading), Length(ProcessNoise))),
        Math.Max(
            Math.Max(Length(ProcessVariances), Length(ObservationNoise)),
            Math.Max(Length(ObservationVariances), Math.Max(Length(StateOffset), Length(ObservationOffset)))));

    /// <summary>The noise inputs that the tables imply, or 0.</summary>
    internal int Inputs(int states) => !NoiseLoading.IsEmpty ? NoiseLoading.Columns / states
        : !ProcessVariances.IsEmpty ? ProcessVariances.Columns
        : Side(ProcessNoise);

    /// <summary>The size of a square matrix that fills a row.</summary>
    internal static int Side(MatrixView table) => table.IsEmpty ? 0 : (int)Math.Sqrt(table.Columns);

    private static int Length(MatrixView table) => table.IsEmpty ? 0 : table.Rows;
}
