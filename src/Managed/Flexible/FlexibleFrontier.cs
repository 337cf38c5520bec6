namespace Riccati;

/// <summary>The cost-efficient frontier: the paths that no other path beats in both costs.</summary>
public sealed class FlexibleFrontier
{
    private readonly double[] _exactInitialState;

    internal FlexibleFrontier(FlexiblePath[] points, double exactMeasurementCost, double[] exactInitialState) =>
        (Points, ExactMeasurementCost, _exactInitialState) =
            (points.AsReadOnly(), exactMeasurementCost, exactInitialState);

    /// <summary>A path for each value of mu, in the order given.</summary>
    public IReadOnlyList<FlexiblePath> Points { get; }

    /// <summary>
    /// The measurement cost where the frontier ends, as mu grows and the dynamics hold exactly; for a regression, the
    /// residual sum of squares of ordinary least squares. NaN if explosive dynamics put it beyond double precision.
    /// </summary>
    public double ExactMeasurementCost { get; }

    /// <summary>The first state at that end; for a regression, the ordinary least squares coefficients.</summary>
    public ReadOnlySpan<double> ExactInitialState => _exactInitialState;
}
