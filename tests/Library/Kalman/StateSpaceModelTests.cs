using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using static Riccati.Tests.StateSpaceCases;

namespace Riccati.Tests;

public class StateSpaceModelTests
{
    [Fact]
    public void TheStationaryStartReturnsAfterAPeriodThoughOneSeasonExplodes()
    {
        TextbookFilter[] seasons = [new(6, 2, 1, 1), new(6, 3, 1, 2), new(6, 1, 1, 3)];
        seasons[1].Transition *= 3;
        seasons[2].Transition *= 0.2;
        KalmanFilter filter = new StateSpaceModel(default, InitialState.Stationary, 3, s => seasons[s].Terms)
            .CreateFilter();
        (double[] state, double[] covariance) = (filter.State(), filter.Covariance());
        filter.Run(MatrixView.FromColumn([double.NaN, double.NaN, double.NaN]));
        Approx.Equal(state, filter.State(), 1e-13);
        Approx.Covariance(covariance, filter.Covariance(), 1e-13);
    }

    [Theory]
    [InlineData(0.999999, 1)]
    [InlineData(-0.5, 1e-200)]
    [InlineData(0.5, 0)]
    public void TheStationaryVarianceIsRightNearAUnitRootAndInAnyUnits(double root, double noise) =>
        Approx.Equal([noise / ((1 - root) * (1 + root))],
            Scalar(root, noise, 1, InitialState.Stationary).CreateFilter().Covariance(), 1e-9);

    [Fact]
    public void AVarmaOfOneSeriesIsAnArma()
    {
        double[] series = Noise.Values(80);
        StateSpaceModel model = StateSpaceModel.Varma(
            [new[,] { { 0.5 } }, new[,] { { -0.3 } }, new[,] { { 0.1 } }], [new[,] { { 0.4 } }], new[,] { { 2.0 } },
                [0.25]);
        Likelihood expected = new ArmaModel([0.5, -0.3, 0.1], [0.4], 2, 0.25).Likelihood(series);
        Approx.Equal(expected.LogLikelihood, model.Likelihood(MatrixView.FromColumn(series)).LogLikelihood, 1e-13);
    }

    [Fact]
    public void TheVarmaBuilderGivesThePublishedExample()
    {
        System.Text.Json.JsonElement item = Reference.Load("published").GetProperty("varma");
        StateSpaceModel model = StateSpaceModel.Varma(
            [new[,] { { 0.607, -0.033 }, { 0, 0.543 } }],
            [new[,] { { 0.543, 0.125 }, { 0.134, 0.026 } }],
            item.GetProperty("model").Matrix("processNoise"),
            [4.404, 7.991]);
        Approx.Equal(item.GetProperty("expected").Numbers("innovations"),
            model.Filter(item.Matrix("data")).Innovations.Values, 2e-5);
    }

    [Fact]
    public void AFixedTrendAndSeasonAreContinuedExactly()
    {
        static double Value(int t) => 10 + 0.5 * t + new[] { 3, -1, 0, -2 }[t % 4];
        var ahead = new double[6];
        StateSpaceModel.Structural(1, 0, 0, period: 4)
            .Filter(MatrixView.FromColumn([.. Enumerable.Range(0, 9).Select(Value)])).Filter.Forecast(ahead);
        Approx.Equal([.. Enumerable.Range(9, 6).Select(Value)], ahead, 1e-13);
        Assert.Contains(
            "levelVariance", Assert.Throws<RiccatiException>(() => StateSpaceModel.Structural(1, -1)).Message);
        Assert.Throws<ArgumentException>(() => StateSpaceModel.Structural(1, 1, seasonalVariance: 1));
    }

    [Fact]
    public void ASimulationIsSeededAndHasTheModelsDistribution()
    {
        const int Count = 20_000;
        var random = new TextbookFilter(3, 2, 2);
        random.Transition /= 2;
        var model = new StateSpaceModel(random.Terms, InitialState.Stationary);
        double[] series = new double[2 * Count], states = new double[3 * Count], again = new double[20];
        model.Simulate(series, seed: 7, states);
        model.Simulate(again, seed: 7);
        Assert.Equal(series[..20], again);
        model.Simulate(again, seed: 8);
        Assert.NotEqual(series[..20], again);

        // Both are means of squared unit normals, within four standard errors of 1.
        FilterResult result = model.Filter(new(series, Count, 2));
        Assert.InRange(result.Likelihood.SumOfSquares / (2 * Count), 0.97, 1.03);
        Assert.InRange(Enumerable.Range(0, Count).Select(t => states[3 * t] - result.Filtered[t, 0])
            .Variance() / result.FilteredVariances[99, 0], 0.95, 1.05);
    }

