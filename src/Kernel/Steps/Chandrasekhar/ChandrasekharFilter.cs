using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Why the Chandrasekhar recursions could not start or go on.</summary>
internal enum Obstacle
{
    None,

    /// <summary>The covariance changes by too high a rank.</summary>
    Rank,

    /// <summary>The innovation's covariance would lose digits.</summary>
    Digits,

    /// <summary>A variance would fall far below the rounding errors that the recursions never forget.</summary>
    Vague,
}

/// <summary>The Chandrasekhar recursions of a state-space model, with gaps as further columns.</summary>
/// <remarks>
/// From a stationary start with few columns a lean filter holds O(n s p) numbers. All that is n by n comes with the
/// <see cref="TrailingCovariance"/>, which its owner attaches when P is first wanted.
/// </remarks>
internal unsafe struct ChandrasekharFilter
{
    // Beyond this the state's square overflows, and the full recursion should judge the step.
    private const double LargestState = 1e150;

    public LowRankState Live;
    public GapColumns Gaps;
    public Obstacle Obstacle;

    private readonly LinearSystem* _model;
    private readonly long _mostBacklog;
    private readonly Block _gain;
    private StateSpaceSystem<AnyCount> _system;
    private TrailingCovariance _trailing;

    // The steps by which the trailing copy is behind, and the season in which the recursions began.
    private long _backlog;
    private int _season, _firstSeason;

    // Whether they began at the stationary start, and whether the trailing copy has been started.
    private bool _isStationary, _isTrailed;

    // Whether P has been read since they began, and so is likely to be read again.
    private bool _isRead;

    // Whether a step has been taken, so that P is no longer the one that was given.
    private bool _hasMoved;

    /// <summary>
    /// Room for an increment of some rank, for the columns of some gaps, and perhaps for the covariance.
    /// </summary>
    public ChandrasekharFilter(
        ref Arena arena, LinearSystem* model, int rank, int gaps, LowRankForm form, bool hasCovariance, bool streams)
    {
        (int n, int p, int period) = (model->States, model->Outputs, model->Period);
        _model = model;
        _system = new(ref arena, model);
        Live = new(ref arena, n, p, period, rank, form);
        Gaps = new(ref arena, n, p, gaps);
        _gain = Block.Take(ref arena, n, p);
        _mostBacklog = streams ? TrailingCovariance.MostBacklog(n, period) : long.MaxValue;
        if (hasCovariance)
            _trailing = new(ref arena, n, p, period, rank, form);
    }

    /// <summary>Whether a lean filter could become a copy of another.</summary>
    public readonly bool HasRoomFor(in ChandrasekharFilter other) =>
        !other._isTrailed && other.Gaps.Columns.Columns <= Gaps.Capacity;

    public readonly bool IsFrozen => Obstacle == Obstacle.None && Live.Rank == 0 && Gaps.Columns.Columns == 0;

    public readonly Block State => Block.At(Live.Predicted, Live.States);

    private readonly LowRankOrigin StationaryOrigin =>
        LowRankStart.StationaryOrigin(Live.States, Live.Outputs, Live.Period);

