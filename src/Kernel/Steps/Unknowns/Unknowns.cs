using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The diffuse step: the state is x + H u, and u is unknown (de Jong, 1991).</summary>
/// <remarks>
/// Some other method filters x and P as if u were zero. The columns of H are filtered with the gains of its record,
/// and what each output says about u goes into a triangle:
/// <code>
/// Z = C H        H+ = A H - K F⁻¹ Z        F^-½ [ Z | e ]  ->  [ U z; 0 ρ ]
/// </code>
/// The deviance takes ρ² in place of e' F⁻¹ e, and 2 log det U when the columns end. Nothing is divided by U until it
/// is well conditioned, so unknowns that the first rows barely tell apart cost no digits.
/// <para>
/// No output has seen the unknowns that are still unresolved, so their weights are also those of G, which starts as H
/// and moves by A alone. They are taken from G, since the gains leave entries in H whose rounding error cannot be told
/// from their size. A fold leaves sums of the columns of G, and their rounding errors outlast the terms, so each entry
/// then has a <see cref="RoundingProbe"/>. A step takes 4d products with A, or then 5d, and d² p multiply-adds.
/// </para>
/// </remarks>
internal unsafe partial struct Unknowns
{
    public InformationTriangle Triangle;

    /// <summary>
    /// Whether outputs may use up all the noise. What they determine must then leave no rounding error in P, whose rank
    /// tells a singular step.
    /// </summary>
    public bool KeepsRank;

    /// <summary>Whether all stand for the start's covariance, so that no pivot of theirs can truly be zero.</summary>
    public bool AreProper;

    /// <summary>Whether the <see cref="Probes"/> may be other than zeros.</summary>
    public bool HasProbes;

    /// <summary>The steps since the start, each of which has rounded the columns.</summary>
    public long Steps;

    /// <summary>The sum of the squared terms of F^-½ Z in the latest step.</summary>
    public double RowWeight;

    private readonly Block _sizes, _rotated, _substitution, _reach, _leftProbes;
    private readonly double* _magnitudes;
    private Block _room, _next, _unfiltered, _nextUnfiltered, _probes, _nextProbes;
    private InformationTriangle _before;
    private Resolution _resolution;
    private bool _isResolutionCurrent;

    public Unknowns(ref Arena arena, int states, int outputs, int capacity)
    {
        (_room, _next) = (Block.Take(ref arena, states, capacity), Block.Take(ref arena, states, capacity));
        (_unfiltered, _nextUnfiltered) =
            (Block.Take(ref arena, states, capacity), Block.Take(ref arena, states, capacity));
        _reach = Block.Take(ref arena, states, capacity);
        (_probes, _nextProbes, _leftProbes) = (Block.Take(ref arena, states, capacity),
            Block.Take(ref arena, states, capacity), Block.Take(ref arena, states, capacity));
        _sizes = Block.Take(ref arena, capacity, outputs);
        _rotated = Block.Take(ref arena, outputs + capacity, capacity);
        _substitution = Block.Take(ref arena, capacity, 2 * capacity + 1);
        _magnitudes = arena.Take(Math.Max(Math.Max(states, outputs), capacity));
        (Triangle, _before) = (new(ref arena, capacity), new(ref arena, capacity));
        _resolution = new(ref arena, capacity);
    }

    /// <summary>H.</summary>
    public Block Columns { get; private set; }

    /// <summary>G.</summary>
    public readonly Block Unfiltered => _unfiltered.Slice(0, Columns.Columns);

    /// <summary>A sample of the rounding error that folds have left in G, as the size of its terms.</summary>
    public readonly Block Probes => _probes.Slice(0, Columns.Columns);

    // A slope that is added to its level is rounded the same way at every step, so the errors do not cancel.
    private readonly double Drift => 2 * Rounding.Epsilon * Steps;

