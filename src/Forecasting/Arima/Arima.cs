namespace Riccati.Forecasting;

/// <summary>Fits, chooses and tests regressions with seasonal ARIMA errors. NaN in the data means missing.</summary>
public static partial class Arima
{
    /// <summary>Fits a model of a given order by exact maximum likelihood.</summary>
    /// <param name="history">The series, oldest first.</param>
    /// <param name="order">The order (p, d, q).</param>
    /// <param name="seasonal">The seasonal order and the period.</param>
    /// <param name="options">The mean, the drift and the method.</param>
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
        var data = new ArimaHistory(history, regressors, options.RegressorNames);
        var monitor = new SearchMonitor(options.Progress, cancellationToken);
        return new ArimaEstimator(data, new(order, seasonal, options.Mean, options.Drift), options, monitor)
            .Fit(new(order, seasonal), start: null);
    }

    /// <summary>Runs a known model over a series without fitting. Only an absent variance is estimated.</summary>
    /// <param name="model">The model.</param>
    /// <param name="history">The series, oldest first, of any length.</param>
    /// <param name="regressors">
    /// A row for each value, with the columns of <see cref="ArimaModel.RegressorNames"/>.
    /// </param>
    /// <param name="firstTime">
    /// The time of the first value, where the first value that the model was fitted to had 1.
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
        ArmaFilter filter = ArimaFit.FilterErrors(model, data, options, cancellationToken);
        Likelihood likelihood = filter.Likelihood;
        if (likelihood.Observations == 0)
        {
            int needed = new ArimaForm(model.Order, model.SeasonalOrder, false, false).Lost + 1;
            throw new RiccatiException(
                RiccatiStatus.TooFewValues, $"Too few values: {model} needs at least {needed} that are not missing.");
        }

        double variance = model.Variance ?? likelihood.SumOfSquares / likelihood.Observations;
        double largest = data.Values.Max(Math.Abs);

        // Squares that underflow would pass for an exact fit.
        if (!double.IsFinite(likelihood.SumOfSquares)
            || (!double.IsNormal(likelihood.SumOfSquares / likelihood.Observations) && largest is > 0 and < 1e-140))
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
        model = model.Variance is null ? model.WithVariance(variance) : model;
        return new(model, null, logLikelihood, likelihood.Observations, status, data, options, filter);
    }
}
