using System.Text.Json;
using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

public sealed class ManySeriesTests : IDisposable
{
    private static readonly string[] ById = ["arima", "-", "--by", "id", "--forecast", "2"];

    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Fact]
    public void EachSeriesIsFittedAsIfAloneInTheTablesOrder()
    {
        string table = $"id,t,y\n{Rows("zeta", 50, 1)}{Rows("007", 30, 2)}{Rows("Total", 70, 3)}";
        Outcome serial = Pipe(table, [.. ById, "--json", "--threads", "1"]);
        Assert.Equal(serial.Text, Pipe(table, [.. ById, "--json", "--threads", "4"]).Text);

        JsonElement[] series = serial.Json.Items("series");
        Assert.Equal(["zeta", "007", "Total"], series.Select(one => one.Word("id")));
        JsonElement alone = Pipe(Csv(("y", Noise.Walk(30, 2))), "arima", "-", "--forecast", "2", "--json").Json;
        Assert.Equal(alone.Forecasts(), series[1].Forecasts());
        Assert.Equal("31", series[1].Items("forecast")[0].Word("time"));
    }

    [Theory]
    [InlineData("Total")]
    [InlineData("#9")]
    public void AnIdAmongNumbersIsStillAnId(string id)
    {
        Outcome outcome = Pipe($"id,t,y\n{Rows("1", 210, 1)}{Rows(id, 20, 2)}", [.. ById, "--json"]);
        Assert.Equal(["1", id], outcome.Json.Items("series").Select(one => one.Word("id")));
    }

    [Theory]
    [InlineData("Zürich", "Zu\u0308rich")]
    [InlineData("Việt", "Viê\u0323t")]
    [InlineData("\u1109\u1165", "서")]
    public void AnIdIsTheSameInEitherFormOfUnicode(string first, string second)
    {
        Outcome fitted = Pipe($"id,t,y\n{first},1,5\nZurich,1,2\n{second},2,7\n{first},3,4\n", [.. ById, "--json"]);
        JsonElement[] series = fitted.Json.Items("series");
        Assert.Equal([first, "Zurich"], series.Select(one => one.Word("id")));
        Assert.Equal(3, series[0].Number("observations"));

        string models = _box.Write("models.json", fitted.Text);
        Assert.Equal(0, Pipe($"id,t,y\n{second},1,5\n", [.. ById, "--model", models]).Exit);
    }

    [Fact]
    public void OneBadSeriesSpoilsNoOther()
    {
        string table = "id,t,y\nshort,1,5\ntext,1,5\ntext,2,oops\ntwice,1,5\ntwice,1,6\nhuge,1,inf\nempty,1,\n"
            + Rows("good", 30, 1);
        JsonElement[] series = Pipe(table, [.. ById, "--order", "1,1,0", "--json"]).Json.Items("series");
        string[] causes = ["Too few", "Line 4, column 3 (y): 'oops'", "same time", "infinite", "no values"];
        Assert.All(causes.Index(), cause => Assert.Contains(cause.Item, series[cause.Index].Word("error")));
        Assert.Equal("converged", series[5].Word("status"));
        Assert.Contains("1 of 6 series", Pipe(table, [.. ById, "--order", "1,1,0"]).Text);
    }

    [Fact]
    public void TheExitIsOneOnlyIfEverySeriesFailed()
    {
        Outcome outcome = Pipe("id,y\na,1\nb,2\n", [.. ById, "--order", "2,0,2", "--json"]);
        Assert.Equal(1, outcome.Exit);
        Assert.Equal(2, JsonElement.Parse(outcome.Output).Items("series").Length);
        Assert.Contains("Every series failed", outcome.Error);
    }

    [Fact]
    public void TheTableAndThePlotHoldEverySeries()
    {
        string[] files = ["--output", _box.PathOf("out.csv"), "--plot", _box.PathOf("out.svg")];
        Assert.NotEmpty(Pipe($"id,t,y\n{Rows("=a", 20, 1)}{Rows("b", 10, 2)}", [.. ById, .. files]).Text);
        string[] lines = File.ReadAllLines(_box.PathOf("out.csv"));
        Assert.Equal(("id,t,y,prediction,standardizedResidual,lower,upper", 35), (lines[0], lines.Length));
        Assert.StartsWith("'=a,22,,", lines[22]);
        Assert.Contains(" for b<", _box.Read("out.svg"));
    }

    [Fact]
    public void ThePrintedModelsApplyByTheirIds()
    {
        Outcome fitted = Pipe($"id,t,y\n{Rows("a", 40, 1)}{Rows("b", 40, 2)}", [.. ById, "--json"]);
        string models = _box.Write("models.json", fitted.Text);
        string others = $"id,t,y\n{Rows("b", 40, 2)}{Rows("c", 40, 3)}";
        JsonElement[] applied = Pipe(others, [.. ById, "--json", "--model", models]).Json.Items("series");
        Approx.Equal(fitted.Json.Items("series")[1].Forecasts(), applied[0].Forecasts(), 1e-12);
        Assert.Contains("no model for this series", applied[1].Word("error"));
        Run("arima", Sample("nile"), "--model", models).Fails(1, "needs --by");
    }

    [Fact]
    public void AProgressBarStaysOutOfTheOutput()
    {
        using MemoryStream input =
            new(System.Text.Encoding.UTF8.GetBytes($"id,t,y\n{Rows("a", 40, 1)}")), output = new();
        using StringWriter error = new();
        var terminal = new Cli.Terminal(input, output, error) { ShowsProgress = true };
        Assert.Equal(0, Cli.Tool.Run([.. ById, "--json"], terminal, TestContext.Current.CancellationToken));
        Assert.Contains("1 fit", error.ToString());
        Assert.Single(JsonElement.Parse(output.ToArray()).Items("series"));
    }

    private static string Rows(string id, int count, long seed) =>
        string.Concat(
            Noise.Walk(count, seed).Select((value, i) => FormattableString.Invariant($"{id},{i + 1},{value}\n")));
}
