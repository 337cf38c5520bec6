namespace Riccati.Tests;

/// <summary>Inputs on which a method would give a plausible wrong number, or a state that cannot be loaded.</summary>
public sealed class SilentFaultTests
{
    public static TheoryData<KalmanMethod> Methods => [.. Enum.GetValues<KalmanMethod>()];

    /// <summary>Over a period the harmonics are orthogonal, though the first rows barely tell them apart.</summary>
    [Theory]
    [MemberData(nameof(Methods))]
    public void SlowHarmonicsFromADiffuseStartAreTheirFourierSums(KalmanMethod method)
    {
        const int Period = 168, N = 21;
        double[,] transition = new double[N, N], observation = new double[1, N];
        transition[0, 0] = observation[0, 0] = 1;
        for (int i = 1; i < N; i += 2)
        {
            (double sin, double cos) = double.SinCosPi((i + 1.0) / Period);
            (transition[i, i], transition[i, i + 1]) = (cos, sin);
            (transition[i + 1, i], transition[i + 1, i + 1], observation[0, i]) = (-sin, cos, 1);
        }

        double[] series = [.. Noise.Values(Period).Select((noise, t) => 160 + 30 * Math.Cos(t / 27.0) + noise)];
        double[] sums = [.. Enumerable.Range(0, N).Select(i => series.Select((y, t) => y * (i == 0 ? 1 : 2)
            * double.CosPi((i + 1) / 2 * 2.0 * t / Period - (i > 0 && i % 2 == 0 ? 0.5 : 0))).Sum() / Period)];
        double residual = series.Sum(y => y * y) - sums.Select((x, i) => x * x * Period / (i == 0 ? 1 : 2)).Sum();
        double logs = Math.Log(Period) + (N - 1) * Math.Log(Period / 2.0);

        StateSpaceModel model = Model(transition, observation, new double[N], 1, InitialState.Diffuse);
        KalmanFilter filter = Run(model, method, series);
        var state = new double[N];
        filter.GetState(state);
        Approx.Equal(sums, state, 1e-9);
        Approx.Equal(-(Period * Math.Log(2 * Math.PI) + logs + residual) / 2, filter.Likelihood.LogLikelihood, 1e-9);
    }

    /// <summary>Each value is spent on a lag of its own, however light, and so is fitted exactly.</summary>
    [Theory]
    [MemberData(nameof(Methods))]
    public void AsManyValuesAsDiffuseLagsAreTheirOwnSmoothedStates(KalmanMethod method)
    {
        const int N = 36;
        double[,] transition = new double[N, N], observation = new double[1, N];
        for (int i = 0; i < N; i++)
            transition[0, i] = 0.05 * Math.Pow(0.4, i) * Math.Sin(1 + i * i);
        for (int i = 1; i < N; i++)
            transition[i, i - 1] = observation[0, 0] = 1;
        StateSpaceModel model =
            Model(transition, observation, [.. Enumerable.Repeat(1.0, N)], 0.5, InitialState.Diffuse);
        double[] series = Noise.Values(N);
        FilterResult result = model.Smooth(MatrixView.FromColumn(series), new() { Method = method });
        Approx.Equal(series, [.. Enumerable.Range(0, N).Select(t => result.Smoothed.Row(t)[0])], 1e-9);
        Assert.All(Enumerable.Range(0, N), t => Approx.Equal(0.5, result.SmoothedVariances.Row(t)[0], 1e-9));
    }

    /// <summary>Two exact values fix an AR(2) state, so a row without noise predicts the next exactly.</summary>
    [Fact]
    public void AnExactOutputAfterARowWithoutNoiseIsSingular()
    {
        double[] series = Noise.Values(10);
        double[,] variances = new double[10, 2];
        for (int k = 1; k <= 40; k++)
        {
            for (int t = 0; t < 10; t++)
                variances[t, 0] = t == 8 ? 0 : 1.1 + Math.Sin(k * t);
            var model = new StateSpaceModel(
                new()
                {
                    Transition = new[,] { { 0.5 * Math.Sin(k), 1 }, { 0.4 * Math.Cos(k * k), 0 } },
                    Observation = MatrixView.FromRow([1, 0]),
                    ObservationNoise = CovarianceView.FromDiagonal([0]),
                },
                new TimeVaryingTerms { ProcessVariances = variances },
                InitialState.Known(new double[2], new[,] { { 1.3, 0.2 }, { 0.2, 0.7 } }));
            KalmanFilter filter = Run(model, KalmanMethod.Auto, series[..9]);
            Assert.Equal(RiccatiStatus.SingularInnovation, filter.TryUpdate([series[9]]));
        }
    }

