using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Smoothed means and variances at the cost of the Chandrasekhar recursions, for a constant, stationary model and a
/// series without gaps.
/// </summary>
/// <remarks>
/// A row then differs from the next only in a prior that is wider by Y Y', and in having one more row ahead of it. Both
/// change N and V by the rank of the outputs. With Z = C' F^-T/2 at the last row, and L L' = I + Y' N Y:
/// <code>
/// G = N Y L⁻ᵀ        U = Y L⁻ᵀ - P G        Z- = (A - K C)' Z
/// P- = P + Y Y'      N- = N - G G' + Z- Z-'      V- = V + U U' - (P- Z-) (P- Z-)'
/// </code>
/// About 6n²p multiply-adds a row, where <see cref="Scores{TLanes}"/> and the variances take 2n³. Y ends when the gain
/// freezes, and Z when it has decayed. No rounding error is forgotten, so it gives up at a smaller loss of digits.
/// </remarks>
internal unsafe struct LowRankSmoother<TLanes> : IStepSink<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    private const double Cancellation = 1e-4;

    private Tape<TLanes> _tape;

    private readonly Block _covariance, _information, _variances, _firstVariances, _magnitudes, _mean, _signal;
    private readonly Block _informed, _products, _residuals, _small, _root;
    private TransposedTransition _transposed;

    // [r Z], at the row in hand and at the one after.
    private Block _scores, _laterScores;
    private bool _hasFailed;

    private LowRankSmoother(ref Arena arena, int n, int p)
    {
        (_covariance, _information) = (Block.Take(ref arena, n, n), Block.Take(ref arena, n, n));
        (_variances, _firstVariances) = (Block.Take(ref arena, n), Block.Take(ref arena, n));
        (_magnitudes, _mean, _signal) = (Block.Take(ref arena, n), Block.Take(ref arena, n), Block.Take(ref arena, p));
        (_informed, _products) = (Block.Take(ref arena, n, p), Block.Take(ref arena, n, p + 1));
        (_scores, _laterScores) = (Block.Take(ref arena, n, p + 1), Block.Take(ref arena, n, p + 1));
        _residuals = Block.Take(ref arena, p, p + 1);
        (_small, _root) = (Block.Take(ref arena, p, p), Block.Take(ref arena, p, p));
        _transposed = new(ref arena, n);
    }

    /// <summary>Whether it can serve a request, and for less than the general pass.</summary>
    public static bool Applies(Engine<TLanes> engine, in Series series, in Request request)
    {
        LinearSystem* system = engine.System;
        bool applies = request.WantsOnlyVariances && engine.LowRankState is not null && system->Period == 1
            && system->Timeline.Given == TermSet.None && Plan.HasFewColumns(*system)
            && system->States >= 3 * system->Outputs + 9 && !system->Seasons->Transition.IsShift;
        for (int t = 0; t < series.Rows && applies; t++)
        {
            foreach (double value in series.Row(t))
                applies &= !double.IsNaN(value);
        }

        return applies;
    }

    /// <summary>A sink for the forward pass.</summary>
    public static LowRankSmoother<TLanes> Create(Engine<TLanes> engine, int rows, in Request request)
    {
        LowRankSmoother<TLanes> smoother;
        Arena arena = default;
        do smoother = new(ref arena, engine.System->States, engine.System->Outputs);
        while (engine.Work.Provide(ref arena));
        smoother._tape = new(engine, rows, spacing: 0, request);
        engine.System->Start.Covariance.CopyTo(smoother._covariance);
        for (int i = 0; i < smoother._covariance.Rows; i++)
            smoother._firstVariances[i, 0] = smoother._covariance[i, i];
        return smoother;
    }

    /// <summary>Keeps x and Y beside the record, and takes the lower triangle of P on to the last row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public StepRecord* Before(Engine<TLanes> engine, Terms* terms, Measurement* measurement)
    {
        StepRecord* record = _tape.Before(engine, terms, measurement);
        if (_hasFailed)
            return record;
        (int n, int p) = (_tape.States, _tape.Outputs);
        LowRankState* state = engine.LowRankState;
        TapeRow* row = _tape.Rows + engine.Steps;
        Vectors<TLanes>.Copy(state->Predicted, row->State = engine.Memory.Take(n), Simd.Pad(n));
        if (state->Rank == 0 || engine.Steps == _tape.Length - 1)
            return record;

        for (int j = 0; j < p; j++)
            Vectors<TLanes>.Scale(_small.Column(j), state->Middle + j * state->RankStride, -1, p);
        if (_hasFailed = state->Rank != p || !Cholesky.TryInOrder(_small, _root, Cancellation))
            return record;
        Block increment = Block.Take(engine.Memory, n, p);
        Dense.Multiply<TLanes>(increment, state->Columns, _root);
        Dense.Multiply<TLanes>(
            _covariance, increment, increment, Product.Transposed | Product.Subtract | Product.Lower, _covariance);
        row->Columns = increment.Data;
        return record;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void After(Engine<TLanes> engine, Terms* terms, Measurement* measurement)
    {
        _tape.After(engine, terms, measurement);
        _hasFailed |= engine.LowRankState is null;
    }

    /// <summary>False if another method took a step, or a variance would lose too many digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public bool TryGoBack(Terms* terms, in SmoothedTargets targets, CancellationToken cancellation)
    {
        if (_hasFailed)
            return false;
        (int n, int p) = (_tape.States, _tape.Outputs);
        _transposed.Follow(terms);
        _covariance.Mirror();
        for (int i = 0; i < n; i++)
            _variances[i, 0] = _covariance[i, i];
        for (int t = _tape.Length - 1, rank = p; t >= 0; t--)
        {
            cancellation.ThrowIfCancellationRequested();
            TapeRow* row = _tape.Rows + t;
            if (row->Columns is not null && !TryWiden(Block.At(row->Columns, n, p)))
                return false;
            Step(_tape.Record(t), rank, isLast: t == _tape.Length - 1);
            if ((rank > 0 || row->Columns is not null) && !TryNarrow(ref rank))
                return false;

            for (nint i = 0; i < n; i += TLanes.Count)
                TLanes.Store(TLanes.Load(row->State + i) + TLanes.Load(_products.Data + i), _mean.Data + i);
            if (targets.Signals is not null)
                Dense.Apply<TLanes>(_signal.Data, terms->Observation, _mean.Data, terms->ObservationOffset.Data);
            SmoothedStates<TLanes>.Write(_mean, targets.States, t);
            SmoothedStates<TLanes>.Write(_variances, targets.StateVariances, t);
            SmoothedStates<TLanes>.Write(_signal, targets.Signals, t);
        }

        return _mean.IsFinite() && _variances.IsFinite();
    }

    // The terms in Y. They leave only the lower triangle of N.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly bool TryWiden(in Block increment)
    {
        Block spread = _products.Slice(0, increment.Columns);
        _information.Mirror();
        Dense.Multiply<TLanes>(_informed, _information, increment);
        for (int j = 0; j < increment.Columns; j++)
        {
            for (int i = j; i < increment.Columns; i++)
                _small[i, j] =
                    (i == j ? 1 : 0) + Vectors<TLanes>.Dot(increment.Column(i), _informed.Column(j), increment.Rows);
        }

        if (!Cholesky.TryInOrder(_small, _root, Cancellation))
            return false;
        increment.CopyTo(spread);
        Triangular.DivideByTransposed(spread, _root);
        Triangular.DivideByTransposed(_informed, _root);
        Dense.Multiply<TLanes>(spread, _covariance, _informed, Product.Subtract, spread);
        AddSquares(spread, 1);
        Dense.Multiply<TLanes>(
            _information, _informed, _informed, Product.Transposed | Product.Subtract | Product.Lower, _information);
        Dense.Multiply<TLanes>(_covariance, increment, increment, Product.Transposed, _covariance);
        return true;
    }

    // Takes r and some columns of Z back through a row, and leaves their products with P.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Step(in StepRecord record, int rank, bool isLast)
    {
        (_scores, _laterScores) = (_laterScores, _scores);
        Block scores = _scores.Slice(0, 1 + rank), later = _laterScores.Slice(0, 1 + rank);
        for (int i = 0; i < record.Outputs; i++)
        {
            for (int j = 0; j <= rank; j++)
                _residuals[i, j] = -Vectors<TLanes>.Dot(record.Gain.Column(i), later.Column(j), record.States);
            _residuals[i, 0] += record.Precisions[i] * record.Errors[i];
            if (isLast)
                _residuals[i, 1 + i] = Math.Sqrt(record.Precisions[i]);
        }

        _transposed.Apply<TLanes>(scores, later);
        Dense.Multiply<TLanes>(scores, record.Loadings, _residuals, Product.Plain, scores);
        Dense.MultiplyFew<TLanes>(_products.Slice(0, 1 + rank), _covariance, scores);
    }

    // The terms in Z, which is dropped once it adds nothing to N.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly bool TryNarrow(ref int rank)
    {
        Block columns = _scores.Slice(1, rank);
        if (rank > 0)
            Dense.Multiply<TLanes>(_information, columns, columns, Product.Transposed | Product.Lower, _information);
        AddSquares(_products.Slice(1, rank), -1);
        nint n = _covariance.Rows;
        for (nint i = 0; i < n; i++)
            _magnitudes[i, 0] = double.MaxNative(_magnitudes[i, 0], _information[i, i]);

        TLanes cancelled = TLanes.Zero, significant = TLanes.Zero;
        for (nint i = 0; i < n; i += TLanes.Count)
        {
            // Every P has the rounding error of the first.
            TLanes size = TLanes.Load(_firstVariances.Data + i);
            for (nint j = 0; j < n; j++)
            {
                TLanes entry = TLanes.Load(_covariance.Column(j) + i);
                size = TLanes.MultiplyAdd(entry * TLanes.Broadcast(_magnitudes.Data[j]), entry, size);
            }

            cancelled |= TLanes.LessThan(TLanes.Load(_variances.Data + i), size * TLanes.Broadcast(Cancellation));
            TLanes negligible = TLanes.Load(_magnitudes.Data + i) * TLanes.Broadcast(Tolerances.Decayed);
            for (nint j = 0; j < rank; j++)
            {
                // An entry that decays faster than the rest would go on into slow subnormals.
                TLanes entry = TLanes.Load(columns.Column(j) + i);
                entry &= TLanes.LessThan(TLanes.Broadcast(Rounding.Tiny), entry * entry);
                TLanes.Store(entry, columns.Column(j) + i);
                significant |= TLanes.LessThan(negligible, entry * entry);
            }
        }

        rank = TLanes.Bits(significant) == 0 ? 0 : rank;
        return TLanes.Bits(cancelled) == 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void AddSquares(in Block columns, double sign)
    {
        for (nint i = 0; i < columns.Rows; i += TLanes.Count)
        {
            TLanes sum = TLanes.Zero;
            for (nint j = 0; j < columns.Columns; j++)
                sum = TLanes.MultiplyAdd(TLanes.Load(columns.Column(j) + i), TLanes.Load(columns.Column(j) + i), sum);
            TLanes.Store(
                TLanes.MultiplyAdd(sum, TLanes.Broadcast(sign), TLanes.Load(_variances.Data + i)), _variances.Data + i);
        }
    }
}
