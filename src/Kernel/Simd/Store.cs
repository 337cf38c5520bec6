using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Memory that the facade lends to a kernel whose needs show only as it runs. It is used like a stack.
/// </summary>
/// <remarks>What it has grown to, it keeps, so work that is repeated asks the facade for nothing.</remarks>
internal abstract unsafe class Store
{
    private double* _next, _end;
    private int _chunks;

#if CHECKED
    private readonly Guards _guards;

    protected Store() => _guards = new(this);
#endif

    /// <summary>Runs a layout twice: first to measure it, and then on memory, zeroed by default.</summary>
    /// <remarks><c>Arena arena = default; do part = new(ref arena); while (store.Provide(ref arena));</c></remarks>
    public bool Provide(ref Arena arena, bool zeroed = true)
    {
        if (!arena.IsMeasuring)
            return false;
        double* start = Advance(arena.Used);
        if (zeroed)
            new Span<double>(start, (int)arena.Used).Clear();
        else
            Checked.Poison(start, arena.Used);
        arena = new(start);
#if CHECKED
        arena.Guards = _guards;
#endif
        return true;
    }

    /// <summary>Takes one array, which is not zeroed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Take(long length)
    {
#if CHECKED
        Arena arena = default;
        arena.Take(length);
        Provide(ref arena, zeroed: false);
        return arena.Take(length);
#else
        return Advance((length + Simd.MaxCount - 1) & -Simd.MaxCount);
#endif
    }

    /// <summary>Releases, when it is disposed, everything taken after it was opened.</summary>
    public Frame Open() => new(this);

    /// <summary>Makes sure that a layout of this size will later fit without the store growing.</summary>
    public void Reserve(in Arena measured)
    {
        using Frame frame = Open();
        Advance(measured.Used);
    }

    /// <summary>The first aligned chunk from an index on that has this many doubles. The index moves to it.</summary>
    protected abstract Span<double> Chunk(ref int index, long least);

    /// <summary>Releases everything.</summary>
    protected void Rewind()
    {
        _next = _end = null;
        _chunks = 0;
#if CHECKED
        _guards.Verify();
#endif
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* Advance(long length)
    {
        if (_end - _next < length || _next is null)
            Grow(length);
        double* taken = _next;
        _next += length;
        return taken;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Grow(long length)
    {
        Span<double> chunk = Chunk(ref _chunks, Math.Max(length, Simd.MaxCount));
        _next = (double*)Unsafe.AsPointer(ref chunk[0]);
        _end = _next + chunk.Length;
        _chunks++;
    }

    public readonly ref struct Frame(Store store)
    {
        private readonly double* _next = store._next, _end = store._end;
        private readonly int _chunks = store._chunks;
#if CHECKED
        private readonly int _guards = store._guards.Count;
#endif

        public void Dispose()
        {
            store._next = _next;
            store._end = _end;
            store._chunks = _chunks;
#if CHECKED
            store._guards.Verify(_guards);
#endif
        }
    }
}
