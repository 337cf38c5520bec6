using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A row of a matrix in a bank: each entry is a vector, with one member in each lane.</summary>
/// <remarks>
/// A row of up to four entries lives in registers, and its loops compile to straight code. A row of
/// <see cref="AnyCount"/> entries stays in memory, at the home that it was given, and is changed there.
/// </remarks>
internal unsafe struct LaneRow<TLanes, TLength>
    where TLanes : unmanaged, ILanes<TLanes>
    where TLength : struct, ICount
{
    public Strip<TLanes, TLength> Registers;

    /// <summary>For a row in memory: its place, and its length in doubles.</summary>
    public double* Entries;

    public nint End;

    /// <summary>The row at a place, which is then its home.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static LaneRow<TLanes, TLength> At(double* entries, nint length)
    {
        LaneRow<TLanes, TLength> row = default;
        if (TLength.Value == 0)
        {
            row.Entries = entries;
            row.End = length * TLanes.Count;
        }
        else
        {
            row.Registers = Strip<TLanes, TLength>.Load(entries);
        }

        return row;
    }

    /// <summary>A copy of the entries at a place, or zeros if that is null.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static LaneRow<TLanes, TLength> Copy(double* entries, nint length, double* home)
    {
        if (TLength.Value != 0)
            return entries == null ? default : At(entries, length);
        for (nint k = 0; k < length * TLanes.Count; k += TLanes.Count)
            TLanes.Store(entries == null ? TLanes.Zero : TLanes.Load(entries + k), home + k);
        return At(home, length);
    }

    /// <summary>Makes sure that the row is at its home.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Keep(double* home)
    {
        if (TLength.Value != 0)
            Registers.Store(home);
    }

    /// <summary>The sum plus the product with another row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TLanes Dot(in LaneRow<TLanes, TLength> other, TLanes sum)
    {
        for (nint k = 0; TLength.Value == 0 && k < End; k += TLanes.Count)
            sum = TLanes.MultiplyAdd(TLanes.Load(Entries + k), TLanes.Load(other.Entries + k), sum);
        if (TLength.Value > 0) sum = TLanes.MultiplyAdd(Registers.V0, other.Registers.V0, sum);
        if (TLength.Value > 1) sum = TLanes.MultiplyAdd(Registers.V1, other.Registers.V1, sum);
        if (TLength.Value > 2) sum = TLanes.MultiplyAdd(Registers.V2, other.Registers.V2, sum);
        if (TLength.Value > 3) sum = TLanes.MultiplyAdd(Registers.V3, other.Registers.V3, sum);
        return sum;
    }

    /// <summary>Adds a multiple of another row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(in LaneRow<TLanes, TLength> other, TLanes weight)
    {
        if (TLength.Value != 0)
            Registers.Add(other.Registers, weight);
        for (nint k = 0; TLength.Value == 0 && k < End; k += TLanes.Count)
        {
            TLanes.Store(
                TLanes.MultiplyAdd(TLanes.Load(other.Entries + k), weight, TLanes.Load(Entries + k)), Entries + k);
        }
    }
}
