namespace Riccati.Forecasting;

public static partial class Arima
{
    private const int CombinedPerScale = 5;

    /// <summary>Chooses the differences by tests, and then the order, the mean and the drift by AICc.</summary>
    /// <remarks>A constant, tiny or gappy series gets a model too, and the outcome says what kind.</remarks>
    /// <param name="history">The series, oldest first.</param>
    /// <param name="period">The steps in a seasonal cycle, or 1 if there is none.</param>
    /// <param name="options">The limits of the search.</param>
    /// <param name="regressors">A row for each value. Every candidate has all of them.</param>
    /// <param name="cancellationToken">Stops the search.</param>
    /// <exception cref="RiccatiException">No value is observed, or a regressor's slope is undetermined.</exception>
    public static ArimaSelection Select(
        ReadOnlySpan<double> history,
        int period = 1,
        ArimaSearchOptions? options = null,
        MatrixView regressors = default,
        CancellationToken cancellationToken = default)
    {
        options ??= new();
        var monitor = new SearchMonitor(progress: null, cancellationToken, options.TimeBudget);
        var data = new ArimaHistory(history, regressors, options.RegressorNames, options.FirstTime, options.Transform);
        (ArimaFit[] fits, StepwiseSearch search) = Search(data, period, options, keep: 1, monitor);
        return new(fits[0], search.Outcome, [.. search.Candidates]);
    }

    /// <summary>Searches as <see cref="Select"/> does, but keeps several models and averages their forecasts.</summary>
    /// <remarks>
    /// The five best models share the forecast by their Akaike weights. If every value is positive they get half of
    /// it, and the five best models of the logarithm, in which trend and season multiply, get the other half.
    /// </remarks>
    /// <inheritdoc cref="Select" path="/param|/exception"/>
    public static ArimaCombination Combine(
        ReadOnlySpan<double> history,
        int period = 1,
        ArimaSearchOptions? options = null,
        MatrixView regressors = default,
        CancellationToken cancellationToken = default)
    {
        options ??= new();
        if (options.Transform != SeriesTransform.None)
            throw new ArgumentException("A combination takes no transform: it tries logarithms.", nameof(options));
        var monitor = new SearchMonitor(progress: null, cancellationToken, options.TimeBudget);
        var data = new ArimaHistory(history, regressors, options.RegressorNames, options.FirstTime, default);
        ArimaCombination plain = Weigh(data, options, logarithmic: false);
        if (plain.Outcome != SearchOutcome.Complete || data.Values.Any(value => value <= 0))
            return plain;

        // The mean of a logarithm is only a matter of units, so it cannot be ruled out.
        ArimaHistory logarithms = data.With([.. data.Values.Select(value => Math.Log(value))]);
        ArimaCombination logged = Weigh(logarithms, options with { Mean = true }, logarithmic: true);
        return logged.Outcome switch
        {
            SearchOutcome.Degenerate => logged,
            SearchOutcome.OutOfTime => new(plain.Members, SearchOutcome.OutOfTime),
            SearchOutcome.TooFewValues => plain,
            _ => new(
                [.. plain.Members.Concat(logged.Members).Select(member => member with { Weight = member.Weight / 2 })],
                SearchOutcome.Complete),
        };

        ArimaCombination Weigh(ArimaHistory series, ArimaSearchOptions limits, bool logarithmic)
        {
            (ArimaFit[] fits, StepwiseSearch search) = Search(series, period, limits, CombinedPerScale, monitor);
            double[] odds = [1, .. fits[1..].Select(fit => Math.Exp((fits[0].Criteria.Aicc - fit.Criteria.Aicc) / 2))];
            return new(
                [.. fits.Select((fit, i) => new WeightedFit(fit, odds[i] / odds.Sum(), logarithmic))], search.Outcome);
        }
    }

    private static (ArimaFit[] Fits, StepwiseSearch Search) Search(
        ArimaHistory data, int period, ArimaSearchOptions options, int keep, SearchMonitor monitor)
    {
        ArimaHistory cleaned = options.Robust ? Clean(data, period, options, monitor) : data;
        var search = new StepwiseSearch(cleaned, period, options, monitor);
        ArimaFit[] fits = search.Run(keep);
        return (options.Robust ? [.. fits.Select(fit => fit.RobustOver(data))] : fits, search);
    }

    /// <summary>Small models are enough to find the outliers, and they get half of any time budget.</summary>
    private static ArimaHistory Clean(ArimaHistory data, int period, ArimaSearchOptions options, SearchMonitor monitor)
    {
        ArimaSearchOptions small = options with
        {
            MaxAr = Math.Min(options.MaxAr, 2),
            MaxMa = Math.Min(options.MaxMa, 1),
            MaxSeasonalAr = 0,
            MaxSeasonalMa = Math.Min(options.MaxSeasonalMa, 1),
            Progress = null,
            Logger = null,
        };
        return OutlierCleaning.Settle(data, Choose, monitor.Part(0.5)).History;

        ArimaFit Choose(ArimaHistory series) => new StepwiseSearch(series, period, small, monitor.Part(0.1)).Run(1)[0];
    }
}
