using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Takes what a step makes. An empty one compiles away.</summary>
internal unsafe interface IStepSink<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    /// <summary>Looks at the filter before the step, perhaps twice. Returns where the record goes, or null.</summary>
    StepRecord* Before(Engine<TLanes> engine, Terms* terms, Measurement* measurement);

    /// <summary>Follows a step that has succeeded, with the terms and the values as the method had them.</summary>
    void After(Engine<TLanes> engine, Terms* terms, Measurement* measurement);
}

internal readonly unsafe struct NoSink<TLanes> : IStepSink<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public StepRecord* Before(Engine<TLanes> engine, Terms* terms, Measurement* measurement) => null;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void After(Engine<TLanes> engine, Terms* terms, Measurement* measurement)
    {
    }
}

// The path of one observation.
internal sealed unsafe partial class Engine<TLanes> : Engine where TLanes : unmanaged, ILanes<TLanes>
{
    /// <summary>Null unless the rows are collapsed.</summary>
    public Collapse* Collapse;

    /// <summary>A record for a sink that has no place of its own.</summary>
    public StepRecord* Record;

    /// <summary>The caller's terms for the step in hand, before any collapse.</summary>
    public Terms* Given;

    // The method at work, and its step for each shape of transition.
    private void* _method;
    private Kernels _kernels;

    // Whether a step needs nothing around the method's own.
    private bool _isPlain;
    private long _nextReview;

    // The full recursion reads R as a matrix.
    private Terms* _expanded;
    private Block _expandedNoise;

    public override Outcome Step()
    {
        NoSink<TLanes> sink;
        return Step(Cursor.At(Steps), ref sink);
    }

    public override Outcome Step(Terms* terms, in DetailTargets details)
    {
        _watch.IsDisturbed |= (terms->Replaced & TermSet.Matrices) != 0;
        NoSink<TLanes> none;
        if (details.IsEmpty)
            return HasOwnMove(terms) ? StepWithExtras(terms, ref none) : Step(terms, ref none);
        using Store.Frame frame = Work.Open();
        var sink = Details<TLanes>.Create(this, details);
        Given = terms;
        return StepWithExtras(terms, ref sink);
    }

