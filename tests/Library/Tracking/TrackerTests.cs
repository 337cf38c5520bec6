using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Tests;

public sealed class TrackerTests
{
    private static readonly double[,] _one = { { 1 } }, _identity = { { 1, 0 }, { 0, 1 } };

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void AnyOrderOfHalvesAndSensorsMatchesTheTextbook(int lanes)
    {
        foreach (int states in new[] { 1, 2, 3, lanes + 1, 4 * lanes - 1, 4 * lanes + 1, 9 * lanes })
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

    [Fact]
    public void EveryRefusalNamesItsCauseAndChangesNothing()
    {
        var tracker = new KalmanTracker([1, 2], new[,] { { 2, 0.3 }, { 0.3, 1.1 } }, 2);
        double[,] row = { { 0.3, 0.7 } }, zero = { { 0 } }, indefinite = { { 1, 2 }, { 2, 1 } };
        tracker.Update([1], row, zero);
        byte[] before = tracker.Save();
        (string Cause, Action Call)[] refusals =
        [
            ("singular", () => tracker.Update([1], row, zero)),
            ("observationNoise is not positive", () => tracker.Update([1, 1], _identity, indefinite)),
            ("processNoise is not positive", () => tracker.Predict(_identity, indefinite)),
            ("covariance is not positive", () => tracker.Reset([0, 0], indefinite)),
            ("overflows", () => tracker.Predict(new[,] { { 1e200, 0 }, { 0, 1 } }, _identity)),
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
