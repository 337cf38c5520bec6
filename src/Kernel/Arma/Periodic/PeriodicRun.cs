using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The exact filter of a periodic ARMA model.</summary>
/// <remarks>
/// With w the value less its season's mean, c the first column of P and ^ a shift up by one place:
/// <code>
/// e = w - x[0]        f = c[0]        x+ = x^ + a w + c^ e / f
/// </code>
/// c comes from the full recursion in O(r²), or from the Chandrasekhar recursions in O(r s), or, once either has
/// converged, from a table of one gain a season. A gap always goes back to the full recursion. The memory must
/// start as zeros.
/// </remarks>
internal unsafe struct PeriodicRun
{
    public readonly PeriodicSystem System;

    /// <summary>
    /// The state, and the gains of the last period (in the full recursion) or else of the coming one.
    /// </summary>
    public LowRankState Gains;

    /// <summary>
    /// <see cref="WorkspaceLength"/> doubles that start with P. Only gaps and the full recursion need them.
    /// </summary>
    public double* Workspace;

    public LikelihoodSums Sums;
    public long Steps;
    public int Season;

    // A gain that repeats to a few rounding errors, for as many steps as there are states, has settled.
    private const double Settled = 1e-15;

    private readonly bool _prefersLowRank;
    private Backoff _resumption;
    private bool _isFull;
    private int _observedInARow, _repeats;

    public PeriodicRun(ref Arena arena, in PeriodicSystem system, bool lowRank, bool freezes)
    {
        (System, _prefersLowRank) = (system, lowRank);

        // Each gap that the gains have not yet forgotten adds two to the rank.
        int capacity = lowRank ? Math.Min(system.States, 2 * system.Period + 6) : 0;
        Gains = new(ref arena, system.States, 1, system.Period, capacity, LowRankForm.Second) { Freezes = freezes };
        Sums = new();
    }

    /// <summary>Whether the gains come, or came before they froze, from the Chandrasekhar recursions.</summary>
    public bool IsLowRank { get; private set; }

    public readonly bool IsFull => _isFull;

    public readonly double* State => Gains.Predicted;

    public readonly double Prediction => System.Means[Season] + State[0];

    /// <summary>f, which only rounding could take below the season's noise.</summary>
    public readonly double Variance =>
        _isFull ? double.MaxNative(*Workspace, System.Variances[Season]) : *Gains.Innovation(Season);

    public static long WorkspaceLength(int states) =>
        PeriodicCovariance.LengthOf(states) + StartLength(states);

    private static long StartLength(int states) { Arena arena = default; _ = new LowRankStart(ref arena, states, 1); return arena.Used; }

    /// <summary>Starts from the covariance in the workspace, and the state, steps and sums that are in place.</summary>
    public void Begin<TLanes>(bool stationary) where TLanes : unmanaged, ILanes<TLanes>
    {
        Season = (int)(Steps % System.Period);
        (_resumption, _isFull, IsLowRank, _observedInARow, _repeats) = (new(2L * System.Period + 6), true, false, 0, 0);
        if (_prefersLowRank)
            Resume<TLanes>(
                stationary
                    ? LowRankStart.StationaryOrigin(System.States, 1, System.Period)
                    : LowRankOrigin.RankRevealing);
    }

    /// <summary>Becomes a copy of a run of the same sizes and method. A full run needs a workspace here too.</summary>
    public void CopyFrom(in PeriodicRun other)
    {
        Gains.CopyFrom(other.Gains);
        if (other._isFull)
            Columns.Copy(other.Workspace, Workspace, PeriodicCovariance.LengthOf(System.States));
        (Sums, Steps, Season, _resumption) = (other.Sums, other.Steps, other.Season, other._resumption);
        (_isFull, IsLowRank, _observedInARow, _repeats) =
            (other._isFull, other.IsLowRank, other._observedInARow, other._repeats);
    }

    /// <summary>
    /// Writes P, with both triangles and its column of zeros. <paramref name="spare"/> is room for a column.
    /// </summary>
    public readonly void ReadCovariance<TLanes>(double* covariance, double* spare)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        if (!_isFull)
        {
            PeriodicCovariance.Recover<TLanes>(System, Gains, Season, covariance, spare);
            return;
        }

