namespace Riccati.Forecasting;

/// <summary>An ARIMA model together with the series that it was fitted or applied to. Threads can share it.</summary>
/// <remarks>
/// It keeps a copy of the data. To keep only what forecasting needs, use <see cref="CreateForecaster"/>.
/// </remarks>
public sealed class ArimaFit
{
    private readonly bool _robust;
    private ArimaForecaster? _end;

    internal ArimaFit(
        ArimaModel model,
        ArimaCoefficients? standardErrors,
        double logLikelihood,
        long observations,
        FitStatus status,
        ArimaHistory history,
        ArmaOptions? options,
        bool robust = false,
        ArimaForecaster? end = null)
    {
        (Model, StandardErrors, LogLikelihood, Observations, Status) =
            (model, standardErrors, logLikelihood, observations, status);
        (History, Options, _robust, _end) = (history, options, robust, end);
    }

    /// <summary>The model, with its coefficients and its variance.</summary>
    public ArimaModel Model { get; }

    /// <summary>
    /// The noise variance. A fitted one is the maximum-likelihood value, without a correction for bias.
    /// </summary>
    public double Variance => Model.Variance.GetValueOrDefault();

    /// <summary>The coefficients' standard errors; null if nothing was fitted, or the fit is degenerate.</summary>
    /// <remarks>Those of the ARMA terms are NaN if the data do not determine them all, as when roots cancel.</remarks>
    public ArimaCoefficients? StandardErrors { get; }

    /// <summary>
    /// The log-likelihood of the differenced series, after any transform or cleaning; infinite if it is degenerate.
    /// </summary>
    public double LogLikelihood { get; }

    /// <summary>The values that count: those observed, less those that differencing uses up.</summary>
    public long Observations { get; }

    /// <summary>AIC, AICc and BIC. They compare only models with the same differences.</summary>
    public InformationCriteria Criteria =>
        InformationCriteria.Of(LogLikelihood, Model.Coefficients.Count + 1, Observations);

    /// <summary>
    /// How the search ended. A model that was only applied counts as converged, unless its variance is zero.
    /// </summary>
    public FitStatus Status { get; }

    /// <summary>The method that filters the series with this model.</summary>
    public ArmaMethod Method => End.Filter.Method;

    /// <summary>Under the quick recursions, the steps that the exact filter took; otherwise null.</summary>
    public long? KalmanSteps => End.Filter.Likelihood.KalmanSteps;

    /// <summary>The observed values that count as missing because one of their regressors is.</summary>
    public int RowsMissingRegressors => History.RowsMissingRegressors;

    internal ArimaHistory History { get; }

    internal ArmaOptions? Options { get; }

    // Made on demand, since most fits of a search are never asked to forecast. Two threads may race to the same result.
    private ArimaForecaster End =>
        LazyInitializer.EnsureInitialized(ref _end, () => Replay(Model, History, Options, _robust, default));

    /// <summary>Creates a forecaster that has seen the whole series.</summary>
    public ArimaForecaster CreateForecaster() => End.Copy();

    /// <summary>Forecasts the values that follow the series. The intervals take the coefficients as known.</summary>
    /// <param name="horizon">How many values.</param>
    /// <param name="level">The probability that an interval holds its value.</param>
    /// <param name="regressors">A row for each forecast, if the model has regressors. Spare rows are ignored.</param>
    public ForecastInterval[] Forecast(int horizon, double level = 0.95, MatrixView regressors = default) =>
        CreateForecaster().Forecast(horizon, level, regressors);

    /// <summary>Each row's one-step prediction and residual, computed as they are read.</summary>
    public IEnumerable<Innovation> Innovations()
    {
        ArimaForecaster replay = Model.CreateForecaster(History.FirstTime, Options);
        for (int t = 0; t < History.Values.Length; t++)
            yield return replay.UpdateModelled(History.Values[t], History.Regressors(t), _robust);
    }

    /// <summary>Tests the standardized residuals for the autocorrelation that a good model does not leave.</summary>
    /// <remarks>Those of a robust fit are limited to 3 first, or one outlier would hide any pattern.</remarks>
    /// <param name="lags">By default two periods or 10, but no more than a fifth of the observations.</param>
    public ResidualDiagnostics Diagnose(int? lags = null)
    {
        double limit = _robust ? RobustState.Limit : double.PositiveInfinity;
        int terms = Model.Coefficients.ArmaCount;
        return ResidualDiagnostics.Of(
            [.. Innovations().Select(innovation => Math.Clamp(innovation.Standardized, -limit, limit))],
            lags ?? ResidualDiagnostics.DefaultLags(Observations, Model.SeasonalOrder.Period, terms),
            terms);
    }

    /// <summary>Keeps this fit of a cleaned series, and follows the series itself with robust updates.</summary>
    internal ArimaFit RobustOver(ArimaHistory data) => new(
        Model, StandardErrors, LogLikelihood, Observations, Status, data.With(OutlierCleaning.CleanStart(data, Model)),
        Options, robust: true);

    /// <summary>A forecaster that has taken a whole series.</summary>
    internal static ArimaForecaster Replay(
        ArimaModel model, ArimaHistory history, ArmaOptions? options, bool robust, CancellationToken cancellationToken)
    {
        if (!robust)
        {
            ArmaFilter filter = FilterErrors(model, history, options, cancellationToken);
            return new(model, filter, history.FirstTime, history.Values.Length);
        }

        ArimaForecaster live = model.CreateForecaster(history.FirstTime, options);
        for (int t = 0; t < history.Values.Length; t++)
        {
            cancellationToken.ThrowIfCancellationRequested();
            live.UpdateModelled(history.Values[t], history.Regressors(t), robust: true);
        }

        return live;
    }

    /// <summary>Runs the filter of u over a whole series, a block at a time.</summary>
    private static ArmaFilter FilterErrors(
        ArimaModel model, ArimaHistory history, ArmaOptions? options, CancellationToken cancellationToken)
    {
        ArmaFilter filter = model.CreateErrorFilter(options);
        var terms = new OuterTerms(model);
        Span<double> block = stackalloc double[1024];
        for (int done = 0; done < history.Values.Length; done += block.Length)
        {
            cancellationToken.ThrowIfCancellationRequested();
            block = block[..Math.Min(block.Length, history.Values.Length - done)];
            for (int i = 0, t = done; i < block.Length; i++, t++)
                block[i] = history.Values[t] - terms.Level(history.FirstTime + t, history.Regressors(t));
            filter.Update(block);
        }

        return filter;
    }
}
