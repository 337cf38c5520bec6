namespace Riccati.Forecasting;

/// <summary>An objective inside bounds, with its gradient and a scale for each parameter.</summary>
/// <remarks>
/// A scale is measured by tuning the parameter's step until its second difference has a set size. That makes it a fixed
/// share of the standard error, so neither units nor a start of the wrong size decide anything. The same differences
/// give the gradient, unless the objective has an exact one. Then they are repeated only when a scale may be stale, and
/// the objective's own estimates stand in for them until the search asks for better.
/// </remarks>
internal sealed class Surface(Objective objective, double[] start, Axes axes)
{
    // The most points for which a measured scale is kept, since it changes with the other parameters too.
    private const int LongestKept = 6;

    // Noises compete for the data, so a variance has only about this much of the information that it would have alone.
    private const double OwnShare = 0.75;

    private readonly double[] _steps = [.. start.Select(value => value == 0 ? 1e-4 : 1e-4 * Math.Abs(value))];
    private readonly double[] _scaledAt = [.. start.Select(_ => double.NaN)];
    private readonly double[] _exactAt = [.. start.Select(_ => double.NaN)];
    private readonly double[] _exact = new double[start.Length], _moved = new double[start.Length];

    // Estimates take a few passes, which only many parameters repay.
    private double[]? _estimates = start.Length > Curvature.LargestDense ? new double[start.Length] : null;
    private bool _isExact, _takesEstimates = true;
    private int _age;

    /// <summary>The first derivatives at the point last differentiated.</summary>
    public double[] Gradient { get; } = new double[start.Length];

    /// <summary>
    /// One over the root of each second derivative's size: the standard error, were the others known.
    /// </summary>
    public double[] Scales => objective.Scales;

    /// <summary>Whether every derivative could be had. One cannot if all the points near enough are rejected.</summary>
    public bool HasDerivatives { get; private set; }

    /// <summary>The value at a point that is likely to be differentiated next.</summary>
    public double Probe(double[] point)
    {
        double value = objective.HasGradient ? objective.Differentiate(point, _exact) : double.NaN;
        _isExact = !double.IsNaN(value);
        point.CopyTo(_exactAt, 0);
        return _isExact ? value : objective.At(point);
    }

    /// <summary>Sets the gradient and the scales, at a point of the given value.</summary>
    public void Differentiate(double[] point, double value, bool renewScales = false)
    {
        if (objective.HasGradient && !point.SequenceEqual(_exactAt))
            Probe(point);
        point.CopyTo(_moved, 0);
        if (renewScales)
            DropEstimates();

        bool stale = renewScales || ++_age >= LongestKept;
        for (int i = 0; i < point.Length; i++)
            stale |= IsStale(point, i);
        _age = stale ? 0 : _age;
        Array.Clear(axes.Shifts);
        if (_isExact && stale && _estimates is not null)
            EstimateScales(point, _estimates);
        if (_isExact && _takesEstimates)
            ScaleVariances(point);

        HasDerivatives = true;
        for (int i = 0; i < point.Length; i++)
        {
            if (axes.Shifts[i] > 0)
                (_steps[i], _scaledAt[i]) = (3e-3 * Scales[i], stale ? point[i] : _scaledAt[i]);
            else if (!IsExact(i) || IsStale(point, i) || (stale && _estimates is null))
                HasDerivatives &= TryDifference(i, value) || IsExact(i);
            if (IsExact(i))
                Gradient[i] = axes.Width(i) > 0 ? _exact[i] : 0;
        }
    }

    /// <summary>Whether a parameter has room on both sides for <see cref="Information"/>.</summary>
    public bool IsInterior(double[] point, int i) => axes.Room(i, point[i]) > 1e-4 * Scales[i];

    public int[] Interior(double[] point) => [.. Enumerable.Range(0, point.Length).Where(i => IsInterior(point, i))];

    /// <summary>
    /// <see cref="Information"/> from one gradient a parameter, which also corrects the scales. That is right to about
    /// 1e-5, so it cannot tell whether a direction is flat. Null if it is not even that.
    /// </summary>
    public CyclicBand? RoughInformation(double[] point, int[] free)
    {
        if (!point.SequenceEqual(_exactAt) && objective.HasGradient)
            Probe(point);
        double[] spacing = [.. free.Select(i => 1e-5 * Scales[i])];
        var differences = new GradientDifferences(objective, point, free, Scales, spacing, _exact);
        if (!free.All(IsExact) || differences.Measure() is not { IsFinite: true } information)
            return null;
        double[] roots = [.. Enumerable.Range(0, free.Length).Select(a => Math.Sqrt(information[a, a]))];
        if (!roots.All(root => root is > 0.03 and < 30) || !(differences.Asymmetry < 1e-4))
            return null;

        DropEstimates();
        for (int a = 0; a < free.Length; a++)
        {
            Scales[free[a]] /= roots[a];
            for (int b = information.First(a); b <= a; b++)
                information[a, b] /= roots[a] * roots[b];
        }

        return information;
    }

    /// <summary>
    /// Minus the Hessian of some parameters, in units of their <see cref="Scales"/>; null if a point is rejected.
    /// </summary>
    public CyclicBand? Information(double[] point, int[] free)
    {
        // Second differences of values need a wider step than first differences of a gradient.
        bool exact = free.All(IsExact);
        for (double share = exact ? 1e-3 : 1e-2; share > 1e-5; share /= 10)
        {
            double[] spacing = [.. free.Select(i => Math.Min(share * Scales[i], axes.Room(i, point[i]) / 2))];
            CyclicBand? information = exact
                ? new GradientDifferences(objective, point, free, Scales, spacing).Measure()
                : DifferenceValues(point, free, spacing);
            if (information is { IsFinite: true })
                return information;
        }

        return null;
    }

