using System.Diagnostics;

namespace Riccati.Forecasting;

/// <summary>Walks from model to neighbouring model while AICc falls, after Hyndman and Khandakar (2008).</summary>
/// <remarks>Every candidate has the exact likelihood, and starts from the coefficients of the best so far.</remarks>
internal sealed class StepwiseSearch
{
    // The lead in AICc for which a fit at the unit circle is chosen after all.
    private const double DecisiveLead = 20;

    // The seconds of a Newton step, by the count of its operations, from which losers are not searched to their end.
    private const double CostlyStep = 2e-3;

    // A candidate is a loser if it would not catch up in so many more steps like its last.
    private const int Patience = 8;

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
    private readonly List<Trial> _accepted = [], _rejected = [];
    private readonly ArimaSearchOptions _options;
    private readonly SearchMonitor _monitor;
    private Trial? _best;
    private bool _allowsUnitRoots;
    private int _keep;

    public StepwiseSearch(ArimaHistory history, int period, ArimaSearchOptions options, SearchMonitor monitor)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(options.MaxAr);
        ArgumentOutOfRangeException.ThrowIfNegative(options.MaxMa);
        ArgumentOutOfRangeException.ThrowIfNegative(options.MaxSeasonalAr);
        ArgumentOutOfRangeException.ThrowIfNegative(options.MaxSeasonalMa);
        monitor.ThrowIfCancelled();
        (_options, _monitor) = (options, monitor);

        ArimaForm form = DifferenceTests.Choose(history, period, options, out bool steady);
        if (options.Logger is not null)
            ArimaLog.ChoseDifferences(options.Logger, form.Differences, form.SeasonalDifferences, form.Period);
        int differences = form.Differences + form.SeasonalDifferences;
        bool drift = options.Drift ?? (differences == 1 && !steady);
        ArimaForm constant = form with { Mean = differences == 0 && options.Mean, Drift = drift };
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
        _keep = keep;
        ArimaEstimator? exact = _estimators.FindLast(estimator => estimator.Series.IsExact);
        ArimaFit[] fits;
        if (exact is not null || !Allows(_estimators[0], default) || _estimators[0].Series.CollinearColumn is not null)
        {
            fits = [FitSimplest(exact ?? _estimators[0])];
        }
        else if (_options.TimeBudget <= TimeSpan.Zero)
        {
            fits = [FitSimplest(_estimators[0])];
            Outcome = SearchOutcome.OutOfTime;
        }
        else
        {
            (ArimaFit Fit, Trial? Trial)? fallback = _monitor.HasBudget ? FitFallback() : null;
            Walk();
            Outcome = _monitor.RanOutOfTime ? SearchOutcome.OutOfTime : SearchOutcome.Complete;
            fits = _monitor.RanOutOfTime ? [BestSoFar(fallback!.Value.Fit, fallback.Value.Trial)]
                : _best is null ? [FitSimplest(_estimators[0])]
                : [.. _accepted.OrderBy(trial => trial.Aicc).Take(keep).Select(trial => trial.Finish())];
        }

