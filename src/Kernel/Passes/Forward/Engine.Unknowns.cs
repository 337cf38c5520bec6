using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A substitution for the unknowns before some row, as the backward pass needs it.</summary>
internal unsafe struct Change
{
    public long Row;
    public Substitution Substitution;

    /// <summary>H Spread: what the unit normals add to the state.</summary>
    public Block Added;

    /// <summary>Whether they are a variance lent to P, and not what the data left of the unknowns.</summary>
    public bool IsLoan;

    public Change* Previous, Next;
}

// The steps of a diffuse start, and the moments at which its unknowns are folded into the covariance.
internal sealed unsafe partial class Engine<TLanes>
{
    /// <summary>The first and the latest change, if they are journaled.</summary>
    public Change* FirstChange, LastChange;

    /// <summary>Z' of the latest step, a column an output.</summary>
    public Block Weights;

    /// <summary>How many of the first unknowns stand for the start's covariance.</summary>
    public int PriorUnknowns;

    private Belief _before;
    private Block _weightsRoom, _noiseDeviations, _scales;
    private FoldingRule _folding;

    // After either kind of output, so little is left of H that its rounding error could pass for information.
    private bool _wasPrecise, _wasVague;

    /// <summary>Whether the start's covariance is carried as unknowns, of which a unit variance is known.</summary>
    public bool UnfoldsStart { get; private set; }

    private Method MethodForUnknowns =>
        Schedule.Plan.Whole == Method.SquareRoot || Settings.Method == Method.Hessenberg || System->MixesUnknowns
            ? Method.SquareRoot
            : Method.Full;

    public override bool TryGetSums(out LikelihoodSums sums)
    {
        sums = Sums;
        if (!HasUnknowns || Unknowns->Triangle.Count == 0)
            return true;
        ref readonly Resolution resolution = ref Unknowns->Resolve<TLanes>();
        (sums.Squares, sums.Logs) = (sums.Squares + resolution.Squares, sums.Logs + resolution.Logs);
        return !resolution.IsAmbiguous;
    }

    public override void Resolve(ref Belief belief, bool isFiltered = false)
    {
        if (HasUnknowns && Unknowns->Triangle.Count > 0 && !Unknowns->Resolve<TLanes>().IsAmbiguous)
            Unknowns->Apply<TLanes>(Unknowns->Resolve<TLanes>().Value, ref belief, isFiltered: isFiltered);
    }

    /// <summary>Writes the belief that the filter started from, with a square factor.</summary>
    public void ReadStart(ref Belief belief)
    {
        ref Start start = ref System->Start;
        start.Mean.CopyTo(belief.State);
        (start.Factor.IsAbsent ? start.Covariance : start.Factor).CopyTo(
            belief.Become(!start.Factor.IsAbsent, System->States));
        Unfold(ref belief);
        belief.ToFactor();
    }

    /// <summary>Journals what the data have said by the end of a series, and leaves the filter as it is.</summary>
    public bool TryFinish()
    {
        if (HasUnknowns)
            Journal(Unknowns->Resolve<TLanes>().Value, isLoan: false);
        return TryGetSums(out _);
    }

    // No square root could keep the digits of a boundless start, and a backward pass would cancel after a vague one.
    private static bool IsTooVague(in Start start, in Terms terms, bool goesBack)
    {
        for (int i = 0; i < start.Mean.Rows && !start.IsStationary; i++)
        {
            double variance = start.IsDiffuse(i) ? 0 : start.Covariance[i, i];
            double noise = terms.ProcessCovariance.IsAbsent ? 0 : terms.ProcessCovariance[i, i];
            if (goesBack ? variance > Tolerances.Vague * noise : noise > 0 && variance > Tolerances.Boundless * noise)
                return true;
            for (int k = 0; k < Math.Min(terms.Observation.Rows, terms.ObservationVariances.Rows); k++)
            {
                double seen = terms.Observation[k, i] * variance * terms.Observation[k, i];
                if (terms.ObservationVariances[k, 0] > 0
                    && seen > Tolerances.Boundless * terms.ObservationVariances[k, 0])
                    return true;
            }
        }

        return false;
    }

