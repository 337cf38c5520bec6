using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>What gaps add to the covariance of a recursion that goes on as if there were none: P = P0 + L L'.</summary>
/// <remarks>
/// <code>
/// [ F0½  C L ]      [ F½  0  ]      for the outputs that were seen
/// [ G0   L   ]  ->  [ G   Lf ]      L+ = A Lf
/// </code>
/// G0 is P0 C' F0^-T/2. A missing output leaves one more column in Lf. Each column decays as the filter forgets its
/// gap, and is then dropped. About 2 n k p multiply-adds and k products with A.
/// </remarks>
internal unsafe struct GapColumns
{
    private readonly Block _room, _array, _gain;
    private readonly double* _standardized;
    private readonly int _outputs;
    private int _seen, _width;

    public GapColumns(ref Arena arena, int states, int outputs, int capacity)
    {
        _room = Block.Take(ref arena, states, capacity);
        _array = Block.Take(ref arena, Simd.Pad(outputs) + states, outputs + capacity);
        _gain = Block.Take(ref arena, states, outputs);
        _standardized = arena.Take(outputs);
        (_outputs, Columns) = (outputs, _room.Slice(0, 0));
    }

    /// <summary>L.</summary>
    public Block Columns { get; private set; }

    public readonly int Capacity => _room.Columns;

    private readonly Block StateRows => _array.Window(Simd.Pad(_outputs), 0, _room.Rows, _width);

    public void Clear() => Columns = _room.Slice(0, 0);

    public void CopyFrom(in GapColumns other) => other.Columns.CopyTo(Columns = _room.Slice(0, other.Columns.Columns));

    /// <summary>
    /// Turns the state's errors into its filtered state, and fills the measurement. L stays as it is.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Correct<TLanes>(ref LowRankState state, int season, Terms* terms, Measurement* measurement)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        int p = _outputs, top = Simd.Pad(p);
        (_seen, _width) = (0, p + Columns.Columns);
        Block array = _array.Slice(0, _width);
        for (int j = 0; j < _width; j++)
            Vectors<TLanes>.Clear(array.Column(j), top);
        state.GetRoots<TLanes>(season, _gain, array);
        _gain.CopyTo(array, top);
        Columns.CopyTo(array, top, p);
        Dense.Multiply<TLanes>(array.Window(0, p, p, Columns.Columns), terms->Observation, Columns);

        double distance = 0;
        Vectors<TLanes>.Copy(state.Predicted, state.Filtered, state.States);
        Vectors<TLanes>.Copy(state.Errors, _standardized, p);
        for (int i = 0; i < p; i++)
        {
            measurement->Pivots[i] = 1;
            if (double.IsNaN(measurement->Values[i]))
                continue;
            double root = Householder.ReduceFirstRow(array.Window(i, _seen, array.Rows - i, _width - _seen));
            double standardized = _standardized[i] /= root;
            Block.AddScaled(_standardized + i + 1, array.Column(_seen) + i + 1, -standardized, p - i - 1);
            Vectors<TLanes>.AddScaled(state.Filtered, StateRows.Column(_seen++), standardized, state.States);
            measurement->Pivots[i] = root * root;
            distance += standardized * standardized;
        }

        measurement->SquaredDistance = distance;
    }

    /// <summary>Records the step that <see cref="Correct"/> has worked out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly void Record<TLanes>(Terms* terms, Measurement* measurement) where TLanes : unmanaged, ILanes<TLanes>
    {
        Block root = _array.Window(0, 0, _outputs, _outputs);
        for (int i = _outputs - 1, from = _seen - 1; i >= 0; i--)
        {
            // The pivots' columns stand together at the left, and each goes back to its output's place.
            if (double.IsNaN(measurement->Values[i]))
                continue;
            terms->Transition.Apply<TLanes>(_gain.Column(i), StateRows.Column(from));
            root.Span(from--).CopyTo(root.Span(i));
        }

        measurement->Record->SetFromRoots(root, _gain, _standardized, terms, measurement->Values);
    }

    /// <summary>
    /// Accepts the step. Given the size of a negligible variance for each state, it drops what has decayed.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Advance<TLanes>(in Transition transition, double* negligible) where TLanes : unmanaged, ILanes<TLanes>
    {
        Block moved = _room.Slice(0, _width - _seen);
        transition.Apply<TLanes>(moved, StateRows.Slice(_seen, moved.Columns));
        int kept = negligible is null ? moved.Columns : 0;
        for (int j = kept; j < moved.Columns; j++)
        {
            TLanes significant = TLanes.Zero, tiny = TLanes.Broadcast(Rounding.Tiny);
            for (nint i = 0; i < moved.Rows; i += TLanes.Count)
            {
                TLanes entry = TLanes.Load(moved.Column(j) + i);
                significant |= TLanes.LessThan(TLanes.Load(negligible + i) + tiny, entry * entry);
            }

            if (TLanes.Bits(significant) != 0)
                Vectors<TLanes>.Copy(moved.Column(j), moved.Column(kept++), moved.Rows);
        }

        Columns = _room.Slice(0, kept);
    }
}
