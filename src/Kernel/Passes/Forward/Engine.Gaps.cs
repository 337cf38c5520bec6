using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

// Gaps that come while a diffuse start is unresolved.
internal sealed unsafe partial class Engine<TLanes>
{
    // Under three differences, a shorter one leaves the first variances within 1e7 times the noise.
    private const int LongLeadingGap = 32;

    // A backward pass needs the gap as it was filtered.
    private bool EndsLongLeadingGap(Terms* terms, Measurement* measurement) =>
        Steps >= LongLeadingGap && measurement->Missing < terms->Observation.Rows && !Settings.Journals
        && PriorUnknowns == 0 && Unknowns->Columns.Columns == System->States;

    // While the unknowns span all states, x and P have no effect, and what a long gap has made of them only costs
    // digits. The columns have grown alike, so they are rotated to a triangle, which changes no result either.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private void ForgetLeadingGap()
    {
        int n = System->States;
        using Store.Frame frame = Work.Open();
        Belief belief = NewBelief();
        Read(ref belief);
        for (int i = 0; i < n; i++)
        {
            // An unknown that is fading may yet vanish, and P must then stand in for it.
            bool fades = Unknowns->Columns.SquaresOfRow(i) < 0.5;
            if (fades || !Kernel.Weights.Concentrate(belief.Diffuse.Slice(0, n - i), i))
                return;
        }

        Unknowns->Reset(belief.Diffuse);
        belief.State.Clear();
        belief.Probe.Clear();
        belief.Uncertainty.Clear();
        TryLoad(Schedule.Current, ref belief);
    }

    // The columns are looked at whenever a gap has doubled. Those of levels and slopes grow alike only as a power of
    // its length, and before the first value they are whole numbers, which lose nothing.
    private bool MayGrowAlike(long gap) => long.IsPow2(gap) && PriorUnknowns == 0
        && (System->MixesUnknowns ? gap >= 4 : gap >= 128 && Sums.Observations > 0);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void SeparateUnknowns()
    {
        if (Unknowns->Triangle.Count > 0 && Unknowns->TrySeparate(Work, out _)
            && Unknowns->Resolve<TLanes>().IsClear(Tolerances.WellResolved))
        {
            Fold(Method.None);
        }

        if (!HasUnknowns || Unknowns->Triangle.Count > 0 || !Unknowns->TrySeparate(Work, out Substitution rotation))
            return;
        Journal(rotation, isLoan: false);
        Unknowns->Rotate<TLanes>(rotation);
    }
}
