using static System.FormattableString;

namespace Riccati.Forecasting;

/// <summary>
/// A series centred and scaled season by season, so that no decision of a fit depends on its level or units.
/// </summary>
internal sealed class SeasonalData
{
    /// <param name="series">The values.</param>
    /// <param name="period">The number of seasons.</param>
    /// <param name="centre">Whether the model has means.</param>
    /// <param name="needed">The fewest values that a season may have.</param>
    public SeasonalData(ReadOnlySpan<double> series, int period, bool centre, int needed)
    {
        (Values, Centres, Scales) = (series.ToArray(), new double[period], new double[period]);
        if (Array.FindIndex(Values, value => Math.Abs(value) >= 1e150) is >= 0 and int bad)
        {
            throw new ArgumentException(
                Invariant($"series[{bad}] is {series[bad]}; ")
                + "expected a finite number below 1e150 in size, or NaN for a missing value.",
                nameof(series));
        }

        for (int season = 0; season < period; season++)
        {
            double[] seen = [.. Times(season).Select(t => Values[t]).Where(double.IsFinite)];
            if (seen.Length < needed)
            {
                throw new RiccatiException(
                    RiccatiStatus.TooFewValues,
                    $"There is too little data for {period} seasons: season {season + 1} of {period} has "
                    + $"{seen.Length} observed values, and this model needs {needed} in each, or "
                    + $"{(long)needed * period} in all. Lower the order or the period.");
            }

            // Measured from the first value, the mean of equal values is exactly that value.
            double middle = Centres[season] = centre ? seen[0] + seen.Average(value => value - seen[0]) : 0;
            double largest = seen.Max(value => Math.Abs(value - middle));
            double scale = Scales[season] = largest == 0
                ? 0
                : largest * Math.Sqrt(seen.Average(value => Math.Pow((value - middle) / largest, 2)));
            foreach (int t in Times(season))
                Values[t] = (Values[t] - middle) / (scale == 0 ? 1 : scale);
            SumOfLogScales += scale == 0 ? 0 : seen.Length * Math.Log(scale);
        }
    }

    public double[] Values { get; }

    public double[] Centres { get; }

    /// <summary>Each season's standard deviation; zero if all of its values equal its centre.</summary>
    public double[] Scales { get; }

    /// <summary>What the scaling adds to a log-likelihood.</summary>
    public double SumOfLogScales { get; }

    public int Period => Scales.Length;

    public int Before(int season, int lag) => ((season - lag) % Period + Period) % Period;

    public IEnumerable<int> Times(int season)
    {
        for (int t = season; t < Values.Length; t += Period)
            yield return t;
    }
}
