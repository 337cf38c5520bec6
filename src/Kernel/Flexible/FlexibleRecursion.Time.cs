using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

internal unsafe partial struct FlexibleRecursion<TValue, TLanes>
{
    /// <summary>The doubles that one time step writes to the tape.</summary>
    public static long TapeLength(in FlexibleProblem problem) =>
        (long)problem.States * Givens<TValue, TLanes>.Stride((problem.Drifts ? 1 : 2) * problem.States + 1);

    /// <summary>Moves the cost on to the next state.</summary>
    /// <returns>Whether the tape determines the old state, given the new one.</returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Advance(in FlexibleProblem problem, nint season, TLanes* mu, double* tape)
    {
        if (!problem.Drifts)
            return Transit(problem, season, mu, tape);
        Drift(problem.DynamicWeight.At(season), mu, tape);
        return true;
    }

    /// <summary>Moves <see cref="State"/> one step back along the tape, and returns that step's dynamic cost.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TLanes Retreat(in FlexibleProblem problem, nint season, double* tape) =>
        problem.Drifts ? UndoDrift(problem.DynamicWeight.At(season), tape) : UndoTransit(problem, season, tape);

    /// <summary>The time step for A = I, a = 0 and a diagonal D, in about n³/3 entry updates.</summary>
    /// <remarks>
    /// <code>
    ///            d   x+                  d   x+
    /// weight w [ R   R | z ]    ->     [ T   S  | h  ]       d = x - x+
    ///     mu D [ I   0 | 0 ]           [ 0   R+ | z+ ]
    /// </code>
    /// The rows of I go last to first, so R+ comes out triangular, in place. Right of the diagonal T and S stay equal,
    /// and left of it T is zero, so one row of n + 1 entries holds both. A row's first rotation is only a scaling.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void Drift(double* dynamicWeight, TLanes* mu, double* tape)
    {
        nint states = Cost.Size, stride = Cost.Stride;
        var weights = (TLanes*)Cost.Weights;
        var keptWeights = (TValue*)_keptWeights;
        for (nint j = states - 1; j >= 0; j--)
        {
            double* row = Cost.Rows + j * stride, kept = tape + j * stride;
            TValue weight = TValue.Load((double*)mu), own = TValue.Load((double*)(weights + j));
            if (dynamicWeight is not null)
                weight *= TValue.Broadcast(dynamicWeight[j * (states + 1)]);
            TValue total = own + weight, share = own / total;
            TLanes cosine = Layout<TValue, TLanes>.Spread(share);
            keptWeights[j] = total;
            weight *= share;
            for (nint k = 0; k < stride; k += TLanes.Count)
                TLanes.Store(cosine * TLanes.Load(row + k), kept + k);

            nint start = Givens<TValue, TLanes>.VectorOf(j);
            for (nint i = j + 1; i < states; i++)
            {
                kept += stride;
                TLanes entry = Givens<TValue, TLanes>.Entry(row, i);
                weight = Givens<TValue, TLanes>.Rotate(kept, ref keptWeights[i], row, weight, entry, start, stride);
            }

            Givens<TValue, TLanes>.SetWeight(weights + j, weight);
        }
    }

    // The changes d come out directly, so the dynamic cost keeps its digits however large mu is.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly TLanes UndoDrift(double* dynamicWeight, double* tape)
    {
        nint states = Cost.Size, stride = Cost.Stride, spacing = Givens<TValue, TLanes>.Spacing;
        TLanes* first = State, last = first + states - 1;
        TLanes cost = TLanes.Zero, latest = *first;
        double* row = tape + (states - 1) * stride;

        // Each entry waits for the one solved just before it, so that one comes last, and from a register.
        for (TLanes* current = last; current >= first; current--, row -= stride)
        {
            double* entry = row + states * spacing;
            TLanes change = Givens<TValue, TLanes>.Entry(entry, 0);
            TLanes* state = last, stop = current == last ? first : current + 1;
            for (entry -= spacing; state > stop; state--, entry -= spacing)
                change = TLanes.NegatedMultiplyAdd(Givens<TValue, TLanes>.Entry(entry, 0), *state, change);
            double* latestEntry = entry;
            for (state--, entry -= spacing; state >= first; state--, entry -= spacing)
                change = TLanes.NegatedMultiplyAdd(Givens<TValue, TLanes>.Entry(entry, 0), *state, change);
            change = TLanes.NegatedMultiplyAdd(Givens<TValue, TLanes>.Entry(latestEntry, 0), latest, change);
            *current = latest = *current + change;
            TLanes weighted = change;
            if (dynamicWeight is not null)
                weighted *= TLanes.Broadcast(dynamicWeight[(current - first) * (states + 1)]);
            cost = TLanes.MultiplyAdd(weighted, change, cost);
        }

        return cost;
    }

