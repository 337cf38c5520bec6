namespace Riccati.Cli;

/// <summary>A list that grows without moving, so that a long column never needs more than twice its size.</summary>
internal sealed class Chunks<T>
{
    private const int Size = 1 << 14;

    private readonly List<List<T>> _chunks = [[]];

    public int Count { get; private set; }

    public void Add(T item)
    {
        if (_chunks[^1].Count == Size)
            _chunks.Add(new(Size));
        _chunks[^1].Add(item);
        Count++;
    }

    /// <summary>Moves the items to an array, and leaves the list empty.</summary>
    public T[] Drain()
    {
        var items = new T[Count];
        for (int i = 0; i < _chunks.Count; i++)
            _chunks[i].CopyTo(items, i * Size);
        _chunks.Clear();
        _chunks.Add([]);
        Count = 0;

        // The next column's array, and the work to come, should not be stacked on top of these chunks.
        if (items.Length > 1_000_000)
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        return items;
    }
}
