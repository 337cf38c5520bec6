namespace Riccati.Forecasting;

/// <summary>The lower triangle of a matrix whose indices lie on a circle, and meet only those within a reach.</summary>
/// <remarks>
/// The last rows meet the first columns, and are kept whole, so a Cholesky factor fits in the same room. With a reach
/// of half the size or more, it is any symmetric matrix.
/// </remarks>
internal sealed class CyclicBand
{
    private readonly int _reach;
    private readonly long[] _starts;
    private readonly double[] _entries;

    public CyclicBand(int size, int reach)
    {
        (Size, _reach, _starts) = (size, reach, new long[size + 1]);
        for (int i = 0; i < size; i++)
            _starts[i + 1] = _starts[i] + i + 1 - First(i);
        _entries = Buffers.Allocate<double>(_starts[size], "The Hessian");
    }

    public int Size { get; }

    public bool IsFinite => SmallMatrix.IsFinite(_entries);

    /// <summary>An entry of either triangle.</summary>
    public ref double this[int i, int j] => ref Row(Math.Max(i, j))[Math.Min(i, j) - First(Math.Max(i, j))];

    public CyclicBand Copy()
    {
        var copy = new CyclicBand(Size, _reach);
        _entries.CopyTo(copy._entries, 0);
        return copy;
    }

    /// <summary>The first column that a row has.</summary>
    public int First(int row) => row + _reach >= Size ? 0 : Math.Max(0, row - _reach);

    /// <summary>A row from its first column to the diagonal.</summary>
    public Span<double> Row(int row) => _entries.AsSpan((int)_starts[row], (int)(_starts[row + 1] - _starts[row]));
}
