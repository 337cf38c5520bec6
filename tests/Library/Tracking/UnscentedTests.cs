using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Tests;

public sealed class UnscentedTests
{
    private static readonly double[,] _radarNoise = { { 4, 0.01 }, { 0.01, 1e-3 } };
    private static readonly double[] _periods = [0, Math.Tau];

    [Theory]
    [InlineData(1, 1)]
    [InlineData(4, 2)]
    [InlineData(7, 9)]
    [InlineData(30, 3)]
    public void LinearFunctionsGiveTheLinearFilter(int states, int outputs)
    {
        var textbook = new TextbookFilter(states, 2, outputs) { ObservationOffset = CreateVector.Dense(outputs, 5.0) };
        var tracker = new KalmanTracker(textbook.State.ToArray(), textbook.Covariance.ToArray(), outputs);
        for (int step = 0; step < 6; step++)
        {
            double[] values = textbook.DrawValues(gaps: step == 3 ? 0b10 : 0);
            textbook.Step(values);
            GateScore score = tracker.UpdateUnscented(
                values, Linear(textbook.Observation, textbook.ObservationOffset), textbook.ObservationNoise.ToArray());
            tracker.PredictUnscented(
                Linear(textbook.Transition, textbook.StateOffset),
                CovarianceView.FromFactor(textbook.NoiseRoot.ToArray()));
            Approx.Equal(textbook.SquaredDistance, score.SquaredDistance, 1e-10);
            textbook.AssertMatches(tracker.State(), tracker.Covariance(), tracker.Likelihood);
        }

        Assert.Equal(12, tracker.Steps);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(0.3)]
    public void ATurnSeenByRadarAcrossTheCutMatchesTheTextbook(double spread)
    {
        MotionModel turn = MotionModel.CoordinatedTurn(0.1, 1e-4);
        KalmanTracker tracker = Ship();
        TextbookTrack textbook = TextbookTrack.Of(tracker);
        var options = new UnscentedOptions { AnglePeriods = _periods, Spread = spread };
        var gate = new KalmanGate(2);
        for (int step = 1; step <= 8; step++)
        {
            double time = 0.5 + 0.2 * step;
            void Move(ReadOnlySpan<double> state, Span<double> next) => turn.Move(state, time, next, new double[25]);
            textbook = textbook.Predict(Move, TextbookTrack.Noise(turn, time), spread);
            if (spread == 1)
                tracker.PredictUnscented(turn, time);
            else
                tracker.PredictUnscented(Move, TextbookTrack.Noise(turn, time).ToArray(), new() { Spread = spread });
            textbook.AssertMatches(tracker);

            double[] values = [100 + Math.Sin(step), Math.IEEERemainder(3.02 + 0.04 * step, Math.Tau)];
            (textbook, GateScore expected) =
                textbook.Update(values, TextbookTrack.Radar, CreateMatrix.DenseOfArray(_radarNoise), _periods, spread);
            tracker.PrepareGateUnscented(gate, TextbookTrack.Radar, _radarNoise, options);
            GateScore score = tracker.UpdateUnscented(values, TextbookTrack.Radar, _radarNoise, options);
            textbook.AssertMatches(tracker);
            Assert.InRange(score.SquaredDistance, 0, 10);
            foreach (GateScore found in new[] { score, gate.Score(values) })
            {
                Approx.Equal(expected.SquaredDistance, found.SquaredDistance, 1e-9, 1);
                Approx.Equal(expected.LogDensity, found.LogDensity, 1e-9, 1);
            }
        }
    }

    [Fact]
    public void AStateThatIsAnAngleMayBeWrappedByTheTransition()
    {
        var tracker = new KalmanTracker([179], CovarianceView.FromDiagonal([4]), 1);
        tracker.PredictUnscented(
            (x, next) => next[0] = Math.IEEERemainder(x[0] + 0.5, 360),
            CovarianceView.FromDiagonal([1]),
            new() { AnglePeriods = [360] });
        Approx.Entrywise([179.5, 5], [.. tracker.State(), .. tracker.Covariance()], 1e-13);
    }

    [Fact]
    public void ASingularCovarianceHasItsSigmaPointsInItsRange()
    {
        // The first state is known, and the other two are one.
        var tracker = new KalmanTracker([3, 0, 0], new double[,] { { 0, 0, 0 }, { 0, 4, 4 }, { 0, 4, 4 } }, 1);
        tracker.UpdateUnscented([5], (x, y) => y[0] = x[0] + x[2], CovarianceView.FromDiagonal([4]));
        Approx.Equal([3, 1, 1], tracker.State(), 1e-15);
        Approx.Equal([0, 0, 0, 0, 2, 2, 0, 2, 2], tracker.Covariance(), 1e-15);
    }

