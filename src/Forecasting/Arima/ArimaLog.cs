using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

internal static partial class ArimaLog
{
    [LoggerMessage(600, LogLevel.Debug, "A search of {Model} reached log L {LogLikelihood} in {Steps} Newton steps.")]
    public static partial void Searched(ILogger logger, string model, double logLikelihood, int steps);

    [LoggerMessage(601, LogLevel.Information, "Fitted {Model}: {Status}, log L {LogLikelihood}, {Steps} Newton steps.")]
    public static partial void Fitted(
        ILogger logger, ArimaModel model, FitStatus status, double logLikelihood, int steps);

    [LoggerMessage(602, LogLevel.Warning, "Rows that lack a regressor count as missing: {Rows} of them.")]
    public static partial void MissingRegressors(ILogger logger, int rows);

    [LoggerMessage(603, LogLevel.Information, "Chose {Plain} plain and {Seasonal} seasonal differences of {Period}.")]
    public static partial void ChoseDifferences(ILogger logger, int plain, int seasonal, int period);

    [LoggerMessage(604, LogLevel.Information, "Chose {Model} from {Candidates} candidates: {Outcome}.")]
    public static partial void Selected(ILogger logger, ArimaModel model, int candidates, SearchOutcome outcome);
}