    /// <summary>The general time step, in about 3n³/2 entry updates. A may be singular.</summary>
    /// <remarks>
    /// <code>
    ///              x    x+                   x   x+
    /// weight w [   R    0 | z   ]    ->    [ T   S  | h  ]       D = U' diag(v) U
    ///     mu v [ -U A   U | U a ]          [ 0   R+ | z+ ]
    /// </code>
    /// The lower rows go last to first, so what is left of each is already a row of the unit triangle R+.
    /// <para>
    /// Under A = I, a light column of R would be rounded away beside U. That state's change x - x+ then takes its
    /// place, as in <see cref="Drift"/>, and the diagonal of T on the tape is 1 for those states and 0 for the others.
    /// </para>
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Transit(in FlexibleProblem problem, nint season, TLanes* mu, double* tape)
    {
        int states = Cost.Size;
        if (season != _dynamicSeason)
            PrepareDynamics(problem, _dynamicSeason = season);

        GivensTriangle kept = Kept(tape);
        new Span<double>(tape, states * (int)kept.Stride).Clear();
        for (int i = 0; i < states; i++)
        {
            double* source = Cost.Rows + i * Cost.Stride, row = tape + i * kept.Stride;
            for (int k = i; k <= states; k++)
                Givens<TValue, TLanes>.SetEntry(row, k < states ? k : 2 * k, Givens<TValue, TLanes>.Entry(source, k));
            _keptWeights[i] = ((TLanes*)Cost.Weights)[i];
        }

        bool isWalk = problem.Transition.At(season) is null;
        if (isWalk)
            ChooseChanges(kept, mu);
        for (int j = states - 1; j >= 0; j--)
        {
            double* source = _dynamicRows + (nint)j * (2 * states + 2);
            Givens<TValue, TLanes>.SetRow(_row, source, 2 * states, source[2 * states]);
            for (int k = j; k < states && isWalk; k++)
            {
                TLanes entry = TLanes.Select(_isChange[k], TLanes.Zero, TLanes.Broadcast(source[states + k]));
                Givens<TValue, TLanes>.SetEntry(_row, states + k, entry);
            }

            TLanes weight = *mu * TLanes.Broadcast(source[kept.Columns]);
            weight = IsDetermined
                ? Givens<TValue, TLanes>.Insert(kept, _row, weight)
                : Givens<TValue, TLanes>.InsertGuarded(kept, _row, weight, RankTolerance, _scratch);

            if (!IsDetermined && !isWalk)
                DropCancelled(kept, source, j);

            // A row whose weight is used up means nothing, and would grow from step to step if it were kept.
            TLanes spent = TLanes.Equal(weight, TLanes.Zero);
            ((TLanes*)Cost.Weights)[j] = weight;
            for (int k = j + 1; k <= states; k++)
            {
                TLanes entry = TLanes.Select(spent, TLanes.Zero, Givens<TValue, TLanes>.Entry(_row, states + k));
                Givens<TValue, TLanes>.SetEntry(Cost.Rows + j * Cost.Stride, k, entry);
            }
        }

        for (int k = 0; k < states && isWalk; k++)
            Givens<TValue, TLanes>.SetEntry(tape + k * kept.Stride, k, _isChange[k] & TLanes.Broadcast(1));
        if (IsDetermined)
            return true;
        IsDetermined = Givens<TValue, TLanes>.FirstEmpty(Cost) < 0;
        return Givens<TValue, TLanes>.FirstEmpty(kept) < 0;
    }

