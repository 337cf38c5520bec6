using static Riccati.Cli.Instants;

namespace Riccati.Cli;

/// <summary>Proposes steps for times in order, of which some may be skipped, repeated or a little off.</summary>
internal static class StepFinder
{
    private static readonly double[] RoundTimes =
        [Day, Hour, 5 * Minute, Minute, 5 * Second, Second, 100_000, 10_000, 1000, 1];

    /// <summary>A step for each scale that suits the times, the likeliest first; or the forms of a given one.</summary>
    public static IEnumerable<TimeStep> Candidates(TimeAxis time, TimeStep? given)
    {
        TimeForm form = time.Format.Form;
        List<int> sample = [];
        for (int row = 1, moves = 0, stride = 1 + time.Count / 10_000; row < time.Count; row++)
        {
            if (time[row] > time[row - 1] && moves++ % stride == 0)
                sample.Add(row);
        }

        TimeStep? On(TimeScale scale, int[]? days = null)
        {
            var step = new TimeStep(scale, 1) { Days = days };
            double size = given is not null ? (given.Scale == scale ? given.Size : 0)
                : sample.Count > 0 ? UsualGap(step, time, sample)
                : form switch { TimeForm.Number or TimeForm.Month => 1, TimeForm.Quarter => 3, _ => 0 };
            return size > 0 ? step with { Size = size } : null;
        }

        if (form <= TimeForm.Month)
            return On(form == TimeForm.Number ? TimeScale.Count : TimeScale.Months) is { } only ? [only] : [];

        // Monthly dates gather around a day of the month or, if they are all weeks apart, may fall on any.
        IEnumerable<double> times = Enumerable.Range(0, time.Count).Select(row => time[row]);
        TimeStep? gathered = On(TimeScale.Months, days: [1]);
        gathered = gathered is null ? null : gathered with { Days = UsualDays(times, gathered.Size < 1) };
        bool apart = gathered?.Size >= 1
            && times.Zip(times.Skip(1), (earlier, later) => later - earlier).All(gap => gap is 0 or >= 24 * Day);
        bool atEnd = apart && times.All(one => TimeStep.DayOf(one) == 31);
        bool sameDay = atEnd || (apart && times.All(one => ToDate(one).Day == ToDate(time[0]).Day));
        TimeStep? months = apart ? On(TimeScale.Months, atEnd ? [31] : null) : null;

        bool skipsWeekends = (given is not null || WeekOf(time[0]) < WeekOf(time[^1]))
            && !times.Any(IsWeekend);
        TimeStep? weekdays = skipsWeekends && !apart ? On(TimeScale.Weekdays) : null;
        TimeStep?[] steps = sameDay
            ? [months]
            : [On(TimeScale.Clock), months, gathered, given is null && weekdays?.Size >= 5 * Day ? null : weekdays];
        return steps.OfType<TimeStep>();
    }

    /// <summary>The roundest time within a tolerance, and no finer than times of the form are written.</summary>
    public static double Round(double time, double tolerance, TimeForm form)
    {
        double To(double unit) => Math.Round(time / unit, MidpointRounding.AwayFromZero) * unit;

        double finest = form == TimeForm.Day ? Day : form == TimeForm.Second ? Second : 1;
        return To(Array.Find(RoundTimes, unit => unit == finest || Math.Abs(To(unit) - time) <= tolerance));
    }

    /// <summary>The interquartile range of sorted numbers.</summary>
    public static double Scatter(double[] sorted) => sorted[^(1 + sorted.Length / 4)] - sorted[sorted.Length / 4];

    /// <summary>The shortest distance that is common, so that one stray row does not halve the step.</summary>
    private static double UsualGap(TimeStep ruler, TimeAxis time, List<int> rows)
    {
        double[] gaps = [.. rows.Select(row => ruler.Between(time[row - 1], time[row])).Order()];
        double[] Near(double size) => Array.FindAll(gaps, gap => gap == size || Math.Abs(gap - size) < size / 2);

        double[] near = Near(gaps[gaps.Length / 5]);
        near = Near(near[near.Length / 2]);
        double median = near[near.Length / 2], scatter = Scatter(near);
        double mean = scatter > 0 ? near.Average() : median;
        double doubt = scatter > 0 ? Math.Max(0.02 * mean, scatter / Math.Sqrt(near.Length)) : 0;
        return ruler.Scale switch
        {
            TimeScale.Count => median,
            TimeScale.Months => mean < 0.4 ? 0 : mean < 0.75 ? 0.5 : Math.Round(mean),
            _ => Round(mean, doubt, time.Format.Form),
        };
    }

    private static int[] UsualDays(IEnumerable<double> times, bool twice)
    {
        int[] days = [.. times.CountBy(TimeStep.DayOf).OrderByDescending(day => day.Value).Select(day => day.Key)];
        return twice
            ? [days[0], days.FirstOrDefault(day => Math.Abs(day - days[0]) is >= 8 and <= 22, (days[0] + 14) % 30 + 1)]
            : [days[0]];
    }
}