    [Fact]
    public void OverflowAndCancellationAreReported()
    {
        StateSpaceModel model = Scalar(10, 1, 1, InitialState.Known([1], new double[1, 1]));
        Assert.Equal(
            RiccatiStatus.NotFinite, Assert.Throws<RiccatiException>(() => model.Simulate(new double[400], 1)).Status);
        Assert.Equal(RiccatiStatus.NotFinite,
            Assert.Throws<RiccatiException>(() => model.CreateFilter().Forecast(new double[400])).Status);
        Assert.Throws<OperationCanceledException>(() => model.Smooth(new double[3, 1], null, new(canceled: true)));
        Assert.Equal(0, model.Smooth(new double[0, 1]).Smoothed.Rows);
    }

    [Fact]
    public void ACovarianceIsTheSameInEachForm()
    {
        double[,] matrix = { { 4, 0 }, { 0, 9 } }, factor = { { 0, 2, 0 }, { 3, 0, 0 } };
        Assert.Equal(matrix, CovarianceView.FromFactor(factor).ToArray());
        Assert.Equal(matrix, CovarianceView.FromDiagonal([4, 9]).ToArray());
        static double Score(CovarianceView view) => new StateSpaceModel(
            new()
            {
                Transition = new double[2, 2],
                Observation = new double[,] { { 1, 2 }, { 0, 1 } },
                ProcessNoise = view,
                ObservationNoise = view
            },
            InitialState.Known([1, 1], view)).Likelihood(new(Noise.Values(8), 4, 2)).LogLikelihood;
        Approx.Equal([Score(matrix), Score(matrix)],
            [Score(CovarianceView.FromFactor(factor)), Score(CovarianceView.FromDiagonal([4, 9]))], 1e-14);
    }

    [Fact]
    public void EveryMethodAgreesOnRandomModelsNearSingularOnesIncluded()
    {
        var choices = new Random(3);
        for (int trial = 0; trial < 150; trial++)
        {
            int n = new[] { 1, 2, 4, 7, 18 }[choices.Next(5)], p = choices.Next(1, 4), kind = trial % 6;
            var random = new TextbookFilter(n, kind == 1 ? p : choices.Next(1, 4), p, trial);
            random.Transition *= (kind == 2 ? 0.99999 : 0.9) / random.Transition.Evd()
                .EigenValues.Max(value => value.Magnitude);
            random.ObservationNoise *= kind switch { 1 when p <= n => 0, 3 or 4 => 1e-10, _ => 1 };
            if (kind == 4)
                random.Observation = CreateMatrix.Dense(
                    p, n, (i, j) => random.Observation[0, j] + 1e-5 * random.Observation[i, j]);
            InitialState start = kind == 5 ? InitialState.Known(new double[n], (1e10 * random.Covariance).ToArray())
                : trial % 5 == 0 ? InitialState.PartlyDiffuse(new double[n], random.Covariance.ToArray(), [0])
                : InitialState.Stationary;
            var model = new StateSpaceModel(random.Terms, start);
            var data = new double[150 * p];
            new StateSpaceModel(random.Terms, InitialState.Stationary).Simulate(data, trial);
            for (int gaps = choices.Next(4); gaps > 0; gaps--)
                data[choices.Next(data.Length)] = double.NaN;

            KalmanFilter expected = model.CreateFilter(new() { Method = KalmanMethod.SquareRoot, SteadyState = false })
                .Run(new(data, 150, p));
            foreach (KalmanMethod method in Enum.GetValues<KalmanMethod>())
            {
                KalmanFilter filter = model.CreateFilter(new() { Method = method }).Run(new(data, 150, p));
                double error = Math.Abs(filter.Likelihood.LogLikelihood / expected.Likelihood.LogLikelihood - 1);
                Assert.True(error < 1e-8, $"Trial {trial}: {method} is off by {error}.");
                Approx.Equal(expected.State(), filter.State(), 1e-7);
                Approx.Covariance(expected.Covariance(), filter.Covariance(), 1e-7);
            }
        }
    }
}
