using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// u and D for the caller's outputs, from those for the record's, which are uncorrelated and perhaps collapsed.
/// </summary>
/// <remarks>
/// <code>
/// u = Ψ u~ + R^-½ ρ q        D = Ψ D~ Ψ' + R^-½ (I - Q Q') R^-½        Ψ = R^-½ Q L⁻ᵀ
/// </code>
/// Without a collapse only the first terms are there, and Ψ is L⁻ᵀ. Missing outputs have zeros.
/// </remarks>
internal readonly unsafe struct OutputScores<TLanes>(ref Arena arena, int outputs, int recorded, bool hasInformation)
    where TLanes : unmanaged, ILanes<TLanes>
{
    /// <summary>u, and the diagonal of D.</summary>
    public readonly Block Residuals = Block.Take(ref arena, outputs), Precisions = Block.Take(ref arena, outputs);

    /// <summary>Ψ, and Ψ D~.</summary>
    public readonly Block Map = Block.Take(ref arena, outputs, recorded),
        Weighted = Block.Take(ref arena, outputs, recorded);

    /// <summary>R^-½ Q, and the diagonal of R⁻¹; neither has a column without a collapse.</summary>
    public readonly Block Basis = Block.Take(ref arena, outputs, outputs == recorded ? 0 : recorded);

    public readonly Block Inverse = Block.Take(ref arena, outputs, outputs == recorded ? 0 : 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Find(Engine<TLanes> engine, Terms* terms, ReadOnlySpan<double> values, in StepRecord record,
        in Scores<TLanes> scores)
    {
        if (Map.Rows > 1)
        {
            FindMany(engine, terms, values, record, scores);
            return;
        }

        (*Residuals.Data, *Map.Data) = (*scores.Residuals.Data, 1);
        if (hasInformation)
            *Precisions.Data = *Weighted.Data = *scores.Precision.Data;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void FindMany(Engine<TLanes> engine, Terms* terms, ReadOnlySpan<double> values, in StepRecord record,
        in Scores<TLanes> scores)
    {
        Collapse* collapse = engine.Collapse;
        nint p = Map.Rows, q = Map.Columns;
        Residuals.Clear();
        if (collapse is null)
        {
            Map.SetIdentity();
        }
        else
        {
            engine.TryAccept(values);
            collapse->TryRun<TLanes>(
                terms, engine.Measurement->Values, engine.Measurement->Missing, engine.System->Varying);
            for (nint i = 0; i < p; i += TLanes.Count)
            {
                TLanes weight = TLanes.Load(collapse->Weights + i);
                TLanes.Store(weight * weight, Inverse.Data + i);
                TLanes.Store(weight * TLanes.Load(collapse->Residual + i), Residuals.Data + i);
                for (nint j = 0; j < q; j++)
                    TLanes.Store(weight * TLanes.Load(collapse->Basis.Column(j) + i), Basis.Column(j) + i);
            }

            Basis.CopyTo(Map);
        }

        Triangular.DivideByTransposed(Map, record.Multipliers);
        Dense.Apply<TLanes>(Residuals.Data, Map, scores.Residuals.Data, Residuals.Data);
        if (!hasInformation)
            return;
        Dense.MultiplyFew<TLanes>(Weighted, Map, scores.Precision);
        for (nint i = 0; i < p; i += TLanes.Count)
        {
            TLanes sum = collapse is null ? TLanes.Zero : TLanes.Load(Inverse.Data + i);
            for (nint j = 0; j < Basis.Columns; j++)
                sum = TLanes.NegatedMultiplyAdd(
                    TLanes.Load(Basis.Column(j) + i), TLanes.Load(Basis.Column(j) + i), sum);
            for (nint j = 0; j < q; j++)
                sum = TLanes.MultiplyAdd(TLanes.Load(Weighted.Column(j) + i), TLanes.Load(Map.Column(j) + i), sum);
            TLanes.Store(sum, Precisions.Data + i);
        }
    }
}
