using Riccati.Forecasting;
using static Riccati.Tests.ArimaData;

namespace Riccati.Tests;

public sealed class FilledGapTests
{
    private static readonly ArmaOptions Filling = new() { FillGaps = true };

    private static readonly ArimaModel Model =
        new(new(1, 0, 0), new(0, 1, 1, 48), new() { Ar = [0.5], SeasonalMa = [-0.6], Drift = 0.01 }, 2);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AGapIsTakenAsItsPredictionThroughBanksCopiesAndSnapshots(bool robust)
    {
        ArimaForecaster live = Model.CreateForecaster(options: Filling), plain = Model.CreateForecaster();
        var bank = new ArimaForecasterBank(Model.Order, Model.SeasonalOrder, 2);
        bank.Add(live);
        bank.Add(plain);
        var innovations = new Innovation[2];
        double[] series = Noise.Values(300);
        for (int t = 0; t < series.Length; t++)
        {
            double value = t > 50 && t % 5 == 0 ? double.NaN : series[t] + 0.01 * t;
            Innovation expected = plain.Update(double.IsNaN(value) ? plain.Score(0).Prediction : value);
            Innovation alone = robust ? live.UpdateRobust(value) : live.Update(value);
            _ = robust ? bank.UpdateRobust([value, value], innovations) : bank.Update([value, value], innovations);
            Assert.Equal(expected.Prediction, alone.Prediction, 1e-10);
            Assert.Equal(expected.Prediction, innovations[0].Prediction, 1e-10);
            if (t % 7 != 0)
                continue;
            live = ArimaForecaster.Load(ArimaForecasterTests.Save(live.Copy()));
            bank = ArimaForecasterBank.Load(Snapshots.Save(bank.SnapshotSize, bank.TrySave));
            bank.Replace(0, bank.Copy(0));
        }

        // The neighbour is exact, and has had to take a covariance.
        Assert.True(bank.Copy(1).SnapshotSize > 4 * bank.Copy(0).SnapshotSize);
    }

    [Fact]
    public void ARefitKeepsTheWayWithGaps()
    {
        double[] series = Noise.Values(200);
        foreach (ArmaOptions options in new[] { Filling, new() { ReserveCovariance = true } })
        {
            Allocation.IsZeroAtFirstUse(
                () =>
                {
                    ArimaForecaster live = Fit(series, Model.Order, Model.SeasonalOrder, new() { Filter = options })
                        .CreateForecaster();
                    live = ArimaForecaster.Load(ArimaForecasterTests.Save(live));
                    live.Refit(series, cancellationToken: TestContext.Current.CancellationToken);
                    Assert.Equal(options, live.Filter.Options);
                    return live;
                },
                live => live.Skip(40));
        }
    }

    [Fact]
    public void AFitScoresAsItsModelDoesWhenApplied()
    {
        // A place that is never seen makes the filled series count fewer values than the exact one.
        double[] series = [.. LogAirline.Select((y, t) => t % 12 == 3 || t == 50 ? double.NaN : 1000 * y)];
        ArimaFit fit = Fit(series, AirlineOrder, AirlineSeason, new() { Filter = Filling });
        ArimaFit applied = Arima.Apply(fit.Model, series, default, 1, Filling, TestContext.Current.CancellationToken);
        Assert.Equal(applied.Observations, fit.Observations);
        Assert.Equal(applied.LogLikelihood, fit.LogLikelihood, 1e-7);
    }
}
