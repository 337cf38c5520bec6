using Riccati.Forecasting;
using static Riccati.Tests.ArimaData;

namespace Riccati.Tests;

public sealed class ArimaSelectionTests
{
    private static readonly double[] Nile = Repository.Series("nile.csv", "flow");

    [Fact]
    public void KpssAgreesWithRsUrcaPackage()
    {
        Assert.Equal(1.31522646318, DifferenceTests.Kpss(Nile), 1e-10);
        Assert.Equal(0.0196221315461, DifferenceTests.Kpss(Make(99, t => Nile[t] - Nile[t - 1])), 1e-12);
    }

    [Fact]
    public void SeasonalStrengthIsTheSeasonsShareOfTheVariance()
    {
        // The uniform noise has the variance 1/3, and the wave 1/2.
        double[] noise = Noise.Values(2400);
        Assert.Equal(
            0.6,
            Seasonality.Strength(Make(2400, t => 0.1 * t + double.SinPi(t / 6.0) + noise[t - 1]), 12),
            0.03);
        Assert.Equal(0, Seasonality.Strength(noise, 12), 0.1);
        Assert.Equal(0, Seasonality.Strength(noise.AsSpan(0, 20), 12));
    }

    [Fact]
    public void ItChoosesWhatRsAutoArimaDoes()
    {
        Assert.Equal("ARIMA(1,1,1)", Select(Nile).Best.Model.ToString());
        ArimaSelection airline = Select(LogAirline, 12);
        Assert.Equal("ARIMA(0,1,1)(0,1,1)[12]", airline.Best.Model.ToString());
        Assert.Equal(SearchOutcome.Complete, airline.Outcome);
        Assert.Equal(244.696486833, airline.Best.LogLikelihood, 1e-6);
        Assert.Equal(
            airline.Candidates.Where(candidate => !candidate.Rejected).Min(candidate => candidate.Aicc),
            airline.Best.Criteria.Aicc,
            0.01);
    }

    [Fact]
    public void ACostlySearchDropsLosersEarlyAndStillBeatsThem()
    {
        var values = new double[4000];
        ArmaModel.Arima(new(2, 0, 0), new(1, 0, 0, 200), [0.5, 0.3, 0.4]).Simulate(values, seed: 2);
        ArimaSelection selection = Arima.Select(values, 200, new() { Differences = 0, SeasonalDifferences = 0 });
        Assert.StartsWith("ARIMA(2,0,0)(1,0,0)[200]", selection.Best.Model.ToString());
        ArimaCandidate[] dropped = [.. selection.Candidates.Where(candidate => candidate.Rejected)];
        Assert.NotEmpty(dropped);
        foreach (ArimaCandidate loser in dropped.OrderBy(candidate => candidate.Aicc).Take(2))
        {
            ArimaFit whole = Arima.Fit(values, loser.Order, loser.SeasonalOrder, new() { Mean = loser.Mean });
            Assert.InRange(whole.Criteria.Aicc, selection.Best.Criteria.Aicc, loser.Aicc);
        }
    }

    [Fact]
    public void ItFindsAMeanOrADriftOnlyWhereThereIsOne()
    {
        double[] walk = Noise.Walk(300), noise = Noise.Values(300);
        Assert.Equal(0.5, Select(Make(300, t => 0.5 * t + walk[t - 1])).Best.Model.Coefficients.Drift!.Value, 0.1);
        Assert.Equal(7, Select(Make(300, t => 7 + noise[t - 1])).Best.Model.Coefficients.Mean!.Value, 0.1);
        Assert.Null(Select([.. noise.Select(value => value - noise.Average())]).Best.Model.Coefficients.Mean);
        Assert.Null(
            Select(Make(300, t => 0.5 * t + walk[t - 1]), 1, new() { Drift = false }).Best.Model.Coefficients.Drift);
    }

    [Fact]
    public void ASecondDifferenceIsTakenOnlyIfTheSlopeWandersMoreThanTheNoise()
    {
        double[] twice = Simulate(ArmaModel.Arima(new(0, 2, 0), default, []), 300, 2), walk = Noise.Walk(300);
        Assert.Equal(2, Select(twice).Best.Model.Order.Differences);
        Assert.Equal(1, Select(Make(300, t => walk[t - 1] + 0.001 * t * t)).Best.Model.Order.Differences);
    }

