namespace Riccati.Forecasting;

/// <summary>Coefficients from a few autocorrelations, for when there may be no time for a search.</summary>
internal static class MomentEstimates
{
    /// <summary>A point of the search, for a shape of at most one AR, one MA and one seasonal MA term.</summary>
    public static double[] Of(ReducedSeries series, LagCounts shape)
    {
        Span<double> values = series.Remaining.Difference(series.Values.ToArray());
        List<double> point = [];
        if (shape.Ar > 0)
        {
            // From the first lag on, each autocorrelation of an ARMA(1,1) is the AR term times the one before.
            double first = Autocorrelation(values, 1);
            double ar = Math.Clamp(first > 0.2 ? Math.Max(Autocorrelation(values, 2) / first, 0) : first, -0.98, 0.98);
            for (int t = 0; t < values.Length - 1; t++)
                values[t] = values[t + 1] - ar * values[t];
            values = values[..Math.Max(values.Length - 1, 0)];
            point.Add(Math.Atanh(ar));
        }

        if (shape.Ma > 0)
            point.Add(MovingAverage(Autocorrelation(values, 1)));
        if (shape.SeasonalMa > 0)
            point.Add(MovingAverage(Autocorrelation(values, series.Form.Period)));
        return [.. point];
    }

    private static double Autocorrelation(ReadOnlySpan<double> values, int lag)
    {
        Moments moments = Moments.Of(values);
        (double sum, int pairs) = moments.LaggedProducts(values, lag);
        return pairs > 0 && moments.Variance > 0 ? sum / pairs / moments.Variance : 0;
    }

    /// <summary>Solves θ / (1 + θ²) = ρ, keeping θ within 0.9, where the likelihood is still cheap.</summary>
    private static double MovingAverage(double correlation)
    {
        correlation = Math.Clamp(correlation, -0.497, 0.497);
        return 2 * correlation / (1 + Math.Sqrt(1 - 4 * correlation * correlation));
    }
}
