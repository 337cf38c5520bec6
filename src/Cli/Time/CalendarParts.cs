using System.Globalization;
using System.Text.RegularExpressions;
using static Riccati.Cli.Instants;

namespace Riccati.Cli;

/// <summary>A field of a time, from the coarsest.</summary>
internal enum Part
{
    Year,
    Quarter,
    Month,
    Week,
    Day,
    Hour,
    Minute,
    Second,
}

/// <summary>Builds dates from fields that stand in columns of their own, such as year and week.</summary>
internal static partial class CalendarParts
{
    /// <summary>The field that a column's name speaks of, if any.</summary>
    public static Part? Named(string name) => Names().Match(ColumnNames.Fold(name)) is { Success: true } match
        ? (Part)(Enumerable.Range(1, 8).First(group => match.Groups[group].Success) - 1)
        : null;

    /// <summary>The field after another, for a column whose name does not say.</summary>
    public static Part After(Part? previous, double[] values) => previous switch
    {
        null => Part.Year,
        Part.Year => values.Max() switch { > 53 => Part.Day, > 12 => Part.Week, 4 => Part.Quarter, _ => Part.Month },
        _ => previous < Part.Day ? Part.Day : (Part)Math.Min((int)previous + 1, (int)Part.Second),
    };

    public static TimeForm FormOf(Part part) => part switch
    {
        Part.Quarter => TimeForm.Quarter,
        <= Part.Month => TimeForm.Month,
        <= Part.Day => TimeForm.Day,
        _ => part == Part.Second ? TimeForm.Fraction : TimeForm.Second,
    };

    /// <summary>Adds a field to each time, which has been built as far as an earlier field.</summary>
    /// <returns>A row whose value is no such field, or -1.</returns>
    public static int Add(double[] times, Part? previous, Part part, double[] values)
    {
        // Health statistics begin their weeks on Sundays, which shows when they have a week 53 that ISO lacks.
        bool fromSunday = part == Part.Week && Enumerable.Range(0, times.Length).Any(
            row => values[row] == 53 && IsDate(times[row]) && ISOWeek.GetWeeksInYear(ToDate(times[row]).Year) < 53);
        for (int row = 0; row < times.Length; row++)
        {
            if (double.IsNaN(part == Part.Year ? values[row] : times[row]))
                times[row] = double.NaN;
            else if (!IsDate(times[row] = Add(times[row], previous, part, values[row], fromSunday)))
                return row;
        }

        return -1;
    }

    private static double Add(double time, Part? previous, Part part, double value, bool fromSunday)
    {
        if (part >= Part.Hour)
        {
            double unit = part == Part.Hour ? Hour : part == Part.Minute ? Minute : Second;
            return value >= 0 && value <= (part == Part.Hour ? 24 : 60) ? time + Math.Round(value * unit) : double.NaN;
        }

        if (!double.IsInteger(value) || value is < 1 or > 9998)
            return double.NaN;
        (DateTime date, int n) = (ToDate(time), (int)value);
        DateTime? result = part switch
        {
            Part.Year when n >= 100 => new DateTime(n, 1, 1),
            Part.Quarter when n <= 4 => new DateTime(date.Year, 3 * n - 2, 1),
            Part.Month when n <= 12 => new DateTime(date.Year, n, 1),
            Part.Week when n <= 53 => date.AddDays(7 * n - 4 - ((int)date.DayOfWeek + (fromSunday ? 3 : 2)) % 7),
            Part.Day when n <= (previous == Part.Year ? new DateTime(date.Year, 12, 31).DayOfYear
                : previous == Part.Week ? 7
                : DateTime.DaysInMonth(date.Year, date.Month)) => date.AddDays(n - 1),
            _ => null,
        };

        // A week belongs to the year that has most of its days, so the first holds the 4th of January.
        return result is { } day && (part != Part.Week || day.AddDays(3).Year == date.Year) ? From(day) : double.NaN;
    }

    [GeneratedRegex(
        "^(?:((?:iso)?year|yr|jahr|annee|ano)|(quarter|qtr)|(month|monat|mois)" +
        "|((?:iso|epi|year|fiscal|calendar)?(?:week|wk)|woche|kw|yyyyww)|(day|doy|tag|jour)" +
        "|(hour|hr|stunde)|(minute)|(second))$")]
    private static partial Regex Names();
}
