namespace Riccati.Forecasting;

/// <summary>Correlated variables whose covariances are parameters, searched through their factor L.</summary>
/// <remarks>
/// Every L gives a covariance, and a singular one is no edge to stall on but a smooth maximum. A row of L is its own
/// coordinates if nothing else binds its variance. A variance that is fixed, bounded or shared stays a coordinate, and
/// the row is its root times a unit vector, given by angles. Each coordinate takes the place of one parameter.
/// </remarks>
/// <param name="parameters">The parameter in each entry of the lower triangle, or -1. L has the same zeros.</param>
/// <param name="variances">The variances that are fixed.</param>
internal sealed class CovarianceBlock(int[][] parameters, double[] variances)
{
    private readonly double[][] _factor = [.. parameters.Select(row => new double[row.Length])];
    private readonly double[] _scores = new double[parameters.Length], _lengths = new double[parameters.Length];

    public int Size => parameters.Length;

    /// <summary>For each row, whether it is given by angles.</summary>
    public bool[] HasAngles { get; } = new bool[parameters.Length];

    public IEnumerable<int> Parameters => parameters.SelectMany(row => row).Where(parameter => parameter >= 0);

    public IEnumerable<int> Covariances => parameters.SelectMany(row => row[..^1]).Where(parameter => parameter >= 0);

    /// <summary>The parameter that is a row's variance, or -1.</summary>
    public int Variance(int row) => parameters[row][row];

    /// <summary>Writes coordinates for some values. A singular start has no gradient, so it is moved inside.</summary>
    public void ToCoordinates(double[] values, double[] point)
    {
        double[] roots = [.. Enumerable.Range(0, Size).Select(i => Math.Sqrt(VarianceAt(values, i)))];
        double[] correlations = new double[Size * Size], unit = new double[Size * Size];
        for (int i = 0; i < Size; i++)
        {
            correlations[i * Size + i] = 1;
            for (int j = 0; j < i; j++)
            {
                if (parameters[i][j] >= 0 && roots[i] > 0 && roots[j] > 0)
                    correlations[i * Size + j] = values[parameters[i][j]] / roots[i] / roots[j];
            }
        }

        if (!SmallMatrix.TryFactor(correlations, Size, 0, 1e-6, unit))
            SmallMatrix.TryFactor(correlations, Size, 0.1, 0, unit);
        for (int i = 0; i < Size; i++)
        {
            double root = roots[i] > 0 ? roots[i] : roots.Max() > 0 ? roots.Max() / 10 : 1;
            Span<double> row = unit.AsSpan(i * Size, i + 1);
            for (int j = 0; j <= i; j++)
            {
                if (!HasAngles[i] && parameters[i][j] >= 0)
                    point[parameters[i][j]] = root * row[j] / SmallMatrix.Norm(row);
                else if (j < i && parameters[i][j] >= 0)
                    point[parameters[i][j]] = Math.Atan2(row[j], SmallMatrix.Norm(row[(j + 1)..]));
            }
        }
    }

    /// <summary>Turns the parameters' bounds into those of the coordinates.</summary>
    public void ToBounds(double[] lower, double[] upper)
    {
        foreach (int covariance in Covariances)
            (lower[covariance], upper[covariance]) = (double.NegativeInfinity, double.PositiveInfinity);
        for (int i = 0; i < Size; i++)
        {
            if (Variance(i) >= 0)
                lower[Variance(i)] = HasAngles[i] ? Math.Max(lower[Variance(i)], 0) : double.NegativeInfinity;
        }
    }

    /// <summary>Writes the parameters that the search tries at a point.</summary>
    /// <remarks>The gradient in a nearly singular R loses digits, so the correlations are kept a hair inside.</remarks>
    public void ToTrial(ReadOnlySpan<double> point, double[] values) => ToValues(point, values, Size, 1 - 1e-9);

    /// <summary>Writes the parameters at a point, from only the first columns of L if a lower rank is given.</summary>
    public void ToValues(ReadOnlySpan<double> point, double[] values, int rank, double shrinkage = 1)
    {
        for (int i = 0; i < Size; i++)
        {
            Span<double> row = SetRow(point, i);
            if (i >= rank)
            {
                double length = SmallMatrix.Norm(row), kept = SmallMatrix.Norm(row[..rank]);
                for (int j = 0; j <= i; j++)
                    row[j] = j >= rank ? 0 : HasAngles[i] && kept > 0 ? row[j] * length / kept : row[j];
            }

            for (int j = 0; j < (HasAngles[i] ? i : i + 1); j++)
            {
                if (parameters[i][j] >= 0)
                    values[parameters[i][j]] = SmallMatrix.Dot(_factor[j], row) * (j < i ? shrinkage : 1);
            }
        }
    }

    /// <summary>Turns a gradient in the parameters into one in the coordinates, which starts as a copy of it.</summary>
    public void PullBack(ReadOnlySpan<double> point, ReadOnlySpan<double> gradient, Span<double> result)
    {
        for (int i = 0; i < Size; i++)
            SetRow(point, i);
        for (int i = 0; i < Size; i++)
        {
            Span<double> scores = _scores.AsSpan(0, i + 1);
            scores.Clear();
            for (int k = 0; k < Size; k++)
            {
                int parameter = parameters[Math.Max(i, k)][Math.Min(i, k)];
                if (parameter < 0 || (k == i && HasAngles[i]))
                    continue;
                double weight = (k == i ? 2 : 1) * gradient[parameter];
                SmallMatrix.AddScaled(scores[..(Math.Min(i, k) + 1)], weight, _factor[k]);
            }

            if (HasAngles[i])
            {
                PullBackAngles(point, i, result);
                continue;
            }

            for (int j = 0; j <= i; j++)
            {
                if (parameters[i][j] >= 0)
                    result[parameters[i][j]] = scores[j];
            }
        }
    }

    private void PullBackAngles(ReadOnlySpan<double> point, int i, Span<double> result)
    {
        SetRow(point, i);
        double onLength = _scores[i];
        for (int j = i - 1; j >= 0; j--)
        {
            if (parameters[i][j] < 0)
                continue;
            (double sin, double cos) = Math.SinCos(point[parameters[i][j]]);
            result[parameters[i][j]] = _lengths[j] * (_scores[j] * cos - onLength * sin);
            onLength = _scores[j] * sin + onLength * cos;
        }

        if (Variance(i) >= 0)
            result[Variance(i)] += onLength / (2 * Math.Sqrt(point[Variance(i)]));
    }

    private double VarianceAt(ReadOnlySpan<double> values, int i) =>
        Variance(i) < 0 ? variances[i] : values[Variance(i)];

    // Each angle takes its sine's share of the length that the earlier ones have left.
    private double[] SetRow(ReadOnlySpan<double> point, int i)
    {
        double length = HasAngles[i] ? Math.Sqrt(VarianceAt(point, i)) : point[Variance(i)];
        for (int j = 0; j < i; j++)
        {
            double coordinate = parameters[i][j] < 0 ? 0 : point[parameters[i][j]];
            _lengths[j] = length;
            _factor[i][j] = HasAngles[i] ? length * Math.Sin(coordinate) : coordinate;
            length *= HasAngles[i] ? Math.Cos(coordinate) : 1;
        }

        _factor[i][i] = length;
        return _factor[i];
    }
}
