using Riccati.Forecasting;

namespace Riccati.Tests;

public class PeriodicFitTests
{
    private static readonly double[] Nottingham = Repository.Series("nottingham.csv", "temperature");

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ASimulatedModelIsRecoveredWithinItsStandardErrors(bool gaps)
    {
        // The second season is explosive by itself.
        ArmaModel truth = ArmaModel.Periodic(
            [[0.6], [1.3], [-0.5], [0.8]], [[0.4], [-0.5], [0.6], [0.3]], [1, 4, 0.5, 2], [10, -5, 0, 100]);
        double[] series = truth.Draw(2003, seed: 3);
        for (int t = 17; gaps && t < series.Length; t += 41)
            series[t] = double.NaN;
        PeriodicArmaFit fit = Fit(series, 4, 1, 1);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.True(fit.LogLikelihood > truth.Likelihood(series).LogLikelihood);
        Assert.All(Deviations(truth, fit), deviation => Assert.InRange(deviation, -3, 3));
    }

    [Fact]
    public void TheStandardErrorsMatchTheScatterOfManyFits()
    {
        ArmaModel truth = ArmaModel.Periodic([[0.7, -0.2], [-0.4, 0.3]], [], [1, 9], [5, -5]);
        double[][] deviations =
            [.. Enumerable.Range(0, 100).Select(seed => Deviations(truth, Fit(truth.Draw(400, seed), 2, 2, 0)))];
        for (int i = 0; i < 8; i++)
            Assert.InRange(Math.Sqrt(deviations.Average(fit => fit[i] * fit[i])), 0.78, 1.25);
    }

    [Theory]
    [InlineData(1, 2, 2)]
    [InlineData(3, 0, 0)]
    [InlineData(4, 1, 0)]
    [InlineData(2, 5, 1)]
    [InlineData(5, 0, 3)]
    [InlineData(7, 2, 2)]
    public void TheGradientIsThatOfTheLikelihood(int period, int ar, int ma)
    {
        // There are gaps, and among seven seasons one is constant.
        double[] series = [.. Noise.Values(151).Select(
            (value, t) => t % 13 is 0 or 1 ? double.NaN : period == 7 && t % 7 == 3 ? 5 : value)];
        var objective = new PeriodicObjective(new(series, period, true, 1), ar, ma, new(), new(null, Token));
        double[] point = [.. Enumerable.Range(1, objective.Size).Select(i => 0.35 * Math.Sin(i * i))];
        double[] gradient = new double[point.Length];
        Assert.True(double.IsFinite(objective.Differentiate(point, gradient)));
        for (int i = 0; i < point.Length; i++)
        {
            double At(double step) => objective.At([.. point.Select((value, j) => j == i ? value + step : value)]);
            double expected = (8 * (At(1e-4) - At(-1e-4)) - (At(2e-4) - At(-2e-4))) / 12e-4;
            Assert.Equal(expected, gradient[i], 1e-7 * (1 + Math.Abs(expected)));
        }
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(0.97)]
    public void ALongPeriodTakesFewPassesAndHasTheErrorsOfTheWholeHessian(double persistence)
    {
        const int Period = 168;
        IEnumerable<int> seasons = Enumerable.Range(0, Period);
        ArmaModel truth = ArmaModel.Periodic(
            [.. seasons.Select(s => new[] { persistence + 0.02 * Math.Sin(s) })], [],
            [.. seasons.Select(s => 1.0 + s % 3)]);
        var data = new SeasonalData(truth.Draw(Period * 15), Period, true, 1);
        var counted = new Counted(new(data, 1, 0, new(), new(null, Token)), isBanded: true);
        double[] start = PeriodicStarts.LeastSquares(data, counted.Inner);
        Maximum banded = Maximizer.Maximize(counted, start, counted.Inner.Lower);
        Assert.Equal(FitStatus.Converged, banded.Status);
        Assert.InRange(counted.Passes, 1, persistence < 0.9 ? counted.Size / 2 : 5 * counted.Size);

        Maximum whole = Maximizer.Maximize(new Counted(counted.Inner, false), banded.Point, counted.Inner.Lower);
        Assert.Equal(whole.Value, banded.Value, 1e-6);
        for (int i = 0; i < counted.Size; i++)
            Approx.Equal(whole.StandardErrors[i], banded.StandardErrors[i], 1e-3);
    }

    [Fact]
    public void WhiteNoiseHasItsClosedForm()
    {
        PeriodicArmaFit fit = Fit(Nottingham, 12, 0, 0);
        double[] march = [.. Nottingham.Where((_, t) => t % 12 == 2)];
        double mean = march.Average(), variance = march.Average(value => (value - mean) * (value - mean));
        Approx.Equal([mean, variance], [fit.Estimates.Means[2], fit.Estimates.Variances[2]], 1e-7);
        Approx.Equal(
            [Math.Sqrt(variance / 20), variance * Math.Sqrt(2.0 / 20)],
            [fit.StandardErrors!.Means[2], fit.StandardErrors!.Variances[2]], 1e-4);
        Approx.Equal(2 * 24 - 2 * fit.LogLikelihood, fit.Criteria.Aic, 1e-14);
    }

