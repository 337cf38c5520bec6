using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The square-root covariance filter of a model. It packs a term again only when that has changed.</summary>
internal unsafe struct SquareRootFilter
{
    public SquareRootCore Core;

    /// <summary>The terms that the next step must pack, beside those that it replaces.</summary>
    public TermSet Stale = ~TermSet.None;

    private readonly TermSet _varying;

    public SquareRootFilter(
        ref Arena arena, int states, int outputs, TermSet varying, double tolerance, int lanes,
        in ExternalQr external = default)
    {
        Core = new(ref arena, states, outputs, tolerance, lanes);
        _varying = varying;

        // A step's own noise may have as many columns as there are states.
        if (external.Routine is not null)
            Core.Array.External = external.Attach(ref arena, states + outputs, 2 * states + outputs);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run<TLanes>(SquareRootFilter* filter, Terms* terms, Measurement* measurement)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        if ((filter->Stale | terms->Replaced) != TermSet.None)
            filter->Pack(terms, filter->Stale | terms->Replaced, filter->_varying | terms->Replaced);

        ref SquareRootCore core = ref filter->Core;
        Outcome outcome = core.Run<TLanes>(measurement);
        if (outcome != Outcome.Taken)
            return outcome;
        if (measurement->Record is not null)
            measurement->Record->SetFromRoots(
                core.InnovationFactor, core.Gain, core.Array.Standardized, terms, measurement->Values);
        core.Accept();
        return outcome;
    }

    /// <summary>Packs the terms that have changed, of which the passing ones will not last.</summary>
    public void Pack(Terms* terms, TermSet changed, TermSet passing)
    {
        if ((changed & TermSet.Transition) != 0)
            terms->Transition.Matrix.CopyTo(Core.Transition);
        if ((changed & TermSet.Observation) != 0)
            terms->Observation.CopyTo(Core.Observation);
        if ((changed & TermSet.StateOffset) != 0)
            terms->StateOffset.CopyTo(Core.StateOffset);
        if ((changed & TermSet.ObservationOffset) != 0)
            terms->ObservationOffset.CopyTo(Core.ObservationOffset);
        if ((changed & TermSet.ObservationNoise) != 0)
            Core.SetObservationRoot(*terms);
        if ((changed & TermSet.ProcessNoise) != 0)
            Core.SetProcessRoot(terms->ProcessFactor, triangularize: (passing & TermSet.ProcessNoise) == 0);

        // Exact outputs that outnumber the noises use up the rank of S, and each step must tell what is left.
        ref PreArray array = ref Core.Array;
        array.IsDoubled = array.Noises < array.ExactOutputs && array.Form == ArrayForm.Dense
            && array.Rows <= DoubledArray.MostRows && array.External is null;
        Stale = _varying | terms->Replaced;
    }
}
