using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>One step of an ARIMA filter, by whichever method is at work.</summary>
internal static unsafe class ArmaStep<T> where T : unmanaged, ILanes<T>
{
    // The steps between two looks at what decays.
    private const int TestInterval = 8;

    /// <summary>The next value's mean and f; both are NaN while the differences leave it undetermined.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Predict(in ArmaState s, out double variance)
    {
        if (s.IsStarting && (s.Pending != 0 || s.Diffuse.Pivot() >= 0))
            return variance = double.NaN;
        variance = s.Variance + s.Columns.Variance;
        return s.State[0] + s.Mean;
    }

    /// <summary>Takes a value. Returns its error, or NaN if it only went to resolve the differences.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Observe(ref ArmaState s, double value)
    {
        value -= s.Mean;
        s.Steps++;
        if (s.IsStarting && TryResolve(ref s, value))
            return double.NaN;
        double error = value - s.State[0], variance = s.Variance + s.Columns.Variance, inverse = 1 / variance;
        s.Sums.Add(error * (error * inverse), variance);
        if (s.IsPlain)
        {
            AdvanceState(s.State, s.Transition, value, s.Gain, error * inverse, s.Size);
            AdvanceGain(ref s);
        }
        else
        {
            Take(ref s, value, error, inverse);
        }

        return error;
    }

    /// <summary>Takes values for as long as each needs only the full recursion, and counts them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static nint ObserveInFull(ref ArmaState s, double* values, nint count)
    {
        nint t = 0;
        for (; t < count && s.Method == Method.Full && Math.Abs(values[t]) < ArmaState.LargestValue; t++)
        {
            double value = values[t] - s.Mean, error = value - s.State[0], inverse = 1 / s.Variance;
            (s.Steps, s.GapLength) = (s.Steps + 1, 0);
            s.Sums.Add(error * (error * inverse), s.Variance);
            TakeInFull(ref s, value, error, inverse);
            ArmaHandOver<T>.Review(ref s);
        }

        return t;
    }

    /// <summary>Passes a gap, for which the filter <see cref="ArmaHandOver{T}.CanSkip"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Skip(ref ArmaState s)
    {
        if (!s.FillsGaps || s.IsFresh)
        {
            bool collects = s.Pending > 0;
            Pass(ref s);
            if (s.IsWhole && !collects)
                ArmaHandOver<T>.Review(ref s);
            return;
        }

        // Among the first values there is no prediction, and the one before stands in.
        s.Steps++;
        if (!s.IsStarting || !TryResolve(ref s, s.Pending > 0 ? s.LastCollected : s.State[0]))
            Take(ref s, s.State[0], 0, 1 / (s.Variance + s.Columns.Variance));
    }

