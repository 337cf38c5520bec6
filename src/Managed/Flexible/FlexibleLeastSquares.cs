using Riccati.Kernel;

namespace Riccati;

/// <summary>
/// Flexible least squares, one observation at a time: the estimate of a drifting state, and the least cost of arriving
/// at any other. Steps allocate nothing. The static methods fit a whole regression at once.
/// </summary>
/// <remarks>
/// A regression needs only <see cref="Update"/>. For other dynamics, or several outputs, call <see cref="Observe"/> and
/// then <see cref="Advance"/> at each step. A step that fails leaves the filter as it was. One thread at a time.
/// </remarks>
public sealed unsafe partial class FlexibleLeastSquares
{
    private readonly int _lanes, _length;
    private readonly AlignedMemory _memory;

    // Along a row the layout depends on the width only through the padding.
    private readonly GivensTriangle _cost;
    private readonly double* _residual;

    /// <summary>Starts a filter that has seen nothing.</summary>
    /// <param name="states">The number of states or coefficients.</param>
    /// <param name="mu">The price of dynamic cost, above zero. The larger, the more slowly the state may drift.</param>
    /// <param name="initialCost">A cost on the first state. Without one, the data alone must determine it.</param>
    public FlexibleLeastSquares(int states, double mu, InitialCost? initialCost = null)
        : this(states, mu, initialCost, Simd.Count)
    {
    }

    internal FlexibleLeastSquares(int states, double mu, InitialCost? initialCost, int lanes)
    {
        Check.Range(states, 1, RiccatiLimits.MaxStates);
        Check.Positive(mu);
        InitialCost.CheckStates(initialCost, states, nameof(initialCost));
        (States, Mu, _lanes) = (states, mu, lanes);

        var start = new FlexibleStep(FlexibleStep.Work.Measure, new() { States = states });
        Simd.Run<FlexibleStep, RiccatiStatus>(ref start, lanes);
        _memory = new(2 * start.CostLength);
        _length = (int)start.CostLength;
        fixed (double* rows = initialCost?.Rows)
        {
            int rank = initialCost?.Rank ?? 0;
            start = new(FlexibleStep.Work.Start, new() { States = states, InitialRows = rows, InitialRank = rank });
            ThrowIfFailed(Run(ref start));
        }

        _cost = start.Cost;
        _residual = start.Residual;
        new Span<double>(_residual, lanes).Fill(initialCost?.Least ?? 0);
        Current.CopyTo(Initial);
    }

    /// <summary>The number of states or coefficients.</summary>
    public int States { get; }

    /// <summary>The price of dynamic cost, in units of measurement cost.</summary>
    public double Mu { get; private set; }

    /// <summary>The time steps taken, by <see cref="Update"/> or <see cref="Advance"/>.</summary>
    public long Steps { get; private set; }

    /// <summary>Whether the data so far determine every state, so that there is an estimate.</summary>
    public bool IsDetermined
    {
        get
        {
            bool determined = true;
            for (int i = 0; i < States; i++)
                determined &= Weight(i) > 0;
            GC.KeepAlive(this);
            return determined;
        }
    }

    private Span<double> Current => _memory.Span[.._length];

    private Span<double> Initial => _memory.Span[_length..];

    /// <summary>Takes one row of a regression, and lets the coefficients drift to the next.</summary>
    /// <param name="value">
    /// The response. NaN here or in a regressor makes the row missing, and time still passes.
    /// </param>
    /// <param name="regressors">One for each coefficient.</param>
    /// <returns>
    /// The value less its prediction; NaN if it is missing, or if the earlier rows cannot predict it.
    /// </returns>
    public double Update(double value, ReadOnlySpan<double> regressors)
    {
        Check.NotInfinite([value], nameof(value));
        Check.NotInfinite(regressors);
        ThrowIfFailed(TryUpdate(value, regressors, out double error));
        return error;
    }

    /// <summary>As <see cref="Update"/>, with a status for an infinite input or an overflow.</summary>
    /// <param name="value">
    /// The response. NaN here or in a regressor makes the row missing, and time still passes.
    /// </param>
    /// <param name="regressors">One for each coefficient.</param>
    /// <param name="error">The value less its prediction, or NaN.</param>
    public RiccatiStatus TryUpdate(double value, ReadOnlySpan<double> regressors, out double error)
    {
        Check.Length(regressors, States);
        error = double.NaN;
        if (double.IsInfinity(value * value) || Check.HasInfinity(regressors))
            return RiccatiStatus.NotFinite;
        fixed (double* row = regressors)
        {
            var step = new FlexibleStep(
                FlexibleStep.Work.Observe | FlexibleStep.Work.Advance,
                new() { States = States, Outputs = 1, Drifts = true, Data = &value, Observation = new(row, 0) });
            RiccatiStatus status = Run(ref step);
            error = step.Error;
            return status;
        }
    }

    /// <summary>Writes the state of least cost, if the data so far determine it.</summary>
    /// <param name="state">Receives one value for each state; NaN when the result is false.</param>
    public bool TryGetEstimate(Span<double> state)
    {
        Check.Length(state, States);
        if (!IsDetermined)
        {
            state.Fill(double.NaN);
            return false;
        }

        fixed (double* unknowns = state)
            Givens<Lanes64, Lanes64>.Solve(_cost, (Lanes64*)unknowns);
        GC.KeepAlive(this);
        return true;
    }

    /// <summary>Writes the least cost of arriving at a state x, which is x' Q x - 2 p' x + r.</summary>
    /// <param name="quadratic">Receives Q, row by row.</param>
    /// <param name="linear">Receives p.</param>
    /// <param name="constant">Receives r.</param>
    public void GetCost(Span<double> quadratic, Span<double> linear, out double constant)
    {
        Check.Length(quadratic, States * States);
        Check.Length(linear, States);
        Check.Apart<double, double>(quadratic, linear);
        constant = *_residual + QuadraticCost.Expand(_cost, _lanes, quadratic, linear);
        GC.KeepAlive(this);
    }

    /// <summary>Forgets all the data, and goes back to the initial cost.</summary>
    public void Reset()
    {
        Initial.CopyTo(Current);
        Steps = 0;
    }

    /// <summary>Makes an independent filter in the same state.</summary>
    public FlexibleLeastSquares Copy()
    {
        var copy = new FlexibleLeastSquares(States, Mu, null, _lanes);
        copy.CopyFrom(this);
        return copy;
    }

    /// <summary>Takes on the state, the initial cost and the mu of another filter, without allocating.</summary>
    /// <param name="other">A filter with as many states.</param>
    public void CopyFrom(FlexibleLeastSquares other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (other.States != States)
            throw new ArgumentException($"other has {other.States} states; expected {States}.", nameof(other));
        other._memory.Span.CopyTo(_memory.Span);
        (Mu, Steps) = (other.Mu, other.Steps);
    }

    private static void ThrowIfFailed(RiccatiStatus status, string weight = "")
    {
        if (status != RiccatiStatus.Success)
            throw status == RiccatiStatus.Indefinite ? FlexibleChecks.NotDefinite(weight) : FlexibleChecks.Overflow();
    }

    private double Weight(int row) => _cost.Weights[row * _lanes];

    private RiccatiStatus Run(ref FlexibleStep step)
    {
        step.Memory = _memory.Pointer;
        step.Mu = Mu;
        RiccatiStatus status = Simd.Run<FlexibleStep, RiccatiStatus>(ref step, _lanes);
        if (status == RiccatiStatus.Success && step.Advances)
            Steps++;
        GC.KeepAlive(this);
        return status;
    }
}
