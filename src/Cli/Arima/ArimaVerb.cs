using System.CommandLine;
using System.Globalization;
using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>Fits, chooses or applies a regression with seasonal ARIMA errors.</summary>
internal sealed class ArimaVerb : Verb
{
    private readonly SeriesOptions _series = new();

    private readonly Option<int[]?> _order =
        Options.Integers("--order", "p,d,q", "The order. Without it, the order is chosen automatically.");

    private readonly Option<int[]?> _seasonal =
        Options.Integers("--seasonal", "P,D,Q,s", "The seasonal order and the period, to go with --order.");

    private readonly Option<string[]?> _regressors = Options.Words(
        "--regressors", "a,b", "Columns to regress on. Last rows with an empty series hold their future.");

    private readonly Option<(double, int)[]?> _fourier = Options.Parsed(
        "--fourier", "s:K,s:K", "Regress on K sines and cosines for each period s, such as 7:2,365.25:4.",
        $"pairs such as 7:2,365.25:4, with K from 1 to half of s, and at most {Orders.MaxHarmonics}",
        ParseSeasons);

    private readonly Option<bool> _drift = Options.Flag("--drift", "Fit a linear trend.");

    private readonly Option<TransformChoice?> _transform = Options.Parsed(
        "--transform", "log1p|box-cox[:L]", "Model log(1 + y), or a power that is given or chosen from the data.",
        TransformChoice.Spellings, TransformChoice.Parse);

    private readonly Option<bool> _robust = Options.Flag(
        "--robust", "Limit outliers and accept lasting shifts, in the fit and in the residuals' scores.");

    private readonly Option<ArmaMethod?> _method = Options.Choice<ArmaMethod>(
        "--method", "How to compute the likelihood. quick and css are approximations.", word: MethodNames.Of);

    private readonly Option<double?> _delta = Options.Number(
        "--delta", "0.001", "How close to its limit the variance must be before quick switches.",
        "a number, zero or more",
        delta => delta >= 0);

    private readonly Option<int?> _backtest = Options.Integer(
        "--backtest", "N", "Score the forecasts from each of the last N origins, by horizon.", 1, 100_000);

    private readonly Option<double?> _budget = Options.Number(
        "--time-budget", "SECONDS", "How long to search for each series' order.", "seconds, from 0 to a million",
        seconds => seconds is >= 0 and <= 1e6);

    private readonly Option<bool> _combine = Options.Flag(
        "--combine", "Average the forecasts of the best models of the series and of its logarithm.");

    private readonly Option<string?> _by =
        Options.Word("--by", "COLUMN", "Treat each series of a long table by itself.");

    private readonly Option<int?> _threads =
        Options.Integer("--threads", "N", "The threads for --by. By default, one for each core.", 1, 1024);

    public ArimaVerb()
        : base("arima", "Fit or apply a seasonal ARIMA model, with regressors, and forecast.") => Add(
            _series.Column, _order, _seasonal, _series.Period, _regressors, _fourier, _series.NoMean, _drift,
            _series.Log, _transform, _robust, _series.Forecast, _series.Level, _backtest, _method, _delta, _budget,
            _combine, _series.Model, _by, _threads);

    public override void Run(Invocation run)
    {
        CheckUsage(run);
        ArimaRequest request = Request(run);
        Table table = run.ReadTable(run.Get(_by));
        if (run.Has(_by))
            ArimaBatch.Run(run, request, table, run.Get(_threads) ?? Environment.ProcessorCount);
        else
            run.Deliver(new ArimaJob(request, table, id: null, run.Note, run.Progress).Run());
    }

    private static (double, int)[]? ParseSeasons(string text)
    {
        List<(double, int)> seasons = [];
        foreach (string season in text.Split(','))
        {
            if (season.Split(':') is not [string first, string second]
                || !double.TryParse(first, NumberStyles.Float, CultureInfo.InvariantCulture, out double period)
                || !int.TryParse(second, CultureInfo.InvariantCulture, out int harmonics)
                || !double.IsFinite(period) || harmonics < 1 || harmonics > Math.Min(period / 2, Orders.MaxHarmonics))
            {
                return null;
            }

            seasons.Add((period, harmonics));
        }

        return [.. seasons];
    }

    private void CheckUsage(Invocation run)
    {
        if (run.Has(_series.Model))
        {
            run.Forbid(
                "with --model, which holds the whole model",
                _order, _seasonal, _series.Period, _regressors, _fourier, _series.NoMean, _drift, _budget, _combine);
        }

        if (run.Has(_order))
            run.Forbid("with --order", _budget, _combine);
        else
            run.Forbid("without --order; for an automatic order give --period", _seasonal);
        if (run.Has(_combine))
            run.Forbid("with --combine, which tries the logarithm itself", _series.Log, _transform);
        if (run.Has(_transform))
            run.Forbid("with --transform", _series.Log);
        if (run.Has(_order) && run.Get(_series.Period) is { } period && period != run.Get(_seasonal)?[3])
            run.Note("--period has no effect with --order. A seasonal part is given as --seasonal P,D,Q,s.");
        if (run.Has(_delta) && run.Get(_method) != ArmaMethod.Quick)
            run.Note("--delta has no effect without --method quick.");
    }

    private ArimaRequest Request(Invocation run)
    {
        int[]? order = run.Get(_order);
        int[] seasonal = run.Get(_seasonal) ?? [0, 0, 0, 1];
        if (order is not null && Orders.Fault(order, seasonal) is { } fault)
            throw new UsageException($"The order is past a limit: {fault}.");

        var filter = new ArmaOptions { Method = run.Get(_method) ?? ArmaMethod.Auto, Logger = run.Logger };
        return new()
        {
            Column = run.Get(_series.Column),
            Regressors = run.Get(_regressors) ?? [],
            Seasons = run.Get(_fourier) ?? [],
            Order = order is null ? null : Orders.Plain(order),
            Seasonal = Orders.Seasonal(seasonal),
            Models = run.Get(_series.Model) is { } path ? ArimaFile.Load(path) : null,
            Period = run.Get(_series.Period),
            TimeBudget = run.Get(_budget) is { } seconds ? TimeSpan.FromSeconds(seconds) : null,
            Combine = run.Get(_combine),
            Transform = run.Get(_series.Log) ? TransformChoice.Log : run.Get(_transform),
            Horizon = run.Get(_series.Forecast) ?? 0,
            Level = _series.LevelOf(run),
            Origins = run.Get(_backtest) ?? 0,
            Options = new()
            {
                Mean = !run.Get(_series.NoMean),
                Drift = run.Get(_drift),
                Robust = run.Get(_robust),
                Filter = run.Get(_delta) is { } delta ? filter with { Delta = delta } : filter,
                Logger = run.Logger,
            },
            Cancellation = run.Cancellation,
        };
    }
}
