using System.Diagnostics;

namespace Riccati.Forecasting;

/// <summary>Walks from model to neighbouring model while AICc falls, after Hyndman and Khandakar (2008).</summary>
/// <remarks>Every candidate has the exact likelihood, and starts from the coefficients of the best so far.</remarks>
internal sealed class StepwiseSearch
{
    private static readonly LagCounts[] Starts = [default, new(0, 1, 0, 1), new(1, 0, 1, 0), new(2, 2, 1, 1)];

    private static readonly LagCounts[] Moves =
    [
        new(0, 0, -1, 0), new(0, 0, 0, -1), new(0, 0, 1, 0), new(0, 0, 0, 1),
        new(0, 0, -1, -1), new(0, 0, -1, 1), new(0, 0, 1, -1), new(0, 0, 1, 1),
        new(-1, 0, 0, 0), new(0, -1, 0, 0), new(1, 0, 0, 0), new(0, 1, 0, 0),
        new(-1, -1, 0, 0), new(-1, 1, 0, 0), new(1, -1, 0, 0), new(1, 1, 0, 0),
    ];

    // With a mean or a drift first, if one is allowed and can be told apart from the regressors; then without.
    private readonly List<ArimaEstimator> _estimators = [];
    private readonly HashSet<(ArimaEstimator, LagCounts)> _tried = [];
    private readonly List<Trial> _accepted = [];
    private readonly ArimaSearchOptions _options;
    private readonly long _started;
    private Trial? _best;

    public StepwiseSearch(
        ArimaHistory history, int period, ArimaSearchOptions options, long started, CancellationToken cancellationToken)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(options.MaxAr);
        ArgumentOutOfRangeException.ThrowIfNegative(options.MaxMa);
        ArgumentOutOfRangeException.ThrowIfNegative(options.MaxSeasonalAr);
        ArgumentOutOfRangeException.ThrowIfNegative(options.MaxSeasonalMa);
        cancellationToken.ThrowIfCancellationRequested();
        (_options, _started) = (options, started);
        var monitor = new SearchMonitor(progress: null, cancellationToken);

