using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

/// <summary>Maximizes a log-likelihood inside bounds, by BFGS steps projected on them.</summary>
/// <remarks>
/// The search is in the parameters themselves, so one can come to rest exactly on a bound. All tolerances are in units
/// of log-likelihood. When BFGS expects no more gain, the Hessian either confirms the maximum or restarts the search.
/// An iteration allocates nothing.
/// </remarks>
internal sealed partial class Maximizer
{
    // The gain still expected at which the search stops, and the most that counts as having converged.
    private const double NoGain = 1e-9, SmallGain = 1e-5;

    private readonly Objective _objective;
    private readonly Axes _axes;
    private readonly Surface _surface;
    private readonly LevelPlaces _levelPlaces;
    private readonly int _size;
    private readonly int[] _free;
    private readonly double[] _point, _direction, _trial, _step, _change, _aimed;
    private readonly Curvature _curvature;
    private double _value;

    private Maximizer(Objective objective, double[] start, Axes axes)
    {
        (_objective, _axes, _point, _size) = (objective, axes, start, start.Length);
        (_surface, _aimed) = (new(objective, start, axes), new double[_size]);
        (_free, _direction, _trial) = (new int[_size], new double[_size], new double[_size]);
        (_step, _change, _curvature) = (new double[_size], new double[_size], Curvature.For(_size));
        _levelPlaces = new(objective, _surface, axes, SmallGain);
        _value = _surface.Probe(start);
    }

    /// <param name="objective">The function.</param>
    /// <param name="start">The first point, inside the bounds.</param>
    /// <param name="lower">The least value of each parameter; empty for none.</param>
    /// <param name="upper">The greatest; empty for none.</param>
    /// <param name="settings">The limits of the search.</param>
    public static Maximum Maximize(
        Objective objective,
        ReadOnlySpan<double> start,
        ReadOnlySpan<double> lower = default,
        ReadOnlySpan<double> upper = default,
        MaximizerSettings? settings = null)
    {
        double[] least = lower.IsEmpty ? [.. Enumerable.Repeat(double.NegativeInfinity, start.Length)] : [.. lower];
        double[] most = upper.IsEmpty ? [.. Enumerable.Repeat(double.PositiveInfinity, start.Length)] : [.. upper];
        return new Maximizer(objective, [.. start], new(least, most)).Run(settings ?? new());
    }

    [LoggerMessage(210, LogLevel.Debug, "Iteration {Iteration}: log-likelihood {Value}, with about {Gain} to gain.")]
    private static partial void LogIteration(ILogger logger, int iteration, double value, double gain);

    private Maximum Run(MaximizerSettings settings)
    {
        if (double.IsNaN(_value) || _size == 0)
            return Result(!double.IsNaN(_value), 0, null);

        _surface.Differentiate(_point, _value);
        for (int iteration = 0, checks = 0; ; iteration++)
        {
            _levelPlaces.Visit(_point);
            double gain = ChooseDirection();
            if (settings.Logger is { } logger)
                LogIteration(logger, iteration, _value, gain);
            bool more = iteration < settings.MaxIterations;
            if (more && gain > NoGain && (gain > SmallGain ? TryStep(_direction) || TrySteepestStep() : TryLastStep()))
                continue;
            if (more && TryLeaveLevelPlace())
                continue;

            InformationFactor? information = settings.StandardErrors ? AdoptHessian() : null;
            double[]? uphill = information?.Uphill;
            gain = information is null ? gain : ChooseDirection();
            bool settled =
                _surface.HasDerivatives && gain < Math.Clamp(1e-11 * Math.Abs(_value), SmallGain, 100 * SmallGain);
            more &= ++checks <= 10;
            if (more && ((!settled && TryStep(_direction)) || (uphill is not null && TryLeaveSaddle(uphill))))
                continue;

            // A saddle that there was no step left to leave is no maximum.
            settled &= more || uphill is null;

            // A last Newton step is too short to change the Hessian.
            if (settled && more && information is not null && gain > 10 * NoGain)
                TryLastStep();
            return Result(settled, iteration, information);
        }
    }

    private Maximum Result(bool converged, int iterations, InformationFactor? information)
    {
        double[] errors = new double[_size], unit = new double[_size];
        for (int i = 0; i < _size; i++)
        {
            _objective.Monitor.ThrowIfCancelled();
            unit[i] = 1;
            errors[i] = information?.StandardError(unit) ?? double.NaN;
            unit[i] = 0;
        }

        FitStatus status = _objective.Monitor.RanOutOfTime ? FitStatus.OutOfTime
            : converged ? FitStatus.Converged
            : FitStatus.NotConverged;
        return new(_point, _value, errors, status, iterations) { Information = information };
    }

