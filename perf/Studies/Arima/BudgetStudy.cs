using System.Diagnostics;
using Riccati.Forecasting;

namespace Riccati.Perf;

/// <summary>How closely an automatic search keeps to its time budget, and how good its model then is.</summary>
internal sealed class BudgetStudy : IStudy
{
    public string Name => "budget";

    public string Summary => "Automatic ARIMA under a time budget, with long seasons and gaps";

    public void Run(string[] arguments)
    {
        Console.WriteLine("period\tcycles\tgaps\tbudget s\ttaken s\tvariance over the true one\toutcome\tmodel");
        foreach ((int period, int cycles) in (ReadOnlySpan<(int, int)>)[(2016, 8), (288, 14), (24, 10_000)])
        {
            foreach (int gaps in (ReadOnlySpan<int>)[1, 0, period * cycles / 100, period * cycles / 10])
            {
                var series = new double[period * cycles];
                ArmaModel.Arima(new(1, 0, 1), new(0, 1, 1, period), [0.9, -0.3, -0.7]).Simulate(series, seed: 1);
                var draws = new Draws();
                for (int t = 0; t < series.Length; t++)
                    series[t] += 20 * double.SinPi(2.0 * t / period);
                for (int gap = 0; gap < gaps; gap++)
                    series[(int)(draws.Uniform() * series.Length)] = double.NaN;
                foreach (double budget in (ReadOnlySpan<double>)[2, 0.5])
                {
                    var clock = Stopwatch.StartNew();
                    ArimaSelection found =
                        Arima.Select(series, period, new() { TimeBudget = TimeSpan.FromSeconds(budget) });
                    Console.WriteLine($"{period}\t{cycles}\t{gaps}\t{budget}\t{clock.Elapsed.TotalSeconds:F2}\t"
                        + $"{found.Best.Variance:F2}\t{found.Outcome}\t{found.Best.Model}");
                }
            }
        }
    }
}
