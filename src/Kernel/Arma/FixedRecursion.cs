using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Solves e[t] = a[t] - Σ θ[j] e[t-j] two vectors at a time: the quick recursions, and a frozen filter.
/// </summary>
/// <remarks>
/// <code>
/// e[t .. t+2W) = Σ(k &lt; 2W) a[t+k] L[k] + Σ(j) e[t-j] M[j]
/// </code>
/// L[k] is the impulse response of 1 / θ(B) delayed by k, and M[j] is the block's response to one earlier error. So a
/// block of 2W values waits once for the one before, where the plain recursion waits at every value. Only the M[j]
/// that are not zero are kept, which is few for a seasonal model.
/// </remarks>
internal unsafe struct FixedRecursion
{
    // Past this, as with repeated roots near the circle, a block's terms cancel where the plain recursion's do not.
    private const double LargestResponse = 12;
    private const int Block = 2 * Simd.MaxCount;

    private readonly double* _impulse, _inputResponses, _errorResponses;
    private readonly nint* _lags;
    private Taps _taps;
    private nint _count;
    private bool _narrow;

    public FixedRecursion(ref Arena arena, int degree)
    {
        _taps = new(ref arena, degree, 1);
        _impulse = arena.Take(2 * Block) + Block;
        _inputResponses = arena.Take(Block * Simd.MaxCount);
        _errorResponses = arena.Take((long)Block * degree);
        _lags = (nint*)arena.Take(degree);
    }

    public readonly Taps Taps => _taps;

    /// <summary>Builds the tables for θ = factor * coefficients.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Prepare<T>(double* coefficients, int degree, double factor) where T : unmanaged, ILanes<T>
    {
        _taps.Collect<Lanes64>(coefficients, degree, factor);
        if (_taps.Count == 0)
            return;
        Vectors<T>.Clear(_impulse - Block, 2 * Block);
        _impulse[0] = 1;
        _taps.Recurse<Lanes64>(_impulse, 1, 2 * T.Count, 1);
        T largest = T.Max(T.Abs(T.Load(_impulse)), T.Abs(T.Load(_impulse + T.Count)));
        _narrow = !Vectors<T>.All(T.LessThan(largest, T.Broadcast(LargestResponse)));
        if (_narrow)
            Tabulate<Lanes64>();
        else
            Tabulate<T>();
    }

