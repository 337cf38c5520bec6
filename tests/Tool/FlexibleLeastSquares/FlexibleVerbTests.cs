using System.Text.Json;
using System.Xml.Linq;

namespace Riccati.Tests;

public sealed class FlexibleVerbTests : IDisposable
{
    private const string Small = "t,x,y\n1,1,1\n2,2,4\n3,3,9\n";

    private static readonly string[] Seatbelts =
        ["fls", Sandbox.Sample("seatbelts"), "--column", "drivers", "--regressors", "kms,petrol"];

    private readonly Sandbox _sandbox = new();

    public static TheoryData<string> Cases => [.. Reference.Names("fls")];

    public void Dispose() => _sandbox.Dispose();

    [Theory]
    [MemberData(nameof(Cases))]
    public void AModelFileGivesTheReferencePath(string name)
    {
        JsonElement item = Reference.Case("fls", name);
        double[,] data = item.Matrix("data");
        string table = Sandbox.Csv([.. Enumerable.Range(0, data.GetLength(1)).Select(
            j => ($"y{j}", Enumerable.Range(0, data.GetLength(0)).Select(t => data[t, j]).ToArray()))]);
        JsonElement point =
            WithModel(table, item.GetProperty("model").GetRawText(), "--mu", item.GetProperty("mu").GetRawText())
            .Json.GetProperty("points")[0];
        Approx.Equal(
            item.GetProperty("expected").Numbers("smoothed"), point.Numbers("smoothed"), item.Number("tolerance"));
        Assert.InRange(point.Number("optimalityError"), 0, 1e-12);
    }

    [Fact]
    public void ARegressorThatWouldTakeAllTheDriftGetsANote()
    {
        string[] line = ["fls", Sandbox.Sample("seatbelts"), "--column", "drivers", "--regressors"];
        Assert.Matches("'kms' is .* times the size of 'intercept'.* --scaled", Sandbox.Run([.. line, "kms"]).Error);
        Assert.Equal("", Sandbox.Run([.. line, "kms", "--scaled"]).Error);
        Assert.Equal("", Sandbox.Run([.. line, "law"]).Error);
    }

    [Fact]
    public void ARegressionReportsEveryKey()
    {
        JsonElement result =
            Sandbox.Pipe(Small, "fls", "-", "--regressors", "x", "--no-intercept", "--mu", "1", "--json").Json;
        JsonElement point = result.GetProperty("points")[0], exact = result.GetProperty("exactDynamics");
        Approx.Equal([83 / 54.0, 112 / 54.0, 157 / 54.0], point.Numbers("smoothed"), 1e-14);
        Approx.Equal([1, 17 / 9.0, 157 / 54.0], point.Numbers("filtered"), 1e-14);
        Approx.Equal([352 / 162.0], point.Numbers("means"), 1e-14);
        Approx.Equal((29.0 * 29 + 45 * 45) / (54 * 54), point.Number("dynamicCost"), 1e-14);
        Approx.Equal(Math.Sqrt((4 + 100 / 9.0) / 2), point.Number("predictionError"), 1e-14);
        Approx.Equal([18 / 7.0, 38 / 7.0], [.. exact.Numbers("initialState"), exact.Number("measurementCost")], 1e-14);
    }

    [Fact]
    public void TheInterceptComesFirstAndAModelCanNameColumns()
    {
        JsonElement regression = Sandbox.Pipe(Small, "fls", "-", "--regressors", "x", "--json").Json;
        JsonElement named = WithModel(Small, """{ "observation": [[1, "x"]] }""").Json;
        Approx.Equal([-10 / 3.0, 4], regression.GetProperty("exactDynamics").Numbers("initialState"), 1e-14);
        Assert.Equal(8, regression.GetProperty("points").GetArrayLength());
        Assert.Equal(JsonValueKind.Null, regression.GetProperty("points")[0].GetProperty("filtered")[0][0].ValueKind);
        Assert.Equal(regression.GetProperty("points").GetRawText(), named.GetProperty("points").GetRawText());
    }

    [Fact]
    public void PrintsTheFrontierAndWritesThePathsAndThePlot()
    {
        string text = Sandbox.Run(
            [.. Seatbelts, "--scaled", "--mu", "100,1e7", "--output", _sandbox.PathOf(
                "a.csv"), "--plot", _sandbox.PathOf("a.svg")]).Text;
        Assert.Contains("drivers on intercept, kms, petrol", text);
        Assert.Contains("least at mu = 100.", text);
        string[] lines = _sandbox.Read("a.csv").TrimEnd().Split('\n');
        Assert.Equal(("month,mu,intercept,kms,petrol", 1 + 2 * 192), (lines[0], lines.Length));
        Assert.StartsWith("1984-12,10000000,", lines[^1]);
        string words = XDocument.Parse(_sandbox.Read("a.svg")).Root!.Value;
        Assert.All(["Frontier", "intercept", "petrol", "mu 1e7"], word => Assert.Contains(word, words));
    }

    [Theory]
    [InlineData("y\n5\n")]
    [InlineData("y\n0\n0\n0\n")]
    [InlineData("y\n5\n5\n5\n")]
    public void AFlatFrontierCanBeDrawn(string table)
    {
        Assert.Equal(0, Sandbox.Pipe(table, "fls", "-", "--plot", _sandbox.PathOf("a.svg")).Exit);
        Assert.DoesNotContain("NaN", _sandbox.Read("a.svg"));
    }

    [Fact]
    public void AGapInARegressorIsNoted()
    {
        Outcome outcome = Sandbox.Pipe(Small + "4,,7\n", "fls", "-", "--regressors", "x", "--json");
        Assert.Contains("missing in 1 row", outcome.Error);
        Assert.Equal(4, outcome.Json.GetProperty("points")[0].GetProperty("smoothed").GetArrayLength());
    }

    [Fact]
    public void FailuresNameTheirCause()
    {
        Sandbox.Pipe("a,b,y\n1,2,1\n2,4,3\n4,8,2\n7,14,5\n", "fls", "-", "--regressors", "a,b").Fails(
            1, "'b' is collinear");
        Sandbox.Pipe("a,y\n1,2\n", "fls", "-", "--regressors", "a").Fails(1, "at least 2");
        Sandbox.Run([.. Seatbelts, "--mu", "1,0"]).Fails(2, "--mu", "positive");
        Sandbox.Pipe(Small, "fls", "-", "--no-intercept").Fails(2, "--regressors");
        WithModel(Small, "{}", "--regressors", "x").Fails(2, "--model");
        WithModel(Small, """{ "observation": [[1], [1], [1]] }""").Fails(1, "3 outputs");
        WithModel(Small, """{ "observation": [[1], [1]], "transiton": 1 }""").Fails(1, "transiton");
        WithModel(Small, """{ "observation": [[1], [1]], "seasons": [{}, { "dynamicWeight": -1 }] }""")
            .Fails(1, "seasons[1]", "dynamicWeight is not positive definite");
        WithModel(Small, """{ "observation": "x", "initialCost": { "quadratic": 0, "linear": 1 } }""")
            .Fails(1, "range");
        WithModel(Small + "4,,7\n", """{ "observation": "x" }""").Fails(1, "Line 5", "'x'");
    }

    private Outcome WithModel(string table, string model, params string[] more) =>
        Sandbox.Pipe(table, ["fls", "-", "--json", "--model", _sandbox.Write("model.json", model), .. more]);
}
