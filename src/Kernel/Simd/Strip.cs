using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Up to four vectors of one column, in registers. Those beyond the count compile to nothing.</summary>
internal unsafe struct Strip<TLanes, THeight>
    where TLanes : unmanaged, ILanes<TLanes>
    where THeight : struct, ICount
{
    public TLanes V0, V1, V2, V3;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Strip<TLanes, THeight> Load(double* source)
    {
        Strip<TLanes, THeight> strip = default;
        strip.V0 = TLanes.Load(source);
        if (THeight.Value > 1) strip.V1 = TLanes.Load(source + TLanes.Count);
        if (THeight.Value > 2) strip.V2 = TLanes.Load(source + 2 * TLanes.Count);
        if (THeight.Value > 3) strip.V3 = TLanes.Load(source + 3 * TLanes.Count);
        return strip;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Store(double* target)
    {
        TLanes.Store(V0, target);
        if (THeight.Value > 1) TLanes.Store(V1, target + TLanes.Count);
        if (THeight.Value > 2) TLanes.Store(V2, target + 2 * TLanes.Count);
        if (THeight.Value > 3) TLanes.Store(V3, target + 3 * TLanes.Count);
    }

    /// <summary>Adds a multiple of another strip.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(in Strip<TLanes, THeight> other, TLanes weight)
    {
        V0 = TLanes.MultiplyAdd(other.V0, weight, V0);
        if (THeight.Value > 1) V1 = TLanes.MultiplyAdd(other.V1, weight, V1);
        if (THeight.Value > 2) V2 = TLanes.MultiplyAdd(other.V2, weight, V2);
        if (THeight.Value > 3) V3 = TLanes.MultiplyAdd(other.V3, weight, V3);
    }
}

/// <summary>The operations that overwrite a strip.</summary>
internal static unsafe class StripExtensions
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Read<TLanes, TVectors>(ref this Strip<TLanes, TVectors> strip, double* source)
        where TLanes : unmanaged, ILanes<TLanes>
        where TVectors : struct, ICount => strip = Strip<TLanes, TVectors>.Load(source);

    /// <summary>Becomes a multiple of another strip.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Set<TLanes, TVectors>(
        ref this Strip<TLanes, TVectors> strip, in Strip<TLanes, TVectors> other, TLanes weight)
        where TLanes : unmanaged, ILanes<TLanes>
        where TVectors : struct, ICount
    {
        strip.V0 = other.V0 * weight;
        if (TVectors.Value > 1) strip.V1 = other.V1 * weight;
        if (TVectors.Value > 2) strip.V2 = other.V2 * weight;
        if (TVectors.Value > 3) strip.V3 = other.V3 * weight;
    }
}
