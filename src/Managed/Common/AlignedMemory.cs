using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>Zeroed doubles that start on a cache line and never move. The collector frees them.</summary>
/// <remarks>
/// A pointer does not keep them alive: a method whose last use of its object is to pass such a pointer to a kernel
/// must end with <see cref="GC.KeepAlive"/>.
/// </remarks>
internal readonly unsafe struct AlignedMemory
{
    /// <summary>What an array needs beside its doubles: room to align them, and their margins.</summary>
    public const int Slack = Simd.MaxCount + 2 * Arena.Margin;

    private readonly double[] _array;
#if CHECKED
    private readonly Guards _guards;
#endif

    public AlignedMemory(long length)
    {
        _array = Check.Allocate(
            length, "The working memory", static count => GC.AllocateArray<double>(count + Slack, pinned: true));
        Pointer = Align(_array);
#if CHECKED
        _guards = new(_array);
#endif
    }

    /// <summary>Memory for a layout that has measured itself. The arena then hands it out.</summary>
    public AlignedMemory(ref Arena arena)
        : this(arena.Used)
    {
        arena = new(Pointer);
#if CHECKED
        arena.Guards = _guards;
#endif
    }

    public double* Pointer { get; }

    public Span<double> Span => _array.AsSpan(
        (int)(Pointer - (double*)Unsafe.AsPointer(ref MemoryMarshal.GetArrayDataReference(_array))),
        _array.Length - Slack);

    /// <summary>The first cache line after the margin of memory that does not move.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double* Align(Span<double> memory) =>
        (double*)(((nint)Unsafe.AsPointer(ref MemoryMarshal.GetReference(memory)) + 8 * Arena.Margin + 63) & ~(nint)63);
}
