using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// A state-space model: its terms for each season or each step, its start, and what is known of their structure.
/// </summary>
internal unsafe partial struct LinearSystem
{
    public int States, Outputs, Period;

    /// <summary>The terms of each season, but for those that the timeline gives.</summary>
    public Terms* Seasons;

    /// <summary>
    /// The terms that are given for each of <see cref="Length"/> steps, which is 0 if there are none.
    /// </summary>
    public TermSources Timeline;

    public int Length;
    public Start Start;

    /// <summary>The terms that are not the same at every step.</summary>
    public TermSet Varying;

    /// <summary>The most columns in any B Q½, and the most rows and columns in any Q½.</summary>
    public int Noises, NoiseInputs, NoiseColumns;

    /// <summary>The states that any output sees directly, if R is always diagonal and positive; otherwise -1.</summary>
    public int CollapsedOutputs;

    /// <summary>Whether some combination of the outputs gets no noise, so that only P keeps F regular.</summary>
    public bool ExhaustsNoise;

    /// <summary>See <see cref="Start.IsMixedBy"/>.</summary>
    public bool MixesUnknowns;

    /// <summary>Whether R is singular at any step.</summary>
    public bool HasExactOutputs;

    /// <summary>The <see cref="Kernel.Ceilings"/> of the first period's terms.</summary>
    public Block Ceilings;

    /// <summary>Whether the process noise alone is above them, so that P never keeps its digits.</summary>
    public bool DrownsOutputs;

    /// <summary>See <see cref="UnstableRest"/>.</summary>
    public bool HasUnstableRest;

    /// <summary>Whether the whole state starts in its stationary distribution.</summary>
    public readonly bool StartsStationary => Start.IsStationary && Start.Unknowns == 0;

    /// <summary>Whether there are as many noises as states.</summary>
    public readonly bool HasRegularNoise => Math.Min(Noises, NoiseInputs) >= States;

    /// <summary>Whether there are as many exact outputs as noises.</summary>
    public readonly bool UsesUpNoise => Seasons->ExactOutputs >= Math.Max(Math.Min(Noises, NoiseInputs), 1);

    /// <summary>
    /// Whether the start may bring P near an <see cref="UnstableRest"/>. A singular one may stay there for so long that
    /// even a growth too slow to be found would matter.
    /// </summary>
    public readonly bool MayRestUnstably()
    {
        if (HasUnstableRest && !StartsStationary)
            return true;
        if (Start.IsStationary || Start.Factor.IsAbsent || !UsesUpNoise)
            return false;
        for (int i = 0; i < States; i++)
        {
            if (!Start.IsDiffuse(i) && Math.Pow(Start.Factor[i, i], 2) <= Rounding.Epsilon * Start.Covariance[i, i])
                return true;
        }

        return false;
    }

    /// <summary>Surveys the terms, and solves for a stationary start. A bad covariance gives its step.</summary>
    public Outcome Complete(Store store, Store work, out TermSet culprit, out int step)
    {
        using Store.Frame frame = work.Open();
        TermCursor cursor;
        Arena arena = default;
        fixed (LinearSystem* self = &this)
        {
            do cursor = new(ref arena, self);
            while (work.Provide(ref arena));

            (Varying, Noises, NoiseInputs, NoiseColumns, CollapsedOutputs, ExhaustsNoise, HasExactOutputs) =
                (Timeline.Given, 0, 0, 0, 0, false, false);
            const TermSet Noise = TermSet.ProcessNoise | TermSet.ObservationNoise;
            Ceilings = Block.Take(store, States);
            Ceilings.Span().Fill(double.PositiveInfinity);
            int steps = (Timeline.Given & Noise) != 0 ? Length : Period;
            for (step = 0; step < steps; step++)
            {
                if (cursor.TryMove(step, out Terms* terms, out culprit) is not Outcome.Taken and var failure)
                    return failure;
                Survey(*terms, step);
                if (step < Period)
                    ExhaustsNoise |= !Kernel.Ceilings.TryLower(Ceilings, *terms, work);
            }

            for (int season = 0; season < Math.Min(steps, Period); season++)
                Kernel.Ceilings.LowerBefore(Ceilings, cursor.At(season)->Transition.Matrix, work);
            DrownsOutputs = MixesUnknowns = false;
            for (int season = 0; season < Math.Min(steps, Period); season++)
            {
                Terms* terms = cursor.At(season);
                DrownsOutputs |= Kernel.Ceilings.AreBelow(Ceilings, terms->ProcessCovariance);
                MixesUnknowns |= Start.IsMixedBy(terms->Transition.Matrix);
            }

            HasUnstableRest = UnstableRest.Exists(this, work);
            culprit = TermSet.None;
            if (!Start.IsStationary)
                return Outcome.Taken;
            (Start.Mean, Start.Covariance) = (Block.Take(store, States), Block.Take(store, States, States));
            return StationaryStart.Solve(Length > 0 ? cursor.At(0) : Seasons, self, store, work);
        }
    }

    private void Survey(in Terms terms, int step)
    {
        int exact = terms.ExactOutputs;
        Noises = Math.Max(Noises, terms.ProcessFactor.Columns);
        NoiseInputs = Math.Max(NoiseInputs, terms.NoiseFactor.Rows);
        NoiseColumns = Math.Max(NoiseColumns, terms.NoiseFactor.Columns);
        ExhaustsNoise |= exact > terms.ProcessFactor.Columns;
        HasExactOutputs |= exact > 0;
        if (Length == 0 && step > 0)
            Varying |= terms.Differences(*Seasons);
        CollapsedOutputs = CollapsedOutputs < 0 || !terms.HasDiagonalNoise || exact > 0 ? -1
            : (Timeline.Given & TermSet.Observation) != 0 ? States
            : Math.Max(CollapsedOutputs, terms.Observation.FilledColumns());
    }
}

/// <summary>Gives the terms of any step. Those of a timeline last until the next call.</summary>
internal readonly unsafe struct TermCursor
{
    private readonly LinearSystem* _system;
    private readonly Terms* _terms;
    private readonly TermRoom _room;

    public TermCursor(ref Arena arena, LinearSystem* system)
    {
        _system = system;
        if (system->Length == 0)
            return;
        _room = new(ref arena, system->Timeline, *system->Seasons, system->States, system->Outputs);
        _terms = arena.Place(*system->Seasons with { Replaced = system->Timeline.Given });
    }

    /// <summary>The terms of a step of a model that has been completed, and so has no bad ones.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Terms* At(long step)
    {
        TryMove(step, out Terms* terms, out _);
        return terms;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Outcome TryMove(long step, out Terms* terms, out TermSet culprit)
    {
        if (_system->Length > 0)
        {
            Checked.That(step < _system->Length, "a step is beyond the timeline");
            terms = _terms;
            return _room.Fill(_system->Timeline, (nint)step, ref *_terms, out culprit);
        }

        terms = _system->Seasons + (_system->Period == 1 ? 0 : step % _system->Period);
        culprit = TermSet.None;
        return Outcome.Taken;
    }
}
