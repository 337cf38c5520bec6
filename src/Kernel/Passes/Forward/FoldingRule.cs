namespace Riccati.Kernel;

/// <summary>Decides when the unknowns of a diffuse start join the covariance.</summary>
/// <remarks>
/// That divides by their triangle, so it waits until the triangle is well conditioned. Where waiting has stopped
/// helping, as with a regressor that is nearly constant, a square root can take them sooner and keep ten digits.
/// A look costs d³, so the looks come at growing intervals. One more comes when the rows' weights have drifted apart:
/// light rows would lose their digits beside heavy ones, so what the earlier ones clearly determine goes first.
/// Where the transition <see cref="Start.IsMixedBy">mixes the unknowns</see>, waiting only loses digits, and that part
/// goes at every step.
/// </remarks>
internal struct FoldingRule(long observations, int unknowns)
{
    // Folding for less blurs the columns that are left so often that wrong answers take the place of refusals.
    private const double MostUnevenness = 1e4;

    private readonly long _since = observations;
    private long _next = observations + unknowns, _waitedThen, _gap;
    private double _shareThen, _lightest = double.PositiveInfinity, _heaviest;
    private int _rankThen;

    public readonly bool IsDue(long observations) => observations >= _next;

    /// <summary>Notes a step, and returns how many in a row have had no value.</summary>
    public long CountGap(bool isMissing) => _gap = isMissing ? _gap + 1 : 0;

    /// <summary>Notes a step's weight. True if it is far from an earlier one, and the comparison starts anew.</summary>
    public bool IsUneven(double weight)
    {
        if (weight == 0)
            return false;
        bool isUneven = weight > MostUnevenness * _lightest || weight * MostUnevenness < _heaviest;
        (_lightest, _heaviest) =
            isUneven ? (weight, weight) : (Math.Min(_lightest, weight), Math.Max(_heaviest, weight));
        return isUneven;
    }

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

        // Under an explosive transition the columns grow ever more alike, and then each step of waiting loses digits.
        bool isSameRank = resolution.Rank == _rankThen;
        if (isSameRank && share < 0.25 * _shareThen)
            return true;
        if (waited < 2 * _waitedThen)
            return false;
        bool hasStalled = isSameRank && share >= Tolerances.Cancellation && share < 4 * _shareThen;
        (_waitedThen, _shareThen, _rankThen) = (waited, share, resolution.Rank);
        return hasStalled;
    }
}
