using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Runs an ARIMA filter over a series in constant memory, taking stretches without gaps in bulk.</summary>
/// <remarks>
/// <code>
/// a = φ(B) w - x,  for the n values of a stretch and r places more;   a[0..n) becomes e;   x+ = -a[n..n+r)
/// </code>
/// Each stretch starts from zeros and ends in an ordinary state, so nothing but the state joins one to the next.
/// </remarks>
internal unsafe struct ArmaSeries
{
    // A stretch's buffers stay in the first-level cache.
    private const int LongestStretch = 1024;
    private const int ShortestStretch = 24;

    private readonly double* _values, _filtered, _variances, _work;
    private readonly int _longest;
    private FixedRecursion _fixed;
    private bool _isFixedReady;

    /// <summary>The taps of the whole AR polynomial, differences included, which the caller collects.</summary>
    public Taps Transition;

    /// <summary>Whether only the sums of a filter that has taken the last value are read, and not its state.</summary>
    public bool EndsFilter;

    public ArmaSeries(ref Arena arena, int size, int count)
    {
        _longest = Math.Min(count, LongestStretch);
        int room = ArmaState.Room(size);
        Transition = new(ref arena, size, 1);
        _fixed = new(ref arena, size - 1);
        _work = arena.Take(room);
        _values = arena.Take(_longest + room, before: size);
        _filtered = arena.Take(_longest + room);
        _variances = arena.Take(_longest);
    }

    /// <summary>How many values from the start are neither missing, nor infinite, nor too large.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int CountOrdinary<T>(ReadOnlySpan<double> values) where T : unmanaged, ILanes<T>
    {
        T limit = T.Broadcast(ArmaState.LargestValue);
        int t = 0;
        fixed (double* first = values)
        {
            while (t <= values.Length - T.Count && Vectors<T>.All(T.LessThan(T.Abs(T.Load(first + t)), limit)))
                t += T.Count;
        }

        while (t < values.Length && Math.Abs(values[t]) < ArmaState.LargestValue)
            t++;
        return t;
    }

    /// <summary>How many values from the start are ordinary or missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int CountUsable(ReadOnlySpan<double> values)
    {
        int t = 0;
        while (t < values.Length && !(Math.Abs(values[t]) >= ArmaState.LargestValue))
            t++;
        return t;
    }

    /// <summary>
    /// Returns the values taken. It stops at one that is too large, and at a gap that needs more memory attached.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public nint Run<T>(ref ArmaState s, double* values, nint count, ref ArmaOutput output)
        where T : unmanaged, ILanes<T>
    {
        nint t = 0, stepUntil = 0;
        while (t < count)
        {
            if (t >= stepUntil && s.IsPlain)
            {
                nint length = Stage<T>(values + t, Math.Min(count - t, _longest), s.Mean);
                if (length >= ShortestStretch)
                {
                    RunStretch<T>(ref s, values + t, length, EndsFilter && t + length == count, ref output);
                    t += length;
                    continue;
                }

                stepUntil = t + length + 1;
            }
            else if (s.Method == Method.Full && !s.IsStarting && !s.AwaitsSwitch && !output.IsWanted
                && ArmaStep<T>.ObserveInFull(ref s, values + t, count - t) is > 0 and nint taken)
            {
                (t, _isFixedReady) = (t + taken, false);
                continue;
            }

            double value = values[t], prediction = ArmaStep<T>.Predict(s, out double variance), error = double.NaN;
            if (Math.Abs(value) < ArmaState.LargestValue)
                error = ArmaStep<T>.Observe(ref s, value);
            else if (double.IsNaN(value) && ArmaHandOver<T>.CanSkip(s))
                ArmaStep<T>.Skip(ref s);
            else
                break;
            output.Append(prediction, error, variance);
            _isFixedReady = false;
            t++;
        }

        return t;
    }

    // Copies the ordinary values at the start, less the mean, and counts them.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly nint Stage<T>(double* values, nint count, double mean) where T : unmanaged, ILanes<T>
    {
        T limit = T.Broadcast(ArmaState.LargestValue), spread = T.Broadcast(mean);
        double* staged = _values;
        nint t = 0;
        for (; t + 2 * T.Count <= count; t += 2 * T.Count)
        {
            T first = T.Load(values + t), second = T.Load(values + t + T.Count);
            if (!Vectors<T>.All(T.LessThan(T.Abs(first) + T.Abs(second), limit)))
                break;
            T.Store(first - spread, staged + t);
            T.Store(second - spread, staged + t + T.Count);
        }

        for (; t < count && Math.Abs(values[t]) < ArmaState.LargestValue; t++)
            staged[t] = values[t] - mean;
        return t;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RunStretch<T>(ref ArmaState s, double* values, nint count, bool ends, ref ArmaOutput output)
        where T : unmanaged, ILanes<T>
    {
        nint size = s.Size, room = ArmaState.Room(s.Size), t = 0;
        Vectors<T>.Clear(_values - Simd.Pad(s.Size), Simd.Pad(s.Size));
        Vectors<T>.Clear(_values + count, room);
        Transition.Convolve<Lanes64, T>(_filtered, _values, _values, count + room - Simd.MaxCount);
        Vectors<T>.Subtract(s.State, _filtered, size);
        while (t < count && s.Method == Method.Chandrasekhar)
        {
            t += ChandrasekharRun<T>.Run(
                ref s, _filtered + t, _variances + t, count - t, _work, ends, out bool converged);
            if (converged)
                ArmaHandOver<T>.Freeze(ref s);
        }

        if (output.IsWanted)
            output.Append(values, _filtered, _variances, 1, t);
        if (t < count)
            RunFrozen<T>(ref s, values + t, _filtered + t, count - t, ref output);
        for (nint i = 0; i < size; i += T.Count)
            T.Store(-T.Load(_filtered + count + i), s.State + i);
        s.Steps += count;
        s.Sums.Observations += count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RunFrozen<T>(ref ArmaState s, double* values, double* filtered, nint count, ref ArmaOutput output)
        where T : unmanaged, ILanes<T>
    {
        double variance = s.Variance;
        if (!_isFixedReady)
            _fixed.Prepare<T>(s.Gain, s.Size - 1, 1 / variance);
        _isFixedReady = true;

        // The staged values have been used, and the zeros before them serve as the errors' past.
        double* errors = _values;
        s.Sums.Squares += _fixed.Solve<T>(filtered, errors, count, ArmaState.Room(s.Size)) / variance;
        if (variance != 1)
            s.Sums.Logs += count * Math.Log(variance);
        if (output.IsWanted)
            output.Append(values, errors, &variance, 0, count);
        _fixed.Taps.Convolve<Lanes64, T>(_work, errors + count, errors + count, s.Size);
        Vectors<T>.Subtract(_work, filtered + count, s.Size);
    }
}
