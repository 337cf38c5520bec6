using System.Numerics;
using System.Runtime.InteropServices;

namespace Riccati.Forecasting;

/// <summary>Row-major algebra on the caller's memory, for the searches and their starts.</summary>
/// <remarks>Math.NET's products and factorizations allocate their results, and start threads.</remarks>
internal static class SmallMatrix
{
    /// <summary>The dot product over the length of <paramref name="left"/>.</summary>
    public static double Dot(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        right = right[..left.Length];
        int whole = left.Length < 32 ? 0 : left.Length & -Vector<double>.Count;
        double sum = whole == 0 ? 0 : DotOfVectors(left[..whole], right);
        for (int i = whole; i < left.Length; i++)
            sum += left[i] * right[i];
        return sum;
    }

    public static double Norm(ReadOnlySpan<double> vector) => Math.Sqrt(Dot(vector, vector));

    /// <summary>Adds a multiple of <paramref name="source"/> to the whole of <paramref name="target"/>.</summary>
    public static void AddScaled(Span<double> target, double factor, ReadOnlySpan<double> source)
    {
        source = source[..target.Length];
        int whole = target.Length < 32 ? 0 : target.Length & -Vector<double>.Count;
        if (whole > 0)
            AddScaledVectors(target[..whole], factor, source);
        for (int i = whole; i < target.Length; i++)
            target[i] += factor * source[i];
    }

    public static void Divide(Span<double> values, double divisor)
    {
        foreach (ref Vector<double> vector in MemoryMarshal.Cast<double, Vector<double>>(values))
            vector /= new Vector<double>(divisor);
        foreach (ref double value in values[(values.Length & -Vector<double>.Count)..])
            value /= divisor;
    }

    /// <summary>The largest magnitude among the values that are not NaN, or zero.</summary>
    public static double Largest(ReadOnlySpan<double> values)
    {
        Vector<double> lanes = Vector<double>.Zero;
        foreach (Vector<double> vector in MemoryMarshal.Cast<double, Vector<double>>(values))
            lanes = Vector.MaxNumber(lanes, Vector.Abs(vector));
        double largest = 0;
        for (int i = 0; i < Vector<double>.Count; i++)
            largest = double.MaxNumber(largest, lanes[i]);
        foreach (double value in values[(values.Length & -Vector<double>.Count)..])
            largest = double.MaxNumber(largest, Math.Abs(value));
        return largest;
    }

    public static bool IsFinite(ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            if (!double.IsFinite(value))
                return false;
        }

        return true;
    }

    /// <summary>
    /// Factors matrix + shift I as L L' from its lower triangle, which L may overwrite. Fails at a pivot that is not
    /// above <paramref name="least"/>.
    /// </summary>
    public static bool TryFactor(ReadOnlySpan<double> matrix, int size, double shift, double least, Span<double> factor)
    {
        for (int i = 0; i < size; i++)
        {
            Span<double> row = factor.Slice(i * size, i + 1);
            for (int j = 0; j < i; j++)
                row[j] = (matrix[i * size + j] - Dot(row[..j], factor[(j * size)..])) / factor[j * size + j];
            double pivot = matrix[i * size + i] + shift - Dot(row[..i], row);
            if (!(pivot > least))
                return false;
            row[i] = Math.Sqrt(pivot);
        }

        return true;
    }

    /// <summary>Replaces x by L^-1 x.</summary>
    public static void SolveLower(ReadOnlySpan<double> factor, Span<double> x)
    {
        for (int i = 0; i < x.Length; i++)
            x[i] = (x[i] - Dot(x[..i], factor[(i * x.Length)..])) / factor[i * x.Length + i];
    }

    /// <summary>Replaces x by (L L')^-1 x.</summary>
    public static void Solve(ReadOnlySpan<double> factor, Span<double> x)
    {
        SolveLower(factor, x);
        SolveUpper(factor, x);
    }

    /// <summary>Replaces x by L'^-1 x.</summary>
    public static void SolveUpper(ReadOnlySpan<double> factor, Span<double> x)
    {
        for (int i = x.Length - 1; i >= 0; i--)
        {
            x[i] /= factor[i * x.Length + i];
            AddScaled(x[..i], -x[i], factor[(i * x.Length)..]);
        }
    }

    private static void AddScaledVectors(Span<double> target, double factor, ReadOnlySpan<double> source)
    {
        for (int i = 0; i < target.Length; i += Vector<double>.Count)
            (new Vector<double>(target[i..]) + factor * new Vector<double>(source[i..])).CopyTo(target[i..]);
    }

    private static double DotOfVectors(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        Vector<double> sums = default;
        for (int i = 0; i < left.Length; i += Vector<double>.Count)
            sums += new Vector<double>(left[i..]) * new Vector<double>(right[i..]);
        return Vector.Sum(sums);
    }
}