    [Fact]
    public void EveryRefusalNamesItsCauseAndChangesNothing()
    {
        KalmanTracker tracker = Ship();
        byte[] before = tracker.Save();
        StateFunction radar = TextbookTrack.Radar, root = (x, y) => (y[0], y[1]) = (1, Math.Sqrt(x[1]));
        double[,] indefinite = { { 1, 2 }, { 2, 1 } }, none = new double[5, 5];
        (string Cause, Action Call)[] refusals =
        [
            ("sensor left NaN in result[1] at the state", () => tracker.UpdateUnscented([1, 1], root, _radarNoise)),
            ("sensor left NaN", () => tracker.PrepareGateUnscented(new(2), root, _radarNoise)),
            ("transition left NaN in result[2]", () => tracker.PredictUnscented(radar, none)),
            ("overflows", () => tracker.PredictUnscented((x, next) => next.Fill(1e200 * x[0]), none)),
            ("observationNoise is not positive", () => tracker.UpdateUnscented([1, 1], radar, indefinite)),
            ("processNoise is 2 by 2", () => tracker.PredictUnscented((x, next) => x.CopyTo(next), indefinite)),
            ("singular", () => tracker.UpdateUnscented([1], (_, y) => y[0] = 1, new double[1, 1])),
            ("length of values is 3", () => tracker.UpdateUnscented([1, 2, 3], radar, _radarNoise)),
            ("values[1] is Infinity", () => tracker.UpdateUnscented([1, 1 / 0.0], radar, _radarNoise)),
            ("anglePeriods has 1 values",
                () => tracker.UpdateUnscented([1, 1], radar, _radarNoise, new() { AnglePeriods = [1] })),
            ("anglePeriods has -1",
                () => tracker.UpdateUnscented([1, 1], radar, _radarNoise, new() { AnglePeriods = [0, -1] })),
            ("Spread is 2", () => tracker.UpdateUnscented([1, 1], radar, _radarNoise, new() { Spread = 2 })),
            ("its own", () => tracker.PredictUnscented((_, _) => throw new InvalidDataException("its own"), none)),
        ];
        foreach ((string cause, Action call) in refusals)
        {
            Assert.Contains(cause, Assert.ThrowsAny<Exception>(call).Message);
            Assert.Equal(before, tracker.Save());
        }

        Assert.Equal(
            RiccatiStatus.NotFinite, tracker.TryUpdateUnscented([1, 1], root, _radarNoise, out GateScore score));
        Assert.Equal(double.NaN, score.LogDensity);
        Assert.Equal(
            RiccatiStatus.NotFinite,
            tracker.TryUpdateUnscented([1, 1 / 0.0], radar, _radarNoise, out _, new() { AnglePeriods = _periods }));
        Assert.Equal(before, tracker.Save());
    }

    [Theory]
    [InlineData(5)]
    [InlineData(40)]
    public void NothingAllocates(int states)
    {
        double[] ones = [.. Enumerable.Repeat(1.0, states)];
        (var gate, MotionModel turn) = (new KalmanGate(2), MotionModel.CoordinatedTurn(1, 1));
        Allocation.IsZeroAtFirstUse(() => new KalmanTracker(ones, CovarianceView.FromDiagonal(ones), 2), tracker =>
        {
            tracker.PredictUnscented(static (x, next) => x.CopyTo(next), CovarianceView.FromDiagonal(ones));
            tracker.PrepareGateUnscented(gate, TextbookTrack.Radar, _radarNoise, new() { AnglePeriods = _periods });
            tracker.UpdateUnscented(
                ones.AsSpan(0, 2), TextbookTrack.Radar, _radarNoise, new() { AnglePeriods = _periods });
            if (states == turn.States)
                tracker.PredictUnscented(turn, 1);
        });
    }

    private static KalmanTracker Ship() =>
        new([-100, 8, 0, -3, 0.01], CovarianceView.FromDiagonal([25, 25, 1, 1, 1e-3]), 2);

    private static StateFunction Linear(Matrix<double> matrix, Vector<double> offset) =>
        (state, result) => (matrix * CreateVector.Dense(state.ToArray()) + offset).ToArray().CopyTo(result);
}
