using Microsoft.Extensions.Logging;
using Riccati.Kernel;

namespace Riccati;

/// <summary>
/// What periodic ARMA models, likelihoods and filters share: the layout, the choice of method, the logs.
/// </summary>
internal static unsafe partial class PeriodicSetup
{
    public static int States(int arOrder, int maOrder) => Math.Max(arOrder, maOrder + 1);

    /// <summary>A narrower vector shuffles sooner, so one no wider than the state is the fastest.</summary>
    public static int Lanes(int states, int lanes) => Math.Min(lanes, states > 4 ? 8 : states > 2 ? 4 : states);

    public static void Fill(
        in PeriodicSystem system, MatrixView ar, MatrixView ma, ReadOnlySpan<double> variances,
        ReadOnlySpan<double> means)
    {
        means.CopyTo(new(system.Means, system.Period));
        system.SetVariances(variances);
        for (int season = 0; season < system.Period; season++)
            system.SetCoefficients(season, ar.IsEmpty ? [] : ar.Row(season), ma.IsEmpty ? [] : ma.Row(season));
    }

    public static PeriodicRun CreateRun(ref Arena arena, in PeriodicSystem system, ArmaOptions options)
    {
        ArmaMethod method = options.Method;
        if (method > ArmaMethod.Chandrasekhar)
            throw new ArgumentException(
                $"A periodic model has no method {method}; expected Auto, Kalman or Chandrasekhar.");
        bool lowRank = method == ArmaMethod.Chandrasekhar || (method == ArmaMethod.Auto && IsLowRankCheaper(system));
        return new(ref arena, system, lowRank, freezes: method != ArmaMethod.Kalman) { FillsGaps = options.FillGaps };
    }

    public static PeriodicWorkspace Workspace<TLanes>(Store store, in PeriodicRun run)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        PeriodicWorkspace workspace;
        Arena arena = default;
        do workspace = new(ref arena, run.System.States, TLanes.Count, run.PrefersLowRank);
        while (store.Provide(ref arena));
        return workspace;
    }

    public static ArmaMethod MethodAtWork(in PeriodicRun run) =>
        run.IsLowRank ? ArmaMethod.Chandrasekhar : ArmaMethod.Kalman;

    public static RiccatiException NotStationary() => new(
        RiccatiStatus.NotStationary,
        "The model is not periodically stationary: the product of one period's transitions has an eigenvalue on or "
        + "outside the unit circle, or too near it to tell. One season may be explosive, but not all of them "
        + "together.");

    public static void LogStart(ILogger logger, in PeriodicRun run, ArmaMethod asked)
    {
        ArmaMethod method = MethodAtWork(run);
        string reason = method == asked ? "as asked"
            : run.IsLowRank ? "the period is short beside the state, so it is the cheapest exact method"
            : asked == ArmaMethod.Auto && !IsLowRankCheaper(run.System)
                ? "at this size and period the Chandrasekhar recursions would save nothing"
            : "the first variances are so far above the noise that the Chandrasekhar recursions would lose digits";
        LogStarted(logger, run.System.States, run.System.Period, method, reason);
    }

    /// <summary>All that the logs tell apart.</summary>
    public static (bool Full, bool Frozen) Phase(in PeriodicRun run) =>
        (run.IsFull, !run.IsFull && run.Gains.Rank == 0);

    public static void LogChange(ILogger logger, in PeriodicRun run, (bool, bool) before)
    {
        (bool full, bool frozen) = Phase(run);
        string phase = full ? "the full recursion"
            : frozen ? "one frozen gain a season"
            : "the Chandrasekhar recursions";
        if ((full, frozen) != before)
            LogChanged(logger, run.Steps, phase);
    }

    // Measured by the periodic-arma study.
    private static bool IsLowRankCheaper(in PeriodicSystem system) => system.States >= 8 + 5 * system.Period;

    [LoggerMessage(
        400, LogLevel.Debug,
        "An ARMA filter of {States} states and {Period} seasons starts by the {Method} method: {Reason}.")]
    private static partial void LogStarted(ILogger logger, int states, int period, ArmaMethod method, string reason);

    [LoggerMessage(401, LogLevel.Debug, "By step {Step} the periodic ARMA filter has changed to {Phase}.")]
    private static partial void LogChanged(ILogger logger, long step, string phase);
}
