using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Takes the <see cref="Scores{TLanes}"/> back over a tape, and gives each row to those who read them.
/// </summary>
internal unsafe struct BackwardPass<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    private Scores<TLanes> _scores;
    private SmoothedStates<TLanes> _states;
    private OutputScores<TLanes> _outputs;
    private Disturbances<TLanes> _disturbances;
    private Gradient<TLanes> _gradient;

    private BackwardPass(
        ref Arena arena, Engine<TLanes> engine, in Tape<TLanes> tape, in Request request, bool hasStates)
    {
        LinearSystem* system = engine.System;
        (int n, int q, int normals) = (system->States, engine.Schedule.Plan.Outputs, 0);
        for (Change* change = engine.FirstChange; change is not null; change = change->Next)
            normals += change->Added.Columns;
        (SmoothedTargets smoothed, GradientTargets gradient) = (request.Smoothed, request.Gradient);
        bool hasInformation = hasStates || gradient.WantsSpread || smoothed.WantsStateNoiseSpread
            || smoothed.WantsOutputNoiseSpread;
        _scores = new(ref arena, n, q, engine.MostUnknowns, normals, hasInformation);
        if (hasStates || gradient.WantsMatrices)
            _states = new(ref arena, engine, tape, normals);
        _outputs = new(ref arena, system->Outputs, q, hasInformation);
        if (smoothed.WantsStateNoise || smoothed.WantsOutputNoise)
            _disturbances = new(ref arena, system, q);
        if (gradient.IsWanted)
            _gradient = new(ref arena, system, q, gradient);
    }

    public static Outcome Run(
        Engine<TLanes> engine, in Series series, in Tape<TLanes> tape, in Request request, bool hasStates,
        CancellationToken cancellation)
    {
        BackwardPass<TLanes> pass = Create(engine, tape, request, hasStates);
        int cancelled = pass.Run(engine, series, tape, request, hasStates, first: 0, cancellation);
        if (request.Gradient.IsWanted)
            pass._gradient.Finish(engine, pass._scores, request.Gradient);
        if (!(pass._scores.Score.IsFinite() && pass._scores.Information.IsFinite()))
            return Outcome.Overflow;
        if (cancelled < 0)
            return Outcome.Taken;

        // The array takes over after the last unknown, and well after the last row that cancelled: r and N fit the
        // tape's P, and what still cancels magnifies the difference from the array's own. Going back again gives them.
        int handOver = (int)Math.Min(
            series.Rows,
            Math.Max(3 * (cancelled + 1L) + tape.States, engine.LastChange is null ? 0 : engine.LastChange->Row + 1));
        pass = Create(engine, tape, default, hasStates: true);
        pass.Run(engine, series, tape, default, hasStates: false, handOver, cancellation);
        return ArraySmoother<TLanes>.Run(
            engine, series, handOver, pass._scores.Score, pass._scores.Information, request.Smoothed, cancellation);
    }

    private static BackwardPass<TLanes> Create(
        Engine<TLanes> engine, in Tape<TLanes> tape, in Request request, bool hasStates)
    {
        BackwardPass<TLanes> pass;
        Arena arena = default;
        do pass = new(ref arena, engine, tape, request, hasStates);
        while (engine.Work.Provide(ref arena));
        return pass;
    }

    /// <summary>Goes back to a row. Returns the last one whose states have lost too many digits, or -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private int Run(
        Engine<TLanes> engine, in Series series, in Tape<TLanes> tape, in Request request, bool hasStates, int first,
        CancellationToken cancellation)
    {
        bool hasGradient = request.Gradient.IsWanted, hasMatrices = request.Gradient.WantsMatrices;
        bool hasNoise = request.Smoothed.WantsStateNoise || request.Smoothed.WantsOutputNoise;
        bool hasOutputs = request.Smoothed.WantsOutputNoise || request.Gradient.WantsOutputSpread
            || request.Gradient.ObservationOffset.IsWanted;

        // The record has all that the recursion needs of C.
        bool readsTerms = (hasOutputs && engine.Collapse is not null) || request.Smoothed.Signals is not null
            || request.Smoothed.SignalVariances is not null
            || engine.System->Timeline.Given != TermSet.Observation;

        Change* change = engine.LastChange;
        int cancelled = -1, last = series.Rows - 1;
        if (hasStates && RandomWalkSmoother<TLanes>.Applies(engine, tape, request))
        {
            int resolved = change is null ? 0 : (int)change->Row;
            cancelled =
                RandomWalkSmoother<TLanes>.Run(tape, resolved, _scores, request.Smoothed, engine.Work, cancellation);
            last = Math.Max(cancelled, resolved) - 1;
        }

        for (int t = last; t >= first; t--)
        {
            if ((t & 255) == 0 || tape.States > 32)
                cancellation.ThrowIfCancellationRequested();
            for (; change is not null && change->Row > t; change = change->Previous)
                _scores.Undo(*change);

            tape.Prefetch(t, -1);
            Terms* terms = readsTerms ? engine.Cursor.At(t) : engine.System->Seasons;
            StepRecord record = tape.Record(t);
            _scores.Step(terms, record, tape.Weights(t));
            if (hasOutputs)
                _outputs.Find(engine, terms, series.Row(t), record, _scores);
            if (hasNoise)
                _disturbances.Write(terms, t, series.Row(t), record, _scores, _outputs, request.Smoothed);
            if ((hasStates && cancelled < 0) || hasMatrices)
                _states.Find(tape, t, _scores);
            if (hasStates && cancelled < 0
                && !_states.TryWrite(terms, tape, t, record, _scores, request.Smoothed))
                cancelled = t;
            if (hasGradient)
                _gradient.Add(terms, t, record, _scores, _outputs, ref _states, request.Gradient);
        }

        return cancelled;
    }
}
