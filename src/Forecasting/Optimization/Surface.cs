namespace Riccati.Forecasting;

/// <summary>An objective inside bounds, with its gradient and a scale for each parameter.</summary>
/// <remarks>
/// Each parameter's step is tuned until its second difference has a set size. That makes it a fixed share of the
/// parameter's standard error, so neither units nor a start of the wrong size decide anything. The same differences
/// give the gradient, unless the objective has an exact one. Then they are repeated only when a scale may be stale.
/// </remarks>
internal sealed class Surface(Objective objective, double[] start, double[] lower, double[] upper)
{
    private readonly double[] _steps = [.. start.Select(value => value == 0 ? 1e-4 : 1e-4 * Math.Abs(value))];
    private readonly double[] _scaledAt = [.. start.Select(_ => double.NaN)];
    private readonly double[] _exact = new double[start.Length], _moved = new double[start.Length];

    /// <summary>The first derivatives at the point last differentiated.</summary>
    public double[] Gradient { get; } = new double[start.Length];

    /// <summary>
    /// One over the root of each second derivative's size: the standard error, were the others known.
    /// </summary>
    public double[] Scales { get; } = new double[start.Length];

    /// <summary>Whether every derivative could be had. One cannot if all the points near enough are rejected.</summary>
    public bool HasDerivatives { get; private set; }

    public double Clamp(int i, double value) => Math.Clamp(value, lower[i], upper[i]);

    /// <summary>Whether the parameter is at a bound that stops a move of this sign.</summary>
    public bool IsBlocked(double[] point, int i, double move) => move < 0 ? point[i] <= lower[i] : point[i] >= upper[i];

    /// <summary>Sets the gradient and the scales, at a point of the given value.</summary>
    public void Differentiate(double[] point, double value, bool renewScales = false)
    {
        bool exact = objective.HasGradient && !double.IsNaN(objective.Differentiate(point, _exact));
        point.CopyTo(_moved, 0);
        HasDerivatives = true;
        for (int i = 0; i < point.Length; i++)
        {
            // A variance's scale goes with its size, so it is stale once the parameter has changed by half.
            bool fresh = Math.Abs(point[i] - _scaledAt[i]) <= Math.Max(Scales[i], Math.Abs(_scaledAt[i]) / 2);
            if (!exact || !fresh || renewScales)
                HasDerivatives &= TryDifference(i, value) || exact;
            if (exact)
                Gradient[i] = lower[i] < upper[i] ? _exact[i] : 0;
        }
    }

    /// <summary>The parameters that have room on both sides for <see cref="Information"/>.</summary>
    public int[] Interior(double[] point) =>
        [.. Enumerable.Range(0, point.Length).Where(i => Room(point, i) > 1e-4 * Scales[i])];

    /// <summary>
    /// Minus the Hessian of some parameters, in units of their <see cref="Scales"/>; null if a point is rejected.
    /// </summary>
    public double[]? Information(double[] point, int[] free)
    {
        var model = new QuadraticModel(objective, free, central: true);
        point.CopyTo(model.Point, 0);
        for (double share = 1e-2; share > 1e-5 && !model.HasDerivatives; share /= 10)
        {
            // A step of all the room could round to beyond the bound.
            for (int a = 0; a < free.Length; a++)
                model.Spacing[a] = Math.Min(share * Scales[free[a]], (1 - 1e-9) * Room(point, free[a]));
            model.Measure();
        }

        double[] information = model.Information;
        for (int entry = 0; entry < information.Length; entry++)
        {
            (int a, int b) = Math.DivRem(entry, free.Length);
            information[entry] = information[entry] * Scales[free[a]] * Scales[free[b]];
        }

        return model.HasDerivatives && SmallMatrix.IsFinite(information) ? information : null;
    }

    private double Room(double[] point, int i) => Math.Min(point[i] - lower[i], upper[i] - point[i]);

    /// <summary>Tunes a parameter's step, and sets its derivative and its scale from the differences.</summary>
    private bool TryDifference(int i, double value)
    {
        double wanted = Math.Max(1e-6, 1e-10 * Math.Abs(value));
        double widest = (upper[i] - lower[i]) / 4, step = Math.Min(_steps[i], widest);
        bool measured = lower[i] == upper[i];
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

            if (next > step / 10 && next < step * 10)
                break;
            step = next;
        }

        return measured;
    }

    // Central where both sides can be had, and otherwise to one side.
    private (double First, double Second) Differences(double value, int i, double step)
    {
        double above = Change(step), below = Change(-step);
        if (!double.IsNaN(above + below))
            return ((above - below) / 2, above + below);
        (double side, double near) = double.IsNaN(above) ? (-1, below) : (1, above);
        double far = double.IsNaN(near) ? near : Change(2 * side * step);
        return (side * (2 * near - far / 2), far - 2 * near);

        double Change(double move)
        {
            double centre = _moved[i], target = _moved[i] = centre + move;
            double change = Clamp(i, target) == target ? objective.At(_moved) - value : double.NaN;
            _moved[i] = centre;
            return change;
        }
    }
}