    /// <summary>Starts from some columns, of which nothing is known.</summary>
    public void Reset(in Block columns)
    {
        Triangle.Clear(columns.Columns);
        _isResolutionCurrent = false;
        columns.CopyTo(Columns = _room.Corner(_room.Rows, columns.Columns));
        columns.CopyTo(Unfiltered);
        Probes.Clear();
        _nextProbes.Slice(0, columns.Columns).Clear();
        HasProbes = false;
    }

    /// <summary>The same for the columns that <see cref="Apply"/> has just left, with their probes.</summary>
    public void GoOnWith(in Block columns)
    {
        Reset(columns);
        _leftProbes.Slice(0, columns.Columns).CopyTo(Probes);
        HasProbes = true;
    }

    public void CopyFrom(in Unknowns other)
    {
        Reset(other.Columns);
        other.Unfiltered.CopyTo(Unfiltered);
        other.Probes.CopyTo(Probes);
        (HasProbes, Steps) = (other.HasProbes, other.Steps);
        Triangle.CopyFrom(other.Triangle);
    }

    /// <summary>What the rows so far determine.</summary>
    [UnscopedRef]
    public ref readonly Resolution Resolve<TLanes>() where TLanes : unmanaged, ILanes<TLanes>
    {
        if (_isResolutionCurrent)
            return ref _resolution;
        _resolution.Find<TLanes>(Triangle, AreProper, Drift);
        if (KeepsRank)
            _resolution.Shorten<TLanes>();
        _isResolutionCurrent = true;
        return ref _resolution;
    }

    /// <summary>
    /// Follows a step. It writes Z', a column an output, and returns ρ²; after an overflow, NaN and no change.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Follow<TLanes>(in Transition transition, in StepRecord record, in Block weights, double squares)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Block columns = Columns, next = _next.Slice(0, columns.Columns);
        int n = columns.Rows, d = columns.Columns;
        double distance = 0, size = squares, rowWeight = 0;
        long rows = Triangle.Count;
        double* row = Triangle.Row, sizes = Triangle.RowMagnitudes;
        double* magnitudes = _sizes.Data, loading = record.Loadings.Data;
        for (int i = 0; i < record.Outputs; i++, loading += record.Loadings.Stride, magnitudes += _sizes.Stride)
        {
            // Outputs often see only the first few states.
            double* weight = weights.Column(i), column = columns.Data;
            nint seen = new Span<double>(loading, n).LastIndexOfAnyExcept(0) + 1;
            bool isSeen = false;
            for (nint j = 0; j < d; j++, column += columns.Stride)
            {
                magnitudes[j] = Vectors<TLanes>.DotMagnitude(column, loading, seen);
                double sum = Vectors<TLanes>.Dot(column, loading, seen);
                if (!isSeen && Tolerances.Weight(sum, magnitudes[j]) != 0)
                {
                    double past = HasProbes ? Vectors<TLanes>.Dot(_probes.Column(j), loading, seen) : 0;
                    isSeen = Tolerances.Weight(sum, Math.Abs(past), Tolerances.Unresolved) != 0;
                }

                weight[j] = Tolerances.Weight(sum, magnitudes[j], Tolerances.RoundedWeight);
                rowWeight += magnitudes[j] * magnitudes[j] * record.Precisions[i];
            }

            // A faint row could pass for rank only among the first. Later it may count, beside a precise sensor.
            rows += isSeen ? 1 : 0;
            if (!isSeen && rows < d)
                weights.Span(i).Clear();
            size += record.Errors[i] * record.Precisions[i] * record.Errors[i];
        }

        Block unfiltered = _nextUnfiltered.Slice(0, d);
        Weights.Move<TLanes>(unfiltered, transition, Unfiltered, _magnitudes);
        MoveProbes<TLanes>(transition);
        if (rows > 0)
            Weights.Move<TLanes>(next, transition, columns, _magnitudes, record.Gain, weights);
        else
            unfiltered.CopyTo(next);
        if (!Vectors<TLanes>.IsFinite(next.Data, (nint)next.Stride * d))
            return double.NaN;

