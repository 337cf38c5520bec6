using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>G and b of a <see cref="GapPattern"/> in each lane, at a cost that does not grow with the states.</summary>
/// <remarks>
/// With a the prediction-error filter of all n values, times the differences, and N its degree (Gohberg and Semencul):
/// <code>
/// G[i,j] = Σ(t ≤ i) (a[t] a[t + j - i] - a[N - t] a[N - t - j + i]) / f          for gaps at places i ≤ j
/// </code>
/// So pairs of gaps at one distance share a running sum, and by symmetry each takes it from its nearer end. Both a and
/// V⁻¹ w solve θ(B) θ(1/B) u = s, where u is zero outside the series:
/// <code>
/// a        s = φ(z) (f + v[0]/z + ...) + z^(n+1) φ(1/z) (Y[0] + Y[1] z + ...)      from the last Chandrasekhar step
/// V⁻¹ w    s = φ(B) φ(1/B) w, with w continued by its forecasts and backcasts
/// </code>
/// The backcasts are the forecasts of the reversed series. The divisions must leave no remainder, which tells when
/// roots on or inside the unit circle have cost them their digits.
/// </remarks>
internal readonly unsafe struct ToeplitzGaps
{
    private const int Bits = 21, Field = (1 << Bits) - 1;

    private readonly double* _first, _second;
    private readonly int _length, _p, _q, _order, _margin;

    public ToeplitzGaps(ref Arena arena, in ArmaShape shape, int length, int lanes)
    {
        (_length, _p, _q, _order) = (length, shape.ArDegree, shape.MaDegree, shape.DifferenceDegree);
        _margin = _p + _q + _order + 2;
        _first = arena.Take((long)(length + _margin) * lanes, (long)_margin * lanes);
        _second = arena.Take((long)(length + _margin) * lanes, (long)_margin * lanes);
    }

    /// <summary>
    /// Lists every pair of gaps by its distance, then its depth from the nearer end, then its place in G.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Span<ulong> ListPairs(Store store, in GapPattern gaps, int values)
    {
        int count = (int)LaneCholesky.Offset(gaps.Count), entry = 0;
        var pairs = new Span<ulong>(store.Take(count), count);
        for (int j = 0; j < gaps.Count; j++)
        {
            for (int i = 0; i <= j; i++, entry++)
            {
                int distance = gaps.Places[j] - gaps.Places[i];
                int depth = Math.Min(gaps.Places[i], values - 1 - gaps.Places[j]);
                pairs[entry] = ((ulong)distance << Bits | (uint)depth) << (Bits + 1) | (uint)entry;
            }
        }

        pairs.Sort();
        return pairs;
    }

    /// <summary>Writes G. Returns the square of its relative error, as the remainder shows it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public T WriteProducts<T>(in ArmaBatch batch, in GapPattern gaps, ulong* pairs, T* products)
        where T : unmanaged, ILanes<T>
    {
        T* a = (T*)_first, reversed = (T*)_second, v = (T*)batch.Gain, y = (T*)batch.Increment;
        nint n = _length + 1, degree = _length + _order;
        T variance = T.Load(batch.Variances);

        // A trace of a number everywhere keeps a filter that decays from ever being subnormal.
        new Span<T>(a - _q, (int)n + 2 * _q).Fill(T.Broadcast(1e-100));
        Taps ar = batch.ArTaps;
        for (nint j = -1; j < ar.Count; j++)
        {
            (nint lag, T weight) = j < 0 ? (0, T.Broadcast(1)) : (ar.Lags[j], ((T*)ar.Weights)[j]);
            a[lag] = T.MultiplyAdd(weight, variance, a[lag]);
            for (nint i = 0; i < _q; i++)
            {
                a[lag - 1 - i] = T.MultiplyAdd(weight, v[i], a[lag - 1 - i]);
                a[n - lag + i] = T.MultiplyAdd(weight, y[i], a[n - lag + i]);
            }
        }

        T error = Divide(batch.MaTaps, a, n);
        new Span<T>(a - _order, _order).Clear();
        new Span<T>(a + n, _order).Clear();
        T scale = T.Broadcast(1) / T.Sqrt(variance);
        for (nint t = degree; t >= 0; t--)
        {
            T sum = a[t];
            for (nint j = 0; j < gaps.Differences.Count; j++)
                sum = T.MultiplyAdd(a[t - gaps.Differences.Lags[j]], gaps.Differences.Weights + j, sum);
            reversed[degree - t] = a[t] = sum * scale;
        }

        SumPairs(a, reversed, pairs, LaneCholesky.Offset(gaps.Count), products);
        return error;
    }

    /// <summary>Writes b for one column, given its h after the series and its reverse. Returns the same.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public T WriteWeights<T>(in ArmaBatch batch, in GapPattern gaps, double* values, T* after, T* before, T* weights)
        where T : unmanaged, ILanes<T>
    {
        T* w = (T*)_first, u = (T*)_second;
        nint n = _length, reach = _p + _q;
        for (nint t = 0; t < n; t++)
            w[t] = T.Broadcast(values[t]);
        for (nint i = 0; i < reach; i++)
            (w[n + i], w[-1 - i]) = i < _q ? (after[i], before[i]) : (T.Zero, T.Zero);
        Taps ar = batch.ArTaps;
        ar.Recurse<T>((double*)w, n, n + reach, 1);
        ar.Recurse<T>((double*)(w + n - 1), n, n + reach, -1);
        double* from = (double*)(w - reach);
        ar.Convolve<T, T>(from, from, from, n + reach + _q, direction: -1);
        ar.Convolve<T, T>((double*)(u - _q), (double*)(w - _q), (double*)(w - _q), n + 2 * _q);
        T error = Divide(batch.MaTaps, u, n);
        for (int k = 0; k < gaps.Count; k++)
            weights[k] = gaps.Weigh(k, u);
        return error;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SumPairs<T>(T* a, T* c, ulong* pairs, nint count, T* products) where T : unmanaged, ILanes<T>
    {
        nint distance = -1, t = 0;
        T forward = T.Zero, backward = T.Zero, oddForward = T.Zero, oddBackward = T.Zero;
        for (ulong* end = pairs + count; pairs < end; pairs++)
        {
            nint lag = (nint)(*pairs >> (2 * Bits + 1)), depth = (nint)(*pairs >> (Bits + 1)) & Field;
            if (lag != distance)
                (distance, t, forward, backward, oddForward, oddBackward) = (lag, 0, T.Zero, T.Zero, T.Zero, T.Zero);
            T* laggedA = a + lag, laggedC = c + lag;
            for (; t < depth; t += 2)
            {
                forward = T.MultiplyAdd(a[t], laggedA[t], forward);
                backward = T.MultiplyAdd(c[t], laggedC[t], backward);
                oddForward = T.MultiplyAdd(a[t + 1], laggedA[t + 1], oddForward);
                oddBackward = T.MultiplyAdd(c[t + 1], laggedC[t + 1], oddBackward);
            }

            if (t == depth)
            {
                forward = T.MultiplyAdd(a[t], laggedA[t], forward);
                backward = T.MultiplyAdd(c[t], laggedC[t], backward);
                t++;
            }

            products[*pairs & (2 * Field + 1)] = forward + oddForward - (backward + oddBackward);
        }
    }

    // Divides by θ(B) from the bottom up, and by θ(1/B) from the top down. Returns the mean square of the remainder
    // over that of the result.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private T Divide<T>(in Taps ma, T* series, nint n) where T : unmanaged, ILanes<T>
    {
        ma.Recurse<T>((double*)(series - _q), 1, n + 2 * _q, 1);
        ma.Recurse<T>((double*)(series + n - 1), 1, n + _q, -1);
        T left = Vectors<T>.Squares((double*)(series - _q), _q * T.Count)
            + Vectors<T>.Squares((double*)(series + n), _q * T.Count);
        T size = Vectors<T>.Squares((double*)series, n * T.Count) * T.Broadcast((_q + 1.0) / n);
        return left / (size + T.Broadcast(Rounding.Tiny));
    }
}
