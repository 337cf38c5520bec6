using System.Runtime.CompilerServices;
using Packed = Riccati.Kernel.PackedRiccati<Riccati.Kernel.DoubledLanes, Riccati.Kernel.DoubledLanes>;
using Wide = Riccati.Kernel.DoubledLanes;

namespace Riccati.Kernel;

/// <summary>The start and the packed recursion in doubled precision, for variances that dwarf the noise.</summary>
/// <remarks>
/// Those come from roots near the unit circle, and from long gaps after several differences. The values that follow
/// cancel them, and with them as many digits. The filter's covariance memory holds the triangle and then the low parts
/// of the state; this struct is only scratch.
/// </remarks>
internal readonly unsafe struct DoubledRecursion
{
    private readonly double* _ar, _ma, _factors, _differences, _transition, _state, _gain, _increment, _work, _end;
    private readonly AutocovarianceStart _start;
    private readonly Taps _arTaps, _maTaps;

    public DoubledRecursion(ref Arena arena, in ArmaState s)
    {
        int room = ArmaState.Room(s.Size, Wide.Count);
        _ar = arena.Take(room);
        _ma = arena.Take(room);
        _factors = arena.Take(s.Shape.RoundedFactors * Wide.Count);
        _differences = arena.Take(room);
        _transition = arena.Take(room);
        _state = arena.Take(room);
        _gain = arena.Take(room);
        _increment = arena.Take(room);
        _work = arena.Take(2 * room);
        _end = arena.Take(0);
        _arTaps = new(ref arena, s.ArOrder, Wide.Count);
        _maTaps = new(ref arena, s.MaOrder, Wide.Count);
        _start = new(ref arena, s.ArOrder, s.MaOrder, Wide.Count);
    }

    /// <summary>The doubles of the triangle and of the state's low parts.</summary>
    public static long Length(int size) => TriangleLength(size) + size;

    /// <summary>The start's scratch, which is free between steps.</summary>
    public static AutocovarianceStart StartOf(in ArmaState s)
    {
        var arena = new Arena(s.DoubledWork);
        return new DoubledRecursion(ref arena, s)._start;
    }

    public static Span<double> LowParts(in ArmaState s) => new(s.Excess + TriangleLength(s.Size), s.Size);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double LargestVariance(in ArmaState s)
    {
        double largest = 0;
        double* column = s.Excess;
        for (int j = 0; j < s.Size; column += Packed.ColumnLength(j++, s.Size))
            largest = Math.Max(largest, *column);
        return largest;
    }

    /// <summary>Finds the stationary covariance. False if, in this precision, the model has none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool TryStart(ref ArmaState s)
    {
        DoubledRecursion w = Open(s);
        Taps ar = w._arTaps, ma = w._maTaps;
        ar.Collect<Wide>(w._ar, s.ArOrder, -1);
        ma.Collect<Wide>(w._ma, s.MaOrder, 1);
        if (Wide.Bits(w._start.Solve<Wide, Wide>(w._ar, w._ma, ar, ma, w._increment)) == 0)
            return false;
        Wide variance = ArmaChandrasekhar<Wide, Wide>.Start(w._ar, w._gain, w._increment, s.Size * Wide.Count);
        Packed.Recover(s.Excess, w._ma, w._gain, w._increment, variance, s.Size);
        LowParts(s).Clear();
        s.Variance = Wide.First(variance);
        return true;
    }

    /// <summary>Changes the packed covariance to doubled precision, or back.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Convert<T>(ref ArmaState s, bool widens) where T : unmanaged, ILanes<T>
    {
        int length = (int)PackedRiccati.Length(s.Size, 1, T.Count);
        Span<double> packed = new(s.Excess, length), staged = new(s.Staging, length);
        if (widens)
        {
            packed.CopyTo(staged);
            new Span<double>(s.Excess, (int)Length(s.Size)).Clear();
        }
        else
        {
            staged.Clear();
        }

        double* plain = s.Staging, wide = s.Excess;
        for (int j = 0; j < s.Size; j++)
        {
            for (int i = 0; i < s.Size - j; i++)
                plain[i] = wide[2 * i] = widens ? plain[i] : wide[2 * i];
            plain += PackedRiccati<Lanes64, T>.ColumnLength(j, s.Size);
            wide += Packed.ColumnLength(j, s.Size);
        }

        if (!widens)
            staged.CopyTo(packed);
    }

    /// <summary>Turns z into the state φ(B) z, whose rounding error the AR roots would go on to magnify.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void EndCollecting(ref ArmaState s)
    {
        DoubledRecursion w = Open(s);
        Polynomials.Apply<Wide>(w._ar, s.ArOrder, w._state, s.DifferenceOrder);
        w.KeepState(ref s);
    }

    /// <summary>The whole step after a value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Observe(ref ArmaState s, double value)
    {
        DoubledRecursion w = Open(s);
        Wide one = Wide.Broadcast(1), inverse = one / (one + Wide.Load(s.Excess)), seen = Wide.Broadcast(value);
        Packed.BeginObserving(s.Excess, w._ma, one, inverse, w._gain, w._work, s.Size);
        Packed.EndObserving(s.Excess, w._ma, w._gain, w._work, s.Size);
        w.Close(ref s, seen, (seen - Wide.Load(w._state)) * inverse);
    }

    /// <summary>The whole step of a value under a given gain; or, if that is null, of a gap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Propagate(ref ArmaState s, double* gain, double value)
    {
        DoubledRecursion w = Open(s);
        Wide prediction = Wide.Load(w._state), seen = gain is null ? prediction : Wide.Broadcast(value);
        if (gain is not null)
            Widen(gain, w._gain, s.Size);
        Packed.Propagate(s.Excess, w._ma, Wide.Broadcast(1), gain is null ? w._transition : w._gain, w._work, s.Size);
        w.Close(ref s, seen, prediction - seen);
    }

    private static long TriangleLength(int size) => PackedRiccati.Length(size, Wide.Count, Wide.Count);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static DoubledRecursion Open(in ArmaState s)
    {
        var arena = new Arena(s.DoubledWork);
        var w = new DoubledRecursion(ref arena, s);
        Vectors<Wide>.Clear(w._ar, (nint)(w._end - w._ar));

        // Rounded to doubles, these products would move a triple unit root by 1e-5.
        if (s.Shape.RoundedFactors > 0)
        {
            Widen(s.Factors, w._factors, s.Shape.RoundedFactors);
            s.Shape.Expand<Wide>(w._factors, w._ar, w._ma);
        }
        else
        {
            Widen(s.Ar, w._ar, s.ArOrder);
            Widen(s.Ma, w._ma, s.MaOrder);
        }

        Widen(s.Diffuse.Coefficients, w._differences, s.DifferenceOrder);
        Polynomials.Multiply<Wide>(w._ar, s.ArOrder, w._differences, s.DifferenceOrder, 1, -1, w._transition);
        Span<double> low = LowParts(s);
        for (int i = 0; i < s.Size; i++)
            (w._state[2 * i], w._state[2 * i + 1]) = (s.State[i], low[i]);
        return w;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Widen(double* source, double* wide, int count)
    {
        for (int i = 0; i < count; i++)
            wide[2 * i] = source[i];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Close(ref ArmaState s, Wide value, Wide scaledError)
    {
        ArmaChandrasekhar<Wide, Wide>.AdvanceState(_state, _transition, value, _gain, scaledError, s.Size * Wide.Count);
        KeepState(ref s);
        s.Variance = 1 + *s.Excess;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void KeepState(ref ArmaState s)
    {
        Span<double> low = LowParts(s);
        for (int i = 0; i < s.Size; i++)
            (s.State[i], low[i]) = (_state[2 * i], _state[2 * i + 1]);
    }
}
