namespace Riccati.Forecasting;

/// <summary>How the forecasts of one horizon fared in a backtest. Without a count, the other numbers are NaN.</summary>
public readonly record struct BacktestScore
{
    internal BacktestScore(
        int horizon, int count, double meanError, double meanAbsoluteError, double rootMeanSquareError, double coverage)
    {
        (Horizon, Count, MeanError, MeanAbsoluteError) = (horizon, count, meanError, meanAbsoluteError);
        (RootMeanSquareError, Coverage) = (rootMeanSquareError, coverage);
    }

    /// <summary>The steps ahead, from 1.</summary>
    public int Horizon { get; }

    /// <summary>The forecasts that were compared with a value; a missing value or forecast is left out.</summary>
    public int Count { get; }

    /// <summary>The mean of the value less its forecast.</summary>
    public double MeanError { get; }

    /// <summary>The mean size of the errors.</summary>
    public double MeanAbsoluteError { get; }

    /// <summary>The root of the mean squared error.</summary>
    public double RootMeanSquareError { get; }

    /// <summary>The share of the values that fell inside their intervals.</summary>
    public double Coverage { get; }
}

public static partial class Arima
{
    /// <summary>
    /// Scores a way of forecasting on the end of a series, from an origin that rolls forward a step at a time.
    /// </summary>
    /// <param name="history">The whole series. It ends at its last value that is not missing.</param>
    /// <param name="origins">How many origins. The last is <paramref name="horizon"/> steps before the end.</param>
    /// <param name="horizon">The forecasts from each origin.</param>
    /// <param name="forecast">Given n, forecasts from the first n values, and must look at no others.</param>
    /// <param name="cancellationToken">Stops the test between origins.</param>
    /// <returns>A score for each horizon.</returns>
    public static BacktestScore[] Backtest(
        ReadOnlySpan<double> history,
        int origins,
        int horizon,
        Func<int, IReadOnlyList<ForecastInterval>> forecast,
        CancellationToken cancellationToken = default)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(origins);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(horizon);
        ArgumentNullException.ThrowIfNull(forecast);
        if (history.IndexOfAny(double.PositiveInfinity, double.NegativeInfinity) is >= 0 and int bad)
            throw ArimaHistory.Infinite($"history[{bad}]", nameof(history));
        history = history.TrimEnd(double.NaN);
        if ((long)origins + horizon > history.Length)
        {
            throw new RiccatiException(
                RiccatiStatus.TooFewValues,
                $"Too few values: a backtest of {origins} origins and horizon {horizon} holds back "
                + $"{origins + (horizon - 1L)}, and the series has {history.Length}.");
        }

        var sums = new (int Count, double Errors, double Sizes, double Squares, double Covered)[horizon];
        for (int seen = history.Length - horizon - origins + 1; seen <= history.Length - horizon; seen++)
        {
            cancellationToken.ThrowIfCancellationRequested();
            IReadOnlyList<ForecastInterval> intervals = forecast(seen);
            if (intervals.Count < horizon)
            {
                throw new ArgumentException(
                    $"forecast returned {intervals.Count} values; expected {horizon}.", nameof(forecast));
            }

            for (int i = 0; i < horizon; i++)
            {
                double value = history[seen + i], error = value - intervals[i].Value;
                if (double.IsNaN(error))
                    continue;
                sums[i].Count++;
                sums[i].Errors += error;
                sums[i].Sizes += Math.Abs(error);
                sums[i].Squares += error * error;
                sums[i].Covered += value >= intervals[i].Lower && value <= intervals[i].Upper ? 1 : 0;
            }
        }

        return [.. sums.Select((sum, i) => new BacktestScore(
            horizon: i + 1,
            sum.Count,
            meanError: sum.Errors / sum.Count,
            meanAbsoluteError: sum.Sizes / sum.Count,
            rootMeanSquareError: Math.Sqrt(sum.Squares / sum.Count),
            coverage: sum.Covered / sum.Count))];
    }
}
