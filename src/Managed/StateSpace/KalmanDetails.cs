namespace Riccati;

/// <summary>Where a step writes what the caller wants to know of it. What is left out is not computed.</summary>
/// <remarks>
/// Matrices are written row by row. NaN stands for what is missing, or undetermined after a diffuse start. A step
/// that fails writes nothing.
/// </remarks>
public readonly ref struct KalmanDetails
{
    /// <summary>C x + b, the prediction of each output.</summary>
    public Span<double> Prediction { get; init; }

    /// <summary>e, each value minus its prediction.</summary>
    public Span<double> Innovation { get; init; }

    /// <summary>The diagonal of F, the covariance of the innovation. It is given for missing values too.</summary>
    public Span<double> InnovationVariances { get; init; }

    /// <summary>The lower triangular factor of F for the values that were observed, outputs by outputs.</summary>
    public Span<double> InnovationFactor { get; init; }

    /// <summary>The predictor gain A P C' F⁻¹, states by outputs. A missing value's column is zero.</summary>
    public Span<double> Gain { get; init; }

    /// <summary>The state at this step, given this observation.</summary>
    public Span<double> FilteredState { get; init; }

    /// <summary>The diagonal of the filtered state's covariance.</summary>
    public Span<double> FilteredVariances { get; init; }

    /// <summary>The filtered state's covariance, states by states.</summary>
    public Span<double> FilteredCovariance { get; init; }

    internal bool IsEmpty => (Prediction.Length | Innovation.Length | InnovationVariances.Length
        | InnovationFactor.Length | Gain.Length | FilteredState.Length | FilteredVariances.Length
        | FilteredCovariance.Length) == 0;

    // The values and the terms are copied before anything is written, so those may share memory with these.
    internal void Validate(long states, long outputs) => OutputTable.CheckApart(
        default,
        default,
        OutputTable.Of(Prediction, outputs),
        OutputTable.Of(Innovation, outputs),
        OutputTable.Of(InnovationVariances, outputs),
        OutputTable.Of(InnovationFactor, outputs * outputs),
        OutputTable.Of(Gain, states * outputs),
        OutputTable.Of(FilteredState, states),
        OutputTable.Of(FilteredVariances, states),
        OutputTable.Of(FilteredCovariance, states * states));
}
