namespace Riccati;

/// <summary>The path of least cost for one value of mu: one point of the cost-efficient frontier.</summary>
public sealed class FlexiblePath
{
    private readonly ReadOnlyMemory<double> _smoothed, _filtered;
    private readonly double[] _means, _standardDeviations;

    internal FlexiblePath(
        ReadOnlyMemory<double> smoothed, ReadOnlyMemory<double> filtered, double[] means,
        double[] standardDeviations) =>
        (_smoothed, _filtered, _means, _standardDeviations) = (smoothed, filtered, means, standardDeviations);

    /// <summary>The price of dynamic cost, in units of measurement cost.</summary>
    public double Mu { get; internal init; }

    /// <summary>The sum of d' D d, where d = x[t+1] - A x[t] - a. It is not multiplied by mu.</summary>
    public double DynamicCost { get; internal init; }

    /// <summary>The sum of e' W e, where e = y[t] - C x[t] - b.</summary>
    public double MeasurementCost { get; internal init; }

    /// <summary>
    /// The root mean square of the unweighted one-step errors, over the values that earlier rows can predict; NaN if
    /// there are none. The mu that makes it least is a sound choice.
    /// </summary>
    public double PredictionError { get; internal init; }

    /// <summary>
    /// The largest error in the first-order conditions, relative to the size of their terms; near 1e-16 when the path
    /// is right. Null without <see cref="FlexibleOptions.CheckOptimality"/>.
    /// </summary>
    public double? OptimalityError { get; internal set; }

    /// <summary>The path: a row for each step, and a column for each state or coefficient.</summary>
    public MatrixView Smoothed => View(_smoothed);

    /// <summary>
    /// Each step's estimate from the data up to that step, and NaN until they determine it. It has no rows without
    /// <see cref="FlexibleOptions.IncludeFiltered"/>.
    /// </summary>
    public MatrixView Filtered => View(_filtered);

    /// <summary>The mean of each column of <see cref="Smoothed"/>.</summary>
    public ReadOnlySpan<double> Means => _means;

    /// <summary>
    /// The standard deviation of each column of <see cref="Smoothed"/>, dividing by the number of steps.
    /// </summary>
    public ReadOnlySpan<double> StandardDeviations => _standardDeviations;

    private MatrixView View(ReadOnlyMemory<double> path) => new(path.Span, path.Length / _means.Length, _means.Length);
}
