using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Riccati.Kernel;

/// <summary>What the forward pass keeps of one row.</summary>
internal unsafe struct TapeRow
{
    /// <summary>The step's record. Rows of one frozen gain share their gains.</summary>
    public double* Gains, Errors;

    /// <summary>P and x before the step, given that the unknowns are zero; null where they are not kept.</summary>
    public double* Covariance, State;

    /// <summary>Z', and H wherever P is kept; or the Y of <see cref="LowRankSmoother{TLanes}"/>.</summary>
    public double* Weights, Columns;

    public int Unknowns;
}

/// <summary>Keeps each step's record for the backward pass, and the belief before every so many steps.</summary>
/// <remarks>
/// The records take 2n numbers an output, so with beliefs n rows apart the whole tape grows as n a row.
/// </remarks>
internal unsafe struct Tape<TLanes> : IStepSink<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    // A page of doubles; and the rows of the shortest tape that may not fit a cache.
    private const int PrefetchDistance = 512, LeastPrefetchedRows = 512;

    public readonly TapeRow* Rows;
    public readonly int Length, States, Outputs;

    /// <summary>The rows between two that keep their belief, the last always among them; 0 if none does.</summary>
    public readonly int Spacing;

    public readonly FreshStates Fresh;

    /// <summary>Whether the rows before the last keep only the fresh states' columns of P.</summary>
    public readonly bool IsNarrow;

    /// <summary>The details that the same forward pass writes, if their targets are not empty.</summary>
    public Details<TLanes> Details;

    private readonly StepRecord* _record;
    private readonly Block _moments;
    private readonly nint _gainsLength;
    private readonly bool _hasDetails;
    private bool _isFrozen, _wasFrozen;
    private long _nextBelief;

    public Tape(Engine<TLanes> engine, int length, int spacing, in Request request)
    {
        (Length, States, Outputs, Spacing) = (length, engine.System->States, engine.Schedule.Plan.Outputs, spacing);
        Arena arena = default;
        do _record = arena.Take<StepRecord>(1);
        while (engine.Memory.Provide(ref arena));
        Rows = (TapeRow*)engine.Memory.Take((long)length * sizeof(TapeRow) / sizeof(double));
        _gainsLength = (nint)StepRecord.GainsLength(States, Outputs);
        _nextBelief = spacing == 0 ? long.MaxValue : 0;
        if (_hasDetails = !request.Details.IsEmpty)
            Details = Details<TLanes>.Create(engine, request.Details);
        if (spacing == 1)
            Fresh = new(engine.System, engine.Memory);
        if (IsNarrow = Fresh.Shift is not null && !request.ReadsWholeCovariances)
            _moments = Block.Take(engine.Memory, States, States + 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly StepRecord Record(long row) => new(Rows[row].Gains, Rows[row].Errors, States, Outputs);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Block Covariance(long row) => Block.At(Rows[row].Covariance, States, States);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Block Weights(long row) => Block.At(Rows[row].Weights, Rows[row].Unknowns, Outputs);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Block Columns(long row) => Block.At(Rows[row].Columns, States, Rows[row].Unknowns);

    /// <summary>Asks for as much of the tape as a row takes, some way on in the direction of a pass: 1 or -1.</summary>
    /// <remarks>A long tape is in no cache, and the hardware foresees neither a new page nor an earlier row.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Prefetch(long row, nint direction)
    {
        if (!Sse.IsSupported || row < 1 || Length < LeastPrefetchedRows)
            return;
        double* line = Rows[row].Errors + direction * PrefetchDistance;
        nint length = (nint)(Rows[row].Errors - Rows[row - 1].Errors);
        for (nint i = 0; i < length && length <= PrefetchDistance; i += Simd.MaxCount)
            Sse.Prefetch0(line + direction * i);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public StepRecord* Before(Engine<TLanes> engine, Terms* terms, Measurement* measurement)
    {
        Store memory = engine.Memory;
        TapeRow* row = Rows + engine.Steps;
        *row = default;
        _isFrozen = engine.IsSteady && engine.System->Period == 1 && measurement->Missing == 0
            && (terms->Replaced & TermSet.Matrices) == 0;
        bool repeats = _isFrozen && _wasFrozen;
        nint length = repeats ? 0 : _gainsLength;
        double* taken = memory.Take(length + Outputs);
        Vectors<TLanes>.Clear(taken, length + Outputs);
        row->Errors = taken + length;
        row->Gains = repeats ? row[-1].Gains : taken;
        Prefetch(engine.Steps, 1);
        *_record = new(repeats ? null : taken, row->Errors, States, Outputs);
        if (engine.Steps >= _nextBelief)
            KeepBelief(engine, row);
        if (_hasDetails)
            Details.Before(engine, terms, measurement);
        return _record;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void After(Engine<TLanes> engine, Terms* terms, Measurement* measurement)
    {
        TapeRow* row = Rows + engine.Steps;
        _wasFrozen = _isFrozen && engine.IsSteady;
        if (row->Covariance is not null)
            _nextBelief = Math.Min(engine.Steps + Spacing, Length - 1);
        if (engine.HasUnknowns)
        {
            row->Unknowns = engine.Weights.Rows;
            row->Weights = Keep(engine.Memory, engine.Weights);
        }

        if (!_hasDetails)
            return;
        *_record = Record(engine.Steps);
        Details.After(engine, terms, measurement);
    }

    private static double* Keep(Store memory, in Block block)
    {
        Block copy = Block.Take(memory, block.Rows, block.Columns);
        block.CopyTo(copy);
        return copy.Data;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly void KeepBelief(Engine<TLanes> engine, TapeRow* row)
    {
        bool isNarrow = IsNarrow && engine.Steps < Length - 1;
        if (_wasFrozen && row[-1].Covariance is not null && isNarrow == IsNarrow)
        {
            Block state = Block.Take(engine.Memory, States);
            engine.ReadState(state);
            row->State = state.Data;
            row->Covariance = row[-1].Covariance;
            return;
        }

        int columns = isNarrow ? Fresh.Count : States;
        Block moments = Block.At(engine.Memory.Take(Block.LengthOf(States, columns + 1)), States, columns + 1);
        row->Covariance = moments.Data;
        row->State = moments.Column(columns);
        if (isNarrow)
        {
            Block whole = engine.HeldMoments;
            if (whole.IsAbsent)
                engine.ReadMoments(whole = _moments);
            Fresh.Gather<TLanes>(whole, moments.Data);
            Vectors<TLanes>.Copy(whole.Column(States), row->State, moments.Stride);
        }
        else
        {
            engine.ReadMoments(moments);
        }

        if (engine.HasUnknowns)
            row->Columns = Keep(engine.Memory, engine.Unknowns->Columns);
    }
}
