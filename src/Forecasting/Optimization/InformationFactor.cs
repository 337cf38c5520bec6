namespace Riccati.Forecasting;

/// <summary>Minus a measured Hessian, made definite and factored as L L'. It gives standard errors.</summary>
/// <remarks>
/// A pivot is the curvature along the direction z that moves its own parameter by 1, and the earlier ones to their best
/// values. If pivot / z'z is only the noise of the differences, the data do not determine anything that z moves. If a
/// pivot is negative even with a little added to the diagonal, the point is a saddle.
/// </remarks>
internal sealed class InformationFactor
{
    // In units of the scales, a curvature below this is the noise of its differences.
    private const double Flat = 1e-5;

    // An eigenvalue below minus this is no noise.
    private const double Rising = 100 * Flat;

    // What fades along a band is dropped before it becomes subnormal, and slow.
    private const double Negligible = 1e-30;

    private readonly CyclicBand _factor;
    private readonly double[] _scales, _work;

    // z'z for each flat direction, and 0 for the others.
    private readonly double[] _flatSquares;

    /// <param name="information">The matrix in units of the scales. The factor takes its place.</param>
    /// <param name="axes">The parameter of each of its rows.</param>
    /// <param name="scales">The scale of every parameter.</param>
    /// <param name="monitor">Can cancel the work.</param>
    public InformationFactor(CyclicBand information, int[] axes, double[] scales, SearchMonitor monitor)
    {
        (_factor, Parameters, _scales) = (information.Copy(), axes, [.. scales]);
        (_work, _flatSquares) = (new double[axes.Length], new double[axes.Length]);
        for (int i = 0; i < axes.Length && Uphill is null; i++)
        {
            monitor.ThrowIfCancelled();
            double pivot = Eliminate(i) + Rising;
            _factor[i, i] = Math.Sqrt(pivot);
            if (pivot > 0)
                continue;
            Span<double> direction = Direction(i);
            Uphill = new double[scales.Length];
            double length = SmallMatrix.Norm(direction);
            for (int a = 0; a <= i; a++)
                Uphill[axes[a]] = scales[axes[a]] * direction[a] / length;
        }

        _factor = information;
        for (int i = 0; i < axes.Length; i++)
        {
            monitor.ThrowIfCancelled();
            double pivot = Eliminate(i);
            Span<double> direction = Direction(i);
            double squares = SmallMatrix.Dot(direction, direction);
            LeastCurvature = Math.Min(LeastCurvature, pivot / squares);
            _flatSquares[i] = pivot > Flat * squares ? 0 : squares;
            _factor[i, i] = Math.Sqrt(Math.Max(Math.Abs(pivot), Flat * squares));
        }
    }

    /// <summary>The parameters that were measured.</summary>
    public int[] Parameters { get; }

    /// <summary>The least curvature along any pivot's direction, in units of the scales.</summary>
    public double LeastCurvature { get; } = double.PositiveInfinity;

    /// <summary>A direction in which the surface bends up, if there is one.</summary>
    public double[]? Uphill { get; }

    /// <summary>An entry of L L', on or below the diagonal.</summary>
    public double Entry(int a, int b)
    {
        int first = Math.Max(_factor.First(a), _factor.First(b));
        return first > b ? 0 : SmallMatrix.Dot(RowFrom(b, first), RowFrom(a, first));
    }

    /// <summary>Multiplies the measured parameters' entries of a scaled vector by the inverse.</summary>
    public void Solve(Span<double> vector)
    {
        for (int a = 0; a < Parameters.Length; a++)
            _work[a] = vector[Parameters[a]];
        SolveLower(_work, 0);
        SolveUpper(_work);
        for (int a = 0; a < Parameters.Length; a++)
            vector[Parameters[a]] = _work[a];
    }

    /// <summary>The standard error of a weighted sum of the parameters; NaN if the data do not determine it.</summary>
    public double StandardError(ReadOnlySpan<double> weights)
    {
        double largest = 0, variance = 0;
        for (int a = 0; a < Parameters.Length; a++)
            largest = Math.Max(largest, Math.Abs(_work[a] = weights[Parameters[a]] * _scales[Parameters[a]]));
        if (largest == 0)
            return double.NaN;
        foreach (ref double weight in _work.AsSpan())
            weight /= largest;
        int first = _work.AsSpan().IndexOfAnyExcept(0);
        SolveLower(_work.AsSpan(first), first);
        for (int a = first; a < Parameters.Length; a++)
        {
            double square = _work[a] * _work[a];
            variance += _flatSquares[a] == 0 ? square
                : square * _factor[a, a] * _factor[a, a] > 1e-6 * _flatSquares[a] ? double.NaN
                : 0;
        }

        return largest * Math.Sqrt(variance);
    }

    // Writes a row of L but for its diagonal, and returns the pivot.
    private double Eliminate(int i)
    {
        Span<double> row = _factor.Row(i)[..^1];
        SolveLower(row, _factor.First(i));
        return _factor[i, i] - SmallMatrix.Dot(row, row);
    }

    // The z of a row that has been eliminated.
    private Span<double> Direction(int i)
    {
        Span<double> earlier = _work.AsSpan(0, i);
        earlier.Clear();
        SmallMatrix.AddScaled(earlier[_factor.First(i)..], -1, _factor.Row(i));
        SolveUpper(earlier);
        _work[i] = 1;
        return _work.AsSpan(0, i + 1);
    }

    private Span<double> RowFrom(int row, int column) => _factor.Row(row)[(column - _factor.First(row))..];

    // x = L^-1 x, for the entries from an offset on. Those before it are zeros.
    private void SolveLower(Span<double> x, int offset)
    {
        for (int i = 0; i < x.Length; i++)
        {
            int first = Math.Max(_factor.First(offset + i), offset);
            Span<double> row = RowFrom(offset + i, first);
            double entry = (x[i] - SmallMatrix.Dot(row[..^1], x[(first - offset)..])) / row[^1];
            x[i] = Math.Abs(entry) < Negligible ? 0 : entry;
        }
    }

    // x = L'^-1 x, for as many rows as it has.
    private void SolveUpper(Span<double> x)
    {
        for (int i = x.Length - 1; i >= 0; i--)
        {
            Span<double> row = _factor.Row(i);
            if (Math.Abs(x[i] /= row[^1]) >= Negligible)
                SmallMatrix.AddScaled(x[_factor.First(i)..i], -x[i], row);
        }
    }
}
