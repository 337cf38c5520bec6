namespace Riccati.Kernel;

/// <summary>Filters a series once, and goes back over the records for whatever is asked.</summary>
/// <remarks>
/// <code>
/// asked for                       kept of each row      goes back by
/// disturbances, most gradients    the record            Scores
/// means alone, draws              P every n rows too    PathSampler
/// variances, dA, dC               P at every row        Scores, and ArraySmoother where those would cancel
/// variances, if the model allows  the record and Y      LowRankSmoother
/// </code>
/// </remarks>
internal static unsafe class Smoothing<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    public static Outcome Run(
        Engine<TLanes> engine, in Series series, in Request request, CancellationToken cancellation)
    {
        bool hasPaths = request.Smoothed.WantsMeans || request.Draws.Count > 0;
        int spacing = request.ReadsEveryCovariance ? 1 : hasPaths ? Math.Max(engine.System->States, 16) : 0;
        Outcome outcome = LowRankSmoother<TLanes>.Applies(engine, series, request)
            ? RunLowRank(engine, series, request, cancellation)
            : Run(engine, series, request, spacing, cancellation);
        if (outcome != Outcome.Declined)
            return outcome;

        // A path that drifts away between two beliefs, as under an explosive transition, needs one at every row.
        // So do variances that would lose digits by their increments.
        engine.Bind(engine.System, engine.Settings, engine.Memory, engine.Work);
        engine.Reset(engine.Work);
        outcome = Run(engine, series, request, spacing: 1, cancellation);
        return outcome == Outcome.Declined ? Outcome.Undetermined : outcome;
    }

    /// <summary>The rows after which a pass looks whether it has been cancelled: about a millisecond's work.</summary>
    public static int Batch(LinearSystem* system) =>
        (int)(1
            + 4e6 / (100 + Math.Pow(system->States, 3) + (double)system->Outputs * system->States * system->States));

    private static Outcome Run(
        Engine<TLanes> engine, in Series series, in Request request, int spacing, CancellationToken cancellation)
    {
        using Store.Frame frame = engine.Work.Open();
        if (!request.GoesBack)
        {
            NoSink<TLanes> none;
            if (request.Details.IsEmpty)
                return Forward(engine, series, ref none, request.Smoothed.LogLikelihoods, cancellation);
            var details = Details<TLanes>.Create(engine, request.Details);
            return Forward(engine, series, ref details, request.Smoothed.LogLikelihoods, cancellation);
        }

        var tape = new Tape<TLanes>(engine, series.Rows, spacing, request);
        Outcome outcome = Forward(engine, series, ref tape, request.Smoothed.LogLikelihoods, cancellation);
        if (outcome != Outcome.Taken || series.Rows == 0)
            return outcome;

        bool hasStates = spacing == 1 && (request.Smoothed.WantsMeans || request.Smoothed.WantsSpread);
        if (request.WantsScores || hasStates)
            outcome = BackwardPass<TLanes>.Run(engine, series, tape, request, hasStates, cancellation);
        if (outcome == Outcome.Taken && request.Smoothed.WantsMeans && !hasStates)
            outcome = PathSampler<Lanes64, TLanes>.Smooth(engine, series, tape, request.Smoothed);
        if (outcome == Outcome.Taken && request.Draws.Count > 0)
        {
            outcome = request.Draws.Count == 1
                ? PathSampler<Lanes64, TLanes>.Draw(engine, series, tape, request.Draws, cancellation)
                : PathSampler<TLanes, TLanes>.Draw(engine, series, tape, request.Draws, cancellation);
        }

        if (outcome == Outcome.Taken)
            UndeterminedStates<TLanes>.Mark(engine, series, request);
        return outcome;
    }

    private static Outcome RunLowRank(
        Engine<TLanes> engine, in Series series, in Request request, CancellationToken cancellation)
    {
        using Store.Frame frame = engine.Work.Open();
        var smoother = LowRankSmoother<TLanes>.Create(engine, series.Rows, request);
        Outcome outcome = Forward(engine, series, ref smoother, request.Smoothed.LogLikelihoods, cancellation);
        return outcome != Outcome.Taken || smoother.TryGoBack(engine.System->Seasons, request.Smoothed, cancellation)
            ? outcome
            : Outcome.Declined;
    }

    private static Outcome Forward<TSink>(
        Engine<TLanes> engine, in Series series, ref TSink sink, double* shares, CancellationToken cancellation)
        where TSink : struct, IStepSink<TLanes>
    {
        double before = 0;
        for (int batch = shares is null ? Batch(engine.System) : 1; engine.Steps < series.Rows;)
        {
            cancellation.ThrowIfCancellationRequested();
            if (engine.Run(
                series, Math.Min(series.Rows, engine.Steps + batch), ref sink) is not Outcome.Taken and var failure)
                return failure;
            if (shares is null)
                continue;

            // A row after which log L has no digits leaves its share to the next that has.
            double total = engine.TryGetSums(out LikelihoodSums sums) ? sums.LogLikelihood : before;
            (*shares++, before) = (total - before, total);
        }

        return engine.TryFinish() ? Outcome.Taken : Outcome.Undetermined;
    }
}
