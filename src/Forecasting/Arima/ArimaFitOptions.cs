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

    /// <summary>The scale on which the series is modelled. Forecasts are still in the data's units.</summary>
    public SeriesTransform Transform { get; init; }

    /// <summary>
    /// Whether to resist outliers and shifts of level. The model is then fitted to the series without them, and its
    /// innovations and forecasts are those of <see cref="ArimaForecaster.UpdateRobust"/>.
    /// </summary>
    public bool Robust { get; init; }

    /// <summary>
    /// The time of the first row, from which the drift and <see cref="ArimaForecaster.Time"/> go on. Give the same to
    /// <see cref="FourierTerms.Matrix"/>.
    /// </summary>
    public long FirstTime { get; init; } = 1;

    /// <summary>A name for each regressor, for messages and for the model. By default x1, x2 and so on.</summary>
    public IReadOnlyList<string>? RegressorNames { get; init; }

    /// <summary>The likelihood's method. By default, the cheapest exact one.</summary>
    public ArmaOptions? Filter { get; init; }

    /// <summary>Receives the count of likelihoods and the best of them, for a fit that takes long.</summary>
    public IProgress<FitProgress>? Progress { get; init; }

    /// <summary>Receives the search's progress and notes about the data.</summary>
    public ILogger? Logger { get; init; }
}
