using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static System.FormattableString;

namespace Riccati;

/// <summary>Argument checks that name the argument and what was expected. Throwing is kept out of line.</summary>
internal static class Check
{
    // Asking the collector allocates, so it is asked once.
    private static readonly double _available = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Length(
        ReadOnlySpan<double> values, int expected, [CallerArgumentExpression(nameof(values))] string name = "") =>
        Length(values.Length, expected, name);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Length(int length, long expected, string name)
    {
        if (length != expected)
            ThrowLength(length, expected, name);
    }

    /// <summary>For an output that the caller may decline by passing an empty span.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void LengthOrEmpty(int length, long expected, string name)
    {
        if (length != 0)
            Length(length, expected, name);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Shape(
        MatrixView matrix, int rows, int columns, [CallerArgumentExpression(nameof(matrix))] string name = "")
    {
        if (matrix.Rows != rows || matrix.Columns != columns)
            ThrowShape(matrix.Rows, matrix.Columns, rows, columns, name);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Range(
        long value, long least, long most, [CallerArgumentExpression(nameof(value))] string name = "")
    {
        if (value < least || value > most)
            ThrowRange(value, least, most, name);
    }

    public static void Positive(double value, [CallerArgumentExpression(nameof(value))] string name = "")
    {
        if (!(value > 0 && double.IsFinite(value)))
            throw new ArgumentOutOfRangeException(
                name, Invariant($"{name} is {value}; expected a positive, finite number."));
    }

    /// <summary>For a model's terms, where neither NaN nor infinity means anything.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Finite(ReadOnlySpan<double> values, [CallerArgumentExpression(nameof(values))] string name = "")
    {
        for (int i = 0; i < values.Length; i++)
        {
            if (!double.IsFinite(values[i]))
                ThrowValue(values[i], i, "a finite number", name);
        }
    }

    public static void Finite(MatrixView matrix, [CallerArgumentExpression(nameof(matrix))] string name = "")
    {
        for (int i = 0; i < matrix.Rows; i++)
        {
            ReadOnlySpan<double> row = matrix.Row(i);
            for (int j = 0; j < row.Length; j++)
            {
                if (!double.IsFinite(row[j]))
                    throw new ArgumentException(
                        Invariant($"{name}[{i}, {j}] is {row[j]}; expected a finite number."), name);
            }
        }
    }

    /// <summary>For data, where NaN means missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void NotInfinite(
        ReadOnlySpan<double> values, [CallerArgumentExpression(nameof(values))] string name = "")
    {
        for (int i = 0; i < values.Length; i++)
        {
            if (double.IsInfinity(values[i]))
                ThrowValue(values[i], i, "a finite number, or NaN for a missing value", name);
        }
    }

    public static void NotInfinite(MatrixView data, [CallerArgumentExpression(nameof(data))] string name = "")
    {
        for (int i = HasInfinity(data.Values) ? 0 : data.Rows; i < data.Rows; i++)
        {
            if (HasInfinity(data.Row(i)))
                NotInfinite(data.Row(i), Invariant($"{name}[{i}]"));
        }
    }

    public static bool HasInfinity(ReadOnlySpan<double> values) => MemoryMarshal.Cast<double, long>(values).ContainsAny(
        BitConverter.DoubleToInt64Bits(double.PositiveInfinity),
        BitConverter.DoubleToInt64Bits(double.NegativeInfinity));

    /// <summary>Refuses an output that shares memory with an input or with another output, of any types.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Apart<TOutput, TOther>(
        ReadOnlySpan<TOutput> output, ReadOnlySpan<TOther> other,
        [CallerArgumentExpression(nameof(output))] string name = "",
        [CallerArgumentExpression(nameof(other))] string otherName = "")
        where TOutput : struct
        where TOther : struct
    {
        nint distance = Unsafe.ByteOffset(
            ref Unsafe.As<TOutput, byte>(ref MemoryMarshal.GetReference(output)),
            ref Unsafe.As<TOther, byte>(ref MemoryMarshal.GetReference(other)));
        if (!output.IsEmpty && !other.IsEmpty && distance < (long)output.Length * Unsafe.SizeOf<TOutput>()
            && -distance < (long)other.Length * Unsafe.SizeOf<TOther>())
            ThrowOverlap(name, otherName);
    }

    /// <summary>Refuses, before anything is allocated, doubles that cannot fit in memory or in one array.</summary>
    public static void Memory(double doubles, string purpose, bool isOneArray = true)
    {
        double available = Math.Min(_available, isOneArray ? 8.0 * (Array.MaxLength - 64) : double.MaxValue);
        if (8 * doubles > available)
        {
            throw new RiccatiException(
                RiccatiStatus.TooLarge,
                Invariant($"{purpose} needs {8e-6 * doubles:N0} MB, and at most {1e-6 * available:N0} MB can be had."));
        }
    }

    /// <summary>The same for many arrays, with a purpose that is worded only if it is refused.</summary>
    public static void Memory(double doubles, int rows, int states, Func<int, int, string> purpose)
    {
        if (8 * doubles > _available)
            Memory(doubles, purpose(rows, states), isOneArray: false);
    }

    /// <summary>Allocates, and reports a heap that is full as it does a block that could never fit.</summary>
    public static T Allocate<T>(long doubles, string purpose, Func<int, T> allocate)
    {
        Memory(doubles, purpose);
        try
        {
            return allocate((int)doubles);
        }
        catch (OutOfMemoryException)
        {
            throw new RiccatiException(
                RiccatiStatus.TooLarge, Invariant($"{purpose} needs {8e-6 * doubles:N0} MB more than is free."));
        }
    }

    [DoesNotReturn]
    private static void ThrowOverlap(string name, string other) =>
        throw new ArgumentException($"{name} shares memory with {other}; expected separate spans.", name);

    [DoesNotReturn]
    private static void ThrowLength(int length, long expected, string name) =>
        throw new ArgumentException($"{name} has {length} values; expected {expected}.", name);

    [DoesNotReturn]
    private static void ThrowShape(int rows, int columns, int expectedRows, int expectedColumns, string name) =>
        throw new ArgumentException(
            $"{name} is {rows} by {columns}; expected {expectedRows} by {expectedColumns}.", name);

    [DoesNotReturn]
    private static void ThrowRange(long value, long least, long most, string name) =>
        throw new ArgumentOutOfRangeException(name, Invariant($"{name} is {value}; expected {least} to {most}."));

    [DoesNotReturn]
    private static void ThrowValue(double value, int index, string expected, string name) =>
        throw new ArgumentException(Invariant($"{name}[{index}] is {value}; expected {expected}."), name);
}
