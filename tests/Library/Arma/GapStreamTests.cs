namespace Riccati.Tests;

public sealed class GapStreamTests
{
    private static readonly ArmaModel Daily = ArmaModel.Arima(new(1, 0, 1), new(0, 1, 1, 48), [0.5, 0.3, -0.6]);

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void ColumnsGiveTheFullFiltersInnovationsAndForecasts(int lanes)
    {
        foreach (int period in new[] { 6, 7, 14, 15, 30, 31, 38 })
        {
            ArmaModel model = ArmaModel.Arima(new(1, period % 2, 1), new(0, 1, 1, period), [0.98, -0.95, -0.7], 3);
            ArmaFilter filter = ArmaCase.Filter(model, lanes), full = model.CreateFilter(ArmaCase.Kalman);
            double[] series = ArmaCase.WithGaps(Noise.Walk(260), 0, 3, 70, 71, 120, 200, 201, 202, 203, 204, 205, 206);
            for (int t = 0; t < series.Length; t++)
            {
                (Innovation expected, Innovation actual) = (full.Update(series[t]), filter.Update(series[t]));
                Assert.Equal(double.IsNaN(expected.Variance), double.IsNaN(actual.Variance));
                if (!double.IsNaN(expected.Variance))
                    Approx.Equal([expected.Prediction, expected.Variance], [actual.Prediction, actual.Variance], 1e-10);
                if (t > 2 * period + 4 && t % 9 == 0)
                    Approx.Equal(ArmaCase.Forecast(full, 50), ArmaCase.Forecast(filter, 50), 1e-10);
                if (t % 10 == 0)
                    filter = ArmaFilter.Load(ArmaCase.Save(filter), null, lanes);
            }

            ArmaCase.Agree(full.Likelihood, filter.Likelihood, 1e-11);
        }
    }

    [Theory]
    [InlineData(10)]
    [InlineData(500)]
    public void AGapAddsAColumnWhichIsDroppedOnceItHasDecayed(int gap)
    {
        ArmaFilter filter = Daily.CreateFilter();
        int plain = filter.SnapshotSize;
        filter.Update(ArmaCase.WithGaps(Noise.Walk(600), gap));
        Assert.Equal(ArmaMethod.Chandrasekhar, filter.Method);
        Assert.InRange(filter.SnapshotSize, plain + 1, 2 * plain);
        filter.Update(Noise.Walk(3000));
        Assert.Equal(plain, filter.SnapshotSize);
    }

    [Fact]
    public void ALargeFilterTakesItsCovarianceAtItsThirdGap()
    {
        Allocation.IsZeroAtFirstUse(() => Started(Daily.CreateFilter()), filter => filter.Skip(2));
        ArmaFilter third = Started(Daily.CreateFilter());
        Assert.True(Allocation.Bytes(() => third.Skip(3)) > 8 * 50 * 25);
        Assert.Equal(0, Allocation.Bytes(() => third.Skip(100)));
    }

