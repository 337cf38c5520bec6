namespace Riccati.Kernel;

/// <summary>The members of one vector: a bit for each lane.</summary>
internal struct BankFlags
{
    public byte Present;

    /// <summary>Those that hold S, and not P.</summary>
    public byte Factored;

    /// <summary>Those whose R may be singular.</summary>
    public byte Exact;

    public readonly uint Unfactored => Present & ~(uint)Factored;
}

/// <summary>A bank's memory, and the working memory of one vector of members.</summary>
internal unsafe struct BankMemory
{
    public BankLayout Layout;
    public int Capacity;

    /// <summary>Whether members hold P whenever that is safe.</summary>
    public bool PrefersCovariance;

    /// <summary>
    /// The least reciprocal condition of F½, and the least share of its terms that a pivot of F may keep.
    /// </summary>
    public double Tolerance, LeastShare;

    /// <summary>
    /// The same bank with other working memory, so that two vectors of members can be under way at once.
    /// </summary>
    public BankMemory* Twin;

    /// <summary>One for each vector of members, and an empty one after them.</summary>
    public BankFlags* Flags;
    public double* Records, Covariances, Roots;

    /// <summary>The observations of a run of members, moved into lanes.</summary>
    public double* Values;

    /// <summary>
    /// The first part of the next record, and after it e' F⁻¹ e. It is copied in if the step succeeds.
    /// </summary>
    public double* Next;

    /// <summary>
    /// For each row of the array: what is left of it, its pivot, minus its inverse, and its innovation.
    /// </summary>
    public double* Rows, Pivots, Inverses, Errors;

    /// <summary>
    /// The multipliers of the outputs' rows, by rows; scratch for one row and for a packed triangle; the next probes.
    /// </summary>
    public double* Weights, Spare, Triangle, Probes;

    /// <summary>The lanes whose product of variances has come near the end of the range.</summary>
    public uint Unscaled;

    /// <summary>The vectors of members whose observations are moved into lanes at a time.</summary>
    public const int Run = 16;

    public BankMemory(ref Arena arena, int states, int outputs, int capacity, int lanes)
    {
        (Layout, Capacity) = (new(states, outputs), capacity);
        long padded = Simd.Pad(capacity, lanes);
        Values = arena.Take((long)Run * outputs * lanes);
        Flags = (BankFlags*)arena.Take(padded / lanes * sizeof(BankFlags) / sizeof(double) + 2);
        Records = arena.Take(padded * Layout.RecordLength);
        Covariances = arena.Take(padded * Layout.CovariancesLength);
        Roots = arena.Take(padded * Layout.RootsLength);
        TakeWorkingMemory(ref arena, lanes);
    }

    public void TakeWorkingMemory(ref Arena arena, int lanes)
    {
        nint states = Layout.States, outputs = Layout.Outputs, rows = states + outputs;
        Next = arena.Take((Layout.Logs + 1) * lanes);
        Rows = arena.Take(rows * (states + rows) * lanes);
        Pivots = arena.Take(rows * lanes);
        Inverses = arena.Take(rows * lanes);
        Errors = arena.Take(outputs * lanes);
        Weights = arena.Take((long)rows * outputs * lanes);
        Probes = arena.Take(rows * lanes);
        Spare = arena.Take(Math.Max(rows * lanes, 2L * states * states));
        Triangle = arena.Take(BankLayout.Packed(states) * lanes);
    }
}
