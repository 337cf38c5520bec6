using System.Text.Json;
using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

public sealed class FilterVerbTests : IDisposable
{
    private const string Scalar = """ "transition": [[1]], "observation": [[1]], "processNoise": [[0]] """;

    private readonly Sandbox _box = new();

    public static TheoryData<string> Cases => [.. Reference.Names("state-space")];

    public void Dispose() => _box.Dispose();

    [Fact]
    public void ABadValueInANamedColumnGivesItsLine() =>
        Filter("t,y,r\n3,5,-1\n2,4,1\n1,6,1\n", $$"""{ {{Scalar}}, "observationNoise": "r", "initial": "diffuse" }""")
            .Fails(1, "Line 2: observationNoise");

    [Theory]
    [MemberData(nameof(Cases))]
    public void MatchesTheReference(string name)
    {
        JsonElement reference = Reference.Case("state-space", name), expected = reference.GetProperty("expected");
        double[,] data = reference.Matrix("data");
        string table = Csv([.. Enumerable.Range(0, data.GetLength(1))
            .Select(j => ($"y{j}", Enumerable.Range(0, data.GetLength(0)).Select(t => data[t, j]).ToArray()))]);
        JsonElement result = Filter(table, reference.GetProperty("model").GetRawText(), "--smooth").Json;

        double tolerance = reference.Number("tolerance");
        Approx.Equal(expected.Number("logLikelihood"), result.Number("logLikelihood"), tolerance);
        Approx.Equal(expected.Numbers("smoothed"), result.Numbers("smoothed"), 10 * tolerance);
        Approx.Equal(
            expected.GetProperty("next").Numbers("covariance"),
            result.GetProperty("next").Numbers("covariance"),
            tolerance);
    }

    [Fact]
    public void FitsTheLocalLevelOfTheNile()
    {
        string[] arguments = ["filter", Sample("nile"), "--model", Repository
            .PathOf("tests/Data/models/filter-v1.json"), "--fit", "--forecast", "2"];
        JsonElement fit = Run([.. arguments, "--json"]).Json;
        fit.HasKeys("formatVersion method logLikelihood innovations filtered filteredVariances next smoothed " +
            "smoothedVariances parameters standardErrors forecast");
        Approx.Equal(15099, fit.GetProperty("parameters").Number("noise"), 1e-3);
        Approx.Equal(1469, fit.GetProperty("parameters").Number("level"), 1e-3);
        Assert.Equal("1972", fit.Items("forecast")[1].Word("time"));
        Assert.True(double.IsNaN(fit.Number("innovations", 0)));

        string summary =
            Run([.. arguments, "--smooth", "--plot", _box.PathOf("a.svg"), "--output", _box.PathOf("a.csv")]).Text;
        Assert.All(["15099", "1469", "1111.7", "798.4"], number => Assert.Contains(number, summary));
        Assert.Contains("95% band", _box.Read("a.svg"));
        string[] lines = File.ReadAllLines(_box.PathOf("a.csv"));
        Assert.Equal(103, lines.Length);
        Assert.All(lines, line => Assert.Equal(10, line.Split(',').Length));
    }

    [Fact]
    public void TheSignalFillsAGapAndNamedStatesKeepTheirNames()
    {
        // Two readings of a constant, at twice its size and 1 above it: their mean, with half of the variance.
        const string Model = """
            { "states": ["=level"], "transition": 1, "observation": 2, "processNoise": 0, "observationNoise": 4,
              "observationOffset": [1], "initial": { "diffuse": ["=level"] } }
            """;
        string table = _box.PathOf("a.csv"), plot = _box.PathOf("a.svg");
        JsonElement result = Filter("t,y\n1,3\n2,\n3,7\n", Model, "--smooth", "--output", table, "--plot", plot).Json;
        Approx.Equal([5, 5, 5], result.Numbers("signals"), 1e-14);
        Approx.Equal([2, 2, 2], result.Numbers("signalVariances"), 1e-14);
        Assert.Equal("=level", result.Items("states").Single().GetString());
        Assert.Equal(
            "t,y,y_prediction,y_standardError,'=level_filtered,'=level_filteredVariance,'=level_smoothed," +
            "'=level_smoothedVariance,y_signal,y_signalVariance",
            File.ReadLines(table).First());
        Assert.All([">signal<", ">=level<"], label => Assert.Contains(label, _box.Read("a.svg")));
    }

