using System.Collections.Immutable;

namespace Riccati.Forecasting;

/// <summary>One number for each term of an ARIMA model: its coefficients, or their standard errors.</summary>
public sealed class ArimaCoefficients
{
    /// <summary>The autoregressive terms, from lag 1.</summary>
    public ImmutableArray<double> Ar { get; init => field = OrEmpty(value); } = [];

    /// <summary>The moving-average terms, from lag 1. They enter the model with a plus sign.</summary>
    public ImmutableArray<double> Ma { get; init => field = OrEmpty(value); } = [];

    /// <summary>The seasonal autoregressive terms, from a lag of one period.</summary>
    public ImmutableArray<double> SeasonalAr { get; init => field = OrEmpty(value); } = [];

    /// <summary>The seasonal moving-average terms, from a lag of one period.</summary>
    public ImmutableArray<double> SeasonalMa { get; init => field = OrEmpty(value); } = [];

    /// <summary>The constant term, or null if the model has none.</summary>
    public double? Mean { get; init; }

    /// <summary>The slope on time, by default 1 at the first fitted row; null if the model has none.</summary>
    public double? Drift { get; init; }

    /// <summary>The slopes on the regressors, in the order of their columns.</summary>
    public ImmutableArray<double> Regression { get; init => field = OrEmpty(value); } = [];

    internal int ArmaCount => Ar.Length + Ma.Length + SeasonalAr.Length + SeasonalMa.Length;

    internal int Count => ArmaCount + (Mean is null ? 0 : 1) + (Drift is null ? 0 : 1) + Regression.Length;

    /// <summary>The ARMA terms in the order of a row of a batch likelihood.</summary>
    internal double[] ArmaRow() => [.. Ar, .. Ma, .. SeasonalAr, .. SeasonalMa];

    /// <summary>Names the terms of a batch row, and the slopes: the mean, the drift, then the regressors.</summary>
    internal static ArimaCoefficients From(
        LagCounts shape, ReadOnlySpan<double> row, bool mean, bool drift, ReadOnlySpan<double> slopes) => new()
        {
            Ar = [.. row[shape.ArTerms]],
            Ma = [.. row[shape.MaTerms]],
            SeasonalAr = [.. row[shape.SeasonalArTerms]],
            SeasonalMa = [.. row[shape.SeasonalMaTerms]],
            Mean = mean ? slopes[0] : null,
            Drift = drift ? slopes[mean ? 1 : 0] : null,
            Regression = [.. slopes[((mean ? 1 : 0) + (drift ? 1 : 0))..]],
        };

    private static ImmutableArray<double> OrEmpty(ImmutableArray<double> values) => values.IsDefault ? [] : values;
}
