namespace Riccati.Kernel;

// Which states the process noise reaches, and what follows for the others.
internal unsafe partial struct LinearSystem
{
    /// <summary>Whether noise reaches every state, directly or through the transition.</summary>
    /// <remarks>
    /// The variance of any other may fall without limit. A method whose rounding errors do not shrink with it would
    /// then lose all its digits.
    /// </remarks>
    public readonly bool NoiseReachesEveryState(Store work)
    {
        using Store.Frame frame = work.Open();
        return !FindReached(work).Contains(0);
    }

    /// <summary>
    /// Whether states that get no noise have a combination that is known exactly, and move among themselves. Its zero
    /// variance then comes round again as a sum that cancels, which in P would leave rounding error for ever.
    /// </summary>
    /// <remarks>A factor must be triangular. Only the diagonal of P is looked at, and no timeline.</remarks>
    public readonly bool MovesKnownState(in Belief belief, Store work)
    {
        if ((Timeline.Given & TermSet.Move) != 0)
            return false;
        using Store.Frame frame = work.Open();
        Span<int> isReached = default;
        for (int i = 0; i < States; i++)
        {
            double pivot = belief.Uncertainty[i, i];
            if (Seasons->ProcessCovariance[i, i] > 0 || (!belief.IsFactor && pivot > 0))
                continue;
            isReached = isReached.IsEmpty ? FindReached(work) : isReached;
            for (int j = 0; j < States && isReached[i] == 0; j++)
            {
                double weight = j == i ? 0 : Seasons->Transition.Matrix[i, j];
                double moved = weight == 0 ? 0 : weight * belief.Uncertainty.SquaresOfRow(j) * weight;
                if (moved > 0 && pivot * pivot <= Belief.SingularShare * (moved + belief.Uncertainty.SquaresOfRow(i)))
                    return true;
            }
        }

        return false;
    }

    // 1 for each state that noise reaches, and 0 for the others.
    private readonly Span<int> FindReached(Store work)
    {
        int* order = (int*)work.Take(States), isReached = order + States;
        int count = 0, seasons = (Varying & TermSet.Transition) == 0 ? 1 : Period;
        for (int i = 0; i < States; i++)
        {
            isReached[i] = 0;
            for (int season = 0; season < Period && isReached[i] == 0; season++)
                isReached[i] = Seasons[season].ProcessCovariance[i, i] > 0 ? 1 : 0;
            order[count] = i;
            count += isReached[i];
        }

        for (int next = 0; next < count && count < States; next++)
        {
            for (int season = 0; season < seasons; season++)
            {
                double* column = Seasons[season].Transition.Matrix.Column(order[next]);
                for (int i = 0; i < States; i++)
                {
                    if (column[i] != 0 && isReached[i] == 0)
                        (isReached[i], order[count++]) = (1, i);
                }
            }
        }

        return new(isReached, States);
    }
}
