using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// A row of tiles of a product, each of which stays in registers: Result = Addend + Sign Left Right.
/// </summary>
internal unsafe struct Tile
{
    /// <summary>The most columns in a tile. Only one of up to two vectors has registers for more than four.</summary>
    public const int Widest = 6;

    public double* Left, Right, Result, Addend;
    public nint LeftStride, RightDown, RightAcross, ResultStride, AddendStride, Depth;
    public double Sign;

    /// <summary>1 if each column of the right factor starts one row lower than the last, or else 0.</summary>
    public nint Skew;

    /// <summary>A second pair of factors with the same strides: their offset from the first, and depth.</summary>
    public nint LeftJump, RightJump, SecondDepth;

    /// <summary>
    /// The vectors of the next panel. Only the widest come with 32 registers, and a last panel of one would leave the
    /// multipliers waiting.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Height<TLanes>(int vectorsLeft) where TLanes : unmanaged, ILanes<TLanes>
    {
        int tallest = TLanes.Count == 8 ? 4 : 3;
        return vectorsLeft == tallest + 1 ? tallest - 1 : Math.Min(tallest, vectorsLeft);
    }

    /// <summary>Runs one tile of four columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void RunFour<TLanes>(int vectors) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (vectors == 3) RunTiles<TLanes, Count3, Count4>(1);
        else if (vectors == 2) RunTiles<TLanes, Count2, Count4>(1);
        else if (vectors == 1) RunTiles<TLanes, Count1, Count4>(1);
        else RunTiles<TLanes, Count4, Count4>(1);
    }

    /// <summary>Runs along some columns. It uses up the pointers and the depth.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Run<TLanes>(int vectors, int columns) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (vectors == 1) Run<TLanes, Count1>(columns);
        else if (vectors == 2) Run<TLanes, Count2>(columns);
        else if (vectors == 3) Run<TLanes, Count3>(columns);
        else Run<TLanes, Count4>(columns);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Run<TLanes, THeight>(int columns)
        where TLanes : unmanaged, ILanes<TLanes>
        where THeight : struct, ICount
    {
        // A narrow tile would leave the multipliers waiting, so all have about the same width.
        int width = THeight.Value <= 2 ? Widest : 4;
        int tiles = (int)(THeight.Value <= 2 ? (uint)(columns + Widest - 1) / Widest : (uint)(columns + 3) / 4);
        while (tiles * (width - 1) >= columns)
            width--;
        int narrow = tiles * width - columns;
        Run<TLanes, THeight>(width, tiles - narrow);
        if (narrow > 0)
            Run<TLanes, THeight>(width - 1, narrow);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Run<TLanes, THeight>(int width, int tiles)
        where TLanes : unmanaged, ILanes<TLanes>
        where THeight : struct, ICount
    {
        if (width == 4) RunTiles<TLanes, THeight, Count4>(tiles);
        else if (width == 3) RunTiles<TLanes, THeight, Count3>(tiles);
        else if (THeight.Value <= 2 && width == 6) RunTiles<TLanes, THeight, Count6>(tiles);
        else if (THeight.Value <= 2 && width == 5) RunTiles<TLanes, THeight, Count5>(tiles);
        else if (THeight.Value < 4 && width == 2 && SecondDepth + Skew == 0) RunThin<TLanes, THeight>();
        else if (width == 2) RunTiles<TLanes, THeight, Count2>(tiles);
        else RunTiles<TLanes, THeight, Count1>(tiles);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private void RunTiles<TLanes, THeight, TWidth>(int tiles)
        where TLanes : unmanaged, ILanes<TLanes>
        where THeight : struct, ICount
        where TWidth : struct, ICount
    {
        nint leftStride = LeftStride, down = RightDown, across = RightAcross, thrice = 3 * across;
        do
        {
            Strip<TLanes, THeight> a = default, b = default, c = default, d = default, e = default, f = default;
            double* left = Left, right = Right;
            nint k = Depth;
            for (nint later = SecondDepth; ; k = later, later = 0, left = Left + LeftJump, right = Right + RightJump)
            {
                for (; k > 0; k--, left += leftStride, right += down)
                {
                    var column = Strip<TLanes, THeight>.Load(left);
                    a.Add(column, TLanes.Broadcast(*right));
                    if (TWidth.Value > 1) b.Add(column, TLanes.Broadcast(right[across]));
                    if (TWidth.Value > 2) c.Add(column, TLanes.Broadcast(right[2 * across]));
                    if (TWidth.Value > 3) d.Add(column, TLanes.Broadcast(right[thrice]));
                    if (TWidth.Value > 4) e.Add(column, TLanes.Broadcast(right[4 * across]));
                    if (TWidth.Value > 5) f.Add(column, TLanes.Broadcast(right[5 * across]));
                }

                if (later == 0)
                    break;
            }

            Finish(a, 0);
            if (TWidth.Value > 1) Finish(b, 1);
            if (TWidth.Value > 2) Finish(c, 2);
            if (TWidth.Value > 3) Finish(d, 3);
            if (TWidth.Value > 4) Finish(e, 4);
            if (TWidth.Value > 5) Finish(f, 5);
            k = Skew * TWidth.Value;
            Depth -= k;
            Left += k * leftStride;
            Right += k * down + TWidth.Value * across;
            Result += TWidth.Value * ResultStride;
            Addend += TWidth.Value * AddendStride;
        }
        while (--tiles > 0);
    }

    // Two columns have so few sums that they would wait on themselves, so alternate terms go to a second set.
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private readonly void RunThin<TLanes, THeight>()
        where TLanes : unmanaged, ILanes<TLanes>
        where THeight : struct, ICount
    {
        Strip<TLanes, THeight> a = default, b = default, c = default, d = default, column;
        double* left = Left, right = Right;
        nint leftStride = LeftStride, down = RightDown, across = RightAcross, k = Depth;
        for (; k > 1; k -= 2, left += 2 * leftStride, right += 2 * down)
        {
            column = Strip<TLanes, THeight>.Load(left);
            a.Add(column, TLanes.Broadcast(*right));
            b.Add(column, TLanes.Broadcast(right[across]));
            column = Strip<TLanes, THeight>.Load(left + leftStride);
            c.Add(column, TLanes.Broadcast(right[down]));
            d.Add(column, TLanes.Broadcast(right[down + across]));
        }

        if (k > 0)
        {
            column = Strip<TLanes, THeight>.Load(left);
            a.Add(column, TLanes.Broadcast(*right));
            b.Add(column, TLanes.Broadcast(right[across]));
        }

        a.Add(c, TLanes.Broadcast(1));
        b.Add(d, TLanes.Broadcast(1));
        Finish(a, 0);
        Finish(b, 1);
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
