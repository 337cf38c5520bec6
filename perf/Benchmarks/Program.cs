// With no arguments, measures the methods and the whole tasks on this CPU, and writes a report with charts.
// With `workloads [PATTERN]`, gives BenchmarkDotNet's detail for rows of the scoreboard.
using System.Globalization;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Environments;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;
using Perfolizer.Horology;
using Riccati;
using Riccati.Perf;

CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
string folder = Directory.CreateDirectory(Repository.PathOf("artifacts/bench")).FullName;
switch (args)
{
    case []:
        string cpu = HostEnvironmentInfo.GetCurrent().Cpu.Value.ProcessorName ?? "this CPU";
        string machine = $"{cpu}, {RiccatiRuntime.VectorBits}-bit vectors", path = Path.Combine(folder, "report.md");
        Console.WriteLine($"Measuring on {machine}. This takes about a minute.");
        using (StreamWriter text = File.CreateText(path))
        {
            text.WriteLine($"# Riccati on {machine}\n\nEach time is the least of several passes.");
            ArmaReport.Write(text, folder, machine);
            StateSpaceReport.Write(text, folder, machine);
            TaskReport.Write(text, folder, machine);
        }

        Console.WriteLine($"{File.ReadAllText(path)}\nWrote {path}, with its charts beside it.");
        return 0;
    case ["workloads", .. var pattern] when pattern.Length <= 1:
        WorkloadBenchmarks.Pattern = pattern.FirstOrDefault() ?? "";

        // In one process and with short iterations, all the rows take a few minutes.
        IConfig config = DefaultConfig.Instance
            .AddJob(Job.Default
                .WithToolchain(InProcessNoEmitToolchain.Instance)
                .WithEvaluateOverhead(false)
                .WithGcForce(false)
                .WithUnrollFactor(1)
                .WithWarmupCount(5)
                .WithIterationCount(10)
                .WithIterationTime(TimeInterval.FromMilliseconds(100)))
            .AddDiagnoser(MemoryDiagnoser.Default)
            .WithArtifactsPath(folder);
        return BenchmarkRunner.Run<WorkloadBenchmarks>(config).Reports.All(report => report.Success) ? 0 : 1;
    default:
        Console.Error.WriteLine("Usage: Benchmarks [workloads [PATTERN]]");
        return 2;
}
