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

    internal void Validate(long states, long outputs)
    {
        Check.LengthOrEmpty(Prediction.Length, outputs, nameof(Prediction));
        Check.LengthOrEmpty(Innovation.Length, outputs, nameof(Innovation));
        Check.LengthOrEmpty(InnovationVariances.Length, outputs, nameof(InnovationVariances));
        Check.LengthOrEmpty(InnovationFactor.Length, outputs * outputs, nameof(InnovationFactor));
        Check.LengthOrEmpty(Gain.Length, states * outputs, nameof(Gain));
        Check.LengthOrEmpty(FilteredState.Length, states, nameof(FilteredState));
        Check.LengthOrEmpty(FilteredVariances.Length, states, nameof(FilteredVariances));
        Check.LengthOrEmpty(FilteredCovariance.Length, states * states, nameof(FilteredCovariance));
    }
}
