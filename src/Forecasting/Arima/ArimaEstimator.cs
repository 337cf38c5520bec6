using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

/// <summary>Fits ARMA errors of any shape to one series, with one choice of differences and trend.</summary>
internal sealed class ArimaEstimator
{
    // The largest pure MA part, and the largest p + q, that are searched from every lower order. The work of that grows
    // with the fifth power of the order.
    private const int LongestNestedMa = 8, LargestNestedOrder = 24;

    // Lag polynomials with roots just outside the unit circle: one at 0 or 180 degrees, or a pair at 60 or 120.
    private static readonly double[][] NearUnitFactors = [[-0.9], [0.9], [-0.9, 0.81], [0.9, 0.81]];

    private readonly ArimaFitOptions _options;
    private readonly ArmaOptions? _searchOptions;
    private readonly SearchMonitor _monitor;

    public ArimaEstimator(ArimaHistory history, ArimaForm form, ArimaFitOptions options, SearchMonitor monitor)
    {
        if (form.Drift && form.Differences + form.SeasonalDifferences > 1)
        {
            throw new ArgumentException(
                "A drift cannot be fitted with more than one difference, which would remove it.", nameof(options));
        }

        (Series, _options, _monitor) = (new(history, form), options, monitor);

        // The likelihood would log its choice of method at every point of the search.
        _searchOptions = options.Filter is { Logger: not null } filter ? filter with { Logger = null } : options.Filter;
    }

    public ReducedSeries Series { get; }

    /// <summary>k, which counts the variance.</summary>
    public int Parameters(LagCounts shape) => shape.Count + Series.SlopeCount + 1;

    /// <summary>Fits a shape from the given point, or else from several.</summary>
    public ArimaFit Fit(LagCounts shape, double[]? start)
    {
        CheckData(shape);
        if (Series.History.RowsMissingRegressors > 0 && _options.Logger is { } logger)
            ArimaLog.MissingRegressors(logger, Series.History.RowsMissingRegressors);
        if (Series.IsExact)
            return Degenerate(shape);
        return Finish(start is null ? SearchNested(shape) : Search(shape, start, giveUp: null));
    }

    public NewtonSearch Search(LagCounts shape, double[] start, Predicate<NewtonSearch>? giveUp)
    {
        var search = new NewtonSearch(new(Series, shape, _searchOptions, _monitor), start);
        search.Run(NewtonSearch.RoughTolerance, giveUp);
        if (search.IsStuckAtZero)
            search = search.LeaveZero(giveUp);
        if (_options.Logger is { } logger && logger.IsEnabled(LogLevel.Debug))
        {
            string model = Describe(shape);
            ArimaLog.Searched(logger, model, search.LogLikelihood, search.Steps);
        }

        return search;
    }

    /// <summary>Takes a search to full precision, and adds the slopes and the standard errors.</summary>
    public ArimaFit Finish(NewtonSearch search)
    {
        search.Finish();
        var estimates = new ArimaEstimates(search.Objective, search.Current);
        ArimaFit fit = Assemble(
            Model(search.Shape, estimates.Terms, estimates.Variance),
            Name(search.Shape, estimates.StandardErrors),
            estimates.LogLikelihood,
            search.Converged ? FitStatus.Converged : FitStatus.NotConverged);
        if (_options.Logger is { } logger)
            ArimaLog.Fitted(logger, fit.Model, fit.Status, fit.LogLikelihood, search.Steps);
        return fit;
    }

