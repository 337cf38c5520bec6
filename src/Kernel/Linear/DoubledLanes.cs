using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>One number in doubled precision, as a vector: any kernel that runs across problems runs on it.</summary>
/// <remarks>It takes two doubles of memory, the high part first. Both parts of a mask have the same bits.</remarks>
internal readonly unsafe struct DoubledLanes(DoubleDouble value) : ILanes<DoubledLanes>
{
    private readonly DoubleDouble _value = value;

    public static int Count => 2;

    public static DoubledLanes Zero => default;

    public static DoubledLanes Indices => default;

    private double High => _value.High;

    private double Low => _value.Low;

    public static DoubledLanes operator +(DoubledLanes left, DoubledLanes right) => new(left._value + right._value);

    public static DoubledLanes operator -(DoubledLanes left, DoubledLanes right) => left + -right;

    public static DoubledLanes operator *(DoubledLanes left, DoubledLanes right) => new(left._value * right._value);

    public static DoubledLanes operator /(DoubledLanes left, DoubledLanes right)
    {
        DoubledLanes quotient = Broadcast(left.High / right.High);
        return quotient + Broadcast((left - quotient * right).High / right.High);
    }

    public static DoubledLanes operator -(DoubledLanes value) => new(new(-value.High, -value.Low));

    public static DoubledLanes operator &(DoubledLanes left, DoubledLanes right) => From(left.Raw() & right.Raw());

    public static DoubledLanes operator |(DoubledLanes left, DoubledLanes right) => From(left.Raw() | right.Raw());

    public static DoubledLanes operator ^(DoubledLanes left, DoubledLanes right) => From(left.Raw() ^ right.Raw());

    public static DoubledLanes Broadcast(double value) => new(value);

    public static DoubledLanes BroadcastLane(DoubledLanes value, int lane) => value;

    public static DoubledLanes Load(double* source) => *(DoubledLanes*)source;

    public static void Store(DoubledLanes value, double* destination) => *(DoubledLanes*)destination = value;

    public static double First(DoubledLanes value) => value.High;

    public static double Sum(DoubledLanes value) => value.High;

    public static DoubledLanes Shift(DoubledLanes low, DoubledLanes high) => high;

    // Most coefficients of a seasonal model are zero, and the test costs a twentieth of the arithmetic.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DoubledLanes MultiplyAdd(DoubledLanes left, DoubledLanes right, DoubledLanes addend) =>
        left.High * right.High == 0 ? addend : addend + left * right;

    public static DoubledLanes MultiplyAdd(DoubledLanes left, double* weight, DoubledLanes addend) =>
        MultiplyAdd(left, Broadcast(*weight), addend);

    public static DoubledLanes NegatedMultiplyAdd(DoubledLanes left, DoubledLanes right, DoubledLanes addend) =>
        MultiplyAdd(-left, right, addend);

    public static DoubledLanes Sqrt(DoubledLanes value)
    {
        DoubledLanes root = Broadcast(Math.Sqrt(value.High));
        return value.High == 0 ? root : root + Broadcast((value - root * root).High / (2 * root.High));
    }

    public static DoubledLanes Abs(DoubledLanes value) => value.High < 0 ? -value : value;

    /// <summary>A logarithm only ever joins a likelihood, so it has a double's digits.</summary>
    public static DoubledLanes Log(DoubledLanes value) => Broadcast(Math.Log(value.High));

    public static DoubledLanes Max(DoubledLanes left, DoubledLanes right) => Select(LessThan(left, right), right, left);

    public static DoubledLanes LessThan(DoubledLanes left, DoubledLanes right) =>
        Mask(left.High < right.High || (left.High == right.High && left.Low < right.Low));

    public static DoubledLanes Equal(DoubledLanes left, DoubledLanes right) =>
        Mask(left.High == right.High && left.Low == right.Low);

    public static DoubledLanes Select(DoubledLanes mask, DoubledLanes whereSet, DoubledLanes whereClear) =>
        Bits(mask) != 0 ? whereSet : whereClear;

    public static uint Bits(DoubledLanes mask) => double.IsNegative(mask.High) ? 3u : 0;

    private static DoubledLanes Mask(bool isSet) => From(isSet ? UInt128.MaxValue : 0);

    private static DoubledLanes From(UInt128 bits) => Unsafe.BitCast<UInt128, DoubledLanes>(bits);

    private UInt128 Raw() => Unsafe.BitCast<DoubledLanes, UInt128>(this);
}
