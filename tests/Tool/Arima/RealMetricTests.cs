using System.Globalization;
using System.Text.Json;
using Riccati.Forecasting;
using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

/// <summary>Robust scores, transforms, the choice of period and the naive forecast.</summary>
public sealed class RealMetricTests : IDisposable
{
    private static readonly double[] Passengers = Repository.Series("airline.csv", "passengers");
    private static readonly string[] Airline = ["--order", "0,1,1", "--seasonal", "0,1,1,12"];

    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Fact]
    public void RobustResidualsAreALiveForecastersScores()
    {
        double[] values = [.. Noise.Values(400).Select((value, t) => value + (t == 50 ? 1e4 : t >= 300 ? 30 : 10))];
        Outcome fit = Pipe(Csv(("y", values[..200])), "arima", "-", "--order", "0,0,0", "--robust", "--json");
        Assert.Equal(10, fit.Json.Number("mean"), 0.1);
        Assert.Equal(1 / 3.0, fit.Json.Number("variance"), 0.05);
        Assert.Equal(10, Pipe(Csv(("y", values[..200])), "arima", "-", "--robust", "--json").Json.Number("mean"), 0.1);

        ArimaForecaster live = new ArimaModel(
            default, default, new() { Mean = fit.Json.Number("mean") }, fit.Json.Number("variance")).CreateForecaster();
        double[] scores = RobustScores(values, fit.Text);
        Assert.Equal([.. values.Select(value => live.UpdateRobust(value).Standardized)], scores);
        Assert.Equal([50, 300, 301, 302], Enumerable.Range(0, 400).Where(t => Math.Abs(scores[t]) > 5));
    }

    [Fact]
    public void TheFirstChangeFromAConstantIsAnAlarmAndNotAGap()
    {
        double[] scores = RobustScores([5, 5, 4, 4, 4, 4, 4], """{ "mean": 5, "variance": 0 }""");
        Assert.Equal([0, 0, double.NegativeInfinity, 0], [.. scores[..3], scores[^1]]);
    }

    [Theory]
    [InlineData("log", "log")]
    [InlineData("log1p", "log1p")]
    [InlineData("Box-Cox:.5", "box-cox:0.5")]
    [InlineData("box-cox", "log")]
    public void ATransformIsAppliedAndRecorded(string asked, string recorded)
    {
        Func<double, double> forward =
            recorded switch { "log" => Math.Log, "log1p" => y => Math.Log(1 + y), _ => y => 2 * (Math.Sqrt(y) - 1) };
        string[] options = [.. Airline, "--forecast", "3", "--json"];
        Outcome fit = Run(["arima", Sample("airline"), "--transform", asked, .. options]);
        JsonElement byHand = Pipe(Csv(("y", [.. Passengers.Select(forward)])), ["arima", "-", .. options]).Json;
        Assert.Equal(recorded, fit.Json.Word("transform"));
        Assert.Equal(recorded == "log", fit.Json.GetProperty("log").GetBoolean());
        Approx.Equal(byHand.Number("logLikelihood"), fit.Json.Number("logLikelihood"), 1e-9);
        Approx.Equal(byHand.Forecasts("lower"), [.. fit.Json.Forecasts("lower").Select(forward)], 1e-7);
        Approx.Equal(byHand.Forecasts("standardError"), fit.Json.Forecasts("standardError"), 1e-6);

        string[] apply = ["arima", Sample("airline"), "--model", _box.Write("model.json", fit.Text), "--forecast", "3"];
        JsonElement applied = Run([.. apply, "--json", "--output", _box.PathOf("out.csv")]).Json;
        Approx.Equal(fit.Json.Forecasts("upper"), applied.Forecasts("upper"), 1e-12);
        Assert.Equal(recorded, applied.Word("transform"));
        Assert.Equal(Passengers[^1], Column(2)[143], 15.0);
        Assert.Contains($"for {recorded} passengers", Run([.. apply, "--transform", asked]).Text);
        Run([.. apply, "--transform", "box-cox:0.3"]).Fails(1, $"the transform {recorded}");
    }

    [Fact]
    public void AStoredTransformStillApplies()
    {
        // The last value is 6 on the model's scale, so the next is 5, which is 3.5 squared.
        string model = Repository.PathOf("tests/Data/models/arima-transform-v1.json");
        JsonElement result = Pipe("y\n9\n16\n", "arima", "-", "--model", model, "--forecast", "1", "--json").Json;
        Approx.Equal([12.25], result.Forecasts(), 1e-14);
    }

    [Fact]
    public void ATransformThatCannotApplyIsRefused()
    {
        const string Counts = "y\n3\n0\n1\n0\n7\n2\n";
        Outcome shifted = Pipe(Counts, "arima", "-", "--transform", "log1p", "--forecast", "1", "--json");
        Assert.Equal([0], shifted.Json.Forecasts("lower"));
        Pipe(Counts, "arima", "-", "--transform", "box-cox:-1").Fails(1, "Line 3", "0 is not positive");
        Pipe(Counts + "-2\n", "arima", "-", "--transform", "box-cox").Fails(1, "Line 8", "-2 is negative");
        Pipe(Counts, "arima", "-", "--transform", "sqrt").Fails(2, "log1p");
        Pipe(Counts, "arima", "-", "--transform", "log1p", "--log").Fails(2, "--log");
        Pipe(Counts, "arima", "-", "--transform", "log1p", "--combine").Fails(2, "--combine");
        Applied("""{ "transform": "box-cox" }""").Fails(1, "transform");
        Applied("""{ "transform": "log1p", "log": true }""").Fails(1, "transform", "'log'");
        Applied("""{ "log": false }""", "--transform", "log1p").Fails(1, "none");
        Applied("{}", "--transform", "box-cox").Fails(1, "box-cox:0.5");
        Assert.Equal("log1p", Applied("{}", "--transform", "log1p", "--json").Json.Word("transform"));

        Outcome Applied(string model, params string[] options) =>
            Pipe(Counts, ["arima", "-", "--model", _box.Write("model.json", model), .. options]);
    }

    [Theory]
    [InlineData(0, null, 24)]
    [InlineData(6, null, 168)]
    [InlineData(6, "24", 24)]
    public void HourlyDataGetADayOrAWeekAsTheyShow(double weekend, string? period, int expected)
    {
        var monday = new DateTime(2024, 1, 1);
        IEnumerable<string> rows = Noise.Values(168 * 3).Select((noise, t) => FormattableString.Invariant(
            $"{monday.AddHours(t):s},{noise + 9 * double.SinPi(t / 12.0) + (t % 168 >= 120 ? weekend : 0)}"));
        JsonElement result = Pipe(
            string.Join('\n', ["time,y", .. rows]),
            ["arima", "-", "--json", .. period is null ? [] : (string[])["--period", period]]).Json;
        Assert.Equal(expected, result.Number("seasonal", 3));
    }

    [Fact]
    public void ADayThatIsNeverOpenHasNoForecastAndSaysSo()
    {
        double[] week = [100, 80, 85, 95, 140, 220], noise = Noise.Values(70);
        IEnumerable<string> rows = Enumerable.Range(0, 62).Where(t => t % 7 < 6).Select(t =>
            FormattableString.Invariant($"{new DateTime(2024, 1, 1).AddDays(t):yyyy-MM-dd},{week[t % 7] + noise[t]}"));
        string table = string.Join('\n', ["day,sales", .. rows]);
        Outcome result = Pipe(table, "arima", "-", "--forecast", "7", "--json");
        Assert.Equal(JsonValueKind.Null, result.Json.Items("forecast")[0].GetProperty("value").ValueKind);
        Approx.Equal(week, [.. result.Json.Items("forecast")[1..].Select(day => day.Number("value"))], 0.02);
        Assert.Contains("no forecast for 1 time, the first being 2024-03-03", result.Error);
        Assert.Matches(@"2024-03-09 +2[12]\d\.\d", Pipe(table, "arima", "-", "--forecast", "7").Text);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(12)]
    public void ABacktestShowsTheNaiveErrorBesideOurs(int period)
    {
        string[] options = [.. Airline[..(period == 1 ? 2 : 4)], "--log", "--forecast", "14", "--backtest", "5"];
        JsonElement[] scores = Run(["arima", Sample("airline"), "--json", .. options]).Json.Items("backtest");
        foreach (int step in (int[])[0, 13])
        {
            double[] errors = [.. Enumerable.Range(126, 5)
                .Select(rows => Passengers[rows + step] - Passengers[rows - period + step % period])];
            Approx.Equal(errors.Average(Math.Abs), scores[step].Number("naiveMeanAbsoluteError"), 1e-14);
            Approx.Equal(
                Math.Sqrt(errors.Average(error => error * error)),
                scores[step].Number("naiveRootMeanSquareError"),
                1e-14);
        }

        Assert.Contains("Naive MAE", Run(["arima", Sample("airline"), .. options]).Text);
    }

    private double[] RobustScores(double[] values, string model)
    {
        string[] files = ["--model", _box.Write("model.json", model), "--output", _box.PathOf("out.csv")];
        Outcome applied = Pipe(Csv(("y", values)), ["arima", "-", "--robust", .. files]);
        Assert.Equal((0, ""), (applied.Exit, applied.Error));
        return Column(3);
    }

    private double[] Column(int index) => [.. _box.Read("out.csv").TrimEnd().Split('\n').Skip(1)
        .Select(row => row.Split(',')[index])
        .Select(cell => cell == "" ? double.NaN : double.Parse(cell, CultureInfo.InvariantCulture))];
}
