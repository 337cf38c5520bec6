using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The square-root information recursion of flexible least squares (Kalaba and Tesfatsion, 1989).</summary>
/// <remarks>
/// The least cost of arriving at x is kept as a triangle and a residual. A measurement adds rows to it. A time step
/// eliminates the old state, and leaves on a tape the rows that give that state back from the new one. Across lanes,
/// each lane has its own mu. This file has the state and the measurement; the time steps are beside it.
/// </remarks>
internal unsafe partial struct FlexibleRecursion<TValue, TLanes>
    where TValue : unmanaged, ILanes<TValue>
    where TLanes : unmanaged, ILanes<TLanes>
{
    // What is left of a column, as a share of its size, below which the column adds no rank.
    private const double RankTolerance = 1e-11;

    public readonly GivensTriangle Cost;

    /// <summary>The part of the cost that no state can remove.</summary>
    public readonly TLanes* Residual;

    /// <summary>Two states, one after the other. <see cref="Estimate"/> fills the first.</summary>
    public readonly TLanes* State;

    /// <summary>The squares of the one-step errors so far, and their number.</summary>
    public readonly TLanes* ErrorSums;

    public bool IsDetermined;

    private readonly TLanes* _scratch, _keptWeights, _isChange;
    private readonly double* _row, _reduced, _measurementFactor, _dynamicFactor, _dynamicRows;

    // What the factors were last made from, so that terms which do not change are prepared once.
    private double* _factoredMeasurement;
    private nint _dynamicSeason;

    /// <summary>
    /// Lays out a recursion whose cost is the first <see cref="CostLength"/> doubles of its own arena.
    /// </summary>
    public FlexibleRecursion(ref Arena costArena, ref Arena arena, in FlexibleProblem problem)
    {
        int states = problem.States, outputs = problem.Outputs;
        long start = costArena.Used;
        Cost = Givens<TValue, TLanes>.Take(ref costArena, states, states + 1);
        Residual = (TLanes*)costArena.Take(TLanes.Count);
        CostLength = costArena.Used - start;

        State = (TLanes*)arena.Take(2 * states * TLanes.Count);
        ErrorSums = (TLanes*)arena.Take(2 * TLanes.Count);
        _scratch = (TLanes*)arena.Take(Math.Max(2 * states, outputs) * TLanes.Count);
        _keptWeights = (TLanes*)arena.Take(states * TLanes.Count);
        _isChange = (TLanes*)arena.Take(problem.Drifts ? 0 : states * TLanes.Count);
        _row = arena.Take(Givens<TValue, TLanes>.Stride(2 * states + 1));
        long weightLength = problem.MeasurementWeight.At(0) is null ? 0 : (long)outputs * outputs;
        _reduced = arena.Take(weightLength);
        _measurementFactor = arena.Take(weightLength);
        _dynamicFactor = arena.Take(problem.Drifts ? 0 : (long)states * states);
        _dynamicRows = arena.Take(problem.Drifts ? 0 : (long)states * (2 * states + 2));
        _dynamicSeason = -1;
    }

    public long CostLength { get; }

    /// <summary>Whether nothing in the cost has overflowed.</summary>
    public readonly bool IsFinite
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        get
        {
            // Zero times a number is zero, and zero times anything else is NaN.
            TLanes probe = TLanes.Zero * *Residual;
            for (int i = 0; i < Cost.Size; i++)
            {
                // A row's share of the cost at x = 0.
                TLanes side = Givens<TValue, TLanes>.Entry(Cost.Rows + i * Cost.Stride, Cost.Size);
                probe += TLanes.Zero * (((TLanes*)Cost.Weights)[i] * side * side);
            }
            for (nint k = 0; k < Cost.Size * Cost.Stride; k += TLanes.Count)
                probe += TLanes.Zero * TLanes.Load(Cost.Rows + k);
            return TLanes.Sum(probe) == 0;
        }
    }

    /// <summary>Sets the cost to the problem's initial cost, less its constant.</summary>
    public void Start(in FlexibleProblem problem)
    {
        Givens<TValue, TLanes>.Clear(Cost);
        *Residual = TLanes.Zero;
        Resume();
        for (int i = 0; i < problem.InitialRank; i++)
        {
            double* row = problem.InitialRows + (nint)i * (Cost.Size + 2);
            Add(row, row[Cost.Size], row[Cost.Size + 1]);
        }
    }

    /// <summary>Takes up a cost that was put in place from outside.</summary>
    public void Resume()
    {
        IsDetermined = Givens<TValue, TLanes>.FirstEmpty(Cost) < 0;
        ErrorSums[0] = ErrorSums[1] = TLanes.Zero;
    }

    public readonly void Estimate() => Givens<TValue, TLanes>.Solve(Cost, State);

    /// <summary>What is left of the last row's value: with one output, its one-step error.</summary>
    public readonly TLanes LastError => Givens<TValue, TLanes>.Entry(_row, Cost.Size);

    /// <summary>Adds a step's measurement to the cost, and its one-step errors to their sums.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Observe(in FlexibleProblem problem, nint step, nint season)
    {
        if (!problem.IsPlain)
            ObserveWeighted(problem, step, season);
        else if (!problem.IsMissing(step, season, 0))
            CountLastError(Add(problem.Observation.At(season), *problem.Values(step), 1));
    }

    /// <summary>A step's measurement cost at <see cref="State"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TLanes MeasurementCost(in FlexibleProblem problem, nint step, nint season)
    {
        if (problem.IsPlain)
        {
            TLanes error = TLanes.Broadcast(*problem.Values(step))
                - WeightMatrix.Dot(problem.Observation.At(season), State, problem.States);
            return TLanes.Equal(error, error) & (error * error);
        }

        Errors(problem, step, season);
        double* weight = WeightMatrix.WithoutMissing(
            problem.MeasurementWeight.At(season), problem.Outputs, problem.Values(step), _reduced);
        return WeightMatrix.Quadratic(weight, problem.Outputs, _scratch);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ObserveWeighted(in FlexibleProblem problem, nint step, nint season)
    {
        int states = problem.States, outputs = problem.Outputs;
        if (IsDetermined && outputs > 1)
        {
            Estimate();
            ErrorSums[1] += TLanes.Broadcast(Errors(problem, step, season));
            ErrorSums[0] += WeightMatrix.Quadratic(null, outputs, _scratch);
        }

        double* weight = WeightMatrix.WithoutMissing(
            problem.MeasurementWeight.At(season), outputs, problem.Values(step), _reduced);
        if (weight is not null && (weight != _factoredMeasurement || weight == _reduced))
            WeightMatrix.TryFactor(_factoredMeasurement = weight, outputs, _measurementFactor);

        // The rows of U [C | y - b] have errors whose costs simply add.
        double* observation = problem.Observation.At(season), row = (double*)State;
        for (int i = 0; i < outputs; i++)
        {
            if (problem.IsMissing(step, season, i))
                continue;
            double* factor = _measurementFactor + (nint)i * outputs;
            double target = problem.Target(step, season, i);
            new Span<double>(observation + i * states, states).CopyTo(new Span<double>(row, states));
            for (int j = i + 1; j < outputs && weight is not null; j++)
            {
                if (factor[j] == 0)
                    continue;
                target += factor[j] * problem.Target(step, season, j);
                for (int k = 0; k < states; k++)
                    row[k] += factor[j] * observation[j * states + k];
            }

            TLanes left = Add(row, target, weight is null ? 1 : factor[i]);
            if (outputs == 1)
                CountLastError(left);
        }
    }

    /// <summary>Writes y - C x - b to the scratch, with zeros where y is missing, and counts the others.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly int Errors(in FlexibleProblem problem, nint step, nint season)
    {
        int seen = 0;
        for (int i = 0; i < problem.Outputs; i++)
        {
            _scratch[i] = TLanes.Zero;
            if (problem.IsMissing(step, season, i))
                continue;
            _scratch[i] = TLanes.Broadcast(problem.Target(step, season, i))
                - WeightMatrix.Dot(problem.Observation.At(season) + i * problem.States, State, problem.States);
            seen++;
        }

        return seen;
    }

    /// <returns>The weight of what is left of the row, which is zero if the row added to the rank.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private TLanes Add(double* coefficients, double target, double weight)
    {
        double* row = _row;
        nint states = Cost.Size;
        Givens<TValue, TLanes>.SetRow(row, coefficients, states, target);

        TLanes left = IsDetermined
            ? Givens<TValue, TLanes>.Insert(Cost, row, TLanes.Broadcast(weight))
            : InsertWhileUndetermined(weight);
        TLanes error = Givens<TValue, TLanes>.Entry(row, states);
        *Residual = TLanes.MultiplyAdd(left * error, error, *Residual);
        return left;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private TLanes InsertWhileUndetermined(double weight)
    {
        TLanes left =
            Givens<TValue, TLanes>.InsertGuarded(Cost, _row, TLanes.Broadcast(weight), RankTolerance, _scratch);
        IsDetermined = Givens<TValue, TLanes>.FirstEmpty(Cost) < 0;
        return left;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void CountLastError(TLanes left)
    {
        TLanes predicted = TLanes.LessThan(TLanes.Zero, left), error = Givens<TValue, TLanes>.Entry(_row, Cost.Size);
        ErrorSums[0] += predicted & (error * error);
        ErrorSums[1] += predicted & TLanes.Broadcast(1);
    }
}
