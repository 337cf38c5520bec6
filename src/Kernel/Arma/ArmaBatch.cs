using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The exact likelihoods of one ARMA model in each lane, by the Chandrasekhar recursion, on data without gaps.
/// </summary>
/// <remarks>
/// Several columns of data share a lane's gains: the response and its regressors. Out come their innovations' weighted
/// cross products, of which the last is S. A lane's arithmetic does not depend on its neighbours, to the last bit.
/// </remarks>
internal unsafe struct ArmaBatch
{
    // The steps between tests of convergence. As many variances can be multiplied without overflow.
    private const int Stretch = 16;

    private readonly int _arOrder, _maOrder, _size, _columns, _uncrossed, _room;
    private readonly double* _ar, _ma, _gain, _increment, _states, _errors, _end;
    private readonly AutocovarianceStart _start;
    private Taps _arTaps, _maTaps;

    /// <summary>Input: the coefficients, plain AR, plain MA, seasonal AR and seasonal MA, one vector each.</summary>
    public readonly double* Coefficients;

    /// <summary>Input: the values in each lane's series.</summary>
    public readonly double* Lengths;

    /// <summary>Output: the lower triangle of cross products, row by row, and the sums of log f.</summary>
    public readonly double* CrossProducts, SumsOfLogs;

    /// <summary>Output: f after the last pair of steps.</summary>
    public readonly double* Variances;

    /// <summary>Output: the size of the terms of the first f, whose rounding error the gains never forget.</summary>
    public readonly double* StartTerms;

    /// <summary>
    /// Lays out a batch. Of the first <paramref name="uncrossed"/> columns only the last states are wanted.
    /// </summary>
    public ArmaBatch(ref Arena arena, in ArmaShape shape, int columns, int lanes, int uncrossed = 0)
    {
        (_arOrder, _maOrder, _columns, _uncrossed) = (shape.ArDegree, shape.MaDegree, columns, uncrossed);
        _size = Math.Max(_arOrder, _maOrder + 1);
        _room = ArmaState.Room(_size, lanes);
        Coefficients = arena.Take(shape.Coefficients * lanes);
        Lengths = arena.Take(lanes);
        _arTaps = new(ref arena, _arOrder, lanes);
        _maTaps = new(ref arena, _maOrder, lanes);
        _start = new(ref arena, _arOrder, _maOrder, lanes);
        _errors = arena.Take(2L * columns * lanes);
        SumsOfLogs = arena.Take(lanes);
        Variances = arena.Take(lanes);
        StartTerms = arena.Take(lanes);
        _ar = arena.Take(_room);
        _ma = arena.Take(_room);
        _gain = arena.Take(_room);
        _increment = arena.Take(_room);
        _states = arena.Take((long)_room * columns);
        CrossProducts = arena.Take(LaneCholesky.Offset(columns - uncrossed) * lanes);
        _end = arena.Take(0);
    }

    public readonly Taps ArTaps => _arTaps;

    public readonly Taps MaTaps => _maTaps;

    /// <summary>v after the last pair of steps.</summary>
    public readonly double* Gain => _gain;

    /// <summary>Y after the last pair of steps.</summary>
    public readonly double* Increment => _increment;

    /// <summary>A column's h after the last pair of steps: the forecasts of its AR-filtered values.</summary>
    public readonly double* State(int column) => _states + (nint)column * _room;

