namespace Riccati.Kernel;

/// <summary>When a filter that has left a method should try to return to it.</summary>
/// <remarks>
/// A return has a price. So the wait doubles whenever one fails or is soon cut short, which keeps the waste small
/// however the gaps fall, and halves after one that paid.
/// </remarks>
internal struct Backoff(long leastWait)
{
    private long _wait, _since;

    /// <summary>The step count at which to try; the largest number while the method is at work.</summary>
    public long At { get; private set; } = long.MaxValue;

    /// <summary>Records that the method was left, or could not be taken up.</summary>
    public void Postpone(long steps)
    {
        bool paid = At == long.MaxValue && steps - _since >= 4 * _wait;
        _wait = Math.Clamp(paid ? _wait / 2 : 2 * _wait, leastWait, int.MaxValue);
        At = steps + _wait;
    }

    /// <summary>Records whether the method is at work from now on.</summary>
    public void Follow(bool isAtWork, long steps)
    {
        if (isAtWork && At != long.MaxValue)
            (_since, At) = (steps, long.MaxValue);
        else if (!isAtWork && At == long.MaxValue)
            Postpone(steps);
    }
}
