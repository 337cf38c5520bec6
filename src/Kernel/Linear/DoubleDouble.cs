using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A number held as the sum of two doubles, after Dekker (1971).</summary>
internal readonly record struct DoubleDouble(double High, double Low)
{
    public static implicit operator DoubleDouble(double value) => new(value, 0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DoubleDouble operator +(DoubleDouble left, DoubleDouble right)
    {
        double sum = left.High + right.High, part = sum - left.High;
        return Normalized(sum, left.High - (sum - part) + (right.High - part) + left.Low + right.Low);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DoubleDouble operator *(DoubleDouble left, DoubleDouble right)
    {
        double product = left.High * right.High, error = Math.FusedMultiplyAdd(left.High, right.High, -product);
        return Normalized(product, error + left.Low * right.High + left.High * right.Low);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static DoubleDouble Normalized(double high, double low) => new(high + low, low - (high + low - high));
}
