namespace Riccati.Kernel;

/// <summary>The square-root step with pivoting, for what the fast one does not make. It never inverts P.</summary>
/// <remarks>
/// <code>
/// [ R½  CS  0   | -e     | CH ]      [ F½  0   0 | 0  | 0  ]
/// [ 0   AS  BQ½ | Ax + a | AH ]  ->  [ G   S+  0 | x+ | H+ ]
/// [ 0   I   0   | 0      | 0  ]      [ G3  J1  E | h  | J2 ]      z = h + J1 z+ + E w + J2 u
/// </code>
/// To filter, A is I, there is no noise and no last row, and S+ is left as it comes. To smooth, the last row links the
/// normals z of this step to those of the next. The largest column goes first in each reflection, which keeps small
/// variances accurate beside huge ones. The step must be known to succeed. About n²p multiply-adds to filter, and 6n³
/// to smooth.
/// </remarks>
internal unsafe struct PivotedArray
{
    private readonly Block _room, _product;
    private readonly double* _magnitudes;
    private readonly int _states, _outputs;
    private readonly bool _smooths;
    private Block _array;
    private int _left, _finished;

    public PivotedArray(ref Arena arena, int states, int outputs, int unknowns, bool smooths)
    {
        (_states, _outputs, _smooths) = (states, outputs, smooths);
        int parts = smooths ? 2 : 1;
        _room = Block.Take(ref arena, outputs + parts * states, outputs + parts * states + 1 + unknowns);
        _product = Block.Take(ref arena, Math.Max(states, outputs), Math.Max(states, unknowns));
        _magnitudes = arena.Take(Math.Max(states, outputs));
    }

    /// <summary>h, [J1 E] and J2.</summary>
    public readonly (Block Shift, Block Weights, Block Unknowns) Link => Parts(_outputs + _states);

    /// <summary>Takes a belief that holds a square factor to the filtered one, or to the next.</summary>
    /// <remarks>
    /// A step that has been taken may give its decorrelated errors and its weights of the unknowns, a column an output.
    /// An estimate of the unknowns from those could magnify the least difference from the array's own.
    /// </remarks>
    public void Run(
        in Belief belief, Terms* terms, double* values, ref Belief result, double* errors = null,
        in Block weights = default)
    {
        Fill(belief, terms, values);
        _finished = 0;
        for (int i = 0; i < _outputs; i++)
        {
            if (double.IsNaN(values[i]))
                continue;
            double root = Reduce(i, _finished);
            for (int j = _left; j < _array.Columns && errors is not null; j++)
                _array[i, j] = j == _left ? -errors[i] : weights[j - _left - 1, i];
            for (int j = _left; j < _array.Columns; j++)
                Block.AddScaled(_array.Column(j) + i + 1, _array.Column(_finished) + i + 1, -_array[i, j] / root,
                    _array.Rows - i - 1);
            _finished++;
        }

        // An exact observation can leave a state known exactly, and then what remains is rounding error.
        (Block state, Block factor, Block unknowns) = Parts(_outputs);
        for (int i = terms->ExactOutputs > 0 && _finished > 0 ? 0 : _states; i < _states; i++)
        {
            if (Math.Sqrt(factor.SquaresOfRow(i)) <= 4 * Tolerances.RoundingShare(_states + _outputs) * _magnitudes[i])
                factor.ClearRow(i);
        }

        for (int i = 0; i < _states && _smooths; i++)
            Reduce(_outputs + i, _finished + i);
        factor = _smooths ? factor.Slice(0, _states) : factor;
        state.CopyTo(result.State);
        factor.CopyTo(result.Become(factor: true, factor.Columns));
        unknowns.CopyTo(result.SetUnknowns(unknowns.Columns));
    }

    private readonly (Block State, Block Factor, Block Unknowns) Parts(int row) => (
        _array.Window(row, _left, _states, 1), _array.Window(row, _finished, _states, _left - _finished),
        _array.Window(row, _left + 1, _states, _array.Columns - _left - 1));

    private readonly double Reduce(int row, int column) =>
        Householder.ReduceFirstRow(_array.Window(row, column, _array.Rows - row, _left - column));

    private void Fill(in Belief belief, Terms* terms, double* values)
    {
        (int n, int p) = (_states, _outputs);
        _left = p + n + (_smooths ? terms->ProcessFactor.Columns : 0);
        _array = _room.Corner(_room.Rows, _left + 1 + belief.Diffuse.Columns);
        terms->WriteObservationFactor(_array);
        Place(belief, terms->Observation, terms->ObservationOffset, 0);
        if (_smooths)
        {
            Place(belief, terms->Transition.Matrix, terms->StateOffset, p);
            terms->ProcessFactor.CopyTo(_array, p, p + n);
        }
        else
        {
            belief.Uncertainty.CopyTo(_array, p, p);
            belief.State.CopyTo(_array, p, _left);
            belief.Diffuse.CopyTo(_array, p, _left + 1);
        }

        for (int i = 0; i < n; i++)
        {
            _magnitudes[i] = Math.Sqrt(_array.Slice(0, _left).SquaresOfRow(p + i));
            if (_smooths)
                _array[p + n + i, p + i] = 1;
        }

        for (int i = 0; i < p; i++)
        {
            _array[i, _left] -= values[i];
            if (double.IsNaN(values[i]))
                _array.ClearRow(i);
        }
    }

    private readonly void Place(in Belief belief, in Block matrix, in Block offset, int row)
    {
        Place(matrix, belief.Uncertainty, default, row, _outputs);
        Place(matrix, belief.State, offset, row, _left);
        Block weights = _product.Window(0, 0, matrix.Rows, belief.Diffuse.Columns);
        Weights.Multiply<Lanes64>(weights, matrix, belief.Diffuse, _magnitudes);
        weights.CopyTo(_array, row, _left + 1);
    }

    private readonly void Place(in Block matrix, in Block columns, in Block offset, int row, int column)
    {
        Block product = _product.Window(0, 0, matrix.Rows, columns.Columns);
        Dense.Multiply(product, matrix, columns, Product.Plain, offset);
        product.CopyTo(_array, row, column);
    }
}
