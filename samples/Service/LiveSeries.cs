using Riccati.Forecasting;

namespace Riccati.Service;

/// <summary>A forecaster, and the window of its latest values from which it is refitted.</summary>
/// <remarks>A forecaster belongs to one thread at a time, so each is used under a lock of its own.</remarks>
internal sealed class LiveSeries
{
    private readonly Lock _lock = new();
    private readonly Queue<double> _window = new();
    private readonly int _capacity;
    private ArimaForecaster _live;
    private long _fittedAt;

    public LiveSeries(ArimaForecaster live, double[] history)
    {
        (_live, _fittedAt, _capacity) = (live, live.Steps, Math.Max(500, 10 * live.Model.SeasonalOrder.Period));
        Array.ForEach(history, Remember);
    }

    public T Use<T>(Func<ArimaForecaster, T> action)
    {
        lock (_lock)
            return action(_live);
    }

    /// <summary>Scores a value and takes it in. An anomaly is limited, and a lasting shift is accepted.</summary>
    public (Innovation Innovation, long Steps) Update(double value)
    {
        lock (_lock)
        {
            Innovation innovation = _live.UpdateRobust(value);
            Remember(value);
            return (innovation, _live.Steps);
        }
    }

    /// <summary>Refits once half of a full window is new. Values go on being scored meanwhile.</summary>
    public bool RefitIfDue(CancellationToken cancellationToken)
    {
        ArimaForecaster copy;
        double[] history;
        lock (_lock)
        {
            if (_window.Count < _capacity || _live.Steps - _fittedAt < _capacity / 2)
                return false;
            (copy, history, _fittedAt) = (_live.Copy(), [.. _window], _live.Steps);
        }

        copy.Refit(history, cancellationToken: cancellationToken);
        lock (_lock)
        {
            // The copy catches up on what arrived during the fit, unless the window has dropped some of that.
            long arrived = _live.Steps - copy.Steps;
            if (arrived > _window.Count)
                return false;
            foreach (double value in _window.TakeLast((int)arrived))
                copy.UpdateRobust(value);
            _live = copy;
            return true;
        }
    }

    private void Remember(double value)
    {
        if (_window.Count == _capacity)
            _window.Dequeue();
        _window.Enqueue(value);
    }
}
