using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Riccati.Forecasting;

/// <summary>Scores and forecasts a live series, one value at a time, in memory that does not grow.</summary>
/// <remarks>
/// It belongs to one thread at a time. A step allocates nothing, and one that fails changes nothing.
/// Under a transform, an innovation has its prediction in the data's units, and the rest on the model's scale.
/// </remarks>
public sealed partial class ArimaForecaster
{
    private ArmaFilter _filter;
    private OuterTerms _terms;
    private RobustState _robust;
    private sbyte[] _streaks;
    private long _firstTime;

    internal ArimaForecaster(ArimaModel model, ArmaFilter filter, long firstTime, long steps)
        : this(model, filter, firstTime, steps, new(model.Variance ?? 1), streaks: default)
    {
    }

    internal ArimaForecaster(
        ArimaModel model, ArmaFilter filter, long firstTime, long steps, RobustState robust,
        ReadOnlySpan<sbyte> streaks)
    {
        (_filter, _firstTime, Steps) = (filter, firstTime, steps);
        Adopt(model, robust, streaks);
    }

    /// <summary>The model in use.</summary>
    public ArimaModel Model { get; private set; }

    /// <summary>The values taken or skipped so far, those of the fitted history included.</summary>
    public long Steps { get; private set; }

    /// <summary>The time of the next value, by which the drift is multiplied.</summary>
    public long Time => _firstTime + Steps;

    internal ArmaFilter Filter => _filter;

    internal RobustState Robust => _robust;

    internal ReadOnlySpan<sbyte> Streaks => _streaks;

    internal bool IsRobust => _robust.IsInUse;

    // The steps are never inlined: in a small caller the JIT would have no budget left for their own helpers.

    /// <summary>Compares a value with its prediction, without taking it in.</summary>
    /// <param name="value">The next value, or NaN to get only the prediction.</param>
    /// <param name="regressors">Its regressors, if the model has any.</param>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public Innovation Score(double value, ReadOnlySpan<double> regressors = default)
    {
        double level = Level(regressors);
        return Restore(_filter.Score(Modelled(value, level) - level), level);
    }

    /// <summary>Takes in the next value, and returns how it compared with its prediction.</summary>
    /// <param name="value">The value, or NaN if it is missing.</param>
    /// <param name="regressors">Its regressors, if the model has any. NaN among them makes the value missing.</param>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public Innovation Update(double value, ReadOnlySpan<double> regressors = default)
    {
        double level = Level(regressors);
        Innovation innovation = _filter.Update(Modelled(value, level) - level);
        Steps++;
        return Restore(innovation, level);
    }

    /// <summary>
    /// As <see cref="Update"/>, but returns a status for an input that is infinite, too large or outside a transform.
    /// </summary>
    /// <param name="value">The value, or NaN if it is missing.</param>
    /// <param name="innovation">How it compared with its prediction; NaN after a failure.</param>
    /// <param name="regressors">Its regressors, if the model has any.</param>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public RiccatiStatus TryUpdate(
        double value, out Innovation innovation, ReadOnlySpan<double> regressors = default) =>
        Take(_terms.Transform.Apply(value), Level(regressors), out innovation);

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
    /// <param name="standardErrors">Receives their standard errors, on the model's scale; may be empty.</param>
    /// <param name="regressors">A row for each forecast, if the model has regressors. Spare rows are ignored.</param>
    public void Forecast(Span<double> values, Span<double> standardErrors = default, MatrixView regressors = default)
    {
        ForecastModelled(values, standardErrors, regressors);
        _terms.ToUnits(values);
    }

    /// <inheritdoc cref="ArimaFit.Forecast"/>
    public ForecastInterval[] Forecast(int horizon, double level = 0.95, MatrixView regressors = default)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(horizon);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(horizon, RiccatiLimits.MaxHorizon);
        double[] values = new double[horizon], standardErrors = new double[horizon];
        ForecastModelled(values, standardErrors, regressors);
        return ForecastInterval.Around(values, standardErrors, level, _terms.Transform);
    }
