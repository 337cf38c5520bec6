using Riccati.Forecasting;
using static Riccati.CApi.Arguments;

namespace Riccati.CApi;

/// <summary>The results that fits and forecasters both give, as riccati.h lays them out.</summary>
internal static unsafe class ArimaOutputs
{
    private const int Absent = -1;

    public static double[] Flatten(ArimaCoefficients terms)
    {
        static double[] Any(double? term) => term is { } value ? [value] : [];

        return
        [
            .. terms.Ar, .. terms.Ma, .. terms.SeasonalAr, .. terms.SeasonalMa,
            .. Any(terms.Mean), .. Any(terms.Drift), .. terms.Regression,
        ];
    }

    public static CArimaSummary Summary(long size, ArimaForecaster end, FittedArima? fitted)
    {
        (ArimaModel model, ArimaFit? fit, ArimaSelection? selection) = (end.Model, fitted?.Fit, fitted?.Selection);
        (ArimaOrder plain, SeasonalOrder seasonal) = (model.Order, model.SeasonalOrder);
        SeriesTransform transform = model.Transform;
        return new()
        {
            Size = size,
            HasMean = model.Coefficients.Mean is null ? 0 : 1,
            HasDrift = model.Coefficients.Drift is null ? 0 : 1,
            RegressorCount = model.RegressorNames.Length,
            CoefficientCount = Flatten(model.Coefficients).Length,
            Transform = transform == SeriesTransform.None ? CTransform.None
                : transform == SeriesTransform.Log ? CTransform.Log
                : transform == SeriesTransform.Log1p ? CTransform.Log1p
                : CTransform.BoxCox,
            Power = transform.Lambda ?? double.NaN,
            Variance = model.Variance ?? double.NaN,
            Steps = end.Steps,
            Time = end.Time,
            LogLikelihood = fit?.LogLikelihood ?? double.NaN,
            Aic = fit?.Criteria.Aic ?? double.NaN,
            Aicc = fit?.Criteria.Aicc ?? double.NaN,
            Bic = fit?.Criteria.Bic ?? double.NaN,
            Observations = fit?.Observations ?? Absent,
            FitStatus = (long?)fit?.Status ?? Absent,
            SearchOutcome = (long?)selection?.Outcome ?? Absent,
            Candidates = selection?.Candidates.Length ?? Absent,
            Order = new()
            {
                Ar = plain.Ar,
                Differences = plain.Differences,
                Ma = plain.Ma,
                SeasonalAr = seasonal.Ar,
                SeasonalDifferences = seasonal.Differences,
                SeasonalMa = seasonal.Ma,
                Period = seasonal.Ar + seasonal.Differences + seasonal.Ma > 0 ? seasonal.Period : 0,
            },
        };
    }

    public static void Write(Innovation innovation, double* predictions, double* standardized, long index = 0)
    {
        Put(predictions, innovation.Prediction, index);
        Put(standardized, innovation.Standardized, index);
    }

    public static void Forecast(
        ArimaForecaster forecaster, long horizon, double level, double* regressors, CForecasts* forecasts)
    {
        CForecasts wanted = Tagged(forecasts);
        int steps = InRange(horizon, 0, RiccatiLimits.MaxHorizon);
        MatrixView future = Regressors(regressors, steps, forecaster.Model.RegressorNames.Length);
        ForecastInterval[] intervals = forecaster.Forecast(steps, level, future);
        for (int i = 0; i < steps; i++)
        {
            Put(wanted.Values, intervals[i].Value, i);
            Put(wanted.StandardErrors, intervals[i].StandardError, i);
            Put(wanted.Lower, intervals[i].Lower, i);
            Put(wanted.Upper, intervals[i].Upper, i);
        }
    }
}
