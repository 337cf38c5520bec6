using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Tests;

public sealed class MultipleModelTests
{
    private static readonly double[,] _position = { { 1, 0, 0, 0 }, { 0, 1, 0, 0 } };
    private static readonly double[,] _noise = { { 1, 0.2 }, { 0.2, 2 } };
    private static readonly double[,] _switching = { { 0.9, 0.07, 0.03 }, { 0.2, 0.8, 0 }, { 0.1, 0.3, 0.6 } };

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void ACycleMatchesTheTextbook(bool hasOtherSizes, bool isUnscented)
    {
        (MultipleModelTracker tracker, MotionModel[] motions) = Create(hasOtherSizes);
        TextbookTrack[] modes = [.. tracker.Modes.Select(TextbookTrack.Of)];
        double[] probabilities = [0.5, 0.5, 0], logs = new double[3];
        StateFunction sensor = isUnscented ? TextbookTrack.Radar : (x, y) => x[..2].CopyTo(y);
        double total = 0;
        for (int step = 1; step <= 12; step++)
        {
            double[] values =
                Trackers.Filled(2, y => sensor([50 + 3 * step, 20 + Math.Pow(Math.Max(step - 5, 0), 2)], y));
            double[] reached = [.. Enumerable.Range(0, 3).Select(j => Sum(i => _switching[i, j] * probabilities[i]))];
            (TextbookTrack Track, GateScore Score)[] results = [.. Enumerable.Range(0, 3).Select(j => TextbookTrack
                .Mix(
                    [.. modes.Select((mode, i) => i == j ? mode : Joined(mode, modes[j]))],
                    [.. probabilities.Select((p, i) => _switching[i, j] * p / reached[j])])
                .Predict(motions[j], 1.1)
                .Update(values, sensor, CreateMatrix.DenseOfArray(_noise), []))];
            double density = Sum(j => reached[j] * Math.Exp(results[j].Score.LogDensity));
            modes = [.. results.Select(result => result.Track)];
            probabilities =
                [.. results.Select((result, j) => reached[j] * Math.Exp(result.Score.LogDensity) / density)];
            logs = [.. logs.Zip(results, (sum, result) => sum + result.Score.LogDensity)];
            total += Math.Log(density);

            tracker.Predict(motions, 1.1);
            Approx.Equal(reached, Trackers.Filled(3, tracker.GetProbabilities), 1e-10);
            Approx.Equal(
                Math.Log(density),
                isUnscented ? tracker.UpdateUnscented(values, sensor, _noise)
                    : tracker.Update(values, _position, _noise),
                1e-10);
            Approx.Entrywise(probabilities, Trackers.Filled(3, tracker.GetProbabilities), 1e-9);
            TextbookTrack.Mix([.. modes.Select(Shared)], probabilities)
                .AssertMatches(Trackers.Filled(4, tracker.GetState), Trackers.Filled(16, tracker.GetCovariance));
            foreach ((int j, KalmanTracker mode) in tracker.Modes.Index())
            {
                modes[j].AssertMatches(mode);
                Approx.Equal(logs[j], mode.Likelihood.LogLikelihood, 1e-10);
                Assert.Equal(2 * step, mode.Steps);
            }
        }

        Approx.Equal(total, tracker.LogLikelihood, 1e-10);

        static double Sum(Func<int, double> term) => Enumerable.Range(0, 3).Sum(term);
    }

    [Fact]
    public void TheCallersOwnCycleGivesTheSame()
    {
        (MultipleModelTracker whole, MotionModel[] motions) = Create(hasOtherSizes: false);
        MultipleModelTracker own = Create(hasOtherSizes: false).Tracker;
        foreach (double[] values in new double[][] { [53, 20], [double.NaN, double.NaN], [60, double.NaN] })
        {
            whole.Predict(motions, 1);
            own.Mix();
            double[] densities = [.. own.Modes.Select((mode, i) =>
            {
                mode.Predict(motions[i], 1);
                mode.Update(values, _position, _noise, [], out GateScore score);
                return score.LogDensity;
            })];
            Assert.Equal(whole.Update(values, _position, _noise), own.Weigh(densities));
            Assert.Equal(Everything(whole), Everything(own));
        }
    }

    [Fact]
    public void AReadingFarFromEveryModeGoesToTheNearest()
    {
        (MultipleModelTracker tracker, MotionModel[] motions) = Create(hasOtherSizes: false);
        tracker.Predict(motions, 1);
        Assert.InRange(tracker.Update([1e6, 0], _position, _noise), -1e12, -1e9);
        Assert.Equal([0, 0, 1], Trackers.Filled(3, tracker.GetProbabilities));
    }