    /// <summary>
    /// Takes the Newton step of the free parameters as the direction, and returns the gain expected from it. A
    /// parameter that it would carry through a bound goes to that bound instead, and the others are solved for again.
    /// </summary>
    private double ChooseDirection()
    {
        double[] gradient = _surface.Gradient, scales = _surface.Scales;
        int count = 0;
        Array.Clear(_direction);
        for (int i = 0; i < _size; i++)
        {
            if (gradient[i] != 0 && !_axes.IsBlocked(i, _point[i], gradient[i]))
                _free[count++] = i;
        }

        for (int before = -1; count > 0 && count != before;)
        {
            for (int a = 0; a < count; a++)
                _step[a] = gradient[_free[a]] * scales[_free[a]];
            _curvature.Solve(_free.AsSpan(0, count), _step.AsSpan(0, count));
            (before, count) = (count, 0);
            for (int a = 0; a < before; a++)
            {
                int i = _free[a];
                double target = _axes.Advance(i, _point[i], _direction[i] = _step[a] * scales[i]);
                bool pushed = target == _point[i] || _direction[i] * gradient[i] > 0;
                if (pushed && _axes.IsBlocked(i, target, _direction[i]))
                    _direction[i] = (1 + 1e-9) * _axes.Speed(i, _point[i], target);
                else
                    _free[count++] = i;
            }
        }

        return SmallMatrix.Dot(_direction, gradient) / 2;
    }

    // So near the top, a step that fails has met the rounding of the values, and a much shorter one would too.
    private bool TryLastStep() => TryStep(_direction, shortest: 0.1);

    private bool TrySteepestStep()
    {
        RenewScales();
        _curvature.Reset();
        ChooseDirection();
        return TryStep(_direction);
    }

    private bool TryLeaveSaddle(double[] direction) =>
        TryStep(direction) || TryStep([.. direction.Select(entry => -entry)]);

    private bool TryLeaveLevelPlace()
    {
        double value = _levelPlaces.FindBetter(_point, _value, _trial);
        if (double.IsNaN(value))
            return false;
        _trial.CopyTo(_point, 0);
        _surface.Differentiate(_point, _value = value, renewScales: true);
        _curvature.Reset();
        return true;
    }

    // Shortens the step until it gains, or doubles it while it gains much more than a quadratic would.
    private bool TryStep(double[] direction, double shortest = 1e-10)
    {
        double slope = SmallMatrix.Dot(direction, _surface.Gradient), length = 1;
        double value = _surface.Probe(Along(direction, length));
        while (!(value > _value + 1e-4 * length * Math.Abs(slope)))
        {
            if ((length /= 3) < shortest)
                return false;
            value = _objective.At(Along(direction, length));
        }

        for (bool grow = length == 1 && value - _value > 0.8 * slope; grow && length < 1e12;)
        {
            double beyond = _objective.At(Along(direction, 2 * length));
            if (grow = beyond > value)
                (length, value) = (2 * length, beyond);
        }

        MoveTo(Along(direction, length), value);
        return true;
    }

    private double[] Along(double[] direction, double length)
    {
        for (int i = 0; i < _size; i++)
            _trial[i] = _axes.Advance(i, _point[i], length * direction[i]);
        return _trial;
    }

    /// <summary>Moves, and updates the curvature from the step and the change in the gradient.</summary>
    private void MoveTo(double[] point, double value)
    {
        // A variance's own Newton step is much nearer to linear along its path than its derivative is. So the old
        // derivative is taken to be the one that would give the old step under the new scale.
        double[] gradient = _surface.Gradient, scales = _surface.Scales;
        for (int i = 0; i < _size; i++)
        {
            _change[i] = gradient[i];
            _aimed[i] = _axes.Shifts[i] > 0 ? gradient[i] * scales[i] * (scales[i] / _axes.Rate(i, _point[i])) : 0;
        }

        _surface.Differentiate(point, value);
        for (int i = 0; i < _size; i++)
        {
            bool isVariance = _aimed[i] != 0 && _axes.Shifts[i] > 0;
            double before = isVariance ? _aimed[i] * _axes.Rate(i, point[i]) / scales[i] : _change[i] * scales[i];
            _step[i] = -_axes.Speed(i, point[i], _point[i]) / scales[i];
            _change[i] = _step[i] == 0 ? 0 : before - gradient[i] * scales[i];
        }

        point.CopyTo(_point, 0);
        _value = value;
        _curvature.Update(_step, _change);
    }

    /// <summary>Measures the Hessian, and takes it, made definite, as the curvature.</summary>
    private InformationFactor? AdoptHessian()
    {
        // Only a matrix that is nearly singular needs the accuracy of central differences.
        int[] free = _surface.Interior(_point);
        InformationFactor? factor = free.Length == 0 ? null : Factor(_surface.RoughInformation(_point, free));
        if (factor is not { LeastCurvature: > 3e-3 })
        {
            RenewScales();
            free = _surface.Interior(_point);
            factor = free.Length == 0 ? null : Factor(_surface.Information(_point, free));
        }

        if (factor is not null)
            _curvature.Reset(factor);
        return factor;

        InformationFactor? Factor(CyclicBand? information) =>
            information is null ? null : new(information, free, _surface.Scales, _objective.Monitor);
    }

    // Without an exact gradient, every point has had its scales measured.
    private void RenewScales()
    {
        if (_objective.HasGradient)
            _surface.Differentiate(_point, _value, renewScales: true);
    }
}
