namespace Riccati.Forecasting;

/// <summary>Roughly the seconds that a series' likelihoods take, for a time budget that then corrects them.</summary>
/// <remarks>
/// For n values, k gaps and r states, the engine takes the cheapest of these:
/// <code>
/// side by side, a column for each gap       n r + n k (r + k) + k³      r without the differences
/// side by side, the gaps' pairs summed      n r + n min(k², n) + k³
/// one at a time, a column for each gap      n r min(k, r)               the full filter from k = r on
/// </code>
/// </remarks>
internal readonly struct LikelihoodCost
{
    // One point's share of a vector operation.
    private const double Operation = 1e-10;

    // A part of a vector costs as much as all of it. Beyond so many gaps the engine runs every point by itself.
    private const int Lanes = 8, MostGapsInLanes = 2800;

    private readonly double _each;
    private readonly int _leastPoints = 1;

    public LikelihoodCost(ReducedSeries series, LagCounts shape, ArmaOptions? options)
    {
        int period = series.Form.Period, ar = shape.Ar + shape.SeasonalAr * period;
        double n = series.Values.Length, columns = series.SlopeCount + 1;
        double k = options?.FillGaps == true ? 0 : series.Gaps;
        double r = 16 + Math.Max(ar, shape.Ma + shape.SeasonalMa * period);
        double states = Math.Max(r, 16 + ar + series.Remaining.Lost);
        FullFilter = 2 * Operation * columns * n * states * states;
        _each = options?.Method == ArmaMethod.Kalman
            ? FullFilter
            : Math.Min(FullFilter, Operation * columns * n * states * (3 + 4 * k));
        if (options is { FillGaps: true } or { Method: not (ArmaMethod.Auto or ArmaMethod.Chandrasekhar) }
            || k > MostGapsInLanes)
            return;

        double asColumns = n * k * (r + k), asPairs = n * (columns * r + Math.Min(k * k / 4, n));
        double sideBySide = Operation * (r * (n * (columns + 2) + r) + Math.Min(asColumns, asPairs) + k * k * k / 6);
        if (k > 0 && sideBySide > _each)
            return;
        (_each, _leastPoints) = (sideBySide, k > 0 ? Lanes : Lanes / 2);
        Preparation = asPairs < asColumns ? 2000 * Operation * k * k : 0;
    }

    /// <summary>One point by the full filter, which one near the unit circle may need.</summary>
    public double FullFilter { get; }

    /// <summary>Sorting the gaps' pairs, which is done once.</summary>
    public double Preparation { get; }

    public double Batch(int points) => _each * Math.Max(points, _leastPoints);
}
