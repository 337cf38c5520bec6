using System.Numerics;

namespace Riccati.Tests;

public sealed class MotionModelTests
{
    [Fact]
    public void MatricesAreTheIntegralsOfWhiteNoise()
    {
        MotionModel velocity = MotionModel.ConstantVelocity([1, 10]);
        MotionModel acceleration = MotionModel.ConstantAcceleration([2]);
        Assert.Equal(
            [1, 0, 3, 0, 0, 1, 0, 3, 0, 0, 1, 0, 0, 0, 0, 1],
            Trackers.Filled(16, matrix => velocity.GetTransition(3, matrix)));
        Approx.Equal(
            [9, 0, 4.5, 0, 0, 90, 0, 45, 4.5, 0, 3, 0, 0, 45, 0, 30],
            Trackers.Filled(16, matrix => velocity.GetProcessNoise(3, matrix)),
            1e-15);
        Assert.Equal(
            [1, 3, 4.5, 0, 1, 3, 0, 0, 1], Trackers.Filled(9, matrix => acceleration.GetTransition(3, matrix)));
        Approx.Equal(
            [24.3, 20.25, 9, 20.25, 18, 9, 9, 9, 6], Trackers.Filled(
                9, matrix => acceleration.GetProcessNoise(3, matrix)), 1e-15);
        Assert.Throws<ArgumentOutOfRangeException>(() => MotionModel.ConstantVelocity([1, -1]));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1e-9)]
    [InlineData(0.0499)]
    [InlineData(-0.0501)]
    [InlineData(2)]
    public void ATurnIsTheFlowOfItsEquations(double rate)
    {
        // The series of exp(M t), and of its derivative in the rate, for x' = v and v' = i w v in the complex plane.
        const double Time = 2;
        Complex velocity = new(3, -4), term = 1, turned = 0, moved = 0, bent = 0;
        for (int k = 0; k < 60; term *= new Complex(0, rate * Time) / ++k)
            (turned, moved, bent) = (turned + term, moved + term * Time / (k + 1), bent + term * Time * Time / (k + 2));
        (Complex place, Complex slope) =
            (new Complex(10, 20) + moved * velocity, Complex.ImaginaryOne * bent * velocity);
        (Complex speed, Complex swing) = (turned * velocity, new Complex(0, Time) * turned * velocity);

        double[] next = new double[5], jacobian = new double[25];
        MotionModel.CoordinatedTurn(1, 1).Move([10, 20, 3, -4, rate], Time, next, jacobian);
        Approx.Equal([place.Real, place.Imaginary, speed.Real, speed.Imaginary, rate], next, 1e-14);
        Approx.Equal(
            [
                1, 0, moved.Real, -moved.Imaginary, slope.Real,
                0, 1, moved.Imaginary, moved.Real, slope.Imaginary,
                0, 0, turned.Real, -turned.Imaginary, swing.Real,
                0, 0, turned.Imaginary, turned.Real, swing.Imaginary,
                0, 0, 0, 0, 1,
            ],
            jacobian,
            1e-14);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(1e12)]
    public void ATurnIsPredictedByItsDerivative(double variance)
    {
        MotionModel turn = MotionModel.CoordinatedTurn(2, 0.5);
        Approx.Equal(
            [18, 0, 9, 0, 0, 0, 18, 0, 9, 0, 9, 0, 6, 0, 0, 0, 9, 0, 6, 0, 0, 0, 0, 0, 1.5],
            Trackers.Filled(25, matrix => turn.GetProcessNoise(3, matrix)),
            1e-15);
        var tracker = new KalmanTracker([1, 2, 3, 4, 0.2], CovarianceView.FromDiagonal([1, 1, variance, 1, 0.1]), 1);
        TextbookTrack expected = TextbookTrack.Of(tracker).Predict(turn, 3);
        tracker.Predict(turn, 3);
        expected.AssertMatches(tracker, 1e-13);
        Assert.Throws<InvalidOperationException>(() => turn.GetTransition(1, new double[25]));
        Assert.Throws<ArgumentOutOfRangeException>("turnNoiseDensity", () => MotionModel.CoordinatedTurn(1, -1));
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void EverySizeMovesAsItsMatricesDo(int lanes)
    {
        for (int states = 2; states <= 15; states++)
        {
            foreach (int order in new[] { 2, 3 }.Where(order => states % order == 0))
            {
                double[] densities = [.. Enumerable.Range(1, states / order).Select(axis => 0.5 * axis)];
                MotionModel motion =
                    order == 2 ? MotionModel.ConstantVelocity(densities) : MotionModel.ConstantAcceleration(densities);
                (var draws, var tracker) = (new TextbookFilter(states, 1, 1), new KalmanTracker(states, 1, 0, lanes));
                tracker.Reset(draws.State.ToArray(), draws.Covariance.ToArray());
                TextbookTrack expected = TextbookTrack.Of(tracker).Predict(motion, 0.7).Predict(motion, 1.3);
                tracker.Predict(motion, 0.7);
                tracker.Predict(motion, 1.3);
                expected.AssertMatches(tracker, 1e-13);
                Assert.Equal(states > 12, tracker.Belief.IsFactor);
            }
        }
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void UnevenStepsAddUpToOneWithTheMatrices(int order)
    {
        MotionModel motion =
            order == 2 ? MotionModel.ConstantVelocity([1, 0, 3]) : MotionModel.ConstantAcceleration([1, 0, 3]);
        int n = motion.States;
        var textbook = new TextbookFilter(n, 1, 1);
        KalmanTracker pieces = new(textbook.State.ToArray(), textbook.Covariance.ToArray(), 1), whole = pieces.Copy();

        foreach (double timeStep in new[] { 0.3, 0, 1.7, 0.5 })
            pieces.Predict(motion, timeStep);
        whole.Predict(
            new MatrixView(Trackers.Filled(n * n, matrix => motion.GetTransition(2.5, matrix)), n, n),
            CovarianceView.FromMatrix(
                new(Trackers.Filled(n * n, matrix => motion.GetProcessNoise(2.5, matrix)), n, n)));

        Approx.Equal(whole.State(), pieces.State(), 1e-14);
        Approx.Covariance(whole.Covariance(), pieces.Covariance(), 1e-14);
    }
}
