namespace Riccati.Kernel;

/// <summary>A vector of doubles. Each kernel is written once over this, and the JIT specializes it per width.</summary>
/// <remarks>
/// A mask is a vector whose lanes have all bits set or all clear. Pointers need no alignment, though a vector
/// that straddles two cache lines costs two accesses.
/// </remarks>
internal unsafe interface ILanes<TSelf> where TSelf : unmanaged, ILanes<TSelf>
{
    static abstract int Count { get; }

    static abstract TSelf Zero { get; }

    /// <summary>0, 1, 2 and so on, from which to build masks for the end of a row.</summary>
    static abstract TSelf Indices { get; }

    static abstract TSelf Broadcast(double value);

    /// <summary>Copies one lane to all.</summary>
    static abstract TSelf BroadcastLane(TSelf value, int lane);

    static abstract TSelf Load(double* source);

    static abstract void Store(TSelf value, double* destination);

    static abstract double First(TSelf value);

    static abstract double Sum(TSelf value);

    /// <summary>Lanes 1 and up of <paramref name="low"/>, then lane 0 of <paramref name="high"/>.</summary>
    static abstract TSelf Shift(TSelf low, TSelf high);

    static abstract TSelf operator +(TSelf left, TSelf right);

    static abstract TSelf operator -(TSelf left, TSelf right);

    static abstract TSelf operator *(TSelf left, TSelf right);

    static abstract TSelf operator /(TSelf left, TSelf right);

    static abstract TSelf operator -(TSelf value);

    static abstract TSelf operator &(TSelf left, TSelf right);

    static abstract TSelf operator |(TSelf left, TSelf right);

    static abstract TSelf operator ^(TSelf left, TSelf right);

    /// <summary>addend + left * right, fused where the hardware can.</summary>
    static abstract TSelf MultiplyAdd(TSelf left, TSelf right, TSelf addend);

    /// <summary>The same with a weight in memory, which AVX-512 broadcasts within the one instruction.</summary>
    static abstract TSelf MultiplyAdd(TSelf left, double* weight, TSelf addend);

    /// <summary>addend - left * right, fused where the hardware can.</summary>
    static abstract TSelf NegatedMultiplyAdd(TSelf left, TSelf right, TSelf addend);

    static abstract TSelf Sqrt(TSelf value);

    static abstract TSelf Abs(TSelf value);

    static abstract TSelf Log(TSelf value);

    /// <summary>The larger of two lanes; what NaN gives depends on the hardware.</summary>
    static abstract TSelf Max(TSelf left, TSelf right);

    /// <summary>The mask of left &lt; right, clear where either is NaN.</summary>
    static abstract TSelf LessThan(TSelf left, TSelf right);

    /// <summary>The mask of left == right, clear where either is NaN.</summary>
    static abstract TSelf Equal(TSelf left, TSelf right);

    static abstract TSelf Select(TSelf mask, TSelf whereSet, TSelf whereClear);

    /// <summary>One bit for each lane of a mask, lane 0 lowest.</summary>
    static abstract uint Bits(TSelf mask);
}
