namespace Riccati.Forecasting;

/// <summary>
/// The likelihood of one order of periodic ARMA model, as a function of the parameters that are searched.
/// </summary>
/// <remarks>
/// A table has a row for each season: AR, MA, the logarithm of the variance and the mean, all for the scaled series. A
/// point is the table's free entries. A constant season has none, and no other season has a coefficient on it.
/// </remarks>
internal sealed class PeriodicObjective : PointwiseObjective
{
    /// <summary>The logarithm of the least share of a season's variance that its noise may have.</summary>
    public const double LeastLogVariance = -23;

    // Beyond a gigabyte of records the search takes differences, which need no memory.
    private const long LongestTape = 1 << 27;

    private readonly SeasonalData _data;
    private readonly ArmaOptions? _filter;
    private readonly bool _hasMeans;
    private readonly int[] _free;
    private readonly double[] _table, _variances, _means, _scores;
    private readonly PeriodicGradient? _gradient;

    public PeriodicObjective(
        SeasonalData data, int arOrder, int maOrder, PeriodicArmaFitOptions options, SearchMonitor monitor)
        : base(monitor)
    {
        (_data, ArOrder, MaOrder, _hasMeans) = (data, arOrder, maOrder, options.Mean);
        _filter = options.Filter is null ? null : options.Filter with { Logger = null };
        (_table, _variances, _means) =
            (new double[data.Period * Width], new double[data.Period], new double[data.Period]);
        _free = [.. Enumerable.Range(0, _table.Length).Where(IsFree)];
        Lower =
            [.. _free.Select(entry => entry % Width == VarianceColumn ? LeastLogVariance : double.NegativeInfinity)];
        (Size, Offset) = (_free.Length, -data.SumOfLogScales);
        _scores = new double[_table.Length];
        if (PeriodicGradient.TapeLength(data, arOrder, maOrder) <= LongestTape)
            _gradient = new(data, arOrder, maOrder);
    }

    public override bool HasGradient => _gradient is not null;

    public override int Reach => 4 * Width * (1 + Math.Max(ArOrder, MaOrder));

    public int ArOrder { get; }

    public int MaOrder { get; }

    public int VarianceColumn => ArOrder + MaOrder;

    public int Width => ArOrder + MaOrder + 2;

    public double[] Lower { get; }

    public double[] Point(double[] table) => [.. _free.Select((entry, i) => Math.Max(table[entry], Lower[i]))];

    /// <summary>The table of a point, with a given value in the entries that are not free.</summary>
    public double[] Table(double[] point, double elsewhere = 0)
    {
        double[] table = [.. _table.Select(_ => elsewhere)];
        for (int i = 0; i < _free.Length; i++)
            table[_free[i]] = point[i];
        return table;
    }

    /// <summary>The point that has the model of another objective, of no higher orders.</summary>
    public double[] Embed(PeriodicObjective other, double[] point)
    {
        double[] source = other.Table(point), table = new double[_table.Length];
        for (int season = 0; season < _data.Period; season++)
        {
            Array.Copy(source, season * other.Width, table, season * Width, other.ArOrder);
            Array.Copy(source, season * other.Width + other.ArOrder, table, season * Width + ArOrder, other.MaOrder);
            Array.Copy(source, season * other.Width + other.VarianceColumn, table, season * Width + VarianceColumn, 2);
        }

        return Point(table);
    }

    public bool IsDegenerate(double[] point) =>
        _data.Scales.Contains(0) || point.Where((value, i) => value < Lower[i] + 1).Any();

    public PeriodicArmaParameters Estimates(double[] point)
    {
        double[] table = Table(point);
        return InDataUnits(table, season => Math.Exp(table[season * Width + VarianceColumn]), _data.Centres);
    }

    public PeriodicArmaParameters StandardErrors(Maximum maximum)
    {
        double[] table = Table(maximum.Point), errors = Table(maximum.StandardErrors, double.NaN);
        return InDataUnits(
            errors,
            season => Math.Exp(table[season * Width + VarianceColumn]) * errors[season * Width + VarianceColumn],
            new double[_data.Period]);
    }

