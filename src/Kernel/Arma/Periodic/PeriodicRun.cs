using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The exact filter of a periodic ARMA model.</summary>
/// <remarks>
/// With w the value less its season's mean, c the first column of P and ^ a shift up by one place:
/// <code>
/// e = w - x[0]        f = c[0]        x+ = x^ + a w + c^ e / f
/// </code>
/// c comes from the full recursion in O(r²), or from the Chandrasekhar recursions in O(r s), or, once either has
/// converged, from a table of one gain a season. Beside those two, gaps are columns until there are too many. The
/// memory must start as zeros.
/// </remarks>
internal unsafe struct PeriodicRun
{
    public readonly PeriodicSystem System;

    /// <summary>
    /// The state, and the gains of the last period (in the full recursion) or else of the coming one.
    /// </summary>
    public LowRankState Gains;

    public CompanionColumns Columns;
    public PeriodicWorkspace Workspace;
    public LikelihoodSums Sums;
    public long Steps;
    public int Season;
    public bool FillsGaps;

    // A gain that repeats to a few rounding errors, for as many steps as there are states, has settled.
    private const double Settled = 1e-15;

    private readonly double* _work;
    private Schedule _schedule;
    private int _observedInARow, _repeats;

    public PeriodicRun(ref Arena arena, in PeriodicSystem system, bool lowRank, bool freezes)
    {
        System = system;
        _schedule = new(new(lowRank ? Method.Chandrasekhar : Method.Full, Method.Full, Method.Full), system.Period);

        // Each gap that a covariance has not yet forgotten adds two to the rank with which the recursions resume.
        int capacity = lowRank ? Math.Min(system.States, 2 * system.Period + 6) : 0;
        Sums = new();
        Gains = new(ref arena, system.States, 1, system.Period, capacity, LowRankForm.Second) { Freezes = freezes };
        _work = arena.Take(3 * ArmaState.Room(system.States));
        Columns.MoveTo(
            arena.Take(CompanionColumns.LengthOf(system.States, CompanionColumns.Few)), system.States,
            CompanionColumns.Few);
    }

    public readonly bool PrefersLowRank => _schedule.Plan.First == Method.Chandrasekhar;

    /// <summary>Whether the gains come, or came before they froze, from the Chandrasekhar recursions.</summary>
    public readonly bool IsLowRank => _schedule.Origin == Method.Chandrasekhar;

    public readonly bool IsFull => _schedule.Current == Method.Full;

    public readonly double* State => Gains.Predicted;

    public readonly double Prediction => System.Means[Season] + State[0];

    /// <summary>f.</summary>
    public readonly double Variance =>
        IsFull ? Whole(System.Variances[Season], *Workspace.Excess) : *Gains.Innovation(Season) + Columns.Variance;

    /// <summary>Takes a workspace for good.</summary>
    public void Attach(in PeriodicWorkspace workspace)
    {
        Workspace = workspace;
        Columns.MoveTo(workspace.Columns, System.States, CompanionColumns.Most(System.States));
    }

    /// <summary>Starts from the lower triangle of P - g g', and the state, steps and sums that are in place.</summary>
    public void Begin<TLanes>(in Block excess, bool stationary) where TLanes : unmanaged, ILanes<TLanes>
    {
        PackedRiccati<Lanes64, TLanes>.Copy(Workspace.Excess, excess, packs: true);
        (Season, _schedule) = ((int)(Steps % System.Period), new(_schedule.Plan, System.Period));
        EnterFull();
        if (PrefersLowRank)
        {
            Resume<TLanes>(
                stationary ? LowRankStart.StationaryOrigin(System.States, 1, System.Period)
                : LowRankOrigin.RankRevealing);
        }
    }

    /// <summary>Becomes a copy of a run of the same sizes and method, given the memory for its covariance.</summary>
    public void CopyFrom<TLanes>(in PeriodicRun other) where TLanes : unmanaged, ILanes<TLanes>
    {
        Gains.CopyFrom(other.Gains);
        Columns.CopyFrom(other.Columns);
        if (other.IsFull)
            other.ReadExcess<TLanes>(Workspace.Excess);
        (Sums, Steps, Season, _schedule) = (other.Sums, other.Steps, other.Season, other._schedule);
        (_observedInARow, _repeats) = (other._observedInARow, other._repeats);
    }

