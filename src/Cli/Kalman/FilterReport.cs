using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>Forecasts of several outputs, a row for each step.</summary>
internal sealed class OutputForecast(double[] values, double[] errors, int outputs)
{
    public int Horizon => values.Length / outputs;

    public MatrixView Values => new(values, Horizon, outputs);

    public MatrixView Errors => new(errors, Horizon, outputs);
}

/// <summary>The report of the filter verb.</summary>
internal sealed class FilterReport(
    StateSpaceFile file,
    StateSpaceProblem problem,
    TimeAxis time,
    FilterResult result,
    SmoothedSeries? smoothed,
    StateSpaceFit? fit,
    OutputForecast forecast) : IReport
{
    private const int MostOutputsShown = 4;
    private const int MostStatesDrawn = 8;

    /// <summary>The half-width of a 95% band, in standard deviations.</summary>
    private const double Band = 1.959963984540054;

    private readonly Moments _next = Moments.Of(result.Filter, file.States);
    private readonly string[] _parameters = [.. file.Parameters.Select(parameter => parameter.Name)];
    private readonly double[] _estimates = fit is null
        ? [.. file.Parameters.Select(parameter => parameter.Start)]
        : [.. fit.Estimates];

    public FitScores? Scores { get; } = fit is null
        ? null
        : new(fit.LogLikelihood, fit.Observations, fit.Criteria, fit.Status);

    private int Rows => problem.Rows;

    public void Print(Summary summary)
    {
        string seasons = file.Terms.Period > 1 ? $" and {file.Terms.Period:N0} seasons" : "";
        summary.Title($"State-space model of {Text.Count(file.States, "state")}{seasons} for " +
            (problem.Outputs is [Column only] ? Text.Shorten(only.Name) : Text.Count(file.Outputs, "output")));
        summary.Line(Text.Count(Rows, "row") + (time.HasTimes ? $", {time.Label(0)} to {time.Label(Rows - 1)}" : ""));
        if (_parameters.Length > 0)
            summary.Estimates("Parameter", _parameters, _estimates, fit is null ? null : [.. fit.StandardErrors]);
        var likelihood = FitScores.Fact(result.Likelihood.LogLikelihood, result.Likelihood.Observations);
        summary.Facts([.. Scores?.Facts(fitted: true) ?? [likelihood], ("Method", Text.Word(result.Method))]);

        PrintStates(summary);
        if (forecast.Horizon == 0)
            return;
        Column[] shown = [.. problem.Outputs.Take(MostOutputsShown)];
        summary.Table(
            [time.Name, .. shown.SelectMany(column => (string[])[$"Forecast of {column.Name}", "Std. error"])],
            forecast.Horizon,
            step =>
            [
                time.Label(Rows + step),
                .. shown.SelectMany((_, j) => Pair(forecast.Values[step, j], forecast.Errors[step, j])),
            ]);
    }

    public void WriteJson(JsonOutput json)
    {
        json.Word("method", Text.Word(result.Method));
        if (Scores is null)
        {
            json.Number("logLikelihood", result.Likelihood.LogLikelihood);
            json.Number("observations", result.Likelihood.Observations);
        }

        Scores?.Write(json);
        json.Named("parameters", _parameters, _estimates);
        double[] errors = fit is null ? [.. _estimates.Select(_ => double.NaN)] : [.. fit.StandardErrors];
        json.Named("standardErrors", _parameters, errors);
        json.Words("outputs", problem.Outputs.Select(column => column.Name));
        if (file.StateNames is null)
            json.Null("states");
        else
            json.Words("states", file.StateNames);
        json.Matrix("innovations", result.Innovations);
        json.Matrix("filtered", result.Filtered);
        json.Matrix("filteredVariances", result.FilteredVariances);
        json.Object("next", () =>
        {
            json.Numbers("state", _next.State);
            json.Matrix("covariance", _next.Covariance);
        });
        if (smoothed is null)
        {
            Array.ForEach(["smoothed", "smoothedVariances", "signals", "signalVariances"], json.Null);
        }
        else
        {
            json.Matrix("smoothed", smoothed.States);
            json.Matrix("smoothedVariances", smoothed.StateVariances);
            json.Matrix("signals", smoothed.Signals);
            json.Matrix("signalVariances", smoothed.SignalVariances);
        }

        json.Objects("forecast", forecast.Horizon, step =>
        {
            json.Word("time", time.Label(Rows + step));
            json.Numbers("values", forecast.Values.Row(step));
            json.Numbers("standardErrors", forecast.Errors.Row(step));
        });
    }

    public void WriteTable(CsvOutput csv)
    {
        string[] stateKinds = smoothed is null
            ? ["filtered", "filteredVariance"]
            : ["filtered", "filteredVariance", "smoothed", "smoothedVariance"];
        string[] signalKinds = smoothed is null ? [] : ["signal", "signalVariance"];
        string[] estimates =
        [
            .. stateKinds.SelectMany(kind => file.StateNames?.Select(name => $"{name}_{kind}")
                ?? Enumerable.Range(1, file.States).Select(state => $"{kind}{state}")),
            .. signalKinds.SelectMany(kind => problem.Outputs.Select(output => $"{output.Name}_{kind}")),
        ];
        csv.Header(
        [
            time.Name,
            .. problem.Outputs.SelectMany(
                output => (string[])[output.Name, $"{output.Name}_prediction", $"{output.Name}_standardError"]),
            .. estimates,
        ]);
        double[] unknown = [.. Enumerable.Repeat(double.NaN, estimates.Length)];
        for (int row = 0; row < Rows + forecast.Horizon; row++)
        {
            csv.Time(time, row);
            for (int j = 0; j < file.Outputs; j++)
                csv.Numbers(
                    row < Rows ? problem.Outputs[j].Values[row] : double.NaN, Prediction(row, j), Deviation(row, j));
            if (row >= Rows)
                csv.Numbers(unknown);
            else
                csv.Numbers(result.Filtered.Row(row)).Numbers(result.FilteredVariances.Row(row));
            if (row < Rows && smoothed is not null)
            {
                csv.Numbers(smoothed.States.Row(row)).Numbers(smoothed.StateVariances.Row(row));
                csv.Numbers(smoothed.Signals.Row(row)).Numbers(smoothed.SignalVariances.Row(row));
            }

            csv.EndRow();
        }
    }

    public Figure Draw() => Figure.Stack(
    [
        .. Enumerable.Range(0, Math.Min(file.Outputs, MostOutputsShown)).Select(DrawOutput),
        .. Enumerable.Range(0, Math.Min(file.States, MostStatesDrawn)).Select(DrawState),
    ]);

    private static string[] Pair(double value, double error) => [Text.Beside(value, error), Text.Number(error, 3)];

    private void PrintStates(Summary summary)
    {
        string[] At(MatrixView states, MatrixView variances, int row, int i) =>
            Pair(states[row, i], Math.Sqrt(variances[row, i]));

        string Heading(string kind, int row) => $"{kind} at {(time.HasTimes ? "" : "row ")}{time.Label(row)}";
        string[] first = smoothed is null ? [] : [Heading("Smoothed", 0), "Std. error"];
        summary.Table(["State", .. first, Heading("Filtered", Rows - 1), "Std. error"], file.States, i =>
        [
            NameOf(i) ?? $"{i + 1}",
            .. smoothed is null ? [] : At(smoothed.States, smoothed.StateVariances, 0, i),
            .. At(result.Filtered, result.FilteredVariances, Rows - 1, i),
        ]);
        if (result.Filtered.Row(Rows - 1).Contains(double.NaN))
            summary.Line("A dash marks a state that the data do not determine.");
    }

    private string? NameOf(int state) => file.StateNames is null ? null : Text.Shorten(file.StateNames[state]);

    private double Prediction(int row, int j) =>
        row < Rows ? result.Predictions[row, j] : forecast.Values[row - Rows, j];

    private double Deviation(int row, int j) =>
        row < Rows ? Math.Sqrt(result.InnovationVariances[row, j]) : forecast.Errors[row - Rows, j];

    private Chart DrawOutput(int j)
    {
        (Column output, int rows) = (problem.Outputs[j], Rows + forecast.Horizon);
        var chart = new Chart(Text.Shorten(output.Name), time, rows);
        chart.Line("observed", Chart.Ink, 0, Rows, row => output.Values[row]);
        DrawBand(chart, "prediction", Chart.Color(1), rows, row => Prediction(row, j), row => Deviation(row, j));
        if (smoothed is not null)
        {
            DrawBand(
                chart,
                "signal",
                Chart.Color(0),
                Rows,
                row => smoothed.Signals[row, j],
                row => Math.Sqrt(smoothed.SignalVariances[row, j]));
        }

        return chart;
    }

    private Chart DrawState(int i)
    {
        var chart = new Chart(NameOf(i) ?? $"State {i + 1}", time, Rows + forecast.Horizon);
        DrawBand(
            chart,
            smoothed is null ? "filtered" : "smoothed",
            Chart.Color(0),
            Rows,
            row => (smoothed is null ? result.Filtered : smoothed.States)[row, i],
            row => Math.Sqrt((smoothed is null ? result.FilteredVariances : smoothed.StateVariances)[row, i]));
        return chart;
    }

    private static void DrawBand(
        Chart chart, string name, OxyPlot.OxyColor color, int rows, Func<int, double> mean, Func<int, double> deviation)
    {
        chart.Line(name, color, 0, rows, mean);
        Func<int, double> Edge(int side) => row => mean(row) + side * Band * deviation(row);
        chart.Band("95% band", color, 0, rows, Edge(-1), Edge(1));
    }
}
