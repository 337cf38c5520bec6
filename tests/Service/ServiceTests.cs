using System.Text.Json;
using Microsoft.Extensions.Logging.Abstractions;
using Riccati.Forecasting;
using Riccati.Service;

namespace Riccati.Tests;

public sealed class ServiceTests : IDisposable
{
    private static readonly double[] Temperatures = Repository.Series("nottingham.csv", "temperature");

    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("riccati-service-");

    private string Checkpoint => Path.Combine(_folder.FullName, "series.checkpoint");

    public void Dispose() => _folder.Delete(recursive: true);

    [Fact]
    public async Task ItScoresAndForecastsAsTheLibraryDoes()
    {
        CancellationToken token = TestContext.Current.CancellationToken;
        ArimaFit fit = Arima.Select(Temperatures, 12, new() { Robust = true }, default, token).Best;
        ArimaForecaster live = fit.CreateForecaster();
        using RunningService service = await RunningService.StartAsync(Checkpoint);

        JsonElement chosen = await service.SendAsync(HttpMethod.Put, "/series/air?period=12", Temperatures);
        Assert.Equal(fit.Model.ToString(), chosen.GetProperty("model").GetString());
        JsonElement usual = await service.SendAsync(HttpMethod.Post, "/series/air/values", new { value = 40 });
        Assert.Equal(live.UpdateRobust(40).Standardized, usual.Number("score"));
        Assert.False(usual.GetProperty("anomaly").GetBoolean());
        JsonElement strange = await service.SendAsync(HttpMethod.Post, "/series/air/values", new { value = 400 });
        Assert.True(strange.GetProperty("anomaly").GetBoolean());
        live.UpdateRobust(400);
        JsonElement forecasts = await service.SendAsync(HttpMethod.Get, "/series/air/forecast?horizon=3");
        Assert.Equal(
            live.Forecast(3).Select(forecast => forecast.Upper),
            forecasts.EnumerateArray().Select(forecast => forecast.Number("upper")));

        await service.SendAsync(HttpMethod.Get, "/series/sea/forecast", status: 404);
        await service.SendAsync(HttpMethod.Get, "/series/air/forecast?level=95", status: 400);
        JsonElement refusal =
            await service.SendAsync(HttpMethod.Put, "/series/air", Array.Empty<double>(), status: 400);
        Assert.Contains("Too few values", refusal.GetProperty("detail").GetString());
    }

    [Fact]
    public async Task ARefitLosesNoValueThatArrivesMeanwhile()
    {
        CancellationToken token = TestContext.Current.CancellationToken;
        var values = new double[20_000];
        new ArmaModel([0.8], [], mean: 10).Simulate(values, seed: 1);
        var stale = new ArimaModel(new(1, 0, 0), default, new() { Ar = [0.1], Mean = 10 }, 3);
        var series = new LiveSeries(stale.CreateForecaster(), []);
        Array.ForEach(values[..499], value => series.Update(value));
        Assert.False(series.RefitIfDue(token));

        int sent = 499, refits = 0;
        while (sent + 300 < values.Length)
        {
            series.Update(values[sent++]);
            Task<bool> refit = Task.Run(() => series.RefitIfDue(token), token);
            for (int end = sent + 299; sent < end; sent++)
            {
                Assert.Equal(sent + 1, series.Update(values[sent]).Steps);
                Thread.SpinWait(100);
            }

            refits += await refit ? 1 : 0;
        }

        Assert.InRange(refits, 20, 70);
        Assert.Equal(0.8, series.Use(live => live.Model.Coefficients.Ar[0]), 0.1);
        Assert.Equal(10 + 0.8 * (values[sent - 1] - 10), series.Use(live => live.Forecast(1)[0].Value), 0.5);
    }

    [Fact]
    public async Task KilledDuringACheckpointItRestartsFromTheLastWholeOne()
    {
        // Enough series that writing them takes long enough to be caught in the act.
        const int Count = 20_000;
        var store = new SeriesStore(Checkpoint, NullLogger.Instance);
        ArimaForecaster live = Arima.Fit(
            Temperatures,
            new(1, 0, 0),
            new(0, 1, 1, 12),
            cancellationToken: TestContext.Current.CancellationToken).CreateForecaster();
        for (int i = 0; i < Count; i++)
            store.Put($"air{i}", live);

        // On a busy machine the checkpoint can finish before the kill lands, which shows nothing.
        var partial = new FileInfo(Checkpoint + ".partial");
        string saved = "";
        for (int attempt = 0; attempt < 10 && !partial.Exists; attempt++)
        {
            store.Save();
            saved = await KillDuringSecondCheckpointAsync(partial);
            partial.Refresh();
        }

        Assert.True(partial.Exists);
        using RunningService restarted = await RunningService.StartAsync(Checkpoint);
        Assert.Equal(saved, await ForecastAsync(restarted));
        Assert.Equal(Count, (await restarted.SendAsync(HttpMethod.Post, "/checkpoint")).Number("series"));
        Assert.False(File.Exists(partial.FullName));
    }

