using Riccati.Forecasting;
using static Riccati.Tests.ArimaData;

namespace Riccati.Tests;

/// <summary>Series on which a choice of period, difference or start has to go the right way.</summary>
public sealed class ArimaChoiceTests
{
    [Theory]
    [InlineData(0, 0.0, 24)]
    [InlineData(0, 0.9, 24)]
    [InlineData(1, 0.0, 24)]
    [InlineData(0, 0.6, 168)]
    public void AWeekIsChosenOnlyIfItsDaysDiffer(int differences, double ar, int expected)
    {
        for (int seed = 0; seed < 10; seed++)
        {
            double[] noise = Simulate(ArmaModel.Arima(new(1, differences, 0), default, [ar]), 168 * 5, seed);
            double[] series = Make(
                noise.Length,
                t => noise[t - 1] + 20 * double.SinPi(t / 12.0) + (expected == 168 && t % 168 >= 120 ? 5 : 0));
            series[100] = double.NaN;
            Assert.Equal(expected, Seasonality.ChoosePeriod(series, 24, [168]));
            Assert.Equal(24, Seasonality.ChoosePeriod(series.AsSpan(0, 300), 24, [168]));
        }
    }

    [Fact]
    public void TheChosenPeriodForecastsBetterThanCopyingLastWeek()
    {
        double[] noise = Simulate(new([0.8], []), 168 * 7, 3);
        double[] series = Make(168 * 7, t => 100 + noise[t - 1] + (t % 168 >= 120 ? 5 : 20) * double.SinPi(t / 12.0));
        ArimaSelection selection = Select(series[..^168], 24, new() { OtherPeriods = [168] });
        Assert.All(selection.Candidates, tried => Assert.True(tried.SeasonalOrder is { Ar: 0, Ma: <= 1 }));
        ArimaFit fit = selection.Best;
        Assert.Equal(168, fit.Model.SeasonalOrder.Period);
        double Error(double[] forecasts) => forecasts.Zip(series[^168..], (a, b) => Math.Abs(a - b)).Average();
        Assert.InRange(Error(fit.Forecast(168).Values()), 0, 0.9 * Error(series[^336..^168]));
        Assert.Throws<ArgumentOutOfRangeException>(() => Select(series, 24, new() { OtherPeriods = [0] }));
    }

    [Fact]
    public void AShorterPeriodIsChosenIfItIsAllThereIs()
    {
        double[] noise = Noise.Values(288 * 4), hourly = Make(noise.Length, t => noise[t - 1] + (t % 12 == 0 ? 9 : 0));
        Assert.Equal(12, Seasonality.ChoosePeriod(hourly, 288, [12, 2016]));
        double[] daily = Make(noise.Length, t => hourly[t - 1] + 2 * double.SinPi(t / 144.0));
        Assert.Equal(288, Seasonality.ChoosePeriod(daily, 288, [12]));
        Assert.Equal(288, Seasonality.ChoosePeriod(noise, 288, [12]));
    }

    [Fact]
    public void SlowNoiseUnderALongSeasonRarelyPassesForATrend()
    {
        int trending = Enumerable.Range(0, 40).Count(seed =>
        {
            double[] noise = Simulate(new([0.95], []), 96 * 6, seed);
            double[] series = Make(96 * 6, t => noise[t - 1] + 30 * double.SinPi(t / 48.0));
            ArimaModel model = Select(series, 96, new() { TimeBudget = TimeSpan.Zero }).Best.Model;
            return model.Order.Differences > 0 || model.Coefficients.Drift is not null;
        });
        Assert.InRange(trending, 0, 6);
    }

