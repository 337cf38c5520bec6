using System.Text.Json;
using Riccati.Kernel;

namespace Riccati.Tests;

public class ChandrasekharTests
{
    private static readonly KalmanOptions Full = new() { Method = KalmanMethod.Kalman, SteadyState = false };
    private static readonly KalmanOptions LowRank = new() { Method = KalmanMethod.Chandrasekhar };

    public static TheoryData<ChandrasekharForm> Forms => [.. Enum.GetValues<ChandrasekharForm>()];

    [Theory]
    [MemberData(nameof(Forms))]
    public void TheReferenceCasesMatch(ChandrasekharForm form)
    {
        JsonElement[] cases = [.. Reference.Load("state-space").EnumerateArray()
            .Where(
                item => item.GetProperty("methods").EnumerateArray().Any(name => name.GetString() == "chandrasekhar"))];
        Assert.Equal(13, cases.Length);
        foreach (JsonElement item in cases)
        {
            StateSpaceModel model = StateSpaceCases.Model(item.GetProperty("model"));
            KalmanFilter filter = model.CreateFilter(LowRank with { ChandrasekharForm = form }).Run(
                item.Matrix("data"));
            JsonElement expected = item.GetProperty("expected");
            double tolerance = item.Number("tolerance");
            Approx.Equal(expected.Number("logLikelihood"), filter.Likelihood.LogLikelihood, tolerance);
            Approx.Equal(expected.GetProperty("next").Numbers("state"), filter.State(), tolerance);
            Approx.Covariance(expected.GetProperty("next").Numbers("covariance"), filter.Covariance(), tolerance);
            if (!item.Numbers("data").Any(double.IsNaN))
                Assert.Equal(KalmanMethod.Chandrasekhar, filter.Method);
        }
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void EveryFormStartAndShapeAgreesWithTheFullRecursion(int lanes)
    {
        // States, outputs and period. With the stationary start, the first six have few columns and the rest many.
        (int, int, int)[] sizes =
            [(2, 1, 1), (5, 1, 3), (8, 2, 2), (9, 3, 1), (16, 1, 9), (17, 2, 4), (1, 1, 1), (3, 4, 1), (4, 1, 4),
                (7, 3, 3)];
        foreach ((int states, int outputs, int period) in sizes)
        {
            foreach (Pattern shape in Enum.GetValues<Pattern>())
            {
                foreach (InitialState initial in new[] { InitialState.Stationary, RandomModels.Known(states, 5, 0.3) })
                {
                    StateSpaceModel model = RandomModels.Periodic(states, outputs, period, initial, shape);
                    Assert.True(states < (shape == Pattern.CompanionByRow ? 16 : 3) || shape == ShapeOf(model));
                    double[,] data = RandomModels.Matrix(2 * period + 5, outputs, 7, 3);
                    KalmanFilter expected = model.CreateFilter(Full).Run(data);
                    foreach (ChandrasekharForm form in Enum.GetValues<ChandrasekharForm>())
                    {
                        KalmanFilter actual = new KalmanFilter(
                            model, LowRank with { ChandrasekharForm = form }, lanes).Run(data);
                        Assert.Equal(KalmanMethod.Chandrasekhar, actual.Method);
                        AssertSame(expected, actual, 1e-11);
                    }
                }
            }
        }
    }

    [Theory]
    [InlineData(5, 1, 2, true)]
    [InlineData(3, 2, 2, true)]
    [InlineData(3, 1, 3, false)]
    public void EveryFormStillAgreesAfterAHundredThousandSteps(int states, int outputs, int period, bool stationary)
    {
        StateSpaceModel model = RandomModels.Periodic(
            states, outputs, period, stationary ? InitialState.Stationary : RandomModels.Known(states, 3));
        AssertAgreeAtLength(model, RandomModels.Matrix(100_000, outputs, 11, 3), 1e-12);
    }

    [Fact]
    public void AGainThatSettlesSlowlyStillAgreesAfterAHundredThousandSteps()
    {
        // The level's gain takes some 10,000 steps to fall by a factor of e, so the increment matters throughout.
        var model = new StateSpaceModel(
            new()
            {
                Transition = new double[,] { { 1, 0 }, { 0, 0.5 } },
                Observation = new double[,] { { 1, 1 } },
                ProcessNoise = new double[,] { { 1e-8, 0 }, { 0, 1 } },
                ObservationNoise = new double[,] { { 1 } },
            },
            InitialState.Known([0, 0], new double[,] { { 5e-4, 0 }, { 0, 1 } }));
        AssertAgreeAtLength(model, RandomModels.Matrix(100_000, 1, 13, 3), 1e-9);
    }

    [Theory]
    [MemberData(nameof(Forms))]
    public void TheCovarianceIsRightWheneverItIsAskedFor(ChandrasekharForm form)
    {
        StateSpaceModel model = RandomModels.Periodic(34, 2, 3, InitialState.Stationary);
        KalmanFilter expected = model.CreateFilter(Full),
            actual = model.CreateFilter(LowRank with { ChandrasekharForm = form });
        KalmanFilter unasked = model.CreateFilter(LowRank with { ChandrasekharForm = form });
        foreach (int steps in new[] { 0, 1, 1, 1, 1, 2, 7, 0, 20 })
        {
            double[,] data = RandomModels.Matrix(steps, 2, 17 + steps);
            AssertSame(expected.Run(data), actual.Run(data), 1e-11);
            Assert.Equal(unasked.Run(data).State(), actual.State());
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AConvergedFilterFreezesOneGainASeasonUnlessToldNotTo(bool steadyState)
    {
        StateSpaceModel model = RandomModels.Periodic(9, 1, 4, InitialState.Stationary);
        double[,] data = RandomModels.Matrix(401, 1, 19);
        KalmanFilter filter = model.CreateFilter(LowRank with { SteadyState = steadyState }).Run(data);
        Assert.Equal(steadyState ? 0 : 4, filter.Engine.LowRank.Rank);
        AssertSame(model.CreateFilter(Full).Run(data), filter, 1e-13);
    }

    [Fact]
    public void TheRankRevealingStartFindsTheRank()
    {
        // From P = 0 the first increment is B Q B', of rank 2.
        StateSpaceModel model = RandomModels.Periodic(12, 1, 1, InitialState.Known(new double[12], new double[12, 12]));
        Assert.Equal(2, model.CreateFilter(LowRank).Engine.LowRank.Rank);
    }

    [Theory]
    [InlineData(1e-100)]
    [InlineData(1e100)]
    public void UnitsChangeNoDecision(double unit)
    {
        KalmanFilter Run(double scale, int steps) =>
            RandomModels.Periodic(4, 2, 3, InitialState.Stationary, unit: scale)
            .CreateFilter(LowRank).Run(RandomModels.Matrix(steps, 2, 23, scale));
        foreach (int steps in new[] { 5, 200 })
        {
            KalmanFilter plain = Run(1, steps), scaled = Run(unit, steps);
            Assert.Equal(KalmanMethod.Chandrasekhar, scaled.Method);
            Assert.Equal(plain.Engine.LowRank.Rank, scaled.Engine.LowRank.Rank);
            Approx.Equal(plain.Likelihood.SumOfSquares, scaled.Likelihood.SumOfSquares, 1e-12);
        }
    }

    internal static void AssertSame(KalmanFilter expected, KalmanFilter actual, double tolerance)
    {
        Approx.Equal(expected.Likelihood.LogLikelihood, actual.Likelihood.LogLikelihood, tolerance);
        Approx.Equal(expected.State(), actual.State(), tolerance);
        Approx.Covariance(expected.Covariance(), actual.Covariance(), tolerance);
    }

    // A companion matrix by rows is one more sparse matrix, and a small one is not worth treating so.
    private static unsafe Pattern ShapeOf(StateSpaceModel model) => model.System->Seasons->Transition.Shape switch
    {
        TransitionShape.Companion => Pattern.CompanionByColumn,
        TransitionShape.Sparse => Pattern.CompanionByRow,
        _ => Pattern.Dense,
    };

    private static void AssertAgreeAtLength(StateSpaceModel model, double[,] data, double tolerance)
    {
        KalmanFilter expected = model.CreateFilter(Full).Run(data);
        foreach (ChandrasekharForm form in Enum.GetValues<ChandrasekharForm>())
        {
            KalmanFilter actual = model.CreateFilter(
                LowRank with { ChandrasekharForm = form, SteadyState = false }).Run(data);
            Assert.Equal(KalmanMethod.Chandrasekhar, actual.Method);
            AssertSame(expected, actual, tolerance);
        }
    }
}
