namespace Riccati.Kernel;

/// <summary>What is known of the first state.</summary>
internal unsafe struct Start
{
    /// <summary>x, P and, unless it is absent, the lower triangular factor of P.</summary>
    public Block Mean, Covariance, Factor;

    /// <summary>The states of which nothing is known, in order.</summary>
    public int* Diffuse;

    public int Unknowns;

    /// <summary>Whether the other states have their stationary distribution, which must be worked out.</summary>
    public bool IsStationary;

    public readonly bool IsDiffuse(int state) => new Span<int>(Diffuse, Unknowns).Contains(state);

    /// <summary>
    /// Whether a transition gives most diffuse states other weights than those of levels, slopes and seasons, which are
    /// whole numbers, a unit diagonal or a rotation. Their columns then grow more alike with every step.
    /// </summary>
    public readonly bool IsMixedBy(in Block transition)
    {
        int mixed = 0;
        foreach (int i in new Span<int>(Diffuse, Unknowns))
        {
            (bool isWhole, double squares) = (true, 0);
            for (int k = 0; k < Unknowns && transition[i, i] != 1; k++)
            {
                (double across, double down) = (transition[i, Diffuse[k]], transition[Diffuse[k], i]);
                isWhole &= double.IsInteger(across) && double.IsInteger(down);
                squares += across * across;
            }

            mixed += isWhole || (transition[i, i] != 0 && Math.Abs(squares - 1) < 8 * Rounding.Epsilon) ? 0 : 1;
        }

        return mixed > 1 && 2 * mixed > Unknowns;
    }
}
