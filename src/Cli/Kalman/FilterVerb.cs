using System.CommandLine;
using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>Filters, smooths, forecasts and fits a state-space model from a file.</summary>
internal sealed class FilterVerb : Verb
{
    private readonly Option<string?> _model = Options.Model("The state-space model, in JSON. Required.");

    private readonly Option<string[]?> _columns =
        Options.Words("--columns", "a,b", "The outputs. By default, every column that the model does not name.");

    private readonly Option<KalmanMethod?> _method =
        Options.Choice<KalmanMethod>("--method", "The recursion. All give the same answer.");

    private readonly Option<bool> _smooth =
        Options.Flag("--smooth", "Estimate each state, and each output without its noise, from the whole series too.");

    private readonly Option<int?> _forecast = Options.Forecast();
    private readonly Option<bool> _fit =
        Options.Flag("--fit", "Estimate the model's parameters by maximum likelihood.");

    public FilterVerb()
        : base("filter", "Run a state-space model over a table: filter, smooth, forecast and fit.") =>
        Add(_model, _columns, _method, _smooth, _forecast, _fit);

    public override void Run(Invocation run)
    {
        var file = new StateSpaceFile(run.Get(_model) ?? throw new UsageException("filter needs --model FILE."));
        if (run.Get(_fit) && file.Parameters.Length == 0)
            throw new InputException("--fit has nothing to estimate: the model has no 'parameters'.");
        Table table = run.ReadTable();
        table.NoteUnevenSteps(run.Note);
        int horizon = run.Get(_forecast) ?? 0;
        var options = new KalmanOptions { Method = run.Get(_method) ?? KalmanMethod.Auto, Logger = run.Logger };
        var problem = new StateSpaceProblem(file, table, run.Get(_columns), horizon, options.Method, run.Note);

        // The library checks its memory too, but only after a fit or a stationary start, which could take long.
        double n = file.States, filtering = 2 * n + 3 * file.Outputs, smoothing = n * (n + 5) + 2 * file.Outputs;
        Limits.Reserve(
            problem.Rows * (run.Get(_smooth) ? filtering + smoothing : filtering),
            $"{(run.Get(_smooth) ? "Smoothing" : "Filtering")} {problem.Rows:N0} rows of {n:N0} states");
        double[] values = Limits.Allocate((long)horizon * file.Outputs, "The forecast");
        var errors = new double[values.Length];

        StateSpaceFit? fit = run.Get(_fit) ? Fit(run, problem, options) : null;
        StateSpaceModel model = fit?.Model ?? problem.Build([.. file.Parameters.Select(parameter => parameter.Start)]);
        FilterResult result = model.Filter(problem.Observations, options, run.Cancellation);
        SmoothedSeries? smoothed = run.Get(_smooth)
            ? new(model, problem.Observations, options with { Logger = null }, run.Cancellation)
            : null;
        if (horizon > 0)
            result.Filter.Forecast(values, errors);

        var report = new FilterReport(
            file, problem, table.Time, result, smoothed, fit, new(values, errors, file.Outputs));
        report.Scores?.NoteStatus(run.Note);
        run.Deliver(report);
    }

    // The filter's own log would repeat for every point that the search tries.
    private static StateSpaceFit Fit(Invocation run, StateSpaceProblem problem, KalmanOptions options)
    {
        run.Progress.Begin("fitting the model");
        StateSpaceFit fit = StateSpace.Fit(
            problem.Observations,
            problem.Parameters,
            problem.Build,
            new() { Filter = options with { Logger = null }, Logger = run.Logger, Progress = run.Progress },
            run.Cancellation);
        run.Progress.Begin("filtering");
        return fit;
    }
}
