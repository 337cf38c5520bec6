using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Tests;

public sealed class TrackSmootherTests
{
    private static readonly MotionModel _motion = MotionModel.ConstantVelocity([0.3, 0.1]);
    private static readonly double[,] _position = { { 1, 0, 0, 0 }, { 0, 1, 0, 0 } }, _speed = { { 0, 0, 1, 0.5 } };
    private static readonly double[,] _noise = { { 1, 0.3 }, { 0.3, 2 } }, _speedNoise = { { 0.2 } };
    private static readonly double[] _start = [1, 2, 0, 1];

    public static TheoryData<string, double> Ways => new()
    {
        { "linear", 4 }, { "extended", 4 }, { "unscented", 4 }, { "linear", 1e12 },
    };

    [Theory]
    [MemberData(nameof(Ways))]
    public void AFinishedTrackIsSmoothedAsItsModelIs(string way, double variance)
    {
        const int Times = 90;
        KalmanTracker tracker = Start(variance);
        var smoother = new TrackSmoother(tracker);
        for (int t = 0; t < Times; t++)
            Step(tracker, t, way);
        Assert.Equal(Times, smoother.Count);
        AssertSmooths(smoother, Expected(Times, variance), first: 0, Times);
    }

    [Theory]
    [InlineData(0, 4)]
    [InlineData(1, 4)]
    [InlineData(5, 4)]
    [InlineData(5, 1e12)]
    public void AFixedLagIsTheSmootherOfAllDataSoFar(int lag, double variance)
    {
        KalmanTracker tracker = Start(variance);
        var smoother = new TrackSmoother(tracker, lag);
        for (int t = 0; t < 45; t++)
        {
            Step(tracker, t, "linear");
            Assert.Equal(Math.Min(t, lag) + 1, smoother.Count);
            FilterResult expected = Expected(t + 1, variance);
            AssertSmooths(smoother, expected, Math.Max(t - lag, 0), times: 1);
            AssertSmooths(smoother, expected, Math.Max(t - lag, 0), smoother.Count);
        }
    }

    [Fact]
    public void ATurnIsSmoothedAsByRauchTungAndStriebel()
    {
        MotionModel turn = MotionModel.CoordinatedTurn(0.1, 1e-3);
        var tracker = new KalmanTracker([0, 0, 5, 0, 0], CovarianceView.FromDiagonal([1, 1, 1, 1, 0.01]), 2);
        var smoother = new TrackSmoother(tracker);
        List<TextbookTrack> filtered = [TextbookTrack.Of(tracker)];
        for (int t = 1; t < 12; t++)
        {
            tracker.Predict(turn, 1);
            tracker.Update(
                [50 * Math.Sin(0.1 * t), 50 - 50 * Math.Cos(0.1 * t)],
                new double[,] { { 1, 0, 0, 0, 0 }, { 0, 1, 0, 0, 0 } },
                _noise);
            filtered.Add(TextbookTrack.Of(tracker));
        }

        double[] states = new double[12 * 5], covariances = new double[12 * 25], jacobian = new double[25];
        smoother.Smooth(states, covariances);
        TextbookTrack later = filtered[^1];
        for (int t = 10; t >= 0; t--)
        {
            TextbookTrack now = filtered[t], next = now.Predict(turn, 1);
            turn.Move(now.State.ToArray(), 1, new double[5], jacobian);
            Matrix<double> gain = now.Covariance * CreateMatrix.Dense(5, 5, jacobian) * next.Covariance.Inverse();
            later = new(
                now.State + gain * (later.State - next.State),
                now.Covariance + gain * (later.Covariance - next.Covariance) * gain.Transpose());
            later.AssertMatches(states[(5 * t)..(5 * t + 5)], covariances[(25 * t)..(25 * t + 25)]);
        }
    }

    [Fact]
    public void AWrappedAngleIsNoJump()
    {
        double[,] one = { { 1 } };
        var tracker = new KalmanTracker([179], one, 1);
        var smoother = new TrackSmoother(tracker);
        tracker.Predict(one, one, [2]);
        tracker.SetState([-179]);
        tracker.Update([-176], one, one);
        Approx.Equal([180, -177], Trackers.Filled(2, states => smoother.Smooth(states)), 1e-14);
    }

