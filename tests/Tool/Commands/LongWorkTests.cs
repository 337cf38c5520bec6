using System.Text;
using Riccati.Cli;
using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

public sealed class LongWorkTests
{
    [Theory]
    [InlineData("arima --order 60,0,60", "fitting the model: ")]
    [InlineData("parma --period 100 --order 3,3", "fitting the model: ")]
    [InlineData("arima --period 12 --backtest 10000", "of the backtest's 10,000")]
    public void ARunThatTakesLongSaysHowFarItIs(string line, string phrase)
    {
        // The run ends once it has spoken, so no clock decides the test.
        using var stop = new CancellationTokenSource();
        using var error = new Listener(phrase, stop);
        using MemoryStream input = new(Encoding.UTF8.GetBytes(Csv(("y", Noise.Walk(20_000))))), output = new();
        var terminal = new Terminal(input, output, error) { Patience = TimeSpan.FromMilliseconds(1) };
        Assert.Equal(Tool.Cancelled, Tool.Run([.. line.Split(' '), "-"], terminal, stop.Token));
    }

    [Fact]
    public void MoreRegressorsThanValuesAreRefusedBeforeTheyAreLaidOut()
    {
        // Laying them out for this horizon would take 16 GB.
        Pipe(Csv(("y", Noise.Values(300))), "arima", "-", "--fourier", "100000:1000", "--forecast", "1000000")
            .Fails(1, "Too few values", "2,000 regressors");

        string[] names = [.. Enumerable.Range(0, 15_000).Select(i => $"x{i}")];
        string table = Csv([("y", Noise.Values(4)), .. names.Select(name => (name, (double[])[1, 2, 4, 3]))]);
        Pipe(table, "arima", "-", "--regressors", string.Join(',', names)).Fails(1, "Too few values");
    }

    private sealed class Listener(string phrase, CancellationTokenSource stop) : StringWriter
    {
        public override void WriteLine(string? value)
        {
            if (value!.Contains(phrase, StringComparison.Ordinal))
                stop.Cancel();
        }
    }
}
