using Riccati.Kernel;

namespace Riccati;

public static partial class Arma
{
    /// <summary>
    /// The likelihoods of one series under many sets of coefficients, computed one set to a vector lane.
    /// </summary>
    /// <param name="series">The values, oldest first and not differenced. NaN marks a missing one.</param>
    /// <param name="order">The plain order.</param>
    /// <param name="seasonal">The seasonal order; <c>default</c> for none.</param>
    /// <param name="coefficients">One set a row: AR, MA, seasonal AR, seasonal MA.</param>
    /// <param name="results">One likelihood a set. A set that fails has its own status, and spoils no other.</param>
    /// <param name="options">The method; by default the cheapest exact one.</param>
    public static void Likelihoods(
        ReadOnlySpan<double> series,
        ArimaOrder order,
        SeasonalOrder seasonal,
        MatrixView coefficients,
        Span<Likelihood> results,
        ArmaOptions? options = null) =>
        RegressionLikelihoods(series, default, order, seasonal, coefficients, results, default, default, options);

    /// <summary>
    /// The same for a regression with ARIMA errors, its slopes solved for by generalized least squares.
    /// </summary>
    /// <param name="series">The response, oldest first and not differenced.</param>
    /// <param name="regressors">A row for each value and k columns, not differenced. NaN makes its row missing.</param>
    /// <param name="order">The plain order.</param>
    /// <param name="seasonal">The seasonal order; <c>default</c> for none.</param>
    /// <param name="coefficients">One set a row: AR, MA, seasonal AR, seasonal MA.</param>
    /// <param name="results">One likelihood a set; its status is undetermined if the regressors are collinear.</param>
    /// <param name="slopes">Optionally receives k slopes a set.</param>
    /// <param name="slopeCovariances">
    /// Optionally receives their k by k covariance a set, for a noise variance of 1.
    /// </param>
    /// <param name="options">The method; by default the cheapest exact one.</param>
    public static void RegressionLikelihoods(
        ReadOnlySpan<double> series,
        MatrixView regressors,
        ArimaOrder order,
        SeasonalOrder seasonal,
        MatrixView coefficients,
        Span<Likelihood> results,
        Span<double> slopes = default,
        Span<double> slopeCovariances = default,
        ArmaOptions? options = null)
    {
        ArmaShape shape = ArmaSetup.Shape(order, seasonal);
        ArmaSetup.CheckRegressors(regressors, series.Length);
        var call = new SharedSeriesBatch
        {
            Series = series,
            Regressors = regressors,
            Shape = shape,
            Coefficients = coefficients,
            Results = results,
            Slopes = slopes,
            SlopeCovariances = slopeCovariances,
            Options = options ?? ArmaOptions.Default,
        };
        call.CheckMembers();
        Simd.Run<SharedSeriesBatch, bool>(ref call);
    }

    /// <summary>
    /// The likelihoods of many series, each under its own coefficients, computed one series to a vector lane.
    /// </summary>
    /// <param name="series">The series, of any lengths. Those of similar length run fastest side by side.</param>
    /// <param name="order">The plain order.</param>
    /// <param name="seasonal">The seasonal order; <c>default</c> for none.</param>
    /// <param name="coefficients">A row for each series: AR, MA, seasonal AR, seasonal MA.</param>
    /// <param name="results">One likelihood a series. It does not depend on the others, nor does a failure.</param>
    /// <param name="options">The method; by default the cheapest exact one.</param>
    public static void SeriesLikelihoods(
        ReadOnlySpan<ReadOnlyMemory<double>> series,
        ArimaOrder order,
        SeasonalOrder seasonal,
        MatrixView coefficients,
        Span<Likelihood> results,
        ArmaOptions? options = null)
    {
        ArmaShape shape = ArmaSetup.Shape(order, seasonal);
        Check.Length(results.Length, series.Length, nameof(results));
        Check.Shape(coefficients, series.Length, shape.Coefficients);
        var call = new ManySeriesBatch
        {
            Series = series,
            Shape = shape,
            Coefficients = coefficients,
            Results = results,
            Options = options ?? ArmaOptions.Default,
        };
        Simd.Run<ManySeriesBatch, bool>(ref call);
    }
}
