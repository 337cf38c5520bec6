using System.Runtime.CompilerServices;

namespace Riccati.Tests;

/// <summary>A number of about 32 digits: the unevaluated sum of two doubles (Dekker, 1971).</summary>
internal readonly record struct DoubleDouble(double High, double Low)
{
    public static implicit operator DoubleDouble(double value) => new(value, 0);

    public static DoubleDouble operator -(DoubleDouble a) => new(-a.High, -a.Low);

    public static DoubleDouble operator -(DoubleDouble a, DoubleDouble b) => a + -b;

    /// <summary>The error is relative to the terms and not to the sum, which is all that stability needs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DoubleDouble operator +(DoubleDouble a, DoubleDouble b)
    {
        double sum = a.High + b.High, part = sum - a.High;
        return Normalized(sum, a.High - (sum - part) + (b.High - part) + (a.Low + b.Low));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DoubleDouble operator *(DoubleDouble a, DoubleDouble b)
    {
        double product = a.High * b.High;
        return Normalized(product, Math.FusedMultiplyAdd(a.High, b.High, -product) + (a.High * b.Low + a.Low * b.High));
    }

    public DoubleDouble Abs() => High < 0 ? -this : this;

    /// <summary>The pseudo-inverse: zero for zero, and for a number whose low part has underflowed.</summary>
    public DoubleDouble Inverse()
    {
        if (Math.Abs(High) < 1e-290)
            return 0;
        DoubleDouble guess = 1 / High;
        return guess + guess * (1 - this * guess);
    }

    public DoubleDouble Sqrt()
    {
        DoubleDouble guess = Math.Sqrt(High);
        return High == 0 ? 0 : guess + (this - guess * guess) * (0.5 / guess.High);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static DoubleDouble Normalized(double large, double small)
    {
        double sum = large + small;
        return new(sum, small - (sum - large));
    }
}
