using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The backward recursion for r and N: the gradient and the information that later rows give about a state.
/// </summary>
/// <remarks>
/// With K, C, e and F those of the record, whose outputs are uncorrelated (de Jong, 1989):
/// <code>
/// u = F⁻¹ e - K' r        G = N K        D = F⁻¹ + K' G
/// r- = A' r + C' u        N- = A' N A + C' M' + M C,    M = C' D / 2 - A' G
/// </code>
/// While there are unknowns, they have the mean m and the covariance Φ Σ Φ', and Y is their counterpart of N:
/// <code>
/// e -= Z m      G += Y (Z Φ)' F⁻¹      V = F⁻¹ Z Φ Σ - K' Y      D -= F⁻¹ Z Φ V'      Y- = A' Y + C' V
/// </code>
/// N then includes their uncertainty, so disturbances and gradients need no further terms. A step costs what a forward
/// one does, and nothing for N once that has settled behind a frozen gain.
/// No row sees the unknowns that the next change leaves, and they may be huge. So Z m and Z Φ are taken without them.
/// </remarks>
internal unsafe struct Scores<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    /// <summary>r, N and Y before the row in hand, and after it.</summary>
    public Block Score, Information, Cross, LaterScore, LaterInformation, LaterCross;

    /// <summary>u, D, G, V' and A' G.</summary>
    public readonly Block Residuals, Precision, Informed, ResidualCross, Moved;

    /// <summary>For each state, the size of the terms that made its diagonal entry of N.</summary>
    public readonly Block Magnitudes;

    /// <summary>m, Φ and Σ.</summary>
    public Block Mean, Basis, Covariance;

    /// <summary>Whether N, and all that follows from it alone, is what it was at the row after.</summary>
    public bool IsSettled;

    /// <summary>
    /// Whether the row in hand cancelled N, whose error then counts for much beside the variances before it.
    /// </summary>
    public bool HasCancelled;

    private readonly Block _half, _weights, _unknownsRoom, _basisRoom, _covarianceRoom, _crossRoom, _laterCrossRoom;
    private readonly Block _pairs, _movedDiagonal;
    private readonly Congruence _congruence;
    private readonly bool _hasInformation;
    private Block _diagonal, _laterDiagonal;
    private TransposedTransition _transposed;
    private double* _gains;
    private bool _isStill;

    // The part of the next change's Rest that later rows resolve, and how many first columns of Φ come through it.
    private Block _rest;
    private int _laterNormals;

    /// <summary>Room for this many unknowns at once, and for this many normals that they turn into.</summary>
    public Scores(ref Arena arena, int states, int outputs, int unknowns, int normals, bool hasInformation)
    {
        _hasInformation = hasInformation;
        (Score, LaterScore, Residuals) =
            (Block.Take(ref arena, states), Block.Take(ref arena, states), Block.Take(ref arena, outputs));
        _transposed = new(ref arena, states);
        _unknownsRoom = Block.Take(ref arena, unknowns, 3);
        Mean = _unknownsRoom.Window(0, 0, 0, 1);
        if (!hasInformation)
            return;
        (Information, LaterInformation) =
            (Block.TakeWithMargins(ref arena, states, states), Block.TakeWithMargins(ref arena, states, states));
        (Informed, Moved) = (Block.Take(ref arena, states, outputs), Block.Take(ref arena, states, outputs));
        (_half, _pairs) = (
            Block.Take(ref arena, states, outputs),
            Block.Take(ref arena, states, 2 * Simd.Pad(SparseShift.Capacity(states) + outputs, 4)));
        (_diagonal, _laterDiagonal, _movedDiagonal) =
            (Block.Take(ref arena, states), Block.Take(ref arena, states), Block.Take(ref arena, states));
        (Precision, Magnitudes) = (Block.Take(ref arena, outputs, outputs), Block.Take(ref arena, states));
        (ResidualCross, _weights) = (Block.Take(ref arena, normals, outputs), Block.Take(ref arena, normals, outputs));
        (_crossRoom, _laterCrossRoom) =
            (Block.Take(ref arena, states, normals), Block.Take(ref arena, states, normals));
        (_basisRoom, _covarianceRoom) =
            (Block.Take(ref arena, unknowns, 2 * normals), Block.Take(ref arena, normals, normals));
        (Cross, LaterCross) = (_crossRoom.Slice(0, 0), _laterCrossRoom.Slice(0, 0));
        _congruence = new(ref arena, states);
    }

    /// <summary>The diagonal of N.</summary>
    public readonly Block Diagonal => _diagonal;

    /// <summary>Whether later rows resolve any of the unknowns that the next change leaves.</summary>
    public readonly bool HasLaterUnknowns => _rest.Columns > 0;

    // m without those.
    private readonly double* SeenMean => _unknownsRoom.Column(2);

    /// <summary>h' m for a state's row h of H.</summary>
    /// <param name="weights">h.</param>
    /// <param name="unseen">How many of the first entries of h' Φ are only rounding error.</param>
    public readonly double MeanOf(double* weights, out int unseen)
    {
        bool isFree = HasLaterUnknowns;
        for (int j = 0; j < _rest.Columns && isFree; j++)
        {
            double size = Vectors<TLanes>.DotMagnitude(weights, _rest.Column(j), _rest.Rows);
            isFree = Tolerances.Weight(Vectors<TLanes>.Dot(weights, _rest.Column(j), _rest.Rows), size) == 0;
        }

        unseen = isFree ? _laterNormals : 0;
        return Vectors<TLanes>.Dot(weights, isFree ? SeenMean : Mean.Data, Mean.Rows);
    }

    /// <summary>Goes back through a change of the unknowns, whose new normals act like one more noise.</summary>
    public void Undo(in Change change)
    {
        (Block shift, Block spread, Block rest, Block added) =
            (change.Substitution.Shift, change.Substitution.Spread, change.Substitution.Rest, change.Added);
        int n = Score.Rows, d = shift.Rows, first = Cross.Columns, count = first + added.Columns;

        Block mean = _unknownsRoom.Window(0, 1, d, 1), seen = _unknownsRoom.Window(0, 2, d, 1);
        shift.CopyTo(seen);
        for (int k = 0; k < added.Columns; k++)
            Vectors<TLanes>.AddScaled(
                seen.Data, spread.Column(k), Vectors<TLanes>.Dot(added.Column(k), Score.Data, n), d);

        // Unknowns that the data never resolve have no later mean, and count as zero.
        (_rest, _laterNormals) = (rest.Slice(0, Mean.Rows), first);
        Dense.Multiply<TLanes>(mean, _rest, Mean, Product.Plain, seen);
        mean.CopyTo(Mean = _unknownsRoom.Corner(d, 1));
        if (!_hasInformation)
            return;

        Block basis = _basisRoom.Window(0, _covarianceRoom.Rows, d, count);
        basis.Clear();
        if (first > 0)
            Dense.Multiply<TLanes>(basis.Slice(0, first), _rest, Basis);
        spread.CopyTo(basis, 0, first);
        basis.CopyTo(Basis = _basisRoom.Corner(d, count));

        (Cross, LaterCross) = (new(Cross.Data, n, count, Cross.Stride), new(LaterCross.Data, n, count, Cross.Stride));
        Covariance = _covarianceRoom.Window(0, 0, count, count);
        Dense.Multiply<TLanes>(Cross.Slice(first, added.Columns), Information, added);
        for (int i = first; i < count; i++)
        {
            for (int j = 0; j <= i; j++)
                Covariance[i, j] = Covariance[j, i] =
                    (i == j ? 1 : 0) - Vectors<TLanes>.Dot(added.Column(i - first), Cross.Column(j), n);
        }
    }

    /// <summary>Goes back through one row. Z' is absent if the row has no unknowns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(Terms* terms, in StepRecord record, in Block weights)
    {
        nint n = record.States, q = record.Outputs;
        _transposed.Follow(terms);
        (Score, LaterScore) = (LaterScore, Score);
        for (nint i = 0; i < q; i++)
        {
            double error = record.Errors[i];
            if (weights.Rows > 0)
                error -= Vectors<TLanes>.Dot(weights.Column(i), SeenMean, weights.Rows);
            Residuals.Data[i] =
                record.Precisions[i] * error - Vectors<TLanes>.Dot(record.Gain.Column(i), LaterScore.Data, n);
        }

        _transposed.Apply<TLanes>(Score.Data, LaterScore.Data, record.Loadings, Residuals.Data);
        IsSettled = _isStill && record.Gains == _gains;
        if (_hasInformation && !IsSettled)
            StepInformation(record, weights, repeats: record.Gains == _gains);
        _gains = record.Gains;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void StepInformation(in StepRecord record, in Block weights, bool repeats)
    {
        nint n = record.States, q = record.Outputs;
        Block gain = record.Gain, loadings = record.Loadings;
        (Information, LaterInformation) = (LaterInformation, Information);
        Dense.MultiplyFew<TLanes>(Informed, LaterInformation, gain);
        bool hasUnknowns = Cross.Columns > 0 && weights.Rows > 0;
        if (hasUnknowns)
            StepUnknowns(record, weights);
        for (nint j = 0; j < q; j++)
        {
            for (nint i = j; i < q; i++)
            {
                double entry = Vectors<TLanes>.Dot(gain.Column(i), Informed.Column(j), n)
                    + (i == j ? record.Precisions[i] : 0);
                if (hasUnknowns)
                    entry -= Vectors<TLanes>.Dot(_weights.Column(i), ResidualCross.Column(j), Cross.Columns);
                Precision[i, j] = Precision[j, i] = entry;
            }
        }

        _transposed.Apply<TLanes>(Moved, Informed);
        for (nint j = 0; j < q; j++)
        {
            for (nint i = 0; i < n; i += TLanes.Count)
            {
                TLanes sum = -TLanes.Load(Moved.Column(j) + i);
                for (nint k = 0; k < q; k++)
                    sum = TLanes.MultiplyAdd(
                        TLanes.Load(loadings.Column(k) + i), TLanes.Broadcast(0.5 * Precision[k, j]), sum);
                TLanes.Store(sum, _half.Column(j) + i);
            }
        }

        (_diagonal, _laterDiagonal) = (_laterDiagonal, _diagonal);
        if (_transposed.Shift is null)
            Move(record);
        else
            Unshift(record);
        if (hasUnknowns)
            KeepMagnitudes(record);

        // N grows towards its limit, so its diagonal shows any change.
        TLanes cancelled = TLanes.Zero, changed = TLanes.Zero;
        for (nint i = 0; i < n; i += TLanes.Count)
        {
            TLanes entry = TLanes.Load(_diagonal.Data + i), moved = TLanes.Load(_movedDiagonal.Data + i);
            TLanes change = TLanes.Abs(entry - TLanes.Load(_laterDiagonal.Data + i));
            cancelled |= TLanes.LessThan(entry, TLanes.Broadcast(Tolerances.Cancellation) * moved);
            changed |= TLanes.LessThan(TLanes.Broadcast(16 * Rounding.Epsilon) * entry, change);
            TLanes.Store(TLanes.Max(moved, entry), Magnitudes.Data + i);
        }

        (_isStill, HasCancelled) = (repeats && TLanes.Bits(changed) == 0, !hasUnknowns && TLanes.Bits(cancelled) != 0);
    }

    // N- and its diagonal, and that of A' N A.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly void Move(in StepRecord record)
    {
        Block moved = LaterInformation;
        bool isIdentity = _transposed.Value.Shape == TransitionShape.Identity;
        if (!isIdentity)
            _congruence.Run<TLanes>(_transposed.Value, LaterInformation, default, moved = Information);
        for (nint i = 0; i < record.States && !isIdentity; i++)
            _movedDiagonal.Data[i] = moved[i, i];
        Dense.AddSymmetricProduct<TLanes>(Information, moved, record.Loadings, _half);

        // By vectors, since those that follow could not soon be loaded from single entries.
        for (nint i = 0; i < record.States; i += TLanes.Count)
        {
            TLanes entry = TLanes.Load((isIdentity ? _laterDiagonal.Data : _movedDiagonal.Data) + i);
            TLanes.Store(entry, _movedDiagonal.Data + i);
            for (nint k = 0; k < record.Outputs; k++)
            {
                TLanes product = TLanes.Load(record.Loadings.Column(k) + i) * TLanes.Load(_half.Column(k) + i);
                entry += product + product;
            }

            TLanes.Store(entry, _diagonal.Data + i);
        }
    }

    // The same for a shift, where A' N A = S' N S + Σ (a h' + h a') over the mixed rows a.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly void Unshift(in StepRecord record)
    {
        SparseShift* shift = _transposed.Shift;
        nint mixed = shift->Count, q = record.Outputs, stride = _pairs.Stride;
        Block pairs = _pairs.Slice(0, 2 * Simd.Pad((int)(mixed + q), 4));
        for (nint i = 0; i < record.States; i += TLanes.Count)
        {
            TLanes diagonal = shift->Unshifted<TLanes>(_laterDiagonal.Data, i);
            double* pair = pairs.Data + i;
            for (nint k = 0; k < mixed; k++, pair += 2 * stride)
            {
                TLanes half = shift->Transposed<TLanes>(LaterInformation.Column(shift->Mixed[k]), i, 0.5);
                diagonal = Pair(pair, stride, TLanes.Load(shift->Rows.Column(k) + i), half, diagonal);
            }

            TLanes.Store(diagonal, _movedDiagonal.Data + i);
            for (nint k = 0; k < q; k++, pair += 2 * stride)
            {
                TLanes half = TLanes.Load(_half.Column(k) + i);
                diagonal = Pair(pair, stride, TLanes.Load(record.Loadings.Column(k) + i), half, diagonal);
            }

            TLanes.Store(diagonal, _diagonal.Data + i);
            for (nint k = 2 * (mixed + q); k < pairs.Columns; k++, pair += stride)
                TLanes.Store(TLanes.Zero, pair);
        }

        shift->UnshiftBoth<TLanes>(Information, LaterInformation, pairs);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Pair(double* pair, nint stride, TLanes left, TLanes right, TLanes diagonal)
    {
        TLanes.Store(left, pair);
        TLanes.Store(right, pair + stride);
        return TLanes.MultiplyAdd(left + left, right, diagonal);
    }

    // What an output spends on an unknown cancels within D, and leaves its rounding error in every earlier N.
    private readonly void KeepMagnitudes(in StepRecord record)
    {
        for (nint i = 0; i < record.States; i += TLanes.Count)
        {
            TLanes size = TLanes.Max(TLanes.Load(Magnitudes.Data + i), TLanes.Load(_movedDiagonal.Data + i));
            for (nint k = 0; k < record.Outputs; k++)
            {
                TLanes loading = TLanes.Load(record.Loadings.Column(k) + i);
                size = TLanes.Max(size, loading * TLanes.Broadcast(record.Precisions[k]) * loading);
            }

            TLanes.Store(size, _movedDiagonal.Data + i);
        }
    }

    private void StepUnknowns(in StepRecord record, in Block weights)
    {
        int k = Cross.Columns, q = record.Outputs;
        Block scaled = _weights.Corner(k, q), residualCross = ResidualCross.Corner(k, q);
        (Cross, LaterCross) = (LaterCross, Cross);
        for (int i = 0; i < q; i++)
        {
            for (int j = _laterNormals; j < k; j++)
                scaled[j, i] =
                    record.Precisions[i] * Vectors<TLanes>.Dot(Basis.Column(j), weights.Column(i), weights.Rows);
        }

        Dense.Multiply<TLanes>(Informed, LaterCross, scaled, Product.Plain, Informed);
        Dense.Multiply<TLanes>(residualCross, Covariance, scaled);
        for (int i = 0; i < q; i++)
        {
            for (int j = 0; j < k; j++)
                residualCross[j, i] -= Vectors<TLanes>.Dot(LaterCross.Column(j), record.Gain.Column(i), record.States);
        }

        _transposed.Apply<TLanes>(Cross, LaterCross);
        Dense.Multiply<TLanes>(Cross, record.Loadings, residualCross, Product.Transposed, Cross);
    }
}
