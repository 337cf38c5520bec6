using Riccati.Forecasting;

namespace Riccati.Tests;

/// <summary>An <see cref="ArimaForecaster"/>, with a mean, a drift and regressors.</summary>
internal sealed class ForecasterSequence : ArmaSequence<ArimaForecaster>
{
    private readonly double[] _slopes;
    private readonly double? _drift;
    private readonly long _firstTime;

    public ForecasterSequence(Trial trial, ArmaCase model, int regressors)
        : base(trial, model.Differences > 0 ? model with { Means = [0] } : model)
    {
        (ArimaOrder order, SeasonalOrder seasonal) = (model.Order, model.Seasonal);
        double unit = Math.Sqrt(model.Variance);
        _slopes = Make(regressors, _ => 3 * unit * Random.Normal());
        bool mayDrift = order.Differences + seasonal.Differences < 2;
        _drift = mayDrift && Random.Chance(0.4) ? 0.1 * unit * Random.Normal() : null;
        _firstTime = Random.Pick(1, 1, -50, 1_000_000);
        var coefficients = new ArimaCoefficients
        {
            Ar = [.. model.Part(0, order.Ar)[0]],
            Ma = [.. model.Part(order.Ar, order.Ma)[0]],
            SeasonalAr = [.. model.Part(order.Ar + order.Ma, seasonal.Ar)[0]],
            SeasonalMa = [.. model.Part(order.Ar + order.Ma + seasonal.Ar, seasonal.Ma)[0]],
            Mean = Case.Means[0] == 0 ? null : Case.Means[0],
            Drift = _drift,
            Regression = [.. _slopes],
        };
        Trial.NoteData(coefficients, _firstTime);
        var arima = new ArimaModel(order, seasonal, coefficients, model.Variance);
        Begin(() => arima.CreateForecaster(_firstTime, Options));
    }

    protected override int Regressors => _slopes.Length;

    protected override (int, Action)[] Calls => [.. base.Calls, (1, ForecastIntervals), (1, ForecastOverRegressors)];

    public override void Read()
    {
        base.Read();
        Trial.Same("wrong count of steps", [Expected.Steps, _firstTime + Expected.Steps], [Filter.Steps, Filter.Time]);
    }

    public void ForecastOverRegressors(Action<Span<double>, Span<double>, MatrixView> forecast)
    {
        if (FutureRegressors(5) is not double[,] regressors || !Expected.Forecast(5).Overflow.IsEmpty)
            return;
        Trial.Note("Forecast over its regressors");
        double[] values = new double[5], shared = [.. regressors.Cast<double>()];
        forecast(values, default, regressors);
        Trial.Overlapping(values, () => forecast(shared.AsSpan(0, 5), default, new(shared, 5, Regressors)), shared);
    }

    protected override Real Trend(int ahead, double[] regressors) => regressors.Zip(_slopes).Aggregate(
        Real.Input(_drift ?? 0) * (_firstTime + Expected.Steps + ahead),
        (sum, term) => sum + term.First * Real.Input(term.Second));

    protected override RiccatiStatus TryUpdate(double value, double[] regressors, out Innovation innovation) =>
        Filter.TryUpdate(value, out innovation, regressors);

    protected override Innovation Score(double value, double[] regressors) => Filter.Score(value, regressors);

    protected override void Skip(int count) => Filter.Skip(count);

    protected override void Forecast(double[] values, double[] errors, double[,]? regressors) =>
        Filter.Forecast(values, errors, regressors);

    protected override byte[] Save() => Save(Filter.SnapshotSize, Filter.TrySave);

    protected override ArimaForecaster Load(byte[] snapshot) => ArimaForecaster.Load(snapshot);

    protected override ArimaForecaster Copy() => Filter.Copy();

    protected override void CopyFrom(ArimaForecaster other) =>
        Trial.Call(() => Filter.CopyFrom(other), TakesCovariance);

    protected override void ResetFilter() => Filter.Reset();

    private void ForecastOverRegressors() => ForecastOverRegressors(Filter.Forecast);

    private void ForecastIntervals()
    {
        Trial.Note("Forecast intervals");
        CheckForecast(3, (values, errors, regressors) =>
        {
            foreach ((int h, ForecastInterval interval) in Filter.Forecast(3, regressors: regressors).Index())
                (values[h], errors[h]) = (interval.Value, interval.StandardError);
        });
    }
}
