using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A row's state given the whole series, from the belief before it and the scores.</summary>
/// <remarks>
/// <code>
/// x^ = x + H m + P r        V = P - (P N + B Y') P - (P Y - B Σ) B',    B = H Φ
/// Cov(x+, x) = A V + W Γ    Γ = -(N+ A - G C) P - Y+ B'
/// </code>
/// N+ and Y+ are those after the row. The subtraction cancels after a vague start or a very precise sensor, and
/// <see cref="TryWrite"/> says when. The variances take n³/2 multiply-adds, and the others up to 3n³.
/// </remarks>
internal unsafe struct SmoothedStates<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    /// <summary>x^.</summary>
    public readonly Block Mean;

    /// <summary>The row's P and B.</summary>
    public Block Prior, Columns;

    private readonly Block _columnsRoom, _first, _second, _covariance, _coupling, _lag, _triangle, _weights;
    private readonly Block _signal, _observed, _observedColumns, _variances, _signalVariances;

    private readonly CopiedStates<TLanes> _copied;

    // Whether P and N are those of the row after, so that all variances are too; and which products are at hand.
    private bool _repeats, _hasCoupling;

    public SmoothedStates(ref Arena arena, Engine<TLanes> engine, in Tape<TLanes> tape, int normals)
    {
        (int n, int p) = (tape.States, engine.System->Outputs);
        _copied = new(ref arena, n, tape.Fresh.Count, engine.MostUnknowns, normals);
        (Mean, _variances) = (Block.Take(ref arena, n), Block.Take(ref arena, n));
        _weights = Block.Take(ref arena, engine.MostUnknowns);
        (_signal, _signalVariances) = (Block.Take(ref arena, p), Block.Take(ref arena, p));
        (_first, _second) = (Block.Take(ref arena, Math.Max(n, p), n), Block.Take(ref arena, Math.Max(n, p), normals));
        (_covariance, _coupling, _lag) =
            (Block.Take(ref arena, n, n), Block.Take(ref arena, n, n), Block.Take(ref arena, n, n));
        (_observed, _observedColumns) = (Block.Take(ref arena, p, n), Block.Take(ref arena, p, normals));
        (_columnsRoom, _triangle) = (Block.Take(ref arena, n, normals), Block.Take(ref arena, n, n));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Find(in Tape<TLanes> tape, int row, in Scores<TLanes> scores)
    {
        _repeats = scores.IsSettled && tape.Rows[row].Covariance == Prior.Data;
        _hasCoupling &= _repeats;
        Prior = tape.Covariance(row);
        if (tape.IsNarrow && row < tape.Length - 1)
            return;
        Dense.Apply<TLanes>(Mean.Data, Prior, scores.Score.Data, tape.Rows[row].State);
        if (tape.Rows[row].Unknowns == 0)
            return;
        Block unknowns = tape.Columns(row);
        Dense.Multiply<TLanes>(Columns = _columnsRoom.Slice(0, scores.Cross.Columns), unknowns, scores.Basis);
        if (!scores.HasLaterUnknowns)
        {
            Dense.Multiply<TLanes>(Mean, unknowns, scores.Mean, Product.Plain, Mean);
            return;
        }

        Block weights = _weights.Corner(unknowns.Columns, 1);
        for (int i = 0; i < Mean.Rows; i++)
        {
            unknowns.Window(i, 0, 1, weights.Rows).TransposeTo(weights);
            Mean[i, 0] += scores.MeanOf(weights.Data, out int unseen);
            Columns.Slice(0, unseen).ClearRow(i);
        }
    }

    /// <summary>Γ, which is also the gradient in A but for r+ x^'.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Block Coupling(Terms* terms, in StepRecord record, in Scores<TLanes> scores)
    {
        if (_hasCoupling)
            return _coupling;
        _hasCoupling = true;
        Block moved = _first.Window(0, 0, Prior.Rows, Prior.Rows);
        terms->Transition.Apply<TLanes>(moved, Prior);
        Dense.Multiply<TLanes>(_coupling, scores.LaterInformation, moved, Product.Subtract);
        for (int i = 0; i < record.Outputs; i++)
        {
            Dense.Apply<TLanes>(moved.Data, Prior, record.Loadings.Column(i), null);
            for (int j = 0; j < Prior.Rows; j++)
                Vectors<TLanes>.AddScaled(_coupling.Column(j), scores.Informed.Column(i), moved.Data[j], Prior.Rows);
        }

        if (Columns.Columns > 0)
            Dense.Multiply<TLanes>(
                _coupling, scores.LaterCross, Columns, Product.Transposed | Product.Subtract, _coupling);
        return _coupling;
    }

    /// <summary>Writes what is asked of the row; false if it has lost too many digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryWrite(
        Terms* terms, in Tape<TLanes> tape, int row, in StepRecord record, in Scores<TLanes> scores,
        in SmoothedTargets targets)
    {
        bool isWhole = targets.StateCovariances is not null || targets.LagCovariances is not null;
        bool hasVariances = isWhole || targets.StateVariances is not null || targets.SignalVariances is null;
        bool copies = tape.Fresh.Shift is not null && hasVariances && !isWhole && row < tape.Length - 1;
        if (scores.HasCancelled && !_repeats)
            return false;

        // With the whole of P at hand the means have been found already, and those of the copies go to waste.
        double* means = tape.IsNarrow ? Mean.Data : _lag.Data;
        if (copies && !_copied.TryStep(tape, row, scores, _repeats && row < tape.Length - 2, means, _variances.Data))
            return false;
        if (!_repeats && !(copies && tape.IsNarrow)
            && !TryFindSpread(terms, record, scores, targets, hasVariances && !copies, isWhole))
            return false;

        if (targets.Signals is not null)
            Dense.Apply<TLanes>(_signal.Data, terms->Observation, Mean.Data, terms->ObservationOffset.Data);
        Write(Mean, targets.States, row);
        Write(_variances, targets.StateVariances, row);
        Write(_signal, targets.Signals, row);
        Write(_signalVariances, targets.SignalVariances, row);
        Write(_covariance, targets.StateCovariances, row);
        Write(_lag, row < tape.Length - 1 ? targets.LagCovariances : null, row);
        return true;
    }

    /// <summary>Writes a block by rows into its row of a table, unless that is null.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Write(in Block block, double* table, long row)
    {
        if (table is null)
            return;
        table += row * block.Rows * block.Columns;
        if (block.Columns > 1)
            block.WriteRows(new(table, block.Rows * block.Columns));
        else
            Vectors<TLanes>.CopyExactly(block.Data, table, block.Rows);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private bool TryFindSpread(
        Terms* terms, in StepRecord record, in Scores<TLanes> scores, in SmoothedTargets targets, bool hasVariances,
        bool isWhole)
    {
        if (hasVariances && !(isWhole || Columns.Columns > 0
            ? TryReduce(Prior, Columns, default, null, scores, _variances.Data)
            : TryFindVariances(scores)))
            return false;
        if (isWhole)
            FindCovariances(terms, record, scores, targets.LagCovariances is not null);
        if (targets.SignalVariances is not null)
        {
            Block columns = _observedColumns.Slice(0, Columns.Columns);
            Dense.Multiply<TLanes>(_observed, terms->Observation, Prior);
            Dense.Multiply<TLanes>(columns, terms->Observation, Columns.Columns == 0 ? Prior : Columns);
            if (!TryReduce(_observed, columns, terms->Observation, Prior.Data, scores, _signalVariances.Data))
                return false;
        }

        return true;
    }

    /// <summary>The variances alone, without unknowns, for which a triangle of N will do.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly bool TryFindVariances(in Scores<TLanes> scores)
    {
        nint n = Prior.Rows, stride = Prior.Stride;
        Block first = _first.Window(0, 0, Prior.Rows, Prior.Rows), information = scores.Information;
        if (n > Simd.MaxCount)
        {
            Fold(information, _triangle);
            Dense.Multiply<TLanes>(first, Prior, _triangle, Product.Triangular);
        }
        else
        {
            Dense.MultiplyFew<TLanes>(first, Prior, information);
        }

        uint cancelled = 0;
        for (nint i = 0; i < n; i += TLanes.Count)
        {
            TLanes total = TLanes.Zero, size = TLanes.Zero, explained = TLanes.Zero, one = TLanes.Broadcast(1);
            TLanes distance = TLanes.Indices + TLanes.Broadcast(i);
            double* prior = Prior.Data + i, product = first.Data + i, magnitudes = scores.Magnitudes.Data;
            for (nint j = 0; j < n; j++, prior += stride, product += first.Stride, distance -= one)
            {
                TLanes entry = TLanes.Load(prior);
                total |= TLanes.Equal(distance, TLanes.Zero) & entry;
                explained = TLanes.MultiplyAdd(TLanes.Load(product), entry, explained);
                size = TLanes.MultiplyAdd(entry * TLanes.Broadcast(magnitudes[j]), entry, size);
            }

            TLanes.Store(total - explained, _variances.Data + i);
            cancelled |= TLanes.Bits(
                TLanes.LessThan(total - explained, (total + size) * TLanes.Broadcast(Tolerances.SmoothedCancellation)));
        }

        return cancelled == 0;
    }

    // The lower triangle with the same quadratic form as a symmetric matrix.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Fold(in Block symmetric, in Block lower)
    {
        for (nint j = 0; j < lower.Columns; j++)
        {
            double* source = symmetric.Column(j), target = lower.Column(j);
            nint i = j & -TLanes.Count;
            TLanes entries = TLanes.Load(source + i), place = TLanes.Broadcast(j - i);
            TLanes below = TLanes.LessThan(place, TLanes.Indices) & entries;
            TLanes.Store((below + below) | (TLanes.Equal(place, TLanes.Indices) & entries), target + i);
            while ((i += TLanes.Count) < lower.Rows)
                TLanes.Store(TLanes.Load(source + i) + TLanes.Load(source + i), target + i);
        }
    }

    /// <summary>The variances of S x, given S P and S B. S is the identity if it is absent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly bool TryReduce(in Block prior, in Block columns, in Block selection, double* whole,
        in Scores<TLanes> scores, double* variances)
    {
        int rows = prior.Rows, n = prior.Columns;
        Block first = _first.Window(0, 0, rows, n), second = _second.Window(0, 0, rows, columns.Columns);
        Dense.MultiplyFew<TLanes>(first, prior, scores.Information);
        if (columns.Columns > 0)
        {
            Dense.Multiply<TLanes>(first, columns, scores.Cross, Product.Transposed, first);
            Dense.Multiply<TLanes>(second, prior, scores.Cross);
            Dense.Multiply<TLanes>(second, columns, scores.Covariance, Product.Subtract, second);
        }

        for (nint i = 0; i < rows && selection.IsAbsent; i++)
            variances[i] = prior[i, i];
        uint cancelled = 0;
        for (nint i = 0; i < rows; i += TLanes.Count)
        {
            TLanes total = selection.IsAbsent ? TLanes.Load(variances + i) : TLanes.Zero, size = total,
                explained = TLanes.Zero;
            if (selection.IsAbsent)
                size = total &= TLanes.LessThan(TLanes.Indices, TLanes.Broadcast(rows - i));
            for (nint j = 0; j < n; j++)
            {
                TLanes entry = TLanes.Load(prior.Column(j) + i);
                explained = TLanes.MultiplyAdd(TLanes.Load(first.Column(j) + i), entry, explained);
                size = TLanes.MultiplyAdd(entry * TLanes.Broadcast(scores.Magnitudes.Data[j]), entry, size);
                if (selection.IsAbsent)
                    continue;
                TLanes weight = TLanes.Load(selection.Column(j) + i);
                total = TLanes.MultiplyAdd(weight, entry, total);
                size = TLanes.MultiplyAdd(weight * TLanes.Broadcast(whole[j * (Prior.Stride + 1)]), weight, size);
            }

            for (nint j = 0; j < columns.Columns; j++)
            {
                TLanes entry = TLanes.Load(columns.Column(j) + i);
                explained = TLanes.MultiplyAdd(TLanes.Load(second.Column(j) + i), entry, explained);
                size = TLanes.MultiplyAdd(entry, entry, size);
            }

            TLanes.Store(total - explained, variances + i);
            cancelled |= TLanes.Bits(
                TLanes.LessThan(total - explained, size * TLanes.Broadcast(Tolerances.SmoothedCancellation)));
        }

        return cancelled == 0;
    }

    // It follows the reduction of the states, whose products are still in place.
    private void FindCovariances(Terms* terms, in StepRecord record, in Scores<TLanes> scores, bool hasLag)
    {
        const Product Form = Product.Transposed | Product.Subtract | Product.Symmetric;
        int n = Prior.Rows;
        Dense.Multiply<TLanes>(_covariance, _first.Window(0, 0, n, n), Prior, Form, Prior);
        if (Columns.Columns > 0)
            Dense.Multiply<TLanes>(_covariance, _second.Window(0, 0, n, Columns.Columns), Columns, Form, _covariance);
        if (!hasLag)
            return;
        terms->Transition.Apply<TLanes>(_lag, _covariance);
        Dense.Multiply<TLanes>(_lag, terms->ProcessCovariance.Slice(0, terms->NoiseRows),
            Coupling(terms, record, scores), Product.Plain, _lag);
    }
}
