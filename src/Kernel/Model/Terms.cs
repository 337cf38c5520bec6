namespace Riccati.Kernel;

[Flags]
internal enum TermSet
{
    None = 0,
    Transition = 1,
    Observation = 2,

    /// <summary>Q, B or both.</summary>
    ProcessNoise = 4,
    ObservationNoise = 8,
    StateOffset = 16,
    ObservationOffset = 32,

    /// <summary>The terms that carry the covariance to the next step.</summary>
    Move = Transition | ProcessNoise,

    /// <summary>The terms on which the covariances and the gain depend.</summary>
    Matrices = Transition | Observation | ProcessNoise | ObservationNoise,
}

/// <summary>The terms of one step, in the caller's coordinates: n states and p outputs.</summary>
internal struct Terms
{
    /// <summary>Beyond this many outputs, a diagonal R is stored as a diagonal alone.</summary>
    public const int FewOutputs = 8;

    /// <summary>A, n by n.</summary>
    public Transition Transition;

    /// <summary>C, p by n.</summary>
    public Block Observation;

    /// <summary>W = B Q B', n by n, both triangles.</summary>
    public Block ProcessCovariance;

    /// <summary>B Q½, n by any number of columns from 0 to n. It need not be triangular.</summary>
    public Block ProcessFactor;

    /// <summary>R, both triangles, and the lower triangular R½. Both are absent if R is stored as a diagonal.</summary>
    public Block ObservationCovariance, ObservationFactor;

    /// <summary>The diagonal of R.</summary>
    public Block ObservationVariances;

    /// <summary>a and b; zeros where the model has none.</summary>
    public Block StateOffset, ObservationOffset;

    /// <summary>B, which may be absent, and Q½: kept so that a step can replace one without the other.</summary>
    public Block NoiseLoading, NoiseFactor;

    /// <summary>The rows of W after which all are zeros.</summary>
    public int NoiseRows;

    /// <summary>The terms that were supplied for this step alone. Their blocks last only for the step.</summary>
    public TermSet Replaced;

    public readonly bool HasDiagonalNoise => ObservationFactor.IsAbsent;

    /// <summary>The number of independent combinations of the outputs that have no noise.</summary>
    public readonly int ExactOutputs
    {
        get
        {
            int count = 0;
            for (int i = 0; i < ObservationVariances.Rows; i++)
                count += IsExact(i) ? 1 : 0;
            return count;
        }
    }

    /// <summary>Whether an output has no noise, given the noises of those before it.</summary>
    public readonly bool IsExact(int output)
    {
        double root = Math.Sqrt(ObservationVariances[output, 0]);
        return (HasDiagonalNoise ? root : ObservationFactor[output, output])
            <= Tolerances.RoundingShare(ObservationVariances.Rows) * root;
    }

    /// <summary>Whether a W gives no noise to any of the states that some exact output sees.</summary>
    public readonly bool MissesExactOutput(in Block processCovariance)
    {
        for (int i = 0; i < Observation.Rows; i++)
        {
            bool isMissed = IsExact(i);
            for (int k = 0; k < Observation.Columns && isMissed; k++)
                isMissed = Observation[i, k] == 0 || processCovariance[k, k] == 0;
            if (isMissed)
                return true;
        }

        return false;
    }

    public readonly double ObservationNoise(int row, int column) =>
        !HasDiagonalNoise ? ObservationCovariance[row, column] : row == column ? ObservationVariances[row, 0] : 0;

    /// <summary>The variance of an output's noise, given the noises of those before it.</summary>
    public readonly double OwnNoise(int output) => HasDiagonalNoise
        ? ObservationVariances[output, 0]
        : ObservationFactor[output, output] * ObservationFactor[output, output];

    /// <summary>Writes the lower triangle of R½ into the corner of a block of zeros.</summary>
    public readonly void WriteObservationFactor(in Block target)
    {
        if (!HasDiagonalNoise)
            ObservationFactor.CopyTo(target);
        for (int i = 0; i < ObservationVariances.Rows && HasDiagonalNoise; i++)
            target[i, i] = Math.Sqrt(ObservationVariances[i, 0]);
    }

    /// <summary>The terms whose entries differ from another step's.</summary>
    public readonly TermSet Differences(in Terms other) =>
        (Transition.Matrix.HasSameEntries(other.Transition.Matrix) ? 0 : TermSet.Transition)
        | (Observation.HasSameEntries(other.Observation) ? 0 : TermSet.Observation)
        | (ProcessFactor.HasSameEntries(other.ProcessFactor) ? 0 : TermSet.ProcessNoise)
        | (ObservationFactor.HasSameEntries(other.ObservationFactor)
            && ObservationVariances.HasSameEntries(other.ObservationVariances) ? 0 : TermSet.ObservationNoise)
        | (StateOffset.HasSameEntries(other.StateOffset) ? 0 : TermSet.StateOffset)
        | (ObservationOffset.HasSameEntries(other.ObservationOffset) ? 0 : TermSet.ObservationOffset);
}