    [Fact]
    public void OneSeasonGivesThePlainFit()
    {
        // R's arima(Nile, c(1, 0, 1)).
        PeriodicArmaFit fit = Fit(Repository.Series("nile.csv", "flow"), 1, 1, 1);
        Approx.Equal(-637.0388, fit.LogLikelihood, 1e-6);
        Approx.Equal(
            [0.8611, -0.5177, 0.1067, 0.1908], [fit.Estimates.Ar[0][0], fit.Estimates.Ma[0][0],
                fit.StandardErrors!.Ar[0][0], fit.StandardErrors!.Ma[0][0]], 2e-3);
    }

    [Fact]
    public void NottinghamScoresAtLeastAsHighWithAnMaPart()
    {
        PeriodicArmaFit pure = Fit(Nottingham, 12, 1, 0), mixed = Fit(Nottingham, 12, 1, 1);
        Assert.Equal(FitStatus.Converged, pure.Status);
        Assert.Equal(240, pure.Observations);
        Approx.Equal(PeriodicModels.Direct(pure.Model, Nottingham, 0).LogLikelihood, pure.LogLikelihood, 1e-12);
        Assert.True(mixed.LogLikelihood >= pure.LogLikelihood);
        Approx.Equal(
            PeriodicModels.Direct(mixed.Model, Nottingham, 3).Forecasts, mixed.CreateFilter().Forecasts(3).AsSpan(0, 3),
            1e-8);
    }

    [Fact]
    public void AModelAppliedToDataFromAnotherMonthUsesTheRightSeasons()
    {
        PeriodicArmaFit fit = Fit(Nottingham, 12, 1, 0);
        PeriodicArmaFit fromJune = PeriodicArma.Apply(fit.Model.StartingAt(5), Nottingham.AsSpan(5), null, Token);
        Approx.Equal(
            [.. fit.Forecast(14).Select(next => next.Upper)], [.. fromJune.Forecast(14).Select(next => next.Upper)],
            1e-13);
        Approx.Equal(fromJune.LogLikelihood, fromJune.Innovations().Sum(step => step.LogDensity), 1e-13);
        Assert.Equal(fit.Estimates.Ar[5], fromJune.Estimates.Ar[0]);
        Assert.Null(fromJune.StandardErrors);
        Assert.Equal(fit.Criteria, PeriodicArma.Apply(fit.Model, Nottingham, null, Token).Criteria);
        Assert.Throws<RiccatiException>(() => PeriodicArma.Apply(fit.Model, [double.NaN], null, Token));
    }

    [Fact]
    public void TheMaPartIsReportedInItsInvertibleForm()
    {
        ArmaModel truth = ArmaModel.Periodic([], [[2.5, 0.3], [1.2, -2]], [1, 2]);
        double[] series = truth.Draw(300);
        var data = new SeasonalData(series, 2, centre: false, needed: 1);
        var objective = new PeriodicObjective(data, 0, 2, new() { Mean = false }, new(null, Token));
        double[] point = [2.5, 0.3, 0, 1.2, -2, 0.7], twin = PeriodicStarts.InvertibleTwin(data, objective, point)!;
        Approx.Equal(objective.At(point), objective.At(twin), 1e-11);
        Assert.Null(PeriodicStarts.InvertibleTwin(data, objective, twin));

        PeriodicArmaFit fit = PeriodicArma.Fit(series, 2, 0, 2, new() { Mean = false }, Token);
        Assert.Empty(fit.Estimates.Means);
        Approx.Equal(fit.Estimates.Variances[0], fit.CreateFilter().Score(double.NaN).Variance, 1e-6);
    }

    [Fact]
    public void LevelAndUnitsChangeNothing()
    {
        PeriodicArmaFit plain = Fit(Nottingham, 12, 1, 0),
            scaled = Fit([.. Nottingham.Select(value => 1e80 * (1e4 + value))], 12, 1, 0);
        Approx.Equal([.. plain.Model.Coefficients], scaled.Model.Coefficients, 1e-5);
        Approx.Equal(plain.LogLikelihood, scaled.LogLikelihood + 240 * Math.Log(1e80), 1e-9);
    }

