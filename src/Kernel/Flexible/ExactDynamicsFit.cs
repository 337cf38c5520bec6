using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The end of the frontier: the least squares fit of the first state when the dynamics hold exactly.</summary>
/// <remarks>
/// Then x[t] = F x[1] + f, with [F f] carried forwards by [A F, A f + a]. So each step is a measurement of x[1] with
/// the matrix C F and the offset b + C f, and no time passes. When the states only drift, it is ordinary least squares.
/// </remarks>
internal unsafe struct ExactDynamicsFit<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    private readonly FlexibleProblem _problem;
    private readonly double* _observation, _offset;
    private double* _flow, _nextFlow;
    private FlexibleRecursion<Lanes64, TLanes> _recursion;

    public ExactDynamicsFit(ref Arena arena, in FlexibleProblem problem)
    {
        _problem = problem;
        _recursion = new(ref arena, ref arena, problem with { Drifts = true });
        long states = problem.Drifts ? 0 : problem.States;
        _observation = arena.Take(problem.Outputs * states);
        _offset = arena.Take(problem.Outputs);
        _flow = arena.Take(states * (states + 1));
        _nextFlow = arena.Take(states * (states + 1));
    }

    /// <summary>Adds the steps of a range; take the ranges in order from 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(int first, int end)
    {
        int states = _problem.States;
        if (first == 0)
        {
            _recursion.Start(_problem);
            for (int i = 0; i < states * (states + 1) && !_problem.Drifts; i++)
                _flow[i] = i % (states + 2) == 0 ? 1 : 0;
        }

        for (int step = first, season = first % _problem.Seasons; step < end; step++)
        {
            if (_problem.Drifts)
                _recursion.Observe(_problem, step, season);
            else
                ObserveThroughFlow(step, season);
            season = season + 1 == _problem.Seasons ? 0 : season + 1;
        }
    }

    /// <summary>Writes the first state and returns the measurement cost; all NaN if rounding hides them.</summary>
    public readonly double Finish(Span<double> initialState)
    {
        int states = _problem.States;
        _recursion.Estimate();
        double cost = TLanes.First(*_recursion.Residual), terms = 0;
        double total = cost + TLanes.First(Givens<Lanes64, TLanes>.ColumnSquare(_recursion.Cost, states));
        for (int i = 0; i < states; i++)
        {
            double value = initialState[i] = TLanes.First(_recursion.State[i]);
            terms += TLanes.First(Givens<Lanes64, TLanes>.ColumnSquare(_recursion.Cost, i)) * value * value;
        }

        for (int i = 0; i < _problem.InitialRank; i++)
        {
            double* row = _problem.InitialRows + (nint)i * (states + 2);
            double error = TLanes.First(WeightMatrix.Dot(row, _recursion.State, states)) - row[states];
            cost -= row[states + 1] * error * error;
        }

        // Explosive dynamics make the fit a difference of huge terms. Past 1e11 times the data, few digits are left.
        if (_recursion.IsDetermined && double.IsFinite(total) && terms <= 1e22 * total)
            return Math.Max(cost, 0);
        initialState.Fill(double.NaN);
        return double.NaN;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ObserveThroughFlow(int step, int season)
    {
        int states = _problem.States;
        double* offset = _problem.ObservationOffset.At(season);
        for (int i = 0; i < _problem.Outputs; i++)
        {
            TimesFlow(_problem.Observation.At(season) + i * states, _nextFlow);
            new Span<double>(_nextFlow, states).CopyTo(new Span<double>(_observation + i * states, states));
            _offset[i] = _nextFlow[states] + (offset is null ? 0 : offset[i]);
        }

        _recursion.Observe(
            _problem with { Observation = new(_observation, 0), ObservationOffset = new(_offset, 0) }, step, season);

        double* transition = _problem.Transition.At(season), previous = _flow;
        if (transition is not null)
        {
            for (int i = 0; i < states; i++)
                TimesFlow(transition + (nint)i * states, _nextFlow + (nint)i * (states + 1));
            _flow = _nextFlow;
            _nextFlow = previous;
        }

        offset = _problem.StateOffset.At(season);
        for (int i = 0; i < states && offset is not null; i++)
            _flow[(nint)i * (states + 1) + states] += offset[i];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void TimesFlow(double* row, double* product)
    {
        int length = _problem.States + 1;
        new Span<double>(product, length).Clear();
        for (int j = 0; j < _problem.States; j++)
        {
            for (int k = 0; k < length && row[j] != 0; k++)
                product[k] += row[j] * _flow[(nint)j * length + k];
        }

        // A stable flow dies away: stop it short of the subnormal numbers, on which some processors crawl.
        for (int k = 0; k < length; k++)
            product[k] = Math.Abs(product[k]) < 1e-290 ? 0 : product[k];
    }
}
