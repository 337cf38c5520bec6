using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Operations on whole columns. They may touch the padding up to the next multiple of the vector width.
/// </summary>
internal static unsafe class Columns
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Copy(double* source, double* destination, long length) =>
        Buffer.MemoryCopy(source, destination, length * sizeof(double), length * sizeof(double));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Clear(double* values, long length) => new Span<double>(values, (int)length).Clear();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot<TLanes>(double* left, double* right, int length) where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes sum = TLanes.Load(left) * TLanes.Load(right);
        for (nint i = TLanes.Count; i < length; i += TLanes.Count)
            sum = TLanes.MultiplyAdd(TLanes.Load(left + i), TLanes.Load(right + i), sum);
        return TLanes.Sum(sum);
    }

    /// <summary>destination = addend + factor * source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled<TLanes>(double* addend, double factor, double* source, double* destination, int length)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes factors = TLanes.Broadcast(factor);
        for (nint i = 0; i < length; i += TLanes.Count)
            TLanes.Store(
                TLanes.MultiplyAdd(factors, TLanes.Load(source + i), TLanes.Load(addend + i)), destination + i);
    }

    /// <summary>Transposes a square matrix in place.</summary>
    public static void Transpose(double* matrix, int size, nint stride)
    {
        for (int j = 1; j < size; j++)
        {
            for (int i = 0; i < j; i++)
                (matrix[j * stride + i], matrix[i * stride + j]) = (matrix[i * stride + j], matrix[j * stride + i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Block Square(double* matrix, int size) => new(matrix, size, size, Block.StrideOf(size));
}