    [Fact]
    public void EveryRefusalNamesItsCauseAndChangesNothing()
    {
        (MultipleModelTracker tracker, MotionModel[] motions) = Create(hasOtherSizes: true);
        tracker.Predict(motions, 1);
        double[] before = Everything(tracker);
        KalmanTracker[] modes = [.. tracker.Modes];
        StateFunction picky = (x, y) => y.Fill(x.Length == 6 ? double.NaN : x[0]);
        (string Cause, Action Call)[] refusals =
        [
            ("sensor left NaN", () => tracker.UpdateUnscented([1, 1], picky, _noise)),
            ("overflows", () => tracker.Predict(motions, 1e80)),
            ("observationNoise is not", () => tracker.Update([1, 1], _position, new double[,] { { 1, 2 }, { 2, 1 } })),
            ("observation is 2 by 5; expected 2 by 4", () => tracker.Update([1, 1], new double[2, 5], _noise)),
            ("motion has 4 states; expected 5", () => tracker.Predict([motions[0], motions[0], motions[2]], 1)),
            ("logDensities[1] is NaN", () => tracker.Weigh([0, double.NaN, 0])),
            ("no density", () => tracker.Weigh([-1 / 0.0, -1 / 0.0, -1 / 0.0])),
            ("switching[0] adds up to 0", () => _ = new MultipleModelTracker(modes, new double[3, 3], [1, 0, 0], 4)),
            ("probabilities has -1", () => _ = new MultipleModelTracker(modes, _switching, [2, -1, 0], 4)),
            ("sharedStates is 5", () => _ = new MultipleModelTracker(modes, _switching, [1, 0, 0], 5)),
            ("twice", () => _ = new MultipleModelTracker([modes[0], modes[0], modes[1]], _switching, [1, 0, 0], 4)),
        ];
        foreach ((string cause, Action call) in refusals)
        {
            Assert.Contains(cause, Assert.ThrowsAny<Exception>(call).Message);
            Assert.Equal(before, Everything(tracker));
        }
    }

    [Fact]
    public void NothingAllocates()
    {
        double[] values = [53, 20], room = new double[16];
        Allocation.IsZeroAtFirstUse(() => Create(hasOtherSizes: true), made =>
        {
            made.Tracker.Predict(made.Motions, 1);
            made.Tracker.Update(values, _position, _noise);
            made.Tracker.UpdateUnscented(values, TextbookTrack.Radar, _noise);
            made.Tracker.GetState(room.AsSpan(0, 4));
            made.Tracker.GetCovariance(room);
        });
    }

    private static (MultipleModelTracker Tracker, MotionModel[] Motions) Create(bool hasOtherSizes)
    {
        MotionModel[] motions =
        [
            MotionModel.ConstantVelocity([0.01, 0.01]),
            hasOtherSizes ? MotionModel.CoordinatedTurn(0.1, 0.01) : MotionModel.ConstantVelocity([1, 1]),
            hasOtherSizes ? MotionModel.ConstantAcceleration([1, 1]) : MotionModel.ConstantVelocity([30, 30]),
        ];
        double[] start = [50, 20, 3, 0, 0, 0], variances = [4, 4, 1, 1, 0.01, 0.01];
        KalmanTracker[] modes = Array.ConvertAll(motions, motion => new KalmanTracker(
            start.AsSpan(0, motion.States), CovarianceView.FromDiagonal(variances.AsSpan(0, motion.States)), 2));
        return (new(modes, _switching, [0.5, 0.5, 0], sharedStates: 4), motions);
    }

    private static TextbookTrack Shared(TextbookTrack mode) =>
        new(mode.State.SubVector(0, 4), mode.Covariance.SubMatrix(0, 4, 0, 4));

    /// <summary>The shared states of one mode, and independent of them, the further states of another.</summary>
    private static TextbookTrack Joined(TextbookTrack source, TextbookTrack target) => new(
        target.State.MapIndexed((i, x) => i < 4 ? source.State[i] : x, Zeros.Include),
        target.Covariance.MapIndexed(
            (i, j, p) => i < 4 && j < 4 ? source.Covariance[i, j] : i < 4 || j < 4 ? 0 : p, Zeros.Include));

    private static double[] Everything(MultipleModelTracker tracker) =>
    [
        tracker.LogLikelihood, .. Trackers.Filled(3, tracker.GetProbabilities),
        .. tracker.Modes.SelectMany(mode => mode.Save()).Select(part => (double)part),
    ];
}
