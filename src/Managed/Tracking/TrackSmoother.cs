using Riccati.Kernel;

namespace Riccati;

/// <summary>Keeps a tracker's steps as it takes them, and says what all of them tell of each earlier time.</summary>
/// <remarks>
/// The times are that at which it began to follow the tracker, and one after each prediction. Extended and unscented
/// steps are kept as the tracker linearized them. A reset, a <see cref="KalmanTracker.CopyFrom"/> or a mixing of modes
/// begins the record again. It belongs to the tracker's thread.
/// </remarks>
public sealed unsafe class TrackSmoother
{
    // Room for a prediction and an update or two at each time, and as much again so that rows are seldom moved.
    private const int RowsPerTime = 4, FirstRows = 64;

    private readonly OwnedStore _memory = new(OwnedStore.Roomy), _work = new(OwnedStore.Roomy);
    private readonly SeriesRun _run;
    private readonly KalmanTracker _tracker;
    private AlignedMemory _rows;
    private TrackHistory _history;

    // Why the record could not grow. The step that filled it has been taken, so that step must not fail.
    private RiccatiException? _overflow;

    /// <summary>Follows a tracker from now on, and keeps every step, in memory that doubles when it is full.</summary>
    /// <param name="tracker">The tracker. Any smoother that followed it stops.</param>
    public TrackSmoother(KalmanTracker tracker)
        : this(tracker, int.MaxValue, FirstRows)
    {
    }

    /// <summary>Follows a tracker from now on, and keeps only its latest times.</summary>
    /// <param name="tracker">The tracker. Any smoother that followed it stops.</param>
    /// <param name="lag">
    /// The times kept before the present one. With up to two updates a time, the record never needs more memory.
    /// </param>
    public TrackSmoother(KalmanTracker tracker, int lag)
        : this(tracker, lag, RowsPerTime * (lag + 2L))
    {
    }

    private TrackSmoother(KalmanTracker tracker, int lag, long rows)
    {
        ArgumentNullException.ThrowIfNull(tracker);
        ArgumentOutOfRangeException.ThrowIfNegative(lag);
        (_tracker, _run) = (tracker, new(null, Simd.Count, _memory, _work));
        _history = new(tracker.States, tracker.MaxOutputs, lag);
        Grow(rows);
        Restart();
        tracker.Smoother = this;
    }

    /// <summary>The number of times that are kept, the present one included.</summary>
    public int Count => _history.Times;

    /// <summary>Stops following the tracker. What has been kept can still be smoothed.</summary>
    public void Stop()
    {
        if (_tracker.Smoother == this)
            _tracker.Smoother = null;
    }

    /// <summary>Writes the smoothed state at each time, from the earliest, as far as there is room.</summary>
    /// <remarks>
    /// Room for one state therefore gives the fixed-lag estimate. The work is that of filtering and smoothing all that
    /// is kept, and its memory is kept for the next call.
    /// </remarks>
    /// <param name="states">Room for the states of 1 to <see cref="Count"/> times.</param>
    /// <param name="covariances">Room for as many covariances, each row by row; or empty.</param>
    /// <exception cref="RiccatiException">
    /// A result would overflow or have no right digits, or the record has outgrown the memory.
    /// </exception>
    public void Smooth(Span<double> states, Span<double> covariances = default)
    {
        if (_overflow is not null)
        {
            throw new RiccatiException(
                _overflow.Status, $"The smoother stopped after {Count} times; give it a lag. {_overflow.Message}");
        }

        int n = _tracker.States, times = states.Length / n;
        if (times == 0 || times > Count || states.Length % n != 0)
        {
            throw new ArgumentException(
                $"states has {states.Length} values; expected {n} for each of 1 to {Count} times.", nameof(states));
        }

        Check.LengthOrEmpty(covariances.Length, (long)times * n * n, nameof(covariances));
        Check.Apart<double, double>(covariances, states);
        _memory.Rewind();
        _work.Rewind();
        Request request = _history.Ask(_memory, hasCovariances: !covariances.IsEmpty);
        Outcome outcome = _history.Describe(_memory, _work, out LinearSystem* system);
        if (outcome == Outcome.Taken)
            outcome = _run.Run(system, _history.Readings, request, default);
        if (outcome != Outcome.Taken)
            throw Engines.Failure(outcome, _run.Engine.Steps + 1, KalmanOptions.Default);
        _history.Collect(request, states, covariances);
        GC.KeepAlive(this);
    }

    internal void Restart()
    {
        _history.Restart(_tracker.Belief);
        GC.KeepAlive(this);
    }

    internal void Moved(in TrackMove move, in Block root)
    {
        _history.AddMove(move, root, _tracker.Belief);
        MakeRoom();
    }

    internal void Shifted()
    {
        _history.AddShift(_tracker.Belief);
        MakeRoom();
    }

    internal void Observed(in TrackReading reading, in Block root)
    {
        _history.AddReading(reading, root, _tracker.Belief);
        MakeRoom();
    }

    private void MakeRoom()
    {
        try
        {
            if (!_history.TryMakeRoom())
                Grow(2L * _history.Capacity);
        }
        catch (RiccatiException failure)
        {
            _overflow = failure;
            Stop();
        }

        GC.KeepAlive(this);
    }

    private void Grow(long rows)
    {
        Check.Memory((double)rows * _history.RowLength, "The record of the track");
        var larger = new AlignedMemory(_history.LengthOf(rows));
        _history.MoveTo(larger.Pointer, (int)rows);
        _rows = larger;
    }
}
