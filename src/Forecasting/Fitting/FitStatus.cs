namespace Riccati.Forecasting;

/// <summary>How a maximum-likelihood search ended.</summary>
public enum FitStatus
{
    /// <summary>The search reached a maximum.</summary>
    Converged = 0,

    /// <summary>The search stopped short of a maximum. The estimates are the best that it saw.</summary>
    NotConverged = 1,

    /// <summary>The model fits the data exactly, so the variance is zero and the likelihood has no maximum.</summary>
    Degenerate = 2,

    /// <summary>The time budget ran out. The estimates are the best that the search saw.</summary>
    OutOfTime = 3,
}
