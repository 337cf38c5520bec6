using System.Runtime.CompilerServices;

namespace Riccati.Tests;

/// <summary>A dense matrix of about 32 digits, with the plainest arithmetic.</summary>
internal sealed class PreciseMatrix(int rows, int columns)
{
    private readonly DoubleDouble[] _entries = new DoubleDouble[rows * columns];

    public PreciseMatrix(int rows, int columns, Func<int, int, DoubleDouble> entry)
        : this(rows, columns)
    {
        for (int i = 0; i < _entries.Length; i++)
            _entries[i] = entry(i / columns, i % columns);
    }

    public int Rows => rows;

    public int Columns => columns;

    public PreciseMatrix Transposed => new(columns, rows, (i, j) => this[j, i]);

    /// <summary>The entries by rows, rounded.</summary>
    public double[] Values => [.. _entries.Select(entry => entry.High)];

    public double[] Diagonal => [.. Enumerable.Range(0, rows).Select(i => this[i, i].High)];

    public ref DoubleDouble this[int row, int column] => ref _entries[row * columns + column];

    public static implicit operator PreciseMatrix(double[,] matrix) =>
        new(matrix.GetLength(0), matrix.GetLength(1), (i, j) => matrix[i, j]);

    public static PreciseMatrix operator +(PreciseMatrix a, PreciseMatrix b) => a.Plus(1, b);

    public static PreciseMatrix operator -(PreciseMatrix a, PreciseMatrix b) => a.Plus(-1, b);

    public static PreciseMatrix operator *(PreciseMatrix a, PreciseMatrix b)
    {
        var product = new PreciseMatrix(a.Rows, b.Columns);
        for (int i = 0; i < a.Rows; i++)
        {
            for (int k = 0; k < a.Columns; k++)
                AddMultiple(product.Row(i), a[i, k], b.Row(k));
        }

        return product;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddMultiple(Span<DoubleDouble> sum, DoubleDouble weight, ReadOnlySpan<DoubleDouble> row)
    {
        for (int i = 0; i < row.Length && weight.High != 0; i++)
        {
            if (row[i].High != 0)
                sum[i] += weight * row[i];
        }
    }

    public Span<DoubleDouble> Row(int row) => _entries.AsSpan(row * columns, columns);

    public PreciseMatrix Plus(double weight, PreciseMatrix other)
    {
        var sum = new PreciseMatrix(rows, columns);
        _entries.CopyTo(sum._entries, 0);
        AddMultiple(sum._entries, weight, other._entries);
        return sum;
    }

    public void Set(int row, int column, PreciseMatrix block)
    {
        for (int i = 0; i < block.Rows; i++)
            block.Row(i).CopyTo(Row(row + i)[column..]);
    }
}
