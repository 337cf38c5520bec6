using static Riccati.Cli.Instants;

namespace Riccati.Cli;

/// <summary>Takes each row of a time axis to a step, and says how well the rows keep to those steps.</summary>
/// <remarks>
/// Each scale on which the times could be even proposes a step, and the grid that fits best is kept. Jitter, a
/// holiday's shift and a change of the clocks are then all one thing: a row some way from its nearest step.
/// </remarks>
internal sealed class TimeGrid
{
    /// <summary>A row farther than this share of a step from its place is a stray.</summary>
    private const double StrayMiss = 0.1;

    /// <summary>The most that rows may miss their steps by, on average. Random times miss by a quarter.</summary>
    private const double MostMisfit = 0.15;

    private readonly TimeAxis _time;
    private readonly TimeStep _ruler;
    private readonly Placing _placing;
    private readonly double _misfit;

    private readonly double _cost;

    private TimeGrid(TimeAxis time, TimeStep step, Placing placing)
    {
        (_time, _ruler, _placing) = (time, step, placing);
        Anchor = placing == Placing.Containing ? StartOfLastStep() : UsualPhase();
        (double misses, double last, int times, int steps) = (0, 0, 1, 1);
        foreach ((int row, double place, double miss) in Places())
        {
            if (row == 0 || time[row] == time[row - 1])
                continue;
            double charged = place == last ? 0.5 : miss;
            (misses, last, times, steps) = (misses + charged, place, times + 1, steps + (place == last ? 0 : 1));
            if (!(charged <= StrayMiss) && placing != Placing.Containing && Strays++ == 0)
                FirstStray = row;
        }

        (_misfit, Span, SeparatesTimes) = (misses / Math.Max(1, times - 1), last + 1, steps == times);
        IsOneToOne = IsEven && steps == time.Count && steps == Span;

        // Gaps count less against a grid than misses do, and roughly 15 or 30 days are likelier the calendar's.
        _cost = _misfit + (1 - steps / Span) / 4 + (_misfit > 0 && step is (TimeScale.Clock, > 10 * Day) ? 0.05 : 0);

        // Rounded fractions of years show their step best from end to end.
        bool refines = step.Scale == TimeScale.Count && placing == Placing.Following && IsEven && last > 0;
        Step = refines ? step with { Size = (time[^1] - time[0]) / last } : step;
    }

    private enum Placing
    {
        /// <summary>To the nearest step, on a grid that moves with a logger that drifts or restarts.</summary>
        Following,

        Nearest,

        /// <summary>To the calendar's step in which the row falls.</summary>
        Containing,
    }

    public TimeStep Step { get; }

    /// <summary>The time of the last row's step, free of that row's own jitter.</summary>
    public double Anchor { get; private set; }

    /// <summary>The steps from the first row to the last, both included.</summary>
    public double Span { get; }

    public bool IsEven => _misfit <= MostMisfit;

    /// <summary>Whether rows of different times always have different steps.</summary>
    public bool SeparatesTimes { get; }

    /// <summary>Whether the grid is even, and each step has one row.</summary>
    public bool IsOneToOne { get; }

    public int Strays { get; }

    public int FirstStray { get; }

    /// <summary>A fraction of a step is not lost to rounding, as 0.3 / 0.1 would be.</summary>
    private double Slack => _ruler.Scale == TimeScale.Count ? 1e-9 : 0;

    /// <summary>The grid that times in order suggest, which may not be even; null if they suggest none.</summary>
    public static TimeGrid? Find(TimeAxis time) => Best(time, null, Placing.Following);

    /// <summary>The same, but with an expected step where the times are too few to tell it from another.</summary>
    public static TimeGrid? Expecting(TimeAxis time, TimeStep? expected)
    {
        TimeGrid? own = time.Grid;
        if (expected is null || own?.Step.Matches(expected) == true)
            return own;
        TimeGrid? other = Best(time, expected, Placing.Following);
        return other is { IsEven: true } && !(other._cost > own?._cost + 0.03) ? other : own;
    }

    /// <summary>The grid of a given step: through the rows if they keep to it, and else the calendar's.</summary>
    public static TimeGrid Of(TimeAxis time, TimeStep step) =>
        Best(time, step, Placing.Nearest) is { IsEven: true } grid
            ? grid
            : new(time, step with { Days = step is (TimeScale.Months, 0.5) ? [1, 16] : null }, Placing.Containing);

    /// <summary>Each row's step, from 0, and the share of a step by which it misses.</summary>
    public IEnumerable<(int Row, double Place, double Miss)> Places()
    {
        double origin = _ruler.Measure(_placing == Placing.Following ? _time[0] : Anchor), first = 0, last = 0;
        for (int row = 0; row < _time.Count; row++)
        {
            double steps = (_ruler.Measure(_time[row]) - origin) / _ruler.Size;
            double whole = Math.Floor(steps + (_placing == Placing.Containing ? Slack : 0.5));
            first = row == 0 ? whole : first;

            // Going half way keeps up with a drift, and is not thrown by one late row.
            if (_placing == Placing.Following && whole > last)
                origin += (steps - whole) * _ruler.Size / 2;
            last = Math.Max(last, whole - first);
            yield return (row, last, Math.Abs(steps - whole));
        }
    }

    private static TimeGrid? Best(TimeAxis time, TimeStep? given, Placing placing)
    {
        List<TimeGrid> grids = [];
        foreach (TimeStep step in time.Count == 0 ? [] : StepFinder.Candidates(time, given))
        {
            // Exact weeks need no other explanation, though months might leave fewer gaps.
            grids.Add(new(time, step, placing));
            if (grids[^1] is { _cost: 0 } or { _misfit: 0, Step: (TimeScale.Clock, > Day) })
                return grids[^1];
        }

        // Readings every few local hours are even only on the local clock.
        if (time.OnLocalClock() is var local && local != time
            && Best(local, given, placing) is { Step: (TimeScale.Clock, > Hour) } onLocal)
        {
            onLocal.Anchor += time[^1] - local[^1];
            grids.Add(onLocal);
        }

        return grids.MinBy(grid => (!grid.IsEven, !grid.SeparatesTimes, grid._cost));
    }

    private double StartOfLastStep()
    {
        double epoch = _ruler.Scale is TimeScale.Clock or TimeScale.Weekdays ? Monday : 0;
        return _ruler.Advance(epoch, Math.Floor(_ruler.Between(epoch, _time[^1]) + Slack));
    }

    /// <summary>Where the last rows agree that the last step lies, as round a time as their scatter allows.</summary>
    private double UsualPhase()
    {
        (double last, double size, bool follows) = (_time[^1], _ruler.Size, _placing == Placing.Following);
        if (_ruler.Scale == TimeScale.Months || (_ruler.Scale == TimeScale.Count && follows))
            return last;
        double[] shifts = [.. Enumerable.Range(1, Math.Min(follows ? 7 : 200, _time.Count))
            .Select(back => Math.IEEERemainder(_ruler.Between(last, _time[^back]), 1)).Order()];
        double usual = last + size * shifts[shifts.Length / 2], scatter = StepFinder.Scatter(shifts);
        double tolerance = scatter > 1e-9 ? size * Math.Clamp(scatter, 0.01, 0.15) : 0;
        if (_ruler.Scale == TimeScale.Count)
            return Math.IEEERemainder(usual, size) is var off && Math.Abs(off) <= tolerance ? usual - off : usual;
        usual = StepFinder.Round(usual, tolerance, _time.Format.Form);
        return IsDate(usual) && !(_ruler.Scale == TimeScale.Weekdays && IsWeekend(usual)) ? usual : last;
    }
}
