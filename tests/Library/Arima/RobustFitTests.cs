using Riccati.Forecasting;
using static Riccati.Tests.ArimaData;
using static Riccati.Tests.RobustUpdateTests;

namespace Riccati.Tests;

public sealed class RobustFitTests
{
    private static readonly ArimaFitOptions Robust = new() { Robust = true };

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Theory]
    [MemberData(nameof(Kinds), MemberType = typeof(RobustUpdateTests))]
    public void ACleanSeriesGetsTheOrdinaryFit(string kind)
    {
        (ArimaModel model, double[] series) = Draw(kind, 400);
        ArimaFit plain = Fit(series, model.Order, model.SeasonalOrder);
        ArimaFit robust = Fit(series, model.Order, model.SeasonalOrder, Robust);
        Assert.Equal((plain.LogLikelihood, plain.Variance), (robust.LogLikelihood, robust.Variance));
    }

    [Theory]
    [MemberData(nameof(Kinds), MemberType = typeof(RobustUpdateTests))]
    public void OutliersAndShiftsHardlyMoveTheFit(string kind)
    {
        (ArimaModel model, double[] clean) = Draw(kind, 600);
        ArimaFit expected = Fit(clean, model.Order, model.SeasonalOrder);

        // Forecasts go through the robust update, to which outliers as frequent as 1 in 19 are the noise.
        (Func<int, double> Fault, double Tolerance)[] faults =
        [
            (t => t == 300 ? 1e9 : 0, 0.3),
            (t => t is 1 or 8 ? 500 : 0, 0.3),
            (t => t % 61 == 5 ? 15 : 0, 1.5),
            (t => t % 19 == 5 ? 15 : 0, double.PositiveInfinity),
            (t => (t > 200 ? 25 : 0) - (t > 450 ? 60 : 0) + (t % 97 == 0 ? -40 : 0), 1),
        ];
        foreach ((Func<int, double> fault, double tolerance) in faults)
        {
            double[] series = Make(600, t => t == 111 ? double.NaN : clean[t - 1] + fault(t));
            ArimaFit fit = Fit(series, model.Order, model.SeasonalOrder, Robust);
            Approx.Equal(expected.Model.Coefficients.ArmaRow(), fit.Model.Coefficients.ArmaRow(), 0.07, 1);
            Assert.Equal(expected.Variance, fit.Variance, 0.13);
            foreach ((double wanted, double got) in expected.Forecast(12).Values().Zip(fit.Forecast(12).Values()))
                Assert.Equal(wanted + fault(601), got, tolerance);
        }
    }

    [Fact]
    public void ItsScoresAreThoseOfALiveForecaster()
    {
        (ArimaModel model, double[] series) = Draw("ar", 300);
        series = Make(300, t => series[t - 1] + (t == 100 ? 30 : 0) + (t > 200 ? 20 : 0));
        ArimaFit fit = Fit(series, model.Order, options: Robust);
        ArimaFit applied = Arima.ApplyRobust(fit.Model, series, cancellationToken: Token);
        ArimaForecaster live = fit.Model.CreateForecaster();
        Innovation[] expected = [.. series.Select(value => live.UpdateRobust(value))];
        Assert.Equal(expected, fit.Innovations());
        Assert.Equal(expected, applied.Innovations());
        Assert.Equal(live.Forecast(3), fit.Forecast(3));
        Assert.Equal(live.Forecast(3), applied.Forecast(3));
        Assert.Equal(20, fit.Model.Coefficients.Mean!.Value, 1.0);

        var unscaled = new ArimaModel(model.Order, default, model.Coefficients);
        Assert.Equal(1, Arima.ApplyRobust(unscaled, series.AsSpan(0, 200), cancellationToken: Token).Variance, 0.3);
        Assert.Equal(1, live.Refit(series, cancellationToken: Token).Variance, 0.2);
    }

    [Fact]
    public void ASearchFindsTheSeasonUnderAHugeOutlierAndKeepsItsPeak()
    {
        double[] noise = Simulate(new([0.5], []), 480, 2);
        double[] series = Make(480, t => t is 7 or 250 ? 1e6 : 50 + noise[t - 1] + (t % 24 == 3 ? 40 : 0));
        ArimaFit fit = Select(series, 24, new() { Robust = true }).Best;
        Assert.InRange(fit.Variance, 0.8, 1.4);
        Assert.All(fit.Forecast(24).Values().Index(), step => Assert.Equal(step.Index == 2 ? 90 : 50, step.Item, 2.5));
        Assert.Equal(90, Arima.Combine(series, 24, new() { Robust = true }, default, Token).Forecast(3)[2].Value, 2.5);
    }

    [Fact]
    public void RegressorsKeepTheirEffects()
    {
        double[] noise = Simulate(new([0.5], []), 300, 3), holiday = Make(300, t => t % 50 == 0 ? 1 : 0);
        double[] series = Make(300, t => noise[t - 1] + 30 * holiday[t - 1] + (t is 77 or 150 ? 400 : 0));
        ArimaFit fit = Fit(series, new(1, 0, 0), default, Robust, Columns(holiday));
        Assert.Equal(30, fit.Model.Coefficients.Regression[0], 3.0);
    }

    [Fact]
    public void AConstantWithAnOutlierIsAConstant()
    {
        ArimaFit fit = Select(Make(200, t => t == 60 ? 1000 : 5), 1, new() { Robust = true }).Best;
        Assert.Equal(5, fit.Forecast(1)[0].Value, 1e-6);
        Assert.InRange(fit.Variance, 0, 1e-12);
    }

    [Fact]
    public void ShortAndGappySeriesGetAFiniteForecast()
    {
        var random = new Random(4);
        for (int trial = 0; trial < 100; trial++)
        {
            double[] series = Make(
                1 + random.Next(40),
                t => t > 1 && random.Next(5) == 0 ? double.NaN
                    : random.Next(3) * (random.Next(10) == 0 ? 1000 : 1) + t % 4 * trial);
            ForecastInterval next = Select(series, 1 + trial % 2 * 3, new() { Robust = true }).Best.Forecast(1)[0];
            Assert.True(Math.Abs(next.Value) < 1e4 && double.IsFinite(next.StandardError), $"trial {trial}");
        }
    }
}
