using System.Runtime.InteropServices;
using Riccati.Forecasting;
using static Riccati.CApi.Arguments;
using static Riccati.CApi.Boundary;

namespace Riccati.CApi;

/// <summary>The riccati_arima functions of riccati.h.</summary>
internal static unsafe class ArimaExports
{
    private const long MaxTime = 1L << 53;

    [UnmanagedCallersOnly(EntryPoint = "riccati_arima_fit")]
    private static int Fit(double* series, long count, CArimaOrder* order, CArimaOptions* options, nint* fit)
    {
        try
        {
            return Create(fit, () =>
            {
                Span<double> history = Array(series, count);
                (ArimaOrder plain, SeasonalOrder seasonal, _) = ArmaExports.Read(order);
                ArimaFitOptions chosen = Read(options, history, seasonal.Period, out _, out MatrixView regressors);
                return new FittedArima(Arima.Fit(history, plain, seasonal, chosen, regressors));
            });
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_arima_select")]
    private static int Select(
        double* series, long count, long period, CArimaOptions* options, CSearchOptions* search, nint* fit)
    {
        try
        {
            return Create(fit, () =>
            {
                Span<double> history = Array(series, count);
                int cycle = InRange(period, 1, RiccatiLimits.MaxPeriod);
                ArimaFitOptions terms = Read(options, history, cycle, out bool? drift, out MatrixView regressors);
                ArimaSearchOptions chosen = Read(search) with
                {
                    Mean = terms.Mean,
                    Drift = drift,
                    Transform = terms.Transform,
                    Robust = terms.Robust,
                    FirstTime = terms.FirstTime,
                    Filter = terms.Filter,
                };
                ArimaSelection selection = Arima.Select(history, cycle, chosen, regressors);
                return new FittedArima(selection.Best, selection);
            });
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_arima_describe")]
    private static int Describe(nint fit, CArimaSummary* summary, double* coefficients, double* standardErrors)
    {
        try
        {
            FittedArima target = Find<FittedArima>(fit);
            if (summary is not null)
                *summary = ArimaOutputs.Summary(Tagged(summary).Size, target.Fit.CreateForecaster(), target);
            double[] values = ArimaOutputs.Flatten(target.Fit.Model.Coefficients);
            Put(coefficients, MatrixView.FromRow(values));
            if (target.Fit.StandardErrors is { } errors)
                Put(standardErrors, MatrixView.FromRow(ArimaOutputs.Flatten(errors)));
            else
                Optional(standardErrors, values.Length).Fill(double.NaN);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_arima_innovations")]
    private static int Innovations(nint fit, double* predictions, double* standardized)
    {
        try
        {
            foreach ((int t, Innovation innovation) in Find<FittedArima>(fit).Fit.Innovations().Index())
                ArimaOutputs.Write(innovation, predictions, standardized, t);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_arima_forecast")]
    private static int Forecast(nint fit, long horizon, double level, double* regressors, CForecasts* forecasts)
    {
        try
        {
            ArimaForecaster end = Find<FittedArima>(fit).Fit.CreateForecaster();
            ArimaOutputs.Forecast(end, horizon, level, regressors, forecasts);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    private static ArimaFitOptions Read(
        CArimaOptions* options, Span<double> history, int period, out bool? drift, out MatrixView regressors)
    {
        CArimaOptions given = options is null ? default : Tagged(options);
        drift = InRange(given.Drift, 0, 2, "drift") switch { 0 => null, 1 => true, _ => false };
        regressors = Regressors(given.Regressors, history.Length, Count(given.RegressorCount, "regressor_count"));
        var transform = (CTransform)InRange(given.Transform, 0, (int)CTransform.ChooseBoxCox, "transform");
        if (given.Power != 0 && transform != CTransform.BoxCox)
            throw new ArgumentException("A power needs transform = RICCATI_TRANSFORM_BOX_COX.");
        if (given.TimeOffset is <= -MaxTime or >= MaxTime)
            throw new ArgumentException($"time_offset is {given.TimeOffset}; expected less than 2^53 either way.");
        return new()
        {
            Mean = !Flag(given.NoMean, "no_mean"),
            Drift = drift == true,
            Transform = transform switch
            {
                CTransform.None => SeriesTransform.None,
                CTransform.Log => SeriesTransform.Log,
                CTransform.Log1p => SeriesTransform.Log1p,
                CTransform.BoxCox => SeriesTransform.BoxCox(given.Power),
                _ => SeriesTransform.ChooseBoxCox(history, Math.Max(period, 1)),
            },
            Robust = Flag(given.Robust, "robust"),
            FirstTime = 1 + given.TimeOffset,
            Filter = ArmaExports.Read(given.Filter),
        };
    }

    private static ArimaSearchOptions Read(CSearchOptions* search)
    {
        CSearchOptions given = search is null ? default : Tagged(search);
        if (given.TimeBudget is not (>= 0 and <= 1e6))
            throw new ArgumentException($"time_budget is {given.TimeBudget}; expected 0 to a million seconds.");
        int periods = Count(given.OtherPeriodCount, "other_period_count");
        var chosen = new ArimaSearchOptions
        {
            OtherPeriods = Array(given.OtherPeriods, periods, "other_periods").ToArray(),
            TimeBudget = given.TimeBudget == 0 ? null : TimeSpan.FromSeconds(given.TimeBudget),
        };
        if (given.Limits is null)
            return chosen;

        CSearchLimits limits = *given.Limits;
        return chosen with
        {
            MaxAr = Given(limits.MaxAr) ?? chosen.MaxAr,
            MaxMa = Given(limits.MaxMa) ?? chosen.MaxMa,
            MaxSeasonalAr = Given(limits.MaxSeasonalAr) ?? chosen.MaxSeasonalAr,
            MaxSeasonalMa = Given(limits.MaxSeasonalMa) ?? chosen.MaxSeasonalMa,
            Differences = Given(limits.Differences),
            SeasonalDifferences = Given(limits.SeasonalDifferences),
        };

        static int? Given(int limit) => limit < 0 ? null : limit;
    }
}