    [Fact]
    public void AFitAtTheUnitCircleIsRejected()
    {
        // Differenced noise is best fitted by an MA root of exactly 1.
        ArimaSelection selection =
            Select(Noise.Values(100), 1, new() { Differences = 1, Drift = true, MaxAr = 0, MaxMa = 1 });
        Assert.Equal([false, true], selection.Candidates.Select(candidate => candidate.Rejected));
        Assert.Equal("ARIMA(0,1,0) with drift", selection.Best.Model.ToString());
    }

    [Fact]
    public void ExactSeriesAreLabelledAndContinued()
    {
        Check(_ => 4.25, 1);
        Check(_ => 0, 12);
        Check(t => 0.1 * t + 5, 12);
        Check(t => t % 4 * 1.1, 4);
        Check(t => t % 4 * 1.1 + 0.3 * t, 4);

        static void Check(Func<int, double> valueAt, int period)
        {
            ArimaSelection selection = Select(Make(48, valueAt), period);
            Assert.Equal((SearchOutcome.Degenerate, FitStatus.Degenerate), (selection.Outcome, selection.Best.Status));
            Approx.Equal(Make(6, h => valueAt(48 + h)), selection.Best.Forecast(6).Values(), 1e-12);
        }
    }

    [Fact]
    public void TinySeriesGetTheirMean()
    {
        foreach (double[] series in new double[][] { [3], [3, 5], [double.NaN, 3, 5, 10] })
        {
            ArimaSelection selection = Select(series, 12);
            Assert.Equal(SearchOutcome.TooFewValues, selection.Outcome);
            Assert.Equal(series.Where(double.IsFinite).Average(), selection.Best.Forecast(1)[0].Value, 1e-12);
        }

        Assert.Equal(RiccatiStatus.TooFewValues, Assert.Throws<RiccatiException>(() => Select([double.NaN])).Status);
    }

    [Fact]
    public void ShortAndGappySeriesAlwaysGetAFiniteForecast()
    {
        var random = new Random(6);
        for (int trial = 0; trial < 60; trial++)
        {
            int period = 1 + trial % 3 * 3, count = 2 + random.Next(40);
            double[] walk = Noise.Walk(count, 1000 + trial);
            double[] series =
                Make(count, t => t > 1 && random.Next(3) < trial % 4 ? double.NaN : 20 + walk[t - 1] + t % period * 3);
            ForecastInterval[] forecasts = Select(series, period).Best.Forecast(8);
            Assert.All(
                forecasts, forecast =>
                    Assert.True(
                        forecast.Value is > -20 and < 80 && double.IsFinite(forecast.StandardError), $"trial {trial}"));
        }
    }

    [Fact]
    public void GapsDoNotHideTheSeasonOrTheTrend()
    {
        double[] airline = LogAirline;
        ArimaFit fit = Select(Make(132, t => t % 7 == 3 ? double.NaN : airline[t - 1]), 12).Best;
        Assert.Equal(1, fit.Model.SeasonalOrder.Differences);
        Approx.Equal(airline.AsSpan(132), fit.Forecast(12).Values(), 0.15, 1 / 6.5);
    }

    [Fact]
    public void RegressorsAreNotDifferencedAway()
    {
        var waves = new FourierTerms((12, 1));
        ArimaFit fit = Select(LogAirline, 12, new() { RegressorNames = waves.Names }, waves.Matrix(1, 144)).Best;
        Assert.Equal(0, fit.Model.SeasonalOrder.Differences);
        Assert.Equal(["sin1_12", "cos1_12"], fit.Model.RegressorNames);
    }

    [Fact]
    public void ItKeepsToABudgetReportsProgressAndCanBeCancelled()
    {
        ArimaSelection hurried = Select(LogAirline, 12, new() { TimeBudget = TimeSpan.Zero });
        Assert.Equal(
            (SearchOutcome.OutOfTime, "ARIMA(0,1,0)(0,1,0)[12]"), (hurried.Outcome, hurried.Best.Model.ToString()));

        List<ArimaCandidate> seen = [];
        Assert.Equal(Select(Nile, 1, new() { Progress = new Reporter<ArimaCandidate>(seen.Add) }).Candidates, seen);

        using var source = new CancellationTokenSource();
        var options = new ArimaSearchOptions { Progress = new Reporter<ArimaCandidate>(_ => source.Cancel()) };
        Assert.Throws<OperationCanceledException>(() => Arima.Select(Nile, 1, options, default, source.Token));
    }

