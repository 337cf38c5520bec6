using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

// The methods: their memory, and the way of a belief into and out of each. A new method joins the switches here.
internal sealed unsafe partial class Engine<TLanes>
{
    // Up to this many states the covariance's memory is always set aside, and up to this many outputs that of a row
    // which cannot be collapsed.
    private const int MostStatesReserved = 32, MostOutputsReserved = 64;

    private FullStep* _full;
    private SquareRootFilter* _squareRoot;
    private HessenbergFilter* _hessenberg;
    private ChandrasekharFilter* _chandrasekhar;
    private SteadyStep* _steady;
    private Block _watched;
    private bool _isLean;

    // The method whose kernels are in place.
    private Method _selected;

    public override bool IsSteady =>
        Schedule.Current == Method.Steady || (Schedule.Current == Method.Chandrasekhar && _chandrasekhar->IsFrozen);

    public override bool IsLean => _isLean;

    public override (int Rank, Obstacle Obstacle) LowRank =>
        _chandrasekhar is null ? default : (_chandrasekhar->Live.Rank, _chandrasekhar->Obstacle);

    public bool HoldsFactor => Schedule.Origin is Method.SquareRoot or Method.Hessenberg;

    /// <summary>[P x] where the method holds them whole; otherwise absent.</summary>
    public Block HeldMoments => Schedule.Current == Method.Full && System->States > 4 ? _full->Known : default;

    /// <summary>What the Chandrasekhar recursions carry; null unless they are at work.</summary>
    public LowRankState* LowRankState => Schedule.Current == Method.Chandrasekhar ? &_chandrasekhar->Live : null;

    private bool MaySettle => Settings.Freezes && (System->Varying & TermSet.Matrices) == 0;

    public override void Bind(LinearSystem* system, in Settings settings, Store memory, Store work)
    {
        System = system;
        (Settings, Memory, Work) = (settings, memory, work);
        Plan plan = Plan.For(*system, settings, TLanes.Count, work);
        Schedule = new(plan, system->Period);
        (int n, int p) = (system->States, system->Outputs);
        _selected = Method.None;
        _full = null;
        _squareRoot = null;
        _hessenberg = null;
        _chandrasekhar = null;
        _steady = null;
        UnfoldsStart = IsTooVague(system->Start, *system->Seasons, settings.UnfoldsVagueStart);
        MostUnknowns = system->Start.Unknowns + (UnfoldsStart ? n - system->Start.Unknowns : 0);
        _isLean = plan is { First: Method.Chandrasekhar, Waits: false } && Plan.HasFewColumns(*system)
            && (!settings.Streams || (n > MostStatesReserved && !settings.ReservesCovariance));

        Arena arena = default;
        do
        {
            Measurement = arena.Place(new Measurement(ref arena, p));
            Cursor = new(ref arena, system);
            Record = arena.Place(new StepRecord(ref arena, n, plan.Outputs));
            Collapse = plan.Outputs == p ? null : arena.Place(new Collapse(ref arena, n, p, plan.Outputs));
            bool mayBeFull = plan.Whole == Method.Full || MostUnknowns > 0;
            _expandedNoise = p > Terms.FewOutputs && Collapse is null && mayBeFull ? Block.Take(ref arena, p, p)
                : default;
            _expanded = arena.Take<Terms>(1);
            LayUnknowns(ref arena);
        }
        while (memory.Provide(ref arena));

        if (settings.Streams)
            Reserve();
    }

    public override void Read(ref Belief belief)
    {
        ReadState(belief.State);
        Block columns = HasUnknowns ? Unknowns->Columns : default;
        columns.CopyTo(belief.SetUnknowns(columns.Columns));
        ReadUncertainty(ref belief);
    }