        ArimaForm form = DifferenceTests.Choose(history, period, options);
        if (options.Logger is not null)
            ArimaLog.ChoseDifferences(options.Logger, form.Differences, form.SeasonalDifferences);
        int differences = form.Differences + form.SeasonalDifferences;
        ArimaForm constant =
            form with { Mean = differences == 0 && options.Mean, Drift = options.Drift ?? differences == 1 };
        var fitting = new ArimaFitOptions { Filter = options.Filter, Logger = options.Logger };
        _estimators.Add(new(history, form, fitting, monitor));
        if (constant != form
            && new ArimaEstimator(history, constant, fitting, monitor) is { Series.CollinearColumn: null } other)
            _estimators.Insert(0, other);
    }

    public List<ArimaCandidate> Candidates { get; } = [];

    public SearchOutcome Outcome { get; private set; }

    /// <summary>Searches, and returns at least one fit and at most <paramref name="keep"/>, the best first.</summary>
    public ArimaFit[] Run(int keep)
    {
        ArimaEstimator? exact = _estimators.FindLast(estimator => estimator.Series.IsExact);
        if (exact is null && Allows(_estimators[0], default) && _estimators[0].Series.CollinearColumn is null)
            Walk();
        keep = Outcome == SearchOutcome.OutOfTime ? 1 : keep;
        ArimaFit[] fits = _best is null
            ? [FitSimplest(exact ?? _estimators[0])]
            : [.. _accepted.OrderBy(trial => trial.Aicc).Take(keep).Select(Finish)];
        if (_options.Logger is not null)
            ArimaLog.Selected(_options.Logger, fits[0].Model, Candidates.Count, Outcome);
        return fits;

        ArimaFit Finish(Trial trial) => trial.Estimator.Finish(trial.Search);
    }

    /// <summary>Whether a fit lies too near the unit circle for N values to tell it from a unit root.</summary>
    private static bool HasUnitRoot(NewtonSearch search)
    {
        (LagCounts shape, ReducedSeries series) = (search.Shape, search.Objective.Series);
        Span<double> terms = [.. search.Current.Point];
        search.Objective.ToCoefficients(terms);
        double radius = 1 + Math.Min(0.01, 1.0 / series.Observations);
        double seasonalRadius = Math.Min(Math.Pow(radius, series.Form.Period), 1.1);
        return !(LagPolynomial.RootsExceed(terms[shape.ArTerms], movingAverage: false, radius)
            && LagPolynomial.RootsExceed(terms[shape.MaTerms], movingAverage: true, radius)
            && LagPolynomial.RootsExceed(terms[shape.SeasonalArTerms], movingAverage: false, seasonalRadius)
            && LagPolynomial.RootsExceed(terms[shape.SeasonalMaTerms], movingAverage: true, seasonalRadius));
    }

    private void Walk()
    {
        foreach (LagCounts start in Starts)
            Try(_estimators[0], Limit(start));
        Try(_estimators[^1], default);
        while (_best is { Estimator: var estimator, Search.Shape: var shape })
        {
            ArimaEstimator other = _estimators[estimator == _estimators[0] ? ^1 : 0];
            if (!Moves.Any(move => Try(estimator, shape.Plus(move))) && !Try(other, shape))
                break;
        }
    }

    private ArimaFit FitSimplest(ArimaEstimator estimator)
    {
        ReducedSeries series = estimator.Series;
        bool exact = series.IsExact && series.Observations > estimator.Parameters(default);
        Outcome = exact ? SearchOutcome.Degenerate : SearchOutcome.TooFewValues;

        // A single value is too few for a fit, but is still the best guess at the next.
        ArimaFit fit = series is { IsExact: true, Observations: > 0, CollinearColumn: null }
            ? estimator.Degenerate(default)
            : estimator.Fit(default, start: null);
        Record(series.Form, default, fit.Criteria.Aicc, rejected: false);
        return fit;
    }

    /// <summary>Fits a candidate, if it is new and allowed, and returns whether it is the best so far.</summary>
    private bool Try(ArimaEstimator estimator, LagCounts shape)
    {
        if (!Allows(estimator, shape) || !_tried.Add((estimator, shape)) || IsOutOfTime())
            return false;
        double[] start = _best is null
            ? new double[shape.Count]
            : shape.Carry(_best.Search.Shape, _best.Search.Current.Point);
        var trial = new Trial(estimator, estimator.Search(shape, start, GiveUp));

        // A rough search can stop on a ridge that leads to the unit circle, so a would-be winner goes all the way.
        if (trial.Aicc < _best?.Aicc && !HasUnitRoot(trial.Search))
            trial.Search.Run(NewtonSearch.FineTolerance, GiveUp);
        bool rejected = !trial.Search.Converged || HasUnitRoot(trial.Search);
        Record(estimator.Series.Form, shape, trial.Aicc, rejected);
        if (rejected)
            return false;
        _accepted.Add(trial);
        if (trial.Aicc >= _best?.Aicc)
            return false;
        _best = trial;
        return true;
    }

    /// <summary>
    /// A search still at the unit circle after many steps is creeping along it, where steps cost most.
    /// </summary>
    private bool GiveUp(NewtonSearch search) => IsOutOfTime() || (search.Steps >= 10 && HasUnitRoot(search));

    private bool IsOutOfTime()
    {
        if (_best is not null && Stopwatch.GetElapsedTime(_started) >= _options.TimeBudget)
            Outcome = SearchOutcome.OutOfTime;
        return Outcome == SearchOutcome.OutOfTime;
    }

    private void Record(ArimaForm form, LagCounts shape, double aicc, bool rejected)
    {
        Candidates.Add(new(form.Order(shape), form.Seasonal(shape), form.Mean, form.Drift, aicc, rejected));
        _options.Progress?.Report(Candidates[^1]);
    }

    private bool Allows(ArimaEstimator estimator, LagCounts shape) =>
        shape == Limit(shape) && estimator.Series.Observations >= estimator.Parameters(shape) + 2;

    /// <summary>Cuts a shape to the caller's limits, and to lags that span at most a third of the series.</summary>
    private LagCounts Limit(LagCounts shape)
    {
        ReducedSeries series = _estimators[0].Series;
        int period = series.Form.Period;
        int lags = Math.Min((series.Observations + series.Form.Lost) / 3, RiccatiLimits.MaxStates / 3);
        int cycles = period > 1 ? lags / period : 0;

        // A plain lag of a whole period would only repeat a seasonal one.
        if (cycles > 0 && (_options.MaxSeasonalAr > 0 || _options.MaxSeasonalMa > 0))
            lags = period - 1;
        return new(
            Math.Clamp(shape.Ar, 0, Math.Min(_options.MaxAr, lags)),
            Math.Clamp(shape.Ma, 0, Math.Min(_options.MaxMa, lags)),
            Math.Clamp(shape.SeasonalAr, 0, Math.Min(_options.MaxSeasonalAr, cycles)),
            Math.Clamp(shape.SeasonalMa, 0, Math.Min(_options.MaxSeasonalMa, cycles)));
    }

    private sealed record Trial(ArimaEstimator Estimator, NewtonSearch Search)
    {
        public double Aicc => InformationCriteria.Of(
            Search.LogLikelihood, Estimator.Parameters(Search.Shape), Estimator.Series.Observations).Aicc;
    }
}
