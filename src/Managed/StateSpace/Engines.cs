using Microsoft.Extensions.Logging;
using Riccati.Kernel;

namespace Riccati;

/// <summary>Sets up the kernel's filter as the options ask, logs its decisions, and words its failures.</summary>
internal static unsafe partial class Engines
{
    public static Engine Create(int lanes, ILogger? logger)
    {
        Creation call;
        Engine engine = Simd.Run<Creation, Engine>(ref call, lanes);
        engine.Decisions = logger is null ? null : new Log(logger);
        return engine;
    }

    public static Settings Settings(KalmanOptions options, LinearSystem* system)
    {
        KalmanOptions.CheckTolerance(options.Tolerance);
        if (!Enum.IsDefined(options.Method))
            throw new ArgumentException($"{options.Method} is not a method.", nameof(options));
        if (options.Method == KalmanMethod.Hessenberg
            && (system->Varying & (TermSet.Transition | TermSet.Observation)) != 0)
        {
            string term = (system->Varying & TermSet.Transition) != 0 ? "transition" : "observation";
            throw new ArgumentException(
                $"The Hessenberg method needs a constant transition and observation, and this model's {term} changes "
                + "with time. Use the square-root method.");
        }

        // Only the square-root method has a dense QR factorization, so asking for MKL always is asking for that.
        ExternalQr external = MklQr.Find(options, system->States, system->Outputs);
        bool forcesMkl = options is { Method: KalmanMethod.Auto, Mkl: MklUse.Always } && external.Routine is not null;
        return new()
        {
            Method = forcesMkl ? Method.SquareRoot : (Method)options.Method,
            Form = (LowRankForm)options.ChandrasekharForm,
            Tolerance = options.Tolerance,
            Freezes = options.SteadyState,
            ReservesCovariance = options.ReserveCovariance,
            External = external,
        };
    }

    public static void LogStart(Engine engine, KalmanOptions options)
    {
        if (options.Logger is not { } logger)
            return;
        var method = (KalmanMethod)engine.Schedule.Origin;
        LogMethod(logger, engine.System->States, engine.System->Outputs, method);
        if (options.Method != KalmanMethod.Auto)
            return;

        (int rank, Obstacle obstacle) = engine.LowRank;
        string others = ", and this is the cheapest of the other methods";
        string reason = method == KalmanMethod.Chandrasekhar
            ? $"the covariance changes by rank {rank} a period, which is cheaper to carry than "
            + $"{engine.System->States} states"
            : engine.Settings.Method != Method.None ? "it is the one that calls MKL"
            : obstacle == Obstacle.Rank ? "the covariance changes by too high a rank" + others
            : obstacle == Obstacle.Digits ? "the innovation's covariance would lose digits" + others
            : obstacle == Obstacle.Vague
            ? "the start is too vague for recursions that never forget its rounding errors" + others
            : engine.HasUnknowns && engine.System->MixesUnknowns
            ? "the start is diffuse, and the transition mixes its states"
            : engine.HasUnknowns ? "the start is diffuse" + others
            : "for this model the Chandrasekhar recursions would save nothing, or lose digits" + others;
        LogChoice(logger, method, reason);
    }

    public static RiccatiException Failure(Outcome outcome, long step, KalmanOptions options) => outcome switch
    {
        Outcome.Singular => new(
            RiccatiStatus.SingularInnovation,
            $"At step {step}, the innovation's covariance is singular: an output, or a combination of outputs, is "
            + "predicted exactly. Add observation noise, or leave out the redundant output."
            + (options.Method == KalmanMethod.Kalman ? " If it is only nearly so, use the square-root method." : "")),
        Outcome.Undetermined => new(
            RiccatiStatus.Undetermined,
            "The data tell some of the states apart so barely that the result might keep too few digits. "
            + "Give more rows, or a known start in place of a diffuse or a very vague one."),
        _ => new(RiccatiStatus.NotFinite, $"At step {step}, the state, its covariance or the likelihood overflows."),
    };

    public static Likelihood Likelihood(Engine engine) =>
        engine.TryGetSums(out LikelihoodSums sums) ? sums.Value : new(RiccatiStatus.Undetermined);

    [LoggerMessage(200, LogLevel.Debug, "Filtering {States} states and {Outputs} outputs by the method {Method}.")]
    private static partial void LogMethod(ILogger logger, int states, int outputs, KalmanMethod method);

    [LoggerMessage(201, LogLevel.Debug, "After {Steps} steps the method {Old} handed over to {New}.")]
    private static partial void LogHandOver(ILogger logger, long steps, KalmanMethod old, KalmanMethod @new);

    [LoggerMessage(202, LogLevel.Debug, "The diffuse start was resolved in {Steps} steps.")]
    private static partial void LogResolved(ILogger logger, long steps);

    [LoggerMessage(203, LogLevel.Debug, "The gain settled after {Steps} steps.")]
    private static partial void LogSettled(ILogger logger, long steps);

    [LoggerMessage(402, LogLevel.Debug, "Auto takes the method {Method}: {Reason}.")]
    private static partial void LogChoice(ILogger logger, KalmanMethod method, string reason);

    private readonly struct Creation : ILaneCall<Engine>
    {
        public Engine Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes> => new Engine<TLanes>();
    }

    private sealed class Log(ILogger logger) : IDecisions
    {
        public void HandedOver(long steps, Method from, Method to) =>
            LogHandOver(logger, steps, (KalmanMethod)from, (KalmanMethod)to);

        public void Resolved(long steps) => LogResolved(logger, steps);

        public void Settled(long steps) => LogSettled(logger, steps);
    }
}
