using Riccati.Forecasting;

namespace Riccati.Examples;

/// <summary>
/// Chooses a model for airline traffic, then follows it month by month through a typing error and a restart.
/// </summary>
internal static class LiveForecast
{
    public static void Run()
    {
        double[] series = Repository.Series("airline.csv", "passengers");
        ArimaFit fit = Arima.Select(series.AsSpan(0, 120), period: 12, new() { Transform = SeriesTransform.Log }).Best;
        Console.WriteLine($"{fit.Model}: AICc {fit.Criteria.Aicc:F1}, Ljung-Box p {fit.Diagnose().PValue:F2}");

        // July 1959 arrives with two digits swapped.
        series[126] = 845;
        ArimaForecaster live = fit.CreateForecaster();
        List<long> anomalies = [];
        foreach (double value in series[120..])
        {
            double score = live.UpdateRobust(value).Standardized;
            if (Math.Abs(score) > 5)
            {
                Console.WriteLine($"Month {live.Steps}: {value} is {score:F1} standard deviations out.");
                anomalies.Add(live.Steps);
            }
        }

        var snapshot = new byte[live.SnapshotSize];
        live.TrySave(snapshot, out _);
        (double next, _, double lower, double upper) = ArimaForecaster.Load(snapshot).Forecast(1)[0];
        Console.WriteLine($"January 1961, from {snapshot.Length} saved bytes: {next:F0} ({lower:F0} to {upper:F0})");

        if (anomalies is not [127] || !(Math.Abs(next - 450) < 5))
            throw new InvalidOperationException("Only the typing error should stand out, and it should do no harm.");
    }
}
