using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The square-root filter of U x, for the U that puts a constant (A, C) in observer Hessenberg form.</summary>
/// <remarks>
/// U mixes the states, so each takes on the rounding error of the largest mean or deviation. That is harmless only
/// while it is small beside the least deviation of any state, which is checked at the start and after every step.
/// </remarks>
internal unsafe struct HessenbergFilter
{
    private const TermSet Reduced = TermSet.Transition | TermSet.Observation;

    /// <summary>U, and its inverse.</summary>
    public readonly Block Basis, Inverse;

    private readonly Block _matrix, _product, _vector;

    // The square of A's largest entry, or 1; and the least variance of a state.
    private readonly double _growth;
    private double _least;

    // Whether some state gets no noise, so that its variance may fall without limit.
    private readonly bool _fades;
    private SquareRootFilter _filter;

    public HessenbergFilter(ref Arena arena, LinearSystem* system, bool fades, double tolerance, int lanes)
    {
        (int n, int p, _fades) = (system->States, system->Outputs, fades);
        _filter = new(ref arena, n, p, system->Varying, tolerance, lanes);
        (Basis, Inverse) = (Block.Take(ref arena, n, n), Block.Take(ref arena, n, n));
        (_matrix, _product) = (Block.Take(ref arena, n, n), Block.Take(ref arena, n, Math.Max(n, p)));
        _vector = Block.Take(ref arena, n, 2);
        if (arena.IsMeasuring)
            return;

        ref SquareRootCore core = ref _filter.Core;
        Block transition = system->Seasons->Transition.Matrix;
        core.SetShape(n, p, n, noiseIsTriangular: false, ArrayForm.Hessenberg);
        transition.CopyTo(core.Transition);
        system->Seasons->Observation.CopyTo(core.Observation);
        ObserverHessenberg.Reduce(core.Array.System, core.Array.Stride, p, Inverse, _vector.Data);
        Inverse.TransposeTo(Basis);
        _growth = 1;
        for (int j = 0; j < n; j++)
        {
            foreach (double entry in transition.Span(j))
                _growth = Math.Max(_growth, entry * entry);
        }
    }

    /// <summary>Takes a belief, or returns false if its states differ too much in size.</summary>
    public bool TryLoad(ref Belief belief, Terms* terms)
    {
        double largest = 0, least = double.MaxValue, widest = 0, narrowest = double.MaxValue;
        for (int i = 0; i < Basis.Rows; i++)
        {
            double noise = terms->ProcessCovariance[i, i], variance = belief.Variance(i), mean = belief.State[i, 0];
            largest = Math.Max(largest, variance + noise + mean * mean);
            least = Math.Min(least, noise > 0 ? noise : variance > 0 ? variance : least);
            (widest, narrowest) = (Math.Max(widest, variance), Math.Min(narrowest, variance));
        }

        // With every state known exactly, no deviation covers the rounding error of the means.
        if (least == double.MaxValue || !IsNarrow(largest, least) || !IsNarrow(widest, narrowest))
            return false;
        Block factor = _product.Slice(0, Basis.Rows);
        Dense.Multiply(factor, Basis, belief.ToFactor());
        Householder.Triangularize(factor);
        Dense.Multiply(_vector.Slice(0, 1), Basis, belief.State);
        Dense.Multiply(_vector.Slice(1, 1), Basis, belief.Probe);
        _filter.Core.Load(_vector.Slice(0, 1), factor, triangular: true, _vector.Slice(1, 1));
        (_filter.Stale, _least) = (~TermSet.None, least);
        return true;
    }

    public void CopyFrom(in HessenbergFilter other)
    {
        _filter.Core.CopyFrom(other._filter.Core);
        (_filter.Stale, _least) = (~TermSet.None, other._least);
    }

    public readonly void ReadState(in Block state) => Dense.Multiply(state, Inverse, _filter.Core.Array.Mean);

    public readonly void ReadProbe(in Block probe) => Dense.Multiply(probe, Inverse, _filter.Core.Probe);

    public readonly void WriteState(in Block state)
    {
        Dense.Multiply(_vector.Slice(0, 1), Basis, state);
        _vector.Slice(0, 1).CopyTo(_filter.Core.Array.Mean);
    }

    public readonly void ReadFactor(in Block factor)
    {
        _filter.Core.ReadFactor(_matrix);
        Dense.Multiply(factor, Inverse, _matrix);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run<TLanes>(HessenbergFilter* filter, Terms* terms, Measurement* measurement)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        if ((terms->Replaced & Reduced) != 0)
            return Outcome.Declined;
        if ((filter->_filter.Stale | terms->Replaced) != TermSet.None)
            filter->Pack(terms, filter->_filter.Stale | terms->Replaced);

        // The basis may itself make a step look singular or too large, so the square root has the last word.
        ref SquareRootCore core = ref filter->_filter.Core;
        if (core.Run<TLanes>(measurement) != Outcome.Taken)
            return Outcome.Declined;

        // Whatever grows shows in the mean, on the diagonal or in the last row.
        Block result = core.Result;
        double* mean = result.Column(result.Rows), entry = result.Data;
        double size = 0, means = 0;
        for (nint i = 0, last = result.Rows - 1; i <= last; i++, entry += result.Stride)
        {
            size += entry[i] * entry[i] + entry[last] * entry[last];
            means += mean[i] * mean[i];
        }

        double least = filter->_least;
        for (int i = 0; i < result.Rows && filter->_fades; i++)
            least = Math.Min(least, result[i, i] * result[i, i]);
        if (!filter->IsNarrow((size + means) / (2 * result.Rows), least))
            return Outcome.Declined;
        if (measurement->Record is not null)
        {
            Block gain = filter->_product.Slice(0, core.Array.Outputs);
            Dense.Multiply<TLanes>(gain, filter->Inverse, core.Gain);
            measurement->Record->SetFromRoots(
                core.InnovationFactor, gain, core.Array.Standardized, terms, measurement->Values);
        }

        core.Accept();
        return Outcome.Taken;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly bool IsNarrow(double largest, double least)
    {
        double widest = _fades ? Tolerances.WidestLastingSpread : Tolerances.WidestSpread;
        return largest * _growth <= widest * widest * least;
    }

    private void Pack(Terms* terms, TermSet changed)
    {
        Terms turned = *terms;
        if ((changed & TermSet.StateOffset) != 0)
            Dense.Multiply(turned.StateOffset = _vector.Slice(1, 1), Basis, terms->StateOffset);
        if ((changed & TermSet.ProcessNoise) != 0)
        {
            Dense.Multiply(
                turned.ProcessFactor = _product.Slice(0, terms->ProcessFactor.Columns), Basis, terms->ProcessFactor);
            for (int i = 0; i < Basis.Rows; i++)
                _least = terms->ProcessCovariance[i, i] > 0 ? Math.Min(_least, terms->ProcessCovariance[i, i]) : _least;
        }

        // This form puts the noise's columns first, where their zeros would be filled in anyway.
        _filter.Pack(&turned, changed & ~Reduced, TermSet.ProcessNoise);
    }
}
