using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A member's P or S in each lane, as a lower triangle packed by rows.</summary>
/// <remarks>
/// Up to a size of four its products are straight code. Only the widest vectors come with enough registers to hold it.
/// </remarks>
internal readonly unsafe struct LaneTriangle<TLanes, TSize>
    where TLanes : unmanaged, ILanes<TLanes>
    where TSize : struct, ICount
{
    private readonly TLanes _00, _10, _11, _20, _21, _22, _30, _31, _32, _33;
    private readonly double* _packed;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public LaneTriangle(double* packed)
    {
        _packed = packed;
        if (TLanes.Count < 8)
            return;
        if (TSize.Value > 0) _00 = TLanes.Load(packed);
        if (TSize.Value > 1) _10 = TLanes.Load(packed + TLanes.Count);
        if (TSize.Value > 1) _11 = TLanes.Load(packed + 2 * TLanes.Count);
        if (TSize.Value > 2) _20 = TLanes.Load(packed + 3 * TLanes.Count);
        if (TSize.Value > 2) _21 = TLanes.Load(packed + 4 * TLanes.Count);
        if (TSize.Value > 2) _22 = TLanes.Load(packed + 5 * TLanes.Count);
        if (TSize.Value > 3) _30 = TLanes.Load(packed + 6 * TLanes.Count);
        if (TSize.Value > 3) _31 = TLanes.Load(packed + 7 * TLanes.Count);
        if (TSize.Value > 3) _32 = TLanes.Load(packed + 8 * TLanes.Count);
        if (TSize.Value > 3) _33 = TLanes.Load(packed + 9 * TLanes.Count);
    }

    /// <summary>A row times the triangle, or times the symmetric matrix of which it is half.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public LaneRow<TLanes, TSize> Multiply(in LaneRow<TLanes, TSize> row, bool symmetric, double* home)
    {
        LaneRow<TLanes, TSize> product = default;
        if (TSize.Value == 0)
        {
            product.Entries = home;
            product.End = row.End;
            MultiplyInMemory(row.Entries, row.End, symmetric, home);
        }

        Strip<TLanes, TSize> x = row.Registers, sum = default;
        if (TSize.Value > 0) sum.V0 = x.V0 * Entry(0, _00);
        if (TSize.Value > 1)
        {
            sum.V1 = x.V1 * Entry(2, _11);
            Cross(ref sum.V0, ref sum.V1, x.V0, x.V1, Entry(1, _10), symmetric);
        }

        if (TSize.Value > 2)
        {
            sum.V2 = x.V2 * Entry(5, _22);
            Cross(ref sum.V0, ref sum.V2, x.V0, x.V2, Entry(3, _20), symmetric);
            Cross(ref sum.V1, ref sum.V2, x.V1, x.V2, Entry(4, _21), symmetric);
        }

        if (TSize.Value > 3)
        {
            sum.V3 = x.V3 * Entry(9, _33);
            Cross(ref sum.V0, ref sum.V3, x.V0, x.V3, Entry(6, _30), symmetric);
            Cross(ref sum.V1, ref sum.V3, x.V1, x.V3, Entry(7, _31), symmetric);
            Cross(ref sum.V2, ref sum.V3, x.V2, x.V3, Entry(8, _32), symmetric);
        }

        product.Registers = sum;
        return product;
    }

    /// <summary>The sum of a row's squared entries, each times its entry of the diagonal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TLanes WeightedSquares(in LaneRow<TLanes, TSize> row)
    {
        TLanes sum = TLanes.Zero;
        double* packed = _packed;
        for (nint k = 0; TSize.Value == 0 && k < row.End; k += TLanes.Count, packed += k)
        {
            TLanes entry = TLanes.Load(row.Entries + k);
            sum = TLanes.MultiplyAdd(entry * TLanes.Load(packed + k), entry, sum);
        }

        Strip<TLanes, TSize> x = row.Registers;
        if (TSize.Value > 0) sum = x.V0 * Entry(0, _00) * x.V0;
        if (TSize.Value > 1) sum = TLanes.MultiplyAdd(x.V1 * Entry(2, _11), x.V1, sum);
        if (TSize.Value > 2) sum = TLanes.MultiplyAdd(x.V2 * Entry(5, _22), x.V2, sum);
        if (TSize.Value > 3) sum = TLanes.MultiplyAdd(x.V3 * Entry(9, _33), x.V3, sum);
        return sum;
    }

    // One entry below the diagonal, in the row of the later and the column of the earlier.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Cross(
        ref TLanes earlierSum, ref TLanes laterSum, TLanes earlier, TLanes later, TLanes entry, bool symmetric)
    {
        earlierSum = TLanes.MultiplyAdd(entry, later, earlierSum);
        if (symmetric)
            laterSum = TLanes.MultiplyAdd(entry, earlier, laterSum);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private TLanes Entry(int index, TLanes held) =>
        TLanes.Count == 8 ? held : TLanes.Load(_packed + index * TLanes.Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void MultiplyInMemory(double* row, nint end, bool symmetric, double* product)
    {
        double* packed = _packed;
        for (nint i = 0; i < end; i += TLanes.Count, packed += i)
        {
            TLanes weight = TLanes.Load(row + i), sum = weight * TLanes.Load(packed + i);
            for (nint j = 0; j < i; j += TLanes.Count)
            {
                TLanes entry = TLanes.Load(packed + j);
                TLanes.Store(TLanes.MultiplyAdd(entry, weight, TLanes.Load(product + j)), product + j);
                if (symmetric)
                    sum = TLanes.MultiplyAdd(entry, TLanes.Load(row + j), sum);
            }

            TLanes.Store(sum, product + i);
        }
    }
}