        // The gains may hold back what the transition alone lets overflow.
        if (!Vectors<TLanes>.IsFinite(unfiltered.Data, (nint)next.Stride * d))
            next.CopyTo(unfiltered);

        // Rotations keep lengths, so only numbers near the end of the range can overflow.
        for (int j = 0; j < d; j++)
            size += Triangle.Entries[d, j] * Triangle.Entries[d, j];
        bool mayOverflow = !(size + rowWeight < 1e300);
        if (mayOverflow)
            _before.CopyFrom(Triangle);
        for (int i = 0; i < record.Outputs; i++)
        {
            double* weight = weights.Column(i);
            double scale = Math.Sqrt(record.Precisions[i]);
            for (int j = 0; j < d; j++)
                (row[j], sizes[j]) = (weight[j] * scale, _sizes[j, i] * scale);
            (row[d], sizes[d]) = (record.Errors[i] * scale, 0);
            double rest = weights.Span(i).ContainsAnyExcept(0) ? Triangle.Insert<TLanes>(d) : row[d];
            distance += rest * rest;
        }

        if (mayOverflow && !(Triangle.Entries.IsFinite() && double.IsFinite(distance + squares)))
        {
            Triangle.CopyFrom(_before);
            return double.NaN;
        }

        (_room, _next, Columns) = (_next, _room, next);
        (_unfiltered, _nextUnfiltered) = (_nextUnfiltered, _unfiltered);
        (_probes, _nextProbes) = (_nextProbes, _probes);
        (_isResolutionCurrent, RowWeight, Steps) = (false, rowWeight, Steps + 1);
        return distance;
    }

    /// <summary>Takes the unresolved unknowns out of the rows of H whose states do not depend on them.</summary>
    /// <remarks>
    /// After a precise output those rows have all but cancelled, and later outputs would take their rounding error for
    /// information.
    /// </remarks>
    public void Purify<TLanes>(Store work) where TLanes : unmanaged, ILanes<TLanes>
    {
        ref readonly Resolution resolution = ref Resolve<TLanes>();
        Block rest = resolution.Value.Rest;
        if (resolution.IsAmbiguous || rest.Columns == 0)
            return;
        Block weights = Block.Take(work, _room.Rows, rest.Columns), errors = Block.Take(work, _room.Rows, rest.Columns);
        FindLeft<TLanes>(weights, Unfiltered, Probes, resolution.Value);
        Weights.Multiply<TLanes>(errors, Columns, rest, _magnitudes);

        // Where the transition has made G far larger than H, a weight that G cannot show may yet be plain in H.
        for (int j = 0; j < rest.Columns; j++)
        {
            Dense.ApplyMagnitudes<TLanes>(_magnitudes, Unfiltered, rest.Column(j));
            for (int i = 0; i < errors.Rows; i++)
            {
                if (_magnitudes[i] > 0 && Math.Abs(errors[i, j]) > Tolerances.Unresolved * _magnitudes[i])
                    weights[i, j] = errors[i, j];
            }
        }

        for (int i = 0; i < errors.Rows; i++)
        {
            if (weights.HasEntryInRow(i))
                errors.ClearRow(i);
        }

        Dense.Multiply<TLanes>(Columns, errors, rest, Product.Transposed | Product.Subtract, Columns);
    }

    /// <summary>Substitutes for the unknowns of a belief, which is the next state's or the last step's.</summary>
    /// <remarks>A belief keeps holding P only if it squares, and what is added is below the ceilings.</remarks>
    public readonly void Apply<TLanes>(
        in Substitution substitution, ref Belief belief, bool squares = false, in Block ceilings = default,
        bool isFiltered = false)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Block columns = _next.Slice(0, belief.Diffuse.Columns);
        belief.Diffuse.CopyTo(columns);
        Dense.Multiply<TLanes>(belief.State, columns, substitution.Shift, Product.Plain, belief.State);
        Block unfiltered = (isFiltered ? _nextUnfiltered : _unfiltered).Slice(0, columns.Columns);
        Block probes = (isFiltered ? _nextProbes : _probes).Slice(0, columns.Columns);
        FindLeft<TLanes>(belief.SetUnknowns(substitution.Rest.Columns), unfiltered, probes, substitution);
        if (!belief.HasUncertainty || substitution.Spread.Columns == 0)
            return;
        if (!squares || belief.IsFactor)
            belief.ToFactor();
        Block added = belief.Widen(substitution.Spread.Columns);
        Weights.Multiply<TLanes>(
            added, columns, substitution.Spread, _magnitudes,
            KeepsRank ? Tolerances.VanishedWeight : Tolerances.RoundedWeight);
        if (KeepsRank)
            DropCancelled<TLanes>(added, unfiltered, substitution.Spread, belief.Probe);
        if (!belief.IsFactor && Ceilings.AreBelowSquareOf(ceilings, added))
        {
            belief.ToFactor();
            belief.Widen(added.Columns);
        }

        belief.Absorb(added);
        if (KeepsRank && belief.IsFactor)
            RoundingProbe.ClearLostRows(belief);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void MoveProbes<TLanes>(in Transition transition) where TLanes : unmanaged, ILanes<TLanes>
    {
        if (!HasProbes)
            return;
        Block next = _nextProbes.Slice(0, Columns.Columns);
        transition.Apply<TLanes>(next, Probes);
        if (!next.IsFinite())
            next.Clear();
    }

    // G Rest, without what rounding errors can explain. A later output would take that for information.
    private readonly void FindLeft<TLanes>(
        in Block left, in Block unfiltered, in Block earlierProbes, in Substitution substitution)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Dense.Multiply<TLanes>(left, unfiltered, substitution.Rest);
        Block probes = _leftProbes.Slice(0, left.Columns);
        Dense.Multiply<TLanes>(probes, earlierProbes, substitution.Rest);
        for (int j = 0; j < left.Columns; j++)
        {
            Dense.ApplyMagnitudes<TLanes>(_magnitudes, unfiltered, substitution.Rest.Column(j));
            for (int i = 0; i < left.Rows; i++)
            {
                if (_magnitudes[i] > 0)
                    probes[i, j] = RoundingProbe.Add(probes[i, j], _magnitudes[i]);
                left[i, j] = Tolerances.Weight(left[i, j], Math.Abs(probes[i, j]), Tolerances.Unresolved);
            }
        }

        substitution.DropBlurred<TLanes>(left, unfiltered, _reach, _magnitudes);
        for (int j = 0; j < left.Columns; j++)
        {
            // The blur stays in what is left, where later outputs and folds must allow for it.
            for (int k = 0; k < substitution.Blur.Rows; k++)
            {
                double draw = RoundingProbe.Add(0, substitution.Blur[k, j] / Tolerances.Unresolved);
                Block.AddScaled(probes.Column(j), _reach.Column(k), draw, left.Rows);
            }

            // A column that a singular transition has wiped out is all error, and some entry may outdo its probe.
            int i = 0;
            while (i < left.Rows && Math.Abs(left[i, j]) <= 10 * Tolerances.Unresolved * Math.Abs(probes[i, j]))
                i++;
            if (i == left.Rows)
                left.Span(j).Clear();
        }
    }

    // Where exact outputs have cancelled a column of H, only G still shows the size of the terms.
    private readonly void DropCancelled<TLanes>(in Block added, in Block unfiltered, in Block spread, in Block probe)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (int j = 0; j < added.Columns; j++)
        {
            Dense.ApplyMagnitudes<TLanes>(_magnitudes, unfiltered, spread.Column(j));
            for (int k = 0; k < added.Rows; k++)
                probe[k, 0] = RoundingProbe.Add(probe[k, 0], _magnitudes[k]);
            int i = 0;
            while (i < added.Rows && Tolerances.Weight(added[i, j], _magnitudes[i]) == 0)
                i++;
            if (i == added.Rows)
                added.Span(j).Clear();
        }
    }
}
