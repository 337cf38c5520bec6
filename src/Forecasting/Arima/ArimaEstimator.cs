using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

/// <summary>Fits ARMA errors of any shape to one series, with one choice of differences and trend.</summary>
internal sealed class ArimaEstimator
{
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

    /// <summary>Fits a shape as the options say, from the given point or else from several.</summary>
    public static ArimaFit Fit(
        ArimaHistory data, ArimaForm form, LagCounts shape, double[]? start, ArimaFitOptions options,
        CancellationToken cancellationToken)
    {
        var monitor = new SearchMonitor(options.Progress, cancellationToken);
        return options.Robust ? OutlierCleaning.Settle(data, Once, monitor).RobustOver(data) : Once(data);

        ArimaFit Once(ArimaHistory series) => new ArimaEstimator(series, form, options, monitor).Fit(shape, start);
    }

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
        return Finish(start is null ? new NestedSearch(this).Run(shape) : Search(shape, start, giveUp: null));
    }

    public NewtonSearch Search(LagCounts shape, double[] start, Predicate<NewtonSearch>? giveUp)
    {
        var search = new NewtonSearch(Objective(shape), start);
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

        // Without ARMA terms the maximum has a closed form, even if a time budget refused the search.
        bool converged = search.Converged && !search.Objective.IsAtLimit(search.Current.Point);
        FitStatus status = converged || search.Shape.Count == 0 ? FitStatus.Converged : FitStatus.NotConverged;
        ArimaFit fit = Assemble(search.Shape, estimates, status);
        if (_options.Logger is { } logger)
            ArimaLog.Fitted(logger, fit.Model, fit.Status, fit.LogLikelihood, search.Steps);
        return fit;
    }

    /// <summary>A fit that stays at a given point, for the price of one likelihood.</summary>
    public ArimaFit FitAt(LagCounts shape, double[] point)
    {
        var estimates = new ArimaEstimates(Objective(shape), point);
        return Assemble(shape, estimates, FitStatus.NotConverged);
    }

    public ProfileLikelihood Objective(LagCounts shape) => new(Series, shape, _searchOptions, _monitor);

    /// <summary>The least-squares fit of a series that it leaves no errors in.</summary>
    public ArimaFit Degenerate(LagCounts shape)
    {
        var terms = new double[shape.Count + Series.SlopeCount];
        Series.Restore(terms.AsSpan(shape.Count), change: false);
        return new(
            Model(shape, terms, 0), null, double.PositiveInfinity, Series.Observations, FitStatus.Degenerate,
            Series.History, _options.Filter);
    }

    private ArimaFit Assemble(LagCounts shape, ArimaEstimates estimates, FitStatus status) => new(
        Model(shape, estimates.Terms, estimates.Variance),
        Name(shape, estimates.StandardErrors),
        estimates.LogLikelihood,
        estimates.Observations,
        status,
        Series.History,
        _options.Filter);

    private ArimaModel Model(LagCounts shape, double[] terms, double variance) =>
        new(Series.Form.Order(shape), Series.Form.Seasonal(shape), Name(shape, terms), variance, Series.History.Names)
        {
            Transform = Series.History.Transform,
        };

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
