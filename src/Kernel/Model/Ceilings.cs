namespace Riccati.Kernel;

/// <summary>For each state, the largest variance that P itself can hold without drowning some output's noise.</summary>
/// <remarks>
/// The full recursion declines a step whose F would lose its digits. That is a step too late if the noise or the
/// transition has only just brought a huge variance into P: the small ones beside it are then already rounded away.
/// A filter whose variances are above these ceilings therefore starts, or stays, with a factor.
/// </remarks>
internal static unsafe class Ceilings
{
    /// <summary>A variance this many times a noise leaves it eight digits.</summary>
    public const double MostRatio = 1e8;

    /// <summary>Lowers them for a step's outputs, and for the states that its transition brings to those.</summary>
    /// <returns>False if some combination of the outputs gets no noise, from its sensors or from the process.</returns>
    public static bool TryLower(in Block ceilings, in Terms terms, Store work)
    {
        using Store.Frame frame = work.Open();
        Block observation = terms.Observation, floors = Floors(terms, work);
        Block direct = Block.Take(work, ceilings.Rows);
        for (int k = 0; k < ceilings.Rows; k++)
            direct[k, 0] = Least(floors, observation.Column(k));
        LowerBefore(direct, terms.Transition.Matrix, work);
        for (int k = 0; k < ceilings.Rows; k++)
            ceilings[k, 0] = Math.Min(ceilings[k, 0], MostRatio * direct[k, 0]);
        return !floors.Span().Contains(0);
    }

    /// <summary>Lowers them for the states that a transition would take above the ceilings of others.</summary>
    public static void LowerBefore(in Block ceilings, in Block transition, Store work)
    {
        using Store.Frame frame = work.Open();
        Block later = Block.Take(work, ceilings.Rows);
        ceilings.CopyTo(later);
        for (int k = 0; k < ceilings.Rows; k++)
            ceilings[k, 0] = Math.Min(later[k, 0], Least(later, transition.Column(k)));
    }

    /// <summary>Whether a diagonal entry of a covariance is above its ceiling.</summary>
    public static bool AreBelow(in Block ceilings, in Block covariance)
    {
        for (int k = 0; k < ceilings.Rows; k++)
        {
            if (covariance[k, k] > ceilings[k, 0])
                return true;
        }

        return false;
    }

    /// <summary>The same for a factor's square.</summary>
    public static bool AreBelowSquareOf(in Block ceilings, in Block factor)
    {
        for (int k = 0; k < ceilings.Rows; k++)
        {
            if (factor.SquaresOfRow(k) > ceilings[k, 0])
                return true;
        }

        return false;
    }

    /// <summary>The same for a belief in either form, given that its unknowns are zero.</summary>
    public static bool AreBelow(in Block ceilings, in Belief belief) =>
        belief.IsFactor ? AreBelowSquareOf(ceilings, belief.Uncertainty) : AreBelow(ceilings, belief.Uncertainty);

    private static double Least(in Block variances, double* weights)
    {
        double least = double.PositiveInfinity;
        for (int i = 0; i < variances.Rows; i++)
        {
            if (weights[i] * weights[i] * least > variances[i, 0] && variances[i, 0] > 0)
                least = variances[i, 0] / (weights[i] * weights[i]);
        }

        return least;
    }

    // Each output's noise, given those before it. An exact one has that of the process, or 0 for no ceiling at all.
    private static Block Floors(in Terms terms, Store work)
    {
        int p = terms.Observation.Rows, m = terms.ProcessFactor.Columns;
        Block floors = Block.Take(work, p);
        for (int i = 0; i < p; i++)
            floors[i, 0] = terms.OwnNoise(i);
        if (terms.ExactOutputs == 0)
            return floors;

        Block array = Block.Take(work, p, p + m);
        terms.WriteObservationFactor(array);
        Dense.Multiply(array.Slice(p, m), terms.Observation, terms.ProcessFactor);
        Householder.Triangularize(array);
        Householder.RevealRank(array.Slice(0, p), Tolerances.RoundingShare(p + m));
        for (int i = 0; i < p; i++)
            floors[i, 0] = terms.IsExact(i) ? array[i, i] * array[i, i] : floors[i, 0];
        return floors;
    }
}
