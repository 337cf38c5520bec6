namespace Riccati.Kernel;

/// <summary>The O(r²) memory of a periodic filter, which only the full recursion, a start and many gaps need.</summary>
internal readonly unsafe struct PeriodicWorkspace
{
    /// <summary>P - g g', packed; and room for the most columns.</summary>
    public readonly double* Excess, Columns;

    /// <summary>Room for P itself.</summary>
    public readonly Block Square;

    private readonly double* _start;
    private readonly int _startLength;

    public PeriodicWorkspace(ref Arena arena, int states, int width, bool lowRank)
    {
        Excess = arena.Take(PackedRiccati.Length(states, 1, width));
        Columns = arena.Take(CompanionColumns.LengthOf(states, CompanionColumns.Most(states)));
        Square = Block.Take(ref arena, states, states);
        Arena start = default;
        if (lowRank)
            _ = new LowRankStart(ref start, states, 1);
        _start = arena.Take(_startLength = (int)start.Used);
    }

    public bool IsAbsent => Excess is null;

    public LowRankStart OpenStart()
    {
        new Span<double>(_start, _startLength).Clear();
        var arena = new Arena(_start);
        return new(ref arena, Square.Rows, 1);
    }
}
