using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

// Carries out the schedule's changes of method: at the start, when a step is declined, and at reviews.
internal sealed unsafe partial class Engine<TLanes>
{
    // A long gap is looked for this often, and found by variances above this share of their ceilings.
    private const int GapLookEvery = 1024;
    private const double LongGapShare = 1e-5;

    private SettlingWatch _watch;

    // The smallest kernel takes a step in less time than a frozen gain would.
    private bool CanSettle => MaySettle && Schedule.Current is not (Method.Steady or Method.Chandrasekhar)
        && !(Schedule.Current == Method.Full && FullStep.IsTiny(System->States, Schedule.Plan.Outputs, TLanes.Count));

    public override void Reset(Store work)
    {
        (Sums, Steps, _watch, Schedule) = (new(), 0, new(0, 0), new(Schedule.Plan, System->Period));
        ref Start start = ref System->Start;
        Method opening = Schedule.Plan.Opening;
        bool isVague = Ceilings.AreBelow(System->Ceilings, start.Covariance);
        if (opening == Method.Chandrasekhar && System->StartsStationary && !isVague)
        {
            Attach(opening);
            if (TryLoadLowRank(start.Mean, start.Covariance, stationary: true, work))
            {
                Enter(opening);
                return;
            }

            opening = Schedule.Successor(opening);
        }

        using Store.Frame frame = Work.Open();
        Belief belief = NewBelief();
        start.Mean.CopyTo(belief.State);
        bool isFactor = !start.Factor.IsAbsent && (opening is Method.SquareRoot or Method.Hessenberg || UnfoldsStart
            || isVague || Belief.IsIllConditioned(start.Factor));
        (isFactor ? start.Factor : start.Covariance).CopyTo(belief.Become(isFactor, System->States));
        if (MostUnknowns > 0)
            StartUnknowns(ref belief);
        else
            Enter(Load(opening, ref belief));
    }

    public override void Adopt(ref Belief belief)
    {
        (_watch, Schedule) = (new(Steps, Sums.Observations), new(Schedule.Plan, System->Period));
        if (Unknowns is not null)
            SetUnknowns(belief.Diffuse);
        Enter(Load(HasUnknowns ? MethodForUnknowns : Schedule.Plan.Opening, ref belief));
    }

    /// <summary>Loads a method or the first of its successors that accepts the belief, and returns which.</summary>
    private Method Load(Method method, ref Belief belief)
    {
        while (!TryLoad(method, ref belief))
            method = Schedule.Successor(method);
        return method;
    }

    private void Enter(Method method, bool logs = true)
    {
        if (logs && method != Method.Steady && Schedule.Origin != Method.None && Schedule.Origin != method)
            Decisions?.HandedOver(Steps, Schedule.Origin, method);
        if (Schedule.Current == Method.Steady || Schedule.Origin == Method.Chandrasekhar)
            _watch = new(Steps, Sums.Observations);
        Schedule.Enter(method, Steps);
        Dispatch();
    }

    /// <summary>
    /// Offers a declined step to each successor in turn. If all fail, the filter stays with the method it had.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private Outcome HandOver(Terms* terms, Measurement* measurement)
    {
        // A lean filter may only have run out of room for its gaps.
        if (_isLean)
        {
            AttachCovariance();
            return Take(terms, measurement);
        }

        using Store.Frame frame = Work.Open();
        Kernels kernels = default;
        Method method = Schedule.Current;
        Outcome outcome = Outcome.Declined;
        while (outcome == Outcome.Declined)
        {
            using Store.Frame attempt = Work.Open();
            bool resumes = method == Method.Steady;
            Belief belief = NewBelief(hasUncertainty: !resumes);
            Read(ref belief);
            method = Schedule.Successor(method);
            if (!belief.IsFactor && !resumes && method != Method.Full)
                AddCovarianceError(belief, terms);
            if (resumes)
                WriteState(method, belief.State);
            else
                method = Load(method, ref belief);
            if (OutgrowsCovariance(method, terms))
                continue;
            Select(method, ref kernels, out void* state);
            outcome = ((delegate*<void*, Terms*, Measurement*, Outcome>)kernels[(int)terms->Transition.Shape])(state,
                terms, measurement);
        }

        if (outcome != Outcome.Taken)
            return outcome;
        Enter(method);

        // The schedule may have a better method for the steps ahead.
        _nextReview = 0;
        return outcome;
    }

