using System.Runtime;

namespace Riccati.Tests;

public sealed class RuntimeTests
{
    [Fact]
    public void AfterTheWarmUpATrackCompilesNothing()
    {
        RiccatiRuntime.WarmUp();
        MotionModel motion = MotionModel.ConstantVelocity([1, 1, 1, 1, 1]);
        double[] start = new double[10], variances = [1e12, 1, 1, 1, 1, 1, 1, 1, 1, 1e12], ones = [1];
        var tracker = new KalmanTracker(start, CovarianceView.FromDiagonal(variances), 1);
        var bank = new KalmanTrackerBank(10, 1, 1);
        double[,] sensor = { { 1, 0, 0, 0, 1, 0, 0, 0, 0, 0 } }, noise = { { 100 } };
        long before = JitInfo.GetCompiledMethodCount(currentThread: true);
        bank.Add(tracker);
        for (int step = 0; step < 400; step++)
        {
            tracker.Predict(motion, 1);
            tracker.Update(ones, sensor, noise);
            bank.Predict(motion, ones);
            bank.Update(noise, sensor, noise);
        }

        Assert.Equal(before, JitInfo.GetCompiledMethodCount(currentThread: true));
    }
}
