using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The D of L D L' for up to four rows, which tells whether a matrix is definite.</summary>
/// <remarks>A track asks at every step, so unlike a Cholesky factor it stays in registers and takes no roots.</remarks>
internal static unsafe class SmallPivots
{
    /// <summary>The rows lie a stride apart. The diagonal comes by itself, and the pivots replace it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Find<T, TSize>(T* rows, nint stride, T* diagonal)
        where T : unmanaged, ILanes<T>
        where TSize : struct, ICount
    {
        if (TSize.Value < 2)
            return;
        T* b = rows + stride, c = b + stride, d = c + stride;
        T first = T.Broadcast(-1) / diagonal[0], weight = b[0] * first;
        T pivot = diagonal[1] = T.MultiplyAdd(weight, b[0], diagonal[1]);
        if (TSize.Value < 3)
            return;
        T second = T.Broadcast(-1) / pivot, c1 = T.MultiplyAdd(weight, c[0], c[1]);
        pivot = diagonal[2] = T.MultiplyAdd(c1 * second, c1, T.MultiplyAdd(c[0] * first, c[0], diagonal[2]));
        if (TSize.Value < 4)
            return;
        T d1 = T.MultiplyAdd(weight, d[0], d[1]);
        T d2 = T.MultiplyAdd(c1 * second, d1, T.MultiplyAdd(c[0] * first, d[0], d[2]));
        diagonal[3] = T.MultiplyAdd(d1 * second, d1, T.MultiplyAdd(d[0] * first, d[0], diagonal[3])) - d2 / pivot * d2;
    }
}
