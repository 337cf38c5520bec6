using System.Diagnostics;
using System.Runtime.CompilerServices;
using Riccati.Forecasting;

namespace Riccati.Perf;

/// <summary>The spread of one live update's time, from the first call of the process on.</summary>
internal sealed class LatencyStudy : IStudy
{
    private const int Samples = 1_000_000, Updates = 100_000_000;

    public string Name => "latency";

    public string Summary =>
        "Percentiles, first call and collections of a live update; the worst steps of long streams (cold: no warm-up)";

    public void Run(string[] arguments)
    {
        long start = Stopwatch.GetTimestamp();
        if (arguments is not ["cold"])
            Arima.WarmUp();
        Console.WriteLine($"warm-up\t{Stopwatch.GetElapsedTime(start).TotalMilliseconds:F0} ms");

        // Restored without a single update, as after a restart, so that nothing but the warm-up has run the step.
        byte[] snapshot = File.ReadAllBytes(Repository.PathOf("tests/Data/snapshots/arima-forecaster-v1.bin"));
        ArimaForecaster live = ArimaForecaster.Load(snapshot);
        Console.WriteLine($"first call\t{Time(live, 5.5, [0])} ns");

        var draws = new Draws();
        live = LiveAirline.Create(draws);
        Console.WriteLine("case\tmedian\t99%\t99.9%\tns, with the clock's own cost");
        Report("clock alone", null, new double[Samples]);
        Report("no gaps", live, LiveAirline.Values(draws, Samples, 0));
        Report("1% missing", live, LiveAirline.Values(draws, Samples, 0.01));

        double[] values = LiveAirline.Values(draws, Samples, 0.0001);
        GC.Collect();
        (int collections, long bytes) = (GC.CollectionCount(0), GC.GetAllocatedBytesForCurrentThread());
        for (int done = 0; done < Updates; done += values.Length)
        {
            foreach (double value in values)
                live.Update(value);
        }

        (collections, bytes) = (GC.CollectionCount(0) - collections, GC.GetAllocatedBytesForCurrentThread() - bytes);
        Console.WriteLine($"{Updates:N0} updates\t{collections} collections\t{bytes} bytes allocated");
        WorstSteps();
    }

    // A level and a fixed season never settle. The dearest calls are the first to need the covariance after a long run.
    private static void WorstSteps()
    {
        StateSpaceModel structural = StateSpaceModel.Structural(1, 0.1, period: 24);
        int n = structural.States;
        double[] transition = new double[n * n], observation = new double[n], noise = new double[n];
        structural.GetTerm(StateSpaceTerm.Transition, 0, transition);
        structural.GetTerm(StateSpaceTerm.Observation, 0, observation);
        noise[0] = 0.1;
        var known = new StateSpaceModel(
            new()
            {
                Transition = new MatrixView(transition, n, n),
                Observation = MatrixView.FromRow(observation),
                ProcessNoise = CovarianceView.FromDiagonal(noise),
                ObservationNoise = CovarianceView.FromDiagonal([1]),
            },
            InitialState.Known(new double[n], CovarianceView.FromDiagonal([.. Enumerable.Repeat(1.0, n)])));

        Console.WriteLine("model\tsteps before\tworst update\ta gap\tthe covariance\ta snapshot\tus");
        foreach ((string name, StateSpaceModel model) in new[]
            { ("level and season", known), ("dense, 32 states", StudyModels.Random(32, 1, 1, radius: 0.95)) })
        {
            KalmanFilter filter = model.CreateFilter(new() { SteadyState = false });
            double[] covariance = new double[model.States * model.States];
            byte[] snapshot = new byte[1 << 16];
            foreach (int steps in (ReadOnlySpan<int>)[1_000, 100_000, 10_000_000])
            {
                while (filter.Steps < steps)
                    filter.Update([filter.Steps % 7]);

                // Each call is taken on several copies, since the least of those is free of interruptions.
                double Worst(int calls, Action<KalmanFilter> call)
                {
                    KalmanFilter[] copies = [.. Enumerable.Range(0, 5).Select(_ => filter.Copy())];
                    return Enumerable.Range(0, calls).Max(_ => copies.Min(copy =>
                    {
                        long start = Stopwatch.GetTimestamp();
                        call(copy);
                        return 1e6 * (Stopwatch.GetTimestamp() - start) / Stopwatch.Frequency;
                    }));
                }

                Console.WriteLine($"{name}\t{steps:N0}\t{Worst(5000, copy => copy.Update([1])):F1}\t"
                    + $"{Worst(1, copy => copy.Skip()):F1}\t{Worst(1, copy => copy.GetCovariance(covariance)):F1}\t"
                    + $"{Worst(1, copy => copy.TrySave(snapshot, out _)):F1}");
            }
        }
    }

    private static void Report(string name, ArimaForecaster? live, double[] values)
    {
        long[] times = Array.ConvertAll(values, value => Time(live, value, []));
        Array.Sort(times);
        Console.WriteLine($"{name}\t{times[Samples / 2]}\t{times[^(Samples / 100)]}\t{times[^(Samples / 1000)]}");
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static long Time(ArimaForecaster? live, double value, ReadOnlySpan<double> regressors)
    {
        long start = Stopwatch.GetTimestamp();
        live?.Update(value, regressors);
        return (long)(1e9 * (Stopwatch.GetTimestamp() - start) / Stopwatch.Frequency);
    }
}