    [Theory]
    [InlineData("1")]
    [InlineData("\"x\"")]
    public void AMixedStartWorksOutTheStationaryStates(string loading)
    {
        // An AR(1) of 0.5 with an offset of 1 and a noise of 3 has the mean 2 and the variance 4.
        JsonElement Smooth(string initial) => Filter(
            "t,y,x\n1,3,1\n2,5,2\n3,4,1\n4,8,3\n",
            $$"""
            { "transition": [[1,0],[0,0.5]], "observation": [[{{loading}},1]], "processNoise": [[1,0],[0,3]],
              "stateOffset": [0,1], "initial": { "diffuse": [0], {{initial}} } }
            """,
            "--smooth",
            "--columns",
            "y").Json;
        JsonElement mixed = Smooth(""" "others": "stationary" """);
        JsonElement given = Smooth(""" "state": [0,2], "covariance": [[0,0],[0,4]] """);
        Approx.Equal(given.Number("logLikelihood"), mixed.Number("logLikelihood"), 1e-13);
        Approx.Equal(given.Numbers("smoothed"), mixed.Numbers("smoothed"), 1e-13);
    }

    [Theory]
    [InlineData("kalman")]
    [InlineData("square-root")]
    [InlineData("hessenberg")]
    public void OneSensorMayBeSilent(string method)
    {
        const string Model = """
            { "transition": [[1,0],[0,1]], "observation": [[1,0],[0,1]], "processNoise": [[0,0],[0,0]],
              "observationNoise": [[1,0],[0,1]], "initial": { "state": [0,0], "covariance": [[1,0],[0,1]] } }
            """;
        JsonElement result = Filter("t,a,b\n1,2,\n", Model, "--method", method).Json;
        Assert.Equal(method, result.Word("method"));
        Approx.Equal([1, 0], result.Numbers("filtered"), 1e-14);
        Approx.Equal([0.5, 1], result.Numbers("filteredVariances"), 1e-14);
    }

    [Fact]
    public void AColumnInTheModelMakesARegression()
    {
        // A constant, diffuse coefficient is least squares: (1 + 8 + 27) / (1 + 4 + 9).
        const string Model = """
            { "transition": 1, "observation": [["x"]], "processNoise": 0, "observationNoise": 1, "initial": "diffuse" }
            """;
        const string Table = "t,x,y\n1,1,1\n2,2,4\n3,,100\n4,3,9\n5,7,\n6,,\n";
        Outcome outcome = Filter(Table, Model, "--forecast", "1");
        Approx.Equal([18], outcome.Json.Forecasts("values"), 1e-13);
        Assert.Equal("5", outcome.Json.Items("forecast")[0].Word("time"));
        Assert.Contains("'x' is missing in 1 row", outcome.Error);
        Filter(Table, Model, "--forecast", "2").Fails(1, "Line 7, column 2 (x)");
        Filter(Table, Model, "--forecast", "3").Fails(1, "needs 3 rows", "There are 2");
    }

    [Fact]
    public void SeasonsAndColumnsWorkTogether()
    {
        // Without noise the state is 2 at the start, and then x/2 + u and x/4 + u in turn.
        const string Model = """
            { "observation": 1, "processNoise": 0, "observationNoise": 1, "stateOffset": ["u"], "initial": "stationary",
              "seasons": [{ "transition": 0.5 }, { "transition": 0.25 }] }
            """;
        JsonElement result = Filter("u,y\n3,0\n1,0\n7,0\n", Model).Json;
        Approx.Equal([2, 4, 2], result.Numbers("filtered"), 1e-13);
        Approx.Equal([8], result.GetProperty("next").Numbers("state"), 1e-13);
        Filter("u,y\n3,0\n,0\n7,0\n", Model).Fails(1, "Line 3, column 1 (u)");
    }

