namespace Riccati.Perf;

/// <summary>Shows that whole tasks grow no faster than their rows and their outputs.</summary>
internal sealed class SmootherScaling : IStudy
{
    private const double Limit = 12;
    private const int Rounds = 7;

    public string Name => "smoother-scaling";

    public string Summary => "Time and memory of each whole task at ten times the rows, or the outputs. [PROBLEM]";

    public void Run(string[] arguments)
    {
        (string Name, Func<int, TaskModel> Make)[] problems =
        [
            ("season12, 480 rows", times => TaskModels.Season(12, 480 * times)),
            ("season52, 1,040 rows", times => TaskModels.Season(52, 1040 * times)),
            ("drift, 10,000 rows", times => TaskModels.Drift(10_000 * times)),
            ("macro, 200 rows", times => TaskModels.Macro(40, 7, 200 * times)),
            ("factors, 300 rows", times => TaskModels.Factors(50, 300 * times)),
            ("factors, 50 outputs", times => TaskModels.Factors(50 * times, 300)),
            ("factors, 200 outputs", times => TaskModels.Factors(200 * times, 300)),
        ];
        (string Name, Func<TaskModel, PreparedWorkload> Prepare)[] tasks =
        [
            ("likelihood", TaskWorkloads.Likelihood),
            ("smooth", TaskWorkloads.Smooth),
            ("draw", TaskWorkloads.Draw),
            ("gradient", task => TaskWorkloads.VarianceGradient(task, 1)),
            ("gradient in A, C", TaskWorkloads.LoadingGradient),
        ];
        Console.WriteLine($"{"Ten times",-22}{"Task",-18}{"us",9}{"ratio",7}{"kB",10}{"ratio",7}");
        foreach ((string problem, Func<int, TaskModel> make) in problems)
        {
            if (!problem.Contains(arguments.FirstOrDefault() ?? "", StringComparison.Ordinal))
                continue;
            (TaskModel small, TaskModel large) = (make(1), make(10));
            foreach ((string task, Func<TaskModel, PreparedWorkload> prepare) in tasks)
            {
                (Action first, double bytes) = Prepare(small, prepare);
                (Action second, double more) = Prepare(large, prepare);

                // Each round times both sizes over as long a spell, so that a slow one of the machine cancels.
                (double Time, double Ratio)[] rounds = [.. Enumerable.Range(0, Rounds).Select(_ =>
                {
                    double time = Timing.LeastMicroseconds(() => Repeat(first, 10), 0.02) / 10;
                    return (time, Timing.LeastMicroseconds(second, 0.02) / time);
                })];
                double ratio = rounds.Select(round => round.Ratio).Order().ElementAt(Rounds / 2);
                string verdict = ratio > Limit || more > Limit * bytes ? $"  above {Limit}" : "";
                Console.WriteLine($"{problem,-22}{task,-18}{rounds.Min(round => round.Time),9:F0}{ratio,7:F1}"
                    + $"{bytes / 1e3,10:F0}{more / bytes,7:F1}{verdict}");
            }
        }
    }

    // The memory is all that a first call allocates, with its results. A likelihood's comes from a pool.
    private static (Action Call, double Bytes) Prepare(TaskModel task, Func<TaskModel, PreparedWorkload> prepare)
    {
        prepare(task);
        long before = GC.GetAllocatedBytesForCurrentThread();
        PreparedWorkload workload = prepare(task);
        return (workload.Call, GC.GetAllocatedBytesForCurrentThread() - before);
    }

    private static void Repeat(Action call, int times)
    {
        for (int i = 0; i < times; i++)
            call();
    }
}
