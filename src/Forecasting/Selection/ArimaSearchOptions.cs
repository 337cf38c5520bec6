using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

/// <summary>The limits of an automatic choice of order.</summary>
public sealed record ArimaSearchOptions
{
    /// <summary>The largest p.</summary>
    public int MaxAr { get; init; } = 5;

    /// <summary>The largest q.</summary>
    public int MaxMa { get; init; } = 5;

    /// <summary>The largest P.</summary>
    public int MaxSeasonalAr { get; init; } = 2;

    /// <summary>The largest Q.</summary>
    public int MaxSeasonalMa { get; init; } = 2;

    /// <summary>d, or null to choose it by the KPSS test.</summary>
    public int? Differences { get; init; }

    /// <summary>D, or null to choose it by the strength of the season.</summary>
    public int? SeasonalDifferences { get; init; }

    /// <summary>Whether a model without differences may have a mean.</summary>
    public bool Mean { get; init; } = true;

    /// <summary>
    /// Whether the model must have a drift, or must not. By default one is tried with a single difference.
    /// </summary>
    public bool? Drift { get; init; }

    /// <summary>
    /// Periods that the data may choose in place of the one given, such as 168 beside 24 for hourly values.
    /// </summary>
    public IReadOnlyList<int>? OtherPeriods { get; init; }

    /// <inheritdoc cref="ArimaFitOptions.Transform"/>
    public SeriesTransform Transform { get; init; }

    /// <inheritdoc cref="ArimaFitOptions.Robust"/>
    public bool Robust { get; init; }

    /// <inheritdoc cref="ArimaFitOptions.FirstTime"/>
    public long FirstTime { get; init; } = 1;

    /// <inheritdoc cref="ArimaFitOptions.RegressorNames"/>
    public IReadOnlyList<string>? RegressorNames { get; init; }

    /// <inheritdoc cref="ArimaFitOptions.Filter"/>
    public ArmaOptions? Filter { get; init; }

    /// <summary>
    /// How long the search may take. One likelihood is always computed. Zero asks for the simplest model.
    /// </summary>
    public TimeSpan? TimeBudget { get; init; }

    /// <summary>Receives each candidate as it is fitted.</summary>
    public IProgress<ArimaCandidate>? Progress { get; init; }

    /// <summary>Receives the decisions, and at the debug level every candidate.</summary>
    public ILogger? Logger { get; init; }
}
