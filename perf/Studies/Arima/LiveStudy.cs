using System.Diagnostics;
using System.Globalization;
using Riccati.Forecasting;

namespace Riccati.Perf;

/// <summary>What a live update of the airline model costs, alone and in a large bank.</summary>
internal sealed class LiveStudy : IStudy
{
    private const int Members = 100_000, Rounds = 300;

    public string Name => "live";

    public string Summary =>
        "A live airline update, alone and in a bank of 100,000, with 0 and 0.01 (or SHARE) missing";

    public void Run(string[] arguments)
    {
        Console.WriteLine("case\tmissing\tns per update\tMB\tsnapshot MB\tsave ms\tload ms");
        Alone("alone, gain still moving", missing: 0, restart: true);
        Alone("alone, gain settled", missing: 0, restart: false);
        Alone("alone, robust", missing: 0, restart: false, robust: true);
        Alone("alone", missing: 0.01, restart: false);
        double[] shares = arguments is [string share] ? [double.Parse(share, CultureInfo.InvariantCulture)] : [0, 0.01];
        foreach (double missing in shares)
            InBank(missing, robust: false);
        InBank(missing: 0, robust: true);
    }

    private static void Alone(string name, double missing, bool restart, bool robust = false)
    {
        var draws = new Draws();
        ArimaForecaster start = LiveAirline.Create(draws), live = start.Copy();
        double[] values = LiveAirline.Values(draws, restart ? 120 : 20_000, missing);
        double microseconds = Timing.LeastMicroseconds(Feed, 0.5);
        Console.WriteLine($"{name}\t{missing:P0}\t{1e3 * microseconds / values.Length:F1}");

        void Feed()
        {
            if (restart)
                live.CopyFrom(start);
            foreach (double value in values)
                _ = robust ? live.UpdateRobust(value) : live.Update(value);
        }
    }

    private static void InBank(double missing, bool robust)
    {
        var draws = new Draws();
        double[] values = LiveAirline.Values(draws, 2 * Members, missing);
        var innovations = new Innovation[Members];
        long before = GC.GetTotalMemory(forceFullCollection: true);
        var bank = new ArimaForecasterBank(LiveAirline.Order, LiveAirline.Season, Members);
        while (bank.Count < Members)
            bank.Add(LiveAirline.Create(draws));

        // Each round reads the values at another offset, so the gaps move. By the last third nearly all have had one.
        var times = new double[Rounds];
        for (int round = 0; round < Rounds; round++)
        {
            ReadOnlySpan<double> next = values.AsSpan((int)(draws.Uniform() * Members), Members);
            times[round] = Milliseconds(bank, next, innovations, robust);
        }

        double megabytes = (GC.GetTotalMemory(forceFullCollection: true) - before) / 1e6;
        var snapshot = new byte[bank.SnapshotSize];
        var clock = Stopwatch.StartNew();
        bank.TrySave(snapshot, out _);
        long saved = clock.ElapsedMilliseconds;
        ArimaForecasterBank.Load(snapshot);
        double median = times[^(Rounds / 3)..].Order().ElementAt(Rounds / 6);
        string name = robust ? "bank, robust" : "bank";
        Console.WriteLine($"{name}\t{missing:P0}\t{1e6 * median / Members:F1}\t{megabytes:F0}\t"
            + $"{snapshot.Length / 1e6:F0}\t{saved}\t{clock.ElapsedMilliseconds - saved}");
    }

    private static double Milliseconds(
        ArimaForecasterBank bank, ReadOnlySpan<double> values, Innovation[] innovations, bool robust)
    {
        long start = Stopwatch.GetTimestamp();
        _ = robust ? bank.UpdateRobust(values, innovations) : bank.Update(values, innovations);
        return Stopwatch.GetElapsedTime(start).TotalMilliseconds;
    }
}
