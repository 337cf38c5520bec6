namespace Riccati;

/// <summary>How one value compares with its prediction.</summary>
/// <param name="Prediction">What the filter expected; NaN while the data do not determine it.</param>
/// <param name="Error">The value minus the prediction; NaN if either is unknown.</param>
/// <param name="Variance">The variance of the prediction's error, in the data's units.</param>
public readonly record struct Innovation(double Prediction, double Error, double Variance)
{
    /// <summary>The error in standard deviations: the anomaly score.</summary>
    public double Standardized => Error == 0 ? 0 : Error / Math.Sqrt(Variance);

    /// <summary>The logarithm of the value's Gaussian density.</summary>
    public double LogDensity => -0.5 * (Likelihood.LogTwoPi + Math.Log(Variance) + Standardized * Standardized);
}
