using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>A read-only, row-major view of the caller's memory. A <c>double[,]</c> converts to one.</summary>
public readonly ref struct MatrixView
{
    /// <summary>Views rows that follow one another without padding.</summary>
    /// <param name="values">Exactly rows times columns entries, row by row.</param>
    /// <param name="rows">The number of rows.</param>
    /// <param name="columns">The number of columns.</param>
    public MatrixView(ReadOnlySpan<double> values, int rows, int columns)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(rows);
        ArgumentOutOfRangeException.ThrowIfNegative(columns);
        Check.Length(values.Length, (long)rows * columns, nameof(values));
        Values = values;
        (Rows, Columns, Stride) = (rows, columns, columns);
    }

    /// <summary>Views rows that start <paramref name="stride"/> entries apart.</summary>
    /// <param name="values">The entries, row by row; whatever lies between or after the rows is ignored.</param>
    /// <param name="rows">The number of rows.</param>
    /// <param name="columns">The number of columns.</param>
    /// <param name="stride">The distance between the starts of two rows, at least <paramref name="columns"/>.</param>
    public MatrixView(ReadOnlySpan<double> values, int rows, int columns, int stride)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(rows);
        ArgumentOutOfRangeException.ThrowIfNegative(columns);
        ArgumentOutOfRangeException.ThrowIfLessThan(stride, columns);
        long needed = rows == 0 ? 0 : (long)(rows - 1) * stride + columns;
        if (values.Length < needed)
            Check.Length(values.Length, needed, nameof(values));
        Values = values;
        (Rows, Columns, Stride) = (rows, columns, stride);
    }

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    /// <summary>The number of columns.</summary>
    public int Columns { get; }

    /// <summary>Whether there are no entries, as in a default view. An optional matrix is left out this way.</summary>
    public bool IsEmpty => Rows == 0 || Columns == 0;

    internal int Stride { get; }

    internal ReadOnlySpan<double> Values { get; }

    /// <summary>The entry at a row and a column, both from 0.</summary>
    /// <param name="row">The row.</param>
    /// <param name="column">The column.</param>
    public double this[int row, int column] => Row(row)[column];

    /// <summary>Views a two-dimensional array; null gives an empty view.</summary>
    /// <param name="matrix">The array.</param>
    public static implicit operator MatrixView(double[,]? matrix) => matrix is null
        ? default
        : new(
            MemoryMarshal.CreateReadOnlySpan(
                ref Unsafe.As<byte, double>(ref MemoryMarshal.GetArrayDataReference(matrix)), matrix.Length),
            matrix.GetLength(0),
            matrix.GetLength(1));

    /// <summary>Views a series as a matrix of one column.</summary>
    /// <param name="values">The column's entries.</param>
    public static MatrixView FromColumn(ReadOnlySpan<double> values) => new(values, values.Length, 1);

    /// <summary>Views values as a matrix of one row.</summary>
    /// <param name="values">The row's entries.</param>
    public static MatrixView FromRow(ReadOnlySpan<double> values) => new(values, 1, values.Length);

    /// <summary>The entries of one row.</summary>
    /// <param name="row">The row, from 0.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> Row(int row)
    {
        Check.Range(row, 0, Rows - 1);
        return Values.Slice(row * Stride, Columns);
    }

    /// <summary>The view as a kernel takes it, given where its values are pinned.</summary>
    internal unsafe TermSource At(double* pinned) => new(pinned, IsEmpty ? 0 : Rows, Columns, Stride);

    /// <summary>Copies the entries to a new array.</summary>
    public double[,] ToArray()
    {
        var matrix = new double[Rows, Columns];
        for (int i = 0; i < Rows && Columns > 0; i++)
            Row(i).CopyTo(MemoryMarshal.CreateSpan(ref matrix[i, 0], Columns));
        return matrix;
    }
}
