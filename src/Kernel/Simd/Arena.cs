using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Cuts one block of memory into arrays that each start on a cache line.</summary>
/// <remarks>
/// A layout is a constructor that takes its arrays from an arena and writes nothing. Run on a default arena it measures
/// itself, so a size and its layout cannot drift apart. <see cref="Store.Provide"/> shows the two runs.
/// </remarks>
internal unsafe struct Arena(double* start)
{
    /// <summary>The doubles that may be read, though not used, on either side of a whole block.</summary>
    public const int Margin = Simd.MaxCount;

    /// <summary>The doubles handed out so far.</summary>
    public long Used;

#if CHECKED
    /// <summary>Where the owner of the memory keeps the guards that it will verify.</summary>
    public Guards? Guards;
#endif

    public readonly bool IsMeasuring => start is null;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Take(long length)
    {
        double* taken = start + Used;
        Used += (length + Simd.MaxCount - 1) & -Simd.MaxCount;
#if CHECKED
        Guards?.Place(start + Used, length);
        Used += Guards.Length;
#endif
        return taken;
    }

    /// <summary>Takes an array that is indexed from minus <paramref name="before"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Take(long length, long before)
    {
        before = (before + Simd.MaxCount - 1) & -Simd.MaxCount;
        return Take(before + length) + before;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T* Take<T>(long count) where T : unmanaged =>
        (T*)Take((count * sizeof(T) + sizeof(double) - 1) / sizeof(double));

    /// <summary>Gives a value a fixed address, as kernels that are called through pointers need.</summary>
    public T* Place<T>(in T value) where T : unmanaged
    {
        T* place = Take<T>(1);
        if (!IsMeasuring)
            *place = value;
        return place;
    }

    /// <summary>Zeroes a run of neighbouring arrays at once.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Clear<T>(double* first, double* end) where T : unmanaged, ILanes<T>
    {
#if CHECKED
        for (; first < end; first++)
            *first = Guards.IsGuard(first) ? *first : 0;
#else
        Vectors<T>.Clear(first, (nint)(end - first));
#endif
    }
}
