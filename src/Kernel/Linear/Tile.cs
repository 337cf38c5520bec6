using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>One tile of a product, at most four vectors by four columns: Result = Addend + Sign Left Right.</summary>
internal unsafe struct Tile
{
    public double* Left, Right, Result, Addend;
    public nint LeftStride, RightDown, RightAcross, ResultStride, AddendStride, Depth;
    public double Sign;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Run<TLanes>(int vectors, int columns) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (vectors == 1) Run<TLanes, Count1>(columns);
        else if (vectors == 2) Run<TLanes, Count2>(columns);
        else if (vectors == 3) Run<TLanes, Count3>(columns);
        else Run<TLanes, Count4>(columns);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void Run<TLanes, THeight>(int columns)
        where TLanes : unmanaged, ILanes<TLanes>
        where THeight : struct, ICount
    {
        if (columns >= 4) Run<TLanes, THeight, Count4>();
        else if (columns == 1) Run<TLanes, THeight, Count1>();
        else if (columns == 2) Run<TLanes, THeight, Count2>();
        else Run<TLanes, THeight, Count3>();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly void Run<TLanes, THeight, TWidth>()
        where TLanes : unmanaged, ILanes<TLanes>
        where THeight : struct, ICount
        where TWidth : struct, ICount
    {
        Strip<TLanes, THeight> first = default, second = default, third = default, fourth = default;
        double* left = Left, right = Right;
        nint leftStride = LeftStride, down = RightDown, across = RightAcross, thrice = 3 * across;
        for (nint k = Depth; k > 0; k--, left += leftStride, right += down)
        {
            var column = Strip<TLanes, THeight>.Load(left);
            first.Add(column, TLanes.Broadcast(*right));
            if (TWidth.Value > 1) second.Add(column, TLanes.Broadcast(right[across]));
            if (TWidth.Value > 2) third.Add(column, TLanes.Broadcast(right[2 * across]));
            if (TWidth.Value > 3) fourth.Add(column, TLanes.Broadcast(right[thrice]));
        }

        Finish(first, 0);
        if (TWidth.Value > 1) Finish(second, 1);
        if (TWidth.Value > 2) Finish(third, 2);
        if (TWidth.Value > 3) Finish(fourth, 3);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void Finish<TLanes, THeight>(in Strip<TLanes, THeight> sum, nint column)
        where TLanes : unmanaged, ILanes<TLanes>
        where THeight : struct, ICount
    {
        Strip<TLanes, THeight> total = default;
        if (Addend is not null)
            total = Strip<TLanes, THeight>.Load(Addend + column * AddendStride);
        total.Add(sum, TLanes.Broadcast(Sign));
        total.Store(Result + column * ResultStride);
    }
}