    [Theory]
    [InlineData(0, 0, 0.1)]
    [InlineData(1, 0.75, 1)]
    public void AHolidayUnderALongSeasonIsNoNewLevelButAWalkIs(int walks, double least, double most)
    {
        List<bool> wandering = [];
        for (int seed = 0; seed < 40; seed++)
        {
            double[] noise = Simulate(ArmaModel.Arima(new(1, walks, 0), default, [walks == 1 ? 0 : 0.8]), 576, seed);
            double[] series = Make(576, t => noise[t - 1] + 99 * double.SinPi(t / 48.0) + (t > 384 ? 2 : 0));
            series[200] = double.NaN;
            for (int t = 300; t < 310; t++)
                series[t] -= 8;

            // Only those count that the KPSS test by itself would have differenced.
            if (DifferenceTests.Kpss(Seasonality.Adjust(series, 96), 48) > DifferenceTests.KpssLimit)
                wandering.Add(SeasonalLevel.Of(series, new(0, 1, 96, false, false)).MayWander);
        }

        Assert.InRange(wandering.Count, 20, 40);
        Assert.InRange(wandering.Average(wanders => wanders ? 1 : 0), least, most);
    }

    [Fact]
    public void ALongSeasonKeepsAFaintTrendAsADrift()
    {
        double[] noise = Noise.Values(52 * 10);
        ArimaModel model = Select(Make(520, t => 0.004 * t + 9 * double.SinPi(t / 26.0) + noise[t - 1]), 52).Best.Model;
        Assert.Equal(0, model.Order.Differences);
        Assert.Equal(0.004, model.Coefficients.Drift ?? 0, 0.0005);
    }

