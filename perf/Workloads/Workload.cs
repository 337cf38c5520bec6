namespace Riccati.Perf;

/// <summary>One row of the scoreboard. Its data are made only when it is run.</summary>
/// <param name="Name">The workload, as the peers name it.</param>
/// <param name="Method">Our method.</param>
/// <param name="Prepare">Builds the data and computes the answer.</param>
public sealed record Workload(string Name, string Method, Func<PreparedWorkload> Prepare)
{
    /// <summary>The rows of every <see cref="IWorkloadSet"/> in this assembly.</summary>
    public static IEnumerable<Workload> All => Discovery.Instances<IWorkloadSet>().SelectMany(set => set.Workloads);

    /// <summary>The rows that the sweep adds: both steps at every size between the benchmarks.</summary>
    public static IEnumerable<Workload> Sweep => StepSize.Between.SelectMany(
        size => new[] { KalmanWorkloads.Row(size), SquareRootWorkloads.Row(size, KalmanMethod.SquareRoot) });

    public override string ToString() => $"{Name} {Method}";
}

/// <param name="Call">The timed call, through the public API.</param>
/// <param name="Answer">The answer as the peers define it.</param>
/// <param name="Units">The members or steps in one call, by which its time is divided.</param>
public sealed record PreparedWorkload(Action Call, double Answer, int Units = 1);

/// <summary>The workloads of one subject.</summary>
public interface IWorkloadSet
{
    IEnumerable<Workload> Workloads { get; }
}
