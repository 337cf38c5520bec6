using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Riccati.Kernel;

/// <summary>Plain ARIMA filters of one size that step together, one to a lane.</summary>
/// <remarks>
/// The Chandrasekhar update changes nothing in a lane whose Y is zero, so it runs on the whole block if any lane needs
/// it, and a lane's results do not depend on its neighbours.
/// </remarks>
internal readonly unsafe struct ArmaBlock<T> where T : unmanaged, ILanes<T>
{
    private const int Scalars = 10, Apart = -1;

    private readonly double* _common;
    private readonly nint _size;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ArmaBlock(double* common, int size)
    {
        _common = common;
        _size = size;
    }

    // The method of each lane's member: none in an empty lane, and negative for one that steps apart.
    private double* Form => _common;

    private double* Mean => _common + T.Count;

    private double* NoiseVariance => _common + 2 * T.Count;

    private double* Variance => _common + 3 * T.Count;

    private double* SumOfSquares => _common + 4 * T.Count;

    private double* SumOfLogs => _common + 5 * T.Count;

    private double* Product => _common + 6 * T.Count;

    private double* Observations => _common + 7 * T.Count;

    private double* Steps => _common + 8 * T.Count;

    private double* FillsGaps => _common + 9 * T.Count;

    private double* State => _common + Scalars * T.Count;

    private double* Transition => State + (_size + 1) * T.Count;

    private double* Gain => Transition + (_size + 1) * T.Count;

    private double* Increment => Gain + (_size + 1) * T.Count;

    public static long Length(int size) => (Scalars + 4L * (size + 1)) * T.Count;

    /// <summary>The mask of the lanes that hold a filter.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Occupied() => T.LessThan(T.Zero, T.Load(Form));

    /// <summary>A bit for each lane whose member steps apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint ApartLanes() => T.Bits(T.LessThan(T.Load(Form), T.Zero));

    /// <summary>The mask of the lanes that can take a gap, since they fill it with their prediction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Filling() => T.LessThan(T.Zero, T.Load(FillsGaps) * T.Load(Observations));

    public double NoiseVarianceOf(int lane) => NoiseVariance[lane];

    /// <summary>The next values' means, and their variances in the data's units; NaN in an empty lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Predict(out T variance)
    {
        T occupied = Occupied(), unknown = T.Broadcast(double.NaN);
        variance = T.Select(occupied, T.Load(Variance) * T.Load(NoiseVariance), unknown);
        return T.Select(occupied, T.Load(State) + T.Load(Mean), unknown);
    }

    /// <summary>Takes a value in each lane, or for NaN its prediction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(T values)
    {
        nint length = _size * T.Count;
        T one = T.Broadcast(1), value = Occupied() & (values - T.Load(Mean)), seen = T.Equal(value, value);
        T variance = T.Select(Occupied(), T.Load(Variance), one), inverse = one / variance, prediction = T.Load(State);
        value = T.Select(seen, value, prediction);
        T error = value - prediction, scaled = error * inverse, steps = T.Load(Steps) + one;
        T.Store(T.MultiplyAdd(error, scaled, T.Load(SumOfSquares)), SumOfSquares);
        T.Store(T.Load(Observations) + (seen & one), Observations);
        T.Store(steps, Steps);
        MultiplyVariances(T.Select(seen, variance, one));

        ArmaChandrasekhar<T, T>.AdvanceState(State, Transition, value, Gain, scaled, length);
        T lowRank = T.Equal(T.Load(Form), T.Broadcast((int)Method.Chandrasekhar));
        if (T.Bits(lowRank) == 0)
            return;
        T next = ArmaChandrasekhar<T, T>.AdvanceGain(Gain, Increment, variance, length);
        T.Store(T.Select(lowRank, next, T.Load(Variance)), Variance);
        T converged = lowRank & ArmaChandrasekhar<T, T>.HasConverged(Vectors<T>.Squares(Increment, length), next);
        if (T.Bits(converged) == 0)
            return;
        T.Store(T.Select(converged, T.Broadcast((int)Method.Steady), T.Load(Form)), Form);
        Blend(converged, null, Increment, length);
    }

    /// <summary>Starts fetching the block. A step jumps about too much for the CPU to foresee it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Prefetch()
    {
        // One request for each cache line, and no more than the first-level cache can keep beside the block at work.
        for (long i = 0; Sse.IsSupported && i < Math.Min(Length((int)_size), 1536); i += 8)
            Sse.Prefetch0(_common + i);
    }

    /// <summary>Puts a plain filter in a lane; of any other, it notes that it steps apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Import(int lane, in ArmaState s, double noiseVariance)
    {
        Clear(lane);
        (Form[lane], NoiseVariance[lane]) = (s.IsPlain ? (int)s.Method : Apart, noiseVariance);
        if (!s.IsPlain)
            return;
        (Mean[lane], Variance[lane], FillsGaps[lane]) = (s.Mean, s.Variance, s.FillsGaps ? 1 : 0);
        (SumOfSquares[lane], SumOfLogs[lane], Product[lane]) = (s.Sums.Squares, s.Sums.Logs, s.Sums.Product);
        (Observations[lane], Steps[lane]) = (s.Sums.Observations, s.Steps);
        for (nint i = 0, at = lane; i < _size; i++, at += T.Count)
            (State[at], Transition[at], Gain[at], Increment[at]) =
                (s.State[i], s.Transition[i], s.Gain[i], s.Increment[i]);
    }

    /// <summary>Copies a lane's filter into a state that has its coefficients.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Export(int lane, ref ArmaState s)
    {
        (s.Mean, s.Variance, s.FillsGaps) = (Mean[lane], Variance[lane], FillsGaps[lane] != 0);
        (s.Sums.Squares, s.Sums.Logs, s.Sums.Product) = (SumOfSquares[lane], SumOfLogs[lane], Product[lane]);
        (s.Sums.Observations, s.Steps, s.ExactSteps) = ((long)Observations[lane], (long)Steps[lane], 0);
        (s.Pending, s.Diffuse.Count, s.LastCollected) = (0, 0, 0);
        s.Columns.Clear();
        s.Begin((Method)Form[lane]);
        for (nint i = 0, at = lane; i < _size; i++, at += T.Count)
            (s.State[i], s.Gain[i], s.Increment[i]) = (State[at], Gain[at], Increment[at]);
    }

    public void MarkApart(int lane)
    {
        double noiseVariance = NoiseVariance[lane];
        Clear(lane);
        (Form[lane], NoiseVariance[lane]) = (Apart, noiseVariance);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Clear(int lane)
    {
        for (long i = lane; i < Length((int)_size); i += T.Count)
            _common[i] = 0;
    }

    /// <summary>Copies the lanes of a mask from another block.</summary>
    public void CopyFrom(in ArmaBlock<T> other, T mask) =>
        Blend(mask, other._common, _common, (nint)Length((int)_size));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Blend(T mask, double* source, double* destination, nint length)
    {
        for (nint i = 0; i < length; i += T.Count)
            T.Store(
                T.Select(mask, source is null ? T.Zero : T.Load(source + i), T.Load(destination + i)), destination + i);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void MultiplyVariances(T factor)
    {
        T product = T.Load(Product) * factor, large = T.LessThan(T.Broadcast(1e100), product);
        T.Store(product, Product);
        for (uint lanes = T.Bits(large); lanes != 0; lanes &= lanes - 1)
            TakeLogarithm((int)uint.TrailingZeroCount(lanes));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void TakeLogarithm(int lane) =>
        (SumOfLogs[lane], Product[lane]) = (SumOfLogs[lane] + Math.Log(Product[lane]), 1);
}