        Columns.Copy(Workspace, covariance, PeriodicCovariance.LengthOf(System.States));
        Columns.Square(covariance, System.States).Mirror();
    }

    /// <summary>Takes values, with NaN for a gap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run<TLanes>(double* values, int count) where TLanes : unmanaged, ILanes<TLanes>
    {
        for (double* end = values + count; values < end; values++)
        {
            if (!_isFull && Gains.Rank == 0 && (values = RunFrozen<TLanes>(values, end)) == end)
                break;
            if (_isFull || double.IsNaN(*values) || !TryLowRankStep<TLanes>(*values))
                FullStep<TLanes>(*values);
            Season = System.After(Season);
            if (++Steps >= _resumption.At && _isFull)
                Resume<TLanes>(LowRankOrigin.RankRevealing);
        }
    }

    /// <summary>x+ for the vector at <paramref name="at"/>, arranged so that only one operation waits for e.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Move<TLanes>(
        TLanes shiftedState, double* coefficients, double* cross, nint at, nint states, TLanes value, TLanes error,
        TLanes reciprocal)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes gain = TLanes.Shift(TLanes.Load(cross + at), PeriodicCovariance.Next<TLanes>(cross, at, states))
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
        TLanes reciprocals = TLanes.Broadcast(reciprocal), low = PeriodicCovariance.Next<TLanes>(state, 0, states);
        head = Move(TLanes.Shift(head, low), coefficients, cross, 0, states, value, error, reciprocals);
        for (nint i = TLanes.Count; i < states; i += TLanes.Count)
        {
            TLanes high = PeriodicCovariance.Next<TLanes>(state, i, states);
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
        TLanes head = TLanes.Load(state);
        double squares = Sums.Squares;
        for (; values < end && !double.IsNaN(*values); values++)
        {
            TLanes value = TLanes.Broadcast(*values - means[season]), error = value - TLanes.BroadcastLane(head, 0);
            double reciprocal = *InnovationFactor.Reciprocals(
                innovations + season * LowRankState.InnovationLength(1), 1);
            squares = double.MultiplyAddEstimate(TLanes.First(error) * reciprocal, TLanes.First(error), squares);
            head = MoveState(
                head, state, coefficients + 2 * season * stride, crosses + season * stride, states, value, error,
                reciprocal);
            season = season + 1 == period ? 0 : season + 1;
        }

        TLanes.Store(head, state);
        Sums.Squares = squares;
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
        *Gains.Errors = value - System.Means[Season] - State[0];
        double square = LowRankStep.Correct<TLanes>(ref Gains, Season, 1);
        if (!LowRankStep.TryAdvance<PeriodicSystem, TLanes>(ref Gains, ref Unsafe.AsRef(in System), Season))
            return false;
        Sums.Add(square, variance);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FullStep<TLanes>(double value) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (!_isFull)
            LeaveLowRank<TLanes>();
        double centered = value - System.Means[Season], error = centered - State[0], variance = Variance,
            reciprocal = 1 / variance;
        double* covariance = Workspace, cross = Gains.Cross(Season), spare = Gains.Filtered;
        if (double.IsNaN(value) || !(reciprocal <= double.MaxValue))
        {
            // A value without variance tells nothing if it is the one predicted, and is impossible if it is not.
            if (Math.Abs(error) > 0)
                Sums.Add(double.PositiveInfinity, 1);
            System.Propagate<TLanes>(Season, State, 1, State);
            PeriodicCovariance.Skip<TLanes>(System, Season, covariance, spare);
            _observedInARow = _repeats = 0;
            return;
        }

        bool repeated = ReplaceGain<TLanes>(cross, reciprocal) & _observedInARow == System.Period;
        (_repeats, _observedInARow) = (repeated ? _repeats + 1 : 0, Math.Min(_observedInARow + 1, System.Period));
        double* innovation = Gains.Innovation(Season);
        (*innovation, *InnovationFactor.Triangle(innovation, 1), *InnovationFactor.Reciprocals(innovation, 1)) =
            (variance, variance, reciprocal);

        TLanes head = MoveState(
            TLanes.Load(State), State, System.Coefficients(Season), cross, System.States, TLanes.Broadcast(centered),
            TLanes.Broadcast(error), reciprocal);
        TLanes.Store(head, State);
        PeriodicCovariance.Shift<TLanes>(covariance, spare, System.States);
        PeriodicCovariance.Observe<TLanes>(System, Season, covariance, spare, reciprocal);
        Sums.Add(error * reciprocal * error, variance);
        if (_repeats >= System.States && Gains.Freezes)
            (_isFull, Gains.Rank) = (false, 0);
    }

    /// <summary>Stores P's first column as the season's gain, and says whether that was so already.</summary>
    /// <remarks>Entry i goes into the prediction i steps ahead, so that season's noise sets its scale.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly bool ReplaceGain<TLanes>(double* cross, double reciprocal) where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes reciprocals = TLanes.Broadcast(reciprocal), moved = TLanes.Zero;
        for (nint i = 0; i < System.States; i += TLanes.Count)
        {
            TLanes entries = TLanes.Load(Workspace + i),
                change = (entries - TLanes.Load(cross + i)) * TLanes.Broadcast(1 / Settled);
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
        PeriodicCovariance.Recover<TLanes>(System, Gains, Season, Workspace, Gains.Filtered);
        (_isFull, IsLowRank, _observedInARow, _repeats) = (true, false, 0, 0);
        if (_prefersLowRank)
            _resumption.Postpone(Steps);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Resume<TLanes>(LowRankOrigin origin) where TLanes : unmanaged, ILanes<TLanes>
    {
        Columns.Square(Workspace, System.States).Mirror();
        var arena = new Arena(Workspace + PeriodicCovariance.LengthOf(System.States));
        Columns.Clear(arena.Take(0), StartLength(System.States));
        IsLowRank = new LowRankStart(ref arena, System.States, 1).TryBegin<PeriodicSystem, TLanes>(
            ref Gains, ref Unsafe.AsRef(in System), Season, Columns.Square(Workspace, System.States), origin, null);

        // f never falls below the noise, so above these floors the recursions will stop for nothing but a gap.
        for (int season = 0; season < System.Period; season++)
            IsLowRank &= 2 * *Gains.Floors(season) < System.Variances[season];
        (_isFull, _observedInARow, _repeats) = (!IsLowRank, 0, 0);
        if (IsLowRank)
        {
            _resumption.Follow(true, Steps);
            return;
        }

        Gains.Rank = 0;
        _resumption.Postpone(Steps);
    }
}
