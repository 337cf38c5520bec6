using Riccati.Kernel;

namespace Riccati;

/// <summary>One pass of the kernel over a whole series, in memory that its owner lends it.</summary>
internal readonly unsafe struct SeriesRun(KalmanOptions? options, int lanes, Store memory, Store work)
{
    private readonly KalmanOptions _options = options ?? KalmanOptions.Default;

    public Engine Engine { get; } = Engines.Create(lanes, options?.Logger);

    public Likelihood RunOrThrow(
        StateSpaceModel model, MatrixView observations, in StateSpaceTerms terms, in Request request,
        CancellationToken cancellation)
    {
        Likelihood likelihood = Run(model, observations, terms, request, throws: true, cancellation);
        if (likelihood.Status == RiccatiStatus.Success)
            return likelihood;
        Check.NotInfinite(observations);
        throw Engines.Failure((Outcome)likelihood.Status, Math.Min(Engine.Steps + 1, observations.Rows), _options);
    }

    /// <summary>Runs the model with some terms replaced. If it throws, it does so for a bad one of those too.</summary>
    public Likelihood Run(
        StateSpaceModel model, MatrixView observations, in StateSpaceTerms terms, in Request request, bool throws,
        CancellationToken cancellation)
    {
        model.CheckSeries(observations);
        LinearSystem* system = model.System;
        if (terms.Given != TermSet.None
            && Replace(ref system, terms, out TermSet culprit, out int row) is not Outcome.Taken and var failure)
        {
            return !throws ? new((RiccatiStatus)failure)
                : throw (row < 0 ? TermPacker.Failure(failure, culprit)
                : StateSpaceModel.Failure(failure, culprit, row));
        }

        fixed (double* values = observations.Values)
        {
            Outcome outcome = Run(
                system, new(values, observations.Rows, model.Outputs, observations.Stride), request, cancellation);
            Likelihood likelihood = outcome == Outcome.Taken ? Engines.Likelihood(Engine) : new((RiccatiStatus)outcome);
            GC.KeepAlive(model);
            return likelihood;
        }
    }

    /// <summary>Runs a model that the caller has completed, and keeps alive.</summary>
    public Outcome Run(LinearSystem* system, in Series series, in Request request, CancellationToken cancellation)
    {
        if (request.ReadsEveryCovariance)
        {
            Check.Memory(
                (double)series.Rows * Block.LengthOf(system->States, system->States + 3),
                series.Rows, system->States, static (rows, n) => $"Smoothing {rows} steps of {n} states");
        }

        Settings settings = Engines.Settings(_options, system);
        (settings.Journals, settings.ReadsEveryCovariance) =
            (request.GoesBack, request.ReadsEveryCovariance || !request.Details.IsEmpty);
        settings.UnfoldsVagueStart = request.GoesBack && request.Details.IsEmpty;
        Engine.Bind(system, settings, memory, work);
        Engine.Reset(work);
        Engines.LogStart(Engine, _options);
        return Engine.Smooth(series, request, cancellation);
    }

    private Outcome Replace(ref LinearSystem* system, in StateSpaceTerms terms, out TermSet culprit, out int row)
    {
        LinearSystem* copy;
        Terms* seasons;
        Arena arena = default;
        do
        {
            copy = arena.Place(*system);
            seasons = arena.Take<Terms>(system->Period);
        }
        while (memory.Provide(ref arena));

        copy->Seasons = seasons;
        copy->Timeline = system->Timeline.Except(TermPacker.Shapes(terms));
        copy->Length = copy->Timeline.Given == TermSet.None ? 0 : system->Length;
        row = -1;
        for (int s = 0; s < system->Period; s++)
        {
            seasons[s] = system->Seasons[s];
            if (TermPacker.Overlay(terms, ref seasons[s], system->States, system->Outputs, memory,
                out culprit) is not Outcome.Taken and var failure)
                return failure;
            TermPacker.CheckNoise(seasons[s], system->States, copy->Timeline);
        }

        system = copy;
        return copy->Complete(memory, work, out culprit, out row);
    }
}
