namespace Riccati.Forecasting;

/// <summary>An unknown of a model, to be estimated.</summary>
/// <param name="Name">What to call it.</param>
/// <param name="Start">Where the search starts.</param>
/// <param name="Min">The least value, which the estimate may reach. For a variance, 0.</param>
/// <param name="Max">The greatest value. Equal bounds fix the parameter.</param>
public sealed record StateSpaceParameter(
    string Name, double Start, double Min = double.NegativeInfinity, double Max = double.PositiveInfinity)
{
    /// <summary>
    /// The entries of the model that the builder sets to this parameter, if it does nothing else with it. The fit then
    /// need not find that out by differencing the builder.
    /// </summary>
    public IReadOnlyList<StateSpaceEntry>? Entries { get; init; }
}

/// <summary>One entry of a model's terms. In a covariance it stands for its mirror image too.</summary>
/// <param name="Term">The term.</param>
/// <param name="Row">The row, from 0.</param>
/// <param name="Column">The column, from 0. A vector has one.</param>
/// <param name="Step">The season, or the row of the data for a term that changes at every row; null for all.</param>
public readonly record struct StateSpaceEntry(StateSpaceTerm Term, int Row, int Column = 0, int? Step = null);
