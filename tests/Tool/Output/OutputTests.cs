using System.Xml.Linq;
using Riccati.Cli;
using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

public sealed class OutputTests : IDisposable
{
    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Theory]
    [InlineData("=1+1", "'=1+1")]
    [InlineData("+y", "'+y")]
    [InlineData("-y", "'-y")]
    [InlineData("@SUM(A1)", "'@SUM(A1)")]
    [InlineData("\"a;=1 \"\"b\"\"\"", "\"a;=1 \"\"b\"\"\"")]
    public void NoCellBecomesAFormula(string name, string written) =>
        Assert.Equal($"t,{written}\n1,-5\n2,6\n", Pipe($"t,{name}\n1,-5\n2,6\n", "read", "-").Text);

    [Theory]
    [InlineData("price [usd] [/]", "price [usd] [/]")]
    [InlineData("<script>a&b</script>", "<script>a&b</script>")]
    [InlineData("a_{b}^{c} {0}", "a_{b}^{c} {0}")]
    [InlineData("温度 😀", "温度 😀")]
    [InlineData("\u001B[31mred\u202E", "\uFFFD[31mred\uFFFD")]
    public void UsersTextStaysText(string name, string shown)
    {
        string table = Csv(("y", Noise.Values(30)), (name, Noise.Values(30, seed: 777)));
        string[] common = ["arima", "-", "--order", "0,0,0"];
        Assert.Contains(shown, Pipe(table, [.. common, "--regressors", "3"]).Text);
        Assert.Equal(name, Pipe(table, [.. common, "--regressors", "3", "--json"]).Json.GetProperty("regression")
            .EnumerateObject().Single().Name);

        Assert.Contains(shown, Pipe(table, [.. common, "--column", "3", "--plot", _box.PathOf("a.svg")]).Text);
        XElement[] elements = [.. XDocument.Load(_box.PathOf("a.svg")).Descendants()];
        Assert.Contains(elements, element => element.Name.LocalName == "text" && element.Value.Replace(
            "\u200B", "", StringComparison.Ordinal).EndsWith(shown, StringComparison.Ordinal));
        Assert.DoesNotContain(elements, element => element.Name.LocalName == "script");
    }

    [Fact]
    public void AnInputIsNeverReplaced()
    {
        const string Table = "t,y\n1,5\n2,6\n";
        string data = _box.Write("data.csv", Table), model = _box.Write("model.json", "{}");
        Run("read", data, "--output", _box.PathOf("sub/../data.csv")).Fails(2, "would replace");
        Run("arima", data, "--model", model, "--plot", model).Fails(2, "would replace");
        Run("read", data, "--output", _box.PathOf("same"), "--plot", _box.PathOf("same")).Fails(2, "would replace");
        if (!OperatingSystem.IsWindows())
        {
            File.CreateSymbolicLink(_box.PathOf("link.csv"), "data.csv");
            Directory.CreateSymbolicLink(_box.PathOf("here"), ".");
            Run("read", data, "--output", _box.PathOf("here/link.csv")).Fails(2, "would replace");
            Run("read", _box.PathOf("link.csv"), "--output", data).Fails(2, "would replace");
        }

        Assert.Equal(Table, _box.Read("data.csv"));
    }

    [Fact]
    public void AFailedWriteLeavesTheOldFileAndNothingElse()
    {
        OutputFile file = OutputFile.Choose("--output", _box.Write("out.csv", "old"), [])!;
        Assert.Throws<InputException>(() => file.Write(stream =>
        {
            stream.Write("half"u8);
            throw new IOException("The disk is full.");
        }));
        Assert.Equal("old", File.ReadAllText(Assert.Single(Directory.GetFiles(_box.PathOf("")))));

        file.Write(stream => stream.Write("new"u8));
        Assert.Equal("new", File.ReadAllText(Assert.Single(Directory.GetFiles(_box.PathOf("")))));
    }

    [Theory]
    [InlineData("2>/dev/full")]
    [InlineData("2>&-")]
    public void ABrokenErrorStreamCostsNeitherTheResultNorTheExitCode(string redirection)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "It needs /dev/full.");
        string data = _box.Write("data.csv", "A title\nt,y\n1,5\n2,6\n3,4\n");
        Assert.Equal("t,y\n1,5\n2,6\n3,4\n", Redirect(redirection, "read", data).Text);
        Assert.Equal(5, Redirect(redirection, "arima", data, "--verbose", "--json").Json.Number("mean"), 1e-9);
        Assert.Equal(1, Redirect(redirection, "read", _box.PathOf("absent.csv")).Exit);
    }

    [Theory]
    [InlineData("read -")]
    [InlineData("read - --json")]
    [InlineData("info --json")]
    public void LinesEndAsThePlatformsDo(string line)
    {
        using MemoryStream input = new("t,y\n1,5\n2,6\n"u8.ToArray()), output = new();
        var terminal = new Terminal(input, output, TextWriter.Null);
        Assert.Equal(Environment.NewLine, terminal.NewLine);
        Assert.Equal(0, Tool.Run(line.Split(' '), terminal with { NewLine = "\r\n" }));
        string text = System.Text.Encoding.UTF8.GetString(output.ToArray());
        Assert.EndsWith("\r\n", text);
        Assert.Equal(text.ReplaceLineEndings("\r\n"), text);
    }

    [Fact]
    public void TheNullDeviceIsAnOutput()
    {
        string device = OperatingSystem.IsWindows() ? "NUL" : "/dev/null";
        Assert.Equal("", Pipe("t,y\n1,5\n2,6\n", "read", "-", "--output", device, "--plot", device).Text);
        Assert.True(OutputFile.IsWindowsDevice(@"\\.\NUL"));
        Assert.False(OutputFile.IsWindowsDevice(@"\\.\C:\out.csv") || OutputFile.IsWindowsDevice(@"C:\null.csv"));
    }

    [Fact]
    public void ABadDestinationIsFoundBeforeTheWork() =>
        Pipe("not even a table", "arima", "-", "--output", _box.PathOf("absent/out.csv")).Fails(1, "no such folder");

    [Theory]
    [InlineData("t,y\n1,5\n")]
    [InlineData("t,y\n1,5\n2,5\n3,\n4,5\n")]
    [InlineData("t,y\n1,1e308\n2,-1e308\n3,1e-308\n")]
    [InlineData("t,y\n1,1e15\n2,1000000000000000.1\n")]
    [InlineData("d,y\n2024-01-01T10:00:00.001,1e-200\n2024-01-01T10:00:00.002,2e-200\n")]
    [InlineData("d,y\n1700-01-01,1\n1700-01-02,2\n")]
    public void OddSeriesCanBeDrawn(string table)
    {
        Assert.NotEmpty(Pipe(table, "read", "-", "--plot", _box.PathOf("a.svg")).Text);
        Assert.Equal("svg", XDocument.Load(_box.PathOf("a.svg")).Root!.Name.LocalName);
        Assert.DoesNotContain("xception", _box.Read("a.svg"));
        Assert.DoesNotContain("NaN", _box.Read("a.svg"));
    }

    [Fact]
    public void ALongSeriesIsThinnedButKeepsItsSpike()
    {
        double[] values = Noise.Values(100_000);
        values[54_321] = 500;
        Assert.NotEmpty(Pipe(Csv(("y", values)), "read", "-", "--plot", _box.PathOf("a.svg")).Text);
        Assert.InRange(_box.Read("a.svg").Length, 1, 100_000);
        Assert.Contains(">500<", _box.Read("a.svg"));
    }
}
