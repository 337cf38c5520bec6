using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A step with a gain that no longer changes: that of the last step that another method recorded.</summary>
/// <remarks>
/// <code>
/// e = L⁻¹ (y - C x - b)      x+ = A x + a + Gain e      e' F⁻¹ e = Σ e² / d
/// </code>
/// About n² + 2np + p² multiply-adds, where a sparse transition saves the first term.
/// </remarks>
internal unsafe struct SteadyStep(ref Arena arena, int states, int outputs)
{
    public Block State = Block.Take(ref arena, states);

    public readonly StepRecord Record = new(ref arena, states, outputs);

    private readonly Block _whitener = Block.Take(ref arena, outputs, outputs);
    private readonly Block _pivots = Block.Take(ref arena, outputs), _errors = Block.Take(ref arena, outputs, 2);
    private Block _nextState = Block.Take(ref arena, states);

    /// <summary>Keeps the gain of a step, which <see cref="Begin"/> may then take up.</summary>
    public readonly void TakeGains(in StepRecord record) => CopyGains(record.Gains, Record.Gains);

    public readonly void Begin(in Block state)
    {
        state.CopyTo(State);
        _whitener.SetIdentity();
        Triangular.Divide(_whitener, Record.Multipliers);
        for (int i = 0; i < _pivots.Rows; i++)
            _pivots[i, 0] = 1 / Record.Precisions[i];
    }

    public readonly void CopyFrom(in SteadyStep other)
    {
        TakeGains(other.Record);
        Begin(other.State);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run<TLanes>(SteadyStep* step, Terms* terms, Measurement* measurement)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        if (measurement->Missing != 0 || (terms->Replaced & TermSet.Matrices) != 0)
            return Outcome.Declined;

        nint n = step->State.Rows, p = step->_pivots.Rows;
        double* errors = step->_errors.Data, next = step->_nextState.Data, precisions = step->Record.Precisions;
        Dense.Apply<TLanes>(errors, terms->Observation, step->State.Data, terms->ObservationOffset.Data);
        for (nint i = 0; i < p; i++)
            (errors[i], measurement->Pivots[i]) = (measurement->Values[i] - errors[i], step->_pivots.Data[i]);
        if (p > 1)
        {
            Dense.Apply<TLanes>(step->_errors.Column(1), step->_whitener, errors, null);
            errors = step->_errors.Column(1);
        }

        step->Move<TLanes>(terms);
        Dense.Apply<TLanes>(next, step->Record.Gain, errors, next);
        double distance = 0;
        for (nint i = 0; i < p; i++)
            distance += errors[i] * precisions[i] * errors[i];

        double total = distance + measurement->Squares;
        TLanes poison = TLanes.Broadcast(total - total);
        for (nint i = 0; i < n; i += TLanes.Count)
            poison |= TLanes.Load(next + i) - TLanes.Load(next + i);
        if (!Vectors<TLanes>.All(TLanes.Equal(poison, poison)))
            return Outcome.Overflow;

        measurement->SquaredDistance = distance;
        (step->State, step->_nextState) = (step->_nextState, step->State);
        if (measurement->Record is null)
            return Outcome.Taken;
        for (nint i = 0; i < p; i++)
            measurement->Record->Errors[i] = errors[i];
        if (measurement->Record->Gains is not null)
            step->CopyGains(step->Record.Gains, measurement->Record->Gains);
        return Outcome.Taken;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly void Move<TLanes>(Terms* terms) where TLanes : unmanaged, ILanes<TLanes>
    {
        terms->Transition.Apply<TLanes>(_nextState.Data, State.Data);
        Vectors<TLanes>.AddScaled(_nextState.Data, terms->StateOffset.Data, 1, State.Rows);
    }

    private readonly void CopyGains(double* source, double* target)
    {
        int length = (int)StepRecord.GainsLength(Record.States, Record.Outputs);
        new Span<double>(source, length).CopyTo(new(target, length));
    }
}