    [Theory]
    [InlineData(2, 1, 12, 8000)]
    [InlineData(2, 2, 0, 400_000)]
    [InlineData(3, 1, 0, 10_000)]
    [InlineData(3, 1, 0, 1_000_000)]
    public void AfterALongGapTheFilterIsNearlyAFreshOne(int differences, int ma, int period, int gap)
    {
        double[] coefficients = period > 0 ? [-0.4, -0.6] : ma == 2 ? [-0.4, 0.1] : [-0.4];
        ArmaModel model =
            ArmaModel.Arima(new(0, differences, ma), period > 0 ? new(0, 1, 1, period) : default, coefficients);
        ArmaFilter filter = model.CreateFilter(), fresh = model.CreateFilter();
        var bank = new ArmaFilterBank(model.Order, model.SeasonalOrder, 1);
        filter.Update(Noise.Walk(100));
        bank.Add(filter);
        filter.Skip(gap);
        for (int t = 0; t < gap; t++)
            bank.Update([double.NaN]);
        filter = ArmaFilter.Load(ArmaCase.Save(filter));
        foreach (double value in Noise.Values(120, 3))
        {
            fresh.Update(value);
            filter.Update(value);
            bank.Update([value]);
        }

        Approx.Equal(ArmaCase.Forecast(fresh, 2), ArmaCase.Forecast(filter, 2), 1e-3);
        Approx.Equal(ArmaCase.Forecast(filter, 2), ArmaCase.Forecast(bank.Copy(0), 2), 1e-6);
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void FillingAGapIsTakingItsPredictionWithoutCountingIt(int lanes)
    {
        var options = new ArmaOptions { FillGaps = true };
        ArmaModel periodic = ArmaModel.Periodic([[0.5, 0.1], [-0.3, 0.2]], [[0.4], [0.2]], [1, 2]);
        foreach (ArmaModel model in new[] { Daily, periodic })
        {
            ArmaFilter filter = ArmaCase.Filter(model, lanes, options), plain = model.CreateFilter();
            var bank = new ArmaFilterBank(Daily.Order, Daily.SeasonalOrder, 1, lanes);
            int size = filter.SnapshotSize;
            if (model == Daily)
                bank.Add(filter);
            double[] series = [.. Noise.Walk(300).Select((y, t) => t % 5 == 3 ? double.NaN : y)];
            for (int t = 0; t < series.Length; t++)
            {
                double guess = plain.Score(0).Prediction;
                plain.Update(!double.IsNaN(series[t]) ? series[t] : double.IsNaN(guess) ? series[t - 1] : guess);
                filter.Update(series[t]);
                bank.Update([series[t]]);
            }

            Assert.Equal((size, model == Daily ? 201 : 240), (filter.SnapshotSize, filter.Likelihood.Observations));
            Approx.Equal(ArmaCase.Forecast(plain, 9), ArmaCase.Forecast(filter, 9), 1e-11);
            ArmaCase.Agree(filter.Likelihood, model.Likelihood(series, options), 1e-11);
            if (model == Daily)
                ArmaCase.Agree(filter.Likelihood, ArmaFilter.Load(ArmaCase.Save(bank.Copy(0))).Likelihood, 1e-11);
        }
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void AMemberThatSitsOutStaysAsItWas(int lanes)
    {
        var bank = new ArmaFilterBank(Daily.Order, Daily.SeasonalOrder, 3, lanes);
        ArmaFilter[] alone = [.. Enumerable.Range(0, 3).Select(_ => ArmaCase.Filter(Daily, lanes))];
        foreach (ArmaFilter filter in alone)
            bank.Add(filter);
        double[] series = Noise.Walk(200);
        (var innovations, var statuses) = (new Innovation[3], new RiccatiStatus[3]);
        for (int t = 0; t < series.Length; t++)
        {
            double[] values = [series[t], t == 100 ? double.NaN : series[t], series[t]];
            bool[] idle = [t % 3 == 0, t % 7 == 0, false];
            Assert.Equal(0, bank.UpdateExcept(values, idle, innovations, statuses));
            Assert.All(statuses, status => Assert.Equal(RiccatiStatus.Success, status));
            for (int slot = 0; slot < 3; slot++)
                Assert.Equal(
                    idle[slot] ? double.NaN : alone[slot].Update(values[slot]).Error, innovations[slot].Error, 1e-10);
        }

        Assert.Equal(
            alone.Select(filter => filter.Steps), Enumerable.Range(0, 3).Select(slot => bank.Copy(slot).Steps));
    }

    [Fact]
    public void AnEmptyBankOfALongSeasonLoads()
    {
        var bank = new ArmaFilterBank(Daily.Order, Daily.SeasonalOrder, 2);
        Assert.Equal(2, ArmaFilterBank.Load(Snapshots.Save(bank.SnapshotSize, bank.TrySave)).Capacity);
    }

    private static ArmaFilter Started(ArmaFilter filter)
    {
        filter.Update(Noise.Walk(100));
        return filter;
    }
}
