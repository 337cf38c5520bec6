namespace Riccati.Kernel;

/// <summary>
/// The smoother that subtracts nothing, for the rows up to the last at which the scores would cancel.
/// </summary>
/// <remarks>
/// The state at each row is x + [S H] z. Going back, with h, J and E from <see cref="PivotedArray"/>,
/// <code>
/// z = h + J z+      V½ = [ J V+½  E ]      smoothed x + [S H] z, with the factor [S H] V½
/// </code>
/// from z = S' r and V = I - S' N S at the hand-over. It filters those rows again in its own square-root form, keeps
/// the beliefs, and takes each step once more on the way back. A row costs about 20n³ multiply-adds.
/// </remarks>
internal unsafe struct ArraySmoother<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    private readonly Engine<TLanes> _engine;
    private readonly Block _meanRoom, _factorRoom;
    private readonly int _states;
    private PivotedArray _array;
    private Belief _belief, _next;

    // z and V½, whose unknowns come twice: whole, and without those that the next change leaves, which no row before
    // it sees. And the factor of the next row's state, in the first columns of V½.
    private Block _mean, _factor, _later;

    private ArraySmoother(ref Arena arena, Engine<TLanes> engine)
    {
        (int n, int q, int d) = (engine.System->States, engine.Schedule.Plan.Outputs, engine.MostUnknowns);
        (_engine, _states) = (engine, n);
        _array = new(ref arena, n, q, d, smooths: true);
        (_belief, _next) = (new(ref arena, n, d), new(ref arena, n, d));
        _meanRoom = Block.Take(ref arena, n + 2 * d);
        _factorRoom = Block.Take(ref arena, n + 2 * d, 2 * n + q + 5 * d);
        _later = Block.Take(ref arena, n, n + 2 * d);
    }

    public static Outcome Run(
        Engine<TLanes> engine, in Series series, int rows, in Block score, in Block information,
        in SmoothedTargets targets,
        CancellationToken cancellation)
    {
        ArraySmoother<TLanes> smoother;
        Arena arena = default;
        do smoother = new(ref arena, engine);
        while (engine.Work.Provide(ref arena));

        // Each row keeps its belief before the changes of the unknowns that precede it.
        var kept = (Block*)engine.Work.Take((rows + 1L) * sizeof(Block) / sizeof(double));
        engine.ReadStart(ref smoother._belief);
        Change* change = engine.FirstChange;
        for (int t = 0; t <= rows; t++)
        {
            cancellation.ThrowIfCancellationRequested();
            kept[t] = smoother.Keep();
            for (; change is not null && change->Row == t; change = change->Next)
                smoother.Substitute(*change, goesBack: false);
            if (t < rows)
                smoother.Step(series, t);
            if (t < rows)
                (smoother._belief, smoother._next) = (smoother._next, smoother._belief);
        }

        smoother.Begin(score, information);
        change = engine.LastChange;
        for (int t = rows; t >= 0; t--)
        {
            cancellation.ThrowIfCancellationRequested();
            using Store.Frame frame = engine.Work.Open();
            if (t < rows)
            {
                smoother.Recall(kept[t], change, t, through: null);
                Terms* terms = smoother.Step(series, t);
                smoother.GoBack();
                smoother.Write(terms, t, series.Rows, targets);
            }

            for (; change is not null && change->Row == t && t > 0; change = change->Previous)
            {
                smoother.Recall(kept[t], change, t, through: change);
                smoother.Substitute(*change, goesBack: true);
            }
        }

        return smoother._mean.IsFinite() && smoother._factor.IsFinite() ? Outcome.Taken : Outcome.Overflow;
    }

    private readonly Block Keep()
    {
        Block copy = Block.Take(_engine.Work, _states, _states + 1 + _belief.Diffuse.Columns);
        _belief.Uncertainty.CopyTo(copy);
        _belief.State.CopyTo(copy, 0, _states);
        _belief.Diffuse.CopyTo(copy, 0, _states + 1);
        return copy;
    }

    // Restores a row's belief, and repeats its changes up to one of them.
    private void Recall(in Block kept, Change* last, int row, Change* through)
    {
        kept.Slice(0, _states).CopyTo(_belief.Become(factor: true, _states));
        kept.Slice(_states, 1).CopyTo(_belief.State);
        kept.Slice(_states + 1, kept.Columns - _states - 1).CopyTo(_belief.SetUnknowns(kept.Columns - _states - 1));
        if (last is null || last->Row != row)
            return;
        while (last->Previous is not null && last->Previous->Row == row)
            last = last->Previous;
        for (; last is not null && last != through && last->Row == row; last = last->Next)
            Substitute(*last, goesBack: false);
    }

    private Terms* Step(in Series series, int row)
    {
        Terms* terms = _engine.Cursor.At(row);
        Collapse* collapse = _engine.Collapse;
        Measurement* measurement = _engine.Measurement;
        _engine.TryAccept(series.Row(row));
        if (collapse is not null)
            collapse->TryRun<TLanes>(terms, measurement->Values, measurement->Missing, _engine.System->Varying);
        _array.Run(_belief, collapse is null ? terms : collapse->Terms,
            collapse is null ? measurement->Values : collapse->Measurement->Values, ref _next);
        return terms;
    }

    // [ S  H Spread; I  0; 0  Spread ] -> [ S+  0; J  E ], and u = Shift + Rest u+ besides.
    private void Substitute(in Change change, bool goesBack)
    {
        using Store.Frame frame = _engine.Work.Open();
        (int n, int d, int added) = (_states, _belief.Diffuse.Columns, change.Added.Columns);
        Block array = Block.Take(_engine.Work, 2 * (n + d), n + added), product = Block.Take(_engine.Work, n, d);
        Dense.Multiply<TLanes>(product.Slice(0, added), _belief.Diffuse, change.Substitution.Spread);
        _belief.Uncertainty.CopyTo(array);
        product.Slice(0, added).CopyTo(array, 0, n);
        change.Substitution.Spread.CopyTo(array, 2 * n, n);
        change.Substitution.Spread.CopyTo(array, 2 * n + d, n);
        for (int i = 0; i < n; i++)
            array[n + i, i] = 1;
        Householder.Triangularize(array, n);

        if (goesBack)
        {
            int size = n + 2 * d;
            Block shift = Block.Take(_engine.Work, size), rest = Block.Take(_engine.Work, size, _mean.Rows - n);
            change.Substitution.Shift.CopyTo(shift, n);
            change.Substitution.Shift.CopyTo(shift, n + d);
            change.Substitution.Rest.Slice(0, rest.Columns / 2).CopyTo(rest, n);
            GoBack(shift, array.Window(n, 0, size, n + added), rest);
            return;
        }

        // After the last change, what the data never resolve counts as zero.
        int left = change.Next is null ? 0 : change.Substitution.Rest.Columns;
        Dense.Multiply<TLanes>(_belief.State, _belief.Diffuse, change.Substitution.Shift, Product.Plain, _belief.State);
        Weights.Multiply<TLanes>(
            product.Slice(0, left), _belief.Diffuse, change.Substitution.Rest.Slice(0, left), _next.State.Data);
        product.Slice(0, left).CopyTo(_belief.SetUnknowns(left));
        array.Window(0, 0, n, n).CopyTo(_belief.Uncertainty);
    }

    private void Begin(in Block score, in Block information)
    {
        int n = _states;
        using Store.Frame frame = _engine.Work.Open();
        Block transposed = Block.Take(_engine.Work, n, n), product = Block.Take(_engine.Work, n, n),
            covariance = Block.Take(_engine.Work, n, n);
        _belief.Uncertainty.TransposeTo(transposed);
        Dense.Multiply<TLanes>(_mean = _meanRoom.Corner(n, 1), transposed, score);
        Dense.Multiply<TLanes>(product, transposed, information);
        covariance.SetIdentity();
        Dense.Multiply<TLanes>(
            covariance, product, transposed, Product.Transposed | Product.Subtract | Product.Symmetric, covariance);
        Cholesky.FactorComputed(covariance, _factor = _factorRoom.Corner(n, n));
        Dense.Multiply<TLanes>(_later = new(_later.Data, n, n, _later.Stride), _belief.Uncertainty, _factor);
    }

    private void GoBack()
    {
        (Block shift, Block weights, Block unknowns) = _array.Link;
        (int n, int d) = (_states, unknowns.Columns);
        Block whole = Block.Take(_engine.Work, n + 2 * d, 1 + weights.Columns + 2 * d);
        shift.CopyTo(whole);
        weights.CopyTo(whole, 0, 1);
        unknowns.CopyTo(whole, 0, 1 + weights.Columns + d);
        for (int k = 0; k < 2 * d; k++)
            whole[n + k, 1 + weights.Columns + k] = 1;
        GoBack(whole.Slice(0, 1), whole.Slice(1, weights.Columns), whole.Slice(1 + weights.Columns, 2 * d));
    }

    // The weights are [J1 E], and need no padding.
    private void GoBack(in Block shift, in Block weights, in Block unknowns)
    {
        (int n, int size, int columns) = (_states, shift.Rows, _factor.Columns);
        Block link = Block.Take(_engine.Work, size, n + unknowns.Columns),
            moved = Block.Take(_engine.Work, size, 1 + columns);
        weights.Slice(0, n).CopyTo(link);
        unknowns.CopyTo(link, 0, n);
        Dense.Multiply<TLanes>(moved.Slice(0, 1), link, _mean, Product.Plain, shift);
        Dense.Multiply<TLanes>(moved.Slice(1, columns), link, _factor);
        moved.Slice(0, 1).CopyTo(_mean = _meanRoom.Corner(size, 1));
        moved.Slice(1, columns).CopyTo(_factor = _factorRoom.Corner(size, columns + weights.Columns - n));
        weights.Slice(n, weights.Columns - n).CopyTo(_factor, 0, columns);
    }

    private void Write(Terms* terms, int row, int rows, in SmoothedTargets targets)
    {
        (Store work, int n, int p) = (_engine.Work, _states, _engine.System->Outputs);
        Block basis = Block.Take(work, n, _mean.Rows), spread = Block.Take(work, n, _factor.Columns),
            square = Block.Take(work, n, n);
        Block signal = Block.Take(work, p, 1 + _factor.Columns);
        _belief.Uncertainty.CopyTo(basis);
        _belief.Diffuse.CopyTo(basis, 0, n);
        Dense.Multiply<TLanes>(_belief.State, basis, _mean, Product.Plain, _belief.State);
        Dense.Multiply<TLanes>(spread, basis, _factor);
        SmoothedStates<TLanes>.Write(_belief.State, targets.States, row);
        for (int i = 0; i < n && targets.StateVariances is not null; i++)
            targets.StateVariances[(long)row * n + i] = spread.SquaresOfRow(i);
        if (targets.StateCovariances is not null)
            Dense.Square(square, spread);
        SmoothedStates<TLanes>.Write(square, targets.StateCovariances, row);
        if (targets.LagCovariances is not null)
            Dense.Multiply<TLanes>(square, _later, spread, Product.Transposed);
        SmoothedStates<TLanes>.Write(square, row < rows - 1 ? targets.LagCovariances : null, row);

        Dense.Multiply<TLanes>(
            signal.Slice(0, 1), terms->Observation, _belief.State, Product.Plain, terms->ObservationOffset);
        Dense.Multiply<TLanes>(signal.Slice(1, spread.Columns), terms->Observation, spread);
        SmoothedStates<TLanes>.Write(signal.Slice(0, 1), targets.Signals, row);
        for (int i = 0; i < p && targets.SignalVariances is not null; i++)
            targets.SignalVariances[(long)row * p + i] = signal.Slice(1, spread.Columns).SquaresOfRow(i);

        Householder.Triangularize(_factor);
        _factor = _factor.Slice(0, Math.Min(_factor.Rows, _factor.Columns));
        Dense.Multiply<TLanes>(_later = new(_later.Data, n, _factor.Columns, _later.Stride), basis, _factor);
    }
}
