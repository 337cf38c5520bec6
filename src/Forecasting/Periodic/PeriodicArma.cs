using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

/// <summary>The settings of <see cref="PeriodicArma.Fit"/>.</summary>
public sealed record PeriodicArmaFitOptions
{
    /// <summary>Whether to fit a mean for each season. Otherwise the means are zero.</summary>
    public bool Mean { get; init; } = true;

    /// <summary>The method of the likelihood: Auto, Kalman or Chandrasekhar.</summary>
    public ArmaOptions? Filter { get; init; }

    /// <summary>The most steps of each search.</summary>
    public int MaxIterations { get; init; } = 500;

    /// <inheritdoc cref="ArimaFitOptions.Progress"/>
    public IProgress<FitProgress>? Progress { get; init; }

    /// <summary>Receives the progress of the search.</summary>
    public ILogger? Logger { get; init; }
}

/// <summary>Estimates periodic ARMA models, whose coefficients, variance and mean change with the season.</summary>
public static class PeriodicArma
{
    /// <summary>
    /// Fits a periodic ARMA model by exact maximum likelihood, started from least squares in each season.
    /// </summary>
    /// <remarks>The first value is in season 0. The model is that of <see cref="ArmaModel.Periodic"/>.</remarks>
    /// <param name="series">
    /// The values, oldest first; NaN marks a missing one. They need not fill whole periods.
    /// </param>
    /// <param name="period">The number of seasons.</param>
    /// <param name="arOrder">p, the autoregressive lags of each season.</param>
    /// <param name="maOrder">q, the moving-average lags of each season.</param>
    /// <param name="options">The settings.</param>
    /// <param name="cancellationToken">Stops the search.</param>
    /// <exception cref="RiccatiException">Some season has too few values for its parameters.</exception>
    public static PeriodicArmaFit Fit(
        ReadOnlySpan<double> series,
        int period,
        int arOrder,
        int maOrder = 0,
        PeriodicArmaFitOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        options ??= new();
        CheckRange(period, 1, RiccatiLimits.MaxPeriod, nameof(period));
        CheckRange(arOrder, 0, RiccatiLimits.MaxStates - 1, nameof(arOrder));
        CheckRange(maOrder, 0, RiccatiLimits.MaxStates - 1, nameof(maOrder));
        CheckRange(options.MaxIterations, 0, int.MaxValue, nameof(options.MaxIterations));
        long parameters = (long)period * (arOrder + maOrder + (options.Mean ? 2 : 1));

        // The first p values have no past to be regressed on, so they cannot keep a variance from reaching zero.
        var data = new SeasonalData(
            series, period, options.Mean, (int)(parameters / period) + (arOrder + period - 1) / period);
        CheckRange(parameters, 1, RiccatiLimits.MaxStates, "The number of parameters");

        var search = new PeriodicSearch(data, options, new(options.Progress, cancellationToken));
        (PeriodicObjective objective, Maximum maximum) = search.Run(arOrder, maOrder);
        PeriodicArmaParameters estimates = objective.Estimates(maximum.Point);
        if (estimates.Variances.Zip(data.Scales).Any(season => !double.IsNormal(season.First) && season.Second > 0))
        {
            throw new RiccatiException(
                RiccatiStatus.NotFinite, "A variance is beyond the range of a double. Rescale the series.");
        }

        ArmaModel model = ArmaModel.Periodic(
            estimates.Ar, estimates.Ma, [.. estimates.Variances], [.. estimates.Means]);
        FitStatus status = objective.IsDegenerate(maximum.Point) ? FitStatus.Degenerate : maximum.Status;
        return new(
            model, [.. series], options.Filter, estimates, objective.StandardErrors(maximum), status,
            cancellationToken);
    }

    /// <summary>
    /// Applies a model to a series of any length without fitting it, for its likelihood and forecasts.
    /// </summary>
    /// <param name="model">
    /// The model, with the series' first value in season 0: see <see cref="ArmaModel.StartingAt"/>. Means that are all
    /// zero count as no parameters.
    /// </param>
    /// <param name="series">The values, oldest first; NaN marks a missing one.</param>
    /// <param name="options">The filter's method.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="RiccatiException">No value is observed, or the values have no likelihood.</exception>
    public static PeriodicArmaFit Apply(
        ArmaModel model, ReadOnlySpan<double> series, ArmaOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        (int ar, int ma, SeasonalOrder seasonal) = (model.Order.Ar, model.Order.Ma, model.SeasonalOrder);
        if (model.Order.Differences + seasonal.Differences + seasonal.Ar + seasonal.Ma > 0)
            throw new ArgumentException(
                "The model has differences or seasonal lags; expected a periodic or a plain ARMA model.",
                nameof(model));

        double[][] rows = [.. Enumerable.Range(0, model.Period).Select(
            season => model.Coefficients.Slice(season * (ar + ma), ar + ma).ToArray())];
        var values = new PeriodicArmaParameters(
            [.. rows.Select(row => row[..ar])], [.. rows.Select(row => row[ar..])], [.. model.Variances],
            model.Means.ContainsAnyExcept(0) ? [.. model.Means] : []);
        FitStatus status = model.Variances.Contains(0) ? FitStatus.Degenerate : FitStatus.Converged;
        var fit = new PeriodicArmaFit(model, [.. series], options, values, null, status, cancellationToken);

        // A filter carries on through these cases, and the likelihood names their cause.
        if (fit.Observations == 0 || !double.IsFinite(fit.LogLikelihood))
            model.Likelihood(series);
        return fit;
    }

    private static void CheckRange(long value, long least, long most, string name)
    {
        if (value < least || value > most)
            throw new ArgumentOutOfRangeException(
                name, FormattableString.Invariant($"{name} is {value}; expected {least} to {most}."));
    }
}
