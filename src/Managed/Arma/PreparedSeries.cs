using Riccati.Kernel;

namespace Riccati;

/// <summary>
/// A series that is checked, differenced and has its gaps worked out once, for an optimizer's batches.
/// </summary>
/// <remarks>It holds its own copy of the data and is immutable, so threads can share it.</remarks>
public sealed class PreparedSeries
{
    private readonly double[] _series, _regressors;
    private readonly int _regressorCount;
    private readonly ArmaShape _shape;
    private readonly ArmaOptions _options;
    private readonly OwnedStore _store = new();
    private readonly BatchSeries _prepared;

    /// <summary>Prepares a series for the models of one order.</summary>
    /// <param name="series">The response, oldest first and not differenced; NaN marks a missing value.</param>
    /// <param name="regressors">A row for each value, not differenced; or empty. NaN makes its row missing.</param>
    /// <param name="order">The plain order.</param>
    /// <param name="seasonal">The seasonal order; <c>default</c> for none.</param>
    /// <param name="options">The method; by default the cheapest exact one.</param>
    public PreparedSeries(
        ReadOnlySpan<double> series, MatrixView regressors, ArimaOrder order, SeasonalOrder seasonal,
        ArmaOptions? options = null)
    {
        (_shape, _options) = (ArmaSetup.Shape(order, seasonal), options ?? ArmaOptions.Default);
        _regressorCount = ArmaSetup.CheckRegressors(regressors, series.Length);
        _series = series.ToArray();
        _regressors = Check.Allocate(
            (long)series.Length * _regressorCount, "The regression", static count => new double[count]);
        bool isPacked = regressors.Stride == _regressorCount;
        if (isPacked)
            regressors.Values[.._regressors.Length].CopyTo(_regressors);
        for (int t = 0; t < series.Length && _regressorCount > 0 && !isPacked; t++)
            regressors.Row(t).CopyTo(_regressors.AsSpan(t * _regressorCount));
        _prepared = Batch().Prepare<Lanes64>(_store);
    }

    /// <summary>
    /// The likelihoods under many sets of coefficients, as by <see cref="Arma.RegressionLikelihoods"/>.
    /// </summary>
    /// <param name="coefficients">One set a row: AR, MA, seasonal AR, seasonal MA.</param>
    /// <param name="results">One likelihood a set. A set that fails has its own status, and spoils no other.</param>
    /// <param name="slopes">Optionally receives a slope for each set and regressor.</param>
    /// <param name="slopeCovariances">
    /// Optionally receives each set's covariance of them, for a noise variance of 1.
    /// </param>
    public void Likelihoods(
        MatrixView coefficients, Span<Likelihood> results, Span<double> slopes = default,
        Span<double> slopeCovariances = default)
    {
        SharedSeriesBatch call = Batch() with
        {
            Prepared = _prepared,
            Coefficients = coefficients,
            Results = results,
            Slopes = slopes,
            SlopeCovariances = slopeCovariances,
        };
        call.CheckMembers();
        Simd.Run<SharedSeriesBatch, bool>(ref call);
        GC.KeepAlive(_store);
    }

    private SharedSeriesBatch Batch() => new()
    {
        Series = _series,
        Regressors = new(_regressors, _series.Length, _regressorCount),
        Shape = _shape,
        Options = _options,
    };
}
