namespace Riccati.Tests;

/// <summary>The reference gives known answers, and its tolerance stays tight on the hard kinds of model.</summary>
public sealed class ReferenceTests
{
    private const double Gap = double.NaN;

    private readonly Trial _trial = new(seed: 1);

    [Theory]
    [InlineData(0, new[] { 2 * 0.9999, -0.9999 * 0.9999 }, 0, new[] { 1.0, 2, 4, 5, 7, 8 }, -24.547918)]
    [InlineData(1, new[] { 0.4 }, 1, new[] { 2, Gap, Gap, 5, Gap, 3, Gap, Gap, 4, Gap, 6, Gap }, -8.867237944)]
    public void ArmaLikelihoodsAreTheKnownOnes(int d, double[] coefficients, int q, double[] series, double expected)
    {
        var model = new ArmaCase(new(coefficients.Length - q, d, q), default, [coefficients], [1], [0]);
        Belief end = Run(model.Reference(_trial.Random)!, series).End.Belief;
        double twoPi = (end.Observations - end.Resolved) * Math.Log(2 * Math.PI);
        Approx.Equal(expected, -0.5 * (twoPi + end.Logs + end.Squares).Value, 1e-7);
    }

    /// <summary>Over a period the harmonics are orthogonal, though the first rows are all but collinear.</summary>
    [Fact]
    public void SlowHarmonicsEndAtTheirFourierSums()
    {
        const int Period = 168;
        double[] series = Noise.Values(Period);
        StateSpaceCase model = StateSpaceCases.Harmonics(Period, new double[21], 1, new double[21]);
        Belief end = Run(model.Reference(_trial.Random)!, series).End.Belief;
        var check = new Checks(_trial, end);
        double[] sums = Make(21, i => series.Select((y, t) => y * (i == 0 ? 1 : 2)
            * double.CosPi((i + 1) / 2 * 2.0 * t / Period - (i > 0 && i % 2 == 0 ? 0.5 : 0))).Sum() / Period);
        double[] variances = Make(21, i => (i == 0 ? 1.0 : 2.0) / Period);
        void CheckLogs(double logs) => check.Sum("logs", end.Logs + end.DiffuseLogs, Period, logs);

        check.Means("x", end.State, sums);
        check.Variances("P", end.State, variances);
        CheckLogs(-variances.Sum(Math.Log));
        Assert.Throws<Failure>(() => check.Means("x", end.State, [sums[0] + 1e-6]));
        Assert.Throws<Failure>(() => check.Variances("P", end.State, [variances[0] * (1 + 1e-5)]));
        Assert.Throws<Failure>(() => CheckLogs(1e-4 - variances.Sum(Math.Log)));
    }

    [Fact]
    public void AJumpOverAMillionStepsAddsTheSumOfTheirSquares()
    {
        const double Steps = 1_000_000;
        Track start = new ArmaCase(new(0, 2, 0), default, [[]], [1], [0]).Reference(_trial.Random)!;
        Variable next = Run(start, [1, 3]).End.Skip((int)Steps - 1, _trial.Random).Forecast(1).Outputs[0];
        Approx.Equal(3 + 2 * Steps, next.Mean.Value, 1e-15);
        Approx.Equal(Steps * (Steps + 1) * (2 * Steps + 1) / 6, next.Variance.Value, 1e-15);
    }

    /// <summary>Once the differences are known again, the variance is above the noise's, and is checked.</summary>
    [Theory]
    [InlineData(2, 1, 12, 8000)]
    [InlineData(2, 2, 0, 400_000)]
    [InlineData(3, 1, 0, 10_000)]
    public void AVarianceClampedToTheNoiseAfterALongGapIsCaught(int d, int q, int period, int gap)
    {
        SeasonalOrder seasonal = period == 0 ? default : new(0, 1, 1, period);
        var model = new ArmaCase(new(0, d, q), seasonal, [new[] { -0.4, -0.5 }[..(q + seasonal.Ma)]], [1], [0]);
        Track after = Run(model.Reference(_trial.Random)!, Noise.Walk(100)).End.Skip(gap, _trial.Random);
        List<Reading> readings = Run(after, Noise.Walk(model.Differences + 1)).Readings;
        Assert.Throws<Failure>(() => new Checks(_trial, after.Belief).Variances("F", readings[^1].Outputs, [1]));
    }

    [Fact]
    public void AnExactlySingularStepMustBeRefusedAndNoOtherMay()
    {
        var terms = new Terms
        {
            A = new[,] { { 0.7, 0.2 }, { -0.8, 0.1 } },
            C = new[,] { { 1, 0.3 } },
            Q = Covariance.Of([0, 0]),
        };
        Track start = new StateSpaceCase("", terms, [0, 0], Covariance.Of([100, 1])).Reference(_trial.Random)!;
        Grounds[] grounds = [.. Run(start, [1, 2, 5]).Readings.Select(reading => reading.Refusal())];
        Assert.Equal([default, default, Grounds.Must(RiccatiStatus.SingularInnovation)], grounds);
        Assert.Throws<Failure>(() => _trial.Accepts(RiccatiStatus.SingularInnovation, grounds[1]));
        Assert.Throws<Failure>(() => _trial.Accepts(RiccatiStatus.Success, grounds[2]));
    }

    [Fact]
    public void AHugeStateWidensNoOtherTolerance()
    {
        var terms = new Terms
        {
            A = new[,] { { 0.5, 0 }, { 0, 1 } },
            C = new[,] { { 1, 1e-15 } },
            Q = Covariance.Of([1, 0]),
            R = Covariance.Of([1]),
        };
        Track start = new StateSpaceCase("", terms, [0, 1e15], Covariance.Of([1, 0])).Reference(_trial.Random)!;
        Belief next = Run(start, [3]).End.Belief;
        var check = new Checks(_trial, next);
        check.Means("x", next.State, [0.5, 1e15]);
        check.Covariance("P", next.State, [1.125, 0, 0, 0]);
        Assert.Throws<Failure>(() => check.Means("x", next.State, [0.500001, 1e15]));
        Assert.Throws<Failure>(() => check.Means("x", next.State, [double.NaN, 1e15]));
        Assert.Throws<Failure>(() => check.Covariance("P", next.State, [1.125001, 0, 0, 0]));
    }

    private SeriesRun Run(Track start, double[] series) =>
        new(start, series.Length, track => [series[track.Steps - start.Steps]], _trial.Random);
}
