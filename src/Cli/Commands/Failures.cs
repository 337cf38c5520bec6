using System.Text.RegularExpressions;

namespace Riccati.Cli;

/// <summary>Bad data or a bad model. The message names the cause and, if there is one, the cure.</summary>
internal sealed class InputException(string message) : Exception(message);

/// <summary>A command line that makes no sense, whatever the files hold.</summary>
internal sealed class UsageException(string message) : Exception(message);

internal static partial class Failures
{
    /// <summary>Words a failure that input can cause; null for any other, which is a fault of ours.</summary>
    public static string? Describe(Exception error) => error switch
    {
        InputException or RiccatiException or IOException or UnauthorizedAccessException => error.Message,
        InsufficientMemoryException or NotSupportedException => error.Message,
        OutOfMemoryException => "There is not enough memory for this input.",
        ArgumentException and not ArgumentNullException =>
            ParameterName().Replace(error.Message, "").ReplaceLineEndings(" "),
        AggregateException { InnerException: { } inner } => Describe(inner),
        _ => null,
    };

    /// <summary>Whether a failure lies with the machine and the size of the job, and not with one series.</summary>
    public static bool IsLackOfMemory(Exception error) =>
        error is OutOfMemoryException or RiccatiException { Status: RiccatiStatus.TooLarge };

    /// <summary>The name of a C# parameter means nothing on the command line.</summary>
    [GeneratedRegex(@" \(Parameter '[^']*'\)")]
    private static partial Regex ParameterName();
}
