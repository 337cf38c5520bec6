using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>When an ARIMA filter declines a method or returns to one, and how its covariance moves.</summary>
/// <remarks>
/// <code>
/// Chandrasekhar --converged--> Steady &lt;--converged, or the quick switch-- Full &lt;--small again-- Doubled
///       \------------------------\--too many gaps, or a risk to digits-->/   \--a huge variance-->/
/// </code>
/// </remarks>
internal static unsafe class ArmaHandOver<T> where T : unmanaged, ILanes<T>
{
    // Shorter gaps keep their digits under one or two roots at 1, and are too common to take at ten times the cost.
    private const int LongGap = 64;

    /// <summary>Whether the next gap is one more than the columns should carry.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool DeclinesGap(in ArmaState s) => s.Columns.Count == CompanionColumns.Most(s.Size)
        || (s.Columns.Count >= CompanionColumns.Few && Dwarfs(s, s.Variance + s.Columns.Variance, Tolerances.Large));

    /// <summary>Whether the memory that is attached serves for one more gap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool CanSkip(in ArmaState s) => s.Excess is not null || s.FillsGaps || s.IsFresh
        || (s.Pending == 0 && s.Columns.Count < s.Columns.Capacity && !DeclinesGap(s));

    /// <summary>Gives the start its whole covariance. False if the model is not stationary.</summary>
    public static bool TryStartFull(ref ArmaState s)
    {
        bool doubled = s.StartsDoubled;
        s.StartsFull = s.StartsDoubled = false;
        if (doubled)
        {
            s.Begin(Method.Doubled);
            return DoubledRecursion.TryStart(ref s);
        }

        Expand(ref s);
        return true;
    }

    /// <summary>Moves from the low-rank form and its columns to the packed covariance.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Expand(ref ArmaState s)
    {
        PackedRiccati<Lanes64, T>.Recover(s.Staging, s.Ma, s.Gain, s.Increment, Lanes64.Broadcast(s.Variance), s.Size);
        s.Columns.AddTo<T>(s.Staging, s.Work);
        s.Variance += s.Columns.Variance;
        s.Columns.Clear();
        Vectors<T>.Copy(s.Staging, s.Excess, (nint)PackedRiccati.Length(s.Size, 1, T.Count));
        s.Schedule.Enter(s.Schedule.Successor(Method.Chandrasekhar), s.Steps);
    }

    /// <summary>
    /// Stops the gain. The limit of an invertible model is θ itself, which is exact and may be sparse.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Freeze(ref ArmaState s)
    {
        const double Rounding = 1e-11;
        T distance = T.Broadcast(Math.Abs(s.Variance - 1));
        for (nint i = 0; i < s.Size; i += T.Count)
            distance = T.Max(distance, T.Abs(T.Load(s.Gain + i) - T.Load(s.Ma + i)));
        s.Schedule.Enter(Method.Steady, s.Steps);
        Vectors<T>.Clear(s.Increment, s.Size);
        if (Vectors<T>.All(T.LessThan(distance, T.Broadcast(Rounding))))
            Settle(ref s);
    }

    /// <summary>Hands over to the quick recursions, which take the innovations for the noise itself.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void SwitchToQuick(ref ArmaState s)
    {
        Vectors<T>.Copy(s.QuickState, s.State, s.Size);
        s.Columns.Clear();
        s.AwaitsSwitch = false;
        Settle(ref s);
    }

    /// <summary>Before a gap, doubles the precision if the model's <see cref="GapSensitivity"/> says so.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void PrepareGap(ref ArmaState s)
    {
        s.GapLength += s.GapLength < LongGap ? 1 : 0;
        if (s.Method == Method.Full && HidesErrors(ref s))
            Widen(ref s);
    }

    /// <summary>After a step with the whole covariance, moves to the method that its size calls for.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Review(ref ArmaState s)
    {
        if (s.Method == Method.Doubled || !(s.Variance is > 1 and < Tolerances.Large))
            ReviewClosely(ref s);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ReviewClosely(ref ArmaState s)
    {
        // f is at least 1. Rounding that has eaten half of it has left the likelihood nothing to be trusted for.
        if (!(s.Variance > 0.5))
            s.Sums.Squares = double.PositiveInfinity;
        if (!(s.Variance > 0.5) || Dwarfs(s, s.Variance, Tolerances.Forgotten))
        {
            Restart(ref s);
        }
        else if (s.Method == Method.Doubled)
        {
            double largest = DoubledRecursion.LargestVariance(s);
            if (Dwarfs(s, largest, Tolerances.Large / 4) || (largest > Tolerances.Cancellation && HidesErrors(ref s)))
                return;
            DoubledRecursion.Convert<T>(ref s, widens: false);
            s.Schedule.Enter(Method.Full, s.Steps);
        }
        else if (Dwarfs(s, s.Variance, Tolerances.Large))
        {
            Widen(ref s);
        }
        else if (s.Variance == 1 && s.Steps % 4 == 0)
        {
            double trace = Lanes64.First(PackedRiccati<Lanes64, T>.Trace(s.Excess, s.Size));
            if (s.Policy != ArmaPolicy.AlwaysFull && trace < PackedRiccati.Negligible)
                Settle(ref s);
            else if (trace is > 0 and < 1e-100) // Subnormal numbers are slow on some CPUs.
                Vectors<T>.Clear(s.Excess, (nint)PackedRiccati.Length(s.Size, 1, T.Count));
        }
    }

    private static void Widen(ref ArmaState s)
    {
        DoubledRecursion.Convert<T>(ref s, widens: true);
        s.Schedule.Enter(s.Schedule.Successor(Method.Full), s.Steps);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool HidesErrors(ref ArmaState s)
    {
        if (s.Sensitivity == GapSensitivity.Unknown)
            s.Sensitivity = GapSensitivities.Find<T>(s);
        return s.Sensitivity >= (s.GapLength >= LongGap ? GapSensitivity.LongGaps : GapSensitivity.AllGaps);
    }

    // Whether a variance is this many times that of the noise's whole effect.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool Dwarfs(in ArmaState s, double variance, double ratio) =>
        variance > ratio && variance > ratio * (1 + T.Sum(Vectors<T>.Squares(s.Ma, s.MaOrder)));

    // Sets P0 = g g'.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Settle(ref ArmaState s)
    {
        Vectors<T>.Copy(s.Ma, s.Gain, s.Size);
        Vectors<T>.Clear(s.Increment, s.Size);
        s.Variance = 1;
        s.Schedule.Enter(Method.Steady, s.Steps);
    }

    // What came before says nothing any more, so the filter goes on as a fresh one would, but for its sums.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Restart(ref ArmaState s)
    {
        s.ClearFrom<T>(s.State);
        (s.Pending, s.Diffuse.Count) = (s.DifferenceOrder, 0);
        s.Begin(Method.Doubled);
        DoubledRecursion.TryStart(ref s);
    }
}
