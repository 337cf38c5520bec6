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
