namespace Riccati.Kernel;

/// <summary>The time of one step of a model by each method, in nanoseconds. Only the ratios matter.</summary>
/// <remarks>
/// The terms count each kernel's vector operations and its chains of scalar ones. Their weights were fitted to the
/// methods study at every width, and need fitting again when that study shows Auto falling behind.
/// </remarks>
internal readonly unsafe struct StepCosts
{
    private readonly double _n, _p, _noises, _vectors, _sparseColumn;
    private readonly int _lanes;
    private readonly bool _isDense, _isConstant;

    public StepCosts(in LinearSystem system, int lanes)
    {
        (_n, _p, _noises, _lanes) = (system.States, system.Outputs, system.Noises, lanes);
        _vectors = Simd.Pad(system.States, lanes) / lanes;
        _isConstant = (system.Varying & (TermSet.Transition | TermSet.Observation)) == 0;
        for (int season = 0; season < (_isConstant ? 1 : system.Period); season++)
        {
            ref Transition transition = ref system.Seasons[season].Transition;
            _isDense |= transition.Sparse is null;
            _sparseColumn = Math.Max(_sparseColumn, transition.Cost);
        }
    }

    // Up to 16 states, or 12 with fewer registers, the dense recursion is compiled for its size.
    public double Full => _isDense
        ? 20 + 2.7 * _p * _p + (_n > (_lanes == 8 ? 16 : 12) ? 8 * _n + 40 * _p : 3 * _n)
        + _vectors * _n * ((_lanes == 8 ? 0.257 : 0.321) * _n + 1.1 * _p)
        : 50 + 2.7 * _p * _p + 3 * _n + _vectors * _n * (0.2 + 0.12 * _sparseColumn + 0.3 * _p);

    private double SquareRoot => Reflections + _vectors * _n * (0.257 * _n + 0.8 * (_p + _noises / 2));

    private double Hessenberg => Reflections + _vectors * _n * (0.062 * _n + 0.44 * (_p + _noises / 2));

    private double Reflections => 40 + 13 * _n + 4 * _p * (_p + _n);

    // A times one column.
    private double Column => _vectors * (_isDense ? (_lanes == 8 ? 0.21 : 0.26) * _n : 0.4 * _sparseColumn);

    /// <summary>The cheapest of the methods that carry the whole covariance.</summary>
    /// <param name="share">The share of the full recursion's cost below which a square-root method is taken.</param>
    public (Method Method, double Cost) Cheapest(double share)
    {
        (Method Method, double Cost) root = _isConstant ? (Method.Hessenberg, Hessenberg)
            : (Method.SquareRoot, SquareRoot);
        return root.Cost < share * Full ? root : (Method.Full, Full);
    }

    /// <summary>
    /// The highest rank at which the Chandrasekhar recursions cost less; -1 if not even frozen gains do.
    /// </summary>
    public int MostRank(double limit)
    {
        int rank = -1;
        while (rank < _n && LowRank(rank + 1) < limit)
            rank++;
        return rank;
    }

    /// <summary>The most columns for gaps with which the recursions of some rank still cost less.</summary>
    public int MostGaps(int rank, double limit)
    {
        double array = _p * (60 + _vectors * (3 + 1.5 * _p)),
            column = Column + 8 + _vectors * (1.5 + 1.5 * _p) + 6 * _p;
        return (int)Math.Clamp((limit - LowRank(rank) - array) / column, 0, _n);
    }

    private double LowRank(double rank) =>
        25 + 20 * _p + rank * _p * (8 + 0.7 * _p + 0.9 * _vectors) + (rank + 1) * Column;
}
