using System.Buffers;
using System.Runtime.InteropServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>A store whose memory lives as long as it does.</summary>
/// <param name="largestSpare">How far it may grow ahead of what is asked, in doubles.</param>
internal sealed unsafe class OwnedStore(long largestSpare = 0) : Store
{
    /// <summary>A spare for a store that many small things go into.</summary>
    public const long Roomy = 1 << 20;

    private AlignedMemory[] _chunks = [];
    private int _count;
    private long _capacity;

    public new void Rewind() => base.Rewind();

    protected override Span<double> Chunk(ref int index, long least)
    {
        while (index < _count && _chunks[index].Span.Length < least)
            index++;
        if (index < _count)
            return _chunks[index].Span;

        long size = Math.Max(least, Math.Min(_capacity, largestSpare));
        Check.Memory(_capacity + size, "The working memory", isOneArray: false);
        if (_count == _chunks.Length)
            Array.Resize(ref _chunks, Math.Max(4, 2 * _count));
        _chunks[_count] = new(size);
        _capacity += size;
        return _chunks[_count++].Span;
    }
}

/// <summary>A store for one call, whose memory is the shared pool's.</summary>
internal sealed unsafe class PooledStore : Store, IDisposable
{
    private const long LeastChunk = 1 << 14, LargestSpare = 1 << 21;

    [ThreadStatic]
    private static PooledStore? _free;

    private readonly List<PinnedGCHandle<double[]>> _chunks = new(8);
    private PooledStore? _nextFree;
    private long _capacity;

    public static PooledStore Rent()
    {
        PooledStore store = _free ?? new();
        _free = store._nextFree;
        return store;
    }

    public void Dispose()
    {
        Rewind();
        foreach (PinnedGCHandle<double[]> pin in _chunks)
        {
            ArrayPool<double>.Shared.Return(pin.Target);
            pin.Dispose();
        }

        _chunks.Clear();
        (_capacity, _nextFree, _free) = (0, _free, this);
    }

    protected override Span<double> Chunk(ref int index, long least)
    {
        while (index < _chunks.Count && _chunks[index].Target.Length - AlignedMemory.Slack < least)
            index++;
        if (index == _chunks.Count)
        {
            long size = Math.Max(least, Math.Clamp(_capacity, LeastChunk, LargestSpare) - AlignedMemory.Slack);
            Check.Memory(_capacity + size, "The working memory", isOneArray: false);
            _chunks.Add(new(Scratch.Rent(size)));
            _capacity += _chunks[index].Target.Length;
        }

        double[] array = _chunks[index].Target;
        return new(AlignedMemory.Align(array), array.Length - AlignedMemory.Slack);
    }
}
