using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>What a belief says of the outputs: C x + b, and the diagonal of F.</summary>
internal unsafe struct Prediction<TLanes>(ref Arena arena, int states, int outputs, int unknowns, bool hasUncertainty)
    where TLanes : unmanaged, ILanes<TLanes>
{
    /// <summary>Both are given that the belief's unknowns are zero.</summary>
    public readonly Block Means = Block.Take(ref arena, outputs), Variances = Block.Take(ref arena, outputs);

    private readonly Block _product = Block.Take(ref arena, outputs, hasUncertainty ? states + unknowns : 0);
    private readonly Block _weights = Block.Take(ref arena, outputs, unknowns),
        _magnitudes = Block.Take(ref arena, outputs);
    private int _unknowns;

    /// <summary>
    /// Returns false if a variance, taken from P itself, has cancelled so far that a factor should give it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Find(in Belief belief, Terms* terms)
    {
        Block observation = terms->Observation;
        Dense.Apply<TLanes>(Means.Data, observation, belief.State.Data, terms->ObservationOffset.Data);
        if ((_unknowns = belief.Diffuse.Columns) > 0)
            Weights.Multiply<TLanes>(_weights.Slice(0, _unknowns), observation, belief.Diffuse, _magnitudes.Data);
        if (!belief.HasUncertainty || _product.Columns == 0)
            return true;

        Block product = _product.Slice(0, belief.Uncertainty.Columns), other = belief.IsFactor ? product : observation;
        Dense.Multiply<TLanes>(product, observation, belief.Uncertainty);
        uint cancelled = 0;
        for (nint i = 0; i < product.Rows; i += TLanes.Count)
        {
            TLanes sum = TLanes.Load(terms->ObservationVariances.Data + i), magnitude = TLanes.Zero;
            for (nint k = 0; k < product.Columns; k++)
            {
                TLanes entry = TLanes.Load(other.Column(k) + i);
                sum = TLanes.MultiplyAdd(TLanes.Load(product.Column(k) + i), entry, sum);
                if (!belief.IsFactor)
                    magnitude =
                        TLanes.MultiplyAdd(entry * TLanes.Broadcast(belief.Uncertainty[k, k]), entry, magnitude);
            }

            TLanes.Store(sum, Variances.Data + i);
            cancelled |= TLanes.Bits(TLanes.LessThan(sum, magnitude * TLanes.Broadcast(Tolerances.Cancellation)));
        }

        return cancelled == 0;
    }

    /// <summary>The same, from a factor if need be.</summary>
    public void FindSafely(ref Belief belief, Terms* terms)
    {
        if (Find(belief, terms))
            return;
        belief.ToFactor();
        Find(belief, terms);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool IsUndetermined(int output) =>
        _unknowns > 0 && _weights.Slice(0, _unknowns).HasEntryInRow(output);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly double Mean(int output) => IsUndetermined(output) ? double.NaN : Means[output, 0];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly double Variance(int output) => IsUndetermined(output) ? double.NaN : Variances[output, 0];
}
