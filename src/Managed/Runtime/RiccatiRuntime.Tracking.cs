using Riccati.Kernel;

namespace Riccati;

public static partial class RiccatiRuntime
{
    /// <summary>Takes every kind of step of a track at each size that has code of its own, and at one beyond.</summary>
    private static void WarmUpTracking()
    {
        for (int states = 1; states <= TrackBelief.MostStates + 1; states++)
        {
            double[] ones = [.. Enumerable.Repeat(1.0, states)];
            var tracker = new KalmanTracker(ones, CovarianceView.FromDiagonal(ones), 2);
            var bank = new KalmanTrackerBank(states, 2, 2);
            bank.Add(ones, CovarianceView.FromDiagonal(ones));
            if (states % 2 == 0)
                Move(tracker, bank, MotionModel.ConstantVelocity(ones.AsSpan(0, states / 2)));
            if (states % 3 == 0)
                Move(tracker, bank, MotionModel.ConstantAcceleration(ones.AsSpan(0, states / 3)));
            if (states == 5)
                Move(tracker, bank, MotionModel.CoordinatedTurn(1, 1));
            Observe(tracker, bank, ones);
        }

        static void Move(KalmanTracker tracker, KalmanTrackerBank bank, MotionModel motion)
        {
            tracker.Predict(motion, 1);
            tracker.PredictUnscented(motion, 1);

            // So long a step is left to the square root.
            bank.Predict(motion, [1, 1]);
            bank.Predict(motion, [1e200, 1]);
            var modes = new MultipleModelTracker(
                [tracker.Copy(), tracker.Copy()], new[,] { { 0.5, 0.5 }, { 0.5, 0.5 } }, [0.5, 0.5], 1);
            double[,] one = { { 1 } };
            modes.Predict([motion, motion], 1);
            modes.Update([0], one, one);
            modes.UpdateUnscented([0], static (state, result) => result[0] = state[0], one);
            modes.Mix();
            modes.GetState(new double[1]);
            modes.GetCovariance(new double[1]);
            modes.GetProbabilities(new double[2]);
        }

        // The last noises are exact and huge, for the square root and for the logarithm of the sums.
        static void Observe(KalmanTracker tracker, KalmanTrackerBank bank, double[] ones)
        {
            int n = ones.Length;
            (var gate, var scores) = (new KalmanGate(2), new GateScore[2]);
            double[] values = [0, 0], room = new double[n * n], distances = new double[4], densities = new double[4];
            double[,] sensor = new double[2, n], jacobians = new double[2, 2 * n], rows = new double[2, 2];
            (sensor[0, 0], jacobians[0, 0], rows[1, 0]) = (1, 1, double.NaN);
            StateFunction function = static (state, result) => result.Fill(state[0]);
            foreach (double[] entries in (double[][])[[1, 0, 0, 1], [1, 0, 1, 1], [0, 0, 0, 1], [1e100, 0, 0, 1e100]])
            {
                var noise = CovarianceView.FromFactor(new(entries, 2, 2));
                tracker.Predict(new double[n, n], CovarianceView.FromDiagonal(ones));
                tracker.PredictExtended(ones, new double[n, n], CovarianceView.FromDiagonal(ones));
                tracker.PrepareGate(gate, sensor, noise);
                gate.Score(rows, scores);
                gate.Score(values);
                tracker.SquaredDistance(values, sensor, noise);
                tracker.Update(values, sensor, noise, new double[2], out _);
                tracker.Update([double.NaN, 0], sensor, new[,] { { 1, 0.5 }, { 0.5, 1 } });
                tracker.UpdateExtended(values, sensor, new[,] { { 1.0, 0 }, { 0, 1 } });
                tracker.UpdateExtended(values, sensor, CovarianceView.FromDiagonal([1, 1]), out _);
                tracker.PredictUnscented(function, CovarianceView.FromDiagonal(ones));
                tracker.PrepareGateUnscented(gate, function, noise, new() { AnglePeriods = [0, 360] });
                tracker.UpdateUnscented(values, function, noise, new() { AnglePeriods = [0, 360] });
                tracker.GetCovariance(room);
                tracker.GetFactor(room);
                tracker.GetState(room.AsSpan(0, n));
                tracker.SetState(ones);

                bank.Gate(new double[2, 2], sensor, noise, distances, densities);
                bank.GateExtended(rows, rows, jacobians, noise, [0, 360], distances);
                bank.Update(rows, sensor, noise, scores);
                bank.UpdateExtended(rows, jacobians, noise, scores);
                bank.GetState(0, room.AsSpan(0, n));
                bank.GetCovariance(0, room);
                bank.GetLikelihood(0);
                bank.Remove(bank.Add(tracker));
            }

            // A smoother's passes are compiled for its size, by its first call.
            _ = new TrackSmoother(tracker, lag: 0);
            for (int step = 0; step < 8; step++)
            {
                tracker.Predict(new double[n, n], CovarianceView.FromDiagonal(ones));
                tracker.Update(values, sensor, CovarianceView.FromDiagonal([1, 1]));
                tracker.SetState(ones);
            }
        }
    }
}
