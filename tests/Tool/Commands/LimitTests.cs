using System.Globalization;
using System.Text.Json;
using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

/// <summary>Each of these runs in a process of its own, whose heap may not pass 1 GB.</summary>
public sealed class LimitTests : IDisposable
{
    private static readonly string[] Capped = ["DOTNET_GCHeapHardLimit=0x40000000"];

    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Theory]
    [InlineData("arima --order 0,0,0 --seasonal 1,0,0,1000000000", "must be from 1 to 10,000")]
    [InlineData("arima --period 1000000000", "from 1 to 10,000")]
    [InlineData("arima --order 2000000000,0,0", "at most 10,000")]
    [InlineData("arima --order 0,1000,0", "at most 8 differences")]
    [InlineData("arima --forecast 1000000000", "from 0 to 1,000,000")]
    public void AnOptionPastALimitIsRefused(string line, string cause) =>
        Start(Capped, [.. line.Split(' '), Sample("nile")]).Fails(2, cause);

    [Fact]
    public void TooManyDriftingCoefficientsAreRefused() =>
        Start(Capped, "fls", Sample("nile"), "--regressors", string.Join(',', Enumerable.Repeat("x", 10_000)))
            .Fails(2, "10,001 coefficients", "at most 10,000");

    [Fact]
    public void AModelPastALimitIsRefused()
    {
        string model = _box.Write("model.json", """{ "seasonal": [1, 0, 0, 1000000000], "seasonalAr": [0.5] }""");
        Start(Capped, "arima", Sample("nile"), "--model", model).Fails(1, "past a limit", "1,000,000,000");
    }

    [Fact]
    public void ASmootherThatCannotFitIsRefused()
    {
        string data = _box.Write("data.csv", Csv(("y", Noise.Values(20_000))));
        Start(Capped, "filter", data, "--model", ShiftModel(200), "--smooth").Fails(1, " MB");
    }

    [Fact]
    public void ManySeriesThatCannotFitAreRefusedBeforeAnyWork()
    {
        string rows = string.Concat(Enumerable.Range(0, 1000).Select(i => $"s{i / 10},{i * i % 7}\n"));
        Start(Capped, "arima", _box.Write("data.csv", $"id,y\n{rows}"), "--by", "id", "--forecast", "1000000")
            .Fails(1, "100 series", " MB");
    }

    [Fact]
    public void ASeriesThatRunsOutOfMemoryIsNotDropped()
    {
        // The regressors of one model are many, which the first reckoning does not see.
        string slopes = string.Join(',', Enumerable.Range(1, 100).Select(k => $"\"sin{k}_999\":0,\"cos{k}_999\":0"));
        string models = _box.Write("models.json", $$"""
            { "series": [{ "id": "a" },
              { "id": "b", "fourier": [{ "period": 999, "harmonics": 100 }], "regression": { {{slopes}} } }] }
            """);
        string data = _box.Write("data.csv", "id,y\na,1\na,2\nb,3\nb,4\n");
        Start(Capped, "arima", data, "--by", "id", "--model", models, "--forecast", "1000000").Fails(1, "b: ", " MB");
    }

    [Fact]
    public void ATooWideTableIsRefused() =>
        Pipe(string.Concat(Enumerable.Repeat("1,", 30_000)), "read", "-", "--separator", ",")
            .Fails(1, "the limit is 20,000");

    [Fact]
    public void FourThousandStatesAndALongHorizonAreAccepted()
    {
        string model =
            _box.Write("model.json", """{ "seasonal": [1, 0, 0, 4096], "seasonalAr": [0.5], "variance": 1 }""");
        JsonElement result = Start(Capped, "arima", Sample("nile"), "--model", model, "--forecast", "100000", "--json")
            .Json;
        double[] forecasts = result.Forecasts();
        Assert.Equal(100_000, forecasts.Length);
        Approx.Equal(1120 / 2.0, forecasts[4096 - 100], 1e-12);
    }

    [Fact]
    public void TenMillionRowsGoThroughAModel()
    {
        const int Rows = 10_000_000;
        using (var writer = new StreamWriter(_box.PathOf("long.csv")))
        {
            writer.WriteLine("t,y");
            for (int t = 1; t <= Rows; t++)
                writer.WriteLine(string.Create(CultureInfo.InvariantCulture, $"{t},{t % 7}.5"));
        }

        string model = _box.Write("model.json", """{ "ar": [0.5] }""");
        JsonElement result =
            Start(Capped, "arima", _box.PathOf("long.csv"), "--model", model, "--forecast", "1", "--json").Json;
        Assert.Equal((Rows, 1.75), (result.Number("observations"), result.Forecasts()[0]));
    }

    private string ShiftModel(int states)
    {
        double[][] Band(int offset) => [.. Enumerable.Range(0, states).Select(
            i => Enumerable.Range(0, states).Select(j => j == i + offset ? 0.5 : 0).ToArray())];

        return _box.Write("model.json", JsonSerializer.Serialize(
            new { transition = Band(1), observation = Band(0)[..1], processNoise = Band(0) }));
    }
}
