using MathNet.Numerics.LinearAlgebra;
using static Riccati.Tests.StateSpaceCases;

namespace Riccati.Tests;

public class KalmanFilterTests
{
    public static TheoryData<KalmanMethod> All => Methods;

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void TheFullRecursionIsTheTextbooksAtEverySize(int lanes)
    {
        // Each size is compiled apart, so beyond the smallest the outputs take turns.
        (int, int)[] sizes =
        [
            .. Enumerable.Range(1, 17).Select(n => (n, 1 + (n + lanes) % 5)), (33, 9), (2, 9),
            .. Enumerable.Range(0, lanes == 4 ? 8 : 0).Select(k => (1 + k / 2, 1 + k % 2)),
        ];
        foreach ((int states, int outputs) in sizes)
        {
            var expected = new TextbookFilter(states, states, outputs);
            var filter = new KalmanFilter(expected.Model(), new() { Method = KalmanMethod.Kalman }, lanes);
            foreach (int gaps in (int[])[0, 0, 1, 0, -1, 6, 0])
            {
                double[] values = expected.DrawValues(gaps);
                expected.Step(values);
                filter.Update(values);
            }

            expected.AssertMatches(filter);
            Assert.Equal(KalmanMethod.Kalman, filter.Method);
        }
    }

    [Theory]
    [MemberData(nameof(All))]
    public void AStepReportsItsDetailsUnderItsOwnTerms(KalmanMethod method)
    {
        var expected = new TextbookFilter(5, 2, 3);
        KalmanFilter filter = expected.Model().CreateFilter(new() { Method = method });
        double[] errors = new double[3], factor = new double[9], gain = new double[15], state = new double[5],
            covariance = new double[25];
        for (int t = 0; t < 6; t++)
        {
            Matrix<double> loading = expected.Draw(5, 7), noise = expected.DrawCovariance(7);
            (expected.NoiseRoot, expected.ObservationNoise) =
                (loading * noise.Cholesky().Factor, expected.DrawCovariance(3));
            (expected.StateOffset, expected.ObservationOffset) = (expected.DrawVector(5), expected.DrawVector(3));
            if (t > 3)
                (expected.Transition, expected.Observation) = (expected.Draw(5, 5), expected.Draw(3, 5));
            double[] values = expected.DrawValues();
            StateSpaceTerms terms =
                expected.Terms with { NoiseLoading = loading.ToArray(), ProcessNoise = noise.ToArray() };
            filter.Update(
                values,
                t > 3 ? terms : terms with { Transition = default, Observation = default },
                new()
                {
                    Innovation = errors,
                    InnovationFactor = factor,
                    Gain = gain,
                    FilteredState = state,
                    FilteredCovariance = covariance
                });

            Matrix<double> cross = expected.Covariance * expected.Observation.Transpose();
            Matrix<double> variance = expected.Observation * cross + expected.ObservationNoise;
            Vector<double> prediction = expected.Observation * expected.State + expected.ObservationOffset;
            Approx.Equal([.. CreateVector.Dense(values) - prediction], errors, 1e-11);
            Approx.Equal(variance.Cholesky().Factor.ToRowMajorArray(), factor, 1e-11);
            Approx.Equal((expected.Transition * cross * variance.Inverse()).ToRowMajorArray(), gain, 1e-11);
            expected.Observe(values);
            expected.AssertMatches(state, covariance, filter.Likelihood);
            expected.Predict();
        }

        expected.AssertMatches(filter);
    }

    [Theory]
    [MemberData(nameof(All))]
    public void ASettledGainIsExactAndSoAreGapsAndChangesAfterIt(KalmanMethod method)
    {
        var expected = new TextbookFilter(5, 3, 2);
        var logger = new RecordingLogger();
        KalmanFilter filter = expected.Model().CreateFilter(new() { Method = method, Logger = logger });
        KalmanFilter plain = filter.Model.CreateFilter(new() { Method = method, SteadyState = false });
        for (int t = 0; t < 600; t++)
        {
            double[] values = expected.DrawValues(gaps: t == 200 ? 1 : 0);
            Matrix<double> noise = expected.ObservationNoise;
            expected.ObservationNoise *= t == 400 ? 9 : 1;
            StateSpaceTerms terms = new()
            {
                StateOffset = (expected.StateOffset = expected.DrawVector(5)).ToArray(),
                ObservationNoise = t == 400 ? expected.ObservationNoise.ToArray() : null,
            };
            filter.Update(values, terms);
            plain.Update(values, terms);
            expected.Step(values);
            expected.ObservationNoise = noise;
            if (t % 200 is 199 or 0 && method != KalmanMethod.Chandrasekhar)
                Assert.Equal((t % 200 == 199, false), (filter.IsSteady, plain.IsSteady));
        }

        expected.AssertMatches(filter);
        Approx.Equal([plain.Likelihood.LogLikelihood], [filter.Likelihood.LogLikelihood], 1e-13);
        Approx.Equal(plain.State(), filter.State(), 1e-13);
        Assert.InRange(logger.Messages.Count, 2, 8);
    }

