using System.Runtime.InteropServices;
using Riccati.Forecasting;
using static Riccati.CApi.Arguments;
using static Riccati.CApi.Boundary;

namespace Riccati.CApi;

/// <summary>The riccati_forecaster functions of riccati.h.</summary>
internal static unsafe class ForecasterExports
{
    [UnmanagedCallersOnly(EntryPoint = "riccati_forecaster_create")]
    private static int CreateForecaster(nint fit, nint* forecaster)
    {
        try
        {
            return Create(forecaster, () => Find<FittedArima>(fit).Fit.CreateForecaster());
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_forecaster_copy")]
    private static int Copy(nint forecaster, nint* copy)
    {
        try
        {
            return Create(copy, () => Find<ArimaForecaster>(forecaster).Copy());
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_forecaster_update")]
    private static int Update(
        nint forecaster, double* values, long count, double* regressors, double* predictions, double* standardized)
    {
        try
        {
            Take(Find<ArimaForecaster>(forecaster), Array(values, count), regressors, predictions, standardized, false);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_forecaster_update_robust")]
    private static int UpdateRobust(
        nint forecaster, double* values, long count, double* regressors, double* predictions, double* standardized)
    {
        try
        {
            Take(Find<ArimaForecaster>(forecaster), Array(values, count), regressors, predictions, standardized, true);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_forecaster_score")]
    private static int Score(
        nint forecaster, double value, double* regressors, double* prediction, double* standardized)
    {
        try
        {
            ArimaForecaster target = Find<ArimaForecaster>(forecaster);
            ArimaOutputs.Write(target.Score(value, Row(Rows(target, regressors, 1), 0)), prediction, standardized);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_forecaster_forecast")]
    private static int Forecast(nint forecaster, long horizon, double level, double* regressors, CForecasts* forecasts)
    {
        try
        {
            ArimaOutputs.Forecast(Find<ArimaForecaster>(forecaster), horizon, level, regressors, forecasts);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_forecaster_refit")]
    private static int Refit(
        nint forecaster, double* series, long count, double* regressors, CArmaOptions* options, nint* fit)
    {
        try
        {
            if (fit is not null)
                return Create(fit, FitAgain);
            FitAgain();
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }

        FittedArima FitAgain()
        {
            ArimaForecaster target = Find<ArimaForecaster>(forecaster);
            MatrixView rows = Rows(target, regressors, Count(count));
            return new(target.Refit(Array(series, count), rows, ArmaExports.Read(options)));
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_forecaster_describe")]
    private static int Describe(nint forecaster, CArimaSummary* summary, double* coefficients)
    {
        try
        {
            ArimaForecaster target = Find<ArimaForecaster>(forecaster);
            if (summary is not null)
                *summary = ArimaOutputs.Summary(Tagged(summary).Size, target, fitted: null);
            Put(coefficients, MatrixView.FromRow(ArimaOutputs.Flatten(target.Model.Coefficients)));
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    private static void Take(
        ArimaForecaster target, Span<double> values, double* regressors, double* predictions, double* standardized,
        bool robust)
    {
        MatrixView rows = Rows(target, regressors, values.Length);

        // A single step that fails changes nothing by itself, so only several need a way back.
        ArimaForecaster? before = values.Length > 1 ? target.Copy() : null;
        int i = 0;
        try
        {
            for (; i < values.Length; i++)
            {
                ReadOnlySpan<double> row = Row(rows, i);
                Innovation innovation = robust ? target.UpdateRobust(values[i], row) : target.Update(values[i], row);
                ArimaOutputs.Write(innovation, predictions, standardized, i);
            }
        }
        catch (Exception error) when (before is not null)
        {
            target.CopyFrom(before);
            if (error is ArgumentException)
                throw new ArgumentException($"At values[{i}]: {error.Message}", error);
            throw;
        }
    }

    private static MatrixView Rows(ArimaForecaster target, double* regressors, int count) =>
        Regressors(regressors, count, target.Model.RegressorNames.Length);

    private static ReadOnlySpan<double> Row(MatrixView rows, int index) => rows.IsEmpty ? default : rows.Row(index);
}
