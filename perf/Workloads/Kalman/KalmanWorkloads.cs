using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Perf;

/// <summary>One step of the full recursion, with Q = R = I. The answer is trace P + sum x after ten updates.</summary>
public sealed class KalmanWorkloads : IWorkloadSet
{
    private const int Steps = 64;

    public IEnumerable<Workload> Workloads => StepSize.Benchmarks.Select(Row);

    public static Workload Row(StepSize size) =>
        new($"kalman-{size}", "kalman", () => Prepare(size.States, size.Noises, size.Outputs));

    private static PreparedWorkload Prepare(int states, int noises, int outputs)
    {
        (double[,] transition, double[,] loading, double[,] observation, double[,] data) =
            Draws.StateSpace(states, noises, outputs, Steps);
        KalmanFilter filter = SquareRootWorkloads.Model(transition, loading, observation)
            .CreateFilter(new() { Method = KalmanMethod.Kalman, SteadyState = false });

        // The peers predict from P = I before their first update, so their start is A A' + B B'.
        double[,] start = CreateMatrix.DenseOfArray(transition).Append(CreateMatrix.DenseOfArray(loading)).ToArray();
        filter.SetState(new double[states], CovarianceView.FromFactor(start));

        double[][] rows = [.. Enumerable.Range(0, Steps).Select(t => ((MatrixView)data).Row(t).ToArray())];
        double[] state = new double[states], variances = new double[states];
        int step = 0;
        while (step < 10)
            filter.Update(rows[step++], details: new() { FilteredState = state, FilteredVariances = variances });
        return filter.Method == KalmanMethod.Kalman
            ? new(() => filter.Update(rows[step++ & (Steps - 1)]), state.Sum() + variances.Sum())
            : throw new InvalidOperationException($"The filter handed over to {filter.Method}.");
    }
}
