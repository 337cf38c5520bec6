namespace Riccati.Tests;

/// <summary>The one rule by which every number is judged, entry by entry.</summary>
/// <remarks>
/// <para>
/// A result may be off by <see cref="Base"/> of its scale, which is the standard deviation for a mean and the product
/// of two for a covariance, and by a fixed multiple of what a few rounding errors did to its twins. The second part
/// matters only once the problem itself has cost about six digits.
/// </para>
/// <para>
/// A state that is known exactly has no scale. So a state, but never an output, may also be off by a few hundred
/// rounding errors of the largest that it has itself been. The mean of such a state, and a variance that an output
/// without noise has cancelled outright, may lose six digits of their own peak. No other state's size ever enters.
/// </para>
/// </remarks>
internal static class Tolerance
{
    public const double Base = 1e-7;

    /// <summary>A standard deviation whose square is about to underflow.</summary>
    public const double Least = 1e-135;

    /// <summary>Three twins all fall a thousand times short of a typical error about once in a billion.</summary>
    private const double Spreads = 1000;

    /// <summary>The share of a state's peak that counts as its zero.</summary>
    private const double Residue = 1e-13;

    /// <summary>The error of a method that has lost the six digits that the manual lets it lose.</summary>
    private const double SixDigits = 1e-10;

    public static double Of(Real expected, double scale) =>
        Base * scale + Spreads * Math.Max(expected.Spread, 1e-16 * Math.Abs(expected.Value)) + Least * Least;

    /// <summary>The scale of a mean.</summary>
    public static double Scale(Variable x) =>
        Deviation(x) + (Math.Sqrt(x.Variance.Value) <= Residue * x.Peak.Size ? SixDigits / Base * x.Peak.Size : 0);

    /// <summary>The scale of a covariance.</summary>
    public static double Scale(Variable x, Variable y) =>
        Deviation(x) * Deviation(y) + (SixDigits * x.Peak.Cancelled * y.Peak.Cancelled + Blur(x) * Blur(y)) / Base;

    private static double Deviation(Variable x) => Math.Sqrt(x.Variance.Value) + Least + Residue / Base * x.Peak.Size;

    /// <summary>The multiple is for a standard deviation, so a variance that is all error gets its square.</summary>
    private static double Blur(Variable x) =>
        Spreads * (Math.Sqrt(x.Variance.Value + x.Variance.Spread) - Math.Sqrt(x.Variance.Value));
}
