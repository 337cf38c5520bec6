namespace Riccati.Tests;

/// <summary>A property that did not hold.</summary>
/// <param name="kind">What went wrong, in words that failures of one cause share.</param>
/// <param name="circumstance">The method at work, or the kind of model.</param>
/// <param name="model">The model, in a line.</param>
/// <param name="detail">The numbers.</param>
/// <param name="calls">How many calls had been noted.</param>
internal sealed class Failure(string kind, string? circumstance, string model, string detail, int calls)
    : Exception(detail)
{
    public string Class { get; } = circumstance is null ? kind : $"{kind} ({circumstance})";

    public string Model => model;

    public int Calls => calls;
}
