namespace Riccati.Forecasting;

/// <summary>Maximizes an ARIMA likelihood by Newton steps inside a trust region.</summary>
/// <remarks>
/// The likelihood evaluates a vector of points for the price of one, so a Hessian costs little more than a gradient,
/// and after a step that fails, eight shorter ones are tried at once.
/// </remarks>
internal sealed class NewtonSearch
{
    /// <summary>
    /// The rise in log L that is left to gain when a search is good enough to compare, or to start another.
    /// </summary>
    public const double RoughTolerance = 1e-3;

    /// <summary>The same for a result.</summary>
    public const double FineTolerance = 1e-6;

    private const int MostSteps = 200, LinePoints = 8;

    // The step of the differences where each value adds a curvature of 1, and where the likelihood is flat.
    private const double Spacing = 5e-5, WidestSpacing = 1e-3;

    private readonly double[] _step, _factor;
    private readonly double _observations;
    private QuadraticModel _trial;
    private double _radius = 0.7, _gained;
    private bool _isInValley;

    public NewtonSearch(ProfileLikelihood objective, ReadOnlySpan<double> start)
    {
        (Objective, Current, _trial) = (objective, new(objective), new(objective));
        (_step, _observations) = (new double[start.Length], objective.Series.Observations);
        _factor = Buffers.Allocate<double>(Current.Information.Length, "The Hessian");
        start.CopyTo(Current.Point);
        objective.Normalize(Current.Point);
        Array.Fill(Current.Spacing, Spacing);
        Current.Measure();
    }

    public ProfileLikelihood Objective { get; }

    /// <summary>The best point so far.</summary>
    public QuadraticModel Current { get; private set; }

    public double LogLikelihood => Current.Value + Objective.Offset;

    public LagCounts Shape => Objective.Shape;

    public int Steps { get; private set; }

    public bool Converged { get; private set; }

    /// <summary>A generous guess at the maximum's log L; infinite until whole Newton steps can be taken.</summary>
    public double Ceiling { get; private set; } = double.PositiveInfinity;

    /// <summary>The more of what the last step gained and what the next one should.</summary>
    public double Pace { get; private set; }

    /// <summary>Where the next step leads. The array is reused.</summary>
    public double[] NextPoint()
    {
        Move(1, _trial.Point);
        return _trial.Point;
    }

    /// <summary>
    /// Whether a term is still zero, and has no gradient there. With only every other value seen, log L depends on the
    /// square of an AR term, and zero may be a minimum.
    /// </summary>
    public bool IsStuckAtZero
    {
        get
        {
            for (int i = 0; i < _step.Length; i++)
            {
                if (IsStuck(i))
                    return true;
            }

            return false;
        }
    }

    // A curvature below this cannot be told from the rounding error of the differences.
    private double LeastCurvature => 1e-8 * _observations;

    /// <summary>Goes on until less than <paramref name="tolerance"/> of log L is left to gain.</summary>
    public void Run(double tolerance, Predicate<NewtonSearch>? giveUp)
    {
        // In a long series the rounding error of log L itself sets the limit.
        tolerance += 1e-12 * _observations;
        for (Converged = false; Current.HasDerivatives && Steps < MostSteps; Steps++)
        {
            bool whole = ChooseStep();
            double gain = Current.Gain(_step);
            Ceiling = whole ? LogLikelihood + 3 * gain : double.PositiveInfinity;
            Pace = Math.Max(_gained, gain);

            // Where AR and MA roots cancel, the likelihood is a ridge, with no point for Newton's method to settle on.
            Converged = gain < (whole ? tolerance : Math.Max(tolerance * Math.Min(_radius, 1), FineTolerance));
            if (Converged || giveUp?.Invoke(this) == true)
                break;
            if (!TryStep(gain) && !TryShorterSteps())
            {
                Converged = gain < RoughTolerance + Objective.Roughness;
                break;
            }
        }
    }

    /// <summary>
    /// Ends the search at full precision. The last step is too short to need measuring, or a new Hessian.
    /// </summary>
    public void Finish()
    {
        Run(FineTolerance, giveUp: null);
        if (Converged && ChooseStep() && Current.Gain(_step) < FineTolerance)
            Move(1, Current.Point);
    }

