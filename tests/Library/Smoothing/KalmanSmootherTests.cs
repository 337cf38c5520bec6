using static Riccati.Tests.StateSpaceCases;

namespace Riccati.Tests;

/// <summary>What the reusable smoother promises besides its numbers.</summary>
public class KalmanSmootherTests
{
    private readonly KalmanSmoother _smoother = new();

    [Theory]
    [MemberData(nameof(RandomProblems.Starts), MemberType = typeof(RandomProblems))]
    public void CallsAfterTheFirstAllocateNothing(StartKind start)
    {
        foreach ((RandomProblem problem, _) in RandomProblems.WellPosed(4, seed => new(seed, start)))
        {
            (StateSpaceModel model, double[,] data, int n) = (problem.Model, problem.Data, problem.States);
            double[] states = new double[problem.Rows * n], lags = new double[(problem.Rows - 1) * n * n];
            double[] residuals = new double[data.Length], paths = new double[5 * states.Length];
            double[] transition = new double[n * n], variances = new double[problem.Inputs];
            double[] noise = [.. Enumerable.Repeat(2.0, problem.Outputs)];
            Allocation.IsZero(() =>
            {
                StateSpaceTerms terms = new() { ObservationNoise = CovarianceView.FromDiagonal(noise) };
                _smoother.Smooth(model, data, default);
                _smoother.Smooth(model, data, new() { States = states });
                _smoother.Smooth(model, data, new() { LagCovariances = lags, ObservationResiduals = residuals }, terms);
                _smoother.Gradient(model, data, new() { Transition = transition, ProcessVariances = variances }, terms);
                _smoother.Draw(model, data, new() { States = paths }, 1);
            });
        }
    }

    [Theory]
    [InlineData(StartKind.Stationary)]
    [InlineData(StartKind.Mixed)]
    [InlineData(StartKind.Diffuse)]
    public void ReplacedTermsActAsAModelBuiltOfThem(StartKind start)
    {
        for (int seed = 1; seed <= 8; seed++)
        {
            RandomProblem own = new(seed, start, states: 3, outputs: 2);
            RandomProblem other = new(seed + 50, start, 3, 2, plain: true);
            Term[] replaced = seed % 2 == 0 ? [Term.Observation, Term.ObservationNoise, Term.StateOffset]
                : [Term.NoiseLoading, Term.ProcessNoise, Term.ObservationNoise];
            double[,]? Of(Term term) => replaced.Contains(term) ? other[term, 0] : null;
            StateSpaceTerms terms = new()
            {
                Observation = Of(Term.Observation),
                NoiseLoading = Of(Term.NoiseLoading),
                ProcessNoise = Of(Term.ProcessNoise),
                ObservationNoise = Of(Term.ObservationNoise),
                StateOffset = Of(Term.StateOffset) is { } offset ? RandomProblem.Flat(offset) : null,
            };
            var exact = new JointGaussian(own, terms: (term, row) => Of(term) ?? own[term, row]);
            if (exact.LeastPivot < 1e-5 || new JointGaussian(own).LeastPivot < 1e-5)
                continue;
            var states = new double[own.Rows * 3];
            double before = own.Model.Likelihood(own.Data).LogLikelihood;
            Likelihood likelihood = _smoother.Smooth(own.Model, own.Data, new() { States = states }, terms);
            Approx.Equal(exact.LogLikelihood, likelihood.LogLikelihood, 1e-9);
            Approx.Equal([.. exact.States.SelectMany(x => x.Mean)], states, 1e-8);
            Approx.Equal(before, _smoother.Smooth(own.Model, own.Data, default).LogLikelihood, 1e-13);
        }
    }

    [Theory]
    [InlineData(1.5, 1, 1, RiccatiStatus.NotStationary)]
    [InlineData(0.5, -1, 1, RiccatiStatus.Indefinite)]
    [InlineData(0.5, 1, -1, RiccatiStatus.Indefinite)]
    [InlineData(0.5, 0, 0, RiccatiStatus.SingularInnovation)]
    public void ARefusedModelIsAStatusInTheTryFormsAndAnExceptionInTheOthers(
        double transition, double process, double sensor, RiccatiStatus status)
    {
        StateSpaceModel model = Scalar(0.5, 1, 1, InitialState.Stationary);
        double[,] data = { { 1 }, { 2 } }, a = { { transition } }, q = { { process } }, r = { { sensor } };
        double[] room = new double[2];
        StateSpaceTerms Terms() => new() { Transition = a, ProcessNoise = q, ObservationNoise = r };
        Allocation.IsZero(() => Assert.True(
            _smoother.TrySmooth(model, data, new() { States = room }, Terms()).Status == status
            && _smoother.TryGradient(model, data, new() { Transition = room }, Terms()).Status == status
            && _smoother.TryDraw(model, data, new() { States = room }, 1, Terms()).Status == status));
        Assert.Equal(
            status, Assert.Throws<RiccatiException>(() => _smoother.Smooth(model, data, default, Terms())).Status);

        // With P = 4/3 and a covariance of 2/3 between the rows, the means are 4/5 and 6/5.
        _smoother.Smooth(model, data, new() { States = room });
        Approx.Equal([0.8, 1.2], room, 1e-14);
    }

