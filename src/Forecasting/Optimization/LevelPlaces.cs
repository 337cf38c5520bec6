namespace Riccati.Forecasting;

/// <summary>Looks beyond the places where a parameter has no slope, though the likelihood rises further on.</summary>
/// <remarks>
/// A standard deviation has none at its bound of zero. The logarithm of a variance has none on the plateau far below
/// its best value, where a step that gained by the other parameters may have thrown it. The Hessian shows neither.
/// </remarks>
/// <param name="objective">The function.</param>
/// <param name="surface">Its gradient and scales.</param>
/// <param name="axes">The bounds.</param>
/// <param name="gain">The least rise that counts.</param>
internal sealed class LevelPlaces(Objective objective, Surface surface, Axes axes, double gain)
{
    // Where each parameter has mattered most, and its scale there.
    private readonly double[] _firmest = new double[objective.Size];
    private readonly double[] _leastScales = [.. Enumerable.Repeat(double.PositiveInfinity, objective.Size)];

    /// <summary>Takes note of the point that was last differentiated.</summary>
    public void Visit(double[] point)
    {
        for (int i = 0; i < point.Length; i++)
        {
            if (surface.Scales[i] < _leastScales[i])
                (_leastScales[i], _firmest[i]) = (surface.Scales[i], point[i]);
        }
    }

    /// <summary>Writes a better point that differs in one parameter, and returns its value; or else NaN.</summary>
    public double FindBetter(double[] point, double value, double[] trial)
    {
        point.CopyTo(trial, 0);
        for (int i = 0; i < point.Length; trial[i] = point[i], i++)
        {
            if (axes.Width(i) == 0 || Math.Abs(surface.Gradient[i] * surface.Scales[i]) > 1e-3)
                continue;
            double better = !surface.IsInterior(point, i) ? LeaveBound(trial, i, value) : double.NaN;
            if (double.IsNaN(better) && IsOnPlateau(trial, i, point[i], value))
                better = LeavePlateau(trial, i, point[i], value);
            if (!double.IsNaN(better))
                return better;
        }

        return double.NaN;
    }

    private double LeaveBound(double[] trial, int i, double value)
    {
        double from = trial[i], scale = surface.Scales[i];
        double inwards = axes.Room(i, from + 1e-3 * scale) > 0 ? scale : -scale;
        for (double length = 1; length > 0.05; length /= 10)
        {
            trial[i] = axes.Advance(i, from, length * inwards);
            if (objective.At(trial) is var found && found > value + gain)
                return found;
        }

        return double.NaN;
    }

    // Only a parameter that has ceased to matter is worth the one value that tells. A plain variance never does.
    private bool IsOnPlateau(double[] trial, int i, double place, double value)
    {
        bool faded = surface.Gradient[i] == 0 || surface.Scales[i] > 10 * _leastScales[i];
        if (!faded || place == _firmest[i] || objective.ScoreOf(i) is not null)
            return false;
        trial[i] = axes.Advance(i, place, place - _firmest[i]);
        return Math.Abs(objective.At(trial) - value) < gain;
    }

    // If the likelihood rises anywhere, it is at the plateau's edge, between level ground and lower ground. That is
    // seldom far from where the parameter mattered, so the steps from there double until they can halve.
    private double LeavePlateau(double[] trial, int i, double level, double value)
    {
        double lower = double.NaN, reach = _leastScales[i];
        int side = Math.Sign(_firmest[i] - level);
        trial[i] = _firmest[i];
        for (int round = 0; round < 30 && !(Math.Abs(lower - level) < _leastScales[i] / 16); round++, reach *= 2)
        {
            double found = objective.At(trial);
            if (found > value + gain)
                return found;
            bool isLevel = found > value - gain;
            (level, lower) = isLevel ? (trial[i], lower) : (level, trial[i]);
            double step = double.MinNumber(reach, Math.Abs(lower - level) / 2);
            trial[i] = axes.Advance(i, trial[i], isLevel ? side * step : -side * step);
        }

        return double.NaN;
    }
}