    /// <summary>
    /// Writes the errors, and returns the sum of their squares. Those before the first must be readable, and zero at a
    /// start, and a state's room after the last is zeroed.
    /// </summary>
    public readonly double Solve<T>(double* values, double* errors, nint count, nint room)
        where T : unmanaged, ILanes<T>
    {
        (double squares, nint summed) = (0, 0);
        if (_taps.Count == 0)
            Vectors<T>.Copy(values, errors, count);
        else if (_narrow)
            (squares, summed) = (SolveBlocks<Lanes64, AnyCount>(values, errors, count), count & -2);
        else if (_count == 1 && _lags[0] == -1)
            (squares, summed) = (SolveBlocks<T, Count1>(values, errors, count), count & (-2 * T.Count));
        else
            (squares, summed) = (SolveBlocks<T, AnyCount>(values, errors, count), count & (-2 * T.Count));
        Vectors<T>.Clear(errors + count, room);
        return squares + T.Sum(Vectors<T>.Squares(errors + summed, count - summed));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Tabulate<T>() where T : unmanaged, ILanes<T>
    {
        for (int k = 0; k < T.Count; k++)
        {
            T.Store(T.Load(_impulse - k), _inputResponses + 2 * k * T.Count);
            T.Store(T.Load(_impulse + T.Count - k), _inputResponses + (2 * k + 1) * T.Count);
        }

        // The oldest error comes first, so that a block waits for the newest only at its end.
        nint count = 0, last = _taps.Count - 1;
        for (nint lag = _taps.Lags[last]; lag > 0; lag--)
        {
            while (last >= 0 && _taps.Lags[last] >= lag + 2 * T.Count)
                last--;
            if (last < 0 || _taps.Lags[last] < lag)
                continue;
            T low = T.Zero, high = T.Zero;
            for (nint k = last; k >= 0 && _taps.Lags[k] >= lag; k--)
            {
                double* response = _impulse + lag - _taps.Lags[k];
                low = T.NegatedMultiplyAdd(T.Broadcast(_taps.Weights[k]), T.Load(response), low);
                high = T.NegatedMultiplyAdd(T.Broadcast(_taps.Weights[k]), T.Load(response + T.Count), high);
            }

            T.Store(low, _errorResponses + 2 * count * T.Count);
            T.Store(high, _errorResponses + (2 * count + 1) * T.Count);
            _lags[count++] = -lag;
        }

        _count = count;
    }

    // Returns the squares of the blocks that lie wholly within the count.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly double SolveBlocks<T, TOrder>(double* values, double* errors, nint count)
        where T : unmanaged, ILanes<T>
        where TOrder : struct, ICount
    {
        double* inputs = _inputResponses, responses = _errorResponses;
        nint* lags = _lags;
        nint terms = TOrder.Value == 1 ? 0 : _count;
        T squares = T.Zero, latest = T.Broadcast(errors[-1]), decay = T.Broadcast(responses[2 * T.Count - 1]);
        for (double* end = values + count; values < end; values += 2 * T.Count, errors += 2 * T.Count)
        {
            T low = T.Zero, high = T.Zero, later = T.Zero;
            AddInputs(values, inputs, 0, ref low, ref high, ref later);
            AddInputs(values, inputs, 1, ref low, ref high, ref later);
            AddInputs(values, inputs, 2, ref low, ref high, ref later);
            AddInputs(values, inputs, 3, ref low, ref high, ref later);
            AddInputs(values, inputs, 4, ref low, ref high, ref later);
            AddInputs(values, inputs, 5, ref low, ref high, ref later);
            AddInputs(values, inputs, 6, ref low, ref high, ref later);
            AddInputs(values, inputs, 7, ref low, ref high, ref later);
            high += later;
            if (TOrder.Value == 1)
            {
                // The one error that the next block needs has its own recursion, and so does not wait on memory.
                T next = T.MultiplyAdd(latest, decay, T.BroadcastLane(high, T.Count - 1));
                low = T.MultiplyAdd(latest, T.Load(responses), low);
                high = T.MultiplyAdd(latest, T.Load(responses + T.Count), high);
                latest = next;
            }
            if ((terms & 1) != 0)
                AddError(errors[lags[0]], responses, ref low, ref high);
            if (terms > 1)
            {
                T otherLow = T.Zero, otherHigh = T.Zero;
                for (nint k = terms & 1; k < terms; k += 2)
                {
                    AddError(errors[lags[k]], responses + 2 * k * T.Count, ref low, ref high);
                    AddError(errors[lags[k + 1]], responses + (2 * k + 2) * T.Count, ref otherLow, ref otherHigh);
                }

                low += otherLow;
                high += otherHigh;
            }

            T.Store(low, errors);
            T.Store(high, errors + T.Count);
            if (values + 2 * T.Count <= end)
                squares += T.MultiplyAdd(low, low, high * high);
        }

        return T.Sum(squares);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddInputs<T>(double* values, double* responses, int k, ref T low, ref T high, ref T later)
        where T : unmanaged, ILanes<T>
    {
        if (k >= T.Count)
            return;
        T near = T.Load(responses + 2 * k * T.Count), value = T.Broadcast(values[k]);
        low = T.MultiplyAdd(near, value, low);
        high = T.MultiplyAdd(T.Load(responses + (2 * k + 1) * T.Count), value, high);
        later = T.MultiplyAdd(near, T.Broadcast(values[k + T.Count]), later);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddError<T>(double error, double* response, ref T low, ref T high)
        where T : unmanaged, ILanes<T>
    {
        T spread = T.Broadcast(error);
        low = T.MultiplyAdd(spread, T.Load(response), low);
        high = T.MultiplyAdd(spread, T.Load(response + T.Count), high);
    }
}
