using System.CommandLine;

namespace Riccati.Cli;

/// <summary>Traces the cost-efficient frontier of a regression, or of a model file.</summary>
internal sealed class FlexibleVerb : Verb
{
    private readonly Option<string?> _column = Options.Column();
    private readonly Option<bool> _noIntercept = Options.Flag("--no-intercept", "Leave out the intercept.");

    private readonly Option<string[]?> _regressors =
        Options.Words("--regressors", "a,b", "The columns whose coefficients may drift.");

    private readonly Option<bool> _scaled =
        Options.Flag(
            "--scaled", "Weight each coefficient's changes by its regressor's mean square, so units do not matter.");

    private readonly Option<double[]?> _mu =
        Options.Numbers(
            "--mu", "0.1,1,10", "The prices of change. By default, eight powers of ten that suit the data.");

    private readonly Option<string?> _model = Options.Model("A general problem, in place of a regression.");

    public FlexibleVerb()
        : base("fls", "Show how a relation drifts over time, by flexible least squares.") =>
        Add(_column, _regressors, _noIntercept, _scaled, _mu, _model);

    public override void Run(Invocation run)
    {
        double[] mu = run.Get(_mu) ?? [];
        if (Array.FindIndex(mu, value => value <= 0) is >= 0 and int bad)
            throw new UsageException($"--mu takes positive numbers, not {mu[bad]}.");
        if (run.Has(_model))
            run.Forbid("with --model", _regressors, _noIntercept, _scaled);
        else if (run.Has(_noIntercept) && !run.Has(_regressors))
            throw new UsageException("--no-intercept leaves nothing to fit. Give --regressors.");

        int coefficients = (run.Get(_regressors)?.Length ?? 0) + (run.Get(_noIntercept) ? 0 : 1);
        if (coefficients > RiccatiLimits.MaxStates)
        {
            throw new UsageException(
                $"--regressors is past a limit: there are {coefficients:N0} coefficients, any intercept included, "
                + $"and may be at most {RiccatiLimits.MaxStates:N0}.");
        }

        FlexibleModelFile? file = run.Get(_model) is { } path ? new(path) : null;
        Table table = run.ReadTable();
        table.NoteUnevenSteps(run.Note);
        var options = new FlexibleOptions
        {
            IncludeFiltered = run.WantsJson,
            CheckOptimality = true,
            ScaleByRegressors = run.Get(_scaled),
            Logger = run.Logger,
        };
        FlexibleReport report = file is null ? Regress(run, table, mu, options) : Solve(run, table, file, mu, options);
        if (double.IsNaN(report.Frontier.ExactMeasurementCost))
            run.Note(
                "The fit with exact dynamics is beyond double precision, as with explosive dynamics, and is left out.");
        run.Deliver(report);
    }

    /// <summary>At one price for all changes, the drift is shared by the regressors' mean squares.</summary>
    private static void NoteScales(Column[] regressors, Action<string> note)
    {
        const double Dominant = 10;
        var sizes = regressors.Select(column => (column.Name, Size: RootMeanSquare(column.Values)))
            .OrderByDescending(regressor => regressor.Size).ToArray();
        if (sizes is [var largest, var next, ..] && next.Size > 0 && largest.Size >= Dominant * next.Size)
        {
            note($"{Text.Quote(largest.Name)} is {Text.Number(largest.Size / next.Size, 2)} times the size of " +
                $"{Text.Quote(next.Name)}, the next regressor, so its coefficient takes nearly all of the drift. " +
                "Give --scaled to let each drift alike.");
        }

        static double RootMeanSquare(double[] values) =>
            Math.Sqrt(values.Where(double.IsFinite).DefaultIfEmpty().Average(value => value * value));
    }

    private FlexibleReport Regress(Invocation run, Table table, double[] mu, FlexibleOptions options)
    {
        Column[] regressors = [.. (run.Get(_regressors) ?? []).Select(table.Find)];
        Column response = table.Response(run.Get(_column), regressors);
        int gaps = Enumerable.Range(0, table.Rows).Count(
            row => !double.IsNaN(response.Values[row]) && regressors.Any(column => double.IsNaN(column.Values[row])));
        if (gaps > 0)
            run.Note(
                $"A regressor is missing in {Text.Count(gaps, "row")}, so the series counts as missing there too.");
        if (!run.Get(_noIntercept))
            regressors = [new("intercept", 0, Content.Numbers, [.. Enumerable.Repeat(1.0, table.Rows)]), .. regressors];

        string[] names = [.. regressors.Select(column => column.Name)];
        var design = new MatrixView(Table.RowMajor(regressors, table.Rows), table.Rows, names.Length);
        FlexibleFrontier frontier = FlexibleLeastSquares.Frontier(
            response.Values, design, mu, options with { Names = names }, run.Cancellation);
        if (!options.ScaleByRegressors)
            NoteScales(regressors, run.Note);
        return new($"{response.Name} on {string.Join(", ", names)}", table.Time, names, frontier);
    }

    private FlexibleReport Solve(
        Invocation run, Table table, FlexibleModelFile file, double[] mu, FlexibleOptions options)
    {
        (FlexibleModel model, Column[] inputs) = file.Build(table);
        Column[] outputs = run.Has(_column) || model.Outputs == 1
            ? [table.Response(run.Get(_column), inputs)]
            : [.. table.DataColumns.Except(inputs)];
        string outputNames = Text.List(outputs.Select(column => column.Name));
        if (outputs.Length != model.Outputs)
        {
            throw new InputException(
                $"The model has {Text.Count(model.Outputs, "output")}, "
                + $"and the data have {outputs.Length}: {outputNames}.");
        }

        string[] names = [.. Enumerable.Range(1, model.States).Select(i => $"x{i}")];
        var data = new MatrixView(Table.RowMajor(outputs, table.Rows), table.Rows, outputs.Length);
        FlexibleFrontier frontier = model.Frontier(
            data, mu, options with { InitialCost = file.InitialCost, Names = names }, run.Cancellation);
        return new(outputNames, table.Time, names, frontier);
    }
}
