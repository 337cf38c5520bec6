using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>
/// What the command line asks of each series. With neither an order nor a model, the order is chosen.
/// </summary>
internal sealed record ArimaRequest
{
    public string? Column { get; init; }

    public string[] Regressors { get; init; } = [];

    public (double Period, int Harmonics)[] Seasons { get; init; } = [];

    public ArimaOrder? Order { get; init; }

    public SeasonalOrder Seasonal { get; init; }

    /// <summary>Gives the model to apply to the series with an id.</summary>
    public Func<string?, ArimaFile>? Models { get; init; }

    public int? Period { get; init; }

    public TimeSpan? TimeBudget { get; init; }

    public bool Combine { get; init; }

    public TransformChoice? Transform { get; init; }

    public int Horizon { get; init; }

    public double Level { get; init; }

    /// <summary>The origins of the backtest, or 0.</summary>
    public int Origins { get; init; }

    public required ArimaFitOptions Options { get; init; }

    public CancellationToken Cancellation { get; init; }
}