    /// <summary>A has a determinant of 1, so the diffuse start is the same after any number of steps.</summary>
    [Theory]
    [InlineData(31)]
    [InlineData(32)]
    [InlineData(300_000)]
    public void ALeadingGapChangesNothingUnderADiffuseTrend(int gap)
    {
        var model = new StateSpaceModel(
            new()
            {
                Transition = new double[,] { { 1, 1, 0 }, { 0, 1, 1 }, { 0, 0, 1 } },
                Observation = MatrixView.FromRow([1, 0, 0]),
                ProcessNoise = CovarianceView.FromDiagonal([0.3, 0.02, 0.001]),
                ObservationNoise = CovarianceView.FromDiagonal([0.7]),
            },
            InitialState.Diffuse);
        double[] series = Noise.Values(20);
        KalmanFilter prompt = Run(model, KalmanMethod.Auto, series);
        KalmanFilter late = Run(model, KalmanMethod.Auto, [.. Enumerable.Repeat(double.NaN, gap), .. series]);
        Approx.Equal(prompt.Likelihood.LogLikelihood, late.Likelihood.LogLikelihood, 1e-10);
        Approx.Equal(prompt.State(), late.State(), 1e-10);
    }

    /// <summary>Three values resolve the trend and say nothing more, so log L is a Vandermonde determinant.</summary>
    [Theory]
    [InlineData(127)]
    [InlineData(128)]
    [InlineData(4_000)]
    [InlineData(30_000)]
    public void AGapAfterTheFirstValueKeepsTheDigitsOfADiffuseTrend(int gap)
    {
        const double Step = 0.3;
        var model = new StateSpaceModel(
            new()
            {
                Transition = new[,] { { 1, Step, 0 }, { 0, 1, Step }, { 0, 0, 1 } },
                Observation = MatrixView.FromRow([1, 0, 0]),
                ProcessNoise = CovarianceView.FromDiagonal([0.3, 0.02, 0.001]),
                ObservationNoise = CovarianceView.FromDiagonal([0.7]),
            },
            InitialState.Diffuse);
        double[] series = [.. Enumerable.Repeat(double.NaN, 9), 1.2, .. Enumerable.Repeat(double.NaN, gap), 0.4, 0.9];
        double determinant = Math.Pow(Step, 3) * (gap + 1.0) * (gap + 2.0) / 2;
        double expected = -1.5 * Math.Log(2 * Math.PI) - Math.Log(determinant);
        Approx.Equal(expected, Run(model, KalmanMethod.Auto, series).Likelihood.LogLikelihood, 1e-9);
        Approx.Equal(expected, model.Smooth(MatrixView.FromColumn(series)).Likelihood.LogLikelihood, 1e-9);
    }

    /// <summary>A fold can leave a fixed season a variance of zero, beside covariances of rounding error.</summary>
    [Fact]
    public void AFixedSeasonThatIsPartlyResolvedLoadsAtEveryStep()
    {
        const int N = 13;
        double[,] transition = new double[N, N], observation = new double[1, N];
        transition[0, 0] = transition[0, 1] = transition[1, 1] = observation[0, 0] = observation[0, 2] = 1;
        for (int i = 2; i < N; i++)
            (transition[2, i], transition[i, i - 1]) = (-1, i > 2 ? 1 : 0);
        double[] variances = [0, 2e-4, .. new double[N - 2]];
        StateSpaceModel model = Model(transition, observation, variances, 4.2, InitialState.Diffuse);
        for (int gap = 100; gap < 1000; gap += 13)
        {
            KalmanFilter filter = Run(
                model, KalmanMethod.Auto, [double.NaN, 1, 2, double.NaN, 3, .. Enumerable.Repeat(double.NaN, gap)]);
            for (int t = 0; t < 20; t++)
            {
                filter.Update([t is >= 5 and < 10 or 11 or 12 ? double.NaN : Math.Sin(t)]);
                var snapshot = new byte[filter.SnapshotSize];
                Assert.True(filter.TrySave(snapshot, out _));
                Assert.Equal(filter.State(), KalmanFilter.Load(snapshot, model).State());
            }
        }
    }

    [Fact]
    public void ALoadedLowRankFilterGoesOnAsTheFullOneDoes()
    {
        ArmaModel model = ArmaModel.Periodic([[-0.1, -0.12, -0.3], [-0.25, 0.24, 0.24]], [[0.7], [0.4]], [1, 25]);
        ArmaFilter full = model.CreateFilter(new() { Method = ArmaMethod.Kalman });
        ArmaFilter lowRank = model.CreateFilter(new() { Method = ArmaMethod.Chandrasekhar });
        List<ArmaFilter> loaded = [];
        for (int t = 0; t < 80; t++)
        {
            var snapshot = new byte[lowRank.SnapshotSize];
            Assert.True(lowRank.TrySave(snapshot, out _));
            loaded.Add(ArmaFilter.Load(snapshot));
            lowRank.Update(Math.Sin(t));
            double variance = full.Update(Math.Sin(t)).Variance;
            Assert.All(loaded, filter => Approx.Equal(variance, filter.Update(Math.Sin(t)).Variance, 1e-10));
        }
    }