    /// <summary>Writes P - g g', packed.</summary>
    public readonly void ReadExcess<TLanes>(double* excess) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (IsFull)
        {
            Vectors<TLanes>.Copy(Workspace.Excess, excess, (nint)PackedRiccati.Length(System.States, 1, TLanes.Count));
            return;
        }

        PeriodicRecovery<TLanes>.Recover(System, Gains, Season, excess, _work);
        Columns.AddTo<TLanes>(excess, _work);
    }

    /// <summary>Writes forecasts and, given room for a packed covariance, their standard errors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly void Forecast<TLanes>(Span<double> means, Span<double> errors, double* excess)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        double* state = _work + 2 * ArmaState.Room(System.States);
        Vectors<TLanes>.Copy(State, state, System.States);
        if (!errors.IsEmpty)
            ReadExcess<TLanes>(excess);
        for (int step = 0, season = Season; step < means.Length; step++, season = System.After(season))
        {
            means[step] = System.Means[season] + *state;
            System.Propagate<TLanes>(season, state, 1, state);
            if (errors.IsEmpty)
                continue;
            errors[step] = Math.Sqrt(Whole(System.Variances[season], *excess));
            System.Skip<TLanes>(season, excess, _work);
        }
    }

    /// <summary>Takes values, with NaN for a gap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run<TLanes>(double* values, int count) where TLanes : unmanaged, ILanes<TLanes>
    {
        for (double* end = values + count; values < end; values++)
        {
            if (!IsFull && (Gains.Rank | Columns.Count) == 0)
            {
                values = System.States is 2 or 3 ? RunFrozenSmall(values, end) : RunFrozen<TLanes>(values, end);
                if (values == end)
                    break;
            }

            bool fills = FillsGaps && double.IsNaN(*values);
            LikelihoodSums before = fills ? Sums : default;
            double value = fills ? State[0] : *values - System.Means[Season];
            if (IsFull || !(Columns.Count > 0
                || double.IsNaN(value) ? TryGapStep<TLanes>(value) : TryLowRankStep<TLanes>(value)))
                FullStep<TLanes>(value);
            if (fills)
                Sums = before;
            (Season, Steps) = (System.After(Season), Steps + 1);
            if (IsFull && Steps >= _schedule.NextProposal)
                Resume<TLanes>(LowRankOrigin.RankRevealing);
        }
    }

    // Where a season has no noise of its own, a variance of zero may come out a rounding error below it.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Whole(double noise, double excess) => noise == 0 ? Math.Abs(excess) : noise + excess;

    /// <summary>x+ for the vector at <paramref name="at"/>, arranged so that only one operation waits for e.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Move<TLanes>(
        TLanes shiftedState, double* coefficients, double* cross, nint at, nint states, TLanes value, TLanes error,
        TLanes reciprocal)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes gain = TLanes.Shift(TLanes.Load(cross + at), Companion.Next<TLanes>(cross, at, states))
            * reciprocal;
        return TLanes.MultiplyAdd(gain, error, TLanes.Load(coefficients + at) * value + shiftedState);
    }

    /// <summary>Moves the state, whose first vector the caller keeps in a register.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes MoveState<TLanes>(
        TLanes head, double* state, double* coefficients, double* cross, nint states, TLanes value, TLanes error,
        double reciprocal)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes reciprocals = TLanes.Broadcast(reciprocal), low = Companion.Next<TLanes>(state, 0, states);
        head = Move(TLanes.Shift(head, low), coefficients, cross, 0, states, value, error, reciprocals);
        for (nint i = TLanes.Count; i < states; i += TLanes.Count)
        {
            TLanes high = Companion.Next<TLanes>(state, i, states);
            TLanes.Store(
                Move(TLanes.Shift(low, high), coefficients, cross, i, states, value, error, reciprocals), state + i);
            low = high;
        }

        return head;
    }

    /// <summary>Runs up to the first gap, and returns where that is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private double* RunFrozen<TLanes>(double* values, double* end) where TLanes : unmanaged, ILanes<TLanes>
    {
        double* first = values, state = State, means = System.Means, coefficients = System.Coefficients(0);
        double* crosses = Gains.Cross(0), innovations = Gains.Innovation(0);
        nint season = Season, period = System.Period, states = System.States, stride = System.Stride;
        nint seasonStride = System.SeasonStride;
        TLanes head = TLanes.Load(state);
        double squares = Sums.Squares;
        for (; values < end && !double.IsNaN(*values); values++)
        {
            TLanes value = TLanes.Broadcast(*values - means[season]), error = value - TLanes.BroadcastLane(head, 0);
            double reciprocal = *InnovationFactor.Reciprocals(
                innovations + season * LowRankState.InnovationLength(1), 1);
            squares = double.MultiplyAddEstimate(TLanes.First(error) * reciprocal, TLanes.First(error), squares);
            head = MoveState(
                head, state, coefficients + season * seasonStride, crosses + season * stride, states, value, error,
                reciprocal);
            season = season + 1 == period ? 0 : season + 1;
        }

        TLanes.Store(head, state);
        Sums.Squares = squares;
        CountFrozen(values - first);
        return values;
    }

    /// <summary>The same to the last bit for two or three states, as scalars, so that e waits for no shuffle.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private double* RunFrozenSmall(double* values, double* end)
    {
        double* first = values, means = System.Means, coefficients = System.Coefficients(0);
        double* crosses = Gains.Cross(0), reciprocals = InnovationFactor.Reciprocals(Gains.Innovation(0), 1);
        nint season = Season, period = System.Period, stride = System.Stride, seasonStride = System.SeasonStride;
        double x0 = State[0], x1 = State[1], x2 = State[2], squares = Sums.Squares;
        for (; values < end && !double.IsNaN(*values); values++)
        {
            double* a = coefficients + season * seasonStride, c = crosses + season * stride;
            double value = *values - means[season], error = value - x0;
            double reciprocal = reciprocals[season * LowRankState.InnovationLength(1)];
            squares = double.MultiplyAddEstimate(error * reciprocal, error, squares);
            x0 = double.MultiplyAddEstimate(c[1] * reciprocal, error, a[0] * value + x1);
            x1 = double.MultiplyAddEstimate(c[2] * reciprocal, error, a[1] * value + x2);
            x2 = a[2] * value;
            season = season + 1 == period ? 0 : season + 1;
        }

        (State[0], State[1], State[2], Sums.Squares) = (x0, x1, x2, squares);
        CountFrozen(values - first);
        return values;
    }

    // The variances repeat, so whole periods need only one product.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void CountFrozen(long steps)
    {
        Steps += steps;
        Sums.Observations += steps;
        if (steps >= 4L * System.Period)
        {
            LikelihoodSums period = new();
            for (int season = 0; season < System.Period; season++)
                period.AddVariance(*Gains.Innovation(season));
            (long periods, steps) = Math.DivRem(steps, System.Period);
            Sums.Logs += periods * period.SumOfLogs;
        }

        for (; steps > 0; steps--, Season = System.After(Season))
            Sums.AddVariance(*Gains.Innovation(Season));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryLowRankStep<TLanes>(double value) where TLanes : unmanaged, ILanes<TLanes>
    {
        double variance = *Gains.Innovation(Season);
        *Gains.Errors = value - State[0];
        double square = LowRankStep.Correct<TLanes>(ref Gains, Season, 1);
        if (!LowRankStep.TryAdvance<PeriodicSystem, TLanes>(ref Gains, ref Unsafe.AsRef(in System), Season))
            return false;
        Sums.Add(square, variance);
        return true;
    }

    // The recursions take their step as if the value were its prediction, and the columns then add what it says.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TryGapStep<TLanes>(double value) where TLanes : unmanaged, ILanes<TLanes>
    {
        int states = System.States;
        double* gain = _work + ArmaState.Room(states), baseGain = gain + ArmaState.Room(states);
        double baseVariance = *Gains.Innovation(Season), variance = Variance, error = value - State[0];
        if (double.IsNaN(value) && Columns.Count == CompanionColumns.Most(states))
            return false;
        Companion.Shift<TLanes>(Gains.Cross(Season), states, baseGain);
        Vectors<TLanes>.Copy(State, Gains.Filtered, states);
        if (!LowRankStep.TryAdvance<PeriodicSystem, TLanes>(ref Gains, ref Unsafe.AsRef(in System), Season))
            return false;
        if (double.IsNaN(value))
        {
            Columns.Propagate<TLanes>(baseGain, baseVariance, System.Coefficients(Season));
            return true;
        }

        Columns.Observe<TLanes>(baseGain, baseVariance, gain, _work);
        Vectors<TLanes>.AddScaled(State, gain, error / variance, states);
        Vectors<TLanes>.AddScaled(State, System.Coefficients(Season), error, states);
        Sums.Add(error / variance * error, variance);
        if (Steps % 8 == 0)
            Columns.DropDecayed<TLanes>(System.LeastVariance);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FullStep<TLanes>(double value) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (!IsFull)
            LeaveLowRank<TLanes>();
        double error = value - State[0], variance = Variance, reciprocal = 1 / variance;
        double* cross = Gains.Cross(Season);
        if (double.IsNaN(value) || !(reciprocal is > 0 and <= double.MaxValue))
        {
            // A value without variance tells nothing if it is the one predicted, and is impossible if it is not.
            if (Math.Abs(error) > 0)
                Sums.Add(double.PositiveInfinity, 1);
            System.Propagate<TLanes>(Season, State, 1, State);
            System.Skip<TLanes>(Season, Workspace.Excess, _work);
            _observedInARow = _repeats = 0;
            return;
        }

        bool repeated = ReplaceGain<TLanes>(cross, reciprocal) & _observedInARow == System.Period;
        (_repeats, _observedInARow) = (repeated ? _repeats + 1 : 0, Math.Min(_observedInARow + 1, System.Period));
        double* innovation = Gains.Innovation(Season);
        (*innovation, *InnovationFactor.Triangle(innovation, 1), *InnovationFactor.Reciprocals(innovation, 1)) =
            (variance, variance, reciprocal);

        double* gain = _work + 2 * ArmaState.Room(System.States);
        PackedRiccati<Lanes64, TLanes>.BeginObserving(
            Workspace.Excess, System.Ma(Season), Lanes64.Load(System.Entering(Season)), Lanes64.Broadcast(reciprocal),
            gain, _work, System.States);
        TLanes head = MoveState(
            TLanes.Load(State), State, System.Coefficients(Season), cross, System.States, TLanes.Broadcast(value),
            TLanes.Broadcast(error), reciprocal);
        TLanes.Store(head, State);
        PackedRiccati<Lanes64, TLanes>.EndObserving(Workspace.Excess, System.Ma(Season), gain, _work, System.States);
        Sums.Add(error * reciprocal * error, variance);
        if (_repeats < System.States || !Gains.Freezes)
            return;
        Gains.Rank = 0;
        _schedule.Enter(Method.Steady, Steps);
    }

    /// <summary>Stores P's first column as the season's gain, and says whether that was so already.</summary>
    /// <remarks>Entry i goes into the prediction i steps ahead, so that season's noise sets its scale.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly bool ReplaceGain<TLanes>(double* cross, double reciprocal) where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes reciprocals = TLanes.Broadcast(reciprocal), moved = TLanes.Zero;
        double* loading = System.Entering(Season);
        for (nint i = 0; i < System.States; i += TLanes.Count)
        {
            TLanes entries = TLanes.MultiplyAdd(TLanes.Load(loading + i), loading, TLanes.Load(Workspace.Excess + i));
            TLanes change = (entries - TLanes.Load(cross + i)) * TLanes.Broadcast(1 / Settled);
            TLanes scale = TLanes.MultiplyAdd(
                entries * reciprocals, entries, TLanes.Load(System.Variances + Season + i));
            moved |= TLanes.LessThan(scale, change * reciprocals * change);
            TLanes.Store(entries, cross + i);
        }

        return TLanes.Bits(moved) == 0;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void LeaveLowRank<TLanes>() where TLanes : unmanaged, ILanes<TLanes>
    {
        ReadExcess<TLanes>(Workspace.Excess);
        EnterFull();
    }

    private void EnterFull()
    {
        Columns.Clear();
        _schedule.Enter(Method.Full, Steps);
        _observedInARow = _repeats = 0;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Resume<TLanes>(LowRankOrigin origin) where TLanes : unmanaged, ILanes<TLanes>
    {
        Block covariance = Workspace.Square;
        covariance.Clear();
        PackedRiccati<Lanes64, TLanes>.Copy(Workspace.Excess, covariance, packs: false);
        covariance.Mirror();
        Dense.AddSquare<TLanes>(covariance, System.Entering(Season), 1);
        bool begun = Workspace.OpenStart().TryBegin<PeriodicSystem, TLanes>(
            ref Gains, ref Unsafe.AsRef(in System), Season, covariance, origin, null);

        // f never falls below the noise, so above these floors the recursions will never decline a value.
        for (int season = 0; season < System.Period; season++)
            begun &= 2 * *Gains.Floors(season) < System.Variances[season];
        _observedInARow = _repeats = 0;
        if (begun)
        {
            _schedule.Enter(Method.Chandrasekhar, Steps);
            return;
        }

        Gains.Rank = 0;
        _schedule.Refuse(Method.Chandrasekhar, Steps);
    }
}