    [Fact]
    public void ATableOfTheWrongLengthIsNamed()
    {
        StateSpaceModel model = StateSpaceModel.Structural(1, 1, 1);
        double[,] data = new double[4, 1];
        double[] five = new double[5], eight = new double[8], other = new double[8];
        Refused("LagCovariances", () => _smoother.TrySmooth(model, data, new() { LagCovariances = new double[16] }));
        Refused("Signals", () => _smoother.TrySmooth(model, data, new() { Signals = five }));
        Refused("Transition", () => _smoother.TryGradient(model, data, new() { Transition = new double[8] }));
        Refused("InitialState", () => _smoother.TryGradient(model, data, new() { InitialState = five }));
        Refused("States", () => _smoother.TryDraw(model, data, new() { States = five }, 1));
        Refused("States", () => _smoother.TryDraw(model, data, new() { States = eight, Observations = other }, 1));
        Refused("observations", () => _smoother.TrySmooth(model, new double[4, 2], default));
    }

    [Fact]
    public void AnOutputOverAnInputOrAnotherOutputIsRefusedAndLosesNothing()
    {
        StateSpaceModel model = StateSpaceModel.Structural(1, 1);
        double[] data = [1, 2, 3], room = [4, 5, 6], two = [7, 8];
        MatrixView Data() => MatrixView.FromColumn(data);
        StateSpaceTerms Terms() => new() { ProcessNoise = CovarianceView.FromDiagonal(room.AsSpan(2)) };
        Refused("Signals", () => _smoother.Smooth(model, Data(), new() { Signals = data }));
        Refused("Observations", () => _smoother.Draw(model, Data(), new() { Observations = data }, 1));
        Refused("StateOffset", () => _smoother.Gradient(model, Data(), new() { StateOffset = data.AsSpan(2) }));
        Refused("States", () => _smoother.Smooth(model, Data(), new() { States = room, Signals = room }));
        Refused("States", () => _smoother.Draw(model, Data(), new() { States = room, Observations = room }, 1));
        Refused("Transition", () => _smoother.Gradient(model, Data(), new() { Transition = room, Observation = room }));
        Refused("States", () => _smoother.Smooth(model, Data(), new() { States = room }, Terms()));
        Refused(
            "ProcessVariances", () => _smoother.Gradient(model, Data(), new() { ProcessVariances = room }, Terms()));
        Refused("Transition", () => _smoother.Gradient(model, Data(), new() { StateOffset = room, Transition = two }));
        Assert.Equal([1, 2, 3, 4, 5, 6], [.. data, .. room]);
    }

    [Fact]
    public void WhatTheDataNeverResolveIsNaNInEveryOutputThatDependsOnIt()
    {
        // Two random walks with an output each, of which the second is never observed.
        double[,] unit = { { 1, 0 }, { 0, 1 } }, data = { { 1, double.NaN }, { 4, double.NaN } };
        var model = new StateSpaceModel(
            new() { Transition = unit, Observation = unit, ProcessNoise = unit, ObservationNoise = unit },
            InitialState.Diffuse);
        double[] states = new double[4], signals = new double[4], lags = new double[4], path = new double[4];
        _smoother.Smooth(model, data, new() { States = states, SignalVariances = signals, LagCovariances = lags });
        _smoother.Draw(model, data, new() { Observations = path }, 1);
        RandomProblems.Near("States", [2, double.NaN, 3, double.NaN], states, _ => 1e-14);
        RandomProblems.Near("SignalVariances", [2.0 / 3, double.NaN, 2.0 / 3, double.NaN], signals, _ => 1e-14);
        RandomProblems.Near("LagCovariances", [1.0 / 3, double.NaN, double.NaN, double.NaN], lags, _ => 1e-14);
        Assert.Equal([1, double.NaN, 4, double.NaN], path);
    }

    [Theory]
    [InlineData(1.0)]
    [InlineData(3.0)]
    public void MeansAloneAreThoseThatComeWithVariancesEvenIfTheTransitionExplodes(double transition)
    {
        StateSpaceModel model = Scalar(transition, 1, 2, InitialState.Diffuse);
        double[] data = Noise.Walk(300), alone = new double[300];
        _smoother.Smooth(model, MatrixView.FromColumn(data), new() { States = alone });
        Approx.Equal(model.Smooth(MatrixView.FromColumn(data)).Smoothed.Values, alone, 1e-10);
    }

    [Fact]
    public void MeansAloneTakeMemoryThatGrowsAsTheStates()
    {
        const int Rows = 2000, States = 48;
        StateSpaceModel model = StateSpaceModel.Structural(1, 1, period: States, seasonalVariance: 0.1);
        double[] data = Noise.Walk(Rows), states = new double[Rows * States];
        long bytes = Allocation.Bytes(
            () => _smoother.Smooth(model, MatrixView.FromColumn(data), new() { States = states }));
        Assert.InRange(bytes, 0, 10L * States * Rows * sizeof(double));
    }

    [Fact]
    public void AnEmptySeriesHasNoGradientAndACancelledCallLeavesTheSmootherUsable()
    {
        StateSpaceModel model = Scalar(0.5, 1, 1, InitialState.Stationary);
        double[] slope = [7];
        Assert.Throws<OperationCanceledException>(
            () => _smoother.Smooth(model, new double[1, 1], new() { States = slope }, default, new(canceled: true)));
        Assert.Equal(0, _smoother.Gradient(model, new double[0, 1], new() { Transition = slope }).LogLikelihood);
        Assert.Equal([0], slope);
    }

    private static void Refused(string name, Action call) =>
        Assert.Contains(name, Assert.Throws<ArgumentException>(call).Message);
}
