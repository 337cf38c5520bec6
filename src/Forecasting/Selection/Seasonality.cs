namespace Riccati.Forecasting;

/// <summary>Measures seasons without a model: how strong one is, and which of several periods a series has.</summary>
internal static class Seasonality
{
    // The season outweighs the noise. R's forecast package asks for 0.64, of a measure that is not corrected for
    // what the season's estimate takes out of the noise.
    private const double Strong = 0.5;

    // The cycles on either side of a value that share in its seasonal effect.
    private const int NearbyCycles = 5;

    public static bool IsStrong(ReadOnlySpan<double> values, int period) =>
        period > 1 && Strength(values, period) > Strong;

    /// <summary>The share of the detrended variance that the season explains (Wang, Smith and Hyndman, 2006).</summary>
    /// <remarks>
    /// The trend is a centred mean over one period, and a value's seasonal effect a tricube-weighted mean of its
    /// place in the nearby cycles. Each remainder is weighed against the variance that noise would leave in it, so
    /// that a short series does not look seasonal for fitting itself.
    /// </remarks>
    public static double Strength(ReadOnlySpan<double> values, int period)
    {
        double[] detrended = Detrend(values, period);
        double squares = 0, freedom = 0;
        for (int t = 0; t < detrended.Length; t++)
        {
            if (double.IsNaN(detrended[t]))
                continue;
            double sum = 0, weights = 0, squaredWeights = 0;
            for (int cycle = -NearbyCycles; cycle <= NearbyCycles; cycle++)
            {
                long other = t + (long)cycle * period;
                if (other < 0 || other >= detrended.Length || double.IsNaN(detrended[other]))
                    continue;
                double weight = Cube(1 - Cube(Math.Abs(cycle) / (NearbyCycles + 1.0)));
                (sum, weights, squaredWeights) =
                    (sum + weight * detrended[other], weights + weight, squaredWeights + weight * weight);
            }

            double remainder = detrended[t] - sum / weights;
            squares += remainder * remainder;
            freedom += 1 - 2 / weights + squaredWeights / (weights * weights);
        }

        // With less than a second cycle's worth of repeats, a season cannot be told from noise.
        return freedom >= period / 2.0 ? 1 - squares / freedom / Moments.Of(detrended).Variance : 0;

        static double Cube(double x) => x * x * x;
    }

    /// <summary>A series less the mean of each place, with the trend kept out of those means.</summary>
    public static double[] Adjust(ReadOnlySpan<double> values, int period)
    {
        double[] detrended = Detrend(values, period), adjusted = Remainder.Of(detrended, period).Values;
        for (int t = 0; t < adjusted.Length; t++)
            adjusted[t] += values[t] - detrended[t];
        return adjusted;
    }

    /// <summary>
    /// Keeps the usual period, unless another has a strong season and is either shorter and no worse, or longer and
    /// clearly better.
    /// </summary>
    public static int ChoosePeriod(ReadOnlySpan<double> values, int usual, IReadOnlyList<int> others)
    {
        int chosen = usual;
        foreach (int shorter in others.Where(period => period < usual).OrderDescending())
        {
            if (IsStrong(values, shorter) && !IsClearlyBetter(values, chosen, shorter))
                chosen = shorter;
        }

        foreach (int longer in others.Where(period => period > usual).Order())
        {
            if (IsStrong(values, longer) && IsClearlyBetter(values, longer, chosen))
                chosen = longer;
        }

        return chosen;
    }

    /// <summary>
    /// Whether a longer season would predict with a tenth less variance than a shorter one, and not by chance.
    /// </summary>
    /// <remarks>It is an analysis of variance of the last ten long cycles, by the means of their places.</remarks>
    private static bool IsClearlyBetter(ReadOnlySpan<double> values, int longer, int shorter)
    {
        double[] detrended = Detrend(values[^Math.Min(values.Length, 10 * longer)..].Trim(double.NaN), longer);
        Remainder few = Remainder.Of(detrended, shorter), many = Remainder.Of(detrended, longer);
        int added = many.Places - few.Places;
        if (added <= 0 || many.Freedom < added / 2.0 || !(many.PredictionVariance < 0.9 * few.PredictionVariance))
            return false;

        // An F test at three standard errors. Bartlett's factor counts correlated noise as fewer values.
        double bartlett = 1;
        for (int lag = 1; lag <= shorter && many.Squares > 0; lag++)
            bartlett += 2 * Math.Pow(SmallMatrix.Dot(many.Values.AsSpan(lag), many.Values) / many.Squares, 2);
        double ratio = (few.Squares - many.Squares) / added / (many.Squares / many.Freedom);
        return Math.Log(ratio) > 3 * Math.Sqrt(2 * bartlett * (1.0 / added + 1.0 / many.Freedom));
    }

    /// <summary>
    /// Takes out a centred mean, continued to the ends along the slope between the first and last cycles.
    /// </summary>
    private static double[] Detrend(ReadOnlySpan<double> values, int period)
    {
        int half = period / 2, last = values.Length - 1 - half;
        if (values.Length < 2 * period)
            return [];

        // Running sums of the values with gaps bridged by straight lines, so that every window is whole.
        var sums = new double[values.Length + 1];
        for (int t = 0, before = 0, after = 0; t < values.Length; t++)
        {
            if (t > after)
                (before, after) = (after, t + values[t..].IndexOfAnyExcept(double.NaN));
            double bridged = t == after
                ? values[t]
                : double.Lerp(values[before], values[after], (t - before) / (double)(after - before));
            sums[t + 1] = sums[t] + bridged;
        }

        var detrended = new double[values.Length];
        int span = Math.Min(period, last - half);
        for (int t = 0; t < values.Length; t++)
        {
            double trend = t < half ? double.Lerp(Centred(half), Centred(half + span), (t - half) / (double)span)
                : t > last ? double.Lerp(Centred(last), Centred(last - span), (last - t) / (double)span)
                : Centred(t);
            detrended[t] = values[t] - trend;
        }

        return detrended;

        // For an even period these are two windows a step apart, and for an odd one the same window twice.
        double Centred(int t) => (Window(t - half) + Window(t + half + 1 - period)) / (2 * period);

        double Window(int first) => sums[first + period] - sums[first];
    }

    /// <summary>What the means of a season's observed places leave of a series, with zeros at its gaps.</summary>
    private readonly record struct Remainder(double[] Values, int Count, int Places)
    {
        public double Squares { get; } = SmallMatrix.Dot(Values, Values);

        public int Freedom => Count - Places;

        /// <summary>That of the noise, and of the mean that predicts a value.</summary>
        public double PredictionVariance => Squares / Freedom * (1 + (double)Places / Count);

        public static Remainder Of(double[] series, int period)
        {
            var places = new (double Sum, int Count)[period];
            for (int t = 0; t < series.Length; t++)
            {
                if (!double.IsNaN(series[t]))
                    places[t % period] = (places[t % period].Sum + series[t], places[t % period].Count + 1);
            }

            double Less(double value, int t) =>
                double.IsNaN(value) ? 0 : value - places[t % period].Sum / places[t % period].Count;
            int count = places.Sum(place => place.Count);
            return new([.. series.Select(Less)], count, places.Count(place => place.Count > 0));
        }
    }
}
