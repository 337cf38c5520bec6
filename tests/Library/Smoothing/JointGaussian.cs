namespace Riccati.Tests;

/// <summary>A whole series as one Gaussian vector, conditioned on its data at once in twice the precision.</summary>
/// <remarks>
/// A variable is a row of weights on the shocks (the start's and every w and v), on the diffuse states, and on 1.
/// With V the covariance of the data and X their weights on the diffuse states, one elimination of [V X; X' 0] gives
/// log L and every conditional moment. The diffuse states also get a unit variance, which changes nothing and keeps V
/// regular.
/// </remarks>
internal sealed class JointGaussian
{
    private readonly RandomProblem _problem;
    private readonly int _shocks, _seen;
    private readonly PreciseMatrix _prior, _data, _eliminated;
    private readonly DoubleDouble[] _pivots;
    private readonly DoubleDouble _squares;
    private readonly List<(PreciseMatrix State, PreciseMatrix Signal, PreciseMatrix W, PreciseMatrix V)> _rows = [];

    /// <param name="problem">The model and its data.</param>
    /// <param name="rows">How many rows of the data count; by default all.</param>
    /// <param name="terms">Gives a term at a row, in place of the problem's.</param>
    public JointGaussian(RandomProblem problem, int? rows = null, Func<Term, int, PreciseMatrix>? terms = null)
    {
        (_problem, terms) = (problem, terms ?? ((term, row) => problem[term, row]));
        (int n, int p, int d) = (problem.States, problem.Outputs, problem.Diffuse.Length);
        int m = terms(Term.ProcessNoise, 0).Rows;
        _shocks = n + problem.Rows * (m + p);
        _prior = new(_shocks + d + 1, _shocks + d + 1);
        (PreciseMatrix mean, PreciseMatrix covariance) = Start(problem, terms);
        PreciseMatrix state = Shocks(0, covariance) + Constant(mean);
        for (int k = 0; k < d; k++)
        {
            state[problem.Diffuse[k], _shocks + k] = 1;
            _prior[problem.Diffuse[k], problem.Diffuse[k]] += 1;
        }

        List<DoubleDouble[]> data = [];
        for (int t = 0, first = n; t < problem.Rows; t++, first += m + p)
        {
            PreciseMatrix w = Shocks(first, terms(Term.ProcessNoise, t));
            PreciseMatrix v = Shocks(first + m, terms(Term.ObservationNoise, t));
            PreciseMatrix signal = terms(Term.Observation, t) * state + Constant(terms(Term.ObservationOffset, t));
            PreciseMatrix output = signal + v;
            _rows.Add((state, signal, w, v));
            for (int i = 0; i < p && t < (rows ?? problem.Rows); i++)
            {
                output[i, _shocks + d] -= problem.Data[t, i];
                if (!double.IsNaN(problem.Data[t, i]))
                    data.Add([.. output.Row(i)]);
            }

            state = terms(Term.Transition, t) * state + terms(Term.NoiseLoading, t) * w
                + Constant(terms(Term.StateOffset, t));
        }

        // The last column is the data less their means.
        int size = (_seen = data.Count) + d;
        var errors = new PreciseMatrix(_seen, _prior.Rows, (i, j) => data[i][j]);
        _data = (errors * _prior).Transposed;
        _eliminated = new(size, size + 1);
        _eliminated.Set(0, 0, Bordered(errors));
        for (int i = 0; i < _seen; i++)
        {
            _eliminated[i, size] = -errors[i, _shocks + d];
            for (int k = 0; k < d; k++)
                _eliminated[_seen + k, i] = errors[i, _shocks + k];
        }

        _pivots = new DoubleDouble[size];
        for (int k = 0; k < size; k++)
        {
            DoubleDouble inverse = (_pivots[k] = _eliminated[k, k]).Inverse();
            LeastPivot = Math.Min(LeastPivot, Math.Abs(_pivots[k].High));
            _squares += _eliminated[k, size] * _eliminated[k, size] * inverse;
            Span<DoubleDouble> row = _eliminated.Row(k);
            for (int i = k + 1; i < size; i++)
                PreciseMatrix.AddMultiple(_eliminated.Row(i)[i..], -row[i] * inverse, row[i..]);
        }
    }

    /// <summary>It is tiny if an output is predicted exactly, or the data barely resolve a diffuse state.</summary>
    public double LeastPivot { get; } = double.MaxValue;