    [Fact]
    public void ACombinationAveragesBothScalesByAkaikeWeights()
    {
        CancellationToken token = TestContext.Current.CancellationToken;
        double[] passengers = [.. LogAirline.Select(Math.Exp)];
        ArimaCombination combination = Arima.Combine(passengers, 12, cancellationToken: token);
        WeightedFit[] plain = [.. combination.Members.Where(member => !member.Logarithmic)];
        Assert.Equal((10, 5), (combination.Members.Length, plain.Length));
        Assert.Equal(Select(passengers, 12).Best.LogLikelihood, plain[0].Fit.LogLikelihood);
        Assert.Equal(0.5, plain.Sum(member => member.Weight), 1e-12);
        Approx.Equal(
            plain[3].Fit.Criteria.Aicc - plain[0].Fit.Criteria.Aicc,
            2 * Math.Log(plain[0].Weight / plain[3].Weight),
            1e-9);

        // The mixture's variance, by its raw moments.
        (double mean, double square) = (0, 0);
        foreach (WeightedFit member in combination.Members)
        {
            (double value, double error, _, _) = member.Fit.Forecast(7)[6];
            (value, error) = member.Logarithmic ? (Math.Exp(value), Math.Exp(value) * error) : (value, error);
            (mean, square) = (mean + member.Weight * value, square + member.Weight * (value * value + error * error));
        }

        ForecastInterval forecast = combination.Forecast(7)[6];
        Approx.Equal([mean, Math.Sqrt(square - mean * mean)], [forecast.Value, forecast.StandardError], 1e-10);
    }

    [Fact]
    public void ACombinationKeepsToTheScaleThatApplies()
    {
        CancellationToken token = TestContext.Current.CancellationToken;
        Assert.DoesNotContain(
            Arima.Combine(Noise.Values(60), cancellationToken: token).Members, member => member.Logarithmic);
        Assert.Equal(
            [new(4.25, 0, 4.25, 4.25)], Arima.Combine(Make(24, _ => 4.25), cancellationToken: token).Forecast(1));
        ArimaCombination growth = Arima.Combine(Make(40, t => Math.Pow(1.1, t)), cancellationToken: token);
        Assert.Equal(SearchOutcome.Degenerate, growth.Outcome);
        Approx.Equal(Math.Pow(1.1, 41), growth.Forecast(1)[0].Value, 1e-12);
    }

    [Fact]
    public void ManyFitsAreTheSameOnAnyNumberOfThreads()
    {
        double[][] series = [.. Enumerable.Range(0, 100).Select(i => i == 40 ? [1, 2] : Noise.Walk(30 + i, 500 + i))];
        CancellationToken token = TestContext.Current.CancellationToken;
        HashSet<int> threads = [];
        List<int> done = [];
        FitResult<ArimaFit>[] serial = Arima.FitMany(
            series, FitOne, 1, new Reporter<int>(_ => threads.Add(Environment.CurrentManagedThreadId)), token);
        FitResult<ArimaFit>[] parallel = Arima.FitMany(series, FitOne, 4, new Reporter<int>(done.Add), token);

        Assert.Equal([Environment.CurrentManagedThreadId], threads);
        Assert.Equal(Enumerable.Range(1, 100), done);
        Assert.Equal([40], Enumerable.Range(0, 100).Where(i => !parallel[i].Succeeded));
        Assert.Contains("Too few", parallel[40].Error!.Message);
        Assert.Equal(
            serial.Select(result => result.Value?.Forecast(1)[0]),
            parallel.Select(result => result.Value?.Forecast(1)[0]));
        Assert.Throws<NotSupportedException>(
            () => Arima.FitMany<double[], int>(series, _ => throw new NotSupportedException(), 2, null, token));

        ArimaFit FitOne(double[] values) => Arima.Fit(values, new(1, 1, 1), cancellationToken: token);
    }
}
