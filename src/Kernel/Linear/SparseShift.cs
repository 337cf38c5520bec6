using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A square matrix that shifts a vector along, apart from a few rows: M = S + Σ e[k] a[k]'.</summary>
/// <remarks>
/// Row i of S copies entry i + Offset, as the lags of a dummy season or of an autoregression do. The other rows are
/// mixed, and S is zero in them. A product is one shifted load a vector, which may straddle the end of its column by up
/// to eight entries that a mask discards.
/// </remarks>
internal unsafe struct SparseShift
{
    // Each mixed row costs a backward step n² multiply-adds.
    private const int MostMixed = 8;

    /// <summary>The indices of the mixed rows.</summary>
    public readonly int* Mixed;

    /// <summary>Each mixed row as a column.</summary>
    public readonly Block Rows;

    /// <summary>The mask of the rows that are copies, with a clear margin on either side.</summary>
    public readonly double* Copies;

    /// <summary>It is zero if the matrix is no shift.</summary>
    public int Offset;

    /// <summary>How many rows are mixed.</summary>
    public int Count;

    /// <summary>The rows after which all copy an earlier entry; the size, if the matrix is no such shift.</summary>
    public int Head;

    public SparseShift(ref Arena arena, int size)
    {
        Rows = Block.Take(ref arena, size, Capacity(size));
        Mixed = arena.Take<int>(Rows.Columns);
        Copies = arena.Take(Simd.Pad(size) + Simd.MaxCount, Simd.MaxCount);
    }

    /// <summary>The most mixed rows that a shift of this size has.</summary>
    public static int Capacity(int size) => Math.Min(MostMixed, size / 3);

    /// <summary>Takes a matrix, given its entries by rows too, if it is a shift.</summary>
    public void Set(in Block matrix, int* starts, int* indices)
    {
        // So few rows are mixed that the offset wins a majority vote.
        int size = matrix.Rows, offset = 0;
        for (int i = 0, lead = 0; i < size; i++)
        {
            int own = OffsetOf(matrix, i, starts, indices);
            offset = lead == 0 ? own : offset;
            lead += own == offset ? 1 : -1;
        }

        (Offset, Count, Head) = (0, 0, size);
        for (int i = 0; i < size && offset != 0; i++)
        {
            bool isCopy = OffsetOf(matrix, i, starts, indices) == offset;
            ((long*)Copies)[i] = isCopy ? -1 : 0;
            if (isCopy)
                continue;
            if (Count == Rows.Columns)
                return;
            matrix.Window(i, 0, 1, size).TransposeTo(Rows.Slice(Count, 1));
            Mixed[Count++] = i;
        }

        (Offset, Head) = (offset, offset < 0 ? Mixed[Count - 1] + 1 : size);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool IsCopy(nint row) => ((long*)Copies)[row] != 0;

    /// <summary>The vector of S source that begins at a row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TLanes Shifted<TLanes>(double* source, nint row) where TLanes : unmanaged, ILanes<TLanes> =>
        TLanes.Load(Copies + row) & TLanes.Load(source + row + Offset);

    /// <summary>The same of S' source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TLanes Unshifted<TLanes>(double* source, nint row) where TLanes : unmanaged, ILanes<TLanes> =>
        TLanes.Load(Copies + row - Offset) & TLanes.Load(source + row - Offset);

    /// <summary>The vector of M' source that begins at a row, with only a share of what the mixed rows give.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TLanes Transposed<TLanes>(double* source, nint row, double share = 1)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes sum = TLanes.Zero;
        double* weights = Rows.Data + row;
        for (nint k = 0; k < Count; k++, weights += Rows.Stride)
            sum = TLanes.MultiplyAdd(TLanes.Load(weights), source + Mixed[k], sum);
        return TLanes.MultiplyAdd(sum, TLanes.Broadcast(share), Unshifted<TLanes>(source, row));
    }

    /// <summary>
    /// result = S' N S + Σ (l r' + r l'), for pairs of columns l and r that lie side by side in whole groups of four.
    /// </summary>
    /// <remarks>The triangles differ by rounding errors, which cannot add up, since the shift drops them.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public readonly void UnshiftBoth<TLanes>(in Block result, in Block source, in Block pairs)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint size = result.Rows, stride = result.Stride, back = -Offset * (stride + 1);
        for (nint group = 0; group < pairs.Columns; group += 8)
        {
            for (nint i = 0; i < size; i += TLanes.Count)
            {
                double* low = pairs.Column(group), high = low + 4 * stride;
                TLanes a = TLanes.Load(low + i), b = TLanes.Load(low + i + stride);
                TLanes c = TLanes.Load(low + i + 2 * stride), d = TLanes.Load(low + i + 3 * stride);
                TLanes e = TLanes.Load(high + i), f = TLanes.Load(high + i + stride);
                TLanes g = TLanes.Load(high + i + 2 * stride), h = TLanes.Load(high + i + 3 * stride);
                TLanes mask = TLanes.Load(Copies + i - Offset);
                double* from = source.Data + i + back, to = result.Data + i;
                long* copy = (long*)Copies - Offset;
                for (double* end = low + size; low < end; low++, high++, copy++, from += stride, to += stride)
                {
                    TLanes sum = group > 0 ? TLanes.Load(to) : *copy != 0 ? mask & TLanes.Load(from) : TLanes.Zero;
                    TLanes rest = TLanes.MultiplyAdd(f, high, e * TLanes.Broadcast(high[stride]));
                    sum = TLanes.MultiplyAdd(b, low, TLanes.MultiplyAdd(a, low + stride, sum));
                    sum = TLanes.MultiplyAdd(d, low + 2 * stride, TLanes.MultiplyAdd(c, low + 3 * stride, sum));
                    rest = TLanes.MultiplyAdd(h, high + 2 * stride, TLanes.MultiplyAdd(g, high + 3 * stride, rest));
                    TLanes.Store(sum + rest, to);
                }
            }
        }
    }

    private static int OffsetOf(in Block matrix, int row, int* starts, int* indices)
    {
        if (starts[row + 1] - starts[row] != 1)
            return 0;
        int column = indices[starts[row]];
        return matrix[row, column] == 1 && Math.Abs(column - row) <= Simd.MaxCount ? column - row : 0;
    }
}
