using System.Runtime.CompilerServices;

namespace Riccati.Tests;

/// <summary>A number in twice the precision, with three twins that show how much of it a double could know.</summary>
/// <remarks>
/// All four go through the same arithmetic. Only the twins get <see cref="Rounding"/> errors, each its own, wherever
/// any filter must commit one. So a reference is written once, and each of its results carries its own conditioning.
/// Branches follow the exact value.
/// </remarks>
internal readonly record struct Real(DoubleDouble Exact, DoubleDouble A, DoubleDouble B, DoubleDouble C)
{
    public double Value => Exact.High;

    /// <summary>The distance of the furthest twin; infinite if anything has overflowed.</summary>
    public double Spread
    {
        get
        {
            double spread = Math.Max((A - Exact).Abs().High, Math.Max((B - Exact).Abs().High, (C - Exact).Abs().High));
            return double.IsNaN(spread) ? double.PositiveInfinity : spread;
        }
    }

    /// <summary>The largest magnitude of the four. A twin that is all error must be rounded at its own size.</summary>
    public double Size => double.MaxNative(
        double.MaxNative(Math.Abs(Exact.High), Math.Abs(A.High)), double.MaxNative(Math.Abs(B.High), Math.Abs(C.High)));

    public double RelativeSpread => Spread / Math.Abs(Value);

    /// <summary>
    /// Whether this is zero in exact arithmetic. What cancellation leaves of the exact value is 1e-16 of what it
    /// leaves of the twins, so the test needs no knowledge of the terms' sizes.
    /// </summary>
    public bool IsZero => Math.Abs(Value) <= 1e-13 * Spread && double.IsFinite(Spread);

    /// <summary>Whether this, or a twin, is so near the largest double that a filter may overflow.</summary>
    public bool IsHuge => !(Math.Abs(Value) + Spread < 1e280);

    /// <summary>Whether this is a structural zero, which no rounding has touched.</summary>
    public bool IsBlank => Exact.High == 0 && A.High == 0 && B.High == 0 && C.High == 0;

    public static implicit operator Real(double value) => new(value, value, value, value);

    public static Real operator -(in Real a) => new(-a.Exact, -a.A, -a.B, -a.C);

    public static Real operator -(in Real a, in Real b) => a + -b;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Real operator +(in Real a, in Real b) => new(a.Exact + b.Exact, a.A + b.A, a.B + b.B, a.C + b.C);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Real operator *(in Real a, in Real b) => new(a.Exact * b.Exact, a.A * b.A, a.B * b.B, a.C * b.C);

    /// <summary>Division by zero gives zero.</summary>
    public static Real operator /(in Real a, in Real b) => a * b.Each(x => x.Inverse());

    /// <summary>A term of a model. Small whole numbers are its structure, as in a difference, and stay exact.</summary>
    public static Real Input(double value) =>
        double.IsInteger(value) && Math.Abs(value) < 1000 ? value : ((Real)value).Rounded(Math.Abs(value));

    /// <summary>The same, with the rounding error of terms of a given size in its twins.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Real Rounded(double size)
    {
        (double a, double b, double c) = Rounding.Errors(size);
        return new(Exact, A + a, B + b, C + c);
    }

    public Real Abs() => Each(x => x.Abs());

    public Real Sign() => Each(x => x.High < 0 ? -1 : 1);

    public Real Sqrt() => Each(x => x.Sqrt());

    public Real Log() => Each(x => Math.Log(x.High));

    public override string ToString() => $"{Value:R}";

    private Real Each(Func<DoubleDouble, DoubleDouble> f) => new(f(Exact), f(A), f(B), f(C));
}