    [Fact]
    public async Task ABadSnapshotIsLoggedAndKeptWhileTheOthersStart()
    {
        byte[] saved = SaveThreeSeries();
        int size = (saved.Length - 4) / 3;
        saved[4 + size + size / 2] ^= 1;
        byte[] bad = saved[(4 + size)..(4 + 2 * size)];
        string id = $"air{(char)bad[4]}";
        File.WriteAllBytes(Checkpoint, saved);

        using RunningService service = await RunningService.StartAsync(Checkpoint);
        Assert.Contains($"Series '{id}' did not load", service.StartLog);
        foreach (string series in (string[])["air0", "air1", "air2"])
            await service.SendAsync(HttpMethod.Get, $"/series/{series}/forecast", status: series == id ? 404 : 200);
        await service.SendAsync(HttpMethod.Post, "/checkpoint");
        Assert.True(File.ReadAllBytes(Checkpoint).AsSpan().IndexOf(bad) > 0);

        await service.SendAsync(HttpMethod.Put, $"/series/{id}", Temperatures);
        Assert.Equal(3, (await service.SendAsync(HttpMethod.Post, "/checkpoint")).Number("series"));
        Assert.Equal(-1, File.ReadAllBytes(Checkpoint).AsSpan().IndexOf(bad));
    }

    [Fact]
    public void NoDamageToTheFileStopsTheStartOrLosesASnapshot()
    {
        byte[] whole = SaveThreeSeries();
        int size = (whole.Length - 4) / 3;
        for (int place = 0; place < 4 + size + 16; place += place < 16 || place >= size ? 1 : 16)
        {
            byte[] changed = [.. whole];
            changed[place] ^= 0x82;
            foreach (byte[] damaged in (byte[][])[changed, whole[..place]])
            {
                Array.ForEach(_folder.GetFiles(), file => file.Delete());
                File.WriteAllBytes(Checkpoint, damaged);
                int started = new SeriesStore(Checkpoint, NullLogger.Instance).Save();
                bool copied = _folder.GetFiles("*.damaged-*")
                    .Any(copy => File.ReadAllBytes(copy.FullName).SequenceEqual(damaged));
                Assert.True(copied || (started >= 2 && new FileInfo(Checkpoint).Length >= whole.Length), $"{place}");
            }
        }
    }

    /// <summary>Returns the checkpoint: a count, and three entries of one size.</summary>
    private byte[] SaveThreeSeries()
    {
        var store = new SeriesStore(Checkpoint, NullLogger.Instance);
        for (int i = 0; i < 3; i++)
            store.Put($"air{i}", Arima.Fit(Temperatures, new(1, 0, 0)).CreateForecaster());
        store.Save();
        return File.ReadAllBytes(Checkpoint);
    }

    private static async Task<string> ForecastAsync(RunningService service) =>
        (await service.SendAsync(HttpMethod.Get, "/series/air7/forecast")).GetRawText();

    /// <summary>Returns the forecasts as they stood at the first checkpoint.</summary>
    private async Task<string> KillDuringSecondCheckpointAsync(FileInfo partial)
    {
        using RunningService service = await RunningService.StartAsync(Checkpoint);
        await service.SendAsync(HttpMethod.Post, "/series/air7/values", new { value = 41 });
        await service.SendAsync(HttpMethod.Post, "/checkpoint");
        string saved = await ForecastAsync(service);
        await service.SendAsync(HttpMethod.Post, "/series/air7/values", new { value = 38 });
        Assert.NotEqual(saved, await ForecastAsync(service));

        Task request = service.SendAsync(HttpMethod.Post, "/checkpoint");
        do
            partial.Refresh();
        while (!request.IsCompleted && !(partial.Exists && partial.Length > 0));
        service.Kill();
        await Record.ExceptionAsync(() => request);
        return saved;
    }
}
