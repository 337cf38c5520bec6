using Riccati.Forecasting;
using static Riccati.StateSpaceTerm;

namespace Riccati.Tests;

/// <summary>The ways in which a builder can put its parameters into a model.</summary>
public class FitBuilderTests
{
    private static readonly double[,] One = { { 1 } };

    public static TheoryData<string> Kinds =>
        ["entries", "computed", "mixed", "seasons", "rows", "start", "loading", "shape", "late"];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TheFitIsAMaximumOfTheLikelihood(string kind)
    {
        FitCase problem = Case(kind);
        problem.AssertIsMaximum(problem.Fit());
    }

    [Theory]
    [InlineData(KalmanMethod.Kalman)]
    [InlineData(KalmanMethod.SquareRoot)]
    [InlineData(KalmanMethod.Hessenberg)]
    [InlineData(KalmanMethod.Chandrasekhar)]
    public void EveryMethodFindsIt(KalmanMethod method)
    {
        FitCase problem = Case("entries");
        problem.AssertIsMaximum(problem.Fit(new() { Filter = new() { Method = method } }));
    }

    [Fact]
    public void DeclaredEntriesNeedOnlyTheFirstAndTheLastModel()
    {
        FitCase found = Case("entries");
        StateSpaceTerm[] terms = [Transition, ProcessNoise, ObservationNoise, StateOffset];
        int builds = 0;
        FitCase declared = found with
        {
            Parameters = [.. found.Parameters.Select((given, i) => given with { Entries = [new(terms[i], 0)] })],
            Build = values =>
            {
                builds++;
                return found.Build(values);
            },
        };
        StateSpaceFit fit = declared.Fit();
        Assert.Equal(2, builds);
        found.AssertIsMaximum(fit);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ADeclarationThatLeavesSomethingOutStillGivesTheMaximum(bool othersAreComputed)
    {
        // The first parameter is in R too.
        FitCase problem = FitCase.Simulated(
            [new("q", 1, 0) { Entries = [new(ProcessNoise, 0)] }, new("a", 0.3)],
            v => Scalar(othersAreComputed ? Math.Tanh(v[1]) : v[1], v[0], v[0], 0),
            [2, 0.8],
            200);
        problem.AssertIsMaximum(problem.Fit());
    }

    [Theory]
    [InlineData(Transition, 1, null, "Transition[1, 0], but that term is 1 by 1")]
    [InlineData(Transition, 0, 2, "of step 2, but that term is the same at every step")]
    [InlineData(Observation, 0, null, "at its start of 0.3 the builder put 1 there")]
    [InlineData(StateSpaceTerm.InitialState, 0, null, "a stationary start follows")]
    [InlineData((StateSpaceTerm)99, 0, null, "no such term")]
    public void AWrongEntryIsRefusedByName(StateSpaceTerm term, int row, int? step, string cause)
    {
        FitCase problem = Case("entries");
        problem.Parameters[0] = problem.Parameters[0] with { Entries = [new(term, row, 0, step)] };
        string message = Assert.Throws<ArgumentException>(() => problem.Fit()).Message;
        Assert.Contains("The parameter a has", message);
        Assert.Contains(cause, message);
    }

    [Fact]
    public void AStandardDeviationDoesNotStickAtZero()
    {
        // Its slope there is zero, whatever the data say.
        FitCase problem = FitCase.Simulated(
            [new("noise", 1, 0), new("level", 0, 0)],
            v => StateSpaceModel.Structural(v[0] * v[0], v[1] * v[1]),
            [1, 0.5],
            150);
        problem.AssertIsMaximum(problem.Fit());
    }

    [Fact]
    public void LogarithmsOfVariancesReachTheMaximumFromAnyStart()
    {
        // Steps from these overflow the exponential, or land on the plateau where it is as good as zero.
        double[,] flow = MatrixView.FromColumn(Repository.Series("nile.csv", "flow")).ToArray();
        for (int noise = -5; noise <= 20; noise += 5)
        {
            for (int level = -5; level <= 20; level += 5)
            {
                StateSpaceFit fit = new FitCase(
                    [new("noise", noise), new("level", level)],
                    v => StateSpaceModel.Structural(Math.Exp(v[0]), Math.Exp(v[1])),
                    flow).Fit();
                Assert.Equal(FitStatus.Converged, fit.Status);
                Approx.Equal(-633.46456, fit.LogLikelihood, 1e-7);
            }
        }
    }

    [Fact]
    public void AVarianceNeedsNoBoundToStopAtZero()
    {
        double[] values = [.. Noise.Values(60).Select((value, t) => value / 4 + t % 2)];
        StateSpaceFit fit = new FitCase(
            [new("noise", 1), new("level", 1)],
            v => StateSpaceModel.Structural(v[0], v[1]),
            MatrixView.FromColumn(values).ToArray()).Fit();
        Assert.Equal((FitStatus.Converged, 0), (fit.Status, fit.Estimates[1]));
    }

    private static StateSpaceModel Scalar(double a, double q, double r, double offset, InitialState? start = null) =>
        new(
            new()
            {
                Transition = new[,] { { a } },
                Observation = One,
                ProcessNoise = new[,] { { q } },
                ObservationNoise = new[,] { { r } },
                StateOffset = [offset],
            },
            start ?? InitialState.Stationary);

    private static FitCase Case(string kind)
    {
        const int Rows = 300;
        StateSpaceParameter[] plain = [new("a", 0.3), new("q", 1, 0), new("r", 1, 0), new("c", 0)];
        double[] truth = [0.8, 2, 3, 0.5], regressor = Noise.Values(Rows + 5);
        Func<ReadOnlySpan<double>, StateSpaceModel> build = kind switch
        {
            "entries" => v => Scalar(v[0], v[1], v[2], v[3]),
            "computed" => v => Scalar(Math.Sin(v[0]), v[1] * v[1], v[1] * v[2], v[3] * (1 - v[0])),
            "mixed" => v => Scalar(v[0], v[1], 2 * v[2], v[3]),
            "start" => v => Scalar(v[0], v[1], v[2], 0, InitialState.Known([v[3]], new[,] { { v[1] } })),
            "seasons" => Seasons,
            "rows" => v => new(
                new() { Transition = new[,] { { v[0] } }, Observation = One, ProcessNoise = new[,] { { v[1] } } },
                new TimeVaryingTerms
                {
                    ObservationOffset = MatrixView.FromColumn(Times(v[3], regressor)),
                    ObservationVariances = MatrixView.FromColumn(Enumerable.Repeat(v[2], regressor.Length).ToArray()),
                },
                InitialState.Diffuse),
            "loading" => v => new(
                new()
                {
                    Transition = new[,] { { v[0], 0 }, { 0, -0.5 } },
                    Observation = FitCase.Identity(2),
                    NoiseLoading = new[,] { { 1 }, { v[3] } },
                    ProcessNoise = new[,] { { v[1] } },
                    ObservationNoise = CovarianceView.FromDiagonal([v[2], v[2]]),
                },
                InitialState.Stationary),

            // Away from the start the same process has another shape, or a parameter gains another role.
            "shape" => v => v[0] < 0.5 ? Scalar(v[0], v[1], v[2], v[3]) : Seasons([v[0], v[1], v[2], v[3], v[1]]),
            _ => v => Scalar(v[0], v[1], v[2] * (1 + Math.Pow(Math.Max(0, v[0] - 0.5), 2)), v[3]),
        };
        return FitCase.Simulated(plain, build, truth, Rows);
    }

    private static double[] Times(double factor, double[] values) => [.. values.Select(value => factor * value)];

    // The last value is the variance of the second season, if it has its own.
    private static StateSpaceModel Seasons(ReadOnlySpan<double> values)
    {
        double[] v = [.. values];
        return new(
            new() { Transition = new[,] { { v[0] } }, Observation = One, ObservationNoise = new[,] { { v[2] } } },
            InitialState.Stationary,
            2,
            season => new()
            {
                ProcessNoise = new[,] { { season == 0 ? v[1] : v.Length > 4 ? v[4] : 1 } },
                StateOffset = v.AsSpan(3, 1),
            });
    }
}
