using System.Diagnostics;

namespace Riccati.Kernel;

/// <summary>The assertions of the checked build. Without its symbol, calls and their arguments compile away.</summary>
internal static unsafe class Checked
{
    [Conditional("CHECKED")]
    public static void That(bool holds, string what)
    {
        if (!holds)
            throw new InvalidOperationException($"A kernel broke its own rules: {what}.");
    }

    /// <summary>Fills memory that nothing should read before it is written, so that such a read shows.</summary>
    [Conditional("CHECKED")]
    public static void Poison(double* start, long length) => new Span<double>(start, (int)length).Fill(double.NaN);
}

#if CHECKED
/// <summary>
/// A cache line of a marked NaN after each array. A read beyond the array spoils its result, and a write is found when
/// the memory is released.
/// </summary>
internal sealed unsafe class Guards(object? memory = null)
{
    public const int Length = Simd.MaxCount;

    private const long Mark = 0x7FF8_6A2D_6A2D_6A2D;

    [ThreadStatic]
    private static Guards? _free;

    private readonly List<(nint Place, long After)> _placed = new(512);
    private Guards? _nextFree;

    // Memory that the collector frees is never released by a call.
    ~Guards() => Verify();

    public int Count => _placed.Count;

    /// <summary>
    /// A list for one call's scratch, so that calls which must not allocate do not in this build either.
    /// </summary>
    public static Guards Rent()
    {
        Guards guards = _free ?? new();
        _free = guards._nextFree;
        return guards;
    }

    public void Return()
    {
        (_nextFree, _free) = (_free, this);
        Verify();
    }

    public static bool IsGuard(double* place) => *(long*)place == Mark;

    public void Place(double* place, long after)
    {
        new Span<long>(place, Length).Fill(Mark);
        _placed.Add(((nint)place, after));
    }

    /// <summary>Checks and forgets the guards that were placed after the first <paramref name="kept"/>.</summary>
    public void Verify(int kept = 0)
    {
        int broken = _placed.Count - 1;
        while (broken >= kept && !new Span<long>((void*)_placed[broken].Place, Length).ContainsAnyExcept(Mark))
            broken--;
        broken = broken < kept ? -1 : broken;
        long length = broken < 0 ? 0 : _placed[broken].After;
        _placed.RemoveRange(kept, _placed.Count - kept);
        GC.KeepAlive(memory);
        if (broken >= 0)
            Checked.That(false, $"it wrote beyond array {broken} of a layout, which has {length} doubles");
    }
}
#endif
