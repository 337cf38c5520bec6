using Riccati.Forecasting;
using static Riccati.Tests.ArimaData;

namespace Riccati.Tests;

public sealed class SeriesTransformTests
{
    private static readonly double[] Passengers = Repository.Series("airline.csv", "passengers");

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData("log")]
    [InlineData("log1p")]
    [InlineData("box-cox:0.5")]
    [InlineData("box-cox:-0.25")]
    public void AModelWithATransformIsTheModelOfTheTransformedSeries(string name)
    {
        (SeriesTransform transform, Func<double, double> forward) = name switch
        {
            "log" => (SeriesTransform.Log, (Func<double, double>)Math.Log),
            "log1p" => (SeriesTransform.Log1p, y => Math.Log(1 + y)),
            "box-cox:0.5" => (SeriesTransform.BoxCox(0.5), y => 2 * (Math.Sqrt(y) - 1)),
            _ => (SeriesTransform.BoxCox(-0.25), y => 4 * (1 - Math.Pow(y, -0.25))),
        };
        Assert.Equal(name, transform.ToString());
        ArimaFit fit = Fit(Passengers[..140], AirlineOrder, AirlineSeason, new() { Transform = transform });
        ArimaFit byHand = Fit([.. Passengers[..140].Select(forward)], AirlineOrder, AirlineSeason);
        Assert.Equal(byHand.LogLikelihood, fit.LogLikelihood, 1e-7);
        Assert.Equal(fit.LogLikelihood, Apply(fit.Model, Passengers[..140]).LogLikelihood, 1e-7);
        Approx.Equal(byHand.Innovations().Last().Prediction, forward(fit.Innovations().Last().Prediction), 1e-7);

        ArimaForecaster live = ArimaForecaster.Load(ArimaForecasterTests.Save(fit.CreateForecaster()));
        ArimaForecaster other = byHand.CreateForecaster();
        foreach (double value in Passengers[140..])
        {
            (Innovation expected, Innovation scored) = (other.Update(forward(value)), live.Score(value));
            Assert.Equal(scored, live.Update(value));
            Approx.Equal(expected.Prediction, forward(scored.Prediction), 1e-7);
            Assert.Equal(expected.Standardized, scored.Standardized, 1e-5);
        }

        (ForecastInterval wanted, ForecastInterval got) = (other.Forecast(9)[8], live.Forecast(9)[8]);
        Approx.Equal(
            [wanted.Value, wanted.StandardError, wanted.Lower, wanted.Upper],
            [forward(got.Value), got.StandardError, forward(got.Lower), forward(got.Upper)],
            1e-5);
        var values = new double[9];
        live.Forecast(values);
        Assert.Equal(got.Value, values[8]);
        Assert.Equal(transform, live.Refit(Passengers, cancellationToken: Token).Model.Transform);
        Assert.Equal(transform, Select(Passengers, 12, new() { Transform = transform }).Best.Model.Transform);
    }

    [Fact]
    public void CountsGetIntervalsThatEndAtZero()
    {
        double[] counts = [.. Noise.Values(200).Select(value => Math.Floor(Math.Pow(value, 4) * 9))];
        Assert.True(Select(counts).Best.Forecast(1)[0].Lower < 0);
        foreach (SeriesTransform transform in new[] { SeriesTransform.Log1p, SeriesTransform.ChooseBoxCox(counts) })
            Assert.Equal(0, Select(counts, 1, new() { Transform = transform }).Best.Forecast(1)[0].Lower);
    }

    [Fact]
    public void SmallValuesAndPowersKeepTheirDigits()
    {
        Approx.Equal(1e-12 - 5e-25, SeriesTransform.Log1p.Apply(1e-12), 1e-15);
        Approx.Equal(1e-12 + 5e-25, SeriesTransform.Log1p.Invert(1e-12), 1e-15);
        Approx.Equal(Math.Log(7), SeriesTransform.BoxCox(1e-15).Apply(7), 1e-14);
        Approx.Equal(7, SeriesTransform.BoxCox(1e-15).Invert(Math.Log(7)), 1e-14);
        Assert.Equal((-2, 0), (SeriesTransform.BoxCox(0.5).Apply(0), SeriesTransform.BoxCox(0.5).Invert(-3)));
        Assert.Equal(double.PositiveInfinity, SeriesTransform.BoxCox(-0.5).Invert(3));
        Assert.Equal(SeriesTransform.Log, SeriesTransform.BoxCox(-0.0));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.5)]
    [InlineData(1)]
    public void ThePowerThatEvensOutTheSpreadIsChosen(double lambda)
    {
        double[] noise = Noise.Values(1200);
        double[] series = Make(
            1200, t => t == 9 ? double.NaN : 100 + t + 30 * noise[t - 1] * Math.Pow(1 + t / 100.0, 1 - lambda));
        Assert.Equal(lambda, SeriesTransform.ChooseBoxCox(series, 12).Lambda!.Value, 0.08);
        Assert.Equal(1, SeriesTransform.ChooseBoxCox(series.AsSpan(0, 20), 12).Lambda);
    }

    [Fact]
    public void AValueOutsideTheTransformIsRefusedByName()
    {
        var log = new ArimaFitOptions { Transform = SeriesTransform.Log };
        Assert.Contains(
            "history[1] is 0; the transform log needs a positive",
            Refusal(() => Fit([1, 0, 2], default, options: log)));
        Assert.Contains("history[2]", Refusal(() => SeriesTransform.ChooseBoxCox([1, 0, -2])));
        Assert.Contains(
            "no transform", Refusal(() => Arima.Combine([1], 1, new() { Transform = log.Transform }, default, Token)));
        ArimaForecaster live = Fit(Passengers, default, options: log).CreateForecaster();
        Assert.Contains("value is -1", Refusal(() => live.Update(-1)));
        Assert.Equal((RiccatiStatus.NotFinite, 144), (live.TryUpdate(0, out _), live.Steps));
        Assert.Equal(RiccatiStatus.Success, live.TryUpdate(double.NaN, out _));

        static string Refusal(Func<object> call) => Assert.Throws<ArgumentException>(call).Message;
    }
}
