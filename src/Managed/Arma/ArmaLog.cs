using Microsoft.Extensions.Logging;

namespace Riccati;

internal static partial class ArmaLog
{
    [LoggerMessage(100, LogLevel.Debug, "An ARMA filter of {States} states starts by the {Method} method: {Reason}.")]
    public static partial void Started(ILogger logger, int states, ArmaMethod method, string reason);

    [LoggerMessage(
        101, LogLevel.Debug, "Its gaps have handed the ARMA filter over to the full recursion, by step {Step}.")]
    public static partial void HandedOver(ILogger logger, long step);

    [LoggerMessage(102, LogLevel.Debug, "The ARMA filter's gain has converged and is frozen, by step {Step}.")]
    public static partial void Frozen(ILogger logger, long step);

    [LoggerMessage(103, LogLevel.Debug, "The quick recursions took over after {KalmanSteps} Kalman steps.")]
    public static partial void Switched(ILogger logger, long kalmanSteps);
}
