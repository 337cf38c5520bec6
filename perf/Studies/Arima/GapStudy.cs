using Riccati.Forecasting;

namespace Riccati.Perf;

/// <summary>What gaps cost a (1,0,1)(0,1,1) model with 14 seasons of data, as multiples of the cost without.</summary>
internal sealed class GapStudy : IStudy
{
    private const int Seasons = 14;

    private static readonly ArimaOrder Order = new(1, 0, 1);

    public string Name => "gaps";

    public string Summary => "Fits, live updates and snapshots with gaps, and the error of filling them [PERIOD...]";

    public void Run(string[] arguments)
    {
        int[] periods = arguments.Length > 0 ? [.. arguments.Select(int.Parse)] : [24, 168, 288];
        Console.WriteLine("period\tfit us\t1 gap\t1%\t5%\ta season\tupdate ns\tafter a gap\tsnapshot B\tafter a gap");
        foreach (int period in periods)
            Console.WriteLine($"{period}\t{Fits(period)}\t{Live(period)}");

        Console.WriteLine("\nperiod\tmissing\twith FillGaps: rise in the one-step error\tsquared scores");
        foreach (int period in periods)
        {
            foreach (double share in (ReadOnlySpan<double>)[0.01, 0.05, 0.2])
                Console.WriteLine($"{period}\t{share:P0}\t{Filling(period, share)}");
        }
    }

    private static ArmaModel Model(int period) => ArmaModel.Arima(Order, new(0, 1, 1, period), [0.7, -0.3, -0.7]);

    private static double[] Series(int period, int seasons, Predicate<int> isMissing)
    {
        var series = new double[period * seasons];
        Model(period).Simulate(series, seed: 1);
        return [.. series.Select((y, t) => isMissing(t) ? double.NaN : y + 20 * double.SinPi(2.0 * t / period))];
    }

    private static Predicate<int> Randomly(double share)
    {
        var draws = new Draws();
        return _ => draws.Uniform() < share;
    }

    private static string Fits(int period)
    {
        Predicate<int>[] patterns =
            [_ => false, t => t == 7 * period + 3, Randomly(0.01), Randomly(0.05), t => t / period == 6];
        double[] times = Timing.Least(
        [
            .. patterns.Select(pattern => Series(period, Seasons, pattern))
                .Select(series => (Action)(() => Arima.Fit(series, Order, new(0, 1, 1, period)))),
        ], 0.1);
        return $"{times[0]:F0}\t{string.Join('\t', times[1..].Select(time => $"{time / times[0]:F1}"))}";
    }

    private static string Live(int period)
    {
        double[] series = Series(period, Seasons + 2, _ => false), later = series[(Seasons * period)..];
        ArmaFilter plain = Model(period).CreateFilter();
        plain.Update(series.AsSpan(0, Seasons * period));
        ArmaFilter gapped = plain.Copy(), running = plain.Copy();
        gapped.Skip();
        Action Updates(ArmaFilter start) => () =>
        {
            running.CopyFrom(start);
            foreach (double value in later)
                running.Update(value);
        };
        double[] times = Timing.Least([Updates(plain), Updates(gapped)], 0.1);
        return $"{1e3 * times[0] / later.Length:F0}\t{times[1] / times[0]:F1}\t"
            + $"{plain.SnapshotSize}\t{(double)gapped.SnapshotSize / plain.SnapshotSize:F2}";
    }

    private static string Filling(int period, double share)
    {
        double[] series = Series(period, 50_000 / period, Randomly(share));
        Innovation[] Run(bool fills)
        {
            var innovations = new Innovation[series.Length];
            Model(period).CreateFilter(new() { FillGaps = fills }).Update(series, innovations);
            return [.. innovations.Skip(Seasons * period).Where(step => !double.IsNaN(step.Error))];
        }

        (Innovation[] exact, Innovation[] filled) = (Run(fills: false), Run(fills: true));
        double ratio = filled.Sum(step => step.Error * step.Error) / exact.Sum(step => step.Error * step.Error);
        return $"{Math.Sqrt(ratio) - 1:P2}\t{filled.Average(step => step.Error * step.Error / step.Variance):F3}";
    }
}