    [Theory]
    [InlineData("", "\"stationary\"", "1")]
    [InlineData("", "\"stationary\"", "\"x\"")]
    [InlineData("", """{ "state": ["m"], "covariance": "q" }""", "\"x\"")]
    [InlineData(""" "seasons": [{}, { "transition": 0.2, "observationNoise": "q" }], """, "\"stationary\"", "1")]
    [InlineData(""" "seasons": [{}, { "transition": 0.2 }, {}], """, "\"diffuse\"", "\"x\"")]
    [InlineData(""" "seasons": [{}, { "observationOffset": [0] }], """, "\"stationary\"", "\"x\"")]
    public void AFitIsAMaximumHoweverItsParametersEnter(string seasons, string initial, string loading)
    {
        double[] noise = Noise.Values(400), x = [.. Enumerable.Range(0, 200).Select(t => 1 + t % 5 / 10.0)];
        double[] y = new double[200];
        for (int t = 1; t < y.Length; t++)
            y[t] = 0.7 * y[t - 1] + noise[t];
        string table = Csv(("x", x), ("y", [.. y.Select((value, t) => 1 + value + noise[200 + t])]));
        string[] names = ["a", "q", "r", "m"];
        JsonElement Run(IEnumerable<double> starts, params string[] options) => Filter(
            table,
            $$"""
            { "transition": "a", "observation": {{loading}}, "processNoise": "q", "observationNoise": "r", {{seasons}}
              "observationOffset": ["m"], "initial": {{initial}},
              "parameters": {{JsonSerializer.Serialize(names.Zip(starts).ToDictionary())}} }
            """,
            ["--columns", "y", .. options]).Json;

        JsonElement fit = Run([0.3, 1, 1, 0], "--fit");
        Assert.Equal("converged", fit.Word("status"));
        double[] estimates = [.. names.Select(name => fit.GetProperty("parameters").Number(name))];
        for (int i = 0; i < 2 * names.Length; i++)
        {
            double move = (i % 2 == 0 ? 1e-2 : -1e-2) * fit.GetProperty("standardErrors").Number(names[i / 2]);
            JsonElement moved = Run(estimates.Select((value, j) => j == i / 2 ? value + move : value));
            Assert.InRange(moved.Number("logLikelihood") - fit.Number("logLikelihood"), -0.01, 0);
        }
    }

    [Fact]
    public void TheOutputsCanBeChosenAndOrdered()
    {
        string model = $$"""{ {{Scalar}}, "observationNoise": 1, "initial": "diffuse" }""";
        Filter("a,b\n1,5\n", model).Fails(1, "1 output", "'a', 'b'", "--columns");
        Assert.Equal([5], Filter("a,b\n1,5\n", model, "--columns", "B").Json.Numbers("filtered"));
    }

    [Theory]
    [InlineData($$"""{ {{Scalar}} }""", "not stationary")]
    [InlineData($$"""{ {{Scalar}}, "initial": "diffuse" }""", "singular")]
    [InlineData($$"""{ {{Scalar}}, "observationNoise": -1, "initial": "diffuse" }""", "not positive semidefinite")]
    [InlineData($$"""{ {{Scalar}}, "initial": "vague" }""", "'initial' must be \"stationary\"")]
    [InlineData($$"""{ {{Scalar}}, "initial": { "state": [0] } }""", "'initial' needs the key 'covariance'")]
    [InlineData(
        $$"""{ {{Scalar}}, "initial": { "diffuse": [1] } }""",
        "'initial.diffuse[0]' must be a whole number from 0 to 0")]
    [InlineData($$"""{ {{Scalar}}, "stateOffset": [1, 2] }""", "'stateOffset' is 2 by 1, and must be 1 by 1")]
    [InlineData($$"""{ {{Scalar}}, "observationNoise": "r" }""", "'r', which is neither a parameter nor a column")]
    [InlineData($$"""{ {{Scalar}}, "parameters": { "r": 1 } }""", "'parameters.r' is not used")]
    [InlineData($$"""{ {{Scalar}}, "observationNoise": "r", "parameters": { "r": -1 } }""", "below its minimum of 0")]
    [InlineData(
        $$"""{ {{Scalar}}, "seasons": [{ "transitoin": 1 }] }""",
        "'seasons[0]' has the unknown key 'transitoin'. Did you mean")]
    [InlineData($$"""{ {{Scalar}}, "states": ["a", "b"] }""", "'states' has 2 names, and the model 1 state")]
    [InlineData($$"""{ {{Scalar}}, "states": [" "] }""", "'states[0]' is empty")]
    [InlineData($$"""{ {{Scalar}}, "states": ["a"], "initial": { "diffuse": ["b"] } }""", "must be one of the states")]
    [InlineData($$"""{ {{Scalar}}, "initial": { "others": "known" } }""", "'initial.others' must be \"stationary\"")]
    [InlineData(
        $$"""{ {{Scalar}}, "initial": { "others": "stationary", "state": [1] } }""", "'initial.state' cannot be given")]
    [InlineData("""{ "transition": [[1, 0], [1]] }""", "'transition[1]' has 1 value, and the first row has 2")]
    [InlineData("""{ "transition": [1, 0] }""", "must be an array of rows")]
    [InlineData("""{ "transition": [[null]] }""", "'transition[0][0]' must be a number or a name")]
    [InlineData("""{ "transition": 1, "processNoise": 1 }""", "needs the key 'observation'")]
    public void ABadModelNamesItsCause(string model, string cause) => Filter("y\n1\n2\n", model).Fails(1, cause);

    private Outcome Filter(string table, string model, params string[] options) =>
        Pipe(table, ["filter", "-", "--json", "--model", _box.Write("model.json", model), .. options]);
}
