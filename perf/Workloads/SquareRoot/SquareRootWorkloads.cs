namespace Riccati.Perf;

/// <summary>One square-root step from S = I, with Q = R = I. The answer is the trace of P after ten steps.</summary>
public sealed class SquareRootWorkloads : IWorkloadSet
{
    private const int Steps = 64;

    public IEnumerable<Workload> Workloads =>
        from size in StepSize.Benchmarks
        from method in new[] { KalmanMethod.SquareRoot, KalmanMethod.Hessenberg }
        select Row(size, method);

    public static Workload Row(StepSize size, KalmanMethod method) => new(
        $"sqrt-{size}",
        method == KalmanMethod.SquareRoot ? "square-root" : "hessenberg",
        () => Prepare(size.States, size.Noises, size.Outputs, new() { Method = method }));

    public static PreparedWorkload Prepare(int states, int noises, int outputs, KalmanOptions options)
    {
        (double[,] transition, double[,] loading, double[,] observation, double[,] data) =
            Draws.StateSpace(states, noises, outputs, Steps);
        KalmanFilter filter =
            Model(transition, loading, observation).CreateFilter(options with { SteadyState = false });
        double[][] rows = [.. Enumerable.Range(0, Steps).Select(t => ((MatrixView)data).Row(t).ToArray())];
        int step = 0;
        while (step < 10)
            filter.Update(rows[step++]);
        var covariance = new double[states * states];
        filter.GetCovariance(covariance);
        return new(() => filter.Update(rows[step++ & (Steps - 1)]), Trace(covariance, states));
    }

    public static StateSpaceModel Model(double[,] transition, double[,] loading, double[,] observation) => new(
        new StateSpaceTerms
        {
            Transition = transition,
            Observation = observation,
            ProcessNoise = CovarianceView.FromFactor(loading),
            ObservationNoise = Identity(observation.GetLength(0)),
        },
        InitialState.Known(new double[transition.GetLength(0)], Identity(transition.GetLength(0))));

    public static double Trace(double[] matrix, int size) => Enumerable.Range(0, size).Sum(i => matrix[i * (size + 1)]);

    private static CovarianceView Identity(int size) =>
        CovarianceView.FromDiagonal(Enumerable.Repeat(1.0, size).ToArray());
}