    // The Chandrasekhar recursions never forget the rounding error of their start.
    private void AddCovarianceError(in Belief belief, Terms* terms) => RoundingProbe.AddCovarianceError<TLanes>(
        belief, NearestTerms(Steps - 1, terms)->Transition,
        Schedule.Origin == Method.Chandrasekhar && System->StartsStationary ? System->Start.Covariance : default, Work);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Review()
    {
        if (Steps % GapLookEvery == 0 && Schedule.Current == Method.Full && IsInLongGap())
            TakeFactor();
        if (HasUnknowns)
        {
            ReviewUnknowns();
            return;
        }

        for (Method method; (method = Schedule.Propose(Steps)) != Method.None;)
        {
            if (TryMoveTo(method))
                Enter(method);
            else
                Schedule.Refuse(method, Steps);
        }

        if (!CanSettle || !_watch.IsUndisturbed(Steps, Sums.Observations, System->Outputs))
            _watch = new(Steps, Sums.Observations);
        else if (Steps >= _watch.Next)
            TryToSettle();
        Dispatch();
    }

    // Under a unit root each step of a gap rounds P the same way, so that its error grows as the square of the steps.
    // Only a regular W covers that in every direction.
    private bool IsInLongGap()
    {
        if (Steps < GapLookEvery || Measurement->Missing < System->Outputs || System->HasRegularNoise)
            return false;
        using Store.Frame frame = Work.Open();
        Belief belief = NewBelief();
        Read(ref belief);
        for (int i = 0; i < System->States; i++)
        {
            double variance = belief.IsFactor ? belief.Uncertainty.SquaresOfRow(i) : belief.Uncertainty[i, i];
            if (variance > LongGapShare * System->Ceilings[i, 0])
                return true;
        }

        return false;
    }

    private void TakeFactor()
    {
        using Store.Frame frame = Work.Open();
        Belief belief = NewBelief();
        Read(ref belief);
        AddCovarianceError(belief, System->Seasons);
        Enter(Load(Method.SquareRoot, ref belief));
    }

    private bool TryMoveTo(Method method)
    {
        if (Schedule.Current == Method.SquareRoot && IsInLongGap())
            return false;
        using Store.Frame frame = Work.Open();
        Belief belief = NewBelief();
        Read(ref belief);

        // A rank of zero is a frozen gain by another name.
        return TryLoad(method, ref belief) && (method != Method.Chandrasekhar
            || (LowRank.Rank <= Schedule.Plan.MostResumedRank
            && (LowRank.Rank > 0 || Settings.Freezes || Settings.Method != Method.None)));
    }

    private void TryToSettle()
    {
        Attach(Method.Steady);
        using Store.Frame frame = Work.Open();
        int n = System->States;
        Block moments = HeldMoments;
        if (moments.IsAbsent)
            ReadMoments(moments = Block.At(Work.Take(Block.LengthOf(n, n + 1)), n, n + 1));
        Measurement* last = Collapse is null ? Measurement : Collapse->Measurement;
        LikelihoodSums pivots = new();
        for (int i = 0; i < Schedule.Plan.Outputs; i++)
            pivots.AddVariance(last->Pivots[i]);
        if (!_watch.Compare(moments.Slice(0, n), _watched, pivots.SumOfLogs, Steps, Sums.Observations))
            return;

        // What is below the rounding error of P may still be fading, and an exact output must not take it for variance.
        if (HoldsFactor && System->HasExactOutputs)
        {
            Belief belief = NewBelief();
            Read(ref belief);
            AddCovarianceError(belief, System->Seasons);
            TryLoad(Schedule.Current, ref belief);
        }

        _steady->Begin(moments.Slice(n, 1));
        Enter(Method.Steady);
        Decisions?.Settled(Steps);
    }
}
