using System.Globalization;

namespace Riccati.Cli;

/// <summary>
/// Dates as microseconds from 1970 in a double, so that they sort and step with the same code as counters.
/// Whole seconds are exact in every year.
/// </summary>
internal static class Instants
{
    public const double Second = 1e6;
    public const double Minute = 60 * Second;
    public const double Hour = 60 * Minute;
    public const double Day = 24 * Hour;
    public const double Week = 7 * Day;

    /// <summary>The first Monday of 1970.</summary>
    public const double Monday = 4 * Day;

    private static readonly double First = From(DateTime.MinValue);
    private static readonly double Last = From(new DateTime(9999, 12, 31));

    public static double From(DateTime date) => (date - DateTime.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond;

    public static bool IsDate(double instant) => instant >= First && instant <= Last;

    public static DateTime ToDate(double instant) =>
        DateTime.UnixEpoch.AddTicks((long)Math.Round(instant) * TimeSpan.TicksPerMicrosecond);

    public static double WeekOf(double instant) => Math.Floor((instant - Monday) / Week);

    public static bool IsWeekend(double instant) => instant - Monday - WeekOf(instant) * Week >= 5 * Day;
}

/// <summary>What a time is written to. Of the dates, a later form is a finer one.</summary>
internal enum TimeForm
{
    Number,
    Quarter,
    Month,
    Day,
    Second,
    Fraction,
}

/// <summary>How times are printed.</summary>
/// <param name="Form">Their finest unit.</param>
/// <param name="IsUtc">Whether they are in universal time, and not on some local clock.</param>
/// <param name="UnixUnit">For Unix times, which are printed as they came, the microseconds in their unit.</param>
internal readonly record struct TimeFormat(TimeForm Form, bool IsUtc = false, double? UnixUnit = null)
{
    /// <summary>The format of numbers that are Unix times from 1979 to 2128, whose size tells their unit.</summary>
    public static TimeFormat OfNumbers(double[] numbers)
    {
        bool Fit(double unit) => !Array.Exists(numbers, number => number * unit is < 3e14 or >= 5e15);

        double unit = Array.Find([Instants.Second, 1000, 1, 0.001], Fit);
        return unit > 0 ? new(TimeForm.Fraction, IsUtc: true, unit) : default;
    }

    public string Write(double time)
    {
        if (Form == TimeForm.Number || UnixUnit is not null)
        {
            double number = ToNumber(time);
            return number.ToString(double.IsInteger(number) ? "R" : "G13", CultureInfo.InvariantCulture);
        }

        DateTime date = Instants.ToDate(time);
        string pattern = Form switch
        {
            TimeForm.Quarter => $"yyyy-'Q{(date.Month + 2) / 3}'",
            TimeForm.Month => "yyyy-MM",
            TimeForm.Day => "yyyy-MM-dd",
            TimeForm.Second => "s",
            _ => "yyyy-MM-dd'T'HH:mm:ss.FFFFFF",
        };
        return date.ToString(pattern, CultureInfo.InvariantCulture) + (IsUtc && Form > TimeForm.Day ? "Z" : "");
    }

    // A thousandth has no exact double, so nanoseconds are scaled by a thousand.
    public double ToNumber(double time) => UnixUnit < 1 ? time * 1000 : time / (UnixUnit ?? 1);

    public double FromNumber(double number) => UnixUnit < 1 ? number / 1000 : number * (UnixUnit ?? 1);
}
