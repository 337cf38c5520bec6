using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>The report of the parma verb.</summary>
/// <param name="series">The data.</param>
/// <param name="file">The model, with its seasons counted from its own start.</param>
/// <param name="offset">The steps from that start to the first row.</param>
/// <param name="fit">The model on the data.</param>
/// <param name="forecast">The forecasts.</param>
internal sealed class ParmaReport(
    Series series, ParmaFile file, long offset, PeriodicArmaFit fit, SeriesForecast forecast) : IReport
{
    private const int MostLagsShown = 4;

    public FitScores Scores { get; } = new(fit.LogLikelihood, fit.Observations, fit.Criteria, fit.Status);

    private ArmaModel Model => file.Model;

    private PeriodicArmaParameters? Errors => fit.StandardErrors;

    private string Title =>
        $"Periodic ARMA({Model.Order.Ar},{Model.Order.Ma}) of {Text.Count(Model.Period, "season")} " +
        $"for {series.Subject}";

    public void Print(Summary summary)
    {
        summary.Title(Title);
        summary.Line(series.Extent);
        summary.Table(
            ["Season", "First at", .. Terms(0).Select(term => term.Name)],
            Model.Period,
            season => [$"{season + 1}", FirstTime(season), .. Terms(season).Select(Cell)],
            textColumns: 2);
        if (Errors is not null)
            summary.Line("Standard errors are in brackets.");
        if (Math.Max(Model.Order.Ar, Model.Order.Ma) > MostLagsShown)
            summary.Line($"--json gives the lags past {MostLagsShown}.");
        summary.Facts([.. Scores.Facts(fitted: Errors is not null), ("Method", MethodNames.Of(fit.Method))]);
        forecast.Print(summary);
    }

    public void WriteJson(JsonOutput json)
    {
        static double[] OrUnknown(IReadOnlyList<double>? errors, int count) =>
            [.. errors ?? Enumerable.Repeat(double.NaN, count)];

        file.Write(json);
        json.Object("standardErrors", () =>
        {
            json.Rows("ar", Model.Period, season => OrUnknown(Errors?.Ar[season], Model.Order.Ar));
            json.Rows("ma", Model.Period, season => OrUnknown(Errors?.Ma[season], Model.Order.Ma));
            json.Numbers("variance", OrUnknown(Errors?.Variances, Model.Period));
            json.Numbers("mean", OrUnknown(Errors?.Means, file.HasMeans ? Model.Period : 0));
        });
        Scores.Write(json);
        json.Word("method", MethodNames.Of(fit.Method));
        json.Null("kalmanSteps");
        forecast.Write(json);
    }

    public void WriteTable(CsvOutput csv)
    {
        csv.Header(SeriesForecast.TableHeader(series.Time.Name, series.Name, forecast.Horizon));
        forecast.WriteRows(csv, fit.Innovations().Select(series.ToUnits));
    }

    public Figure Draw()
    {
        const double Width = 900, Top = 380, Bottom = 260;
        var seasons = new TimeAxis(Model.Period);
        var lags = new Chart("Coefficients by season", seasons);
        for (int j = 0; j < Math.Min(Model.Order.Ar, MostLagsShown); j++)
            lags.Line($"AR {j + 1}", Chart.Color(j), 0, Model.Period, season => file.Ar(season)[j]);
        for (int j = 0; j < Math.Min(Model.Order.Ma, MostLagsShown - 1); j++)
            lags.Line($"MA {j + 1}", Chart.Color(MostLagsShown + j), 0, Model.Period, season => file.Ma(season)[j]);
        var noise = new Chart("Noise by season", seasons);
        noise.Line("standard deviation", Chart.Color(0), 0, Model.Period, season => Math.Sqrt(Model.Variances[season]));

        var figure = new Figure(Width, Top + Bottom);
        figure.Add(forecast.Draw(Title, fit.Innovations().Select(series.ToUnits)), 0, 0, Width, Top);
        Chart[] below = Model.Coefficients.IsEmpty ? [noise] : [lags, noise];
        for (int i = 0; i < below.Length; i++)
            figure.Add(below[i], i * Width / below.Length, Top, Width / below.Length, Bottom);
        return figure;
    }

    private static string Cell((string Name, double Value, double? Error) term)
    {
        string Digits(double value) => term.Name is "Mean" or "Variance"
            ? Text.Number(value, 4, term.Value)
            : Text.Fixed(value, 3);

        return term.Error is { } error ? $"{Digits(term.Value)} ({Digits(error)})" : Digits(term.Value);
    }

    private string FirstTime(int season) =>
        series.Time.Label((int)(((season - offset) % Model.Period + Model.Period) % Model.Period));

    private IEnumerable<(string Name, double Value, double? Error)> Terms(int season)
    {
        if (file.HasMeans)
            yield return ("Mean", Model.Means[season], Errors?.Means[season]);
        for (int j = 0; j < Math.Min(Model.Order.Ar, MostLagsShown); j++)
            yield return ($"AR {j + 1}", file.Ar(season)[j], Errors?.Ar[season][j]);
        for (int j = 0; j < Math.Min(Model.Order.Ma, MostLagsShown); j++)
            yield return ($"MA {j + 1}", file.Ma(season)[j], Errors?.Ma[season][j]);
        yield return ("Variance", Model.Variances[season], Errors?.Variances[season]);
    }
}
