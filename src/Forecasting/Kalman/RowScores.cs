namespace Riccati.Forecasting;

/// <summary>Each row's gradient in the offsets, and what it tells of the second derivatives of log L.</summary>
/// <remarks>
/// With r and u the gradients in a and b, a variance in Q has the derivative Σ ((B'r)² - B'NB) / 2, and one in R has
/// Σ (u² - D) / 2. So the scores split a derivative into what was found and what was expected.
/// </remarks>
internal sealed class RowScores
{
    // Near zero, a state's noise shows in the few slowest waves of the data.
    private const double SlowWaves = 2;

    private readonly TermTables _terms;
    private readonly int _rows, _states, _outputs;
    private readonly bool _splitsQ, _splitsR;
    private readonly double[] _loadings;
    private double[] _ofStates = [], _ofOutputs = [], _means = [], _precisions = [];

    public RowScores(TermTables terms, int rows, TermEntry[] variances)
    {
        TermTable observation = terms[StateSpaceTerm.Observation];
        (_terms, _rows, _states, _outputs) = (terms, rows, observation.Columns, observation.Rows);
        _loadings = [.. terms[StateSpaceTerm.NoiseLoading].Values];
        _splitsQ = variances.Any(entry => entry.Table.Term == StateSpaceTerm.ProcessNoise);
        _splitsR = variances.Any(entry => entry.Table.Term == StateSpaceTerm.ObservationNoise);
    }

    /// <summary>The room for the terms' gradient, with the offsets' by rows where that is needed.</summary>
    public StateSpaceGradient Room() => _terms.Gradient with
    {
        StateOffset = _splitsQ ? Reserve(ref _ofStates, _states) : _terms[StateSpaceTerm.StateOffset].Gradient,
        ObservationOffset =
            _splitsR ? Reserve(ref _ofOutputs, _outputs) : _terms[StateSpaceTerm.ObservationOffset].Gradient,
    };

    /// <summary>Completes the terms' gradient after a pass, whose B was that of a model or else of the terms.</summary>
    public void Collect(StateSpaceModel? model)
    {
        if (_splitsR)
            AddUp(_ofOutputs, _terms[StateSpaceTerm.ObservationOffset]);
        if (!_splitsQ)
            return;
        AddUp(_ofStates, _terms[StateSpaceTerm.StateOffset]);
        if (model is null)
            _terms[StateSpaceTerm.NoiseLoading].Values.CopyTo(_loadings, 0);
        else
            _terms[StateSpaceTerm.NoiseLoading].Read(model, _loadings);
    }

    /// <summary>Splits the derivative in a variance that fills some entries of Q and R.</summary>
    public VarianceScore Split(TermEntry[] entries, double variance, double derivative)
    {
        double found = 0, seen = 0;
        foreach ((TermTable table, int index) in entries)
        {
            (int step, int i, _) = table.Place(index);
            if (table.Term == StateSpaceTerm.ProcessNoise)
            {
                found += SquaresOfInput(i, step, table.Count);
                continue;
            }

            for (int t = step; t < _rows; t += table.Count)
            {
                double score = _ofOutputs[t * _outputs + i];
                (found, seen) = (found + score * score, score == 0 ? seen : seen + 1);
            }
        }

        // Where the variance is far too small, the difference is rounding error. An output's noise is in every value.
        double expected = Math.Max(found - 2 * derivative, 1e-12 * found);
        return new(found, expected, Math.Max(SlowWaves, (seen - variance * expected) / 2));
    }

    /// <summary>Takes the two passes that <see cref="Information"/> needs.</summary>
    public bool TryMeasure(
        KalmanSmoother smoother, StateSpaceModel model, MatrixView data, in StateSpaceTerms terms,
        CancellationToken cancellation)
    {
        StateSpaceGradient scores = new()
        {
            StateOffset = Reserve(ref _ofStates, _states),
            ObservationOffset = Reserve(ref _ofOutputs, _outputs),
            ObservationVariances = Reserve(ref _precisions, _outputs),
        };
        if (smoother.TryGradient(model, data, scores, terms, cancellation).Status != RiccatiStatus.Success)
            return false;
        for (int i = 0; i < _precisions.Length; i++)
            _precisions[i] = Square(_ofOutputs[i]) - 2 * _precisions[i];
        SmootherOutputs means = new() { States = Reserve(ref _means, _states) };
        return smoother.TrySmooth(model, data, means, terms, cancellation).Status == RiccatiStatus.Success;
    }

    /// <summary>Roughly minus the second derivative in some entries; NaN for a kind with no estimate.</summary>
    /// <remarks>
    /// With x the smoothed state, a row adds D for b, D x² for C, r² for a and r² x² for A. What rows share is
    /// left out.
    /// </remarks>
    public double Information(TermEntry[] entries)
    {
        double sum = 0;
        foreach ((TermTable table, int index) in entries)
        {
            (int step, int i, int j) = table.Place(index);
            for (int t = step; t < _rows && !double.IsNaN(sum); t += table.Count)
            {
                sum += table.Term switch
                {
                    StateSpaceTerm.Transition => Square(_ofStates[t * _states + i] * _means[t * _states + j]),
                    StateSpaceTerm.StateOffset => Square(_ofStates[t * _states + i]),
                    StateSpaceTerm.Observation => _precisions[t * _outputs + i] * Square(_means[t * _states + j]),
                    StateSpaceTerm.ObservationOffset => _precisions[t * _outputs + i],
                    _ => double.NaN,
                };
            }
        }

        return sum;
    }

    private static double Square(double value) => value * value;

    private static void AddUp(double[] rows, TermTable table)
    {
        if (table.Gradient.Length == 0)
            return;
        Array.Clear(table.Gradient);
        for (int at = 0; at < rows.Length; at += table.Size)
            SmallMatrix.AddScaled(table.Gradient.AsSpan(at % table.Gradient.Length, table.Size), 1, rows.AsSpan(at));
    }

    // Σ (B'r)² for one column of B, which mostly has a single entry that is not zero.
    private double SquaresOfInput(int input, int firstRow, int stride)
    {
        TermTable table = _terms[StateSpaceTerm.NoiseLoading];
        (int first, int last, int width, int size) = (0, _states - 1, table.Columns, table.Count > 1 ? table.Size : 0);
        while (size == 0 && first < last && _loadings[first * width + input] == 0)
            first++;
        while (size == 0 && first < last && _loadings[last * width + input] == 0)
            last--;
        double squares = 0;
        for (int t = firstRow; t < _rows; t += stride)
        {
            double score = 0;
            for (int j = first, column = size == 0 ? input : t % table.Count * size + input; j <= last; j++)
                score += _loadings[column + j * width] * _ofStates[t * _states + j];
            squares += score * score;
        }

        return squares;
    }

    private double[] Reserve(ref double[] table, int columns) =>
        table.Length > 0 ? table : table = Buffers.Allocate<double>((long)_rows * columns, "The fit");
}
