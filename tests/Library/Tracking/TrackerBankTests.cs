using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Tests;

public sealed class TrackerBankTests
{
    private const int Members = 19;

    private static readonly MotionModel _motion = MotionModel.ConstantVelocity([0.3, 0.1]);
    private static readonly double[,] _position = { { 1, 0, 0, 0 }, { 0, 1, 0, 0 } }, _noise = { { 1, 0 }, { 0, 2 } };

    public static TheoryData<int, int> WidthsAndStates =>
        [.. from lanes in new[] { 1, 2, 4, 8 } from states in new[] { 2, 3, 4, 5, 9, 14 } select (lanes, states)];

    [Theory]
    [MemberData(nameof(WidthsAndStates))]
    public void EveryMemberFollowsItsLoneTracker(int lanes, int states)
    {
        MotionModel motion = states == 5 ? MotionModel.CoordinatedTurn(0.1, 0.001)
            : states % 2 == 0 ? MotionModel.ConstantVelocity([.. Enumerable.Repeat(0.5, states / 2)])
            : MotionModel.ConstantAcceleration([.. Enumerable.Repeat(0.5, states / 3)]);
        var draws = new TextbookFilter(states, 1, 3);
        KalmanTracker[] lone = [.. Enumerable.Range(0, Members).Select(k => Member(k, states))];
        var bank = new KalmanTrackerBank(states, 3, Members, 0, lanes);
        Array.ForEach(lone, tracker => bank.Add(tracker));
        (var scores, var gate) = (new GateScore[Members], new KalmanGate(3));
        for (int step = 0; step < 8; step++)
        {
            // The sensors differ in size and in correlation, and every other one is extended.
            (int p, bool isExtended) = (1 + step % 3, step % 2 == 1);
            Matrix<double> r = step < 4 ? draws.DrawCovariance(p) : CreateMatrix.DenseIdentity<double>(p);
            double[,] noise = r.ToArray(), shared = draws.Draw(p, states).ToArray();
            double[,] jacobians = draws.Draw(Members, p * states).ToArray();
            double[,] predictions = draws.Draw(Members, p).ToArray();
            double[,] values =
                draws.Draw(Members, p).MapIndexed((k, i, y) => (k + i * step) % 5 == 0 ? double.NaN : y).ToArray();
            double[,] detections =
                draws.Draw(3, p).MapIndexed((d, i, y) => step == 5 && d == i ? double.NaN : y).ToArray();
            double[] times = Times(step), distances = new double[3 * Members], densities = [.. distances];

            Assert.Equal(0, bank.Predict(motion, times));
            Assert.Equal(0, isExtended
                ? bank.GateExtended(
                    detections, predictions, jacobians, noise, [.. Enumerable.Repeat(1.0, p)], distances, densities)
                : bank.Gate(detections, shared, noise, distances, densities));
            Assert.Equal(0, isExtended
                ? bank.UpdateExtended(values, jacobians, noise, scores)
                : bank.Update(values, shared, noise, scores));
            foreach ((int k, KalmanTracker tracker) in lone.Index())
            {
                if (!double.IsNaN(times[k]))
                    tracker.Predict(motion, times[k]);
                MatrixView sensor = isExtended ? new MatrixView(((MatrixView)jacobians).Row(k), p, states) : shared;
                tracker.PrepareGate(gate, sensor, noise);
                for (int d = 0; d < 3; d++)
                {
                    AssertSame(
                        isExtended
                            ? gate.ScoreInnovation([.. Enumerable.Range(0, p)
                                .Select(i => Math.IEEERemainder(detections[d, i] - predictions[k, i], 1))])
                            : gate.Score(((MatrixView)detections).Row(d)),
                        new(distances[d * Members + k], densities[d * Members + k]));
                }

                (double[] row, GateScore score) = (((MatrixView)values).Row(k).ToArray(), new(double.NaN, double.NaN));
                if (!row.All(double.IsNaN) && isExtended)
                    tracker.UpdateExtended(row, sensor, noise, out score);
                else if (!row.All(double.IsNaN))
                    tracker.Update(row, sensor, noise, [], out score);
                AssertSame(score, scores[k]);
                AssertHolds(tracker, bank, k);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void NoBitDependsOnTheSlotOrTheNeighbours(int lanes)
    {
        // Enough steps for the products of variances to need their logarithms.
        KalmanTrackerBank all = Advance(Full(lanes), 0, 400);
        foreach (int k in new[] { 0, 1, 2, 6, 18 })
        {
            var alone = new KalmanTrackerBank(4, 2, 3, 0, lanes);
            alone.Replace(2, Member(k, 4));
            for (int step = 0; step < 400; step++)
            {
                alone.Predict(_motion, [-1, 1 / 0.0, Times(step)[k]]);
                alone.Update(
                    new MatrixView([1 / 0.0, 0, 0, 0, .. Readings(step).AsSpan(2 * k, 2)], 3, 2), _position, _noise);
            }

            Assert.Equal(Copy(all, k).Save(), Copy(alone, 2).Save());
        }
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void ASnapshotAtAnyStepContinuesToTheSameResults(int lanes)
    {
        KalmanTrackerBank whole = Advance(Full(lanes), 0, 6);
        for (int saved = 0; saved < 6; saved++)
        {
            byte[] snapshot = Save(Advance(Full(lanes), 0, saved));
            Assert.Equal(snapshot, Save(KalmanTrackerBank.Load(snapshot)));
            Assert.Equal(Save(whole), Save(Advance(KalmanTrackerBank.Load(snapshot, lanes), saved, 6)));
        }
    }

    [Fact]
    public void CorrelatedNoiseKeepsASmallStateApartFromAHugeOne()
    {
        double[,] identity = { { 1, 0 }, { 0, 1 } }, noise = { { 1, 0.3 }, { 0.3, 1 } };
        KalmanTracker near = new([0, 0.1], identity, 2), far = new([1e15, 0.1], identity, 2);
        var bank = new KalmanTrackerBank(2, 2, 1);
        bank.Add(far);
        near.Update([1, 0.7], identity, noise);
        far.Update([1e15 + 1, 0.7], identity, noise);
        bank.Update(new[,] { { 1e15 + 1, 0.7 } }, identity, noise);
        Approx.Equal(near.State()[1], far.State()[1], 1e-14);
        Approx.Equal(near.State()[1], Trackers.Filled(2, state => bank.GetState(0, state))[1], 1e-14);
    }

    [Fact]
    public void TheFixtureLoads()
    {
        KalmanTrackerBank expected = Sample();
        KalmanTrackerBank loaded = KalmanTrackerBank.Load(Snapshots.Fixture("kalman-tracker-bank-v1"));
        Assert.Equal(
            (4, 2, Members, expected.Count), (loaded.States, loaded.MaxOutputs, loaded.Capacity, loaded.Count));
        foreach (int slot in Enumerable.Range(0, Members).Where(expected.Contains))
            AssertHolds(Copy(expected, slot), loaded, slot);
    }

    [Fact]
    public void DamageIsRefused()
    {
        var small = new KalmanTrackerBank(2, 1, 3);
        small.Add(Member(0, 2));
        small.Add(Member(2, 2));
        Snapshots.DamageIsRefused(Save(small), bytes => KalmanTrackerBank.Load(bytes));
        Forgery.DoesNoHarm(Save(small), bytes =>
        {
            KalmanTrackerBank bank = KalmanTrackerBank.Load(bytes);
            bank.Update(new double[bank.Capacity, 1], new double[1, bank.States], new double[,] { { 1 } });
            Assert.Equal(bank.Count, KalmanTrackerBank.Load(Save(bank)).Count);
        });
    }

    [Fact]
    public void AMemberThatFailsStaysAsItWasAndTheOthersGoOn()
    {
        KalmanTrackerBank bank = Full(8);
        (var statuses, var scores) = (new RiccatiStatus[Members], new GateScore[Members]);
        double[] times = [.. Enumerable.Repeat(1.0, Members)], values = new double[2 * Members];
        double[] jacobians = [.. Enumerable.Repeat(_position.Cast<double>(), Members).SelectMany(row => row)];
        (times[3], values[2 * 3], values[2 * 4], jacobians[8 * 5]) = (1e200, 1 / 0.0, 1e300, double.NaN);
        Assert.Equal(1, bank.Predict(_motion, times, statuses));
        Assert.Equal(RiccatiStatus.NotFinite, statuses[3]);
        Assert.Equal(
            3, bank.UpdateExtended(new(values, Members, 2), new(jacobians, Members, 8), _noise, scores, statuses));
        Assert.Equal([3, 4, 5], Enumerable.Range(0, Members).Where(k => statuses[k] == RiccatiStatus.NotFinite));
        Assert.Equal([3, 4, 5], Enumerable.Range(0, Members).Where(k => double.IsNaN(scores[k].LogDensity)));
        Assert.Equal([2, 0, 1, 1, 2], Enumerable.Range(2, 5).Select(k => Copy(bank, k).Steps));
        AssertHolds(Member(3, 4), bank, 3);

        // An exact sensor can be taken once.
        Assert.Equal(0, bank.Update(new double[Members, 2], _position, new double[2, 2]));
        Assert.Equal(Members, bank.Update(new double[Members, 2], _position, new double[2, 2], [], statuses));
        Assert.All(statuses, status => Assert.Equal(RiccatiStatus.SingularInnovation, status));
        Assert.Equal(Members, bank.Gate(new double[1, 2], _position, new double[2, 2], times));
        Assert.All(times, distance => Assert.Equal(double.NaN, distance));
    }

    [Fact]
    public void EveryRefusalNamesItsCauseAndChangesNothing()
    {
        KalmanTrackerBank bank = Sample();
        byte[] before = Save(bank);
        double[,] table = new double[Members, 2], indefinite = { { 1, 2 }, { 2, 1 } };
        double[] room = new double[2 * Members];
        (string Cause, Action Call)[] refusals =
        [
            ("timeSteps[2] has -1", () => bank.Predict(_motion, [1, 1, -1, .. new double[Members - 3]])),
            ("timeSteps has 1 values", () => bank.Predict(_motion, [1])),
            ("motion has 5 states", () => bank.Predict(MotionModel.CoordinatedTurn(1, 1), Times(0))),
            ("observationNoise is not positive", () => bank.Update(table, _position, indefinite)),
            ("observationNoise is not positive", () => bank.Gate(new double[2, 2], _position, indefinite, room)),
            ("covariance is not positive", () => bank.Add(new double[4], CovarianceView.FromDiagonal([1, 1, -1, 1]))),
            ("readings is 2 by 2; expected 19 by 2", () => bank.Update(_noise, _position, _noise)),
            ("columns of readings is 3", () => bank.Update(new double[Members, 3], new double[3, 4], new double[3, 3])),
            ("observation[0, 0] is NaN",
                () => bank.Update(table, new[,] { { double.NaN, 0, 0, 0 }, { 0, 0, 0, 0 } }, _noise)),
            ("jacobians is 2 by 4; expected 19 by 8", () => bank.UpdateExtended(table, _position, _noise)),
            ("squaredDistances has 38 values", () => bank.Gate(new double[3, 2], _position, _noise, room)),
            ("shares memory", () => bank.Gate(new(room.AsSpan(0, 4), 2, 2), _position, _noise, room)),
            ("detections[0][1] is Infinity",
                () => bank.Gate(new[,] { { 0, 1 / 0.0 }, { 0, 0 } }, _position, _noise, room)),
            ("tracker has 2 states", () => bank.Add(Member(0, 2))),
            ("Slot 5 is empty", () => bank.GetState(5, new double[4])),
            ("full", () => Full(8).Add(Member(0, 4))),
        ];
        foreach ((string cause, Action call) in refusals)
        {
            Assert.Contains(cause, Assert.ThrowsAny<Exception>(call).Message);
            Assert.Equal(before, Save(bank));
        }
    }

    [Fact]
    public void NothingAllocates()
    {
        double[] times = Times(1), readings = Readings(1), state = new double[4], covariance = new double[16];
        double[] table = new double[Members * Members], jacobians = new double[8 * Members], vague = [1e20, 1, 1, 1e9];
        (var scores, var bytes, KalmanTracker tracker) = (new GateScore[Members], Save(Full(8)), Member(0, 4));
        Allocation.IsZeroAtFirstUse(() => Full(RiccatiRuntime.VectorBits / 64), bank =>
        {
            bank.Remove(3);
            bank.Add(state, CovarianceView.FromDiagonal(vague));
            bank.Predict(_motion, times);
            var rows = new MatrixView(readings, Members, 2);
            bank.Gate(rows, _position, _noise, table);
            bank.GateExtended(rows, rows, new(jacobians, Members, 8), _noise, [], table);
            bank.Update(rows, _position, _noise, scores);
            bank.UpdateExtended(rows, new(jacobians, Members, 8), _noise, scores);
            bank.GetState(3, state);
            bank.GetCovariance(3, covariance);
            bank.CopyTo(3, tracker);
            bank.Replace(4, tracker);
            bank.TrySave(bytes, out _);
        });
    }

    private static KalmanTrackerBank Sample()
    {
        KalmanTrackerBank bank = Advance(Full(8), 0, 1);
        for (int slot = 4; slot < Members - 1; slot++)
            bank.Remove(slot);
        return bank;
    }

    /// <summary>Most are ordinary; one in eight starts vague, and one in eight singular.</summary>
    private static KalmanTracker Member(int k, int states)
    {
        var draws = new TextbookFilter(states, 1, 1, k + 1);
        return new(
            (0.1 * draws.State).ToArray(),
            k % 8 == 2 ? CovarianceView.FromFactor(draws.NoiseRoot.ToArray())
                : ((k % 8 == 1 && states != 5 ? 1e8 : 0.1) * draws.Covariance).ToArray(),
            3);
    }

    private static KalmanTrackerBank Full(int lanes)
    {
        var bank = new KalmanTrackerBank(4, 2, Members, 0, lanes);
        while (bank.Count < Members)
            bank.Add(Member(bank.Count, 4));
        return bank;
    }

    private static double[] Times(int step) =>
        [.. Enumerable.Range(0, Members).Select(k => (k + step) % 7 == 6 ? double.NaN : 0.25 * ((k + step) % 7))];

    private static double[] Readings(int step) =>
        [.. Enumerable.Range(0, 2 * Members).Select(i => (i + 3 * step) % 11 < 3 ? double.NaN : (i * step % 13) - 6.0)];

    private static KalmanTrackerBank Advance(KalmanTrackerBank bank, int from, int to)
    {
        for (int step = from; step < to; step++)
        {
            Assert.Equal(0, bank.Predict(_motion, Times(step)));
            Assert.Equal(0, bank.Update(new MatrixView(Readings(step), Members, 2), _position, _noise));
        }

        return bank;
    }

    private static byte[] Save(KalmanTrackerBank bank) => Snapshots.Save(bank.SnapshotSize, bank.TrySave);

    private static KalmanTracker Copy(KalmanTrackerBank bank, int slot)
    {
        var tracker = new KalmanTracker(new double[bank.States], new double[bank.States, bank.States], 1);
        bank.CopyTo(slot, tracker);
        return tracker;
    }

    private static void AssertSame(GateScore expected, GateScore actual)
    {
        Assert.Equal(double.IsNaN(expected.LogDensity), double.IsNaN(actual.LogDensity));
        if (double.IsNaN(expected.LogDensity))
            return;
        Approx.Equal(expected.SquaredDistance, actual.SquaredDistance, 1e-8, 1);
        Approx.Equal(expected.LogDensity, actual.LogDensity, 1e-8, 1);
    }

    private static void AssertHolds(KalmanTracker expected, KalmanTrackerBank bank, int slot)
    {
        TextbookTrack.Of(expected).AssertMatches(
            Trackers.Filled(bank.States, state => bank.GetState(slot, state)),
            Trackers.Filled(bank.States * bank.States, covariance => bank.GetCovariance(slot, covariance)),
            1e-8);
        Approx.Equal(expected.Likelihood.LogLikelihood, bank.GetLikelihood(slot).LogLikelihood, 1e-8, 1);
        Assert.Equal(
            (expected.Steps, expected.Likelihood.Observations),
            (Copy(bank, slot).Steps, bank.GetLikelihood(slot).Observations));
    }
}
