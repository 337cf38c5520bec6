using System.Collections.Immutable;
using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>The report on one series.</summary>
internal sealed class ArimaResult(Series series, ArimaFile file, ArimaFit fit, SeriesForecast forecast) : IReport
{
    private readonly ResidualDiagnostics _diagnostics = fit.Diagnose(Lags(fit));

    public required bool IsFitted { get; init; }

    public required bool IsRobust { get; init; }

    public ArimaSelection? Selection { get; init; }

    /// <summary>The models whose average the forecasts are, if they are not this one's.</summary>
    public ArimaCombination? Combination { get; init; }

    public Backtest? Backtest { get; init; }

    public ArimaModel Model => fit.Model;

    public FitScores Scores { get; } = new(fit.LogLikelihood, fit.Observations, fit.Criteria, fit.Status);

    public SeriesForecast Forecast => forecast;

    public IEnumerable<string> TableHeader =>
        SeriesForecast.TableHeader(series.Time.Name, series.Name, forecast.Horizon);

    public void Print(Summary summary)
    {
        summary.Title($"{Model} for {series.Subject}");
        summary.Line(series.Extent);
        if (Selection is not null)
            summary.Line(Describe(Selection));
        if (IsRobust)
            summary.Line("Robust: outliers are limited, shifts are accepted, and the scale follows the data.");

        (string Name, double Value)[] estimates = [.. Terms(Model.Coefficients)];
        double[]? errors = fit.StandardErrors is { } known ? [.. Terms(known).Select(term => term.Value)] : null;
        if (estimates.Length > 0)
            summary.Estimates(
                "Term", [.. estimates.Select(term => term.Name)], [.. estimates.Select(term => term.Value)], errors);

        string switched = fit.KalmanSteps is { } steps ? $", after {Text.Count(steps, "exact step")}" : "";
        summary.Facts(
        [
            ("Variance", Text.Number(fit.Variance)),
            .. Scores.Facts(IsFitted),
            ("Method", MethodNames.Of(fit.Method) + switched),
            .. ResidualFacts(),
        ]);
        if (Combination?.Members is { } members)
            summary.Table(["The forecasts average", "Of", "Weight"], [.. members.Select(Cells)], textColumns: 2);

        forecast.Print(summary);
        Backtest?.Print(summary, forecast.Percent);
    }

    public void WriteJson(JsonOutput json)
    {
        file.Write(json);
        ArimaCoefficients errors = fit.StandardErrors ?? Unknown();
        json.Object("standardErrors", () => ArimaFile.WriteCoefficients(json, errors, Model.RegressorNames));
        Scores.Write(json);
        json.Word("method", MethodNames.Of(fit.Method));
        json.Number("kalmanSteps", fit.KalmanSteps);
        if (Selection is not null)
        {
            json.Object("selection", () =>
            {
                json.Word("outcome", Text.Word(Selection.Outcome));
                json.Number("candidates", Selection.Candidates.Length);
            });
        }

        if (Combination?.Members is { } members)
        {
            json.Objects("combination", members.Length, i =>
            {
                json.Word("model", $"{members[i].Fit.Model}");
                json.Flag("log", members[i].Logarithmic);
                json.Number("weight", members[i].Weight);
            });
        }

        json.Object("diagnostics", () =>
        {
            json.Number("ljungBox", _diagnostics.LjungBox);
            json.Number("degreesOfFreedom", _diagnostics.DegreesOfFreedom);
            json.Number("pValue", _diagnostics.PValue);
            json.Numbers("autocorrelations", _diagnostics.Autocorrelations.AsSpan());
        });
        Backtest?.Write(json);
        forecast.Write(json);
    }

    public void WriteTable(CsvOutput csv)
    {
        csv.Header(TableHeader);
        WriteRows(csv, id: null);
    }

    public void WriteRows(CsvOutput csv, string? id) => forecast.WriteRows(csv, fit.Innovations(), id, IsRobust);

    public Figure Draw() => Figure.Stack(DrawAs(series.Subject));

    public Chart DrawAs(string subject) => forecast.Draw(
        $"{(Combination is null || forecast.Horizon == 0 ? Model : "Combined ARIMA models")} for {subject}",
        fit.Innovations());

    /// <summary>
    /// Each lag is a pass over the series, so two long seasons of a very long one would take minutes.
    /// </summary>
    private static int? Lags(ArimaFit fit)
    {
        int affordable = (int)Math.Max(30, 300_000_000 / Math.Max(1, fit.Observations));
        return affordable < 2 * fit.Model.SeasonalOrder.Period ? affordable : null;
    }

    private static string[] Cells(WeightedFit member) =>
        [$"{member.Fit.Model}", member.Logarithmic ? "logarithm" : "series", Text.Fixed(member.Weight, 3)];

    private static string Describe(ArimaSelection selection) => selection.Outcome switch
    {
        SearchOutcome.TooFewValues => "There are too few values to compare models, so this is the simplest.",
        SearchOutcome.Degenerate => "This model gives the series exactly, so no other was tried.",
        _ => $"Chosen by AICc among {Text.Count(selection.Candidates.Length, "model")}"
            + (selection.Outcome == SearchOutcome.OutOfTime ? ", before the time ran out." : "."),
    };

    private IEnumerable<(string, string)> ResidualFacts()
    {
        double chance = _diagnostics.PValue;
        if (double.IsNaN(chance))
            yield break;
        string verdict = chance < 0.05
            ? "the residuals are autocorrelated"
            : "the residuals look like noise";
        string statistic = $"{Text.Fixed(_diagnostics.LjungBox, 1)} on {_diagnostics.DegreesOfFreedom} d.f.";
        yield return ("Ljung-Box", $"{statistic}, {(chance < 0.001 ? "p < 0.001" : $"p = {chance:F3}")}: {verdict}");

        var largest = _diagnostics.Autocorrelations.Index().Where(lag => double.IsFinite(lag.Item))
            .OrderByDescending(lag => Math.Abs(lag.Item)).Take(3);
        yield return ("Largest ACF", string.Join(", ", largest.Select(lag => $"{lag.Item:F2} at lag {lag.Index + 1}")));
    }

    private IEnumerable<(string Name, double Value)> Terms(ArimaCoefficients values)
    {
        static IEnumerable<(string, double)> Lags(string kind, ImmutableArray<double> terms) =>
            terms.Select((value, i) => ($"{kind} {i + 1}", value));
        static (string, double)[] Optional(string name, double? value) => value is { } given ? [(name, given)] : [];

        return
        [
            .. Lags("AR", values.Ar), .. Lags("MA", values.Ma),
            .. Lags("Seasonal AR", values.SeasonalAr), .. Lags("Seasonal MA", values.SeasonalMa),
            .. Optional("Mean", values.Mean), .. Optional("Drift", values.Drift),
            .. Model.RegressorNames.Zip(values.Regression),
        ];
    }

    /// <summary>Standard errors of the model's shape, none of which is known.</summary>
    private ArimaCoefficients Unknown()
    {
        static ImmutableArray<double> Like(ImmutableArray<double> terms) => [.. terms.Select(_ => double.NaN)];

        ArimaCoefficients shape = Model.Coefficients;
        return new()
        {
            Ar = Like(shape.Ar),
            Ma = Like(shape.Ma),
            SeasonalAr = Like(shape.SeasonalAr),
            SeasonalMa = Like(shape.SeasonalMa),
            Regression = Like(shape.Regression),
        };
    }
}