    /// <summary>
    /// Returns a bit for each lane whose results are good. The others are not stationary, or nearly not.
    /// </summary>
    /// <remarks>
    /// TSource is <see cref="Lanes64"/> when all lanes share the data. Each column has p zeros before it, and is finite
    /// for one element past <paramref name="count"/>.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public uint Run<TSource, T>(in ArmaShape shape, double* data, nint columnStride, nint count)
        where TSource : unmanaged, ILanes<TSource>
        where T : unmanaged, ILanes<T>
    {
        nint length = _size * T.Count;
        Arena.Clear<T>(_ar, _end);
        shape.Expand<T>(Coefficients, _ar, _ma);
        _arTaps.Collect<T>(_ar, _arOrder, -1);
        _maTaps.Collect<T>(_ma, _maOrder, 1);
        T good = _start.Solve<T, T>(_ar, _ma, _arTaps, _maTaps, _increment);
        T variance = ArmaChandrasekhar<T, T>.Start(_ar, _gain, _increment, length);
        T terms = _start.Terms(variance);
        T.Store(terms, StartTerms);
        good &= _start.SuitsChandrasekhar<T, T>(_ma, terms, T.Load(Lengths));
        if (T.Bits(good) == 0)
            return 0;

        T one = T.Broadcast(1), product = one, logs = T.Zero;
        bool frozen = false;
        for (nint t = 0; t < count; t += Stretch)
        {
            nint end = Math.Min(t + Stretch, count);
            bool isSmall = frozen && _size <= 3 && _uncrossed == 0
                && T.Bits(T.LessThan(T.Load(Lengths), T.Broadcast(end + (end & 1)))) == 0;
            if (isSmall && _columns == 1)
                RunSmall<TSource, T, Count1>(data, columnStride, t, end, variance, ref product);
            else if (isSmall && _columns == 2)
                RunSmall<TSource, T, Count2>(data, columnStride, t, end, variance, ref product);
            else if (_columns == 1)
                RunStretch<TSource, T, Count1>(data, columnStride, t, count, frozen, ref variance, ref product);
            else
                RunStretch<TSource, T, AnyCount>(data, columnStride, t, count, frozen, ref variance, ref product);
            T large = T.LessThan(T.Broadcast(1e100), product) & good;
            if (T.Bits(large) != 0)
            {
                logs += T.Log(T.Select(large, product, one));
                product = T.Select(large, one, product);
            }

            if (frozen)
                continue;
            // Y enters a likelihood squared, but the inverse of the series' covariance as it is.
            T converged = ArmaChandrasekhar<T, T>.HasConverged(
                Vectors<T>.Squares(_increment, length) * T.Broadcast(_uncrossed > 0 ? 1e14 : 1), variance);
            frozen = (T.Bits(good) & ~T.Bits(converged)) == 0;
            for (nint i = 0; i < length && T.Bits(converged) != 0; i += T.Count)
                T.Store(T.Select(converged, T.Zero, T.Load(_increment + i)), _increment + i);
        }

        T.Store(variance, Variances);
        T.Store(logs + T.Log(T.Select(good, product, one)), SumsOfLogs);
        return T.Bits(good);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void RunStretch<TSource, T, TColumns>(
        double* data, nint columnStride, nint t, nint count, bool frozen, ref T nextVariance, ref T nextProduct)
        where TSource : unmanaged, ILanes<TSource>
        where T : unmanaged, ILanes<T>
        where TColumns : struct, ICount
    {
        // Beyond the greater order, h, v and Y are zeros.
        nint length = Math.Max(_arOrder, _maOrder) * T.Count, room = _room, end = Math.Min(t + Stretch, count);

        // Entry i first matters i steps later, so those that would reach past the end are left behind. Where lanes have
        // their own series, the count is a neighbour's, and must not change a bit of the others.
        nint reach = ((_uncrossed > 0 || TSource.Count > 1 ? int.MaxValue : count + 2) - t) * T.Count;
        double* gain = _gain, increment = _increment, errors = _errors, crossed = errors + 2 * _uncrossed * T.Count;
        double* lastError = errors + 2 * (_columns - 1) * T.Count;
        T one = T.Broadcast(1), product = nextProduct, left = T.Load(Lengths) - T.Broadcast(t), variance = nextVariance;
        var pair = new ChandrasekharPair<T>(gain, increment, variance);
        bool isAlone = TColumns.Value == 1;
        for (data += t * TSource.Count; t < end; t += 2, data += 2 * TSource.Count, left -= one + one)
        {
            T firstCounts = T.LessThan(T.Zero, left), secondCounts = T.LessThan(one, left);
            product *= T.Select(firstCounts, variance, one) * T.Select(secondCounts, pair.SecondVariance, one);
            variance = pair.NextVariance;
            length = Math.Min(length, reach -= 2 * T.Count);
            double* sum = CrossProducts, source = data, state = _states;
            for (double* own = errors; own <= lastError; own += 2 * T.Count, source += columnStride, state += room)
            {
                Filter<TSource, T>(source, out T first, out T second);
                pair.Innovate(state, gain, ref first, ref second);
                T u1 = first * pair.FirstInverse, u2 = second * pair.SecondInverse;

                // The last column moves the gain too, when no other needs the old one.
                if (frozen)
                    AdvanceFrozen(state, gain, u1, u2, length);
                else if (isAlone || own == lastError)
                    ArmaChandrasekhar<T, T>.AdvanceTwice(state, gain, increment, pair, u1, u2, length);
                else
                    AdvanceColumn(state, gain, increment, pair.FirstRatio, u1, u2, length);

                if (!isAlone && own < crossed)
                    continue;
                (first, second) = (first & firstCounts, second & secondCounts);
                for (double* error = crossed; !isAlone && error < own; error += 2 * T.Count, sum += T.Count)
                    T.Store(T.Load(sum) + T.MultiplyAdd(T.Load(error), u1, T.Load(error + T.Count) * u2), sum);
                T.Store(T.Load(sum) + T.MultiplyAdd(first, u1, second * u2), sum);
                sum += T.Count;
                if (isAlone || own == lastError)
                    break;
                T.Store(first, own);
                T.Store(second, own + T.Count);
            }

            if (!frozen)
                pair = new(gain, increment, variance);
        }

        (nextVariance, nextProduct) = (variance, product);
    }

    // The same to the last bit, with h in registers: for frozen gains of up to two entries, and lanes that all count.
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private readonly void RunSmall<TSource, T, TColumns>(
        double* data, nint columnStride, nint t, nint end, T variance, ref T nextProduct)
        where TSource : unmanaged, ILanes<TSource>
        where T : unmanaged, ILanes<T>
        where TColumns : struct, ICount
    {
        var pair = new ChandrasekharPair<T>(_gain, _increment, variance);
        T* gain = (T*)_gain, state = (T*)_states, other = (T*)State(TColumns.Value - 1), sums = (T*)CrossProducts;
        T h0 = state[0], h1 = state[1], k0 = other[0], k1 = other[1], product = nextProduct;
        T growth = variance * pair.SecondVariance;
        for (data += t * TSource.Count; t < end; t += 2, data += 2 * TSource.Count)
        {
            product *= growth;
            Filter<TSource, T>(data, out T a, out T b);
            a -= h0;
            T u1 = a * pair.FirstInverse;
            b = T.NegatedMultiplyAdd(gain[0], u1, b - h1);
            T u2 = b * pair.SecondInverse;
            (h0, h1) = (T.MultiplyAdd(gain[0], u2, gain[1] * u1), gain[1] * u2);
            sums[0] += T.MultiplyAdd(a, u1, b * u2);
            if (TColumns.Value == 1)
                continue;

            Filter<TSource, T>(data + columnStride, out T c, out T d);
            c -= k0;
            u1 = c * pair.FirstInverse;
            d = T.NegatedMultiplyAdd(gain[0], u1, d - k1);
            u2 = d * pair.SecondInverse;
            (k0, k1) = (T.MultiplyAdd(gain[0], u2, gain[1] * u1), gain[1] * u2);
            sums[1] += T.MultiplyAdd(a, u1, b * u2);
            sums[2] += T.MultiplyAdd(c, u1, d * u2);
        }

        (other[0], other[1]) = (k0, k1);
        (state[0], state[1], nextProduct) = (h0, h1, product);
    }

    // Two values of φ(B) w.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void Filter<TSource, T>(double* source, out T first, out T second)
        where TSource : unmanaged, ILanes<TSource>
        where T : unmanaged, ILanes<T>
    {
        (first, second) = (Layout<TSource, T>.Spread(source), Layout<TSource, T>.Spread(source + TSource.Count));
        double* weight = _arTaps.Weights;
        for (nint* lag = _arTaps.Lags, last = lag + _arTaps.Count; lag < last; lag++, weight += T.Count)
        {
            double* lagged = source - *lag * TSource.Count;
            first = T.MultiplyAdd(T.Load(weight), Layout<TSource, T>.Spread(lagged), first);
            second = T.MultiplyAdd(T.Load(weight), Layout<TSource, T>.Spread(lagged + TSource.Count), second);
        }
    }

    // This and the next do to h just what AdvanceTwice does, so a lane gets the same bits whichever of them runs.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AdvanceColumn<T>(
        double* state, double* gain, double* increment, T ratio, T first, T second, nint length)
        where T : unmanaged, ILanes<T>
    {
        for (nint i = 0; i < length; i += T.Count)
        {
            T between = T.NegatedMultiplyAdd(ratio, T.Load(increment + i + T.Count), T.Load(gain + i));
            T next = T.MultiplyAdd(T.Load(gain + i + T.Count), first, T.Load(state + i + 2 * T.Count));
            T.Store(T.MultiplyAdd(between, second, next), state + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AdvanceFrozen<T>(double* state, double* gain, T first, T second, nint length)
        where T : unmanaged, ILanes<T>
    {
        for (nint i = 0; i < length; i += T.Count)
        {
            T next = T.MultiplyAdd(T.Load(gain + i + T.Count), first, T.Load(state + i + 2 * T.Count));
            T.Store(T.MultiplyAdd(T.Load(gain + i), second, next), state + i);
        }
    }
}