    /// <summary>Searches again with the stuck terms on either side of zero, and keeps what is clearly better.</summary>
    public NewtonSearch LeaveZero(Predicate<NewtonSearch>? giveUp)
    {
        NewtonSearch best = this;
        foreach (double side in (ReadOnlySpan<double>)[0.5, -0.5])
        {
            double[] start = [.. Current.Point.Select((term, i) => IsStuck(i) ? side : term)];
            var other = new NewtonSearch(Objective, start);
            other.Run(RoughTolerance, giveUp);
            if (other.LogLikelihood > best.LogLikelihood + 2 * RoughTolerance)
                best = other;
        }

        return best;
    }

    /// <summary>The better of two searches of one likelihood; this one on a tie.</summary>
    public NewtonSearch Or(NewtonSearch other) =>
        other.Current.Value > Current.Value || double.IsNaN(Current.Value) ? other : this;

    private bool IsStuck(int term) =>
        Math.Abs(Current.Point[term]) < 1e-4 && Math.Abs(Current.Gradient[term]) < 1e-5 * _observations;

    /// <summary>
    /// Solves (information + shift I) step = gradient, with the least shift that keeps the step within the radius.
    /// </summary>
    /// <returns>Whether that is the whole Newton step.</returns>
    private bool ChooseStep()
    {
        if (StepLength(0) <= _radius)
            return true;
        double low = LeastCurvature;
        double high = 2 * low + SmallMatrix.Norm(Current.Gradient) / _radius + SmallMatrix.Norm(Current.Information);
        for (int trial = 0; trial < 30; trial++)
        {
            double shift = Math.Sqrt(low * high), length = StepLength(shift);
            if (length > 1.1 * _radius)
                low = shift;
            else if (length < 0.8 * _radius)
                high = shift;
            else
                return false;
        }

        StepLength(high);
        return false;
    }

    private double StepLength(double shift)
    {
        if (!SmallMatrix.TryFactor(Current.Information, _step.Length, shift, LeastCurvature, _factor))
            return double.PositiveInfinity;
        Current.Gradient.AsSpan().CopyTo(_step);
        SmallMatrix.Solve(_factor, _step);
        return SmallMatrix.Norm(_step);
    }

    private bool TryStep(double expectedGain)
    {
        Move(1, _trial.Point);
        SetSpacing();
        _trial.Measure();
        double gain = _trial.Value - Current.Value;
        if (!(gain > 0 && _trial.HasDerivatives))
            return false;
        if (gain < 0.25 * expectedGain)
            _radius = SmallMatrix.Norm(_step) / 2;
        else if (gain > 0.75 * expectedGain)
            _radius = Math.Min(Math.Max(_radius, 2 * SmallMatrix.Norm(_step)), 2);
        (Current, _trial, _gained) = (_trial, Current, gain);
        return true;
    }

    // The differences suit the curvature at the last point. A steep wall, or a search that drags on, means a valley.
    private void SetSpacing()
    {
        for (int i = 0; i < _step.Length; i++)
        {
            double curvature = Math.Abs(Current.Information[i * _step.Length + i]) / _observations;
            _trial.Spacing[i] = Math.Clamp(Spacing / Math.Sqrt(curvature), 1e-7, WidestSpacing);
            _isInValley |= _step.Length > 1 && (curvature > 30 || Steps >= 8);
        }

        double unit = Spacing * Math.Sqrt(_observations);
        if (_isInValley)
            _trial.Skew(Current.Information, least: Math.Pow(unit / WidestSpacing, 2), unit);
    }

    private bool TryShorterSteps()
    {
        ReadOnlySpan<double> shares = [0.7, 0.5, 0.35, 0.2, 0.1, 0.03, 0.005, 0.0005];
        var points = new double[LinePoints * _step.Length];
        Span<double> values = stackalloc double[LinePoints];
        for (int i = 0; i < LinePoints; i++)
            Move(shares[i], points.AsSpan(i * _step.Length, _step.Length));
        Objective.Evaluate(points, values);

        (double share, double best) = (0, Current.Value);
        for (int i = 0; i < LinePoints; i++)
        {
            if (values[i] > best)
                (share, best) = (shares[i], values[i]);
        }

        for (int i = 0; i < _step.Length; i++)
            _step[i] *= share;
        if (share == 0 || !TryStep(0))
            return false;
        _radius = SmallMatrix.Norm(_step);
        return true;
    }

    private void Move(double share, Span<double> point)
    {
        for (int i = 0; i < point.Length; i++)
            point[i] = Current.Point[i] + share * _step[i];
        Current.Bend(point);
        Objective.Normalize(point);
    }
}