    private void LayUnknowns(ref Arena arena)
    {
        (int n, int p, int d) = (System->States, System->Outputs, MostUnknowns);
        FirstChange = LastChange = null;
        PriorUnknowns = 0;
        Unknowns = d == 0 ? null : arena.Place(new Unknowns(ref arena, n, p, d)
        {
            KeepsRank = System->ExhaustsNoise,
            AreProper = UnfoldsStart && System->Start.Unknowns == 0,
        });
        if (d == 0)
            return;
        _before = new(ref arena, n, 0);
        (_weightsRoom, _scales) = (Block.Take(ref arena, d, p), Block.Take(ref arena, p));
        _noiseDeviations = Block.Take(ref arena, n, 2);
    }

    /// <summary>
    /// Moves the diffuse states of the start, and perhaps its covariance, into H. Returns the latter's columns.
    /// </summary>
    private int Unfold(ref Belief belief)
    {
        // What the start says of a diffuse state has no effect, and a large value there would only cost digits.
        ref Start start = ref System->Start;
        StationaryStart.ClearDiffuse(belief.State, start);
        for (int k = 0; k < start.Unknowns; k++)
        {
            belief.Uncertainty.ClearRow(start.Diffuse[k]);
            if (!belief.IsFactor)
                belief.Uncertainty.Span(start.Diffuse[k]).Clear();
        }

        if (UnfoldsStart && start.Unknowns > 0)
            belief.ToCovariance();
        Block proper = UnfoldsStart ? belief.ToFactor().WithoutZeroColumns() : belief.Uncertainty.Slice(0, 0);
        Block columns = belief.SetUnknowns(proper.Columns + start.Unknowns);
        columns.Clear();
        proper.CopyTo(columns);
        for (int k = 0; k < start.Unknowns; k++)
            columns[start.Diffuse[k], proper.Columns + k] = 1;
        if (proper.Columns > 0)
            belief.Become(factor: false, System->States).Clear();
        if (proper.Columns > 0 && Settings.UnfoldsVagueStart)
            LeaveShare(columns.Slice(0, proper.Columns), belief.Uncertainty);
        return proper.Columns;
    }

    // A part of each column, of the size of the noise, stays in P. Without it an exact output would need a loan, and
    // that folds all the rest in too.
    private void LeaveShare(in Block columns, in Block covariance)
    {
        FindNoiseDeviations(0);
        for (int k = 0; k < columns.Columns; k++)
        {
            double ratio = 0;
            for (int i = 0; i < columns.Rows; i++)
            {
                if (_noiseDeviations[i, 0] > 0)
                    ratio = Math.Max(ratio, Math.Abs(columns[i, k]) / _noiseDeviations[i, 0]);
            }

            double share = ratio > 0 ? 1 / (2 + ratio * ratio) : 0;
            Dense.AddSquare<TLanes>(covariance, columns.Column(k), share);
            Vectors<TLanes>.Scale(columns.Column(k), columns.Column(k), Math.Sqrt(1 - share), columns.Rows);
        }
    }

    private void StartUnknowns(ref Belief belief)
    {
        PriorUnknowns = Unfold(ref belief);
        Adopt(ref belief);
        for (int k = 0, d = belief.Diffuse.Columns; k < PriorUnknowns; k++)
        {
            new Span<double>(Unknowns->Triangle.Row, d + 1).Clear();
            Unknowns->Triangle.Row[k] = Unknowns->Triangle.RowMagnitudes[k] = 1;
            Unknowns->Triangle.Insert<TLanes>(d);
        }
    }

