using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>The scores of our forecasts by horizon, beside those of the naive forecast of the same values.</summary>
/// <param name="Scores">Ours.</param>
/// <param name="Naive">Those of copying the latest value at the same place in the season.</param>
/// <param name="Period">The length of that season, or 1 for the latest value of all.</param>
internal sealed record Backtest(BacktestScore[] Scores, BacktestScore[] Naive, int Period)
{
    public static Backtest Run(
        Series series, int origins, int horizon, int period, Func<int, ForecastInterval[]> forecast,
        CancellationToken cancellation)
    {
        HashSet<(int Rows, int Step)> undefined = [];
        return new(
            Arima.Backtest(series.Values, origins, horizon, Ours, cancellation),
            Arima.Backtest(series.Values, origins, horizon, Copy, cancellation),
            period);

        ForecastInterval[] Ours(int rows)
        {
            ForecastInterval[] intervals = forecast(rows);
            undefined.UnionWith(
                intervals.Index().Where(step => double.IsNaN(step.Item.Value)).Select(step => (rows, step.Index)));
            return intervals;
        }

        ForecastInterval[] Copy(int rows) => [.. Enumerable.Range(0, horizon).Select(step => new ForecastInterval(
            undefined.Contains((rows, step)) ? double.NaN : Latest(series.Values[..rows], step % period, period),
            double.NaN, double.NaN, double.NaN))];
    }

    public void Print(Summary summary, string percent)
    {
        string Cell(double error) => Text.Number(error, 4, Scores[0].RootMeanSquareError);

        summary.Line();
        summary.Title("Backtest");
        summary.Line($"The naive forecast repeats the last {(Period == 1 ? "value" : $"{Period:N0} values")}.");
        summary.Table(
            ["Horizon", "Forecasts", "Mean error", "MAE", "Naive MAE", "RMSE", $"Inside {percent}"],
            [.. Scores.Zip(Naive, (score, naive) => (string[])
            [
                $"{score.Horizon}", $"{score.Count}", Cell(score.MeanError), Cell(score.MeanAbsoluteError),
                Cell(naive.MeanAbsoluteError), Cell(score.RootMeanSquareError),
                score.Count > 0 ? $"{100 * score.Coverage:F0}%" : "-",
            ])]);
    }

    public void Write(JsonOutput json) => json.Objects("backtest", Scores.Length, i =>
    {
        json.Number("horizon", Scores[i].Horizon);
        json.Number("count", Scores[i].Count);
        json.Number("meanError", Scores[i].MeanError);
        json.Number("meanAbsoluteError", Scores[i].MeanAbsoluteError);
        json.Number("rootMeanSquareError", Scores[i].RootMeanSquareError);
        json.Number("coverage", Scores[i].Coverage);
        json.Number("naiveMeanAbsoluteError", Naive[i].MeanAbsoluteError);
        json.Number("naiveRootMeanSquareError", Naive[i].RootMeanSquareError);
    });

    /// <summary>The latest value at a place of the next cycle or, if that was never seen, the latest of all.</summary>
    private static double Latest(ReadOnlySpan<double> history, int place, int period)
    {
        for (int row = history.Length + place - period; row >= 0; row -= period)
        {
            if (!double.IsNaN(history[row]))
                return history[row];
        }

        return history.TrimEnd(double.NaN) is [.., double last] ? last : double.NaN;
    }
}