    private CyclicBand? DifferenceValues(double[] point, int[] free, double[] spacing)
    {
        var model = new QuadraticModel(objective, free, central: true);
        point.CopyTo(model.Point, 0);
        spacing.CopyTo(model.Spacing, 0);
        model.Measure();
        var information = new CyclicBand(free.Length, free.Length);
        for (int a = 0; a < free.Length; a++)
        {
            for (int b = 0; b <= a; b++)
                information[a, b] = model.Information[a * free.Length + b] * Scales[free[a]] * Scales[free[b]];
        }

        return model.HasDerivatives ? information : null;
    }

    private bool IsExact(int i) => _isExact && double.IsFinite(_exact[i]);

    // A variance's scale goes with its size, so it is stale once the parameter has changed by half.
    private bool IsStale(double[] point, int i) =>
        !(Math.Abs(point[i] - _scaledAt[i]) <= Math.Max(Scales[i], Math.Abs(_scaledAt[i]) / 2));

    private void DropEstimates()
    {
        (_takesEstimates, _estimates) = (false, null);
        Array.Clear(axes.Shifts);
    }

    private void EstimateScales(double[] point, double[] estimates)
    {
        Array.Fill(estimates, double.NaN);
        objective.EstimateInformation(point, estimates);
        for (int i = 0; i < point.Length; i++)
        {
            if (estimates[i] > 0 && double.IsFinite(estimates[i]))
            {
                Scales[i] = 1 / Math.Sqrt(estimates[i]);
                (_steps[i], _scaledAt[i]) = (3e-3 * Scales[i], point[i]);
            }
        }
    }

    /// <summary>
    /// Gives each variance the scale at which a step multiplies it by about found / expected, as in the method of
    /// Fellner and Schall. That costs no pass, and it points the right way however wrong the start is.
    /// </summary>
    private void ScaleVariances(double[] point)
    {
        double allFound = 0, allExpected = 0;
        for (int i = 0; i < point.Length; i++)
        {
            if (objective.ScoreOf(i) is { } score)
                (allFound, allExpected) = (allFound + point[i] * score.Found, allExpected + point[i] * score.Expected);
        }

        // If all of them are about to shrink, so does what is too small to matter.
        double shrinkage = allFound < allExpected ? Math.Max(allFound / allExpected, 1e-12) : 1;
        for (int i = 0; i < point.Length; i++)
        {
            if (!IsExact(i) || objective.ScoreOf(i) is not var (found, expected, spare))
                continue;
            double ratio = Math.Max(found / expected, 1e-12), shift = shrinkage * spare / expected;
            double mean = expected * (Math.Abs(ratio - 1) < 1e-6 ? 1 : (ratio - 1) / Math.Log(ratio));
            double scale = Math.Sqrt(2 * (point[i] + shift)) / Math.Sqrt(OwnShare * mean);
            if (double.IsNormal(scale) && double.IsNormal(shift))
                (Scales[i], axes.Shifts[i]) = (scale, shift);
        }
    }

    /// <summary>Tunes a parameter's step, and sets its derivative and its scale from the differences.</summary>
    private bool TryDifference(int i, double value)
    {
        double wanted = Math.Max(IsExact(i) ? 1e-5 : 1e-6, 1e-10 * Math.Abs(value));
        double widest = axes.Width(i) / 4, step = Math.Min(_steps[i], widest);
        bool measured = widest == 0;
        (Gradient[i], Scales[i], _scaledAt[i]) = (0, 1e3 * _steps[i], _moved[i]);
        for (int attempt = 0; attempt < 8 && step > 0; attempt++)
        {
            (double first, double second) = Differences(value, i, step);
            if (double.IsNaN(second))
            {
                step /= 100;
                continue;
            }

            // Where the surface is straight, a step that already changes the value by much is long enough.
            double size = Math.Max(Math.Abs(second), wanted * Math.Pow(first / (1 + Math.Abs(value)), 2));
            double factor = Math.Clamp(Math.Sqrt(wanted / size), 1e-3, 1e3), next = Math.Min(step * factor, widest);
            measured = true;
            if (size > 0)
            {
                (Gradient[i], _steps[i]) = (first / step, next);
                Scales[i] = step / Math.Sqrt(Math.Max(size, 1e-4 * wanted));
            }

            if (next > step / (IsExact(i) ? 30 : 10) && next < step * 10)
                break;
            step = next;
        }

        return measured;
    }

    // An exact gradient leaves only one value to find. Otherwise central where both sides can be had, or to one side.
    private (double First, double Second) Differences(double value, int i, double step)
    {
        double above = Change(step), slope = _exact[i] * step;
        if (IsExact(i))
            return (slope, 2 * (double.IsNaN(above) ? Change(-step) + slope : above - slope));
        double below = Change(-step);
        if (!double.IsNaN(above + below))
            return ((above - below) / 2, above + below);
        (double side, double near) = double.IsNaN(above) ? (-1, below) : (1, above);
        double far = double.IsNaN(near) ? near : Change(2 * side * step);
        return (side * (2 * near - far / 2), far - 2 * near);

        double Change(double move)
        {
            double centre = _moved[i], target = _moved[i] = centre + move;
            double change = axes.Room(i, target) >= 0 ? objective.At(_moved) - value : double.NaN;
            _moved[i] = centre;
            return change;
        }
    }
}
