using System.Diagnostics;

namespace Riccati.Forecasting;

/// <summary>The caller's hold on all the searches of one fit: cancellation, progress and the time budget.</summary>
/// <remarks>
/// A likelihood cannot be interrupted, so the budget refuses a batch that might not end in time. The estimate is the
/// objective's own, corrected by how long its recent batches took.
/// </remarks>
internal sealed class SearchMonitor(
    IProgress<FitProgress>? progress, CancellationToken cancellationToken, TimeSpan? budget = null)
{
    private static readonly TimeSpan BetweenReports = TimeSpan.FromSeconds(0.1);

    private readonly long _started = budget is null ? 0 : Stopwatch.GetTimestamp();
    private long _likelihoods, _reported;
    private double _best = double.NaN, _correction = 1, _kept;
    private int _largestTimed;
    private SearchMonitor? _whole;

    public CancellationToken CancellationToken => cancellationToken;

    public bool HasBudget => budget is not null;

    /// <summary>Whether the budget has refused any work.</summary>
    public bool RanOutOfTime { get; private set; }

    public double SecondsLeft =>
        budget?.TotalSeconds - Stopwatch.GetElapsedTime(_started).TotalSeconds ?? double.PositiveInfinity;

    public void ThrowIfCancelled() => cancellationToken.ThrowIfCancellationRequested();

    /// <summary>A monitor for part of the work, with a share of the time that is left.</summary>
    public SearchMonitor Part(double share) => budget is null
        ? this
        : new(progress, cancellationToken, TimeSpan.FromSeconds(share * SecondsLeft)) { _whole = this };

    /// <summary>Notes that some work was left undone for lack of time.</summary>
    public void CutShort()
    {
        RanOutOfTime = true;
        _whole?.CutShort();
    }

    /// <summary>Whether there is time for work of this cost, even if it takes twice as long.</summary>
    public bool Allows(Cost cost)
    {
        double kept = Math.Max(_kept, cost.ToFinish);
        bool allowed = (2 * cost.Usual + kept) * _correction + 2 * cost.AtRisk < SecondsLeft;
        if (allowed)
            _kept = kept;
        else
            CutShort();
        return allowed;
    }

    /// <summary>Learns from the time that a batch of points took.</summary>
    public void Timed(Cost cost, int points, long started)
    {
        // The time of a short batch is mostly compilation, and that of a partly filled one mostly empty lanes.
        if (cost.Usual < 2e-4 || cost.AtRisk > 0 || points < _largestTimed)
            return;
        (_correction, _largestTimed) = (Stopwatch.GetElapsedTime(started).TotalSeconds / cost.Usual, points);
    }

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

/// <summary>The seconds that a batch should take, from a count of its operations.</summary>
/// <param name="Usual">If all goes as usual.</param>
/// <param name="AtRisk">What a slower method, which some of its points may need, would add.</param>
/// <param name="ToFinish">What must be kept back, to turn a point like these into a result.</param>
internal readonly record struct Cost(double Usual, double AtRisk = 0, double ToFinish = 0);