    /// <summary>The exact step of a gap, which leaves a whole covariance in its precision, as a forecast may.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Pass(ref ArmaState s)
    {
        s.Steps++;
        if (s.IsFresh)
            return;
        s.ExactSteps++;
        if (s.Policy >= ArmaPolicy.Quick)
            LeaveQuick(ref s);
        if (s.Pending > 0)
        {
            Collect(ref s, s.LastCollected, isMissing: true);
            return;
        }

        if (s.AwaitsSwitch)
            AdvanceState(s.QuickState, s.Transition, s.State[0], s.Ma, 0, s.Size);
        Propagate(ref s, null, s.State[0]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AdvanceState(
        double* state, double* transition, double value, double* gain, double scaledError, nint size) =>
        ArmaChandrasekhar<Lanes64, T>.AdvanceState(
            state, transition, Lanes64.Broadcast(value), gain, Lanes64.Broadcast(scaledError), size);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool HasConverged(T incrementSquares, double variance) =>
        Lanes64.Bits(ArmaChandrasekhar<Lanes64, T>.HasConverged(incrementSquares, Lanes64.Broadcast(variance))) != 0;

    // The step of the recursion without gaps.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AdvanceGain(ref ArmaState s)
    {
        if (s.Method != Method.Chandrasekhar)
            return;
        s.Variance = Lanes64.First(
            ArmaChandrasekhar<Lanes64, T>.AdvanceGain(s.Gain, s.Increment, Lanes64.Broadcast(s.Variance), s.Size));
        if (s.Steps % TestInterval == 0 && HasConverged(Vectors<T>.Squares(s.Increment, s.Size), s.Variance))
            ArmaHandOver<T>.Freeze(ref s);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Take(ref ArmaState s, double value, double error, double inverse)
    {
        s.GapLength = 0;
        if (s.Method == Method.Full)
            TakeInFull(ref s, value, error, inverse);
        else if (s.Method == Method.Doubled)
            DoubledRecursion.Observe(ref s, value);
        else
            TakeInLowRank(ref s, value, error * inverse);
        if (s.Diffuse.Count > 0)
            s.Diffuse.Advance();
        if (s.AwaitsSwitch)
        {
            s.ExactSteps++;
            AdvanceState(s.QuickState, s.Transition, value, s.Ma, error * Math.Sqrt(inverse), s.Size);
            if (s.Diffuse.Count == 0 && s.Variance + s.Columns.Variance < s.SwitchVariance)
                ArmaHandOver<T>.SwitchToQuick(ref s);
        }

        if (s.IsWhole)
            ArmaHandOver<T>.Review(ref s);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void TakeInFull(ref ArmaState s, double value, double error, double inverse)
    {
        PackedRiccati<Lanes64, T>.BeginObserving(
            s.Excess, s.Ma, Lanes64.Broadcast(1), Lanes64.Broadcast(inverse), s.Gain, s.Work, s.Size);
        AdvanceState(s.State, s.Transition, value, s.Gain, error * inverse, s.Size);
        PackedRiccati<Lanes64, T>.EndObserving(s.Excess, s.Ma, s.Gain, s.Work, s.Size);
        s.Variance = 1 + *s.Excess;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void TakeInLowRank(ref ArmaState s, double value, double scaledError)
    {
        double* gain = s.Gain;
        if (s.Columns.Count > 0)
        {
            gain = s.Work + ArmaState.Room(s.Size);
            s.Columns.Observe<T>(s.Gain, s.Variance, gain, s.Work);
            if (s.Steps % (4 * TestInterval) == 0)
                s.Columns.DropDecayed<T>(1);
        }

        AdvanceState(s.State, s.Transition, value, gain, scaledError, s.Size);
        AdvanceGain(ref s);
    }

    // The step under a given gain, which a diffuse observation needs; or under none, at a gap.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Propagate(ref ArmaState s, double* given, double value)
    {
        if (!s.IsWhole && ArmaHandOver<T>.DeclinesGap(s))
            ArmaHandOver<T>.Expand(ref s);
        ArmaHandOver<T>.PrepareGap(ref s);
        double* gain = given is null ? s.Transition : given;
        if (s.Method == Method.Doubled)
            DoubledRecursion.Propagate(ref s, given, value);
        else
            AdvanceState(s.State, s.Transition, value, gain, s.State[0] - value, s.Size);
        if (s.Method == Method.Full)
        {
            PackedRiccati<Lanes64, T>.Propagate(s.Excess, s.Ma, Lanes64.Broadcast(1), gain, s.Work, s.Size);
            s.Variance = 1 + *s.Excess;
        }
        else if (!s.IsWhole)
        {
            s.Columns.Propagate<T>(s.Gain, s.Variance, gain);
            AdvanceGain(ref s);
        }

        s.Diffuse.Advance();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TryResolve(ref ArmaState s, double value)
    {
        if (s.Pending > 0)
        {
            Collect(ref s, value, isMissing: false);
            return true;
        }

        int pivot = s.Diffuse.Pivot();
        if (pivot < 0)
            return false;
        double* gain = s.Work + 2 * ArmaState.Room(s.Size);
        Vectors<T>.Clear(gain, s.Size);
        s.Diffuse.Resolve(pivot, gain);
        Polynomials.Apply<Lanes64>(s.Ar, s.ArOrder, gain, s.DifferenceOrder);
        new Span<double>(gain + 1, s.Size).CopyTo(new(gain, s.Size));
        Propagate(ref s, gain, value);
        Vectors<T>.Copy(s.State, s.QuickState, s.Size);
        if (s.IsWhole)
            ArmaHandOver<T>.Review(ref s);
        return true;
    }

    // Until the last of the first m places the state holds only z, what they add to the next m.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Collect(ref ArmaState s, double value, bool isMissing)
    {
        double* differences = s.Diffuse.Coefficients;
        AdvanceState(s.State, differences, s.LastCollected = value, differences, 0, s.DifferenceOrder);
        s.Diffuse.Collect(isMissing);
        if (--s.Pending == 0)
            EndCollecting(ref s);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void EndCollecting(ref ArmaState s)
    {
        if (s.Method == Method.Doubled)
            DoubledRecursion.EndCollecting(ref s);
        else
            Polynomials.Apply<Lanes64>(s.Ar, s.ArOrder, s.State, s.DifferenceOrder);
        Vectors<T>.Copy(s.State, s.QuickState, s.Size);
        (s.Pending, s.LastCollected) = (0, 0);
    }

    // A gap makes the filter exact again. An approximation is defined to start at its first gap, if that comes early.
    private static void LeaveQuick(ref ArmaState s)
    {
        if (s.Pending > 0)
        {
            s.Diffuse.Abandon(s.Pending);
            EndCollecting(ref s);
        }

        if (!s.AwaitsSwitch)
            Vectors<T>.Copy(s.State, s.QuickState, s.Size);
        s.AwaitsSwitch = true;
    }
}
