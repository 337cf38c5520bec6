using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Multiplies columns by a companion matrix, in O(n) a column.</summary>
/// <remarks>
/// <code>
/// [ a1  1     ]
/// [ a2     1  ]
/// [ a3        ]
/// </code>
/// </remarks>
internal static unsafe class Companion
{
    /// <summary>Shifts a column up by one place, as the matrix with a first column of zeros does.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Shift<TLanes>(double* column, int states, double* shifted)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (nint i = 0; i < states; i += TLanes.Count)
            TLanes.Store(TLanes.Shift(TLanes.Load(column + i), Next<TLanes>(column, i, states)), shifted + i);
    }

    /// <summary>The vector after the one at <paramref name="at"/>, or zeros at the end of the column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TLanes Next<TLanes>(double* column, nint at, nint states) where TLanes : unmanaged, ILanes<TLanes> =>
        at + TLanes.Count < states ? TLanes.Load(column + at + TLanes.Count) : TLanes.Zero;

    /// <summary>The destination may be the columns themselves.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Apply<TLanes>(
        double* coefficients, int states, nint stride, double* columns, int count, double* destination)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (int j = 0; j < count; j++, columns += stride, destination += stride)
        {
            // Shifting in registers, since an unaligned load would stall on the two stores that it spans.
            TLanes low = TLanes.Load(columns), first = TLanes.BroadcastLane(low, 0);
            nint i = 0;
            for (; i + TLanes.Count < states; i += TLanes.Count)
            {
                TLanes high = TLanes.Load(columns + i + TLanes.Count);
                TLanes.Store(
                    TLanes.MultiplyAdd(TLanes.Load(coefficients + i), first, TLanes.Shift(low, high)), destination + i);
                low = high;
            }

            TLanes.Store(
                TLanes.MultiplyAdd(TLanes.Load(coefficients + i), first, TLanes.Shift(low, TLanes.Zero)),
                destination + i);
        }
    }
}
