using System.Text;
using System.Text.Json;
using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

public sealed class ModelFileTests : IDisposable
{
    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    /// <summary>Files of version 1 must be read for ever. Never write these fixtures again.</summary>
    [Theory]
    [InlineData("arima", "arima", "airline", 244.696)]
    [InlineData("arima", "arima-step", "airline", 244.696)]
    [InlineData("filter", "filter", "nile", -633.465)]
    [InlineData("filter", "filter-states", "nile", -633.465)]
    [InlineData("parma", "parma", "nottingham", -511.385)]
    public void AFileOfVersionOneStillApplies(string verb, string fixture, string data, double logLikelihood)
    {
        string model = Repository.PathOf($"tests/Data/models/{fixture}-v1.json");
        Approx.Equal(
            logLikelihood, Run(verb, Sample(data), "--model", model, "--json").Json.Number("logLikelihood"), 1e-5);
    }

    [Fact]
    public void AFileOfManyModelsWithEveryTermStillApplies()
    {
        // At t = 15: 10 + 0.5 t + 2 x + 3 sin(2 pi t / 4), and half of the last error, which is 8.
        string model = Repository.PathOf("tests/Data/models/arima-series-v1.json");
        JsonElement result = Pipe(
            "id,month,x,y\na,2021-02,1,27\na,2021-03,4,\n",
            "arima",
            "-",
            "--by",
            "id",
            "--model",
            model,
            "--forecast",
            "1",
            "--json").Json;
        Approx.Equal([10 + 7.5 + 8 - 3 + 4], result.Items("series")[0].Forecasts(), 1e-14);
    }

    [Theory]
    [InlineData(144)]
    [InlineData(20_000)]
    public void ASavedModelIsSmallAndForecastsTheSame(int length)
    {
        string table =
            Csv(("y", [.. Noise.Walk(length).Select((value, t) => 500 + value + 9 * Math.Sin(t * Math.PI / 6))]));
        Outcome fit = Pipe(
            table, "arima", "-", "--order", "0,1,1", "--seasonal", "0,1,1,12", "--log", "--forecast", "3", "--json");
        Assert.InRange(fit.Text.Length, 1, 4000);
        JsonElement applied = Apply(table, fit.Text, "--forecast", "3").Json;
        Approx.Equal(fit.Json.Forecasts("upper"), applied.Forecasts("upper"), 1e-12);
        Approx.Equal(fit.Json.Number("logLikelihood"), applied.Number("logLikelihood"), 1e-10);
    }

    [Fact]
    public void TheTrendAndTheWavesStayAlignedOnLaterData()
    {
        // An AR(1) forecasts from the last value alone, so the earlier rows can go.
        string airline = File.ReadAllText(Sample("airline")), later = airline.RowsFrom(101);
        Outcome fit = Pipe(
            airline, "arima", "-", "--order", "1,0,0", "--drift", "--fourier", "12:2", "--forecast", "5", "--json");
        Outcome applied = Apply(later, fit.Text, "--forecast", "5");
        Approx.Equal(fit.Json.Forecasts(), applied.Json.Forecasts(), 1e-12);
        Approx.Equal(fit.Json.Forecasts(), Apply(later, applied.Text, "--forecast", "5").Json.Forecasts(), 1e-12);
        Apply("t,y\n1,5\n", fit.Text).Fails(1, "steps of 1mo", "--time none");
        Apply("t,y\n1,5\n", fit.Text.Replace("\"1mo\"", "null", StringComparison.Ordinal))
            .Fails(1, "starts at '1949-01'", "--time none");
    }

    [Fact]
    public void AnAbsentMeanIsZeroAndAnAbsentVarianceIsEstimated()
    {
        JsonElement result = Apply("y\n1\n3\n", """{ "order": [0, 0, 0] }""", "--forecast", "1").Json;
        Assert.Equal((0, 5), (result.Forecasts()[0], result.Number("variance")));
    }

    [Fact]
    public void CommentsTrailingCommasAndUtf16AreAccepted()
    {
        File.WriteAllText(_box.PathOf("m.json"), "// a note\n{ \"ar\": [0.5,], /* more */ }", Encoding.Unicode);
        Outcome outcome = Pipe("y\n8\n", "arima", "-", "--model", _box.PathOf("m.json"), "--forecast", "1", "--json");
        Assert.Equal([4], outcome.Json.Forecasts());
    }

    [Theory]
    [InlineData("""{ "varience": 1 }""", "unknown key 'varience'. Did you mean 'variance'?")]
    [InlineData("""{ "formatVersion": 2, "novel": 1 }""", "reads only version 1")]
    [InlineData("""{ "formatVersion": "one" }""", "'formatVersion' must be a number")]
    [InlineData("""{ "ar": [0.5], "ar": [0.6] }""", "the key 'ar' twice")]
    [InlineData("{\n \"ar\": [0.5 0.6] }", "line 2, column 13")]
    [InlineData("", "not JSON")]
    [InlineData("[1]", "must be an object")]
    [InlineData("""{ "order": [2, 0, 0], "ar": [0.5] }""", "1 value in 'ar', and 'order' calls for 2")]
    [InlineData("""{ "seasonalMa": [0.5] }""", "'seasonal' calls for 0")]
    [InlineData("""{ "order": [1, 0] }""", "'order' must be [p, d, q]")]
    [InlineData("""{ "ar": [1e999] }""", "'ar[0]' is too large")]
    [InlineData("""{ "ar": [1.5] }""", "not stationary")]
    [InlineData("""{ "variance": -1 }""", "'variance' is negative")]
    [InlineData("""{ "\ud800": 1 }""", "half of a character")]
    public void ABadFileNamesItsCause(string model, string cause) => Apply("y\n1\n2\n4\n", model).Fails(1, cause);

    [Fact]
    public void TheLogarithmIsTheModelsToDecide() =>
        Apply("y\n1\n", """{ "log": false }""", "--log").Fails(1, "not fitted to logarithms");

    private Outcome Apply(string table, string model, params string[] options) =>
        Pipe(table, ["arima", "-", "--json", "--model", _box.Write("model.json", model), .. options]);
}
