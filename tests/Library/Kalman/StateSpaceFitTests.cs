using Riccati.Forecasting;

namespace Riccati.Tests;

// The Nile and airline figures are those of UnobservedComponents in statsmodels, with its exact diffuse start.
public class StateSpaceFitTests
{
    [Theory]
    [InlineData(1, 1, 1)]
    [InlineData(1, 10_000, 0)]
    [InlineData(1, 0, 1e9)]
    [InlineData(1e-8, 1, 1)]
    [InlineData(1e8, 1, 1)]
    public void TheNileMatchesFromAnyStartInAnyUnits(double unit, double noise, double level)
    {
        double[] flow = [.. Repository.Series("nile.csv", "flow").Select(value => unit * value)];
        StateSpaceFit fit = FitLevel(flow, noise, level);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Approx.Equal(15098.5, fit.Estimates[0] / (unit * unit), 1e-3);
        Approx.Equal(1469.18, fit.Estimates[1] / (unit * unit), 2e-3);
        Approx.Equal([3145.5, 1280.4], [.. fit.StandardErrors.Select(error => error / (unit * unit))], 2e-3);
        Approx.Equal(-633.46456, fit.LogLikelihood + 99 * Math.Log(unit), 1e-7);
        Assert.Equal(4 - 2 * fit.LogLikelihood, fit.Criteria.Aic);
    }

    [Fact]
    public void AFittedVarianceStopsAtZero()
    {
        // Values that alternate have less drift than any random walk would give them.
        double[] values = [.. Noise.Values(60).Select((value, t) => value / 4 + t % 2)];
        StateSpaceFit fit = FitLevel(values, 1, 1);
        Assert.Equal((FitStatus.Converged, 0, double.NaN), (fit.Status, fit.Estimates[1], fit.StandardErrors[1]));
        double mean = values.Average();
        Approx.Equal(values.Sum(value => (value - mean) * (value - mean)) / 59, fit.Estimates[0], 1e-4);
    }

    [Fact]
    public void TheAirlineStructuralModelMatches()
    {
        double[] logs = [.. Repository.Series("airline.csv", "passengers").Select(value => Math.Log(value))];
        StateSpaceFit fit = StateSpace.Fit(
            MatrixView.FromColumn(logs),
            [new("noise", 1, 0), new("level", 1, 0), new("slope", 1, 0), new("season", 1, 0)],
            values => StateSpaceModel.Structural(values[0], values[1], values[2], 12, values[3]));
        Assert.Equal((FitStatus.Converged, 0), (fit.Status, fit.Estimates[2]));
        Approx.Equal([1.295e-4, 6.994e-4, 0, 6.41e-5], [.. fit.Estimates], 1e-3);
    }

    [Theory]
    [InlineData(1e-100)]
    [InlineData(1)]
    [InlineData(1e100)]
    public void AStructuralModelNeedsNoBuilderAndNoStarts(double unit)
    {
        double[] logs = [.. Repository.Series("airline.csv", "passengers").Select(value => unit * Math.Log(value))];
        StateSpaceFit fit = StateSpace.FitStructural(logs, slope: true, period: 12);
        Assert.Equal((FitStatus.Converged, 0), (fit.Status, fit.Estimates[2]));
        Approx.Equal([1.295e-4, 6.994e-4, 0, 6.41e-5], [.. fit.Estimates.Select(value => value / unit / unit)], 1e-3);
        Assert.Equal(
            ["observationVariance", "levelVariance", "slopeVariance", "seasonalVariance"],
            fit.Parameters.Select(parameter => parameter.Name));
        StateSpaceFit nile = StateSpace.FitStructural(Repository.Series("nile.csv", "flow"));
        Approx.Equal([15098.5, 1469.18], [.. nile.Estimates], 1e-4);
    }

    [Fact]
    public void AStructuralFitCopesWithOddSeries()
    {
        double[] sparse = [.. Noise.Walk(200).Select((value, t) => t % 2 == 0 ? 1e6 * value : double.NaN)];
        Assert.Equal(FitLevel(sparse, 1e12, 1e12).LogLikelihood, StateSpace.FitStructural(sparse).LogLikelihood, 1e-6);
        double[] exact = [.. Enumerable.Range(0, 40).Select(t => 2.0 * t + t % 4)];
        Assert.Equal(FitStatus.Degenerate, StateSpace.FitStructural(exact, true, 4).Status);
        Assert.Contains(
            "at least 17 values",
            Assert.Throws<RiccatiException>(() => StateSpace.FitStructural(exact.AsSpan(0, 16), true, 12)).Message);
        Assert.Throws<RiccatiException>(() => StateSpace.FitStructural(exact, true, int.MaxValue));
        Assert.Throws<ArgumentOutOfRangeException>(() => StateSpace.FitStructural(exact, period: 0));
        exact[7] = double.NegativeInfinity;
        Assert.StartsWith("series[7]", Assert.Throws<ArgumentException>(() => StateSpace.FitStructural(exact)).Message);
    }

    [Fact]
    public void AConstantSeriesIsDegenerate()
    {
        StateSpaceFit fit = FitLevel([.. Enumerable.Repeat(4.25, 24)], 1, 1);
        Assert.Equal((FitStatus.Degenerate, double.PositiveInfinity), (fit.Status, fit.LogLikelihood));
        Assert.All(fit.Estimates, variance => Assert.InRange(variance, 0, 1e-20));
    }

    [Fact]
    public void PointsThatAreNotStationaryAreRejected()
    {
        double[] walk = Noise.Walk(300);
        StateSpaceFit fit = StateSpace.Fit(
            MatrixView.FromColumn(walk),
            [new("ar", 0), new("variance", 1, 0)],
            values => StateSpaceModel.Varma([new[,] { { values[0] } }], [], CovarianceView.FromDiagonal(values[1..])));
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.InRange(fit.Estimates[0], 0.95, 0.99999);
    }

    [Fact]
    public void BadRequestsAreRefusedByName()
    {
        Assert.Contains("noise", Assert.Throws<ArgumentException>(() => FitLevel([1, 2, 3], -1, 1)).Message);
        Assert.Equal(
            RiccatiStatus.SingularInnovation, Assert.Throws<RiccatiException>(() => FitLevel([1, 2, 3], 0, 0)).Status);
        Assert.Equal(
            RiccatiStatus.TooFewValues, Assert.Throws<RiccatiException>(() => FitLevel([1, double.NaN], 1, 1)).Status);
    }

    private static StateSpaceFit FitLevel(double[] values, double noise, double level) => StateSpace.Fit(
        MatrixView.FromColumn(values),
        [new("noise", noise, Min: 0), new("level", level, Min: 0)],
        variances => StateSpaceModel.Structural(variances[0], variances[1]));
}
