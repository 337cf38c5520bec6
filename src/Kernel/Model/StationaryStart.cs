namespace Riccati.Kernel;

/// <summary>
/// The mean and covariance that a model keeps from one period to the next, apart from its diffuse states.
/// </summary>
internal static unsafe class StationaryStart
{
    /// <summary>
    /// Fills the start's mean and covariance, which hold before the first season, and its factor if the outputs will
    /// bring out variances that P rounds away.
    /// </summary>
    public static Outcome Solve(Terms* seasons, LinearSystem* system, Store store, Store work)
    {
        ref Start start = ref system->Start;
        int period = system->Period;
        using Store.Frame frame = work.Open();
        if (!TryIsolate(ref seasons, period, start, work))
            return Outcome.NotStationary;

        Lyapunov lyapunov;
        Arena arena = default;
        do lyapunov = new(ref arena, start.Mean.Rows);
        while (work.Provide(ref arena));
        bool solved = lyapunov.TrySolve(seasons, period, start.Mean, start.Covariance);
        if (lyapunov.NeedsMoreDigits(solved))
        {
            ExtendedLyapunov extended;
            arena = default;
            do extended = new(ref arena, start.Mean.Rows);
            while (work.Provide(ref arena));
            solved = extended.TrySolve(seasons, period, start.Mean, start.Covariance);
        }
        else if (solved && start.Unknowns == 0
            && (system->ExhaustsNoise || Ceilings.AreBelow(system->Ceilings, start.Covariance)))
        {
            lyapunov.Factor(seasons, period, start.Factor = Block.Take(store, system->States, system->States), work);
        }

        return !solved ? Outcome.NotStationary
            : start.Mean.IsFinite() && start.Covariance.IsFinite() ? Outcome.Taken
            : Outcome.Overflow;
    }

    /// <summary>
    /// Replaces the seasons with copies in which the diffuse states are zero; false if they drive another.
    /// </summary>
    public static bool TryIsolate(ref Terms* seasons, int period, in Start start, Store work)
    {
        if (start.Unknowns == 0)
            return true;
        var copies = (Terms*)work.Take((long)period * sizeof(Terms) / sizeof(double));
        for (int season = 0; season < period; season++)
        {
            Terms* terms = seasons + season;
            int n = terms->StateOffset.Rows;
            Block transition = Block.Take(work, n, n), noise = Block.Take(work, n, n), offset = Block.Take(work, n);
            terms->Transition.Matrix.CopyTo(transition);
            terms->ProcessCovariance.CopyTo(noise);
            terms->StateOffset.CopyTo(offset);
            for (int k = 0; k < start.Unknowns; k++)
                transition.ClearRow(start.Diffuse[k]);
            for (int k = 0; k < start.Unknowns; k++)
            {
                if (transition.Span(start.Diffuse[k]).ContainsAnyExcept(0))
                    return false;
            }

            ClearDiffuse(noise, start);
            ClearDiffuse(offset, start);
            copies[season] =
                new() { Transition = new(transition, null), ProcessCovariance = noise, StateOffset = offset };
        }

        seasons = copies;
        return true;
    }

    /// <summary>Zeroes the diffuse states' entries of a vector, or their rows and columns of a square matrix.</summary>
    public static void ClearDiffuse(in Block block, in Start start)
    {
        for (int k = 0; k < start.Unknowns; k++)
        {
            block.ClearRow(start.Diffuse[k]);
            if (block.Columns > 1)
                block.Span(start.Diffuse[k]).Clear();
        }
    }
}
