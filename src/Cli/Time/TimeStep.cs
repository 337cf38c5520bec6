using System.Globalization;
using static Riccati.Cli.Instants;

namespace Riccati.Cli;

/// <summary>What a step is measured in.</summary>
internal enum TimeScale
{
    Count,
    Months,
    Clock,

    /// <summary>A clock that stops on Saturdays and Sundays.</summary>
    Weekdays,
}

/// <summary>The even distance between the rows of a series, and the arithmetic of moving by it.</summary>
/// <param name="Scale">What the size is measured in.</param>
/// <param name="Size">A counter's own units, months, or microseconds.</param>
internal sealed record TimeStep(TimeScale Scale, double Size)
{
    public const string Examples = "a step such as 30s, 5min, 1h, 1d, 1d-weekdays, 1w, 1mo or 1y, or a number";

    private const string OnWeekdays = "-weekdays";

    private static readonly (string Name, TimeScale Scale, double Size)[] Units =
    [
        ("y", TimeScale.Months, 12), ("mo", TimeScale.Months, 1), ("w", TimeScale.Clock, Week),
        ("d", TimeScale.Clock, Day), ("h", TimeScale.Clock, Hour), ("min", TimeScale.Clock, Minute),
        ("s", TimeScale.Clock, Second), ("ms", TimeScale.Clock, 1000), ("", TimeScale.Count, 1),
    ];

    /// <summary>
    /// The days of the month around which dates gather, where 31 is the last. Without them only the month counts.
    /// </summary>
    public int[]? Days { get; init; }

    /// <summary>The steps in each cycle of the calendar that a series may follow, the shortest first.</summary>
    public int[] Periods => [.. Cycles.Where(double.IsInteger).Select(steps => (int)steps)
        .Where(steps => steps > 1 && steps <= RiccatiLimits.MaxPeriod)];

    /// <summary>The steps in the calendar's next cycle up, or 1 if they are not a whole number, or many.</summary>
    public int Period => Periods is [int steps and <= 288, ..] && steps == Cycles[0] ? steps : 1;

    private double WeekLength => Scale == TimeScale.Weekdays ? 5 * Day : Week;

    private double[] Cycles => this switch
    {
        // R writes quarters and months as fractions of years.
        (TimeScale.Count, _) => [Math.Abs(12 * Size - 1) < 0.01 ? 12 : Size == 0.25 ? 4 : 1],
        (TimeScale.Months, _) => [12 / Size],
        (_, Week) => [52],
        (_, Day) => [WeekLength / Size],
        (_, >= 5 * Minute) => [Day / Size, WeekLength / Size],
        (_, >= Minute) => [Hour / Size, Day / Size],
        _ => [Minute / Size, Hour / Size, Day / Size],
    };

    /// <summary>Reads what <see cref="ToString"/> writes; null if the text is no step.</summary>
    public static TimeStep? Parse(string text)
    {
        text = text.Trim().ToLowerInvariant();
        bool weekdays = text.EndsWith(OnWeekdays, StringComparison.Ordinal);
        text = weekdays ? text[..^OnWeekdays.Length] : text;
        int end = text.AsSpan().LastIndexOfAnyInRange('0', '9') + 1;
        (_, TimeScale scale, double unit) = Array.Find(Units, unit => unit.Name == text[end..].Trim());
        if (!double.TryParse(text[..end], NumberStyles.Float, CultureInfo.InvariantCulture, out double count))
            return null;
        double size = scale == TimeScale.Clock ? Math.Round(count * unit) : count * unit;
        bool fits = scale == TimeScale.Count ? double.IsFinite(size)
            : scale == TimeScale.Months ? size == 0.5 || (double.IsInteger(size) && size <= 120_000)
            : size <= 4e6 * Day;
        return size > 0 && fits && (!weekdays || scale == TimeScale.Clock)
            ? new(weekdays ? TimeScale.Weekdays : scale, size)
            : null;
    }

    /// <summary>The day of the month, where 31 is the last.</summary>
    public static int DayOf(double time) => ToDate(time) is var date && date.AddDays(1).Day == 1 ? 31 : date.Day;

    public override string ToString()
    {
        bool weekdays = Scale == TimeScale.Weekdays;
        var units = Array.FindAll(Units, unit => unit.Scale == (weekdays ? TimeScale.Clock : Scale));
        (string name, _, double size) = units.FirstOrDefault(unit => Size % unit.Size == 0, units[^1]);
        return string.Create(CultureInfo.InvariantCulture, $"{Size / size:G15}{name}{(weekdays ? OnWeekdays : "")}");
    }

    /// <summary>Whether two steps are the same, but for what estimating one from rough times may leave.</summary>
    public bool Matches(TimeStep other) => Scale == other.Scale && Math.Abs(Size - other.Size) <= 0.03 * Size;

    /// <summary>Where a time lies on the scale.</summary>
    public double Measure(double time)
    {
        if (Scale != TimeScale.Months)
            return Scale == TimeScale.Weekdays ? time - Monday - WeekOf(time) * 2 * Day : time;
        (int year, int month, int day) = ToDate(time);
        return 12 * year + month - 1 + (Days is null ? 0 : IntoMonth(day));
    }

    /// <summary>The steps from one time to another, which need not be a whole number.</summary>
    public double Between(double from, double to) => (Measure(to) - Measure(from)) / Size;

    /// <summary>The time some steps on, or NaN if that is past the calendar's end.</summary>
    public double Advance(double time, double steps)
    {
        double target = Measure(time) + steps * Size;
        if (Scale == TimeScale.Count)
            return target;
        if (Scale == TimeScale.Months)
        {
            DateTime from = ToDate(time);
            int day = Days?.MinBy(day => Math.Abs(Math.IEEERemainder(target - IntoMonth(day), 1))) ?? from.Day;
            double months = Days is null ? target : Math.Round(target - IntoMonth(day));
            return months is < 12 or >= 9999 * 12
                ? double.NaN
                : From(new DateTime(1, 1, day).AddMonths((int)months - 12) + from.TimeOfDay);
        }

        if (Scale == TimeScale.Weekdays)
            target += Monday + Math.Floor(target / (5 * Day)) * 2 * Day;
        return IsDate(target) ? target : double.NaN;
    }

    private static double IntoMonth(int day) => (Math.Min(day, 30) - 1) / 30.0;
}