    [Fact]
    public void ACovarianceThatCreepsOrCyclesNeverSettles()
    {
        var turning = new StateSpaceModel(
            new()
            {
                Transition = new double[,] { { 0, -1 }, { 1, 0 } },
                Observation = new double[1, 2],
                ProcessNoise = new double[2, 2],
                ObservationNoise = new double[,] { { 1 } },
            },
            InitialState.Known([0, 0], CovarianceView.FromDiagonal([1, 2])));
        StateSpaceModel creeping = Scalar(
            1, 1e-14, 1, InitialState.Known([0], CovarianceView.FromDiagonal([1.0001e-7])));
        static bool Settles(StateSpaceModel model) =>
            model.CreateFilter(new() { Method = KalmanMethod.SquareRoot }).Run(new double[2000, 1]).IsSteady;
        Assert.Equal(
            [false, false, true], new[] { turning, creeping, Scalar(1, 1, 1, InitialState.Diffuse) }.Select(Settles));
    }

    [Fact]
    public void TheFullRecursionLeavesAVagueStartToTheSquareRootAndThenReturns()
    {
        MatrixView data = MatrixView.FromColumn(Noise.Walk(40));
        var logger = new RecordingLogger();
        FilterResult vague = Scalar(1, 1, 1, InitialState.Known([0], CovarianceView.FromDiagonal([1e14])))
            .Filter(data, new() { Method = KalmanMethod.Kalman, Logger = logger });
        FilterResult exact = Scalar(1, 1, 1, InitialState.Diffuse).Filter(data);
        Approx.Entrywise(exact.FilteredVariances.Values, vague.FilteredVariances.Values, 1e-8);
        Assert.Contains("After 8 steps the method SquareRoot handed over to Kalman.", logger.Messages);
        Assert.Equal(KalmanMethod.Kalman, vague.Method);
    }

    [Theory]
    [MemberData(nameof(All))]
    public void AVagueStartLosesNoDigitsWithoutObservationNoiseEither(KalmanMethod method)
    {
        // A regression with autoregressive errors, and a smooth trend whose noise reaches the output a step late.
        (double[,] Transition, double[] Observation, double[] Noise)[] models =
        [
            (new[,] { { 0.5, 0, 0 }, { 0, 1, 0 }, { 0, 0, -1 } }, [1, 0.7, 0.3], [0.9, 0, 0]),
            (new[,] { { 1, 0.7, 0 }, { 0, 1, 0 }, { 0, 0, -1 } }, [0.9, 0, 0.3], [0, 0.9, 0]),
        ];
        foreach ((double[,] transition, double[] observation, double[] noise) in models)
        {
            var model = new StateSpaceModel(
                new()
                {
                    Transition = transition,
                    Observation = MatrixView.FromRow(observation),
                    ProcessNoise = CovarianceView.FromDiagonal(noise)
                },
                InitialState.Known([0, 0, 0], CovarianceView.FromDiagonal([1.1, 1.3e12, 1.7e12])));
            MatrixView data = MatrixView.FromColumn(Noise.Walk(20));
            Likelihood expected = model.Likelihood(data, new() { Method = KalmanMethod.SquareRoot });
            Approx.Equal(expected.LogLikelihood, model.Likelihood(data, new() { Method = method }).LogLikelihood, 1e-9);
        }
    }