    [Fact]
    public void OnlyStepsThatAreTakenAreKept()
    {
        KalmanTracker tracker = Start(4);
        var smoother = new TrackSmoother(tracker);
        tracker.Predict(_motion, 9);
        tracker.Reset();
        for (int t = 0; t < 4; t++)
        {
            Step(tracker, t, "linear");
            tracker.SquaredDistance([9, 9], _position, _noise);
            Assert.Equal(RiccatiStatus.NotFinite, tracker.TryUpdate([1e300, 0], _position, _noise));
            Assert.Throws<RiccatiException>(() => tracker.Predict(_motion, 1e200));
        }

        smoother.Stop();
        Step(tracker, 4, "linear");
        AssertSmooths(smoother, Expected(4, 4), first: 0, times: 4);
        Assert.Contains(
            "states has 20 values; expected 4 for each of 1 to 4 times",
            Assert.Throws<ArgumentException>(() => smoother.Smooth(new double[20])).Message);
        Assert.Throws<ArgumentException>(() => smoother.Smooth(new double[4], new double[4]));
        Assert.Throws<ArgumentOutOfRangeException>(() => new TrackSmoother(tracker, -1));
    }

    [Fact]
    public void AFixedLagAllocatesNothingOnceItIsFull()
    {
        double[] state = new double[4], covariance = new double[16];
        KalmanTracker tracker = Start(4);
        var smoother = new TrackSmoother(tracker, lag: 6);
        Allocation.IsZero(() =>
        {
            for (int t = 0; t < 50; t++)
            {
                tracker.Predict(_motion, 1);
                tracker.Update(_start.AsSpan(0, 2), _position, _noise);
                tracker.Update(_start.AsSpan(0, 1), _speed, _speedNoise);
                smoother.Smooth(state, covariance);
            }
        });
    }

    private static KalmanTracker Start(double variance) =>
        new(_start, CovarianceView.FromDiagonal([variance, variance, variance, variance]), 2);

    private static double TimeStep(int t) => 0.2 + t % 3;

    /// <summary>Two positions and a speed. Either sensor, or both, may be silent.</summary>
    private static double[] Values(int t) =>
    [
        t % 5 == 3 ? double.NaN : t + Math.Sin(t), t % 5 == 3 || t % 7 == 6 ? double.NaN : Math.Cos(t),
        t % 2 == 0 ? 1 + Math.Sin(3 * t) : double.NaN,
    ];

    private static void Step(KalmanTracker tracker, int t, string way)
    {
        void Move(ReadOnlySpan<double> x, Span<double> next) => _motion.Move(x, TimeStep(t - 1), next, new double[16]);
        if (t > 0 && way == "unscented")
            tracker.PredictUnscented(Move, TextbookTrack.Noise(_motion, TimeStep(t - 1)).ToArray());
        else if (t > 0)
            tracker.Predict(_motion, TimeStep(t - 1));

        double[] y = Values(t), x = tracker.State();
        if (way == "unscented")
            tracker.UpdateUnscented(y.AsSpan(0, 2), (state, result) => state[..2].CopyTo(result), _noise);
        else if (way == "extended")
            tracker.UpdateExtended([y[0] - x[0], y[1] - x[1]], _position, _noise);
        else if (!double.IsNaN(y[0]))
            tracker.Update(y.AsSpan(0, 2), _position, _noise);
        if (!double.IsNaN(y[2]))
            tracker.Update([y[2]], _speed, CovarianceView.FromDiagonal([0.2]));
    }

    /// <summary>The same track as a model with a row for each time, and both sensors in one.</summary>
    private static FilterResult Expected(int times, double variance)
    {
        double[] transitions = new double[16 * times], noises = new double[16 * times];
        for (int t = 0; t < times; t++)
        {
            _motion.GetTransition(TimeStep(t), transitions.AsSpan(16 * t, 16));
            _motion.GetProcessNoise(TimeStep(t), noises.AsSpan(16 * t, 16));
        }

        var model = new StateSpaceModel(
            new()
            {
                Observation = new double[,] { { 1, 0, 0, 0 }, { 0, 1, 0, 0 }, { 0, 0, 1, 0.5 } },
                ObservationNoise = new[,] { { 1, 0.3, 0 }, { 0.3, 2, 0 }, { 0, 0, 0.2 } },
            },
            new TimeVaryingTerms { Transition = new(transitions, times, 16), ProcessNoise = new(noises, times, 16) },
            InitialState.Known(_start, CovarianceView.FromDiagonal([variance, variance, variance, variance])));
        return model.Smooth(new MatrixView([.. Enumerable.Range(0, times).SelectMany(Values)], times, 3));
    }

    private static void AssertSmooths(TrackSmoother smoother, FilterResult expected, int first, int times)
    {
        double[] states = new double[4 * times], alone = [.. states], covariances = new double[16 * times];
        smoother.Smooth(states, covariances);
        smoother.Smooth(alone);
        for (int t = 0; t < times; t++)
        {
            for (int i = 0; i < 4; i++)
            {
                double mean = expected.Smoothed[first + t, i], variance = expected.SmoothedVariances[first + t, i];
                Approx.Equal([mean, mean], [states[4 * t + i], alone[4 * t + i]], 1e-9, Math.Sqrt(variance));
                Approx.Equal(variance, covariances[16 * t + 5 * i], 1e-9);
            }
        }
    }
}
