using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

/// <summary>Searches for the maximum of a periodic ARMA likelihood from several starts.</summary>
internal sealed partial class PeriodicSearch(SeasonalData data, PeriodicArmaFitOptions options, SearchMonitor monitor)
{
    public (PeriodicObjective Objective, Maximum Maximum) Run(int arOrder, int maOrder)
    {
        var objective = new PeriodicObjective(data, arOrder, maOrder, options, monitor);
        double[] start = PeriodicStarts.LeastSquares(data, objective);
        if (maOrder == 0)
            return (objective, Climb(objective, start, final: true));

        // An MA part brings local maxima. Starting from the pure models too, the fit can score no lower than either.
        Maximum best = ClimbInvertible(objective, start);
        (int, int)[] nested = arOrder > 0 ? [(arOrder, 0), (0, maOrder)] : [(0, 0)];
        foreach ((int ar, int ma) in nested)
        {
            var smaller = new PeriodicObjective(data, ar, ma, options, monitor);
            Maximum found = ClimbInvertible(smaller, PeriodicStarts.LeastSquares(data, smaller));
            found = ClimbInvertible(objective, objective.Embed(smaller, found.Point));
            best = found.Value > best.Value || double.IsNaN(best.Value) ? found : best;
        }

        return (objective, Climb(objective, best.Point, final: true));
    }

    [LoggerMessage(
        410, LogLevel.Debug,
        "A search of the periodic ARMA({Ar}, {Ma}) likelihood ended {Status} after {Iterations} steps, at {Value} for "
        + "the scaled series.")]
    private static partial void LogSearch(
        ILogger logger, int ar, int ma, FitStatus status, int iterations, double value);

    // Beyond invertibility a variance can slide towards zero while its coefficients grow, with no end and no gain.
    private Maximum ClimbInvertible(PeriodicObjective objective, double[] start)
    {
        Maximum found = Climb(objective, start, final: false);
        for (int round = 0; round < 3; round++)
        {
            if (PeriodicStarts.InvertibleTwin(data, objective, found.Point) is not { } twin)
                break;
            Maximum again = Climb(objective, twin, final: false);
            if (!(again.Value > found.Value - 1e-6))
                break;
            found = again;
        }

        return found;
    }

    private Maximum Climb(PeriodicObjective objective, double[] start, bool final)
    {
        var settings = new MaximizerSettings
        {
            MaxIterations = options.MaxIterations,
            StandardErrors = final,
            Logger = options.Logger,
        };
        Maximum found = Maximizer.Maximize(objective, start, objective.Lower, settings: settings);
        if (options.Logger is { } logger)
            LogSearch(logger, objective.ArOrder, objective.MaOrder, found.Status, found.Iterations, found.Value);
        return found;
    }
}