    /// <summary>The first state is a huge known constant seen through a tiny weight, or grows unobserved.</summary>
    [Theory]
    [InlineData(KalmanMethod.Auto, false)]
    [InlineData(KalmanMethod.Auto, true)]
    [InlineData(KalmanMethod.Hessenberg, false)]
    [InlineData(KalmanMethod.Hessenberg, true)]
    public void AHugeStateBuriesNoSmallOne(KalmanMethod method, bool grows)
    {
        const int N = 24;
        double[] draws = Noise.Values(N * N), series = Noise.Values(grows ? 5000 : 200);
        StateSpaceModel Trailing(int n)
        {
            double[,] transition = new double[n, n], observation = new double[1, n];
            double[] mean = new double[n], variances = new double[n];
            for (int i = 1; i < N; i++)
            {
                (observation[0, n - i], variances[n - i]) = (draws[i], 1);
                for (int j = 1; j < N; j++)
                    transition[n - i, n - j] = 0.15 * draws[i * N + j];
            }

            if (n == N)
            {
                (transition[0, 0], observation[0, 0], mean[0], variances[0]) =
                    grows ? (1.01, 0, 1, 1) : (1.0, 1e-15, 1e15, 0);
            }

            var start = InitialState.Known(mean, CovarianceView.FromDiagonal(variances));
            return Model(transition, observation, variances, 1, start);
        }

        double[] less = [.. series.Select(y => grows ? y : y - 1)];
        Approx.Equal(
            Run(Trailing(N - 1), KalmanMethod.Kalman, less).Likelihood.LogLikelihood,
            Run(Trailing(N), method, series).Likelihood.LogLikelihood,
            1e-9);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void AThirdExactValueOfTwoStatesIsSingular(KalmanMethod method)
    {
        var start = InitialState.Known([0, 0], CovarianceView.FromDiagonal([100, 1]));
        StateSpaceModel model = Model(new[,] { { 0.7, 0.2 }, { -0.8, 0.1 } }, new[,] { { 1, 0.3 } }, [0, 0], 0, start);
        Assert.Equal(RiccatiStatus.SingularInnovation, Run(model, method, [1, 2]).TryUpdate([5]));
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void WhateverIsSavedLoads(KalmanMethod method)
    {
        KalmanFilter filter = Run(StateSpaceModel.Structural(1, 1), method, [0]);
        RiccatiStatus[] statuses = [.. new[] { 2e154, 0, 0, 0, 0 }.Select(value => filter.TryUpdate([value]))];
        Assert.Contains(RiccatiStatus.NotFinite, statuses);
        Assert.NotNull(Record.Exception(() => filter.SetState([0], CovarianceView.FromFactor(new[,] { { 1e200 } }))));

        var snapshot = new byte[filter.SnapshotSize];
        Assert.True(filter.TrySave(snapshot, out _));
        Assert.Equal(filter.Likelihood, KalmanFilter.Load(snapshot, filter.Model).Likelihood);
    }

    [Fact]
    public void TheHessenbergFormReturnsAfterAStepWithItsOwnMatrix()
    {
        var start = InitialState.Known([0, 0], CovarianceView.FromDiagonal([1, 1]));
        StateSpaceModel model = Model(new[,] { { 0.7, 0.2 }, { -0.8, 0.1 } }, new[,] { { 1, 0.3 } }, [1, 1], 1, start);
        KalmanFilter filter = model.CreateFilter(new() { Method = KalmanMethod.Hessenberg });
        filter.Update([1], new() { Observation = new double[,] { { 0, 1 } } });
        Assert.Equal(KalmanMethod.SquareRoot, filter.Method);
        for (int t = 0; t < 20; t++)
            filter.Update([t]);
        Assert.Equal(KalmanMethod.Hessenberg, filter.Method);
    }

    [Fact]
    public void ALargeLowRankFiltersFirstStateAndOffsetAllocateNothing()
    {
        StateSpaceModel model =
            StateSpaceModel.Varma([.. Enumerable.Repeat(new[,] { { 0.01 } }, 60)], [], new[,] { { 1.0 } });
        var state = new double[model.States];
        Allocation.IsZeroAtFirstUse(
            () => model.CreateFilter(new() { Method = KalmanMethod.Chandrasekhar }),
            filter =>
            {
                filter.GetState(state);
                filter.Update([1], new() { StateOffset = state });
            });
    }

    [Fact]
    public void DetailsThatOverlapAreRefused()
    {
        KalmanFilter filter = Run(StateSpaceModel.Structural(1, 1), KalmanMethod.Auto, [3]);
        double[] shared = [0];
        ArgumentException error = Assert.Throws<ArgumentException>(
            () => filter.Update([1], default, new() { Innovation = shared, FilteredState = shared }));
        Assert.Contains("shares memory", error.Message);
        Assert.Equal(1, filter.Steps);
    }

    private static StateSpaceModel Model(
        double[,] transition, double[,] observation, double[] variances, double noise, InitialState start) => new(
        new()
        {
            Transition = transition,
            Observation = observation,
            ProcessNoise = CovarianceView.FromDiagonal(variances),
            ObservationNoise = new[,] { { noise } },
        },
        start);

    private static KalmanFilter Run(StateSpaceModel model, KalmanMethod method, double[] series)
    {
        KalmanFilter filter = model.CreateFilter(new() { Method = method });
        foreach (double value in series)
            filter.Update([value]);
        return filter;
    }
}
