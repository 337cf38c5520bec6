using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>Memory for one call's layout, which is not zeroed: on the stack when small, and pooled when not.</summary>
/// <remarks>
/// <c>using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);</c> Only a public call
/// and one call inside it may do that. Anything deeper keeps to <see cref="InnerLimit"/>, or takes a
/// <see cref="PooledStore"/>.
/// </remarks>
internal unsafe ref struct Scratch : IDisposable
{
    /// <summary>The doubles that a third layout may take from the stack.</summary>
    public const int InnerLimit = 2 * 1024;

    // 48 KB, so that two nested calls are safe on a 256 KB stack.
    private const int StackLimit = 6 * 1024;

    private double[]? _rented;
    private PinnedGCHandle<double[]> _pin;
#if CHECKED
    private readonly Guards _guards;
#endif

    /// <summary>Takes memory for a layout that has measured itself. The arena then hands it out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Scratch(Span<double> stack, scoped ref Arena arena)
    {
        if (stack.IsEmpty)
        {
            _pin = new(_rented = Rent(arena.Used));
            stack = _rented;
        }

        Checked.Poison(AlignedMemory.Align(stack), arena.Used);
        arena = new(AlignedMemory.Align(stack));
#if CHECKED
        arena.Guards = _guards = Guards.Rent();
#endif
    }

    /// <summary>How many doubles to <c>stackalloc</c> for a layout: none if it will be pooled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int OnStack(in Arena measured, int limit = StackLimit) =>
        measured.Used <= limit ? (int)measured.Used + AlignedMemory.Slack : 0;

    public static double[] Rent(long length) =>
        Check.Allocate(
            length, "The working memory", static count => ArrayPool<double>.Shared.Rent(count + AlignedMemory.Slack));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Dispose()
    {
#if CHECKED
        _guards.Return();
#endif
        if (_rented is not null)
        {
            _pin.Dispose();
            ArrayPool<double>.Shared.Return(_rented);
            _rented = null;
        }
    }
}
