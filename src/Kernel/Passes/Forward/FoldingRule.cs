namespace Riccati.Kernel;

/// <summary>Decides when the unknowns of a diffuse start join the covariance.</summary>
/// <remarks>
/// That divides by their triangle, so it waits until the triangle is well conditioned. Where waiting has stopped
/// helping, as with a regressor that is nearly constant, a square root can take them sooner and keep ten digits.
/// A look costs d³, so the looks come at growing intervals.
/// </remarks>
internal struct FoldingRule(long observations, int unknowns)
{
    private readonly long _since = observations;
    private long _next = observations + unknowns, _waitedThen;
    private double _shareThen;
    private int _rankThen;

    public readonly bool IsDue(long observations) => observations >= _next;

    /// <summary>If it weighs the rows, it also waits for what only a vague start has said anything of.</summary>
    public bool Accepts(in Resolution resolution, long observations, bool weighs)
    {
        long waited = observations - _since;
        _next = observations + Math.Max(1, waited / 4);

        // Each fold blurs the columns that it leaves, so after one has taken many, the rest get time to end together.
        if (resolution.IsAmbiguous || (resolution.Left > 0 && waited < 4L * resolution.Folded))
            return false;
        double share = resolution.LeastShare * (weighs ? resolution.LeastWeight : 1);
        if (share >= Tolerances.WellResolved)
            return true;
        if (waited < 2 * _waitedThen)
            return false;

        // Under an explosive transition the columns grow ever more alike, and then each step of waiting loses digits.
        bool hasStalled = resolution.Rank == _rankThen
            && share < (share >= Tolerances.Cancellation ? 4 : 0.25) * _shareThen;
        (_waitedThen, _shareThen, _rankThen) = (waited, share, resolution.Rank);
        return hasStalled;
    }
}
