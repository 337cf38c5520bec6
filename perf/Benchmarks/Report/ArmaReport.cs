using OxyPlot;
using Riccati.Kernel;

namespace Riccati.Perf;

/// <summary>The cost of a step of an ARMA likelihood by each method, at each width, without gaps and with.</summary>
/// <remarks>It enters just below the public call, which is the only way to choose a width within one process.</remarks>
internal static class ArmaReport
{
    private const int Length = 5000, GapInterval = 500;

    private static readonly int[] Sizes = [2, 6, 14, 26, 54, 170, 366];

    private static readonly (ArmaMethod Method, string Name, string Colour)[] Methods =
    [
        (ArmaMethod.Kalman, "Full Kalman filter", Charts.Red),
        (ArmaMethod.Quick, "Quick recursions", Charts.Green),
        (ArmaMethod.Chandrasekhar, "Chandrasekhar", Charts.Blue),
    ];

    public static void Write(TextWriter text, string folder, string machine)
    {
        text.WriteLine($"""

            ## ARMA likelihoods

            ![Cost per step](arma.svg)

            Nanoseconds a step over {Length:N0} values, and then with one in {GapInterval} missing. The start is timed
            alone and left out. The error is the quick recursions' log L less the exact one, with delta = 0.001.
            """);
        for (int bits = RiccatiRuntime.VectorBits; bits >= 64; bits /= 2)
        {
            text.WriteLine($"\n| States, at {bits} bits | Start | Kalman | Quick | Chandrasekhar "
                + "| Kalman, gaps | Quick, gaps | Chandrasekhar, gaps | Quick's error |\n"
                + "|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
            List<double[]> rows = [];
            foreach (int states in Sizes)
            {
                (double start, double[] steps, double error) = Measure(states, bits);
                rows.Add(steps);
                string cells = string.Join(" | ", steps.Select(step => $"{step:N1}"));
                text.WriteLine($"| {states} | {start:N0} | {cells} | {error:0.0e0} |");
            }

            if (bits == RiccatiRuntime.VectorBits)
                Chart(rows, machine).Save(Path.Combine(folder, "arma.svg"));
        }
    }

    private static (double Start, double[] Steps, double Error) Measure(int states, int bits)
    {
        ArmaWorkload workload = ArmaWorkload.OfSize(states, Length);
        double[] clean = workload.DrawSeries(), ar = workload.Ar, ma = workload.Ma;
        double[] gapped = [.. clean.Select((value, t) => t % GapInterval == GapInterval / 2 ? double.NaN : value)];
        double Run(double[] series, ArmaOptions options)
        {
            SingleLikelihood call = Arma.Call(series, ar, ma, options);
            return Simd.Run<SingleLikelihood, Likelihood>(ref call, bits / 64).LogLikelihood;
        }

        ArmaOptions[] options = [.. Methods.Select(method => new ArmaOptions { Method = method.Method })];
        double[] times = Timing.Least(
            [.. from series in new[] { [], clean, gapped }
                from option in options
                select (Action)(() => Run(series, option))],
            0.01);
        int count = Methods.Length;
        return (1e3 * times[count - 1],
            [.. times[count..].Select((time, i) => 1e3 * (time - times[i % count]) / Length)],
            Run(clean, options[1]) - Run(clean, options[2]));
    }

    private static PlotModel Chart(List<double[]> rows, string machine)
    {
        PlotModel plot = Charts.OfSteps($"A step of the ARMA likelihood: {machine}");
        for (int i = 0; i < 2 * Methods.Length; i++)
        {
            ((_, string name, string colour), bool hasGaps) = (Methods[i % Methods.Length], i >= Methods.Length);
            plot.AddLine(hasGaps ? $"{name}, with gaps" : name, colour, hasGaps,
                Sizes.Zip(rows, (states, steps) => new DataPoint(states, steps[i])));
        }

        return plot;
    }
}
