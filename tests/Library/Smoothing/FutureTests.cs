using static Riccati.Tests.RandomProblems;

namespace Riccati.Tests;

/// <summary>Forecasts and future paths, above all of models whose terms end with their last row.</summary>
public class FutureTests
{
    private const int Horizon = 2;

    private static double[,] One => new[,] { { 1.0 } };

    private static StateSpaceModel Regression => new(
        new() { Transition = One, ProcessNoise = new[,] { { 0.1 } }, ObservationNoise = One },
        new TimeVaryingTerms { Observation = MatrixView.FromColumn([1, 2, 3]) },
        InitialState.Diffuse);

    [Theory]
    [MemberData(nameof(Starts), MemberType = typeof(RandomProblems))]
    public void AForecastWithTheFutureTermsIsThatOfTheJointGaussian(StartKind start)
    {
        foreach ((RandomProblem problem, _) in WellPosed(8, seed => new(seed, start)))
        {
            (int past, int p) = (problem.Rows - Horizon, problem.Outputs);
            var exact = new JointGaussian(problem, past);
            if (exact.LeastPivot < 1e-5)
                continue;
            Posterior[] future = exact.Observations[past..];
            double[] values = new double[Horizon * p], errors = new double[Horizon * p];
            Filter(problem, problem.ModelOf(past)).ForecastWith(problem.Timeline(past, Horizon), values, errors);
            double[] variances = [.. future.SelectMany(y => exact.Covariance(y, y).Diagonal)];
            Approx.Equal([.. future.SelectMany(y => y.Mean)], values, 1e-8, Math.Sqrt(variances.Max()));
            Approx.Equal(variances, [.. errors.Select(error => error * error)], 1e-8);
        }
    }

    [Theory]
    [InlineData(StartKind.Known)]
    [InlineData(StartKind.Mixed)]
    public void FuturePathsHaveTheMomentsOfTheJointGaussian(StartKind start)
    {
        const int Count = 1000;
        foreach ((RandomProblem problem, _) in WellPosed(4, seed => new(seed, start, states: 3, outputs: 2)))
        {
            var exact = new JointGaussian(problem, problem.Rows - Horizon);
            KalmanFilter filter = Filter(problem, problem.Model);
            double[][] paths = [.. Enumerable.Range(0, Count).Select(_ => new double[Horizon * (2 + 3)])];
            for (int seed = 0; seed < Count; seed++)
                filter.Simulate(paths[seed].AsSpan(0, Horizon * 2), seed, paths[seed].AsSpan(Horizon * 2));
            Posterior[] future = [.. exact.Observations[^Horizon..], .. exact.States[^Horizon..]];
            double[] means = [.. future.SelectMany(x => x.Mean)];
            double[] variances = [.. future.SelectMany(x => exact.Covariance(x, x).Diagonal)];
            double[] Moments(int power) =>
                [.. means.Select((mean, i) => paths.Average(path => Math.Pow(path[i] - mean, power)))];
            double Error(int i) => Math.Sqrt(Math.Abs(variances[i]) / Count);
            Near("mean", new double[means.Length], Moments(1), i => 1e-9 + 5 * Error(i));
            Near("variance", variances, Moments(2), i => 1e-9 + 5 * variances[i] * Math.Sqrt(2.0 / Count));
        }
    }

    [Fact]
    public void NothingGoesPastTheLastRowWithoutItsTerms()
    {
        StateSpaceModel model = Regression;
        KalmanFilter filter = model.Filter(MatrixView.FromColumn([1, 2])).Filter;
        Action[] calls =
        [
            () => filter.Forecast(new double[2]),
            () => filter.Simulate(new double[2], 1),
            () => model.Simulate(new double[4], 1),
            () => model.Likelihood(new double[4, 1]),
            () => new KalmanSmoother().TrySmooth(model, new double[4, 1], default),
        ];
        Assert.Equal(3, model.Rows);
        Assert.All(calls, call => Assert.Contains("end with row 3", Assert.Throws<ArgumentException>(call).Message));

        var last = new double[1];
        filter.Forecast(last);
        Approx.Equal(3, last[0], 1e-14);
    }

    [Fact]
    public void FutureTermsMustCoverTheHorizonAndEveryTermThatChanges()
    {
        KalmanFilter filter = Regression.Filter(MatrixView.FromColumn([1, 2, 3])).Filter;
        double[] values = new double[2], column = [4, 5];
        double[,] negative = { { 1 }, { -1 } };
        Assert.Throws<ArgumentException>(() => filter.ForecastWith(new() { Observation = new double[1, 1] }, values));
        Assert.Throws<ArgumentException>(() => filter.ForecastWith(new() { StateOffset = new double[2, 1] }, values));
        Assert.Throws<ArgumentException>(() => filter.ForecastWith(new() { Observation = new double[2, 2] }, values));
        RiccatiException error = Assert.Throws<RiccatiException>(() => filter.ForecastWith(
            new() { Observation = MatrixView.FromColumn(column), ObservationVariances = negative },
            values));
        Assert.Contains("2 steps ahead", error.Message);

        filter.ForecastWith(
            new() { Observation = MatrixView.FromColumn(column), ObservationOffset = MatrixView.FromColumn([10, 20]) },
            values);
        Approx.Equal([14, 25], values, 1e-14);
    }

    private static KalmanFilter Filter(RandomProblem problem, StateSpaceModel model) => model.Filter(
        new(RandomProblem.Flat(problem.Data), problem.Rows - Horizon, problem.Outputs, problem.Outputs)).Filter;
}
