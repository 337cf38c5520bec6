using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Perf;

/// <summary>One prediction and one update of a track. The answer is trace P + sum x after ten of them.</summary>
/// <remarks>
/// A <c>tracker</c> row is the peers' step, with A, Q, C and R passed at every call. The <c>motion</c> rows have no
/// peer: they follow constant velocities by their positions, with a time step that is never the same twice running.
/// </remarks>
public sealed class TrackerWorkloads : IWorkloadSet
{
    private const int Steps = 64, Members = 1000;

    public IEnumerable<Workload> Workloads =>
    [
        new("kalman-4x2x2", "tracker", () => FromMatrices(4, 2, 2)),
        new("kalman-6x3x3", "tracker", () => FromMatrices(6, 3, 3)),
        new("motion-4x2", "tracker", () => Alone(axes: 2)),
        new("motion-6x3", "tracker", () => Alone(axes: 3)),
        new("motion-4x2", "bank", () => InABank(axes: 2)),
        new("motion-6x3", "bank", () => InABank(axes: 3)),
    ];

    private static PreparedWorkload FromMatrices(int states, int noises, int outputs)
    {
        (double[,] transition, double[,] loading, double[,] observation, double[,] data) =
            Draws.StateSpace(states, noises, outputs, Steps);
        Matrix<double> root = CreateMatrix.DenseOfArray(loading);
        double[,] process = root.TransposeAndMultiply(root).ToArray(), noise = Diagonal(outputs, outputs);
        double[] series = [.. data.Cast<double>()];
        var tracker = new KalmanTracker(new double[states], Diagonal(states, states), outputs);
        int step = 0;
        return Prepare(states, tracker.GetState, tracker.GetCovariance, 1, () =>
        {
            tracker.Predict(transition, process);
            tracker.Update(series.AsSpan(outputs * (step++ & (Steps - 1)), outputs), observation, noise);
        });
    }

    private static PreparedWorkload Alone(int axes)
    {
        (MotionModel motion, double[] times, double[] series) = Scene(axes);
        double[,] position = Diagonal(axes, 2 * axes), noise = Diagonal(axes, axes);
        var tracker = new KalmanTracker(new double[2 * axes], Diagonal(2 * axes, 2 * axes), axes);
        int step = 0;
        return Prepare(2 * axes, tracker.GetState, tracker.GetCovariance, 1, () =>
        {
            int row = step++ & (Steps - 1);
            tracker.Predict(motion, times[row]);
            tracker.Update(series.AsSpan(axes * row, axes), position, noise);
        });
    }

    // Member k is k rows ahead in one series, so the first is the lone track.
    private static PreparedWorkload InABank(int axes)
    {
        (MotionModel motion, double[] times, double[] series) = Scene(axes);
        double[,] position = Diagonal(axes, 2 * axes), noise = Diagonal(axes, axes);
        var bank = new KalmanTrackerBank(2 * axes, axes, Members);
        while (bank.Count < Members)
            bank.Add(new double[2 * axes], Diagonal(2 * axes, 2 * axes));
        int step = 0;
        return Prepare(2 * axes, state => bank.GetState(0, state), room => bank.GetCovariance(0, room), Members, () =>
        {
            int row = step++ & (Steps - 1);
            bank.Predict(motion, times.AsSpan(row, Members));
            bank.Update(new MatrixView(series.AsSpan(axes * row, axes * Members), Members, axes), position, noise);
        });
    }

    private static (MotionModel Motion, double[] Times, double[] Series) Scene(int axes)
    {
        var draws = new Draws();
        return (
            MotionModel.ConstantVelocity([.. Enumerable.Repeat(1.0, axes)]),
            [.. draws.Normals(Members + Steps).Select(normal => Math.Exp(0.5 * normal))],
            draws.Normals(axes * (Members + Steps)));
    }

    private static double[,] Diagonal(int rows, int columns) =>
        CreateMatrix.DenseIdentity<double>(rows, columns).ToArray();

    private static PreparedWorkload Prepare(
        int states, Action<Span<double>> getState, Action<Span<double>> getCovariance, int units, Action step)
    {
        for (int t = 0; t < 10; t++)
            step();
        double[] state = new double[states], covariance = new double[states * states];
        getState(state);
        getCovariance(covariance);
        return new(step, SquareRootWorkloads.Trace(covariance, states) + state.Sum(), units);
    }
}
