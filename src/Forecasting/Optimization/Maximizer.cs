using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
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

    // An eigenvalue of the scaled Hessian below this is the noise of its differences.
    private const double Flat = 1e-5;

    private readonly Objective _objective;
    private readonly Surface _surface;
    private readonly int _size;
    private readonly int[] _free;
    private readonly double[] _point, _direction, _trial, _step, _change, _expected, _factor;

    // Minus the Hessian as BFGS has learnt it. Keeping it in units of the surface's scales lets it follow a variance
    // across orders of magnitude.
    private readonly double[] _curvature;
    private double _value;

    private Maximizer(Objective objective, double[] start, double[] lower, double[] upper)
    {
        (_objective, _surface, _point, _size) = (objective, new(objective, start, lower, upper), start, start.Length);
        _curvature = Buffers.Allocate<double>((long)_size * _size, "The Hessian");
        _factor = Buffers.Allocate<double>((long)_size * _size, "The Hessian");
        (_free, _direction, _trial) = (new int[_size], new double[_size], new double[_size]);
        (_step, _change, _expected) = (new double[_size], new double[_size], new double[_size]);
        _value = objective.At(start);
        ResetCurvature();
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
        return new Maximizer(objective, [.. start], least, most).Run(settings ?? new());
    }

    [LoggerMessage(210, LogLevel.Debug, "Iteration {Iteration}: log-likelihood {Value}, with about {Gain} to gain.")]
    private static partial void LogIteration(ILogger logger, int iteration, double value, double gain);

    private Maximum Run(MaximizerSettings settings)
    {
        double[] errors = [.. _point.Select(_ => double.NaN)];
        if (double.IsNaN(_value) || _size == 0)
            return new(_point, _value, errors, double.IsNaN(_value) ? FitStatus.NotConverged : FitStatus.Converged, 0);

        _surface.Differentiate(_point, _value);
        for (int iteration = 0, checks = 0; ; iteration++)
        {
            double gain = ChooseDirection();
            if (settings.Logger is { } logger)
                LogIteration(logger, iteration, _value, gain);
            bool more = iteration < settings.MaxIterations;
            if (more && gain > NoGain && (TryStep(_direction) || (gain > SmallGain && TrySteepestStep())))
                continue;

            double[]? uphill = null;
            if (settings.StandardErrors)
            {
                uphill = AdoptHessian(errors);
                gain = ChooseDirection();
            }

            bool settled =
                _surface.HasDerivatives && gain < Math.Clamp(1e-11 * Math.Abs(_value), SmallGain, 100 * SmallGain);
            more &= ++checks <= 10;
            if (more && ((!settled && TryStep(_direction)) || (uphill is not null && TryLeaveSaddle(uphill))))
                continue;

            // A saddle that there was no step left to leave is no maximum.
            settled &= more || uphill is null;
            return new(_point, _value, errors, settled ? FitStatus.Converged : FitStatus.NotConverged, iteration);
        }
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
            if (gradient[i] != 0 && !_surface.IsBlocked(_point, i, gradient[i]))
                _free[count++] = i;
        }

        for (int before = -1; count > 0 && count != before;)
        {
            SolveFor(_free.AsSpan(0, count));
            (before, count) = (count, 0);
            for (int a = 0; a < before; a++)
            {
                int i = _free[a];
                double target = _point[i] + (_direction[i] = _step[a] * scales[i]), allowed = _surface.Clamp(i, target);
                if (allowed != target && (allowed == _point[i] || _direction[i] * gradient[i] > 0))
                    _direction[i] = allowed - _point[i];
                else
                    _free[count++] = i;
            }
        }

        return SmallMatrix.Dot(_direction, gradient) / 2;
    }

    /// <summary>Writes the Newton step of some parameters, in units of their scales.</summary>
    private void SolveFor(ReadOnlySpan<int> free)
    {
        for (int a = 0; a < free.Length; a++)
        {
            _step[a] = _surface.Gradient[free[a]] * _surface.Scales[free[a]];
            for (int b = 0; b <= a; b++)
                _factor[a * free.Length + b] = _curvature[free[a] * _size + free[b]];
        }

        // Rounding can cost the updates their definiteness. Under the identity the step is the gradient as it stands.
        if (SmallMatrix.TryFactor(_factor, free.Length, 0, 0, _factor))
            SmallMatrix.Solve(_factor, _step.AsSpan(0, free.Length));
        else
            ResetCurvature();
    }

    private bool TrySteepestStep()
    {
        RenewScales();
        ResetCurvature();
        ChooseDirection();
        return TryStep(_direction);
    }

    private bool TryLeaveSaddle(double[] direction) =>
        TryStep(direction) || TryStep([.. direction.Select(entry => -entry)]);

    // Shortens the step until it gains, or doubles it while it gains much more than a quadratic would.
    private bool TryStep(double[] direction)
    {
        double slope = SmallMatrix.Dot(direction, _surface.Gradient), length = 1;
        double value = _objective.At(Along(direction, length));
        while (!(value > _value + 1e-4 * length * Math.Abs(slope)))
        {
            if ((length /= 3) < 1e-10)
                return false;
            value = _objective.At(Along(direction, length));
        }

        for (bool grow = length == 1 && value - _value > 0.6 * slope; grow && length < 1e12;)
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
            _trial[i] = _surface.Clamp(i, _point[i] + length * direction[i]);
        return _trial;
    }

    /// <summary>Moves, and updates the curvature from the step and the change in the gradient.</summary>
    private void MoveTo(double[] point, double value)
    {
        _surface.Gradient.CopyTo(_change, 0);
        _surface.Differentiate(point, value);
        for (int i = 0; i < _size; i++)
        {
            _step[i] = (point[i] - _point[i]) / _surface.Scales[i];
            _change[i] = _step[i] == 0 ? 0 : (_change[i] - _surface.Gradient[i]) * _surface.Scales[i];
        }

        point.CopyTo(_point, 0);
        _value = value;
        for (int i = 0; i < _size; i++)
            _expected[i] = SmallMatrix.Dot(_step, Row(i));
        double found = SmallMatrix.Dot(_step, _change), expected = SmallMatrix.Dot(_step, _expected);
        if (!(found > 1e-8 * SmallMatrix.Norm(_step) * SmallMatrix.Norm(_change)))
            (found, expected) = (double.PositiveInfinity, double.PositiveInfinity);

        // The true diagonal is 1 in size. Far from that, the step crossed a region that no quadratic describes.
        bool plausible = true;
        for (int i = 0; i < _size; i++)
        {
            SmallMatrix.AddScaled(Row(i), _change[i] / found, _change);
            SmallMatrix.AddScaled(Row(i), -_expected[i] / expected, _expected);
            plausible &= Row(i)[i] is > 1e-2 and < 1e2;
        }

        if (!plausible)
            ResetCurvature();
    }

    /// <summary>
    /// Takes the Hessian, made definite, as the curvature, and writes the standard errors. Returns a direction in which
    /// the surface bends up, if there is one.
    /// </summary>
    private double[]? AdoptHessian(double[] errors)
    {
        Array.Fill(errors, double.NaN);
        RenewScales();
        int[] free = _surface.Interior(_point);
        int count = free.Length;
        if (count == 0 || _surface.Information(_point, free) is not { } information)
            return null;

        // The eigenvalues rise, and column b of the vectors goes with value b.
        Evd<double> parts = CreateMatrix.Dense(count, count, information).Evd(Symmetricity.Symmetric);
        double[] values = [.. parts.EigenValues.Select(value => value.Real)];
        double[] uphill = new double[_size], weighted = new double[count], vectors = _factor;
        for (int entry = 0; entry < information.Length; entry++)
            vectors[entry] = parts.EigenVectors.At(entry / count, entry % count);
        ResetCurvature();
        for (int a = 0; a < count; a++)
        {
            ReadOnlySpan<double> row = vectors.AsSpan(a * count, count);
            double variance = 0;
            for (int b = 0; b < count; b++)
            {
                double share = row[b] * row[b];
                variance += values[b] > Flat ? share / values[b] : share > 1e-6 ? double.NaN : 0;
                weighted[b] = row[b] * Math.Max(Math.Abs(values[b]), Flat);
            }

            for (int b = 0; b < count; b++)
                Row(free[a])[free[b]] = SmallMatrix.Dot(weighted, vectors.AsSpan(b * count));
            errors[free[a]] = _surface.Scales[free[a]] * Math.Sqrt(variance);
            uphill[free[a]] = _surface.Scales[free[a]] * row[0];
        }

        return values[0] < -100 * Flat ? uphill : null;
    }

    // Without an exact gradient, every point has had its scales measured.
    private void RenewScales()
    {
        if (_objective.HasGradient)
            _surface.Differentiate(_point, _value, renewScales: true);
    }

    private void ResetCurvature()
    {
        Array.Clear(_curvature);
        for (int i = 0; i < _size; i++)
            Row(i)[i] = 1;
    }

    private Span<double> Row(int i) => _curvature.AsSpan(i * _size, _size);
}
