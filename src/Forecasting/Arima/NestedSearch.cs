namespace Riccati.Forecasting;

/// <summary>Searches a shape from the fits of those nested in it, so that it scores no lower than they do.</summary>
/// <remarks>MA and seasonal parts bring local maxima. Each smaller shape is searched once, in the same way.</remarks>
internal sealed class NestedSearch(ArimaEstimator estimator)
{
    // The largest pure MA part, and the most terms of either kind, that are searched from every lower order. The work
    // of that grows with the fifth power of the order, and faster with seasonal terms.
    private const int LongestMa = 8, MostPlainTerms = 24, MostTermsWithSeason = 12;

    // Lag polynomials with roots just outside the unit circle: one at 0 or 180 degrees, or a pair at 60 or 120.
    private static readonly double[][] NearUnitFactors = [[-0.9], [0.9], [-0.9, 0.81], [0.9, 0.81]];

    private static readonly LagCounts[] OneTermLess =
        [new(0, -1, 0, 0), new(-1, 0, 0, 0), new(0, 0, 0, -1), new(0, 0, -1, 0)];

    private Dictionary<LagCounts, NewtonSearch>? _found;

    public NewtonSearch Run(LagCounts shape)
    {
        NewtonSearch direct = FromZero(shape);
        if (shape.Ma > 0 && shape.Ar > 0 && shape.Ar + shape.Ma > MostPlainTerms)
            return direct.Or(From(FromZero(shape with { Ma = 0 }), shape));

        // Local maxima come with short series and with terms to spare. A long series that needs both of its last
        // plain terms, by a likelihood-ratio test at 1%, is spared the many searches among the plain orders.
        bool spared = direct.Converged && shape is { Ar: > 0, Ma: > 0 }
            && estimator.Series.Observations >= 100 * shape.Count
            && IsClearlyAbove(shape with { Ar = shape.Ar - 1 }) && IsClearlyAbove(shape with { Ma = shape.Ma - 1 });
        return Improve(direct, !spared && HasPlainMaxima(shape));

        bool IsClearlyAbove(LagCounts nested)
        {
            double bar = direct.LogLikelihood - 6.63 / 2;
            return FromZero(nested, giveUp: search => search.Ceiling < bar).LogLikelihood < bar;
        }
    }

    private static bool HasPlainMaxima(LagCounts shape) =>
        shape.Ar > 0 ? shape.Ma > 0 : shape.Ma is > 1 and <= LongestMa;

    /// <summary>Whether the last term of every polynomial lies well away from zero, by the curvature at hand.</summary>
    private static bool NeedsEveryTerm(NewtonSearch search)
    {
        (LagCounts shape, int size) = (search.Shape, search.Shape.Count);
        Span<double> factor = stackalloc double[size * size], column = stackalloc double[size];
        if (!search.Converged || !SmallMatrix.TryFactor(search.Current.Information, size, 0, 0, factor))
            return false;
        ReadOnlySpan<Range> parts = [shape.ArTerms, shape.MaTerms, shape.SeasonalArTerms, shape.SeasonalMaTerms];
        foreach (Range terms in parts)
        {
            if (column[terms].IsEmpty)
                continue;
            int last = terms.End.Value - 1;
            column.Clear();
            column[last] = 1;
            SmallMatrix.SolveLower(factor, column);
            if (!(Math.Abs(search.Current.Point[last]) > 3 * SmallMatrix.Norm(column)))
                return false;
        }

        return true;
    }

    private NewtonSearch Best(LagCounts shape)
    {
        _found ??= [];
        return _found.TryGetValue(shape, out NewtonSearch? best)
            ? best
            : _found[shape] = Improve(FromZero(shape), HasPlainMaxima(shape) || shape is { Ar: 0, Ma: > 1 });
    }

    private NewtonSearch Improve(NewtonSearch best, bool plain)
    {
        LagCounts shape = best.Shape;
        if (plain)
        {
            best = FromOneTermLess(best, OneTermLess.AsSpan(0, 2));

            // Other maxima lie near the unit circle, where roots of the MA part nearly cancel those of the AR part.
            foreach (double[] factor in NearUnitFactors)
            {
                if (shape.Ma < factor.Length || (shape.Ar > 0 && shape.Ar < factor.Length))
                    continue;
                LagCounts smaller = shape.Plus(new(shape.Ar > 0 ? -factor.Length : 0, -factor.Length, 0, 0));
                best = best.Or(From(Best(smaller), shape, factor));
            }
        }

        // Two AR terms can make a cycle that stands in for the season, however firm the seasonal terms look.
        bool spared = shape.SeasonalAr + shape.SeasonalMa == 0 || shape.Count is 1 or > MostTermsWithSeason
            || (shape.Ar < 2 && NeedsEveryTerm(best));
        return spared
            ? best
            : FromOneTermLess(best, OneTermLess.AsSpan(plain ? 2 : 0));
    }

    private NewtonSearch FromOneTermLess(NewtonSearch best, ReadOnlySpan<LagCounts> moves)
    {
        foreach (LagCounts move in moves)
        {
            if (best.Shape.Plus(move) is { Ar: >= 0, Ma: >= 0, SeasonalAr: >= 0, SeasonalMa: >= 0 } smaller)
                best = best.Or(From(Best(smaller), best.Shape));
        }

        return best;
    }

    private NewtonSearch FromZero(LagCounts shape, Predicate<NewtonSearch>? giveUp = null) =>
        estimator.Search(shape, new double[shape.Count], giveUp);

    /// <summary>Starts from a smaller fit, with its plain AR and MA parts multiplied by any factor.</summary>
    private NewtonSearch From(NewtonSearch smaller, LagCounts shape, double[]? factor = null)
    {
        double[] start = shape.Carry(smaller.Shape, smaller.Current.Point);
        if (factor is not null)
        {
            Span<double> ar = start.AsSpan(shape.ArTerms);
            LagPolynomial.Constrain(ar);
            LagPolynomial.Multiply(ar, movingAverage: false, factor);
            LagPolynomial.Unconstrain(ar);
            LagPolynomial.Multiply(start.AsSpan(shape.MaTerms), movingAverage: true, factor);
        }

        return estimator.Search(shape, start, giveUp: null);
    }
}
