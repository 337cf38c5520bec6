using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

/// <summary>The terms of an ARIMA fit beyond its order, and how its likelihood is computed.</summary>
public sealed record ArimaFitOptions
{
    internal static readonly ArimaFitOptions Default = new();

    /// <summary>Whether to fit a mean. A differenced model never has one, since differencing removes it.</summary>
    public bool Mean { get; init; } = true;

    /// <summary>Whether to fit a slope on time. It needs at most one difference, plain or seasonal.</summary>
    public bool Drift { get; init; }

    /// <summary>A name for each regressor, for messages and for the model. By default x1, x2 and so on.</summary>
    public IReadOnlyList<string>? RegressorNames { get; init; }

    /// <summary>The likelihood's method. By default, the cheapest exact one.</summary>
    public ArmaOptions? Filter { get; init; }

    /// <summary>Receives the count of likelihoods and the best of them, for a fit that takes long.</summary>
    public IProgress<FitProgress>? Progress { get; init; }

    /// <summary>Receives the search's progress and notes about the data.</summary>
    public ILogger? Logger { get; init; }
}