        if (_options.Logger is not null)
            ArimaLog.Selected(_options.Logger, fits[0].Model, Candidates.Count, Outcome);
        return fits;
    }

    /// <summary>Whether a fit lies too near the unit circle for N values to tell it from a unit root.</summary>
    private static bool HasUnitRoot(NewtonSearch search, bool exceptPlainMa = false)
    {
        (LagCounts shape, ReducedSeries series) = (search.Shape, search.Objective.Series);
        Span<double> terms = [.. search.Current.Point];
        search.Objective.ToCoefficients(terms);
        double radius = 1 + Math.Min(0.01, 1.0 / series.Observations);
        double seasonalRadius = Math.Min(Math.Pow(radius, series.Form.Period), 1.1);
        return !(LagPolynomial.RootsExceed(terms[shape.ArTerms], movingAverage: false, radius)
            && (exceptPlainMa || LagPolynomial.RootsExceed(terms[shape.MaTerms], movingAverage: true, radius))
            && LagPolynomial.RootsExceed(terms[shape.SeasonalArTerms], movingAverage: false, seasonalRadius)
            && LagPolynomial.RootsExceed(terms[shape.SeasonalMaTerms], movingAverage: true, seasonalRadius));
    }

    /// <summary>
    /// Under a budget the first model is one that suits most series: the airline model or, without a plain difference,
    /// the same with an AR term in its place. It is a fit after one likelihood, and a search then improves on it.
    /// </summary>
    private (ArimaFit Fit, Trial? Trial) FitFallback()
    {
        ArimaEstimator estimator = _estimators[0];
        LagCounts shape = Limit(new(estimator.Series.Form.Differences == 0 ? 1 : 0, 1, 0, 1));
        shape = Allows(estimator, shape) ? shape : default;
        double[] point = MomentEstimates.Of(estimator.Series, shape);

        // The seasonal term goes only if that helps: many gaps cost the same without it.
        LagCounts plain = shape with { SeasonalMa = 0 };
        if (Seconds(shape) > Math.Max(Math.Max(_monitor.SecondsLeft, 0.05), 2 * Seconds(plain)))
            (shape, point) = (plain, point[..plain.Count]);

        ProfileLikelihood objective = estimator.Objective(shape);
        long started = Stopwatch.GetTimestamp();
        ArimaFit fit = estimator.FitAt(shape, point);
        _monitor.Timed(objective.Estimate(point, 1), 1, started);

        // That time may have gone into compiling, so it is measured again before it rules out a whole batch.
        if (Stopwatch.GetElapsedTime(started).TotalSeconds < _monitor.SecondsLeft / 4)
            objective.At(point);
        var trial = new Trial(estimator, estimator.Search(shape, point, GiveUp));
        return (fit, trial.Search.Current.HasDerivatives ? trial : null);

        double Seconds(LagCounts terms) => estimator.Objective(terms).Estimate(point.AsSpan(0, terms.Count), 1).Usual;
    }

    /// <summary>With no time to look further, a search that is unfinished or at the unit circle counts too.</summary>
    private ArimaFit BestSoFar(ArimaFit fallback, Trial? improved)
    {
        Trial? best = _accepted.Concat(_rejected).Append(improved)
            .Where(trial => trial?.Search.Current.HasDerivatives == true).MinBy(trial => trial!.Aicc);
        ArimaFit fit = best?.Aicc < fallback.Criteria.Aicc ? best.Finish() : fallback;
        if (fit == fallback || best == improved)
            Record(_estimators[0].Series.Form, new(fit.Model.Order, fit.Model.SeasonalOrder), fit.Criteria.Aicc, false);
        else
            Candidates[best!.Index] = Candidates[best.Index] with { Rejected = false };
        return fit;
    }

    private void Walk()
    {
        foreach (LagCounts start in Starts)
            Try(_estimators[0], Limit(start));
        Try(_estimators[^1], default);
        Descend();
        ReconsiderUnitRoots();
    }

    /// <summary>
    /// A clean cycle or a fixed season has its roots on the unit circle, and no other model comes close to it. A plain
    /// MA root there by itself only undoes a difference.
    /// </summary>
    private void ReconsiderUnitRoots()
    {
        Trial? rival = _rejected
            .Where(trial => trial.Search.Current.HasDerivatives && HasUnitRoot(trial.Search, exceptPlainMa: true))
            .MinBy(trial => trial.Aicc);
        double? lead = _best?.Aicc - rival?.Aicc;
        if (rival is null || !(lead > DecisiveLead))
            return;
        _allowsUnitRoots = true;
        _rejected.Remove(rival);
        _accepted.Add(_best = rival);
        rival.Search.Run(NewtonSearch.FineTolerance, GiveUp);
        Candidates[rival.Index] = Candidates[rival.Index] with { Aicc = rival.Aicc, Rejected = false };

        // Steps at the unit circle cost the most, so the walk goes on only if about a fifth of the variance has gone.
        if (lead > 0.2 * rival.Estimator.Series.Observations)
        {
            _tried.ExceptWith(_rejected.Select(trial => (trial.Estimator, trial.Search.Shape)));
            Descend();
        }
    }

    private void Descend()
    {
        // More seasonal terms cost the most, and if they have just lost they will after a plain move too.
        for (LagCounts? last = null; _best is { Estimator: var estimator, Search.Shape: var shape }; last = shape)
        {
            ArimaEstimator other = _estimators[estimator == _estimators[0] ? ^1 : 0];
            bool plainFirst = (last?.SeasonalAr, last?.SeasonalMa) == (shape.SeasonalAr, shape.SeasonalMa)
                && IsCostly(estimator, Limit(shape.Plus(new(0, 0, 1, 1))));
            var moves = Moves.OrderBy(move => plainFirst && (move.SeasonalAr > 0 || move.SeasonalMa > 0));
            if (!moves.Any(move => Try(estimator, shape.Plus(move))) && !Try(other, shape))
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
        if (!Allows(estimator, shape) || !_tried.Add((estimator, shape)))
            return false;
        bool isCostly = IsCostly(estimator, shape);
        if (isCostly && LostWithConstant(estimator, shape))
            return false;
        bool Stops(NewtonSearch search) => GiveUp(search) || (isCostly && IsWasted(new(estimator, search)));
        double[] start = _best is null
            ? new double[shape.Count]
            : shape.Carry(_best.Search.Shape, _best.Search.Current.Point);
        var trial = new Trial(estimator, estimator.Search(shape, start, Stops), Candidates.Count);
        if (_monitor.RanOutOfTime && !trial.Search.Current.HasDerivatives)
            return false;

        // A rough search can stop on a ridge that leads to the unit circle, so a would-be winner goes all the way.
        if (trial.Aicc < _best?.Aicc && (_allowsUnitRoots || !HasUnitRoot(trial.Search)))
            trial.Search.Run(NewtonSearch.FineTolerance, Stops);
        bool rejected = _allowsUnitRoots
            ? !trial.Search.Current.HasDerivatives
            : !trial.Search.Converged || HasUnitRoot(trial.Search);
        Record(estimator.Series.Form, shape, trial.Aicc, rejected);
        (rejected ? _rejected : _accepted).Add(trial);
        if (rejected || trial.Aicc >= _best?.Aicc)
            return false;
        _best = trial;
        return true;
    }

    /// <summary>
    /// A search still at the unit circle after many steps is creeping along it, where steps cost most.
    /// </summary>
    private bool GiveUp(NewtonSearch search) => search.Steps >= (_allowsUnitRoots ? 30 : 10) && HasUnitRoot(search);

    private bool IsCostly(ArimaEstimator estimator, LagCounts shape) =>
        new LikelihoodCost(estimator.Series, shape, _options.Filter).Batch((shape.Count + 1) * (shape.Count + 2) / 2)
        > CostlyStep;

    /// <summary>The AICc that a candidate must beat to be among those that are kept.</summary>
    private double Bar() =>
        _accepted.Select(trial => trial.Aicc).Order().Skip(_keep - 1).FirstOrDefault(double.PositiveInfinity);

    /// <summary>
    /// Spare terms cancel along a ridge, where a search gains tenths for many steps, and may end so near the unit
    /// circle that one step costs a hundred. Only a decisive lead is worth that, unless it just undoes a difference.
    /// </summary>
    private bool IsWasted(Trial trial)
    {
        NewtonSearch search = trial.Search;
        double behind = (trial.Aicc - Bar()) / 2;
        if ((search.Steps >= 2 || double.IsFinite(search.Ceiling)) && behind > Patience * search.Pace)
            return true;
        double[] next = search.NextPoint();
        bool undoesDifference =
            trial.Estimator.Series.Form.Differences > 0 && 1 + next[search.Shape.MaTerms].Sum() < 0.01;
        return (undoesDifference || trial.Aicc > _best?.Aicc - DecisiveLead) && search.Objective.NeedsFullFilter(next);
    }

    /// <summary>Whether a shape has lost by so much with a mean or a drift that sparing it cannot make up.</summary>
    private bool LostWithConstant(ArimaEstimator estimator, LagCounts shape) => estimator != _estimators[0]
        && _accepted.Concat(_rejected).Any(
            trial => trial.Search.Shape == shape && (trial with { Estimator = estimator }).Aicc >= Bar());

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

        // Over a few long cycles, further seasonal terms only fit the accidents, such as a holiday, that each holds.
        bool fewCycles = SeasonalLevel.IsLong(series.Form) && series.Observations < 9 * period;
        if (fewCycles && _options.MaxSeasonalMa > 0)
            shape = shape with { SeasonalAr = 0, SeasonalMa = Math.Min(shape.SeasonalMa, 1) };
        return new(
            Math.Clamp(shape.Ar, 0, Math.Min(_options.MaxAr, lags)),
            Math.Clamp(shape.Ma, 0, Math.Min(_options.MaxMa, lags)),
            Math.Clamp(shape.SeasonalAr, 0, Math.Min(_options.MaxSeasonalAr, cycles)),
            Math.Clamp(shape.SeasonalMa, 0, Math.Min(_options.MaxSeasonalMa, cycles)));
    }

    /// <summary>Index is the trial's place among the candidates.</summary>
    private sealed record Trial(ArimaEstimator Estimator, NewtonSearch Search, int Index = -1)
    {
        public ArimaFit Finish() => Estimator.Finish(Search);

        public double Aicc => InformationCriteria.Of(
            Search.LogLikelihood, Estimator.Parameters(Search.Shape), Estimator.Series.Observations).Aicc;
    }
}
