namespace Riccati.Forecasting;

/// <summary>How the level under a long season moves, and so what a forecast should carry on.</summary>
/// <remarks>
/// Finely sampled noise stays correlated over more steps than the KPSS test's usual window, or a few ARMA terms, allow
/// for. A busy afternoon or a holiday then passes for a new level or a trend, and spoils the whole next cycle.
/// </remarks>
/// <param name="MayWander">Whether a plain difference is worth testing for.</param>
/// <param name="MayDrift">Whether a drift is worth trying.</param>
internal readonly record struct SeasonalLevel(bool MayWander, bool MayDrift)
{
    // From here on, half a cycle is well beyond the test's usual window.
    private const int LongSeason = 24;

    /// <summary>Whether a form has a seasonal difference, and a long one.</summary>
    public static bool IsLong(ArimaForm form) => form is { SeasonalDifferences: > 0, Period: >= LongSeason };

    /// <summary>Judges the errors of a regression, which have NaN at their gaps, under a form's differences.</summary>
    public static SeasonalLevel Of(ReadOnlySpan<double> errors, ArimaForm form)
    {
        int period = form.Period;
        if (!IsLong(form))
            return new(true, true);
        double[] level = Seasonality.Adjust(errors, period);
        if (DifferenceTests.Kpss(level, Math.Min(period / 2, errors.Length / 12)) < DifferenceTests.KpssLimit)
            return new(false, false);

        var means = new WindowMeans(level);
        return level.Length < 3 * period || LatestValuesPredictBest(means, period)
            ? new(true, true)
            : new(false, MovesOneWay(means, period));
    }

    /// <summary>
    /// Whether the latest 24th of a cycle predicts the mean of the next cycle better than the whole last cycle does.
    /// It has half of the squared error in a random walk, and a quarter on a line.
    /// </summary>
    private static bool LatestValuesPredictBest(WindowMeans means, int period)
    {
        double lead = 0;
        for (int t = period; t + period <= means.Length; t++)
        {
            double next = means.Before(t + period, period);
            double byCycle = next - means.Before(t, period), byLatest = next - means.Before(t, period / LongSeason);
            lead += double.IsNaN(byLatest) ? 0 : byCycle * byCycle - byLatest * byLatest;
        }

        return lead >= 0;
    }

    /// <summary>Whether the mean change from cycle to cycle is three standard errors from zero.</summary>
    private static bool MovesOneWay(WindowMeans means, int period)
    {
        var changes = new double[means.Length / period - 1];
        for (int i = 0, end = means.Length; i < changes.Length; i++, end -= period)
            changes[i] = means.Before(end, period) - means.Before(end - period, period);
        Moments moments = Moments.Of(changes);
        return moments.Mean * moments.Mean * moments.Count * (moments.Count - 1) >= 9 * moments.SumOfSquares;
    }

    private readonly struct WindowMeans
    {
        private readonly (double Sum, int Count)[] _totals;

        public WindowMeans(double[] values)
        {
            _totals = new (double, int)[values.Length + 1];
            for (int t = 0; t < values.Length; t++)
            {
                (double sum, int count) = _totals[t];
                _totals[t + 1] = double.IsNaN(values[t]) ? (sum, count) : (sum + values[t], count + 1);
            }
        }

        public int Length => _totals.Length - 1;

        /// <summary>The mean of the steps just before a row; NaN if none of them is observed.</summary>
        public double Before(int row, int steps) =>
            (_totals[row].Sum - _totals[row - steps].Sum) / (_totals[row].Count - _totals[row - steps].Count);
    }
}