#pragma warning restore RS0026

    /// <summary>
    /// Fits the same terms afresh, starting from the current coefficients, and goes on with the result.
    /// </summary>
    /// <remarks>After any <see cref="UpdateRobust"/>, the fit is robust too.</remarks>
    /// <param name="history">The latest values, ending with the one that was last taken or skipped.</param>
    /// <param name="regressors">A row for each of them, if the model has regressors.</param>
    /// <param name="options">
    /// The method of the fit and of the filter from now on. By default the cheapest exact one, with the present
    /// <see cref="ArmaOptions.FillGaps"/> and <see cref="ArmaOptions.ReserveCovariance"/>.
    /// </param>
    /// <param name="cancellationToken">Stops the search, and leaves the forecaster as it was.</param>
    public ArimaFit Refit(
        ReadOnlySpan<double> history,
        MatrixView regressors = default,
        ArmaOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        ArmaOptions present = _filter.Options;
        options ??= new() { FillGaps = present.FillGaps, ReserveCovariance = present.ReserveCovariance };
        ArimaCoefficients current = Model.Coefficients;
        var shape = new LagCounts(Model.Order, Model.SeasonalOrder);
        double[] start = current.ArmaRow();
        LagPolynomial.Unconstrain(start.AsSpan(shape.ArTerms));
        LagPolynomial.Unconstrain(start.AsSpan(shape.SeasonalArTerms));
        ArimaFit fit = ArimaEstimator.Fit(
            ArimaHistory.For(Model, history, regressors, Time - history.Length),
            new(Model.Order, Model.SeasonalOrder, current.Mean is not null, current.Drift is not null),
            shape,
            start,
            new() { Filter = options, Logger = options.Logger, Robust = IsRobust },
            cancellationToken);
        ArimaForecaster end = fit.CreateForecaster();
        _filter = end._filter;
        Adopt(fit.Model, end._robust, end._streaks);
        return fit;
    }

    /// <summary>Forgets every value, the fitted history too, and goes back to the time of the first.</summary>
    public void Reset()
    {
        _filter.Reset();
        Steps = 0;
        Adopt(Model, new(_terms.Variance), streaks: default);
    }

    /// <summary>Creates an independent forecaster in the same state.</summary>
    public ArimaForecaster Copy() => new(Model, _filter.Copy(), _firstTime, Steps, _robust, _streaks);

    /// <summary>
    /// Takes the model and state of another. If its ARMA terms and its method are the same, it allocates nothing.
    /// </summary>
    /// <param name="other">The forecaster to copy.</param>
    public void CopyFrom(ArimaForecaster other)
    {
        ArgumentNullException.ThrowIfNull(other);
        (ArmaOptions ours, ArmaOptions theirs) = (_filter.Options, other._filter.Options);
        (ArmaModel model, ArmaModel wanted) = (_filter.Model, other._filter.Model);
        if ((model.Order, model.SeasonalOrder) == (wanted.Order, wanted.SeasonalOrder)
            && model.Coefficients.SequenceEqual(wanted.Coefficients)
            && (ours.Method, ours.Delta, ours.FillGaps) == (theirs.Method, theirs.Delta, theirs.FillGaps))
            _filter.CopyFrom(other._filter);
        else
            _filter = other._filter.Copy();
        (_firstTime, Steps) = (other._firstTime, other.Steps);
        Adopt(other.Model, other._robust, other._streaks);
    }

    /// <summary>Empty streaks stand for zeros.</summary>
    [MemberNotNull(nameof(Model), nameof(_streaks))]
    private void Adopt(ArimaModel model, RobustState robust, ReadOnlySpan<sbyte> streaks)
    {
        (Model, _terms, _robust) = (model, new(model), robust);
        int places = RobustState.Places(model.SeasonalOrder);
        if (_streaks?.Length != places)
            _streaks = places == 0 ? [] : new sbyte[places];
        streaks.CopyTo(_streaks);
        _streaks.AsSpan(streaks.Length).Clear();
    }

    /// <summary>Takes a value that is on the model's scale.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private RiccatiStatus Take(double value, double level, out Innovation innovation)
    {
        RiccatiStatus status = _filter.TryUpdate(OuterTerms.Error(value, level), out innovation);
        innovation = Restore(innovation, level);
        Steps += status == RiccatiStatus.Success ? 1 : 0;
        return status;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Innovation Restore(Innovation innovation, double level) =>
        _terms.ToUnits(OuterTerms.Restore(innovation, level, _robust.Variance));

    private void ForecastModelled(Span<double> values, Span<double> standardErrors, MatrixView regressors)
    {
        _terms.CheckForecast(values, standardErrors, Time, regressors);
        _filter.Forecast(values, standardErrors);
        _terms.Restore(values, standardErrors, Time, regressors, _robust);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Level(ReadOnlySpan<double> regressors)
    {
        if (regressors.Length != _terms.RegressorCount)
            Throw(regressors.Length, _terms.RegressorCount);
        return _terms.Level(Time, regressors) + _robust.Shift;

        static void Throw(int count, int expected) =>
            throw new ArgumentException(
                $"regressors has {count} values; the model needs {expected}.", nameof(regressors));
    }

    /// <summary>A value on the model's scale, unless it or its level is infinite there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Modelled(double value, double level) =>
        _terms.Transform.IsNone && !double.IsInfinity(value) && !double.IsInfinity(level)
            ? value
            : TransformOrRefuse(value, level);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private double TransformOrRefuse(double value, double level)
    {
        double modelled = _terms.Transform.Apply(value);
        if (double.IsInfinity(modelled))
            throw _terms.Transform.Refusal(value, nameof(value), nameof(value));
        return double.IsInfinity(level)
            ? throw ArimaHistory.Infinite("A regressor, or its effect,", "regressors")
            : modelled;
    }
}