    public double LogLikelihood =>
        -0.5 * (_seen * Math.Log(2 * Math.PI) + _pivots.Sum(pivot => Math.Log(Math.Abs(pivot.High))) + _squares.High);

    public Posterior[] States => field ??= [.. _rows.Select(row => Condition(row.State))];

    public Posterior[] Signals => field ??= [.. _rows.Select(row => Condition(row.Signal))];

    public Posterior[] StateNoises => field ??= [.. _rows.Select(row => Condition(row.W))];

    public Posterior[] OutputNoises => field ??= [.. _rows.Select(row => Condition(row.V))];

    public Posterior[] Observations => field ??= [.. _rows.Select(row => Condition(row.Signal + row.V))];

    /// <summary>log L less that of a model that is very near, with all the digits that the difference has.</summary>
    public double Exceeds(JointGaussian near) => -0.5 * (
        (_squares - near._squares)
        + _pivots.Zip(near._pivots, (a, b) => (a - b) * (a + b).Inverse() * 2).Aggregate((a, b) => a + b)).High;

    public PreciseMatrix Covariance(Posterior a, Posterior b) =>
        a.Weights * _prior * b.Weights.Transposed - Explained(a, b);

    /// <summary>The covariance of the two conditional means, over repeated series.</summary>
    public PreciseMatrix Explained(Posterior a, Posterior b) =>
        a.Reduced * new PreciseMatrix(_pivots.Length, b.Reduced.Rows, (k, j) => b.Reduced[j, k] * _pivots[k].Inverse());

    // A stationary start is the sum over all earlier periods, which doubles in length at each pass.
    private static (PreciseMatrix, PreciseMatrix) Start(RandomProblem problem, Func<Term, int, PreciseMatrix> terms)
    {
        int n = problem.States;
        PreciseMatrix mean = new(n, 1), covariance = new(n, n);
        PreciseMatrix kept = new(n, n, (i, j) => i == j && !problem.Diffuse.Contains(i) ? 1 : 0), power = kept;
        for (int season = 0; season < problem.Period && problem.IsStationary; season++)
        {
            PreciseMatrix a = kept * terms(Term.Transition, season), b = kept * terms(Term.NoiseLoading, season);
            mean = a * mean + kept * terms(Term.StateOffset, season);
            covariance = a * covariance * a.Transposed + b * terms(Term.ProcessNoise, season) * b.Transposed;
            power = a * power;
        }

        for (; problem.IsStationary && power.Values.Max(Math.Abs) > 1e-32; power *= power)
            (mean, covariance) = (mean + power * mean, covariance + power * covariance * power.Transposed);
        return (mean + terms(Term.InitialState, 0), covariance + terms(Term.InitialCovariance, 0));
    }

    private PreciseMatrix Shocks(int first, PreciseMatrix covariance)
    {
        _prior.Set(first, first, covariance);
        var weights = new PreciseMatrix(covariance.Rows, _prior.Rows);
        for (int i = 0; i < weights.Rows; i++)
            weights[i, first + i] = 1;
        return weights;
    }

    private PreciseMatrix Constant(PreciseMatrix column)
    {
        var weights = new PreciseMatrix(column.Rows, _prior.Rows);
        weights.Set(0, _prior.Rows - 1, column);
        return weights;
    }

    // Some variables' covariance with the data, and beside it their weights on the diffuse states.
    private PreciseMatrix Bordered(PreciseMatrix weights)
    {
        PreciseMatrix cross = weights * _data;
        return new(
            weights.Rows,
            _seen + _problem.Diffuse.Length,
            (i, k) => k < _seen ? cross[i, k] : weights[i, _shocks + k - _seen]);
    }

    private Posterior Condition(PreciseMatrix weights)
    {
        PreciseMatrix reduced = Bordered(weights);
        var mean = new double[weights.Rows];
        for (int i = 0, size = _pivots.Length; i < weights.Rows; i++)
        {
            DoubleDouble sum = weights[i, weights.Columns - 1];
            for (int k = 0; k < size; k++)
            {
                DoubleDouble share = reduced[i, k] * _pivots[k].Inverse();
                PreciseMatrix.AddMultiple(reduced.Row(i)[(k + 1)..], -share, _eliminated.Row(k)[(k + 1)..size]);
                sum += share * _eliminated[k, size];
            }

            mean[i] = sum.High;
        }

        return new(mean, weights, reduced);
    }
}

/// <summary>Some variables given the data: their means, and what their covariances are worked out from.</summary>
internal sealed record Posterior(double[] Mean, PreciseMatrix Weights, PreciseMatrix Reduced);