    private void ReadUncertainty(ref Belief belief)
    {
        if (Schedule.Origin == Method.SquareRoot)
            _squareRoot->Core.Probe.CopyTo(belief.Probe);
        else if (Schedule.Origin == Method.Hessenberg)
            _hessenberg->ReadProbe(belief.Probe);
        else
            belief.Probe.Span().Clear();
        if (!belief.HasUncertainty)
            return;
        Block uncertainty = belief.Become(HoldsFactor, System->States);
        switch (Schedule.Origin)
        {
            case Method.Full:
                ReadFull(uncertainty);
                ClearKnownStates(uncertainty);
                break;
            case Method.SquareRoot:
                _squareRoot->Core.ReadFactor(uncertainty);
                break;
            case Method.Hessenberg:
                _hessenberg->ReadFactor(uncertainty);
                break;
            default:
                ReadLowRank(uncertainty);
                break;
        }
    }

    // The shift kernel does not look at the variances that it copies. One of zero, whose covariances are rounding
    // error, then loses the square of that error.
    private static void ClearKnownStates(in Block covariance)
    {
        for (int i = 0; i < covariance.Rows; i++)
        {
            if (!(covariance[i, i] < 0))
                continue;
            covariance.ClearRow(i);
            covariance.Span(i).Clear();
        }
    }

    private void ReadLowRank(in Block covariance)
    {
        AttachCovariance();
        _chandrasekhar->ReadCovariance<TLanes>(covariance, Work);
        if (_chandrasekhar->Gaps.Columns.Columns > 0)
            Dense.Square(covariance, _chandrasekhar->Gaps.Columns, covariance);
    }

    /// <summary>Writes x, given that the unknowns are zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void ReadState(in Block state)
    {
        if (Schedule.Current == Method.Hessenberg)
            _hessenberg->ReadState(state);
        else
            HeldState(Schedule.Current).CopyTo(state);
    }

    /// <summary>Writes [P x] with their padding, given that the unknowns are zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void ReadMoments(in Block moments)
    {
        if (Schedule.Current == Method.Full)
            ReadFull(moments);
        else
            ReadOtherMoments(moments);
    }

    // P, or [P x]. Only the smallest kernels leave the upper triangle behind.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ReadFull(in Block target)
    {
        Vectors<TLanes>.Copy(_full->Known.Data, target.Data, (nint)target.Stride * target.Columns);
        if (target.Rows <= 4)
            target.Mirror();
    }

    public override int Forecast(
        in TermSources future, double* values, double* errors, int horizon, out Outcome outcome)
    {
        using Store.Frame frame = Work.Open();
        Belief belief = Describe(hasUncertainty: errors is not null);
        Forecast<TLanes> pass;
        Arena arena = default;
        do pass = new(ref arena, System, MostUnknowns, future, belief.HasUncertainty);
        while (Work.Provide(ref arena));
        return pass.Run(this, ref belief, future, values, errors, horizon, out outcome);
    }

    public override bool TryGetBasis(Span<double> basis)
    {
        if (Settings.Method != Method.Hessenberg && Schedule.Plan.First != Method.Hessenberg)
            return false;
        Attach(Method.Hessenberg);
        _hessenberg->Basis.WriteRows(basis);
        return true;
    }

