namespace Riccati.Tests;

public sealed class TrackerSnapshotTests
{
    private static readonly double[,] _position = { { 1, 0 } }, _noise = { { 0.5 } };

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void ASnapshotAfterEitherHalfContinuesToTheSameResults(int lanes)
    {
        for (int saved = 0; saved <= 6; saved++)
        {
            KalmanTracker original = Advance(Start(), saved), loaded = KalmanTracker.Load(original.Save(), 1, 0, lanes);
            AssertSame(Advance(original, 8), Advance(loaded, 8));
            loaded.Reset();
            AssertSame(Start(), loaded);
        }
    }

    [Theory]
    [InlineData("kalman-tracker-v1")]
    [InlineData("kalman-tracker-v2")]
    public void TheFixturesLoadAndGoOn(string name)
    {
        KalmanTracker loaded = KalmanTracker.Load(Snapshots.Fixture(name), 1);
        AssertSame(Advance(Start(), 6), loaded);
        AssertSame(Advance(Start(), 9), Advance(loaded, 9));
    }

    [Fact]
    public void DamageIsRefused()
    {
        byte[] snapshot = Advance(Start(), 6).Save();
        Snapshots.DamageIsRefused(snapshot, bytes => KalmanTracker.Load(bytes, 1));
        Forgery.DoesNoHarm(snapshot, bytes =>
        {
            KalmanTracker tracker = KalmanTracker.Load(bytes, 1);
            if (tracker.TryUpdate([1], _position, _noise) == RiccatiStatus.Success)
                Assert.All(tracker.State(), value => Assert.True(double.IsFinite(value)));
        });
    }

    private static KalmanTracker Start() => new([1, 2], new double[,] { { 4, 2 }, { 2, 3 } }, 1);

    private static KalmanTracker Advance(KalmanTracker tracker, int steps)
    {
        while (tracker.Steps < steps)
        {
            if (tracker.Steps % 2 == 0)
                tracker.Predict(MotionModel.ConstantVelocity([1]), 0.7);
            else
                tracker.Update([tracker.Steps], _position, _noise);
        }

        return tracker;
    }

    private static void AssertSame(KalmanTracker expected, KalmanTracker actual)
    {
        Assert.Equal(
            (expected.Steps, expected.Likelihood.Observations), (actual.Steps, actual.Likelihood.Observations));
        Approx.Equal(expected.Likelihood.LogLikelihood, actual.Likelihood.LogLikelihood, 1e-13);
        Approx.Equal(expected.State(), actual.State(), 1e-13);
        Approx.Covariance(expected.Covariance(), actual.Covariance(), 1e-13);
    }
}
