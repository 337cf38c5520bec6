namespace Riccati.Forecasting;

public static partial class StateSpace
{
    /// <summary>Fits the variances of <see cref="StateSpaceModel.Structural"/>, from starts of its own.</summary>
    /// <remarks>
    /// The parameters have that method's names, in its order: observationVariance, levelVariance, and then
    /// slopeVariance and seasonalVariance if the model has them.
    /// </remarks>
    /// <param name="series">The values, oldest first; NaN marks a missing one.</param>
    /// <param name="slope">Whether the level has a slope.</param>
    /// <param name="period">The length of the seasonal pattern; 1 for none.</param>
    /// <param name="options">The filter's method and the limits of the search.</param>
    /// <param name="cancellationToken">Stops the search.</param>
    /// <exception cref="RiccatiException">There are too few values.</exception>
    public static StateSpaceFit FitStructural(
        ReadOnlySpan<double> series,
        bool slope = false,
        int period = 1,
        StateSpaceFitOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(period);
        if (series.IndexOfAny(double.PositiveInfinity, double.NegativeInfinity) is var infinite and >= 0)
        {
            throw new ArgumentException(
                $"series[{infinite}] is infinite; expected a finite number, or NaN for a missing value.",
                nameof(series));
        }

        int trend = slope ? 2 : 1, seen = series.Length - series.Count(double.NaN);
        long needed = 2L * trend + period + (period > 1 ? 1 : 0);
        if (seen < needed)
        {
            throw new RiccatiException(
                RiccatiStatus.TooFewValues,
                $"The fit needs at least {needed} values, one for each state and variance, and has {seen}.");
        }

        double size = SizeOfChanges(series, period);
        StateSpaceParameter Variance(string name, double share, StateSpaceTerm term, int index) =>
            new(name, share * size, Min: 0) { Entries = [new(term, index, index)] };

        List<StateSpaceParameter> parameters =
        [
            Variance("observationVariance", 0.25, StateSpaceTerm.ObservationNoise, 0),
            Variance("levelVariance", 0.1, StateSpaceTerm.ProcessNoise, 0),
        ];
        if (slope)
            parameters.Add(Variance("slopeVariance", 1e-3, StateSpaceTerm.ProcessNoise, 1));
        if (period > 1)
            parameters.Add(Variance("seasonalVariance", 1e-2, StateSpaceTerm.ProcessNoise, trend));
        return Fit(
            MatrixView.FromColumn(series),
            parameters,
            values => StateSpaceModel.Structural(
                values[0], values[1], slope ? values[2] : null, period, period > 1 ? values[^1] : 0),
            options,
            cancellationToken);
    }

    // The mean square of the change over one step, less the same change a period before; 1 if there is none.
    private static double SizeOfChanges(ReadOnlySpan<double> series, int period)
    {
        double squares = 0, count = 0;
        for (int t = period + 1; t < series.Length; t++)
        {
            double change = series[t] - series[t - 1] - (series[t - period] - series[t - period - 1]);
            (squares, count) = double.IsFinite(change) ? (squares + change * change, count + 2) : (squares, count);
        }

        return double.IsNormal(squares / count) ? squares / count : 1;
    }
}
