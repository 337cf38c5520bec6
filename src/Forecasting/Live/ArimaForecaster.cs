using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Riccati.Forecasting;

/// <summary>Scores and forecasts a live series, one value at a time, in memory that does not grow.</summary>
/// <remarks>It belongs to one thread at a time. A step allocates nothing, and one that fails changes nothing.</remarks>
public sealed partial class ArimaForecaster
{
    private ArmaFilter _filter;
    private OuterTerms _terms;
    private long _firstTime;

    internal ArimaForecaster(ArimaModel model, ArmaFilter filter, long firstTime, long steps)
    {
        (_filter, _firstTime, Steps) = (filter, firstTime, steps);
        Adopt(model);
    }

    /// <summary>The model in use.</summary>
    public ArimaModel Model { get; private set; }

    /// <summary>The values taken or skipped so far, those of the fitted history included.</summary>
    public long Steps { get; private set; }

    /// <summary>The time of the next value, by which the drift is multiplied. A fitted history starts at 1.</summary>
    public long Time => _firstTime + Steps;

    internal ArmaFilter Filter => _filter;

    /// <summary>Compares a value with its prediction, without taking it in.</summary>
    /// <param name="value">The next value, or NaN to get only the prediction.</param>
    /// <param name="regressors">Its regressors, if the model has any.</param>
    public Innovation Score(double value, ReadOnlySpan<double> regressors = default)
    {
        double level = Level(regressors);
        CheckFinite(value, level);
        return OuterTerms.Restore(_filter.Score(value - level), level, _terms.Variance);
    }

    /// <summary>Takes in the next value, and returns how it compared with its prediction.</summary>
    /// <param name="value">The value, or NaN if it is missing.</param>
    /// <param name="regressors">Its regressors, if the model has any. NaN among them makes the value missing.</param>
    public Innovation Update(double value, ReadOnlySpan<double> regressors = default)
    {
        double level = Level(regressors);
        CheckFinite(value, level);
        Innovation innovation = _filter.Update(value - level);
        Steps++;
        return OuterTerms.Restore(innovation, level, _terms.Variance);
    }

    /// <summary>As <see cref="Update"/>, but returns a status for an input that is infinite or too large.</summary>
    /// <param name="value">The value, or NaN if it is missing.</param>
    /// <param name="innovation">How it compared with its prediction; NaN after a failure.</param>
    /// <param name="regressors">Its regressors, if the model has any.</param>
    public RiccatiStatus TryUpdate(double value, out Innovation innovation, ReadOnlySpan<double> regressors = default)
    {
        double level = Level(regressors);
        RiccatiStatus status = _filter.TryUpdate(OuterTerms.Error(value, level), out innovation);
        innovation = OuterTerms.Restore(innovation, level, _terms.Variance);
        Steps += status == RiccatiStatus.Success ? 1 : 0;
        return status;
    }

    /// <summary>Lets time pass without values.</summary>
    /// <param name="count">The number of steps.</param>
    public void Skip(int count = 1)
    {
        _filter.Skip(count);
        Steps += count;
    }

#pragma warning disable RS0026 // The first parameters differ in type, so no call can become ambiguous.
    /// <summary>Forecasts the next values, without allocating.</summary>
    /// <param name="values">Receives one forecast for each of its entries.</param>
    /// <param name="standardErrors">Receives their standard errors; may be empty.</param>
    /// <param name="regressors">A row for each forecast, if the model has regressors. Spare rows are ignored.</param>
    public void Forecast(Span<double> values, Span<double> standardErrors = default, MatrixView regressors = default)
    {
        _terms.CheckForecast(values, standardErrors, Time, regressors);
        _filter.Forecast(values, standardErrors);
        _terms.Restore(values, standardErrors, Time, regressors);
    }

    /// <inheritdoc cref="ArimaFit.Forecast"/>
    public ForecastInterval[] Forecast(int horizon, double level = 0.95, MatrixView regressors = default)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(horizon);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(horizon, RiccatiLimits.MaxHorizon);
        double[] values = new double[horizon], standardErrors = new double[horizon];
        Forecast(values, standardErrors, regressors);
        return ForecastInterval.Around(values, standardErrors, level);
    }
#pragma warning restore RS0026

    /// <summary>
    /// Fits the same terms afresh, starting from the current coefficients, and goes on with the result.
    /// </summary>
    /// <param name="history">The latest values, ending with the one that was last taken or skipped.</param>
    /// <param name="regressors">A row for each of them, if the model has regressors.</param>
    /// <param name="options">The method of the fit and of the filter from now on.</param>
    /// <param name="cancellationToken">Stops the search, and leaves the forecaster as it was.</param>
    public ArimaFit Refit(
        ReadOnlySpan<double> history,
        MatrixView regressors = default,
        ArmaOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        ArimaCoefficients current = Model.Coefficients;
        var shape = new LagCounts(Model.Order, Model.SeasonalOrder);
        double[] start = current.ArmaRow();
        LagPolynomial.Unconstrain(start.AsSpan(shape.ArTerms));
        LagPolynomial.Unconstrain(start.AsSpan(shape.SeasonalArTerms));
        var estimator = new ArimaEstimator(
            ArimaHistory.For(Model, history, regressors, Time - history.Length),
            new(Model.Order, Model.SeasonalOrder, current.Mean is not null, current.Drift is not null),
            new() { Filter = options, Logger = options?.Logger },
            new(progress: null, cancellationToken));
        ArimaFit fit = estimator.Fit(shape, start);
        _filter = fit.CreateForecaster()._filter;
        Adopt(fit.Model);
        return fit;
    }

    /// <summary>Forgets every value, the fitted history too, and goes back to the time of the first.</summary>
    public void Reset()
    {
        _filter.Reset();
        Steps = 0;
    }

    /// <summary>Creates an independent forecaster in the same state.</summary>
    public ArimaForecaster Copy() => new(Model, _filter.Copy(), _firstTime, Steps);

    /// <summary>
    /// Takes the model and state of another. From a copy that has not been refitted, it allocates nothing.
    /// </summary>
    /// <param name="other">The forecaster to copy.</param>
    public void CopyFrom(ArimaForecaster other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (ReferenceEquals(_filter.Model, other._filter.Model))
            _filter.CopyFrom(other._filter);
        else
            _filter = other._filter.Copy();
        (_firstTime, Steps) = (other._firstTime, other.Steps);
        Adopt(other.Model);
    }

    [MemberNotNull(nameof(Model))]
    private void Adopt(ArimaModel model) => (Model, _terms) = (model, new(model));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Level(ReadOnlySpan<double> regressors)
    {
        if (regressors.Length != _terms.RegressorCount)
            Throw(regressors.Length, _terms.RegressorCount);
        return _terms.Level(Time, regressors);

        static void Throw(int count, int expected) =>
            throw new ArgumentException(
                $"regressors has {count} values; the model needs {expected}.", nameof(regressors));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void CheckFinite(double value, double level)
    {
        if (double.IsInfinity(value) || double.IsInfinity(level))
            Throw(double.IsInfinity(value) ? nameof(value) : "regressors");

        static void Throw(string name) =>
            throw new ArgumentException(
                $"Infinity in {name}; expected a finite number, or NaN for a missing value.", name);
    }
}