    [Fact]
    public void ALongSeasonKeepsItsTrend()
    {
        double[] noise = Simulate(new([0.7], []), 48 * 6, 1);
        double Truth(int t) => 0.1 * t + 20 * double.SinPi(t / 24.0);
        ArimaFit fit = Select(Make(48 * 6, t => Truth(t) + noise[t - 1]), 48).Best;
        Assert.Equal(Truth(48 * 8), fit.Forecast(96)[95].Value, 3.0);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.5)]
    public void AShopThatClosesOnSundaysKeepsItsWeek(double growth)
    {
        double[] week = [double.NaN, 100, 80, 85, 95, 140, 220], noise = Noise.Values(70), walk = Noise.Walk(70, 7);
        double Truth(int t) => week[t % 7] + growth * (t + 4 * walk[Math.Min(t, 69)]);
        ArimaFit fit = Select(Make(70, t => t == 30 ? double.NaN : Truth(t) + 4 * noise[t - 1]), 7).Best;
        Assert.All(fit.Forecast(14).Index(), step => Assert.Equal(Truth(71 + step.Index), step.Item.Value, 9.0));
    }

    [Theory]
    [InlineData(17.3, 0, 0)]
    [InlineData(17.3, 0.001, 0)]
    [InlineData(6.1, 0.05, 0)]
    [InlineData(41.5, 0.001, 0.05)]
    public void ACleanCycleIsFollowed(double period, double noise, double slope)
    {
        double Truth(int t) => 30 + slope * t + 10 * double.SinPi(2 * t / period);
        double[] errors = Noise.Values(150);
        ArimaSelection selection = Select(Make(150, t => Truth(t) + noise * errors[t - 1]));
        Assert.All(
            selection.Best.Forecast(20).Index(), step => Assert.Equal(Truth(151 + step.Index), step.Item.Value, 0.2));
        Assert.Contains(selection.Candidates, tried => !tried.Rejected && tried.Order == selection.Best.Model.Order);
    }

    [Fact]
    public void ASeasonalFitNeverScoresBelowOneNestedInIt()
    {
        for (int seed = 0; seed < 60; seed++)
        {
            double[] noise = Simulate(new([0.5], []), 48, seed);
            double[] series = Make(48, t => noise[t - 1] + 4 * double.SinPi(t / 2.0 + 0.3));
            int[] terms = [seed % 3, 1, 1, 1];
            double Score(int[] counts) =>
                Fit(series, new(counts[0], seed % 2, counts[1]), new(counts[2], 1, counts[3], 4)).LogLikelihood;
            double whole = Score(terms);
            for (int part = terms[0] > 0 ? 0 : 1; part < 4; part++)
            {
                double nested = Score([.. terms.Select((count, i) => i == part ? count - 1 : count)]);
                Assert.True(whole > nested - 0.005, $"seed {seed}");
            }
        }
    }

    [Fact]
    public void AFitOnALaterWindowKeepsTheClock()
    {
        var waves = new FourierTerms((7, 1));
        double[] noise = Noise.Values(300);
        double Truth(int t) => 5 + 0.1 * t + 3 * double.SinPi(2.0 * t / 7);
        double[] window = Make(100, i => Truth(200 + i) + 0.1 * noise[i]);
        double[,] regressors = waves.Matrix(201, 100);
        foreach (ArimaFit fit in new[]
        {
            Fit(window, default, default, new() { Drift = true, FirstTime = 201 }, regressors),
            Select(window, 1, new() { Drift = true, Differences = 0, FirstTime = 201 }, regressors).Best,
        })
        {
            ArimaForecaster live = fit.CreateForecaster();
            Assert.Equal((301, 100), (live.Time, live.Steps));
            Assert.Equal(5, fit.Model.Coefficients.Mean!.Value, 0.2);
            Assert.Equal(Truth(301), live.Forecast(1, regressors: waves.Matrix(live.Time, 1))[0].Value, 0.1);
        }
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(1, false)]
    [InlineData(0, true)]
    public void TheLeastBudgetStillGivesAModelAsGoodAsTheAirlineModel(int differences, bool robust)
    {
        double[] terms = differences == 0 ? [0.9, -0.3, -0.7] : [-0.5, -0.7];
        ArmaModel truth = ArmaModel.Arima(new(1 - differences, differences, 1), new(0, 1, 1, 24), terms);
        double[] series = Simulate(truth, 720, 1);
        series = Make(720, t => t == 300 ? double.NaN : series[t - 1] + 100 * double.SinPi(t / 12.0));
        ArimaSelection hurried = Select(series, 24, new() { TimeBudget = TimeSpan.FromTicks(1), Robust = robust });
        Assert.Equal((SearchOutcome.OutOfTime, FitStatus.NotConverged), (hurried.Outcome, hurried.Best.Status));
        Assert.InRange(hurried.Best.Variance / Fit(series, AirlineOrder, new(0, 1, 1, 24)).Variance, 0.8, 1.15);
        Assert.Single(hurried.Candidates);
        if (!robust)
            Assert.Equal(Apply(hurried.Best.Model, series).LogLikelihood, hurried.Best.LogLikelihood, 1e-7);
    }

    [Fact]
    public void AnAmpleBudgetChangesNothing()
    {
        ArimaSelection free = Select(LogAirline, 12);
        ArimaSelection bound = Select(LogAirline, 12, new() { TimeBudget = TimeSpan.MaxValue });
        Assert.Equal((free.Outcome, free.Best.LogLikelihood), (bound.Outcome, bound.Best.LogLikelihood));
        Assert.Equal<ArimaCandidate>(free.Candidates, bound.Candidates);
        Assert.Equal(FitStatus.Converged, Select(LogAirline, 12, new() { TimeBudget = TimeSpan.Zero }).Best.Status);
    }

    [Fact]
    public void ABudgetRefusesWorkBeforeItStarts()
    {
        var monitor = new SearchMonitor(null, TestContext.Current.CancellationToken, TimeSpan.FromHours(1));
        Assert.True(monitor.Allows(new(Usual: 600, ToFinish: 1000)) && !monitor.RanOutOfTime);
        Assert.False(monitor.Allows(new(Usual: 1400)));
        Assert.False(monitor.Allows(new(Usual: 1, AtRisk: 1400)));
        Assert.True(monitor.Allows(new(Usual: 1)) && monitor.RanOutOfTime);
    }

    [Fact]
    public void ABudgetKnowsWhatGapsCost()
    {
        double none = Seconds(0), few = Seconds(3), many = Seconds(800), most = Seconds(4000);
        Assert.InRange(few, none, 10 * none);
        Assert.InRange(many, 2 * few, most / 50);
        Assert.InRange(Seconds(4000, new() { FillGaps = true }), none / 2, 2 * none);

        static double Seconds(int gaps, ArmaOptions? options = null)
        {
            double[] series = Noise.Values(8 * 2016);
            for (int gap = 0; gap < gaps; gap++)
                series[2100 + 3 * gap] = double.NaN;
            var reduced = new ReducedSeries(new(series, default, null, 1, default), new(0, 1, 2016, false, false));
            return new LikelihoodCost(reduced, new(1, 1, 0, 1), options).Batch(8);
        }
    }
}
