namespace Riccati;

/// <summary>A numerical failure. The filter that threw it is as it was before the call.</summary>
/// <param name="status">The kind of failure.</param>
/// <param name="message">Its cause, in words.</param>
public sealed class RiccatiException(RiccatiStatus status, string message) : Exception(message)
{
    /// <summary>The kind of failure.</summary>
    public RiccatiStatus Status { get; } = status;
}
