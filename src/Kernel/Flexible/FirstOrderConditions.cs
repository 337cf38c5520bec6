using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Term = System.Runtime.Intrinsics.Vector128<double>;

namespace Riccati.Kernel;

/// <summary>Checks a path against the first-order conditions of its cost, with nothing from the recursion.</summary>
/// <remarks>
/// <code>
/// mu D (x[t] - A x[t-1] - a) - mu A' D (x[t+1] - A x[t] - a) - C' W (y - C x[t] - b) = 0
/// </code>
/// At the first step Q0 x - p0 takes the place of the first term. Each term is carried as a pair: its value, and the
/// same expression with every entry replaced by its magnitude. The error is the largest ratio of the two.
/// </remarks>
internal readonly unsafe struct FirstOrderConditions
{
    private readonly FlexibleProblem _problem;
    private readonly Term* _gradient, _errors, _weighted;
    private readonly double* _reduced;

    public FirstOrderConditions(ref Arena arena, in FlexibleProblem problem)
    {
        _problem = problem;
        _gradient = (Term*)arena.Take(2 * problem.States);
        _errors = (Term*)arena.Take(2 * Math.Max(problem.States, problem.Outputs));
        _weighted = (Term*)arena.Take(2 * Math.Max(problem.States, problem.Outputs));
        _reduced = arena.Take(problem.MeasurementWeight.At(0) is null ? 0 : (long)problem.Outputs * problem.Outputs);
    }

    /// <summary>
    /// The largest relative error. <paramref name="quadratic"/> and <paramref name="linear"/> may be null.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Error(double* path, double mu, double* quadratic, double* linear)
    {
        int states = _problem.States;
        for (int i = 0; i < states; i++)
            _gradient[i] = quadratic is null ? Term.Zero : Dot(quadratic + (nint)i * states, path) + Pair(-linear[i]);

        double worst = 0;
        for (int step = 0; step < _problem.Steps; step++, path += states)
        {
            int season = step % _problem.Seasons;
            AddMeasurement(step, season, path);
            bool last = step == _problem.Steps - 1;
            if (!last)
                AddDynamics(season, path, mu);
            for (int i = 0; i < states; i++)
            {
                worst = _gradient[i][0] == 0 ? worst : Math.Max(worst, Math.Abs(_gradient[i][0]) / _gradient[i][1]);
                _gradient[i] = last ? Term.Zero : Pair(-mu) * _weighted[i];
            }
        }

        return worst;
    }

    private static Term Pair(double value) => Vector128.Create(value, Math.Abs(value));

    private void AddMeasurement(int step, int season, double* state)
    {
        int states = _problem.States, outputs = _problem.Outputs;
        double* observation = _problem.Observation.At(season), offset = _problem.ObservationOffset.At(season);
        double* values = _problem.Values(step);
        for (int i = 0; i < outputs; i++)
        {
            _errors[i] = _problem.IsMissing(step, season, i)
                ? Term.Zero
                : Dot(observation + i * states, state) + Pair(offset is null ? 0 : offset[i]) + Pair(-values[i]);
        }

        Weigh(WeightMatrix.WithoutMissing(_problem.MeasurementWeight.At(season), outputs, values, _reduced), outputs);
        for (int i = 0; i < outputs; i++)
        {
            for (int k = 0; k < states && _weighted[i][1] != 0; k++)
                _gradient[k] += Pair(observation[i * states + k]) * _weighted[i];
        }
    }

    private void AddDynamics(int season, double* state, double mu)
    {
        int states = _problem.States;
        double* transition = _problem.Transition.At(season), offset = _problem.StateOffset.At(season);
        for (int i = 0; i < states; i++)
        {
            _errors[i] = (transition is null ? Pair(state[i]) : Dot(transition + (nint)i * states, state))
                + Pair(offset is null ? 0 : offset[i]) + Pair(-state[states + i]);
        }

        Weigh(_problem.DynamicWeight.At(season), states);
        for (int i = 0; i < states; i++)
        {
            if (transition is null)
                _gradient[i] += mu * _weighted[i];
            for (int k = 0; k < states && transition is not null; k++)
                _gradient[k] += Pair(mu * transition[(nint)i * states + k]) * _weighted[i];
        }
    }

    private void Weigh(double* weight, int size)
    {
        for (int i = 0; i < size; i++)
        {
            _weighted[i] = weight is null ? _errors[i] : Term.Zero;
            for (int j = 0; j < size && weight is not null; j++)
                _weighted[i] += Pair(weight[(nint)i * size + j]) * _errors[j];
        }
    }

    private Term Dot(double* row, double* state)
    {
        Term sum = Term.Zero;
        for (int k = 0; k < _problem.States; k++)
            sum += Pair(row[k] * state[k]);
        return sum;
    }
}
