namespace Riccati.Tests;

/// <summary>Copies, snapshots and allocation of periodic ARMA filters.</summary>
public class PeriodicStateTests
{
    private static readonly ArmaOptions LowRank = new() { Method = ArmaMethod.Chandrasekhar };

    // Before the first value, in the low-rank form, just after a gap, and frozen.
    [Theory]
    [InlineData(0, 5)]
    [InlineData(7, 5)]
    [InlineData(32, 5)]
    [InlineData(301, 5)]
    [InlineData(7, 40)]
    [InlineData(32, 40)]
    public void ACopyOrASnapshotGoesOnAsTheOriginalDoes(int steps, int order)
    {
        ArmaModel model = PeriodicModels.Random(3, order, 2);
        double[] series = model.Draw(340);
        series[30] = series[320] = double.NaN;
        ArmaFilter original = model.CreateFilter(LowRank).After(series.AsSpan(0, steps));
        ArmaFilter copy = original.Copy(), reused = model.CreateFilter(LowRank).After([1, double.NaN]);
        reused.CopyFrom(original);
        ArmaFilter[] loaded = [.. new[] { 1, 2, 4, 8 }.Select(
            lanes => ArmaFilter.Load(ArmaCase.Save(original), null, lanes))];
        double[] expected = original.After(series.AsSpan(steps)).Forecasts();
        Assert.Equal(expected, copy.After(series.AsSpan(steps)).Forecasts());
        Assert.Equal(expected, reused.After(series.AsSpan(steps)).Forecasts());
        foreach (ArmaFilter filter in loaded)
        {
            Approx.Equal(expected, filter.After(series.AsSpan(steps)).Forecasts(), 1e-12);
            Approx.Equal(original.Likelihood.LogLikelihood, filter.Likelihood.LogLikelihood, 1e-12);
            Assert.Equal(original.Steps, filter.Steps);
        }
    }

    [Fact]
    public void TheStoredSnapshotStillLoads()
    {
        ArmaFilter expected = PeriodicModels.Random(3, 2, 1).CreateFilter().After(Noise.Values(10));
        ArmaFilter loaded = ArmaFilter.Load(Snapshots.Fixture("arma-filter-periodic-v1"));
        Assert.Equal(10, loaded.Steps);
        Approx.Equal(expected.Forecasts(), loaded.Forecasts(), 1e-13);
        Approx.Equal(expected.Likelihood.LogLikelihood, loaded.Likelihood.LogLikelihood, 1e-13);
    }

    [Fact]
    public void DamagedAndForgedSnapshotsDoNoHarm()
    {
        byte[] snapshot = ArmaCase.Save(PeriodicModels.Random(2, 3, 1).CreateFilter(LowRank).After(Noise.Values(5)));
        Snapshots.DamageIsRefused(snapshot, bytes => ArmaFilter.Load(bytes));
        Forgery.DoesNoHarm(snapshot, bytes => ArmaFilter.Load(bytes).After([1, double.NaN, 2, 3]).Forecasts());
    }

    [Theory]
    [InlineData(12, 2, ArmaMethod.Auto)]
    [InlineData(2, 24, ArmaMethod.Kalman)]
    [InlineData(2, 24, ArmaMethod.Chandrasekhar)]
    [InlineData(2, 40, ArmaMethod.Chandrasekhar)]
    public void NothingAllocatesAfterConstruction(int period, int order, ArmaMethod method)
    {
        ArmaModel model = PeriodicModels.Random(period, order, 1);
        var options = new ArmaOptions { Method = method, ReserveCovariance = order > 32 };
        double[] series = model.Draw(200), forecasts = new double[4];
        series[100] = double.NaN;
        ArmaFilter filter = model.CreateFilter(options), other = filter.Copy();
        var snapshot = new byte[filter.SnapshotSize];
        Allocation.IsZero(() =>
        {
            filter.Reset();
            foreach (double value in series)
                filter.Update(value);
            filter.Forecast(forecasts.AsSpan(0, 2), forecasts.AsSpan(2));
            other.CopyFrom(filter);
            filter.TrySave(snapshot, out _);
            model.Likelihood(series, options);
            Arma.TryPeriodicLikelihood(series, default, default, model.Variances, model.Means, out _, options);
        });
    }

    [Fact]
    public void ALargeFilterTakesItsCovarianceAtItsThirdGapUnlessToldToReserveIt()
    {
        ArmaModel model = PeriodicModels.Random(2, 64, 1);
        static long Allocated(ArmaFilter filter, double value)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            filter.Update(value);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        ArmaFilter lean = model.CreateFilter(), reserved = model.CreateFilter(new() { ReserveCovariance = true });
        Allocation.IsZero(() => lean.Update(1));
        Assert.Equal(0, Allocated(lean, double.NaN) + Allocated(lean, double.NaN));
        reserved.Skip(2);
        Assert.True(Allocated(lean, double.NaN) >= 8 * 64 * 64);
        Assert.True(Allocated(reserved, double.NaN) < 8 * 64 * 64);
    }
}
