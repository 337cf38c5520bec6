namespace Riccati.Forecasting;

/// <summary>All of a model's form but its ARMA terms: the differences, and whether it has a mean and a drift.</summary>
internal readonly record struct ArimaForm(int Differences, int SeasonalDifferences, int Period, bool Mean, bool Drift)
{
    public ArimaForm(ArimaOrder order, SeasonalOrder seasonal, bool mean, bool drift)
        : this(order.Differences, seasonal.Differences, seasonal.Period, mean, drift) => Mean &= Lost == 0;

    /// <summary>The values that differencing uses up.</summary>
    public int Lost => Differences + SeasonalDifferences * Period;

    /// <summary>The number of slopes before those of the caller's regressors.</summary>
    public int TrendTerms => (Mean ? 1 : 0) + (Drift ? 1 : 0);

    public ArimaOrder Order(LagCounts shape) => new(shape.Ar, Differences, shape.Ma);

    public SeasonalOrder Seasonal(LagCounts shape) =>
        new(shape.SeasonalAr, SeasonalDifferences, shape.SeasonalMa, Period);

    /// <summary>
    /// Differences in place, and returns the part that holds the result. NaN spreads to what it touches.
    /// </summary>
    public Span<double> Difference(Span<double> values)
    {
        for (int pass = 0; pass < Differences + SeasonalDifferences; pass++)
        {
            int lag = pass < Differences ? 1 : Period, count = Math.Max(values.Length - lag, 0);
            for (int t = 0; t < count; t++)
                values[t] = values[t + lag] - values[t];
            values = values[..count];
        }

        return values;
    }
}
