using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The likelihoods of one prepared series under a set of coefficients in each lane.</summary>
/// <remarks>
/// The unknown gaps, the regressors and the response have their cross products factored together. The gaps' pivots give
/// log det G, the regressors' add nothing to the determinant, and the last pivot is S.
/// </remarks>
internal unsafe struct LaneLikelihoods<T> where T : unmanaged, ILanes<T>
{
    // Cross products whose pivots cancel by more than this are left to a method that does not square the columns.
    private const double LeastShare = 1e-5;

    // The largest relative error that the Toeplitz formula's remainder may show for S.
    private const double MostError = 5e-10;

    private readonly ToeplitzGaps _toeplitz;
    private readonly T* _products, _pivots;
    private readonly int _gaps, _size;
    private ArmaBatch _batch;

    public LaneLikelihoods(ref Arena arena, in ArmaShape shape, in BatchSeries series)
    {
        bool isToeplitz = series.Method == GapMethod.Toeplitz;
        (_gaps, _size) = (series.Gaps.Count, series.Gaps.Count + series.Columns);
        _batch = new(ref arena, shape, series.Data.Columns, T.Count, isToeplitz ? series.Columns : 0);
        _pivots = arena.Take<T>(_size);
        _products = isToeplitz ? arena.Take<T>(LaneCholesky.Offset(_size)) : (T*)_batch.CrossProducts;
        if (isToeplitz)
            _toeplitz = new(ref arena, shape, series.Data.Rows, T.Count);
    }

    /// <summary>Input: the coefficients, one vector each.</summary>
    public readonly double* Coefficients => _batch.Coefficients;

    public readonly double SumOfSquares(int lane) => ((double*)(_pivots + _size - 1))[lane];

    public readonly double SumOfLogs(int lane) => _batch.SumsOfLogs[lane];

    /// <summary>Writes the factor that a lane's slopes come from.</summary>
    public readonly void ReadFactor(int lane, in Block factor) =>
        Regression.ReadLane((double*)_products + lane, T.Count, _gaps, factor);

    /// <summary>Returns a bit for each lane whose results are good.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public uint Run(in ArmaShape shape, in BatchSeries series)
    {
        T.Store(T.Broadcast(series.Data.Rows), _batch.Lengths);
        uint good = _batch.Run<Lanes64, T>(shape, series.Data.Data, series.Data.Stride, series.Data.Rows);
        T error = good != 0 && series.Method == GapMethod.Toeplitz ? AddGaps(series) : T.Zero;
        T limit = T.Broadcast(MostError * MostError), total = _products[LaneCholesky.Offset(_size) - 1];
        if ((good &= T.Bits(T.LessThan(error, limit))) == 0)
            return 0;
        good &= T.Bits(LaneCholesky.Factor(_products, _size, LeastShare, _pivots));

        // What the gaps take out of S magnifies the error of their cross products.
        T share = _pivots[_size - 1] / total;
        good &= ~T.Bits(T.LessThan(limit * share * share, error));
        T logs = T.Load(_batch.SumsOfLogs) + T.Broadcast(series.Gaps.Constant);
        for (int first = 0; first < _gaps; first += 16)
        {
            T product = _pivots[first];
            for (int k = first + 1; k < Math.Min(first + 16, _gaps); k++)
                product *= _pivots[k];
            logs += T.Log(product);
        }

        T.Store(logs, _batch.SumsOfLogs);
        return good & T.Bits(T.Equal(logs - logs, T.Zero));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly T AddGaps(in BatchSeries series)
    {
        // The remainders cannot show an error in the gains, and without MA terms there are none.
        T start = T.Load(_batch.StartTerms) * T.Broadcast(Rounding.Epsilon);
        T error = T.MultiplyAdd(start, start, _toeplitz.WriteProducts(_batch, series.Gaps, series.Pairs, _products));
        for (int j = 0, own = series.Columns; j < own; j++)
        {
            T* row = _products + LaneCholesky.Offset(_gaps + j);
            error += _toeplitz.WriteWeights(
                _batch, series.Gaps, series.Data.Column(own + j), (T*)_batch.State(own + j), (T*)_batch.State(j), row);
            new Span<T>((T*)_batch.CrossProducts + LaneCholesky.Offset(j), j + 1).CopyTo(new(row + _gaps, j + 1));
        }

        return error;
    }
}
