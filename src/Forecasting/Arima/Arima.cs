namespace Riccati.Forecasting;

/// <summary>Fits, chooses and tests regressions with seasonal ARIMA errors. NaN in the data means missing.</summary>
public static partial class Arima
{
    /// <summary>Fits a model of a given order by exact maximum likelihood.</summary>
    /// <param name="history">The series, oldest first.</param>
    /// <param name="order">The order (p, d, q).</param>
    /// <param name="seasonal">The seasonal order and the period.</param>
    /// <param name="options">The mean, the drift, the transform and the method.</param>
    /// <param name="regressors">A row for each value. NaN in a row makes that value missing.</param>
    /// <param name="cancellationToken">Stops the search.</param>
    /// <exception cref="RiccatiException">There are too few values, or a regressor is collinear.</exception>
    public static ArimaFit Fit(
        ReadOnlySpan<double> history,
        ArimaOrder order,
        SeasonalOrder seasonal = default,
        ArimaFitOptions? options = null,
        MatrixView regressors = default,
        CancellationToken cancellationToken = default)
    {
        options ??= ArimaFitOptions.Default;
        var data = new ArimaHistory(history, regressors, options.RegressorNames, options.FirstTime, options.Transform);
        var form = new ArimaForm(order, seasonal, options.Mean, options.Drift);
        return ArimaEstimator.Fit(data, form, new(order, seasonal), start: null, options, cancellationToken);
    }

    /// <summary>Runs a known model over a series without fitting. Only an absent variance is estimated.</summary>
    /// <param name="model">The model.</param>
    /// <param name="history">The series, oldest first, of any length.</param>
    /// <param name="regressors">
    /// A row for each value, with the columns of <see cref="ArimaModel.RegressorNames"/>.
    /// </param>
    /// <param name="firstTime">
    /// The time of the first value, on the clock of the fit, whose first value by default had 1.
    /// </param>
    /// <param name="options">The filter's method.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="RiccatiException">
    /// The model is not stationary, or no value counts towards the likelihood.
    /// </exception>
    public static ArimaFit Apply(
        ArimaModel model,
        ReadOnlySpan<double> history,
        MatrixView regressors = default,
        long firstTime = 1,
        ArmaOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArimaHistory data = ArimaHistory.For(model, history, regressors, firstTime);
        return Score(model, data, options, ArimaFit.Replay(model, data, options, robust: false, cancellationToken));
    }

    /// <summary>As <see cref="Apply"/>, with each value taken by <see cref="ArimaForecaster.UpdateRobust"/>.</summary>
    /// <remarks>
    /// The likelihood is that of the values as they were taken, with outliers limited and shifts removed. An absent
    /// variance is estimated from the smaller four fifths of the errors.
    /// </remarks>
    /// <inheritdoc cref="Apply" path="/param|/exception"/>
    public static ArimaFit ApplyRobust(
        ArimaModel model,
        ReadOnlySpan<double> history,
        MatrixView regressors = default,
        long firstTime = 1,
        ArmaOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        if (model.Variance is null)
        {
            ArimaFit plain = Apply(model, history, regressors, firstTime, options, cancellationToken);
            double scale = plain.Variance > 0 ? OutlierCleaning.NoiseScale(plain) : 0;
            model = model.WithVariance(scale * scale);
        }

        ArimaHistory data = ArimaHistory.For(model, history, regressors, firstTime);
        return Score(model, data, options, ArimaFit.Replay(model, data, options, robust: true, cancellationToken));
    }

    private static ArimaFit Score(ArimaModel model, ArimaHistory data, ArmaOptions? options, ArimaForecaster end)
    {
        Likelihood likelihood = end.Filter.Likelihood;
        if (likelihood.Observations == 0)
        {
            int needed = new ArimaForm(model.Order, model.SeasonalOrder, false, false).Lost + 1;
            throw new RiccatiException(
                RiccatiStatus.TooFewValues, $"Too few values: {model} needs at least {needed} that are not missing.");
        }

        double variance = model.Variance ?? likelihood.SumOfSquares / likelihood.Observations;
        double largest = data.Values.Max(Math.Abs);

        // Squares that underflow would pass for an exact fit. Beside a given variance they rightly count for nothing.
        bool underflows = largest is > 0 and < 1e-140
            && !double.IsNormal(likelihood.SumOfSquares / likelihood.Observations);
        if (!double.IsFinite(likelihood.SumOfSquares) || (underflows && !double.IsNormal(variance)))
        {
            throw new RiccatiException(
                RiccatiStatus.NotFinite, "The squared errors are beyond the range of a double. Rescale the series.");
        }

        // Without noise the data are either certain or impossible.
        double logLikelihood = variance > 0 ? likelihood.LogLikelihoodAt(variance)
            : Math.Sqrt(likelihood.SumOfSquares / likelihood.Observations) <= OuterTerms.Rounding * largest
                ? double.PositiveInfinity
                : double.NegativeInfinity;
        FitStatus status = variance > 0 ? FitStatus.Converged : FitStatus.Degenerate;
        if (model.Variance is null)
            end = new(model = model.WithVariance(variance), end.Filter, data.FirstTime, end.Steps);
        return new(model, null, logLikelihood, likelihood.Observations, status, data, options, end.IsRobust, end);
    }
}
