using System.Diagnostics;

namespace Riccati.Forecasting;

/// <summary>The caller's hold on all the searches of one fit: cancellation and progress.</summary>
internal sealed class SearchMonitor(IProgress<FitProgress>? progress, CancellationToken cancellationToken)
{
    private static readonly TimeSpan BetweenReports = TimeSpan.FromSeconds(0.1);

    private long _likelihoods, _reported;
    private double _best = double.NaN;

    public CancellationToken CancellationToken => cancellationToken;

    public void ThrowIfCancelled() => cancellationToken.ThrowIfCancellationRequested();

    /// <summary>Counts an objective's values, and reports if it is time to.</summary>
    public void Record(ReadOnlySpan<double> values, double offset)
    {
        if (progress is null)
            return;
        _likelihoods += values.Length;
        foreach (double value in values)
            _best = double.MaxNumber(_best, value + offset);
        if (_reported != 0 && Stopwatch.GetElapsedTime(_reported) < BetweenReports)
            return;
        progress.Report(new(_likelihoods, _best));
        _reported = Stopwatch.GetTimestamp();
    }
}
