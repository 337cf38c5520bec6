using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

/// <summary>Where a search ended.</summary>
/// <param name="Point">The best point seen.</param>
/// <param name="Value">The log-likelihood there; NaN if even the start was rejected.</param>
/// <param name="StandardErrors">From the inverse Hessian; NaN at a bound and where the likelihood is flat.</param>
/// <param name="Status">Whether that is a maximum.</param>
/// <param name="Iterations">The steps taken.</param>
internal sealed record Maximum(double[] Point, double Value, double[] StandardErrors, FitStatus Status, int Iterations)
{
    /// <summary>The Hessian at the point, for the errors of functions of the parameters; null for none.</summary>
    public InformationFactor? Information { get; init; }
}

internal sealed record MaximizerSettings
{
    public int MaxIterations { get; init; } = 500;

    /// <summary>
    /// Whether to end with the Hessian, at k to 3k gradients or k² values. It gives the errors and confirms the
    /// maximum.
    /// </summary>
    public bool StandardErrors { get; init; } = true;

    public ILogger? Logger { get; init; }
}
