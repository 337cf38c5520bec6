namespace Riccati.Perf;

/// <summary>Whole tasks on a model that is already built, with the answers of perf/Peers/time_tasks.py.</summary>
public sealed class TaskWorkloads : IWorkloadSet
{
    private static readonly string[] Tasks = ["season12", "season52", "drift", "factors50", "factors200", "macro"];

    public IEnumerable<Workload> Workloads =>
    [
        .. Tasks.Select(task => Row("", task, Likelihood)),
        .. Tasks.Select(task => Row("smooth-", task, Smooth)),
        Row("draw-", "season12", Draw),
        Row("draw-", "macro", Draw),
        Row("gradient-", "season52", task => VarianceGradient(task, parameters: 3)),
        Row("gradient-", "drift", task => VarianceGradient(task, task.Model.NoiseInputs)),
        Row("gradient-", "factors50", LoadingGradient),
        Row("gradient-", "macro", task => VarianceGradient(task, task.Model.NoiseInputs)),
    ];

    public static PreparedWorkload Likelihood(TaskModel task)
    {
        double Run() => task.Model.Likelihood(task.Data).LogLikelihood;
        return new(() => Run(), Run());
    }

    /// <summary>Every state's mean and variance. The answer is the first state's, summed over time.</summary>
    public static PreparedWorkload Smooth(TaskModel task)
    {
        (int rows, int n) = (task.Data.GetLength(0), task.Model.States);
        double[] means = new double[rows * n], variances = new double[rows * n];
        var smoother = new KalmanSmoother();
        void Run() => smoother.Smooth(task.Model, task.Data, new() { States = means, StateVariances = variances });
        Run();
        return new(Run, Enumerable.Range(0, rows).Sum(t => means[t * n] + variances[t * n]));
    }

    /// <summary>One path of the states, with the filtering that it needs. The answer is log L.</summary>
    public static PreparedWorkload Draw(TaskModel task)
    {
        var path = new double[task.Data.GetLength(0) * task.Model.States];
        var smoother = new KalmanSmoother();
        long seed = 0;
        double Run() => smoother.Draw(task.Model, task.Data, new() { States = path }, seed++).LogLikelihood;
        return new(() => Run(), Run());
    }

    /// <summary>The gradient in the diagonal of R and in the first few variances of Q. The answer is its sum.</summary>
    public static PreparedWorkload VarianceGradient(TaskModel task, int parameters)
    {
        double[] sensors = new double[task.Model.Outputs], shocks = new double[task.Model.NoiseInputs];
        var smoother = new KalmanSmoother();
        void Run() => smoother.Gradient(
            task.Model, task.Data, new() { ObservationVariances = sensors, ProcessVariances = shocks });
        Run();
        return new(Run, sensors.Sum() + shocks[..parameters].Sum());
    }

    /// <summary>The gradient in the diagonal of R and in every entry of C and A. The answer is its sum.</summary>
    public static PreparedWorkload LoadingGradient(TaskModel task)
    {
        (int n, int p) = (task.Model.States, task.Model.Outputs);
        double[] sensors = new double[p], loadings = new double[p * n], transition = new double[n * n];
        var smoother = new KalmanSmoother();
        void Run() => smoother.Gradient(
            task.Model,
            task.Data,
            new() { ObservationVariances = sensors, Observation = loadings, Transition = transition });
        Run();
        return new(Run, sensors.Sum() + loadings.Sum() + transition.Sum());
    }

    private static Workload Row(string prefix, string task, Func<TaskModel, PreparedWorkload> prepare) =>
        new(prefix + task, "auto", () => prepare(TaskModels.Named(task)));
}
