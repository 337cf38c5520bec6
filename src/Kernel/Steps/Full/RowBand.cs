using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>One vector's worth of rows of a product M P, with a register for each of up to 16 columns.</summary>
/// <remarks>C# has no array of registers, so they are spelt out. Those beyond the count compile to nothing.</remarks>
internal unsafe struct RowBand<TLanes, TColumns>
    where TLanes : unmanaged, ILanes<TLanes>
    where TColumns : struct, ICount
{
    private TLanes _c0, _c1, _c2, _c3, _c4, _c5, _c6, _c7, _c8, _c9, _c10, _c11, _c12, _c13, _c14, _c15;

    /// <summary>Adds the outer product of a column and a row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(TLanes column, double* row)
    {
        _c0 = TLanes.MultiplyAdd(column, row, _c0);
        if (TColumns.Value > 1) _c1 = TLanes.MultiplyAdd(column, row + 1, _c1);
        if (TColumns.Value > 2) _c2 = TLanes.MultiplyAdd(column, row + 2, _c2);
        if (TColumns.Value > 3) _c3 = TLanes.MultiplyAdd(column, row + 3, _c3);
        if (TColumns.Value > 4) _c4 = TLanes.MultiplyAdd(column, row + 4, _c4);
        if (TColumns.Value > 5) _c5 = TLanes.MultiplyAdd(column, row + 5, _c5);
        if (TColumns.Value > 6) _c6 = TLanes.MultiplyAdd(column, row + 6, _c6);
        if (TColumns.Value > 7) _c7 = TLanes.MultiplyAdd(column, row + 7, _c7);
        if (TColumns.Value > 8) _c8 = TLanes.MultiplyAdd(column, row + 8, _c8);
        if (TColumns.Value > 9) _c9 = TLanes.MultiplyAdd(column, row + 9, _c9);
        if (TColumns.Value > 10) _c10 = TLanes.MultiplyAdd(column, row + 10, _c10);
        if (TColumns.Value > 11) _c11 = TLanes.MultiplyAdd(column, row + 11, _c11);
        if (TColumns.Value > 12) _c12 = TLanes.MultiplyAdd(column, row + 12, _c12);
        if (TColumns.Value > 13) _c13 = TLanes.MultiplyAdd(column, row + 13, _c13);
        if (TColumns.Value > 14) _c14 = TLanes.MultiplyAdd(column, row + 14, _c14);
        if (TColumns.Value > 15) _c15 = TLanes.MultiplyAdd(column, row + 15, _c15);
    }

    /// <summary>The addend plus the columns, weighted by entries that lie a step apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TLanes Combine(double* weights, nint step, TLanes addend)
    {
        // Three short sums keep fewer operations waiting than one long one.
        TLanes a = TLanes.MultiplyAdd(_c0, weights, addend), b = TLanes.Zero, c = TLanes.Zero;
        if (TColumns.Value > 1) b = TLanes.MultiplyAdd(_c1, weights + step, b);
        if (TColumns.Value > 2) c = TLanes.MultiplyAdd(_c2, weights + 2 * step, c);
        if (TColumns.Value > 3) a = TLanes.MultiplyAdd(_c3, weights + 3 * step, a);
        if (TColumns.Value > 4) b = TLanes.MultiplyAdd(_c4, weights + 4 * step, b);
        if (TColumns.Value > 5) c = TLanes.MultiplyAdd(_c5, weights + 5 * step, c);
        if (TColumns.Value > 6) a = TLanes.MultiplyAdd(_c6, weights + 6 * step, a);
        if (TColumns.Value > 7) b = TLanes.MultiplyAdd(_c7, weights + 7 * step, b);
        if (TColumns.Value > 8) c = TLanes.MultiplyAdd(_c8, weights + 8 * step, c);
        if (TColumns.Value > 9) a = TLanes.MultiplyAdd(_c9, weights + 9 * step, a);
        if (TColumns.Value > 10) b = TLanes.MultiplyAdd(_c10, weights + 10 * step, b);
        if (TColumns.Value > 11) c = TLanes.MultiplyAdd(_c11, weights + 11 * step, c);
        if (TColumns.Value > 12) a = TLanes.MultiplyAdd(_c12, weights + 12 * step, a);
        if (TColumns.Value > 13) b = TLanes.MultiplyAdd(_c13, weights + 13 * step, b);
        if (TColumns.Value > 14) c = TLanes.MultiplyAdd(_c14, weights + 14 * step, c);
        if (TColumns.Value > 15) a = TLanes.MultiplyAdd(_c15, weights + 15 * step, a);
        return TColumns.Value > 2 ? a + (b + c) : TColumns.Value > 1 ? a + b : a;
    }
}
