using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace Riccati.Perf;

/// <summary>The time of each whole task of the scoreboard: likelihoods, smoothers, gradients, draws and fits.</summary>
internal static class TaskReport
{
    public static void Write(TextWriter text, string folder, string machine)
    {
        Workload[] tasks = [.. Workload.All.Where(workload => workload.Method == "auto")];
        double[] times = Timing.Least([.. tasks.Select(task => task.Prepare().Call)], 0.1);
        text.WriteLine("""

            ## Whole tasks

            ![Time of each task](tasks.svg)

            One call on one thread. docs/performance.md describes the tasks.

            | Task | Microseconds |
            |---|--:|
            """);
        var names = new CategoryAxis { Position = AxisPosition.Left, MajorGridlineStyle = LineStyle.Dot };
        var dots = new ScatterSeries { MarkerType = MarkerType.Circle, MarkerFill = OxyColor.Parse(Charts.Blue) };
        foreach ((Workload task, double time) in tasks.Zip(times).OrderBy(row => row.Second))
        {
            text.WriteLine($"| {task.Name} | {time:N1} |");
            dots.Points.Add(new(time, names.Labels.Count));
            names.Labels.Add(task.Name);
        }

        (names.Minimum, names.Maximum, names.IsTickCentered) = (-1, tasks.Length, true);
        PlotModel plot = Charts.Create($"Whole tasks: {machine}");
        plot.Axes.Add(Charts.Logarithmic(AxisPosition.Bottom, "Microseconds"));
        plot.Axes.Add(names);
        plot.Series.Add(dots);
        plot.Save(Path.Combine(folder, "tasks.svg"), 120 + 20 * tasks.Length);
    }
}