    /// <summary>
    /// An MA part brings local maxima. Starting a model from those nested in it keeps it above all of them.
    /// </summary>
    private NewtonSearch SearchNested(LagCounts shape)
    {
        NewtonSearch direct = FromZero(shape);
        if (shape.Ma == 0 || (shape.Ar == 0 && shape.Ma is 1 or > LongestNestedMa))
            return direct;
        if (shape.Ar + shape.Ma > LargestNestedOrder)
            return direct.Or(From(FromZero(shape with { Ma = 0 }), shape, []));

        // Local maxima come with short series and with terms to spare. A long series that needs both of its last
        // terms, by a likelihood-ratio test at 1%, is spared the many searches below.
        if (direct.Converged && shape.Ar > 0 && Series.Observations >= 100 * shape.Count
            && IsClearlyAbove(shape with { Ar = shape.Ar - 1 }) && IsClearlyAbove(shape with { Ma = shape.Ma - 1 }))
        {
            return direct;
        }

        var table = new NewtonSearch[shape.Ar + 1, shape.Ma + 1];
        for (int p = 0; p <= shape.Ar; p++)
        {
            for (int q = 0; q <= shape.Ma; q++)
            {
                LagCounts nested = shape with { Ar = p, Ma = q };
                NewtonSearch best = nested == shape ? direct : FromZero(nested);
                table[p, q] = q == 0 || p + q == 1 ? best : Improve(best, p, q);
            }
        }

        return table[shape.Ar, shape.Ma];

        NewtonSearch FromZero(LagCounts counts) => Search(counts, new double[counts.Count], null);

        NewtonSearch Improve(NewtonSearch best, int p, int q)
        {
            best = best.Or(From(table[p, q - 1], best.Shape, []));
            if (p > 0)
                best = best.Or(From(table[p - 1, q], best.Shape, []));

            // Other maxima lie near the unit circle, where roots of the MA part nearly cancel those of the AR part.
            foreach (double[] factor in NearUnitFactors)
            {
                if (q >= factor.Length && (p == 0 || p >= factor.Length))
                    best = best.Or(From(table[Math.Max(p - factor.Length, 0), q - factor.Length], best.Shape, factor));
            }

            return best;
        }

        // The start is a smaller fit, with its AR and MA parts multiplied by the factor.
        NewtonSearch From(NewtonSearch smaller, LagCounts counts, double[] factor)
        {
            double[] start = counts.Carry(smaller.Shape, smaller.Current.Point);
            if (factor.Length > 0)
            {
                Span<double> ar = start.AsSpan(counts.ArTerms);
                LagPolynomial.Constrain(ar);
                LagPolynomial.Multiply(ar, movingAverage: false, factor);
                LagPolynomial.Unconstrain(ar);
                LagPolynomial.Multiply(start.AsSpan(counts.MaTerms), movingAverage: true, factor);
            }

            return Search(counts, start, null);
        }

        bool IsClearlyAbove(LagCounts nested)
        {
            double bar = direct.LogLikelihood - 6.63 / 2;
            return Search(nested, new double[nested.Count], search => search.Ceiling < bar).LogLikelihood < bar;
        }
    }

    /// <summary>The least-squares fit of a series that it leaves no errors in.</summary>
    public ArimaFit Degenerate(LagCounts shape)
    {
        var terms = new double[shape.Count + Series.SlopeCount];
        Series.Restore(terms.AsSpan(shape.Count), change: false);
        return Assemble(Model(shape, terms, 0), null, double.PositiveInfinity, FitStatus.Degenerate);
    }

    private ArimaFit Assemble(ArimaModel model, ArimaCoefficients? errors, double logLikelihood, FitStatus status) =>
        new(model, errors, logLikelihood, Series.Observations, status, Series.History, _options.Filter);

    private ArimaModel Model(LagCounts shape, double[] terms, double variance) =>
        new(Series.Form.Order(shape), Series.Form.Seasonal(shape), Name(shape, terms), variance, Series.History.Names);

    private ArimaCoefficients Name(LagCounts shape, double[] terms) =>
        ArimaCoefficients.From(shape, terms, Series.Form.Mean, Series.Form.Drift, terms.AsSpan(shape.Count));

    private string Describe(LagCounts shape)
    {
        ArimaForm form = Series.Form;
        int regressors = Series.History.Names.Length;
        return ArimaModel.Describe(form.Order(shape), form.Seasonal(shape), form.Mean, form.Drift, regressors);
    }

    private void CheckData(LagCounts shape)
    {
        ArimaForm form = Series.Form;
        if (Series.Observations < Parameters(shape))
        {
            throw new RiccatiException(
                RiccatiStatus.TooFewValues,
                $"Too few values: {Describe(shape)} needs at least {Parameters(shape) + form.Lost}, "
                + $"and the series has {Series.History.Observed}.");
        }

        if (Series.CollinearColumn is { } column)
        {
            string name = column < form.TrendTerms
                ? "The drift"
                : $"The regressor '{Series.History.Names[column - form.TrendTerms]}'";
            throw new RiccatiException(
                RiccatiStatus.Undetermined,
                $"{name} is collinear: {(form.Lost > 0 ? "after differencing, " : "")}"
                + "it is zero or a combination of the terms before it.");
        }
    }
}
