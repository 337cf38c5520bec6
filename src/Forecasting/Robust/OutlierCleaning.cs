using System.Diagnostics;

namespace Riccati.Forecasting;

/// <summary>Makes a fit robust, by fitting and cleaning the series in turn until the cleaning stays the same.</summary>
/// <remarks>
/// Each cleaning starts from the data as they are. It replaces outliers by their predictions, which costs the fit no
/// gaps, and takes out the shifts that three outliers in a row show. The largest errors go first, and the
/// scale comes down by halves, since one huge outlier can distort a fit until a season's peaks or a holiday's effect
/// look like outliers too.
/// </remarks>
internal static class OutlierCleaning
{
    // Gaussian noise goes beyond this once in 16,000 values, so a clean series gets the ordinary fit.
    private const double Outlying = 4;
    private const int MostFits = 16;

    /// <summary>Returns the last fit, whose history is the cleaned series.</summary>
    /// <param name="data">The series.</param>
    /// <param name="fit">Fits a version of it.</param>
    /// <param name="monitor">Can end the rounds.</param>
    public static ArimaFit Settle(ArimaHistory data, Func<ArimaHistory, ArimaFit> fit, SearchMonitor monitor)
    {
        long started = Stopwatch.GetTimestamp();
        ArimaFit current = fit(data);
        double scale = double.PositiveInfinity;
        for (int fits = 1; fits < MostFits && current.Variance > 0; fits++)
        {
            double roundSeconds = Stopwatch.GetElapsedTime(started).TotalSeconds / fits;
            if (!monitor.Allows(new(roundSeconds / 2)))
                break;
            double[] errors = Errors(current), cleaned;
            double least = Math.Max(NoiseScale(errors, data.Values), 1e-3 * Math.Sqrt(current.Variance));
            scale = Math.Min(scale, errors.Max(Math.Abs) / Outlying);
            bool changed;
            do
            {
                cleaned = Clean(data, current, scale = Math.Max(scale / 2, least), monitor);
                changed = cleaned.Zip(current.History.Values).Any(pair => Math.Abs(pair.First - pair.Second) > scale);
            }
            while (!changed && scale > least && monitor.Allows(new(roundSeconds / 2)));
            if (!changed)
                break;
            current = fit(data.With(cleaned));
        }

        return current;
    }

    /// <summary>The noise's standard deviation under a fit, as outliers do not inflate it.</summary>
    public static double NoiseScale(ArimaFit fit) => NoiseScale(Errors(fit), fit.History.Values);

    /// <summary>The one-step errors, each scaled to the variance of the noise.</summary>
    private static double[] Errors(ArimaFit fit) =>
        [.. fit.Innovations().Select(innovation => innovation.Standardized * Math.Sqrt(fit.Variance))];

    /// <summary>
    /// A model that cannot follow a shift has large errors all along, but their changes still show the noise.
    /// </summary>
    private static double NoiseScale(double[] errors, double[] values)
    {
        double whole = Scale(errors, values);
        double local = Scale([.. errors.Select((error, t) => t > 0 ? error - errors[t - 1] : double.NaN)], values);
        return local > 0 && local < whole ? local : whole;
    }

    /// <summary>A standard deviation from the 80% point of the errors' sizes, so a fifth may be outliers.</summary>
    /// <param name="errors">One for each value, or NaN.</param>
    /// <param name="values">The series. While it idles at one value, its errors say nothing of its noise.</param>
    private static double Scale(double[] errors, double[] values)
    {
        double[] sizes = Sizes(t => t == 0 || values[t] != values[t - 1]);
        sizes = sizes.Length >= 16 ? sizes : Sizes(_ => true);
        return sizes.Length == 0 ? 0 : sizes[(int)(0.8 * sizes.Length)] / 1.2816;

        double[] Sizes(Func<int, bool> counts) =>
            [.. errors.Where((error, t) => !double.IsNaN(error) && counts(t)).Select(Math.Abs).Order()];
    }

    /// <summary>
    /// Corrects the outliers among the values that differencing uses up, which no filter can score. Left alone, one in
    /// the first cycle would become part of the season.
    /// </summary>
    /// <remarks>
    /// Such a value has an odd difference from the next cycle's, which in turn has a usual one from the cycle after.
    /// </remarks>
    public static double[] CleanStart(ArimaHistory data, ArimaModel model)
    {
        double[] values = [.. data.Values];
        int lost = new ArimaForm(model.Order, model.SeasonalOrder, false, false).Lost;
        int lag = model.SeasonalOrder.Differences > 0 ? model.SeasonalOrder.Period : 1;
        int first = values.AsSpan().IndexOfAnyExcept(double.NaN), count = values.Length - lag;
        if (lost == 0 || count < first + lost + lag)
            return values;

        var terms = new OuterTerms(model);
        double[] levels = [.. values.Select((_, t) => terms.Level(data.FirstTime + t, data.Regressors(t)))];
        double bar = Outlying * Math.Max(
            Scale([.. Enumerable.Range(0, count).Select(Oddity)], values), Math.Sqrt(2 * model.Variance ?? 0));
        for (int t = first + lost - 1; t >= first; t--)
        {
            double oddity = Oddity(t);
            if (Math.Abs(oddity) > bar && Math.Abs(Oddity(t + lag)) < Math.Abs(oddity) / 2)
                values[t] += oddity;
        }

        return values;

        double Difference(int t) => values[t + lag] - levels[t + lag] - (values[t] - levels[t]);

        // Measured from the median of the differences nearby, which follows a trend or a wandering level.
        double Oddity(int t)
        {
            Span<double> near = stackalloc double[7];
            int found = 0;
            for (int other = Math.Max(t - 3, 0); other < count && found < near.Length && other <= t + 6; other++)
            {
                near[found] = Difference(other);
                found += double.IsNaN(near[found]) ? 0 : 1;
            }

            near[..found].Sort();
            return found == 0 ? double.NaN : Difference(t) - near[found / 2];
        }
    }

    /// <summary>The series without its outliers, and at the level that it has after its last shift.</summary>
    private static double[] Clean(ArimaHistory data, ArimaFit fit, double scale, SearchMonitor monitor)
    {
        double[] values = CleanStart(data, fit.Model);
        ArmaFilter filter = fit.Model.CreateErrorFilter(fit.Options);
        var terms = new OuterTerms(fit.Model);
        var state = new RobustState(scale * scale);
        var streaks = new sbyte[RobustState.Places(fit.Model.SeasonalOrder)];
        List<(int End, double Shift)> stretches = [];
        for (int t = 0; t < values.Length; t++)
        {
            monitor.ThrowIfCancelled();
            double shift = state.Shift, level = terms.Level(data.FirstTime + t, data.Regressors(t)) + shift;
            Innovation expected = filter.Score(double.NaN);
            RobustStep step = state.Judge(values[t], level, expected, streaks, data.FirstTime + t);
            bool outlying = step.IsLimited && step.Square > Outlying * Outlying * state.Variance;
            state.Learn(step, streaks);
            if (step.IsShift)
                stretches.Add((t, shift));
            if (outlying)
                values[t] = expected.Prediction + level;

            // In a long run of outliers it is the filter that is astray, and it needs the data to find its way back.
            // Otherwise they are kept from it, and from the variance, where they would hide the next ones.
            filter.Update(outlying && !state.IsAstray ? expected.Prediction : step.ForFilter);
            state.Restart(state.IsAstray ? state.Variance : scale * scale);
        }

        int start = 0;
        foreach ((int end, double shift) in stretches)
        {
            for (; start < end; start++)
                values[start] += state.Shift - shift;
        }

        return values;
    }
}