    [Theory]
    [MemberData(nameof(All))]
    public void AStreamGivesTheNumbersOfABatchAndForecastsAreStepsWithoutData(KalmanMethod method)
    {
        var random = new TextbookFilter(4, 2, 2);
        var model = new StateSpaceModel(random.Terms, InitialState.Diffuse, 3, s =>
            new() { ObservationNoise = random.DrawCovariance(2).ToArray() });
        MatrixView data = new(Noise.Values(100), 50, 2);
        FilterResult batch = model.Filter(data, new() { Method = method });
        KalmanFilter stream = model.CreateFilter(new() { Method = method });
        double[] values = new double[10], errors = new double[10], prediction = new double[2],
            variances = new double[2];
        stream.Forecast(values, errors);
        Assert.All([.. values, .. errors], value => Assert.Equal(double.NaN, value));

        Assert.Equal(batch.Likelihood, stream.Run(data).Likelihood);
        Assert.Equal(batch.Filter.Save(), stream.Save());
        batch.Filter.Forecast(values, errors);
        for (int h = 0; h < 10; h += 2)
        {
            stream.Update(
                [double.NaN, double.NaN], details: new() { Prediction = prediction, InnovationVariances = variances });
            Approx.Equal([.. prediction, .. variances.Select(Math.Sqrt)],
                [values[h], values[h + 1], errors[h], errors[h + 1]], 1e-11);
        }
    }

    [Theory]
    [InlineData(3, 2)]
    [InlineData(1, 9)]
    [InlineData(40, 3)]
    public void NothingAllocatesAfterConstructionNotEvenTheFirstTime(int states, int outputs)
    {
        var random = new TextbookFilter(states, 2, outputs);
        double[,] transition = random.Transition.ToArray(), observation = random.Observation.ToArray(),
            loading = random.Draw(states, states).ToArray();
        double[,] noise = random.DrawCovariance(states).ToArray(), sensor = random.Draw(outputs, outputs).ToArray();
        double[] full = random.DrawValues(), gap = random.DrawValues(1), state = new double[states],
            square = new double[states * states];
        double[] gain = new double[states * outputs], ahead = new double[3 * outputs], errors = new double[3 * outputs];
        var snapshot = new byte[200 + 16 * states * (states + 1)];
        foreach (KalmanMethod method in Enum.GetValues<KalmanMethod>())
        {
            var model = new StateSpaceModel(random.Terms, InitialState.PartlyDiffuse(state, noise, [0]));
            KalmanOptions options = new() { Method = method, ReserveCovariance = true };
            KalmanFilter[] filters = [.. Enumerable.Range(0, 10).Select(_ => model.CreateFilter(options))];
            int next = 0;
            Allocation.IsZero(() => Use(filters[next++], filters[next++]));
        }

        void Use(KalmanFilter filter, KalmanFilter other)
        {
            StateSpaceTerms terms = new()
            {
                Transition = transition,
                Observation = observation,
                NoiseLoading = loading,
                ProcessNoise = noise,
                ObservationNoise = CovarianceView.FromFactor(sensor),
                StateOffset = state,
                ObservationOffset = full,
            };
            KalmanDetails details =
                new() { Gain = gain, FilteredCovariance = square, InnovationVariances = errors.AsSpan(0, outputs) };
            filter.Forecast(ahead, errors);
            filter.Update(full, terms, details);
            for (int t = 0; t < 120; t++)
                filter.Update(t == 100 ? gap : full);
            other.CopyFrom(filter);
            other.Update(gap, terms, details);
            other.GetFactor(square);
            other.Forecast(ahead, errors);
            other.TrySave(snapshot, out _);
            other.SetState(state, noise);
            other.Reset();
        }
    }

    [Theory]
    [InlineData(KalmanMethod.Kalman)]
    [InlineData(KalmanMethod.SquareRoot)]
    [InlineData(KalmanMethod.Hessenberg)]
    public void TenMillionStepsEndAtTheRiccatiFixedPoint(KalmanMethod method)
    {
        // The transition is unstable, so any asymmetry in P would grow.
        var expected = new TextbookFilter(3, 1, 1);
        expected.Transition *= 1.05 / expected.Transition.Evd().EigenValues.Max(value => value.Magnitude);
        KalmanFilter filter = expected.Model().CreateFilter(new() { Method = method, SteadyState = false });
        double[] values = Noise.Values(1024);
        for (int t = 0; t < 10_000_000; t++)
            filter.Update(values.AsSpan(t & 1023, 1));
        for (int t = 0; t < 1000; t++)
            expected.Step([0]);
        Approx.Covariance(expected.Covariance.ToRowMajorArray(), filter.Covariance(), 1e-12);
        Assert.All(
            CreateMatrix.Dense(3, 3, filter.Covariance()).Evd().EigenValues, value => Assert.True(value.Real >= 0));
        Assert.Equal((method, true), (filter.Method, double.IsFinite(filter.Likelihood.LogLikelihood)));
    }
}
