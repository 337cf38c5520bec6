namespace Riccati.Kernel;

/// <summary>Draws a series from a model, from its start or from any later belief.</summary>
internal static unsafe class Simulation
{
    /// <summary>Returns the rows that were drawn before one overflowed. The states may be null.</summary>
    public static int Run(
        LinearSystem* system, in Block mean, in Block factor, long first, int rows, ref NormalSource source,
        double* observations,
        double* states, Store work)
    {
        (int n, int p) = (system->States, system->Outputs);
        using Store.Frame frame = work.Open();
        Block state, next, values, draws;
        TermCursor cursor;
        Arena arena = default;
        do
        {
            (state, next, values) = (Block.Take(ref arena, n), Block.Take(ref arena, n), Block.Take(ref arena, p));
            draws = Block.Take(ref arena, Math.Max(n, p));
            cursor = new(ref arena, system);
        }
        while (work.Provide(ref arena));

        mean.CopyTo(state);
        Disturb(state, factor, draws, ref source);
        for (int t = 0; t < rows; t++)
        {
            Terms* terms = cursor.At(first + t);
            Dense.Multiply(values, terms->Observation, state, Product.Plain, terms->ObservationOffset);
            for (int i = 0; i < p && terms->HasDiagonalNoise; i++)
                values[i, 0] += Math.Sqrt(terms->ObservationVariances[i, 0]) * source.Next();
            if (!terms->HasDiagonalNoise)
                Disturb(values, terms->ObservationFactor, draws, ref source);
            if (!(values.IsFinite() && state.IsFinite()))
                return t;
            values.Span().CopyTo(new(observations + (long)t * p, p));
            if (states is not null)
                state.Span().CopyTo(new(states + (long)t * n, n));

            Dense.Multiply(next, terms->Transition.Matrix, state, Product.Plain, terms->StateOffset);
            Disturb(next, terms->ProcessFactor, draws, ref source);
            (state, next) = (next, state);
        }

        return rows;
    }

    private static void Disturb(in Block target, in Block factor, in Block draws, ref NormalSource source)
    {
        for (int j = 0; j < factor.Columns; j++)
            draws[j, 0] = source.Next();
        Dense.Multiply(target, factor, draws, Product.Plain, target);
    }
}
