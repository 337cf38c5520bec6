using System.Globalization;
using System.Text.Json;
using Riccati.Forecasting;

namespace Riccati.Perf;

/// <summary>Counts the alarms of the robust update inside and outside the labelled windows of some metrics.</summary>
internal sealed class AlarmStudy : IStudy
{
    public string Name => "alarms";

    public string Summary => "Robust live scores on the metrics in FOLDER, against the anomalies in its windows.json";

    public void Run(string[] arguments)
    {
        if (arguments is not [string folder] || !File.Exists(Path.Combine(folder, "windows.json")))
        {
            Console.Error.WriteLine("Give a folder with windows.json and the tables that it names.");
            Environment.ExitCode = 2;
            return;
        }

        (int windowCount, int hit, int scored, int outside, int longest) = (0, 0, 0, 0, 0);
        using JsonDocument labels = JsonDocument.Parse(File.ReadAllText(Path.Combine(folder, "windows.json")));
        foreach (JsonProperty file in labels.RootElement.EnumerateObject())
        {
            string[][] rows =
                [.. File.ReadLines(Path.Combine(folder, file.Name)).Skip(1).Select(row => row.Split(','))];
            double[] values = [.. rows.Select(row => double.Parse(row[1], CultureInfo.InvariantCulture))];
            int history = Math.Min((int)(0.15 * values.Length), 750);
            ArimaForecaster live =
                Arima.Select(values.AsSpan(0, history), options: new() { Robust = true }).Best.CreateForecaster();
            List<DateTime> alarms = [];
            for (int t = history, run = 0; t < values.Length; t++, scored++)
            {
                run = Math.Abs(live.UpdateRobust(values[t]).Standardized) > 5 ? run + 1 : 0;
                longest = Math.Max(longest, run);
                if (run > 0)
                    alarms.Add(Time(rows[t][0]));
            }

            Predicate<DateTime>[] windows = [.. file.Value.EnumerateArray().Select(Window)];
            (windowCount, hit) = (windowCount + windows.Length, hit + windows.Count(alarms.Exists));
            outside += alarms.Count(alarm => !windows.Any(window => window(alarm)));
        }

        Console.WriteLine("windows\thit\tvalues\talarms outside\tlongest run");
        Console.WriteLine($"{windowCount}\t{hit}\t{scored}\t{outside}\t{longest}");
    }

    private static Predicate<DateTime> Window(JsonElement ends) =>
        time => time >= Time($"{ends[0]}") && time <= Time($"{ends[1]}");

    private static DateTime Time(string text) => DateTime.Parse(text, CultureInfo.InvariantCulture);
}
