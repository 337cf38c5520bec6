namespace Riccati.Tests;

/// <summary>Everything that gets random calls. To add a subject, write its sequence and list it here.</summary>
internal static class Subjects
{
    /// <summary>Each subject, with its share of the sequences.</summary>
    public static Dictionary<string, (int Share, Func<Trial, Sequence> Create)> All { get; } = new()
    {
        ["KalmanFilter"] = (26, trial => new KalmanSequence(trial, StateSpaceCases.Any(trial.Random))),
        ["StateSpaceModel"] = (12, trial => new StateSpaceSeries(trial)),
        ["KalmanFilterBank"] = (5, trial => new KalmanBankSequence(trial)),
        ["KalmanTracker"] = (9, trial => new TrackerSequence(trial)),
        ["KalmanTrackerBank"] = (4, trial => new TrackerBankSequence(trial)),
        ["ArmaFilter"] = (12, trial => new ArmaFilterSequence(trial, AnyArima(trial.Random))),
        ["PeriodicArmaFilter"] = (6, trial => new ArmaFilterSequence(trial, ArmaCase.DrawPeriodic(trial.Random))),
        ["ArmaLikelihoods"] = (9, trial => new ArmaLikelihoods(trial)),
        ["ArmaFilterBank"] = (4, trial => new ArmaFilterBankSequence(trial)),
        ["ArimaForecaster"] = (5, trial => new ForecasterSequence(trial, AnyArima(trial.Random), trial.Random.Next(3))),
        ["ArimaForecasterBank"] = (3, trial => new ForecasterBankSequence(trial)),
        ["FlexibleLeastSquares"] = (5, trial => new FlexibleSequence(trial)),
        ["FlexiblePaths"] = (4, trial => new FlexiblePaths(trial)),
    };

    private static ArmaCase AnyArima(Random random) => ArmaCase.Draw(random, ArmaCase.DrawOrder(random));
}
