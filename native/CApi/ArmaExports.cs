using System.Runtime.InteropServices;
using static Riccati.CApi.Arguments;
using static Riccati.CApi.Boundary;

namespace Riccati.CApi;

/// <summary>The riccati_arma functions of riccati.h.</summary>
internal static unsafe class ArmaExports
{
    [UnmanagedCallersOnly(EntryPoint = "riccati_arma_likelihood")]
    private static int Likelihood(
        double* series,
        long count,
        CArimaOrder* order,
        double* coefficients,
        CArmaOptions* options,
        CLikelihood* result)
    {
        try
        {
            (ArimaOrder plain, SeasonalOrder seasonal, int length) = Read(order);
            Span<double> values = Array(series, count), row = Array(coefficients, length);
            _ = At(result);
            Likelihood value = default;
            if (plain.Differences + seasonal.Differences == 0 && length == plain.Ar + plain.Ma)
                Arma.TryLikelihood(values, row[..plain.Ar], row[plain.Ar..], out value, Read(options));
            else
                Arma.Likelihoods(values, plain, seasonal, MatrixView.FromRow(row), new(ref value), Read(options));
            *result = new(value);
            return value.Status == RiccatiStatus.Success ? Success : throw Failure(value.Status);
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_arma_likelihoods")]
    private static int Likelihoods(
        double* series,
        long count,
        CArimaOrder* order,
        double* coefficients,
        long sets,
        CArmaOptions* options,
        CLikelihood* results)
    {
        try
        {
            (ArimaOrder plain, SeasonalOrder seasonal, int length) = Read(order);
            MatrixView rows = Matrix(coefficients, Count(sets), length);
            Span<CLikelihood> outputs = Array(results, sets);
            Span<Likelihood> values = sets <= 64 ? stackalloc Likelihood[(int)sets] : new Likelihood[sets];
            Arma.Likelihoods(Array(series, count), plain, seasonal, rows, values, Read(options));
            for (int i = 0; i < outputs.Length; i++)
                outputs[i] = new(values[i]);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_arma_filter_create")]
    private static int CreateFilter(
        CArimaOrder* order, double* coefficients, double variance, double mean, CArmaOptions* options, nint* filter)
    {
        try
        {
            return Create(filter, () =>
            {
                (ArimaOrder plain, SeasonalOrder seasonal, int length) = Read(order);
                var model = ArmaModel.Arima(plain, seasonal, Array(coefficients, length), variance, mean);
                return model.CreateFilter(Read(options));
            });
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_arma_filter_update")]
    private static int Update(nint filter, double* values, long count, double* standardized)
    {
        try
        {
            Span<double> series = Array(values, count);
            int wanted = standardized is null ? 0 : series.Length;
            Span<Innovation> innovations = wanted <= 64 ? stackalloc Innovation[wanted] : new Innovation[wanted];
            Find<ArmaFilter>(filter).Update(series, innovations);
            for (int i = 0; i < wanted; i++)
                standardized[i] = innovations[i].Standardized;
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_arma_filter_forecast")]
    private static int Forecast(nint filter, long horizon, double* values, double* standardErrors)
    {
        try
        {
            Find<ArmaFilter>(filter).Forecast(Array(values, horizon), Optional(standardErrors, horizon));
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "riccati_arma_filter_likelihood")]
    private static int FilterLikelihood(nint filter, CLikelihood* result)
    {
        try
        {
            At(result) = new(Find<ArmaFilter>(filter).Likelihood);
            return Success;
        }
        catch (Exception error)
        {
            return Fail(error);
        }
    }

    internal static (ArimaOrder Plain, SeasonalOrder Seasonal, int Coefficients) Read(CArimaOrder* order)
    {
        CArimaOrder given = At(order);
        bool plain = (given.SeasonalAr | given.SeasonalDifferences | given.SeasonalMa | given.Period) == 0;
        return (
            new(given.Ar, given.Differences, given.Ma),
            plain ? default : new(given.SeasonalAr, given.SeasonalDifferences, given.SeasonalMa, given.Period),
            given.Ar + given.Ma + given.SeasonalAr + given.SeasonalMa);
    }

    internal static ArmaOptions? Read(CArmaOptions* options)
    {
        if (options is null)
            return null;
        CArmaOptions given = Tagged(options);
        var chosen = new ArmaOptions { Method = (ArmaMethod)InRange(given.Method, 0, 4, "method") };
        return given.Delta == 0 ? chosen : chosen with { Delta = given.Delta };
    }

    private static RiccatiException Failure(RiccatiStatus status) => new(status, status switch
    {
        RiccatiStatus.NotStationary => "The autoregressive part is not stationary.",
        RiccatiStatus.NotInvertible => "This method needs an invertible moving-average part.",
        RiccatiStatus.TooFewValues => "The series has too few observed values for this model.",
        RiccatiStatus.NotFinite => "A value or a coefficient is not finite, or is too large.",
        _ => $"The likelihood failed: {status}.",
    });
}