    public override void CopyFrom(Engine other, bool hasEqualSettings)
    {
        (Sums, Steps) = (other.Sums, other.Steps);
        if (!hasEqualSettings || other is not Engine<TLanes> twin)
        {
            using Store.Frame frame = Work.Open();
            Belief belief = NewBelief();
            other.Read(ref belief);
            Adopt(ref belief);
            if (other.HasUnknowns)
                Unknowns->CopyFrom(*other.Unknowns);
            return;
        }

        Method origin = twin.Schedule.Origin;
        if (_isLean && (origin != Method.Chandrasekhar || !_chandrasekhar->HasRoomFor(*twin._chandrasekhar)))
            AttachCovariance();
        Attach(origin);
        if (origin == Method.Full)
            twin._full->Known.CopyTo(_full->Known);
        else if (origin == Method.SquareRoot)
            _squareRoot->Core.CopyFrom(twin._squareRoot->Core);
        else if (origin == Method.Hessenberg)
            _hessenberg->CopyFrom(*twin._hessenberg);
        else
            _chandrasekhar->CopyFrom(*twin._chandrasekhar);

        (Schedule, _watch, _folding) = (twin.Schedule, twin._watch, twin._folding);
        if (Unknowns is not null)
            Unknowns->CopyFrom(*twin.Unknowns);
        if (_watch.HasCovariance || Schedule.Current == Method.Steady)
        {
            Attach(Method.Steady);
            twin._watched.CopyTo(_watched);
        }

        if (Schedule.Current == Method.Steady)
            _steady->CopyFrom(*twin._steady);
        Dispatch();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Block HeldState(Method method) => method switch
    {
        Method.Full => _full->State,
        Method.Steady => _steady->State,
        Method.SquareRoot => _squareRoot->Core.Array.Mean,
        _ => _chandrasekhar->State,
    };

    private void WriteState(Method method, in Block state)
    {
        if (method == Method.Hessenberg)
            _hessenberg->WriteState(state);
        else
            state.CopyTo(HeldState(method));
    }

    private void ReadOtherMoments(in Block moments)
    {
        int whole = moments.Rows & -Simd.MaxCount;
        for (int j = 0; j < moments.Columns; j++)
            Vectors<TLanes>.Clear(moments.Column(j) + whole, moments.Stride - whole);
        if (Schedule.Origin == Method.Chandrasekhar)
        {
            ReadLowRank(moments.Slice(0, moments.Rows));
            ReadState(moments.Slice(moments.Rows, 1));
            return;
        }

        using Store.Frame frame = Work.Open();
        Belief belief = NewBelief();
        Read(ref belief);
        belief.ToCovariance().CopyTo(moments);
        belief.State.CopyTo(moments, 0, moments.Rows);
    }

    /// <summary>Offers a method a belief, whose form it may change. It refuses one that would cost it digits.</summary>
    private bool TryLoad(Method method, ref Belief belief)
    {
        if (method is Method.Full or Method.Chandrasekhar && NeedsFactor(ref belief))
            return false;

        AttachCovariance();
        Attach(method);
        switch (method)
        {
            case Method.Full:
                belief.ToCovariance().CopyTo(_full->Covariance);
                belief.State.CopyTo(_full->State);
                return true;
            case Method.SquareRoot:
                _squareRoot->Core.Load(belief.State, belief.ToFactor(), triangular: true, belief.Probe);
                return true;
            case Method.Hessenberg:
                return _hessenberg->TryLoad(ref belief, System->Seasons + Steps % System->Period);
            default:
                return TryLoadLowRank(belief.State, belief.ToCovariance(), stationary: false, Work);
        }
    }

    // Whether holding a belief as P would cost it digits.
    private bool NeedsFactor(ref Belief belief)
    {
        if (belief.IsFactor && (Schedule.SavesDigits || Schedule.Origin != Method.Hessenberg)
            && (System->HasUnstableRest || Belief.IsIllConditioned(belief.ToFactor()) || RoundingProbe.Blurs(belief)))
        {
            return true;
        }

        if (!belief.IsFactor && Schedule.Origin is Method.Full or Method.Chandrasekhar)
            return false;
        return Ceilings.AreBelow(System->Ceilings, belief) || System->MovesKnownState(belief, Work);
    }

    private bool TryLoadLowRank(in Block state, in Block covariance, bool stationary, Store work) =>
        _chandrasekhar->TryLoad<TLanes>(
            state, covariance, (int)(Steps % System->Period), stationary, Settings.Freezes, Settings.Tolerance, work);

    /// <summary>Points the step at the schedule's method, and works out what else it needs.</summary>
    private void Dispatch()
    {
        if (_selected != Schedule.Current)
            Select(_selected = Schedule.Current, ref _kernels, out _);
        _method = StateOf(_selected);
        _isPlain = Collapse is null && !HasUnknowns && !_watch.Confirms
            && (System->Timeline.Given & TermSet.Move) == 0;
        _nextReview = HasUnknowns ? 0 : Math.Min(Schedule.NextProposal, CanSettle ? _watch.Next : long.MaxValue);
        if (_selected == Method.Full && !System->HasRegularNoise)
            _nextReview = Math.Min(_nextReview, (Steps / GapLookEvery + 1) * GapLookEvery);
    }

    private void Select(Method method, ref Kernels kernels, out void* state)
    {
        (int n, int p) = (System->States, Schedule.Plan.Outputs);
        for (int shape = 0; shape < 4; shape++)
        {
            kernels[shape] = method switch
            {
                Method.Full => FullStep.Select(n, p, (TransitionShape)shape, TLanes.Count),
                Method.SquareRoot =>
                (nint)(delegate*<SquareRootFilter*, Terms*, Measurement*, Outcome>)&SquareRootFilter.Run<TLanes>,
                Method.Hessenberg =>
                (nint)(delegate*<HessenbergFilter*, Terms*, Measurement*, Outcome>)&HessenbergFilter.Run<TLanes>,
                Method.Chandrasekhar when p == 1 =>
                    (nint)(delegate*<ChandrasekharFilter*, Terms*, Measurement*,
                        Outcome>)&ChandrasekharFilter.Run<Count1, TLanes>,
                Method.Chandrasekhar =>
                    (nint)(delegate*<ChandrasekharFilter*, Terms*, Measurement*,
                        Outcome>)&ChandrasekharFilter.Run<AnyCount, TLanes>,
                _ => (nint)(delegate*<SteadyStep*, Terms*, Measurement*, Outcome>)&SteadyStep.Run<TLanes>,
            };
        }

        state = StateOf(method);
    }

    private void* StateOf(Method method) => method switch
    {
        Method.Full => _full,
        Method.SquareRoot => _squareRoot,
        Method.Hessenberg => _hessenberg,
        Method.Chandrasekhar => _chandrasekhar,
        _ => (void*)_steady,
    };

    private void Attach(Method method)
    {
        if (StateOf(method) is not null)
            return;
        (int n, int p, Plan plan) = (System->States, Schedule.Plan.Outputs, Schedule.Plan);
        bool fades = method == Method.Hessenberg && !System->NoiseReachesEveryState(Work);
        void* part;
        Block watched = _watched;
        Arena arena = default;
        do
        {
            part = method switch
            {
                Method.Full => arena.Place(new FullStep(ref arena, n, p, FullTolerance(), TLanes.Count)),
                Method.SquareRoot => arena.Place(new SquareRootFilter(
                    ref arena, n, p, System->Varying, Settings.Tolerance, TLanes.Count, Settings.External)),
                Method.Hessenberg => arena.Place(new HessenbergFilter(
                    ref arena, System, fades, Settings.Tolerance, TLanes.Count)),
                Method.Chandrasekhar => arena.Place(new ChandrasekharFilter(
                    ref arena, System, _isLean ? System->Period * p : plan.MostRank,
                    _isLean ? Math.Min(plan.MostGaps, 2 * p) : plan.MostGaps, Settings.Form, !_isLean,
                    Settings.Streams)),
                _ => (void*)arena.Place(new SteadyStep(ref arena, n, p)),
            };
            watched = method == Method.Steady ? Block.Take(ref arena, n, n) : watched;
        }
        while (Memory.Provide(ref arena));

        // Only now, so that running out of memory leaves no part half made.
        _watched = watched;
        _full = method == Method.Full ? (FullStep*)part : _full;
        _squareRoot = method == Method.SquareRoot ? (SquareRootFilter*)part : _squareRoot;
        _hessenberg = method == Method.Hessenberg ? (HessenbergFilter*)part : _hessenberg;
        _chandrasekhar = method == Method.Chandrasekhar ? (ChandrasekharFilter*)part : _chandrasekhar;
        _steady = method == Method.Steady ? (SteadyStep*)part : _steady;
    }

    // Unless the full recursion was asked for by name, a pivot too small for it to judge is left to the square root.
    private double FullTolerance() =>
        Settings.Tolerance * Settings.Tolerance is var square && square >= Tolerances.SingularPivot ? square
        : Settings.Method == Method.Full ? Tolerances.SingularPivot
        : -1;

    /// <summary>Ends a lean filter's thrift, once and for all.</summary>
    private void AttachCovariance()
    {
        if (!_isLean)
            return;
        ChandrasekharFilter* lean = _chandrasekhar;
        _isLean = false;
        _chandrasekhar = null;
        try
        {
            Attach(Method.Chandrasekhar);
        }
        finally
        {
            _isLean = _chandrasekhar is null;
            _chandrasekhar = _isLean ? lean : _chandrasekhar;
        }

        if (lean is not null)
            _chandrasekhar->CopyFrom(*lean);
        Dispatch();
        if (Settings.Streams)
            Reserve();
    }

    /// <summary>Takes all the memory that any later step could want, or as much as a lean filter may.</summary>
    private void Reserve()
    {
        Plan plan = Schedule.Plan;
        Attach(plan.First);
        if (!_isLean)
        {
            Attach(plan.Whole);
            Attach(plan.Stay);
            Attach(Method.SquareRoot);
            if (MostUnknowns > 0)
                Attach(MethodForUnknowns);
            if (MaySettle)
                Attach(Method.Steady);
        }

        // A step's own terms and its details, and inside them the largest of what can happen on its way.
        (int n, int p, int d) = (System->States, System->Outputs, MostUnknowns);
        bool whole = Collapse is null || p <= MostOutputsReserved || Settings.ReservesCovariance;
        Arena step = default, forecast = default;
        _ = new TermRoom(ref step, LargestTerms(whole), *System->Seasons, n, p);
        _ = new Details<TLanes>(ref step, this, hasUncertainty: !_isLean);
        _ = new Forecast<TLanes>(ref forecast, System, d, LargestTerms(whole), hasUncertainty: !_isLean);
        _ = new Belief(ref step, n, d, hasUncertainty: !_isLean);
        _ = new Belief(ref forecast, n, d, hasUncertainty: !_isLean);
        if (!_isLean)
        {
            _ = new PivotedArray(ref step, n, whole ? p : plan.Outputs, d, smooths: false);
            _ = new Unknowns(ref step, n, p, d);
            if (whole && (Collapse is not null || d > 0))
                _ = (new UncollapsedStep(ref step, System, Settings, TLanes.Count),
                    new UncollapsedStep(ref step, System, Settings, TLanes.Count));
            if (Collapse is not null || d > 0)
                _ = new Belief(ref step, n, d);
        }

        Arena larger = step.Used > forecast.Used ? step : forecast;
        if (!_isLean && plan.First == Method.Chandrasekhar)
            _ = (new LowRankStart(ref larger, n, p), new CovarianceSolver(ref larger, n, p));
        Work.Reserve(larger);
    }

    private TermSources LargestTerms(bool hasDenseNoise)
    {
        (int n, int p, int m) = (System->States, System->Outputs, Math.Max(System->States, System->NoiseInputs));
        TermSources offsets = new() { StateOffset = new(null, n, 1, 1), ObservationOffset = new(null, p, 1, 1) };
        return _isLean ? offsets : offsets with
        {
            Transition = new(null, n, n, n),
            Observation = new(null, p, n, n),
            NoiseLoading = new(null, n, m, m),
            ProcessNoise = new(null, m, m, m),
            ObservationNoise = hasDenseNoise ? new(null, p, p, p) : new(null, p, 1, 1, CovarianceForm.Diagonal),
        };
    }
}
