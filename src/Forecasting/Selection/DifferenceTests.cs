namespace Riccati.Forecasting;

/// <summary>Decides how often to difference, which likelihoods cannot, since differencing changes the data.</summary>
internal static class DifferenceTests
{
    /// <summary>The 5% point of the KPSS statistic about a level.</summary>
    public const double KpssLimit = 0.463;

    /// <summary>Chooses whatever the options leave open, from what the regressors do not explain.</summary>
    /// <param name="history">The series.</param>
    /// <param name="period">The usual period.</param>
    /// <param name="options">What the caller has fixed.</param>
    /// <param name="steady">Whether the level stays put from cycle to cycle, and so has no drift.</param>
    public static ArimaForm Choose(ArimaHistory history, int period, ArimaSearchOptions options, out bool steady)
    {
        steady = false;
        var order = new ArimaOrder(0, options.Differences ?? 0, 0);
        var seasonal = new SeasonalOrder(0, options.SeasonalDifferences ?? 0, 0, period);
        foreach (int other in options.OtherPeriods ?? [])
            _ = new SeasonalOrder(0, seasonal.Differences, 0, other);
        var form = new ArimaForm(order, seasonal, mean: false, drift: options.Drift == true);
        var errors = new ReducedSeries(history, form with { Differences = 0, SeasonalDifferences = 0, Mean = true });
        if (errors.IsExact)
            return form;

        if (options.OtherPeriods is { Count: > 0 } others)
            form = form with { Period = Seasonality.ChoosePeriod(errors.Values, period, others) };
        if (options.SeasonalDifferences is null && Seasonality.IsStrong(errors.Values, form.Period)
            && IsAllowed(history, form with { SeasonalDifferences = 1 }))
        {
            form = form with { SeasonalDifferences = 1 };
        }

        var level = SeasonalLevel.Of(errors.Values, form);
        steady = !level.MayDrift;
        while (options.Differences is null && level.MayWander && Wanders(errors.Values, form)
            && IsAllowed(history, form with { Differences = form.Differences + 1 })
            && !new ReducedSeries(history, form with { Drift = form.Drift || form.Lost > 0 }).IsExact)
        {
            form = form with { Differences = form.Differences + 1 };
        }

        return form;
    }

    /// <summary>The statistic of Kwiatkowski, Phillips, Schmidt and Shin (1992): large if the level wanders.</summary>
    public static double Kpss(ReadOnlySpan<double> values, int leastWindow = 1)
    {
        Moments moments = Moments.Of(values);

        // Bartlett's weights on the autocovariances are those of the squared sums over a sliding window.
        int window = Math.Max((int)(3 * Math.Sqrt(moments.Count) / 13) + 1, leastWindow);
        double running = 0, squares = 0, inWindow = 0, longRun = 0;
        for (int t = 0; t < values.Length + window - 1; t++)
        {
            inWindow += Centred(values, t) - Centred(values, t - window);
            longRun += inWindow * inWindow / window;
            running += Centred(values, t);
            squares += t < values.Length && !double.IsNaN(values[t]) ? running * running : 0;
        }

        return squares / (moments.Count * longRun);

        double Centred(ReadOnlySpan<double> all, int t) =>
            t < 0 || t >= all.Length || double.IsNaN(all[t]) ? 0 : all[t] - moments.Mean;
    }

    /// <summary>
    /// A second plain difference carries the latest slope on for ever, so it must also lower the variance.
    /// </summary>
    private static bool Wanders(ReadOnlySpan<double> errors, ArimaForm form)
    {
        Span<double> values = form.Difference(errors.ToArray());
        double variance = Moments.Of(values).Variance;
        var once = form with { Differences = 1, SeasonalDifferences = 0 };
        return Kpss(values) > KpssLimit
            && (form.Differences == 0 || Moments.Of(once.Difference(values)).Variance < variance);
    }

    /// <summary>
    /// Differences must not wipe out a term, use up the data, or leave a place of the season without a
    /// forecast that is missing only by chance.
    /// </summary>
    private static bool IsAllowed(ArimaHistory history, ArimaForm form)
    {
        if (form.Differences + form.SeasonalDifferences > (form.Drift ? 1 : 2))
            return false;
        var differenced = new ReducedSeries(history, form);
        return differenced.CollinearColumn is null
            && differenced.Observations >= differenced.SlopeCount + 4
            && (differenced.Observations == history.Observed - form.Lost || IsRegularlyClosed(history, form.Period));
    }

    /// <summary>Whether more places of the season are never observed than random gaps would explain.</summary>
    private static bool IsRegularlyClosed(ArimaHistory history, int period)
    {
        ReadOnlySpan<double> values = history.Values.AsSpan().Trim(double.NaN);
        var seen = new bool[period];
        for (int t = 0; t < values.Length; t++)
            seen[t % period] |= !double.IsNaN(values[t]);
        int open = 0;
        for (int t = 0; t < values.Length; t++)
            open += seen[t % period] ? 1 : 0;

        // The share of gaps at the other places, as if they had had one more, is a place's chance in each cycle.
        double share = (open - history.Observed + 1.0) / (open + 1), cycles = values.Length / period;
        double chance = Math.Min(period * Math.Pow(share, cycles), 1);
        return Math.Pow(chance, seen.AsSpan().Count(false)) < 0.01;
    }
}
