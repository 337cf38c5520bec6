using Riccati.Kernel;

namespace Riccati;

// A model's terms, read back.
public sealed unsafe partial class StateSpaceModel
{
    /// <summary>How many values of a term the model holds: 1, <see cref="Period"/> or <see cref="Rows"/>.</summary>
    /// <param name="term">The term. A stationary start follows from the others, so its parts count 0.</param>
    public int CountOf(StateSpaceTerm term)
    {
        Check.Range((int)term, 0, (int)StateSpaceTerm.InitialCovariance, nameof(term));
        if (term >= StateSpaceTerm.InitialState)
            return Keep(System->Start.IsStationary ? 0 : 1);
        if (!Timeline(term).IsAbsent)
            return Keep(System->Length);
        for (int season = 1; season < Period; season++)
        {
            if (Stored(term, season).Data != Stored(term, 0).Data)
                return Period;
        }

        return Keep(1);
    }

    /// <summary>Writes a term as it is at some row. A covariance is multiplied out, and right to rounding.</summary>
    /// <param name="term">The term.</param>
    /// <param name="row">The row of the data, from 0.</param>
    /// <param name="values">Gets the entries by rows. A season with fewer noise inputs is padded with zeros.</param>
    public void GetTerm(StateSpaceTerm term, int row, Span<double> values)
    {
        Check.Range((int)term, 0, (int)StateSpaceTerm.InitialCovariance, nameof(term));
        Check.Range(row, 0, (Rows ?? int.MaxValue) - 1, nameof(row));
        (int height, int width) = term switch
        {
            StateSpaceTerm.Observation => (Outputs, States),
            StateSpaceTerm.NoiseLoading => (States, NoiseInputs),
            StateSpaceTerm.ProcessNoise => (NoiseInputs, NoiseInputs),
            StateSpaceTerm.ObservationNoise => (Outputs, Outputs),
            StateSpaceTerm.StateOffset or StateSpaceTerm.InitialState => (States, 1),
            StateSpaceTerm.ObservationOffset => (Outputs, 1),
            _ => (States, States),
        };
        Check.Length(values.Length, (long)height * width, nameof(values));
        values.Clear();

        TermSource given = Timeline(term);
        Block stored = Stored(term, row % Period);
        fixed (double* entries = values)
        {
            // Blocks lie by columns, so this one is the term's transpose.
            Block target = new(entries, width, height, width), diagonal = new(entries, 1, height, width + 1);
            if (!given.IsAbsent)
            {
                var source = new Block(
                    given.Data + (long)row * given.Rows * given.Columns, given.Columns, given.Rows, given.Columns);
                source.CopyTo(given.Form == CovarianceForm.Diagonal ? diagonal : target);
            }
            else if (term == StateSpaceTerm.ProcessNoise)
            {
                for (int k = 0; k < stored.Columns; k++)
                {
                    for (int i = 0; i < stored.Rows; i++)
                        Block.AddScaled(target.Column(i), stored.Column(k), stored[i, k], stored.Rows);
                }
            }
            else if (stored.IsAbsent)
            {
                for (int i = 0; i < Math.Min(height, width); i++)
                    target[i, i] = 1;
            }
            else
            {
                stored.TransposeTo(
                    term == StateSpaceTerm.ObservationNoise && stored.Columns < width ? diagonal : target);
            }
        }

        GC.KeepAlive(this);
    }

    private TermSource Timeline(StateSpaceTerm term) => term switch
    {
        StateSpaceTerm.Transition => System->Timeline.Transition,
        StateSpaceTerm.Observation => System->Timeline.Observation,
        StateSpaceTerm.NoiseLoading => System->Timeline.NoiseLoading,
        StateSpaceTerm.ProcessNoise => System->Timeline.ProcessNoise,
        StateSpaceTerm.ObservationNoise => System->Timeline.ObservationNoise,
        StateSpaceTerm.StateOffset => System->Timeline.StateOffset,
        StateSpaceTerm.ObservationOffset => System->Timeline.ObservationOffset,
        _ => default,
    };

    // Q is kept as its factor, R may be a diagonal alone, and B is absent where it is the identity.
    private Block Stored(StateSpaceTerm term, int season)
    {
        Terms* terms = System->Seasons + season;
        return term switch
        {
            StateSpaceTerm.Transition => terms->Transition.Matrix,
            StateSpaceTerm.Observation => terms->Observation,
            StateSpaceTerm.NoiseLoading => terms->NoiseLoading,
            StateSpaceTerm.ProcessNoise => terms->NoiseFactor,
            StateSpaceTerm.ObservationNoise =>
            terms->HasDiagonalNoise ? terms->ObservationVariances : terms->ObservationCovariance,
            StateSpaceTerm.StateOffset => terms->StateOffset,
            StateSpaceTerm.ObservationOffset => terms->ObservationOffset,
            StateSpaceTerm.InitialState => System->Start.Mean,
            _ => System->Start.Covariance,
        };
    }
}