    /// <summary>
    /// Starts from a covariance, which may be the model's stationary one; false if there is an obstacle.
    /// </summary>
    public bool TryLoad<TLanes>(
        in Block state, in Block covariance, int season, bool stationary, bool freezes, double tolerance, Store work)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        (_season, _firstSeason, _trailing.Season, _backlog) = (season, season, season, 0);
        (_isStationary, _isTrailed, _isRead, _hasMoved) = (stationary, !stationary, false, false);
        Gaps.Clear();
        bool started = stationary
            ? TryBegin<TLanes>(ref Live, covariance, StationaryOrigin, null, work)
            : TryBegin<TLanes>(
                ref _trailing.State, covariance, LowRankOrigin.RankRevealing, _trailing.Covariances, work);
        if (!stationary)
            Live.CopyFrom(_trailing.State);
        Live.Freezes = freezes;
        state.CopyTo(State);
        Obstacle = !started && Live.Rank == Live.Capacity ? Obstacle.Rank
            : !started || IsDelicate(tolerance) ? Obstacle.Digits
            : !stationary && IsVague(covariance) ? Obstacle.Vague
            : Obstacle.None;
        return Obstacle == Obstacle.None;
    }

    /// <summary>Becomes a copy of one that holds no more than this has room for.</summary>
    public void CopyFrom(in ChandrasekharFilter other)
    {
        Live.CopyFrom(other.Live);
        Gaps.CopyFrom(other.Gaps);
        if (other._isTrailed)
            _trailing.CopyFrom(other._trailing);
        (_season, _firstSeason, _backlog, Obstacle) =
            (other._season, other._firstSeason, other._backlog, other.Obstacle);
        (_isStationary, _isTrailed, _isRead, _hasMoved) =
            (other._isStationary, other._isTrailed, other._isRead, other._hasMoved);
    }

    /// <summary>Writes P, both triangles. There must be room for the covariance.</summary>
    public void ReadCovariance<TLanes>(in Block covariance, Store work) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (!_isTrailed)
        {
            _trailing.Season = 0;
            TryBegin<TLanes>(
                ref _trailing.State, _model->Start.Covariance, StationaryOrigin, _trailing.Covariances, work);
            _isTrailed = true;
        }

        _isRead = true;
        long due = _backlog - Live.Period + 1, most = TrailingCovariance.MostBacklog(Live.States, Live.Period);
        _backlog -= _trailing.Replay<TLanes>(
            ref _system, _isStationary && Obstacle == Obstacle.None ? Math.Min(due, most) : due);
        if (_backlog >= Live.Period && _trailing.State.Rank > 0)
        {
            using Store.Frame frame = work.Open();
            CovarianceSolver solver;
            Arena arena = default;
            do solver = new(ref arena, Live.States, Live.Outputs);
            while (work.Provide(ref arena));
            _trailing.Solve<TLanes>(Live, _season, _system.Seasons, solver);
            _backlog = 0;
        }

        Block source = _trailing.Covariance(_season);
        Symmetry.Mirror(source.Data, covariance.Data, source.Rows, source.Stride);

        // A state that is known exactly is left with a variance of rounding error, which may be negative. Its size is
        // known only in the season in which the recursions began.
        double share = _hasMoved && _season == _firstSeason ? 16 * Rounding.Epsilon / Tolerances.Decayed : 0;
        for (int i = 0; i < source.Rows; i++)
        {
            if (covariance[i, i] > share * Live.Negligible[i])
                continue;
            covariance.ClearRow(i);
            covariance.Span(i).Clear();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run<TOutputs, TLanes>(ChandrasekharFilter* filter, Terms* terms, Measurement* measurement)
        where TOutputs : struct, ICount
        where TLanes : unmanaged, ILanes<TLanes>
    {
        int gaps = filter->Gaps.Columns.Columns + measurement->Missing;
        if (filter->Obstacle != Obstacle.None || gaps > filter->Gaps.Capacity
            || (terms->Replaced & TermSet.Matrices) != 0 || (!filter->_isStationary && filter->MayOverflow<TLanes>()))
            return Outcome.Declined;

        ref var system = ref Unsafe.As<StateSpaceSystem<AnyCount>, StateSpaceSystem<TOutputs>>(ref filter->_system);
        ref LowRankState state = ref filter->Live;
        int outputs = system.Outputs, season = filter->_season;
        double* errors = state.Errors, triangle = InnovationFactor.Triangle(state.Innovation(season), outputs);
        system.Observe<TLanes>(season, state.Predicted, 1, errors, 1);
        for (int i = 0; i < outputs; i++)
            errors[i] = measurement->Values[i] - terms->ObservationOffset.Data[i] - errors[i];

        if (gaps > 0)
            filter->Gaps.Correct<TLanes>(ref state, season, terms, measurement);
        else
            measurement->SquaredDistance = LowRankStep.Correct<TLanes>(ref state, season, outputs);
        for (int i = 0; i < outputs && gaps == 0; i++)
        {
            double pivot = triangle[i * outputs + i];
            measurement->Pivots[i] = state.Form == LowRankForm.SquareRoot ? pivot * pivot : pivot;
        }

        TLanes size = TLanes.Zero;
        for (nint i = 0; i < state.States; i += TLanes.Count)
            size += TLanes.Abs(TLanes.Load(state.Filtered + i));
        if (!Vectors<TLanes>.All(TLanes.LessThan(size, TLanes.Broadcast(LargestState)))
            || !double.IsFinite(measurement->SquaredDistance + measurement->Squares))
        {
            return Outcome.Declined;
        }

        if (gaps == 0 && measurement->Record is not null)
            state.Record<TLanes>(season, terms, *measurement->Record, filter->_gain);
        if (!LowRankStep.TryAdvance<StateSpaceSystem<TOutputs>, TLanes>(ref state, ref system, season))
        {
            // The gain may be spoilt now, and if the successor fails too the filter stays here.
            filter->Obstacle = Obstacle.Digits;
            return Outcome.Declined;
        }

        Vectors<TLanes>.AddScaled(state.Predicted, terms->StateOffset.Data, 1, state.States);
        (filter->_season, filter->_hasMoved) = (season + 1 == state.Period ? 0 : season + 1, true);
        if (++filter->_backlog > filter->_mostBacklog || gaps > 0 || measurement->Record is not null)
            filter->Finish<TLanes>(terms, measurement, gaps > 0);
        return Outcome.Taken;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Finish<TLanes>(Terms* terms, Measurement* measurement, bool hasGaps)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        // The scale of a negligible variance is that of the season in which the recursions began.
        if (hasGaps)
            Gaps.Advance<TLanes>(terms->Transition, _season == _firstSeason ? Live.Negligible : null);
        if (hasGaps && measurement->Record is not null)
            Gaps.Record<TLanes>(terms, measurement);

        // One step behind, the trailing copy can take the live one's place, which saves it the replay.
        if (_isRead && _backlog == 1 && Live.Period == 1 && Live.Freezes && measurement->Record is not null)
        {
            _trailing.KeepUp<TLanes>(Live);
            _backlog = 0;
        }

        // A stationary model's covariance can be solved for. Any other's trailing copy must not fall too far behind.
        if (_backlog > _mostBacklog && !_isStationary)
            _backlog -= _trailing.Replay<TLanes>(ref _system, 1);
    }

    // P is never formed, so only its increment shows that it is about to overflow.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly bool MayOverflow<TLanes>() where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes change = TLanes.Zero;
        for (nint j = 0; j < Live.Rank; j++)
        {
            change += Vectors<TLanes>.Squares(Live.Columns.Column(j), Live.States)
                * TLanes.Broadcast(Math.Abs(Live.Middle[j * Live.RankStride + j]));
        }

        return !Vectors<TLanes>.All(TLanes.LessThan(change, TLanes.Broadcast(LargestState * LargestState)));
    }

    private bool TryBegin<TLanes>(
        ref LowRankState state, in Block covariance, LowRankOrigin origin, double* covariances, Store work)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        using Store.Frame frame = work.Open();
        LowRankStart start;
        Arena arena = default;
        do start = new(ref arena, state.States, state.Outputs);
        while (work.Provide(ref arena));
        return start.TryBegin<StateSpaceSystem<AnyCount>, TLanes>(
            ref state, ref _system, _trailing.Season, covariance, origin, covariances);
    }

    /// <summary>Whether the full recursion would refuse these innovations, or leave them to the square root.</summary>
    private readonly bool IsDelicate(double tolerance)
    {
        int outputs = Live.Outputs;
        bool delicate = outputs > 1 && tolerance * tolerance > Tolerances.LowRankPivot;
        for (int season = 0; season < Live.Period; season++)
        {
            for (int i = 0; i < outputs; i++)
            {
                // The process noise keeps an exact output's F from zero, and lifts any F that starts below it.
                Terms* terms = _system.Seasons + season;
                (double own, double process) = (terms->ObservationVariances[i, 0], 0);
                for (int k = 0; k < Live.States; k++)
                    process += terms->Observation[i, k] * terms->ProcessCovariance[k, k] * terms->Observation[i, k];
                double variance = Math.Max(process, Live.Innovation(season)[i * outputs + i]);
                delicate |= (own > 0 ? own : process) < Tolerances.Cancellation * variance;
            }
        }

        return delicate;
    }

    // A variance that is far above its state's noise, and still changing; one that all but vanishes in a period; or one
    // that an output will cancel once it is seen.
    private readonly bool IsVague(in Block covariance)
    {
        for (int i = 0; i < Live.States; i++)
        {
            double noise = 0, change = 0, variance = covariance[i, i];
            for (int season = 0; season < Live.Period; season++)
                noise = Math.Max(noise, _system.Seasons[season].ProcessCovariance[i, i]);
            for (nint j = 0; j < Live.Rank; j++)
                change += Live.Middle[j * Live.RankStride + j] * Math.Pow(Live.Columns[i, j], 2);
            if ((noise > 0 && variance > Tolerances.Vague * noise && Math.Abs(change) > variance / Tolerances.Vague)
                || variance + change < Tolerances.WellResolved * variance
                || variance * Tolerances.Cancellation > _model->Ceilings[i, 0] / Ceilings.MostRatio)
                return true;
        }

        return false;
    }
}