    /// <summary>That of a regression of each season on its past, in which the scaled values have variance 1.</summary>
    public override void EstimateInformation(ReadOnlySpan<double> point, Span<double> diagonal)
    {
        Place(point);
        double count = (double)_data.Values.Length / _data.Period;
        for (int i = 0; i < _free.Length; i++)
        {
            (int season, int column) = Math.DivRem(_free[i], Width);
            diagonal[i] = count * (
                column < ArOrder ? 1 / _variances[season]
                : column < VarianceColumn ? _variances[_data.Before(season, Lag(column))] / _variances[season]
                : column == VarianceColumn ? 0.5
                : MeanInformation(season));
        }
    }

    protected override double ComputeGradient(ReadOnlySpan<double> point, Span<double> gradient)
    {
        double value = Compute(point);
        if (!double.IsFinite(value))
            return value;
        _gradient!.Compute(_table, _variances, _scores);
        for (int i = 0; i < _free.Length; i++)
            gradient[i] = _scores[_free[i]];
        return value;
    }

    protected override double Compute(ReadOnlySpan<double> point)
    {
        Place(point);
        int period = _data.Period;
        MatrixView ar = new(_table, period, ArOrder, Width), ma = new(_table.AsSpan(ArOrder), period, MaOrder, Width);
        Arma.TryPeriodicLikelihood(_data.Values, ar, ma, _variances, _means, out Likelihood likelihood, _filter);
        return likelihood.LogLikelihood;
    }

    private void Place(ReadOnlySpan<double> point)
    {
        for (int i = 0; i < _free.Length; i++)
            _table[_free[i]] = point[i];
        for (int season = 0, at = VarianceColumn; season < _data.Period; season++, at += Width)
            (_variances[season], _means[season]) =
                (_data.Scales[season] == 0 ? 0 : Math.Exp(_table[at]), _table[at + 1]);
    }

    // A mean moves its own season's noise, and the next ones' through their AR and MA coefficients.
    private double MeanInformation(int season)
    {
        double sum = 1 / _variances[season];
        for (int lag = 1; lag <= Math.Max(ArOrder, MaOrder); lag++)
        {
            int later = (season + lag) % _data.Period, entry = later * Width + lag - 1;
            double weight = (lag <= ArOrder ? _table[entry] : 0) + (lag <= MaOrder ? _table[entry + ArOrder] : 0);
            sum += weight == 0 ? 0 : weight * weight / _variances[later];
        }

        return sum;
    }

    private PeriodicArmaParameters InDataUnits(double[] table, Func<int, double> variance, double[] centres)
    {
        double[] scales = _data.Scales;
        IEnumerable<int> seasons = Enumerable.Range(0, _data.Period);
        double Coefficient(int season, int column) => table[season * Width + column]
            * (IsFree(season * Width + column) ? scales[season] / scales[_data.Before(season, Lag(column))] : 1);
        double[][] Rows(int first, int count) =>
            [.. seasons.Select(
                season => Enumerable.Range(first, count).Select(column => Coefficient(season, column)).ToArray())];
        double Mean(int season) => centres[season] + table[(season + 1) * Width - 1] * scales[season];
        return new(
            Rows(0, ArOrder),
            Rows(ArOrder, MaOrder),
            [.. seasons.Select(season => variance(season) * scales[season] * scales[season])],
            _hasMeans ? [.. seasons.Select(Mean)] : []);
    }

    private int Lag(int column) => 1 + (column < ArOrder ? column : column - ArOrder);

    private bool IsFree(int entry)
    {
        (int season, int column) = Math.DivRem(entry, Width);
        return _data.Scales[season] > 0
            && (column < VarianceColumn
                ? _data.Scales[_data.Before(season, Lag(column))] > 0
                : column == VarianceColumn || _hasMeans);
    }
}
