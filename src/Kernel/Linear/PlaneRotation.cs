using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// A Givens or a hyperbolic rotation of two columns: g+ = Keep g + Add l, and l+ = Retain l - Remove g.
/// </summary>
/// <remarks>The mixed form, the stable one for a hyperbolic rotation, takes g+ for that last g.</remarks>
internal readonly unsafe record struct PlaneRotation(double Keep, double Add, double Retain, double Remove, bool Mixed)
{
    /// <summary>The Givens rotation that turns (pivot, entry) into (length, 0).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static PlaneRotation Of(double pivot, double entry, out double length)
    {
        double squares = pivot * pivot + entry * entry;
        length = squares is > 1e-280 and < 1e280 ? Math.Sqrt(squares) : double.Hypot(pivot, entry);
        double cosine = pivot / length, sine = entry / length;
        return new(cosine, sine, cosine, sine, Mixed: false);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Apply<TLanes>(double* kept, double* source, double* destination, nint length)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes keep = TLanes.Broadcast(Keep), add = TLanes.Broadcast(Add);
        TLanes retain = TLanes.Broadcast(Retain), remove = TLanes.Broadcast(Remove);
        for (nint i = 0; i < length; i += TLanes.Count)
        {
            TLanes old = TLanes.Load(kept + i), column = TLanes.Load(source + i);
            TLanes next = TLanes.MultiplyAdd(add, column, keep * old);
            TLanes.Store(next, kept + i);
            TLanes.Store(TLanes.NegatedMultiplyAdd(remove, Mixed ? next : old, retain * column), destination + i);
        }
    }
}