    // With x = d + x+, the column of R stands under both.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void ChooseChanges(in GivensTriangle kept, TLanes* mu)
    {
        int states = Cost.Size;
        for (int k = 0; k < states; k++)
        {
            TLanes price = *mu * TLanes.Broadcast(_dynamicRows[(k + 1L) * (2 * states + 2) - 1]);
            _isChange[k] = TLanes.LessThan(Givens<TValue, TLanes>.ColumnSquare(Cost, k), price);
            for (int i = 0; i <= k; i++)
            {
                double* row = kept.Rows + i * kept.Stride;
                Givens<TValue, TLanes>.SetEntry(row, states + k, _isChange[k] & Givens<TValue, TLanes>.Entry(row, k));
            }
        }
    }

    // Rounding error above an empty pivot of R+ may be all of its column, and a later row would take it for rank.
    private readonly void DropCancelled(in GivensTriangle kept, double* source, int row)
    {
        int states = Cost.Size;
        for (int k = row + 1; k < states; k++)
        {
            TLanes isEmpty = TLanes.Equal(((TLanes*)Cost.Weights)[k], TLanes.Zero);
            if (TLanes.Bits(isEmpty) == 0)
                continue;
            TLanes terms = TLanes.Broadcast(Math.Abs(source[states + k]));
            for (int i = 0; i < states; i++)
            {
                TLanes above = Givens<TValue, TLanes>.Entry(kept.Rows + i * kept.Stride, states + k);
                terms += TLanes.Abs(above * TLanes.Broadcast(source[i]));
            }

            TLanes entry = Givens<TValue, TLanes>.Entry(_row, states + k);
            TLanes floor = terms * TLanes.Broadcast(8 * Rounding.Epsilon);
            TLanes isError = isEmpty & TLanes.LessThan(TLanes.Abs(entry), floor);
            Givens<TValue, TLanes>.SetEntry(_row, states + k, TLanes.Select(isError, TLanes.Zero, entry));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly TLanes UndoTransit(in FlexibleProblem problem, nint season, double* tape)
    {
        int states = Cost.Size;
        TLanes* next = State + states;
        for (int i = 0; i < states; i++)
            next[i] = State[i];
        GivensTriangle kept = Kept(tape);
        Givens<TValue, TLanes>.Solve(kept, State);

        double* transition = problem.Transition.At(season), offset = problem.StateOffset.At(season);
        for (int i = 0; i < states; i++)
        {
            if (transition is null)
            {
                TLanes added = next[i] * Givens<TValue, TLanes>.Entry(tape + i * kept.Stride, i);
                (next[i], State[i]) = (next[i] - added - State[i], State[i] + added);
            }
            else
            {
                next[i] -= WeightMatrix.Dot(transition + (nint)i * states, State, states);
            }

            next[i] -= TLanes.Broadcast(offset is null ? 0 : offset[i]);
        }

        return WeightMatrix.Quadratic(problem.DynamicWeight.At(season), states, next);
    }

    private readonly GivensTriangle Kept(double* tape) =>
        new(tape, (double*)_keptWeights, Cost.Size, 2 * Cost.Size + 1, Givens<TValue, TLanes>.Stride(
            2 * Cost.Size + 1));

    /// <summary>Writes the rows U [-A I | a], each followed by its weight v.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void PrepareDynamics(in FlexibleProblem problem, nint season)
    {
        int states = Cost.Size, length = 2 * states + 2;
        double* transition = problem.Transition.At(season), offset = problem.StateOffset.At(season);
        double* weight = problem.DynamicWeight.At(season);
        if (weight is not null)
            WeightMatrix.TryFactor(weight, states, _dynamicFactor);
        for (int i = 0; i < states; i++)
        {
            double* row = _dynamicRows + (nint)i * length, factor = _dynamicFactor + (nint)i * states;
            new Span<double>(row, length).Clear();
            row[length - 1] = weight is null ? 1 : factor[i];
            for (int j = i; j < (weight is null ? i + 1 : states); j++)
            {
                double multiple = row[states + j] = j == i ? 1 : factor[j];
                row[2 * states] += offset is null ? 0 : multiple * offset[j];
                if (transition is null)
                    row[j] = -multiple;
                for (int k = 0; k < states && transition is not null && multiple != 0; k++)
                    row[k] -= multiple * transition[(nint)j * states + k];
            }
        }
    }
}