    [Fact]
    public void ConstantSeasonsAreDegenerateAndForecastExactly()
    {
        PeriodicArmaFit constant = Fit([.. Enumerable.Repeat(4.1, 48)], 4, 1, 1);
        Assert.Equal((FitStatus.Degenerate, double.PositiveInfinity), (constant.Status, constant.LogLikelihood));
        Assert.Equal([4.1, 4.1, 0, 0], constant.CreateFilter().Forecasts(2));

        PeriodicArmaFit closedOnSundays = Fit(
            [.. Noise.Values(209).Select((value, t) => t % 7 == 6 ? 0 : 50 + value)], 7, 1, 0);
        double[] forecasts = closedOnSundays.CreateFilter().Forecasts(2);
        Assert.Equal(
            (FitStatus.Degenerate, 180, 0, 0),
            (closedOnSundays.Status, closedOnSundays.Observations, forecasts[0], forecasts[2]));
        Assert.InRange(forecasts[1], 49, 51);
    }

    [Fact]
    public void ASeasonThatFollowsExactlyFromTheOneBeforeIsDegenerate()
    {
        double[] noise = Noise.Values(40);
        PeriodicArmaFit fit = Fit([.. noise.SelectMany(value => new[] { value, 3 + 2 * value })], 2, 1, 0);
        Assert.Equal((FitStatus.Degenerate, double.PositiveInfinity), (fit.Status, fit.LogLikelihood));
        Approx.Equal(2, fit.Estimates.Ar[1][0], 1e-5);
    }

    [Fact]
    public void ATrendingSeriesStillGetsAStationaryModel()
    {
        double[] series = [.. Noise.Values(120).Select((value, t) => Math.Pow(1.05, t) + value)];
        Assert.True(Fit(series, 4, 1, 0).LogLikelihood > Fit(series, 4, 0, 0).LogLikelihood + 100);
    }

    [Fact]
    public void TooLittleDataForTheSeasonsIsRefused()
    {
        RiccatiException error = Assert.Throws<RiccatiException>(() => Fit(Nottingham[..40], 12, 1, 0));
        Assert.Equal(RiccatiStatus.TooFewValues, error.Status);
        Assert.Contains("season 5 of 12 has 3 observed values, and this model needs 4 in each", error.Message);
        double[] noJunes = [.. Nottingham.Select((value, t) => t % 12 == 5 ? double.NaN : value)];
        Assert.Contains("season 6 of 12 has 0", Assert.Throws<RiccatiException>(() => Fit(noJunes, 12, 1, 0)).Message);
        Assert.Contains(
            "series[1]", Assert.Throws<ArgumentException>(() => Fit([1, double.NegativeInfinity], 1, 0, 0)).Message);
        Assert.Throws<ArgumentOutOfRangeException>(() => Fit(Nottingham, 0, 1, 0));
        Assert.Throws<ArgumentException>(
            () => PeriodicArma.Fit(
                Nottingham, 12, 1, 0, new() { Filter = new() { Method = ArmaMethod.Quick } }, Token));
    }

    [Fact]
    public void ASearchCanBeCancelledOrCutShort()
    {
        Assert.Throws<OperationCanceledException>(
            () => PeriodicArma.Fit(Nottingham, 12, 1, 1, null, new(canceled: true)));
        Assert.Equal(
            FitStatus.NotConverged, PeriodicArma.Fit(Nottingham, 12, 1, 1, new() { MaxIterations = 1 }, Token).Status);
    }

    private static PeriodicArmaFit Fit(double[] series, int period, int ar, int ma) =>
        PeriodicArma.Fit(series, period, ar, ma, null, Token);

    private static double[] Deviations(ArmaModel truth, PeriodicArmaFit fit)
    {
        static double[] Flat(PeriodicArmaParameters all) =>
            [.. all.Ar.Zip(all.Ma).SelectMany(rows => rows.First.Concat(rows.Second)), .. all.Variances, .. all.Means];
        double[] expected = [.. truth.Coefficients, .. truth.Variances, .. truth.Means];
        return [.. Flat(fit.Estimates).Zip(expected, Flat(fit.StandardErrors!)).Select(
            item => (item.First - item.Second) / item.Third)];
    }

    private sealed class Counted : PointwiseObjective
    {
        public Counted(PeriodicObjective inner, bool isBanded)
            : base(inner.Monitor) => (Inner, Size, Reach) = (inner, inner.Size, isBanded ? inner.Reach : inner.Size);

        public PeriodicObjective Inner { get; }

        public int Passes { get; private set; }

        public override bool HasGradient => true;

        public override int Reach { get; }

        public override void EstimateInformation(ReadOnlySpan<double> point, Span<double> diagonal) =>
            Inner.EstimateInformation(point, diagonal);

        protected override double Compute(ReadOnlySpan<double> point)
        {
            Passes++;
            return Inner.At(point);
        }

        protected override double ComputeGradient(ReadOnlySpan<double> point, Span<double> gradient)
        {
            Passes++;
            return Inner.Differentiate(point, gradient);
        }
    }
}
