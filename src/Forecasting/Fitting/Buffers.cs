using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static System.FormattableString;

namespace Riccati.Forecasting;

/// <summary>Guards around memory whose size or place the caller decides.</summary>
internal static class Buffers
{
    /// <summary>A zeroed array, or a refusal that names its purpose if it cannot be had.</summary>
    public static T[] Allocate<T>(long length, string purpose) => length < 1 << 16
        ? new T[length]
        : Allocate(length, Unsafe.SizeOf<T>(), purpose, length, static count => new T[count]);

    public static double[,] Allocate(int rows, int columns, string purpose) => Allocate(
        (long)rows * columns, sizeof(double), purpose, (rows, columns),
        static shape => new double[shape.rows, shape.columns]);

    /// <summary>Refuses an output that shares memory with another argument, which writing it would change.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CheckApart<TOutput, TOther>(
        Span<TOutput> output, ReadOnlySpan<TOther> other, string name, string otherName)
    {
        // In 64 bits, since a span may hold more than 2 GB.
        long distance = Unsafe.ByteOffset(
            ref Unsafe.As<TOutput, byte>(ref MemoryMarshal.GetReference(output)),
            ref Unsafe.As<TOther, byte>(ref MemoryMarshal.GetReference(other)));
        if (!output.IsEmpty && !other.IsEmpty && distance < (long)output.Length * Unsafe.SizeOf<TOutput>()
            && -distance < (long)other.Length * Unsafe.SizeOf<TOther>())
        {
            Throw(name, otherName);
        }

        static void Throw(string name, string otherName) =>
            throw new ArgumentException($"{name} overlaps {otherName}; expected separate memory.", name);
    }

    private static TArray Allocate<TShape, TArray>(
        long length, int entrySize, string purpose, TShape shape, Func<TShape, TArray> create)
    {
        // Without a heap limit the system may grant more than it has, and end the process when that is used.
        double bytes = (double)length * entrySize;
        bool fits = bytes < 1 << 25 || bytes <= GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        try
        {
            if (fits && length <= Array.MaxLength)
                return create(shape);
        }
        catch (OutOfMemoryException)
        {
            // Other objects have taken the room.
        }

        throw new RiccatiException(
            RiccatiStatus.TooLarge, Invariant($"{purpose} needs {1e-6 * bytes:N0} MB, which is more than can be had."));
    }
}
