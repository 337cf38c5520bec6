using Riccati.Forecasting;

namespace Riccati.Tests;

/// <summary>Snapshots of version 2 must load for ever. Never write these fixtures again.</summary>
public sealed class SecondFormatTests
{
    private static readonly ArimaOrder Order = new(1, 1, 1);
    private static readonly SeasonalOrder Season = new(0, 1, 1, 12);
    private static readonly double[] Later = [.. Noise.Values(30, 5).Select((y, t) => t == 3 ? double.NaN : 9 + y)];

    private static readonly string[] Forms = ["column", "full", "doubled", "starting", "filled"];

    [Theory]
    [InlineData("column")]
    [InlineData("quick")]
    [InlineData("periodic")]
    public void AFilterGoesOnAsItWouldHave(string form)
    {
        ArmaFilter expected = Filter(form), loaded = ArmaFilter.Load(Fixture($"arma-filter-{form}"));
        Assert.Equal((expected.Options, expected.Steps), (loaded.Options, loaded.Steps));
        expected.Update(Later);
        loaded.Update(Later);
        Same(expected, loaded);
    }

    [Fact]
    public void ABankOfEveryFormGoesOnAsItsMembersWouldHave()
    {
        ArmaFilterBank loaded = ArmaFilterBank.Load(Fixture("arma-filter-bank"));
        Assert.Equal((Forms.Length, Forms.Length + 1), (loaded.Count, loaded.Capacity));
        foreach (double value in Later)
            loaded.Update([.. Enumerable.Repeat(value, loaded.Capacity)]);
        for (int slot = 0; slot < Forms.Length; slot++)
        {
            ArmaFilter expected = Filter(Forms[slot]);
            expected.Update(Later);
            Same(expected, loaded.Copy(slot));
        }
    }

    [Fact]
    public void ARobustForecasterWithAGapGoesOnAsItWouldHave()
    {
        ArimaForecaster expected = Forecaster(0), loaded = ArimaForecaster.Load(Fixture("arima-forecaster"));
        Assert.Equal((expected.Time, expected.Model.Transform), (loaded.Time, loaded.Model.Transform));
        foreach (double value in Later)
            Same(expected.UpdateRobust(value, [1]), loaded.UpdateRobust(value, [1]));
    }

    [Fact]
    public void ABankOfForecastersGoesOnAsItsMembersWouldHave()
    {
        ArimaForecaster[] expected = [Forecaster(0), Forecaster(1), Forecaster(2)];
        ArimaForecasterBank loaded = ArimaForecasterBank.Load(Fixture("arima-forecaster-bank"));
        var innovations = new Innovation[3];

        // The second member sat out the one step that the bank had taken.
        expected[0].UpdateRobust(9, [1]);
        expected[2].UpdateRobust(9, [1]);
        foreach (double value in Later)
        {
            loaded.UpdateRobust([value, value, value], innovations, default, MatrixView.FromColumn([1, 1, 1]));
            for (int slot = 0; slot < 3; slot++)
                Same(expected[slot].UpdateRobust(value, [1]), innovations[slot]);
        }
    }

    [Fact]
    public void AKalmanFilterWithUnknownsGoesOnAsItWouldHave()
    {
        KalmanFilter expected = Kalman(), loaded = KalmanFilter.Load(Fixture("kalman-filter"), expected.Model);
        foreach (double value in Later)
        {
            expected.Update([value]);
            loaded.Update([value]);
        }

        Approx.Equal(expected.Likelihood.LogLikelihood, loaded.Likelihood.LogLikelihood, 1e-11);
    }

    private static byte[] Fixture(string name)
    {
        byte[] bytes = Snapshots.Fixture($"{name}-v2");
        Assert.Equal(2, bytes[4]);
        return bytes;
    }

    private static ArmaFilter Filter(string form)
    {
        ArmaModel model = form == "periodic"
            ? ArmaModel.Periodic([[0.5, 0.1], [-0.3, 0.2]], [[0.4], [0.2]], [1, 2])
            : ArmaModel.Arima(Order, Season, [0.5, -0.3, -0.6], variance: 2);
        ArmaFilter filter = model.CreateFilter(
            new() { FillGaps = form == "filled", Method = form == "quick" ? ArmaMethod.Quick : ArmaMethod.Auto });
        filter.Update(ArmaCase.WithGaps(Noise.Walk(form == "starting" ? 6 : 41), form == "starting" ? 2 : 37));
        filter.Skip(form == "full" ? 6 : form == "doubled" ? 3000 : 0);
        return filter;
    }

    /// <summary>It has seen a shift and a gap, and ends with an outlier. The last of three fills its gaps.</summary>
    private static ArimaForecaster Forecaster(int index)
    {
        var coefficients = new ArimaCoefficients { Ar = [0.5], Ma = [-0.3], SeasonalMa = [-0.6], Regression = [0.1] };
        ArimaForecaster live = new ArimaModel(Order, Season, coefficients, 0.01, ["load"])
        {
            Transform = index == 1 ? SeriesTransform.Log1p : SeriesTransform.BoxCox(0.5),
        }.CreateForecaster(100 * index - 7, new() { FillGaps = index == 2 });
        double[] noise = Noise.Values(60, 1 + index);
        for (int t = 0; t < noise.Length; t++)
            live.UpdateRobust(t == 55 ? double.NaN : (t == 59 ? 40 : t < 30 ? 3 : 9) + 0.1 * noise[t], [t % 2]);
        return live;
    }

    private static KalmanFilter Kalman()
    {
        KalmanFilter filter = StateSpaceModel.Structural(1, 0.5, 0.1, 4).CreateFilter();
        foreach (double value in (double[])[3, double.NaN, 5, double.NaN, 4, double.NaN, 7])
            filter.Update([value]);
        return filter;
    }

    private static void Same(ArmaFilter expected, ArmaFilter actual)
    {
        ArmaCase.Agree(expected.Likelihood, actual.Likelihood, 1e-9);
        Approx.Equal(ArmaCase.Forecast(expected, 14), ArmaCase.Forecast(actual, 14), 1e-9);
    }

    private static void Same(Innovation expected, Innovation actual) =>
        Approx.Entrywise([expected.Prediction, expected.Variance], [actual.Prediction, actual.Variance], 1e-9);
}
