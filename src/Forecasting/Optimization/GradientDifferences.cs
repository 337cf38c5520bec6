namespace Riccati.Forecasting;

/// <summary>Measures minus the Hessian by differences of an exact gradient.</summary>
/// <remarks>
/// That takes k or 2k gradients. But where parameters lie on a circle and far ones hardly interact, one gradient serves
/// many that are far apart, as in the method of Curtis, Powell and Reid. The reach is doubled until the interactions
/// fade within it.
/// </remarks>
/// <param name="objective">The function.</param>
/// <param name="point">Where to measure.</param>
/// <param name="axes">The parameters to differentiate by.</param>
/// <param name="scales">The scale of every parameter, in whose units the result is.</param>
/// <param name="spacing">The step along each axis.</param>
/// <param name="centre">The gradient at the point, for differences to one side; null for central ones.</param>
internal sealed class GradientDifferences(
    Objective objective, double[] point, int[] axes, double[] scales, double[] spacing, double[]? centre = null)
{
    // What is left out must be small beside the least curvature, which for a persistent series is far below 1.
    private const double Faded = 1e-6;

    private readonly double[] _moved = new double[point.Length];
    private readonly double[] _above = new double[point.Length], _below = centre ?? new double[point.Length];

    /// <summary>The most by which a mixed derivative's two measurements differed, which shows their error.</summary>
    public double Asymmetry { get; private set; }

    /// <summary>The matrix; null if a point is rejected.</summary>
    public CyclicBand? Measure()
    {
        for (int reach = Math.Min(objective.Reach, axes.Length); ; reach *= 2)
        {
            // One axis of each arc moves at a time.
            int size = axes.Length, arcs = Math.Max(1, size / (2 * reach + 1));
            var information = new CyclicBand(size, arcs == 1 ? size : reach);
            double farthest = Asymmetry = 0;
            for (int offset = 0; offset * arcs < size && farthest <= Faded; offset++)
            {
                if (!TryDifferentiate(arcs, offset, 1, _above))
                    return null;
                if (centre is null && !TryDifferentiate(arcs, offset, -1, _below))
                    return null;
                for (int arc = 0; arc < arcs; arc++)
                {
                    if (Axis(arcs, arc, offset) is not { } a)
                        continue;
                    if (arcs == 1)
                        Add(information, a, 0, size - 1);
                    else
                        farthest = Math.Max(farthest, Add(information, a, -reach, reach));
                }
            }

            if (farthest <= Faded)
                return information;
        }
    }

    // Each mixed derivative is measured along both of its axes, and the two are averaged. Returns the largest far one.
    private double Add(CyclicBand information, int a, int from, int to)
    {
        double farthest = 0, weight = scales[axes[a]] / spacing[a] / (centre is null ? 2 : 1);
        for (int distance = from; distance <= to; distance++)
        {
            int b = (a + distance + axes.Length) % axes.Length;
            double entry = (_below[axes[b]] - _above[axes[b]]) * scales[axes[b]] * weight;
            if (information[a, b] != 0)
                Asymmetry = Math.Max(Asymmetry, Math.Abs(entry - 2 * information[a, b]));
            information[a, b] += a == b ? entry : entry / 2;
            if (2 * Math.Abs(distance) > to)
                farthest = Math.Max(farthest, Math.Abs(entry));
        }

        return farthest;
    }

    private bool TryDifferentiate(int arcs, int offset, int sign, double[] gradient)
    {
        point.CopyTo(_moved, 0);
        for (int arc = 0; arc < arcs; arc++)
        {
            if (Axis(arcs, arc, offset) is { } a)
                _moved[axes[a]] += sign * spacing[a];
        }

        return !double.IsNaN(objective.Differentiate(_moved, gradient));
    }

    private int? Axis(int arcs, int arc, int offset) =>
        arc * axes.Length / arcs + offset is var axis && axis < (arc + 1) * axes.Length / arcs ? axis : null;
}
