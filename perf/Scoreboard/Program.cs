// Prints workload, method, microseconds and answer for each row, or for those that match the pattern given.
using System.Text.RegularExpressions;
using Riccati.Perf;

// The rows of the sweep take minutes, so one runs only if the pattern spells out its workload.
string pattern = args.FirstOrDefault() ?? "";
Workload[] workloads =
[
    .. Workload.All.Concat(Workload.Sweep.Where(row => pattern.Contains(row.Name, StringComparison.Ordinal)))
        .Where(workload => Regex.IsMatch($"{workload}", pattern)),
];
PreparedWorkload[] prepared = [.. workloads.Select(workload => workload.Prepare())];

// Several passes also give the JIT time to reach its last tier.
double[] least = Timing.Least([.. prepared.Select(row => row.Call)], 0.2, passes: 4);
for (int i = 0; i < prepared.Length; i++)
    Console.WriteLine(
        $"{workloads[i].Name}\t{workloads[i].Method}\t{least[i] / prepared[i].Units:G5}\t{prepared[i].Answer:G12}");
