using Riccati.Forecasting;

namespace Riccati.Perf;

/// <summary>Whole fits, standard errors included. The answer is the log-likelihood.</summary>
public sealed class FitWorkloads : IWorkloadSet
{
    public IEnumerable<Workload> Workloads =>
    [
        new("fit-airline", "auto", () =>
            Fit(
                [.. Repository.Series("airline.csv", "passengers").Select(value => Math.Log(value))],
                new(0, 1, 1),
                new(0, 1, 1, 12),
                mean: false)),
        new("fit-arma22", "auto", () =>
            Fit(
                [.. Draws.Arma([[0.6, -0.3]], [[0.4, 0.25]], [1], 1000).Select(value => 10 + value)],
                new(2, 0, 2),
                default,
                mean: true)),
        new("fit-weekly", "auto", () =>
            Fit(ArmaWorkload.Named["weekly"].DrawSeries(), new(1, 0, 1), new(1, 0, 1, 52), mean: false)),
        new("fit-gaps", "auto", () =>
            Fit(
                [.. ArmaWorkload.Named["weekly"].DrawSeries().Select((y, t) => t * t % 41 == 4 ? double.NaN : y)],
                new(1, 0, 1),
                new(1, 0, 1, 52),
                mean: false)),
    ];

    private static PreparedWorkload Fit(double[] series, ArimaOrder order, SeasonalOrder seasonal, bool mean)
    {
        var options = new ArimaFitOptions { Mean = mean };
        ArimaFit Call() => Arima.Fit(series, order, seasonal, options);
        return new(() => Call(), Call().LogLikelihood);
    }
}
