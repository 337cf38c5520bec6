using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Riccati.Kernel;

/// <summary>What a track needs of a <see cref="Strip{TLanes, THeight}"/> that holds a whole column.</summary>
internal static unsafe class StripColumns<TLanes, THeight>
    where TLanes : unmanaged, ILanes<TLanes>
    where THeight : struct, ICount
{
    /// <summary>Entries that lie a step apart, and then zeros. Nothing beyond them is read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Strip<TLanes, THeight> Gather(double* source, nint step, int count)
    {
        Strip<TLanes, THeight> strip = default;
        strip.V0 = Part(source, step, count);
        if (THeight.Value > 1) strip.V1 = Part(source + TLanes.Count * step, step, count - TLanes.Count);
        if (THeight.Value > 2) strip.V2 = Part(source + 2 * TLanes.Count * step, step, count - 2 * TLanes.Count);
        if (THeight.Value > 3) strip.V3 = Part(source + 3 * TLanes.Count * step, step, count - 3 * TLanes.Count);
        return strip;
    }

    /// <summary>Neighbouring entries that have no padding. They must end in the last vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Strip<TLanes, THeight> Read(double* source, int count)
    {
        Strip<TLanes, THeight> strip = default;
        int whole = (THeight.Value - 1) * TLanes.Count;
        TLanes last = count - whole == TLanes.Count ? TLanes.Load(source + whole)
            : Part(source + whole, 1, count - whole);
        strip.V0 = THeight.Value > 1 ? TLanes.Load(source) : last;
        if (THeight.Value > 1) strip.V1 = THeight.Value > 2 ? TLanes.Load(source + TLanes.Count) : last;
        if (THeight.Value > 2) strip.V2 = THeight.Value > 3 ? TLanes.Load(source + 2 * TLanes.Count) : last;
        if (THeight.Value > 3) strip.V3 = last;
        return strip;
    }

    /// <summary>The product entry by entry.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Strip<TLanes, THeight> Times(in Strip<TLanes, THeight> left, in Strip<TLanes, THeight> right)
    {
        Strip<TLanes, THeight> strip = default;
        strip.V0 = left.V0 * right.V0;
        if (THeight.Value > 1) strip.V1 = left.V1 * right.V1;
        if (THeight.Value > 2) strip.V2 = left.V2 * right.V2;
        if (THeight.Value > 3) strip.V3 = left.V3 * right.V3;
        return strip;
    }

    /// <summary>The inner product, in every lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TLanes Dot(in Strip<TLanes, THeight> left, in Strip<TLanes, THeight> right)
    {
        TLanes sum = Products(left, right);
        if (typeof(TLanes) != typeof(Lanes256))
            return TLanes.Broadcast(TLanes.Sum(sum));
        Vector256<double> pairs = Unsafe.BitCast<TLanes, Vector256<double>>(sum);
        pairs += Vector256.Shuffle(pairs, Vector256.Create(1, 0, 3, 2));
        return Unsafe.BitCast<Vector256<double>, TLanes>(
            pairs + Vector256.Shuffle(pairs, Vector256.Create(2, 3, 0, 1)));
    }

    /// <summary>Lanes that add up to the inner product.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TLanes Products(in Strip<TLanes, THeight> left, in Strip<TLanes, THeight> right)
    {
        TLanes sum = left.V0 * right.V0;
        if (THeight.Value > 1) sum = TLanes.MultiplyAdd(left.V1, right.V1, sum);
        if (THeight.Value > 2) sum = TLanes.MultiplyAdd(left.V2, right.V2, sum);
        if (THeight.Value > 3) sum = TLanes.MultiplyAdd(left.V3, right.V3, sum);
        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsFinite(in Strip<TLanes, THeight> strip)
    {
        TLanes zeros = strip.V0 - strip.V0;
        if (THeight.Value > 1) zeros |= strip.V1 - strip.V1;
        if (THeight.Value > 2) zeros |= strip.V2 - strip.V2;
        if (THeight.Value > 3) zeros |= strip.V3 - strip.V3;
        return Vectors<TLanes>.All(TLanes.Equal(zeros, TLanes.Zero));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Part(double* source, nint step, int count)
    {
        if (count <= 0)
            return TLanes.Zero;
        if (typeof(TLanes) == typeof(Lanes64))
            return TLanes.Load(source);
        Vector128<double> low = count > 1 ? Vector128.Create(*source, source[step]) : Vector128.CreateScalar(*source);
        if (typeof(TLanes) == typeof(Lanes128))
            return Unsafe.BitCast<Vector128<double>, TLanes>(low);
        return Unsafe.BitCast<Vector256<double>, TLanes>(
            count > 3 ? Vector256.Create(low, Vector128.Create(source[2 * step], source[3 * step]))
            : count > 2 ? Vector256.Create(low, Vector128.CreateScalar(source[2 * step]))
            : low.ToVector256());
    }
}
