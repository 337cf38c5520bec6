using System.CommandLine;
using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>Fits or applies an ARMA model whose terms change with the season.</summary>
internal sealed class ParmaVerb : Verb
{
    private readonly SeriesOptions _series = new();

    private readonly Option<int[]?> _order = Options.Integers("--order", "p,q", "Each season's order. By default 1,0.");

    private readonly Option<ArmaMethod?> _method = Options.Choice<ArmaMethod>(
        "--method",
        "The recursion. All give the same answer.",
        [ArmaMethod.Auto, ArmaMethod.Kalman, ArmaMethod.Chandrasekhar]);

    public ParmaVerb()
        : base("parma", "Fit or apply a periodic ARMA model, with terms for each season, and forecast.") => Add(
            _series.Column, _series.Period, _order, _series.NoMean, _series.Log, _series.Forecast, _series.Level,
            _method, _series.Model);

    public override void Run(Invocation run)
    {
        if (run.Has(_series.Model))
            run.Forbid("with --model, which holds the whole model", _series.Period, _order, _series.NoMean);
        if (run.Get(_order)?.Max() >= RiccatiLimits.MaxStates)
            throw new UsageException($"--order is past a limit: p and q must be below {RiccatiLimits.MaxStates:N0}.");
        ParmaFile? file = run.Get(_series.Model) is { } path ? ParmaFile.Load(path) : null;

        Table table = SavedScale.ToSteps(run.ReadTable(), file?.Scale, run.Note);
        SeriesTransform transform =
            TransformChoice.Reconcile(file?.Scale.Transform, run.Get(_series.Log) ? TransformChoice.Log : null);
        var series = new Series(table, table.Response(run.Get(_series.Column), []), transform);
        var scale = SavedScale.Of(series, file?.Scale);
        var filter = new ArmaOptions { Method = run.Get(_method) ?? ArmaMethod.Auto, Logger = run.Logger };

        long offset = file?.Model.Period > 1 ? file.Scale.StepsTo(table.Time, run.Note) : 0;
        PeriodicArmaFit fit = file is null
            ? Fit(run, series, filter)
            : PeriodicArma.Apply(file.Model.StartingAt(offset), series.Modelled(), filter, run.Cancellation);

        run.Progress.Begin("forecasting");
        double level = _series.LevelOf(run);
        ForecastInterval[] modelled = fit.Forecast(run.Get(_series.Forecast) ?? 0, level);
        var forecast = new SeriesForecast(series, Array.ConvertAll(modelled, series.ToUnits), level);
        var saved = new ParmaFile(file?.Model ?? fit.Model, file?.HasMeans ?? !run.Get(_series.NoMean), scale);
        var report = new ParmaReport(series, saved, offset, fit, forecast);
        report.Scores.NoteStatus(run.Note);
        run.Deliver(report);
    }

    private PeriodicArmaFit Fit(Invocation run, Series series, ArmaOptions filter)
    {
        int period = run.Get(_series.Period) ?? (series.Time.Period > 1
            ? series.Time.Period
            : throw new UsageException("The times do not suggest a season. Give --period."));
        int[] order = run.Get(_order) ?? [1, 0];
        var options = new PeriodicArmaFitOptions
        {
            Mean = !run.Get(_series.NoMean),
            Filter = filter,
            Logger = run.Logger,
            Progress = run.Progress,
        };
        run.Progress.Begin("fitting the model");
        return PeriodicArma.Fit(series.Modelled(), period, order[0], order[1], options, run.Cancellation);
    }
}