    private void SetUnknowns(in Block columns)
    {
        Unknowns->Reset(columns);
        Unknowns->Steps = Steps;
        _folding = new(Sums.Observations, columns.Columns);
        FindNoiseDeviations(Steps);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Outcome ObserveWithUnknowns<TSink>(Terms* terms, Measurement* measurement, ref TSink sink)
        where TSink : struct, IStepSink<TLanes>
    {
        using Store.Frame frame = Work.Open();
        ReadState(_before.State);
        ReadUncertainty(ref _before);
        (Schedule schedule, LikelihoodSums sums, FoldingRule folding) = (Schedule, Sums, _folding);
        Unknowns* saved = null;
        if (Sums.Observations == 0 && EndsLongLeadingGap(terms, measurement))
        {
            saved = SaveUnknowns();
            ForgetLeadingGap();
        }

        Outcome outcome = Outcome.Singular;
        for (int attempt = 0; attempt < 2 && outcome == Outcome.Singular; attempt++)
        {
            bool lends = NeedsLoan(terms, measurement, isSingular: attempt > 0);
            if (!lends && attempt > 0)
                break;
            if (lends)
            {
                saved = saved is null ? SaveUnknowns() : saved;
                double squares = Sums.Squares;
                Lend(terms, measurement);
                measurement->Squares += Sums.Squares - squares;
            }

            measurement->Record = sink.Before(this, terms, measurement);
            measurement->Record = measurement->Record is null ? Record : measurement->Record;
            outcome = TakeAnyTerms(terms, measurement);
        }

        // An unknown could take up such a value, but then every later step would overflow.
        for (int i = 0; i < terms->Observation.Rows && outcome == Outcome.Taken; i++)
        {
            if (double.IsInfinity(measurement->Values[i] * measurement->Values[i]))
                outcome = Outcome.Overflow;
        }

        if (outcome == Outcome.Taken && HasUnknowns)
        {
            Weights = _weightsRoom.Corner(Unknowns->Columns.Columns, terms->Observation.Rows);
            measurement->SquaredDistance =
                Unknowns->Follow<TLanes>(terms->Transition, *measurement->Record, Weights, measurement->Squares);
            outcome = double.IsNaN(measurement->SquaredDistance) ? Outcome.Overflow : outcome;
            bool isPrecise = HasPreciseOutput(terms, *measurement->Record);
            if (outcome == Outcome.Taken && (Unknowns->KeepsRank || isPrecise))
                Unknowns->Purify<TLanes>(Work);
            _wasPrecise = isPrecise && Weights.FilledColumns() > 0;
            _wasVague = HasVagueOutput(terms, *measurement->Record);
        }

        if (outcome == Outcome.Taken)
        {
            sink.After(this, terms, measurement);
            return outcome;
        }

        (Schedule, Sums, _folding) = (schedule, sums, folding);
        if (saved is not null)
            Unknowns->CopyFrom(*saved);
        TryLoad(Schedule.Current, ref _before);
        Dispatch();
        return outcome;
    }

    // One that is exact cancels its weights to zeros, and needs no help.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool HasPreciseOutput(Terms* terms, in StepRecord record)
    {
        for (int i = 0; i < record.Outputs; i++)
        {
            if (terms->OwnNoise(i) * record.Precisions[i] is > 0 and < LeastVariance)
                return true;
        }

        return false;
    }

    // The next rows will be far heavier than this one, and it leaves them weights too small to tell from rounding.
    private bool HasVagueOutput(Terms* terms, in StepRecord record)
    {
        Dense.ApplyMagnitudes<TLanes>(_scales.Data, terms->Observation, _noiseDeviations.Data);
        for (int i = 0; i < record.Outputs; i++)
        {
            double share = (terms->OwnNoise(i) + _scales[i, 0] * _scales[i, 0]) * record.Precisions[i];
            if (share > 0 && share * Ceilings.MostRatio < 1 && Weights.Span(i).ContainsAnyExcept(0))
                return true;
        }

        return false;
    }

    private Unknowns* SaveUnknowns()
    {
        Unknowns* saved;
        Arena arena = default;
        do saved = arena.Place(new Unknowns(ref arena, System->States, 0, MostUnknowns));
        while (Work.Provide(ref arena));
        saved->CopyFrom(*Unknowns);
        return saved;
    }

    private void ReviewUnknowns()
    {
        bool hasRows = Unknowns->Triangle.Count > 0;
        if (MayGrowAlike(_folding.CountGap(Measurement->Missing == System->Outputs)))
        {
            SeparateUnknowns();
        }
        else if ((hasRows && CannotWait() && Unknowns->Resolve<TLanes>().IsClear(Tolerances.WellResolved))
            || (hasRows && _folding.IsDue(Sums.Observations) && _folding.Accepts(
                Unknowns->Resolve<TLanes>(), Sums.Observations, Settings.Journals && PriorUnknowns > 0)))
        {
            Fold(Method.None);
        }
        else if (!hasRows && Unknowns->Columns.FilledColumns() == 0)
        {
            // An unknown that the transition has wiped out matters no more.
            Fold(Method.None, ends: true);
        }
        else if (Schedule.Current == Method.SquareRoot && MethodForUnknowns == Method.Full
            && Steps >= Schedule.NextProposal)
        {
            if (TryMoveTo(Method.Full))
                Enter(Method.Full);
            else
                Schedule.Refuse(Method.Full, Steps);
        }

        Dispatch();
    }

    private bool CannotWait()
    {
        if (PriorUnknowns > 0)
            return false;
        if (_folding.IsUneven(Unknowns->RowWeight) || _wasVague)
            return true;

        // A very light row would bring in a huge variance, which later rows may yet spare the factor.
        return (_wasPrecise || System->MixesUnknowns)
            && Unknowns->Resolve<TLanes>() is { Left: > 0, LeastWeight: > Tolerances.Cancellation };
    }

    /// <summary>
    /// Moves what the data have determined into x and P. The method is that of the schedule unless one is given.
    /// </summary>
    private void Fold(Method method, bool ends = false)
    {
        ref readonly Resolution resolution = ref Unknowns->Resolve<TLanes>();
        TryGetSums(out Sums);
        ends |= resolution.Rank == Unknowns->Columns.Columns;
        bool isSafe = resolution.LeastShare * resolution.LeastWeight >= Tolerances.WellResolved;
        method = method != Method.None ? method : ends ? Schedule.Plan.Opening : MethodForUnknowns;
        Substitute(resolution.Value, isLoan: false, isSafe, method, ends);
        if (!ends)
            return;
        _watch = new(Steps, Sums.Observations);
        Decisions?.Resolved(Steps);
    }

    private void Substitute(in Substitution substitution, bool isLoan, bool squares, Method method, bool ends = false)
    {
        Journal(substitution, isLoan);
        using Store.Frame frame = Work.Open();
        Belief belief = NewBelief();
        Read(ref belief);
        Unknowns->Apply<TLanes>(substitution, ref belief, squares && method != Method.SquareRoot, System->Ceilings);
        Unknowns->GoOnWith(belief.SetUnknowns(ends ? 0 : belief.Diffuse.Columns));
        _folding = new(Sums.Observations, belief.Diffuse.Columns);
        Enter(Load(method, ref belief));
    }

    private void Journal(in Substitution substitution, bool isLoan)
    {
        if (!Settings.Journals)
            return;
        (int d, int added, int left) =
            (substitution.Shift.Rows, substitution.Spread.Columns, substitution.Rest.Columns);
        Block copy = Block.Take(Memory, d, 1 + added + left);
        substitution.Shift.CopyTo(copy);
        substitution.Spread.CopyTo(copy, 0, 1);
        substitution.Rest.CopyTo(copy, 0, 1 + added);
        Block blur = Block.Take(Memory, substitution.Blur.Rows, substitution.Blur.Columns);
        substitution.Blur.CopyTo(blur);
        var change = (Change*)Memory.Take(sizeof(Change) / sizeof(double));
        *change = new()
        {
            Row = Steps,
            Substitution = new(copy.Slice(0, 1), copy.Slice(1, added), copy.Slice(1 + added, left), blur),
            Added = Block.Take(Memory, System->States, added),
            IsLoan = isLoan,
            Previous = LastChange,
        };
        Dense.Multiply<TLanes>(change->Added, Unknowns->Columns, substitution.Spread);
        if (LastChange is null)
            FirstChange = change;
        else
            LastChange->Next = change;
        LastChange = change;
    }
}