    public override Outcome Smooth(in Series series, in Request request, CancellationToken cancellation) =>
        Smoothing<TLanes>.Run(this, series, request, cancellation);

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public Outcome Run<TSink>(in Series series, long end, ref TSink sink) where TSink : struct, IStepSink<TLanes>
    {
        while (Steps < end)
        {
            Outcome outcome = TryAccept(series.Row(Steps)) ? Step(Cursor.At(Steps), ref sink) : Outcome.Overflow;
            if (outcome != Outcome.Taken)
                return outcome;
        }

        return Outcome.Taken;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Outcome Step<TSink>(Terms* terms, ref TSink sink) where TSink : struct, IStepSink<TLanes>
    {
        if (typeof(TSink) != typeof(NoSink<TLanes>))
            Given = terms;
        if (!_isPlain || terms->HasDiagonalNoise)
            return StepWithExtras(terms, ref sink);

        Measurement* measurement = Measurement;
        measurement->Squares = Sums.Squares;
        measurement->Record = sink.Before(this, terms, measurement);
        Outcome outcome = Take(terms, measurement);
        if (outcome != Outcome.Taken)
            return outcome;
        sink.After(this, terms, measurement);
        Count(measurement, terms->Observation.Rows);
        return outcome;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Outcome Take(Terms* terms, Measurement* measurement)
    {
        var kernel =
            (delegate*<void*, Terms*, Measurement*, Outcome>)Unsafe.Add(ref _kernels[0], (nint)terms->Transition.Shape);
        Outcome outcome = kernel(_method, terms, measurement);
        return outcome == Outcome.Declined ? HandOver(terms, measurement) : outcome;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Outcome TakeAnyTerms(Terms* terms, Measurement* measurement) =>
        OutgrowsCovariance(Schedule.Current, terms) ? HandOver(terms, measurement) : Take(terms, measurement);

    // The model's own A and Q were surveyed when it was built. Others may bring in any variance at once, or leave an
    // exact output with nothing but the rounding error of P. The full recursion watches the variance of each missing
    // output itself, but a collapse has left those out. While most are there, a look now and then will do.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool OutgrowsCovariance(Method method, Terms* terms)
    {
        bool hidesGap = Collapse is not null && Measurement->Missing > (Steps % 16 == 0 ? 0 : System->Outputs / 2);
        if (!(hidesGap || HasOwnMove(terms)) || method != Method.Full)
            return false;
        double share = hidesGap ? 1 / (Tolerances.Cancellation * Ceilings.MostRatio) : 1;
        return _full->MayRiseAbove<TLanes>(System->Ceilings, share, terms) || (System->HasExactOutputs
            && NearestTerms(Steps + 1, terms)->MissesExactOutput(terms->ProcessCovariance));
    }

    // Those of a timeline, like a step's own, are at hand only for the step that is being taken.
    private Terms* NearestTerms(long step, Terms* terms) =>
        System->Length > 0 ? terms : System->Seasons + (step + System->Period) % System->Period;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool HasOwnMove(Terms* terms) => (terms->Replaced & TermSet.Move) != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Count(Measurement* measurement, int pivots)
    {
        for (int i = 0; i < pivots; i++)
            Sums.AddVariance(measurement->Pivots[i]);
        Sums.Squares = measurement->Squares + measurement->SquaredDistance;
        Sums.Observations += System->Outputs - Measurement->Missing;
        if (++Steps >= _nextReview)
            Review();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private Outcome StepWithExtras<TSink>(Terms* terms, ref TSink sink) where TSink : struct, IStepSink<TLanes>
    {
        Measurement* measurement = Measurement;
        (double squares, double logs) = (Sums.Squares, 0);
        if (Collapse is not null)
        {
            if (!Collapse->TryRun<TLanes>(terms, measurement->Values, measurement->Missing, System->Varying))
                return StepUncollapsed(terms, ref sink);
            terms = Collapse->Terms;
            measurement = Collapse->Measurement;
            (squares, logs) = (squares + Collapse->Squares, Collapse->Logs);
        }
        else if (terms->HasDiagonalNoise && !_expandedNoise.IsAbsent)
        {
            *_expanded = *terms with { ObservationCovariance = _expandedNoise };
            for (int i = 0; i < _expandedNoise.Rows; i++)
                _expandedNoise[i, i] = terms->ObservationVariances[i, 0];
            terms = _expanded;
        }

        measurement->Squares = squares;
        Outcome outcome = double.IsFinite(squares) ? Observe(terms, measurement, ref sink) : Outcome.Overflow;
        if (outcome != Outcome.Taken)
            return outcome;
        if (_watch.Confirms && measurement->Record->Gains is not null)
            _steady->TakeGains(*measurement->Record);
        Sums.Logs += logs;
        Count(measurement, terms->Observation.Rows);
        return outcome;
    }

    private Outcome Observe<TSink>(Terms* terms, Measurement* measurement, ref TSink sink)
        where TSink : struct, IStepSink<TLanes>
    {
        if (HasUnknowns)
            return ObserveWithUnknowns(terms, measurement, ref sink);
        measurement->Record = sink.Before(this, terms, measurement);
        if (_watch.Confirms && measurement->Record is null)
            measurement->Record = Record;
        Outcome outcome = TakeAnyTerms(terms, measurement);
        if (outcome == Outcome.Taken)
            sink.After(this, terms, measurement);
        return outcome;
    }

    // A square-root filter of all the outputs stands in for this one step.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private Outcome StepUncollapsed<TSink>(Terms* terms, ref TSink sink) where TSink : struct, IStepSink<TLanes>
    {
        Attach(Method.SquareRoot);
        Outcome outcome;
        using (Work.Open())
        {
            Belief belief = NewBelief();
            Read(ref belief);
            (Schedule schedule, nint squareRoot, nint record) = (Schedule, (nint)_squareRoot, (nint)Record);
            UncollapsedStep whole = UncollapsedStep.Create(Work, System, Settings, TLanes.Count);
            _squareRoot = whole.Filter;
            Record = whole.Record;
            TryLoad(Method.SquareRoot, ref belief);
            Enter(Method.SquareRoot, logs: false);
            Measurement->Squares = Sums.Squares;
            outcome = Observe(terms, Measurement, ref sink);
            Read(ref belief);
            _squareRoot = (SquareRootFilter*)squareRoot;
            Record = (StepRecord*)record;
            Schedule = schedule;
            if (outcome == Outcome.Taken && TryLoad(Method.SquareRoot, ref belief))
                Enter(Method.SquareRoot);
            Dispatch();
        }

        if (outcome == Outcome.Taken)
            Count(Measurement, System->Outputs);
        return outcome;
    }

    [InlineArray(4)]
    private struct Kernels
    {
        private nint _first;
    }
}

/// <summary>A square-root filter of all the outputs of a model whose rows are usually collapsed.</summary>
internal readonly unsafe struct UncollapsedStep(ref Arena arena, LinearSystem* system, in Settings settings, int lanes)
{
    public readonly SquareRootFilter* Filter = arena.Place(
        new SquareRootFilter(ref arena, system->States, system->Outputs, TermSet.None, settings.Tolerance, lanes));

    public readonly StepRecord* Record = arena.Place(new StepRecord(ref arena, system->States, system->Outputs));

    public static UncollapsedStep Create(Store work, LinearSystem* system, in Settings settings, int lanes)
    {
        UncollapsedStep step;
        Arena arena = default;
        do step = new(ref arena, system, settings, lanes);
        while (work.Provide(ref arena));
        return step;
    }
}
