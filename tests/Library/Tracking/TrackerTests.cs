using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Tests;

public sealed class TrackerTests
{
    private static readonly double[,] _one = { { 1 } }, _identity = { { 1, 0 }, { 0, 1 } };

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void AnyOrderOfHalvesAndSensorsMatchesTheTextbook(int lanes)
    {
        foreach (int states in Enumerable.Range(1, 13).Union([4 * lanes - 1, 4 * lanes + 1, 9 * lanes]))
        {
            var textbook = new TextbookFilter(states, 1, 1);
            var tracker = new KalmanTracker(states, 4 * lanes + 2, 0, lanes);
            tracker.Reset(textbook.State.ToArray(), textbook.Covariance.ToArray());
            int step = 0;
            foreach (int outputs in new[] { 2, 4 * lanes + 2, 0, 0, 1, 3, 0, lanes, 0 })
            {
                if (outputs == 0)
                    Predict(textbook, tracker, noises: step == 3 ? states + 2 : 1 + step % 2, asFactor: step < 7);
                else
                    Update(textbook, tracker, outputs, gaps: step % 2 == 1 ? 0b1010 : 0);
                textbook.AssertMatches(tracker.State(), tracker.Covariance(), tracker.Likelihood);
                Assert.Equal(++step, tracker.Steps);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void AnOrdinaryTrackHoldsPAndMatchesTheTextbook(int lanes)
    {
        for (int states = 1; states <= 12; states++)
        {
            var textbook = new TextbookFilter(states, states, 3) { ObservationOffset = CreateVector.Dense<double>(3) };
            var tracker = new KalmanTracker(states, 3, 0, lanes);
            tracker.Reset(textbook.State.ToArray(), textbook.Covariance.ToArray());
            for (int step = 0; step < 6; step++)
            {
                Predict(textbook, tracker, states + 1, asFactor: step == 1);
                Assert.False(tracker.Belief.IsFactor);
                textbook.ObservationNoise =
                    step < 2 ? textbook.DrawCovariance(3) : CreateMatrix.DenseOfDiagonalArray([1.0, 2, 3]);
                double[] values = textbook.DrawValues(gaps: step < 3 ? 0 : step), innovation = new double[3];
                double[] errors = (CreateVector.Dense(values) - textbook.Observation * textbook.State).ToArray();
                double before = textbook.LogLikelihood;
                textbook.Observe(values);
                tracker.Update(
                    values, textbook.Observation.ToArray(),
                    step < 4 ? textbook.ObservationNoise.ToArray() : CovarianceView.FromDiagonal([1, 2, 3]), innovation,
                    out GateScore score);

                Assert.False(tracker.Belief.IsFactor);
                textbook.AssertMatches(tracker.State(), tracker.Covariance(), tracker.Likelihood);
                Assert.Equal(errors, innovation, (a, b) => a.Equals(b) || Math.Abs(a - b) < 1e-10);
                Approx.Equal(textbook.SquaredDistance, score.SquaredDistance, 1e-10);
                Approx.Equal(textbook.LogLikelihood - before, score.LogDensity, 1e-10);
            }
        }
    }

    [Theory]
    [InlineData(1e4)]
    [InlineData(1e10)]
    [InlineData(1e16)]
    public void AVagueVelocityCostsNoDigitsAndTheTrackReturnsToP(double variance)
    {
        // P is [1 + v, v; v, v] after the step, in which doubles would lose the 1.
        var tracker = new KalmanTracker([0, 0], CovarianceView.FromDiagonal([1, variance]), 1);
        MotionModel motion = MotionModel.ConstantVelocity([0]);
        tracker.Predict(motion, 1);
        tracker.Update([5], new double[,] { { 1, 0 } }, _one);
        double share = variance / (variance + 2);
        Approx.Covariance([1 - 1 / (variance + 2), share, share, 2 * share], tracker.Covariance(), 1e-7);
        tracker.Predict(motion, 1);
        Assert.False(tracker.Belief.IsFactor);
    }

    [Fact]
    public void RepeatedUpdatesOfOneCombinationKeepItsDigits()
    {
        var tracker = new KalmanTracker([0, 0], _identity, 1);
        double[,] sum = { { 0.6, 0.8 } }, noise = { { 1e-5 } };
        for (int step = 0; step < 20_000; step++)
            tracker.Update([0], sum, noise);
        Approx.Equal(1 + 20_000 / 1e-5, tracker.SquaredDistance([1], sum, new double[1, 1]), 1e-9);
    }

    [Fact]
    public void AnExactOutputIsSingularTheSecondTimeHoweverMuchPHasShrunk()
    {
        var tracker = new KalmanTracker([0, 0, 0], CovarianceView.FromDiagonal([3e10, 2e10, 1e10]), 2);
        double[,] row = { { 0.3, 0.7, -0.2 } };
        tracker.Update([1], row, new double[1, 1]);
        tracker.Update([1, 2], new[,] { { 0.9, 0.1, 0.4 }, { 0.2, -0.6, 0.3 } }, _identity);
        tracker.Predict(new double[,] { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } }, new double[3, 3]);
        Assert.Equal(
            RiccatiStatus.SingularInnovation,
            KalmanTracker.Load(tracker.Save(), 1).TryUpdate([1], row, new double[1, 1]));
    }

    [Fact]
    public void AnExactOutputIsStillSingularAfterAStepWithoutNoise()
    {
        // The first state is then known but for a variance that is cleared as rounding error.
        var tracker = new KalmanTracker([0, 0], _identity, 1);
        double[,] row = { { 1, 1e-15 } }, zero = { { 0 } };
        tracker.Update([1], row, zero);
        tracker.Predict(MotionModel.ConstantVelocity([1]), 0);
        Assert.Equal(RiccatiStatus.SingularInnovation, tracker.TryUpdate([2], row, zero));
    }

    [Theory]
    [InlineData(1e-100)]
    [InlineData(1e100)]
    public void VariancesWhoseProductIsOutOfRangeKeepTheirLikelihood(double variance)
    {
        double[] variances = [.. Enumerable.Repeat(variance, 7)];
        var tracker = new KalmanTracker([0], CovarianceView.FromDiagonal([variance]), 7);
        tracker.Update(
            new double[7], MatrixView.FromColumn([1, 1, 1, 1, 1, 1, 1]), CovarianceView.FromDiagonal(variances));
        Assert.False(tracker.Belief.IsFactor);
        Approx.Equal(-0.5 * (7 * Math.Log(Math.Tau * variance) + Math.Log(8)), tracker.Likelihood.LogLikelihood, 1e-14);
    }

    [Fact]
    public void AnExactOutputBeforeANoisyOneTakesOneDimension()
    {
        double[,] noise = { { 0, 0 }, { 0, 1 } };
        var tracker = new KalmanTracker([0, 0], _identity, 2);
        tracker.Update([1, 2], _identity, noise);
        AssertHolds(tracker, [1, 1], [0, 0, 0, 0.5]);

        var terms = new StateSpaceTerms
        {
            Transition = _identity,
            Observation = _identity,
            ProcessNoise = new double[2, 2],
            ObservationNoise = noise,
        };
        KalmanFilter filter = new StateSpaceModel(terms, InitialState.Known([0, 0], _identity))
            .CreateFilter(new() { Method = KalmanMethod.SquareRoot });
        filter.Update([1, 2]);
        Approx.Covariance([0, 0, 0, 0.5], filter.Covariance(), 2e-15);
    }

    [Fact]
    public void ANoiseThatIsChangedInPlaceIsSeen()
    {
        var tracker = new KalmanTracker([0, 0], new double[2, 2], 1);
        double[] entries = [2, 1, 1, 1];
        tracker.Predict(_identity, CovarianceView.FromMatrix(new(entries, 2, 2)));
        tracker.Predict(_identity, CovarianceView.FromFactor(new(entries, 2, 2)));
        entries[3] = 2;
        tracker.Predict(_identity, CovarianceView.FromFactor(new(entries, 2, 2)));
        tracker.Predict(_identity, CovarianceView.FromDiagonal(entries.AsSpan(0, 2)));
        tracker.Predict(_identity, CovarianceView.FromDiagonal(entries.AsSpan(2, 2)));
        tracker.Predict(_identity, CovarianceView.FromMatrix(new(entries, 2, 2)));
        AssertHolds(tracker, [0, 0], [17, 9, 9, 13]);
        entries[3] = 0;
        for (int attempt = 0; attempt < 2; attempt++)
        {
            Assert.Equal(
                RiccatiStatus.Indefinite, tracker.TryPredict(_identity, CovarianceView.FromMatrix(new(entries, 2, 2))));
        }
    }

    [Fact]
    public void TheToleranceAppliesToATrackThatHoldsP()
    {
        double[,] sensors = { { 1, 0 }, { 1, 0.01 } }, noise = { { 1e-4, 0 }, { 0, 1e-4 } };
        Assert.Equal(RiccatiStatus.Success, new KalmanTracker([0, 0], _identity, 2).TryUpdate([0, 0], sensors, noise));
        Assert.Equal(
            RiccatiStatus.SingularInnovation,
            new KalmanTracker([0, 0], _identity, 2, tolerance: 0.1).TryUpdate([0, 0], sensors, noise));
    }

    [Fact]
    public void ATrackOfFourStatesTakesUnderAKilobyte()
    {
        double[] ones = [1, 1, 1, 1];
        void Create() => _ = new KalmanTracker(ones, CovarianceView.FromDiagonal(ones), maxOutputs: 3);
        Assert.InRange(Enumerable.Range(0, 4).Min(_ => Allocation.Bytes(Create)), 200, 999);
    }

    [Fact]
    public void TheFactorIsTriangularAfterAnUpdate()
    {
        var textbook = new TextbookFilter(4, 1, 1);
        var tracker = new KalmanTracker(textbook.State.ToArray(), textbook.Covariance.ToArray(), 2);
        Update(textbook, tracker, 2, 0);
        var factor = new double[16];
        tracker.GetFactor(factor);
        Approx.Equal(textbook.Covariance.Cholesky().Factor.ToRowMajorArray(), factor, 1e-12);
    }

    [Fact]
    public void ASilentSensorIsLeftOut()
    {
        var tracker = new KalmanTracker([0, 0], _identity, 2);
        tracker.Update([2, double.NaN], _identity, _identity);
        AssertHolds(tracker, [1, 0], [0.5, 0, 0, 1]);
    }

    [Fact]
    public void SensorsMayDifferInSize()
    {
        var tracker = new KalmanTracker([0, 0], _identity, 2);
        tracker.Update([2], new double[,] { { 1, 0 } }, _one);
        tracker.Update([1, 3], _identity, _identity);
        AssertHolds(tracker, [1, 1.5], [1.0 / 3, 0, 0, 0.5]);
    }

    [Fact]
    public void NearlyParallelSensorsKeepPDefinite()
    {
        var tracker = new KalmanTracker([0, 0], _identity, 2);
        tracker.Update([0, 0], new[,] { { 1, 1 }, { 1, 1 + 1e-9 } }, CovarianceView.FromDiagonal([1e-18, 1e-18]));
        Approx.Covariance([0.4, -0.4, -0.4, 0.4], tracker.Covariance(), 1e-5);
    }

    [Fact]
    public void ACovarianceReadsBackAndASingularNoiseIsAccepted()
    {
        var tracker = new KalmanTracker([0, 0], new double[,] { { 4, 2 }, { 2, 3 } }, 1);
        AssertHolds(tracker, [0, 0], [4, 2, 2, 3]);
        tracker.Predict(_identity, new double[,] { { 0, 0 }, { 0, 1 } });
        AssertHolds(tracker, [0, 0], [4, 2, 2, 4]);
    }

    [Fact]
    public void NoiseAddsUpWithoutData()
    {
        var tracker = new KalmanTracker([0], _one, 1);
        foreach ((double noise, double variance) in new[] { (1, 2), (10, 12), (100, 112) })
        {
            tracker.Predict(_one, CovarianceView.FromDiagonal([noise]));
            AssertHolds(tracker, [0], [variance]);
        }
    }

    [Fact]
    public void TheExtendedFormsTakeTheCallersOwnValues()
    {
        double[,] four = { { 4 } };
        var tracker = new KalmanTracker([179], four, 1);
        tracker.UpdateExtended([4], _one, four);
        AssertHolds(tracker, [181], [2]);
        tracker.SetState([-179]);
        AssertHolds(tracker, [-179], [2]);
        tracker.PredictExtended([7], new double[,] { { 3 } }, four);
        AssertHolds(tracker, [7], [22]);
    }

    [Fact]
    public void ACopyGoesItsOwnWayAndResetsToTheSameStart()
    {
        var tracker = new KalmanTracker([0], _one, 1);
        KalmanTracker copy = tracker.Copy();
        copy.Update([6], _one, _one);
        AssertHolds(copy, [3], [0.5]);
        AssertHolds(tracker, [0], [1]);
        copy.Reset();
        AssertHolds(copy, [0], [1]);
        Assert.Equal((0, 0), (copy.Steps, copy.Likelihood.Observations));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.5)]
    public void EveryRefusalNamesItsCauseAndChangesNothing(double firstNoise)
    {
        // After an exact reading the track holds S, and after a noisy one P.
        var tracker = new KalmanTracker([1, 2], new[,] { { 2, 0.3 }, { 0.3, 1.1 } }, 2);
        double[,] row = { { 0.3, 0.7 } }, zero = { { 0 } }, indefinite = { { 1, 2 }, { 2, 1 } };
        tracker.Update([1], row, CovarianceView.FromDiagonal([firstNoise]));
        byte[] before = tracker.Save();
        (string Cause, Action Call)[] refusals =
        [
            ("singular", () => tracker.Update([1], firstNoise == 0 ? row : new double[1, 2], zero)),
            ("observationNoise is not positive", () => tracker.Update([1, 1], _identity, indefinite)),
            ("processNoise is not positive", () => tracker.Predict(_identity, indefinite)),
            ("covariance is not positive", () => tracker.Reset([0, 0], indefinite)),
            ("overflows", () => tracker.Predict(new[,] { { 1e200, 0 }, { 0, 1 } }, _identity)),
            ("covariance overflows",
                () => tracker.Reset([0, 0], CovarianceView.FromFactor(new[,] { { 1e200 }, { 0 } }))),
            ("observation[0, 1] is NaN", () => tracker.Update([double.NaN], new[,] { { 1, double.NaN } }, _one)),
            ("observationNoise is not positive", () => tracker.Update([1], row, CovarianceView.FromDiagonal([-1e-9]))),
            ("innovation has 2 values", () => tracker.Update([1], row, _one, new double[2], out _)),
            ("overflows", () => tracker.Update([1e300], row, _one)),
            ("values[0] is Infinity", () => tracker.Update([double.PositiveInfinity], row, _one)),
            ("length of values is 3", () => tracker.Update([1, 2, 3], new double[3, 2], new double[3, 3])),
            ("jacobian is 1 by 2; expected 2 by 2", () => tracker.UpdateExtended([1, 2], row, _identity)),
            ("transition[0, 1] is NaN", () => tracker.Predict(new[,] { { 1, double.NaN }, { 0, 1 } }, _identity)),
            ("stateOffset has 1 values", () => tracker.Predict(_identity, _identity, [1])),
            ("timeStep has -1", () => tracker.Predict(MotionModel.ConstantVelocity([1]), -1)),
            ("motion has 3 states", () => tracker.Predict(MotionModel.ConstantAcceleration([1]), 1)),
        ];
        foreach ((string cause, Action call) in refusals)
        {
            Assert.Contains(cause, Assert.ThrowsAny<Exception>(call).Message);
            Assert.Equal(before, tracker.Save());
        }

        Assert.Equal(RiccatiStatus.NotFinite, tracker.TryUpdate([double.NegativeInfinity], row, _one));
        Assert.Equal(RiccatiStatus.Success, tracker.TryUpdate([1], row, _one));
    }

    [Fact]
    public void NothingAllocates()
    {
        var textbook = new TextbookFilter(6, 9, 3);
        double[,] start = textbook.Covariance.ToArray(), sensor = textbook.Observation.ToArray();
        double[,] noise = textbook.ObservationNoise.ToArray(), wide = textbook.NoiseRoot.ToArray();
        double[] state = new double[6], values = [1, double.NaN, 3], matrix = new double[36];
        KalmanTracker tracker = new(state, start, 3), other = tracker.Copy();
        MotionModel motion = MotionModel.ConstantVelocity([1, 1, 1]);
        (var gate, var scores, var bytes) = (new KalmanGate(3), new GateScore[3], new byte[tracker.SnapshotSize]);
        Allocation.IsZero(() =>
        {
            tracker.Reset(state, start);
            tracker.Predict(motion, 0.5);
            tracker.Predict(start, start);
            tracker.Predict(start, CovarianceView.FromFactor(wide));
            tracker.PrepareGate(gate, sensor, noise);
            gate.Score(values);
            gate.Score(noise, scores);
            tracker.Update(values, sensor, noise);
            tracker.GetCovariance(matrix);
            tracker.GetFactor(matrix);
            tracker.TrySave(bytes, out _);
            other.CopyFrom(tracker);
        });
    }

    private static void AssertHolds(KalmanTracker tracker, double[] state, double[] covariance)
    {
        Approx.Equal(state, tracker.State(), 1e-15);
        Approx.Covariance(covariance, tracker.Covariance(), 2e-15);
    }

    private static void Predict(TextbookFilter textbook, KalmanTracker tracker, int noises, bool asFactor)
    {
        Matrix<double> root = textbook.NoiseRoot = textbook.Draw(tracker.States, noises);
        textbook.Predict();
        tracker.Predict(
            textbook.Transition.ToArray(),
            asFactor ? CovarianceView.FromFactor(root.ToArray()) : root.TransposeAndMultiply(root).ToArray(),
            textbook.StateOffset.ToArray());
    }

    private static void Update(TextbookFilter textbook, KalmanTracker tracker, int outputs, int gaps)
    {
        (textbook.Observation, textbook.ObservationNoise) =
            (textbook.Draw(outputs, tracker.States), textbook.DrawCovariance(outputs));
        textbook.ObservationOffset = CreateVector.Dense<double>(outputs);
        (double[,] sensor, double[,] noise) = (textbook.Observation.ToArray(), textbook.ObservationNoise.ToArray());
        double[] values = textbook.DrawValues(gaps);
        textbook.Observe(values);
        Approx.Equal(textbook.SquaredDistance, tracker.SquaredDistance(values, sensor, noise), 1e-10);
        tracker.Update(values, sensor, noise);
    }
}
