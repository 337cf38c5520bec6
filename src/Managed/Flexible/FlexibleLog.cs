using Microsoft.Extensions.Logging;

namespace Riccati;

internal static partial class FlexibleLog
{
    [LoggerMessage(
        500,
        LogLevel.Debug,
        "Flexible least squares takes the {Kind} time step, for {Count} values of mu from {First} to {Last}")]
    public static partial void Start(ILogger logger, string kind, int count, double first, double last);
}
