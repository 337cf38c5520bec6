namespace Riccati.Forecasting;

/// <summary>A series with all the work done that does not depend on the ARMA coefficients.</summary>
/// <remarks>
/// Without gaps it is differenced here, once. Its least-squares fit is taken out and the regressors are made
/// orthogonal, so that neither a high level nor a regressor far from zero costs digits in the normal equations.
/// Every column is scaled by a power of two, so that the search is the same in any units.
/// <code>
/// [ X y ] = [ Z e ] U      U unit upper triangular;  Z and e orthogonal once differenced
/// </code>
/// </remarks>
internal sealed class ReducedSeries
{
    // Both compare what is left of a column, as a root mean square, with its largest entry.
    private const double ExactFit = 1e-14, Collinear = 1e-12;
    private const string Purpose = "The regression";

    private readonly double[] _triangle;
    private readonly double[] _units;
    private readonly double[] _regressors;
    private readonly ArraySegment<double> _values;
    private readonly double _residualUnit = 1;

    public ReducedSeries(ArimaHistory history, ArimaForm form)
    {
        (History, Form, SlopeCount) = (history, form, form.TrendTerms + history.Names.Length);

        // Gaps at either end say nothing about the coefficients.
        ReadOnlySpan<double> all = history.Values;
        int first = Math.Max(all.IndexOfAnyExcept(double.NaN), 0);
        int rows = all.LastIndexOfAnyExcept(double.NaN) + 1 - first;
        Gaps = all.Slice(first, rows).Count(double.NaN);
        bool gaps = Gaps > 0;
        Remaining = gaps ? form : form with { Differences = 0, SeasonalDifferences = 0 };
        Contrasts? contrasts = gaps ? new(all.Slice(first, rows), form) : null;
        Observations = contrasts?.Count ?? Math.Max(rows - form.Lost, 0);

        // More slopes than values are collinear whatever they hold, so a refusal need not wait for the work below.
        if (SlopeCount > Observations)
        {
            (CollinearColumn, _triangle, _units, _regressors, _values) = (Observations, [], [1], [], new([]));
            return;
        }

        int width = SlopeCount + 1;
        (_triangle, _units) = (Buffers.Allocate<double>((long)width * width, Purpose), new double[width]);
        var columns = new double[width][];
        var norms = new double[width];
        for (int j = 0; j < width; j++)
        {
            double[] column = ReadColumn(j, first, rows, out double largest);
            if (contrasts is null)
                form.Difference(columns[j] = column);
            else
                columns[j] = JoinContrasts(contrasts, column);
            norms[j] = Orthogonalize(columns, j, norms);
            bool vanishes = !(Math.Sqrt(norms[j] / Observations) > (j < SlopeCount ? Collinear : ExactFit) * largest);
            if (j == SlopeCount)
                IsExact = vanishes;
            else if (vanishes)
                CollinearColumn ??= j;
        }

        // With gaps, the columns hold the undifferenced values behind the contrasts.
        _values = gaps ? new(columns[^1], Observations, rows) : new(columns[^1], 0, Observations);
        if (!IsExact)
            _residualUnit = PowerOfTwo(Math.Sqrt(norms[^1] / Observations));
        _regressors = Buffers.Allocate<double>((long)_values.Count * SlopeCount, Purpose);
        Span<double> values = _values;
        SmallMatrix.Divide(values, _residualUnit);
        for (int t = 0; t < values.Length && SlopeCount > 0; t++)
        {
            for (int j = 0; j < SlopeCount && !double.IsNaN(values[t]); j++)
                _regressors[t * SlopeCount + j] = columns[j][_values.Offset + t];
        }
    }

    public ArimaHistory History { get; }

    public ArimaForm Form { get; }

    /// <summary>
    /// The differences that are left for the likelihood to take: all of them with gaps, and none without.
    /// </summary>
    public ArimaForm Remaining { get; }

    /// <summary>The values that are missing between the first and the last.</summary>
    public int Gaps { get; }

    public int Observations { get; }

    /// <summary>The mean, the drift and the regressors, counted together.</summary>
    public int SlopeCount { get; }

    /// <summary>Whether differencing and regression leave nothing to model.</summary>
    public bool IsExact { get; }

    /// <summary>The first slope that the data cannot tell from those before it.</summary>
    public int? CollinearColumn { get; }

    /// <summary>e, in units of <see cref="Unit"/>.</summary>
    public ReadOnlySpan<double> Values => _values;

    /// <summary>Z.</summary>
    public MatrixView Regressors => new(_regressors, _values.Count, SlopeCount);

    public double Unit => _units[^1] * _residualUnit;

    /// <summary>
    /// Turns slopes of e on Z into slopes of y on X, in place. A change in them has no least-squares part.
    /// </summary>
    public void Restore(Span<double> slopes, bool change)
    {
        int width = SlopeCount + 1;
        for (int i = SlopeCount - 1; i >= 0; i--)
        {
            slopes[i] = slopes[i] * _residualUnit + (change ? 0 : _triangle[i * width + SlopeCount]);
            for (int j = i + 1; j < SlopeCount; j++)
                slopes[i] -= _triangle[i * width + j] * slopes[j];
        }

        for (int i = 0; i < SlopeCount; i++)
            slopes[i] *= _units[^1] / _units[i];
    }

    /// <summary>A unit near a given size, by which dividing is exact.</summary>
    public static double PowerOfTwo(double size) => size > 0 ? Math.ScaleB(1, Math.ILogB(size)) : 1;

    private double[] ReadColumn(int index, int first, int rows, out double largest)
    {
        double[] column = Buffers.Allocate<double>(rows, Purpose);
        History.Values.AsSpan(first, rows).CopyTo(column);
        for (int t = 0; t < rows && index < SlopeCount; t++)
        {
            if (double.IsNaN(column[t]))
                continue;
            column[t] = index >= Form.TrendTerms ? History.Regressors(first + t)[index - Form.TrendTerms]
                : index == 0 && Form.Mean ? 1
                : History.FirstTime + first + t;
        }

        largest = SmallMatrix.Largest(column);
        double unit = _units[index] = PowerOfTwo(largest);
        SmallMatrix.Divide(column, unit);
        largest /= unit;
        return column;
    }

    /// <summary>A column's contrasts, followed by the column itself.</summary>
    private double[] JoinContrasts(Contrasts contrasts, double[] column)
    {
        // Differences remove the level anyway, and without it the likelihood has more digits to work with.
        double level = Form.Lost > 0 ? column[0] : 0;
        double[] both = Buffers.Allocate<double>((long)Observations + column.Length, Purpose);
        for (int t = 0; t < column.Length; t++)
            both[Observations + t] = column[t] - level;
        contrasts.Apply(column).CopyTo(both);
        return both;
    }

    /// <summary>Gram-Schmidt without square roots. The second pass removes the rounding errors of the first.</summary>
    private double Orthogonalize(double[][] columns, int j, double[] norms)
    {
        double[] column = columns[j];
        for (int pass = 0; pass < 2; pass++)
        {
            for (int i = 0; i < j && norms[i] > 0; i++)
            {
                double[] earlier = columns[i];
                double share = SmallMatrix.Dot(earlier.AsSpan(0, Observations), column) / norms[i];
                _triangle[i * columns.Length + j] += share;
                SmallMatrix.AddScaled(column, -share, earlier);
            }
        }

        return SmallMatrix.Dot(column.AsSpan(0, Observations), column);
    }
}
