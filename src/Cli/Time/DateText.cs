using System.Globalization;

namespace Riccati.Cli;

/// <summary>A date as it was written, which may leave open whether the day or the month comes first.</summary>
/// <param name="Year">The year, which is below 100 if it had two digits.</param>
/// <param name="Month">The month; if the order is open, the second number.</param>
/// <param name="Day">The day; if the order is open, the first number.</param>
/// <param name="Form">The finest unit that was written, the time of day aside.</param>
/// <param name="OpenOrder">Whether the month and the day may be the other way round.</param>
internal readonly record struct WrittenDate(int Year, int Month, int Day, TimeForm Form, bool OpenOrder = false)
{
    public TimeSpan Clock { get; init; }

    public TimeSpan? Offset { get; init; }

    /// <summary>The time on the scale of <see cref="Instants"/>, or NaN if there is no such date.</summary>
    public double ToInstant(DateOrder order)
    {
        (int month, int day) = OpenOrder && order == DateOrder.MonthFirst ? (Day, Month) : (Month, Day);
        int year = Year < 100 ? Year + 2000 : Year;
        return year > 9998 || month is < 1 or > 12 || day < 1 || day > DateTime.DaysInMonth(year, month)
            ? double.NaN
            : Instants.From(new DateTime(year, month, day) + Clock - (Offset ?? TimeSpan.Zero));
    }
}

/// <summary>Reads dates without the help of a locale, which would settle 01/02/2024 silently.</summary>
internal static class DateText
{
    private const int MaxLength = 64;
    private const string Weekdays = "monday tuesday wednesday thursday friday saturday sunday";

    /// <summary>In English, German, French, Spanish, Italian and Dutch, less the names that begin another.</summary>
    private static readonly string[] Months =
    [
        "january jänner janvier enero gennaio januari",
        "february février febrero febbraio februari",
        "march märz mrz mars marzo maart mrt",
        "april avril abril aprile",
        "may mai mayo maggio mei",
        "june juni juin junio giugno",
        "july juli juillet julio luglio",
        "augustus août agosto",
        "september septembre septiembre settembre",
        "october oktober octobre octubre ottobre",
        "november novembre noviembre",
        "december dezember décembre diciembre dicembre",
    ];

    private static readonly string[] Clocks = ["H:mm:ss.FFFFFFF", "H:mm", "h:mm:ss.FFFFFFF tt", "h:mm tt", "h:mmtt"];

    public static bool TryParse(ReadOnlySpan<char> text, out WrittenDate date)
    {
        date = default;
        if (text.Length is < 4 or > MaxLength)
            return false;
        int colon = text.IndexOf(':');
        if (colon < 0)
            return TryParseDay(text, out date);

        int start = text[..colon].LastIndexOfAnyExceptInRange('0', '9') + 1;
        if (start == 0 || !TryParseDay(text[..(start - 1)], out date) || date.Form != TimeForm.Day
            || !TryParseClock(text[start..], out TimeSpan clock, out TimeSpan? offset))
        {
            return false;
        }

        date = date with { Clock = clock, Offset = offset };
        return true;
    }

    /// <summary>
    /// Reads what is a date only under a fitting name: 202401, 20240131, 2024013109, 01.2024 or a serial 45322.
    /// </summary>
    public static bool TryParseCompact(ReadOnlySpan<char> text, bool weeks, out WrittenDate date)
    {
        date = default;
        if (text is [_, _, '.', '1' or '2', _, _, _] && TryDigits(text[..2], out int month)
            && TryDigits(text[3..], out int year))
            date = new(year, month, 1, TimeForm.Month);
        else if (text.Length > 8)
            date = text.Length is 10 or 12 or 14 && DateTime.TryParseExact(
                text, "yyyyMMddHHmmss".AsSpan(0, text.Length), CultureInfo.InvariantCulture, default, out DateTime time)
                && time.Year is >= 1900 and < 2100 ? Of(time) : default;
        else if (!TryDigits(text, out int number))
            return false;
        else if (number is >= 1800_01_01 and < 2200_00_00)
            date = new(number / 10000, number / 100 % 100, number % 100, TimeForm.Day);
        else if (number is >= 1800_01 and < 2200_00)
            date = weeks ? WeekOf(number / 100, number % 100) : new(number / 100, number % 100, 1, TimeForm.Month);
        else if (number is >= 10_000 and < 80_000)
            date = Of(DateTime.FromOADate(number));
        return double.IsFinite(date.ToInstant(default));
    }

    public static bool TryParseClock(ReadOnlySpan<char> text, out TimeSpan clock, out TimeSpan? offset)
    {
        (clock, offset) = (default, null);
        if (text is not ([_, ':', _, _, ..] or [_, _, ':', _, _, ..]) || text.Length > MaxLength)
            return false;

        // The usual form has a parser of its own, which is many times faster.
        if (text is [_, _, ':', _, _, ':', _, _] && TimeSpan.TryParseExact(text, "c", null, out clock))
            return clock >= TimeSpan.Zero;

        int sign = text.IndexOfAny('+', '-');
        if (sign > 0)
        {
            if (!TimeSpan.TryParseExact(text[(sign + 1)..], [@"hh\:mm", "hhmm", "hh"], null, out TimeSpan size))
                return false;
            offset = text[sign] == '-' ? -size : size;
            text = text[..sign].TrimEnd();
        }

        int zone = text is [.., 'Z' or 'z'] ? 1 : text is [.., 'U', 'T', 'C'] or [.., 'G', 'M', 'T'] ? 3 : 0;
        offset ??= zone > 0 ? TimeSpan.Zero : null;
        text = text[..^zone].TrimEnd();

        // Nanoseconds are more than the framework reads, and more than the time axis keeps.
        int point = text.IndexOfAny('.', ',');
        if (point > 0 && text.Length > point + 7 && !text[(point + 1)..].ContainsAnyExceptInRange('0', '9'))
            text = text[..(point + 7)];
        Span<char> plain = stackalloc char[text.Length];
        text.Replace(plain, ',', '.');
        plain.Replace('\u202F', ' ');
        if (plain is "24:00" or "24:00:00")
        {
            clock = TimeSpan.FromDays(1);
            return true;
        }

        bool parsed = TimeOnly.TryParseExact(plain, Clocks, CultureInfo.InvariantCulture, default, out TimeOnly time);
        clock = time.ToTimeSpan();
        return parsed;
    }

    /// <summary>The month, from 1, that a name or its first three or more letters stand for; else 0.</summary>
    public static int MonthOf(ReadOnlySpan<char> word)
    {
        int found = 0;
        for (int month = 1; month <= 12; month++)
        {
            // The French "jui" is the start of two months.
            if (StartsAny(word, Months[month - 1]))
                found = found == 0 ? month : -1;
        }

        return Math.Max(found, 0);
    }

    private static bool StartsAny(ReadOnlySpan<char> word, ReadOnlySpan<char> names)
    {
        foreach (Range name in names.Split(' '))
        {
            if (word.Length >= 3 && names[name].StartsWith(word, StringComparison.OrdinalIgnoreCase))
                return true;
        }

        return false;
    }

    private static bool TryParseDay(ReadOnlySpan<char> text, out WrittenDate date)
    {
        Span<char> shape = stackalloc char[4];
        Span<int> v = stackalloc int[4];
        date = shape[..Tokenize(text, shape, v)] switch
        {
            "Ynn" or "YNn" => new(v[0], v[1], v[2], TimeForm.Day),
            "nnY" or "nnn" => new(v[2], v[1], v[0], TimeForm.Day, OpenOrder: true),
            "nNY" or "nNn" => new(v[2], v[1], v[0], TimeForm.Day),
            "NnY" or "Nnn" => new(v[2], v[0], v[1], TimeForm.Day),
            "YN" => new(v[0], v[1], 1, TimeForm.Month),
            "NY" or "Nn" or "nY" when shape[0] == 'N' || !text.ContainsAny(". ,") => new(v[1], v[0], 1, TimeForm.Month),
            "Yn" when !text.ContainsAny(". ,") => new(v[0], v[1], 1, TimeForm.Month),
            "YMn" => new(v[0], v[2], 1, TimeForm.Month),
            "YQn" => new(v[0], 3 * v[2] - 2, 1, TimeForm.Quarter),
            "QnY" or "Qnn" => new(v[2], 3 * v[1] - 2, 1, TimeForm.Quarter),
            "nQY" or "nQn" => new(v[2], 3 * v[0] - 2, 1, TimeForm.Quarter),
            "YWn" => WeekOf(v[0], v[2]),
            _ => default,
        };

        // Numbers with only spaces or commas between them are a row that was split wrongly.
        bool bare = !shape.ContainsAnyInRange('M', 'W') && (text.Count('-') + text.Count('/') + text.Count('.') == 0
            || text.Contains(',') || (text.Contains(' ') && !text.Contains(". ", StringComparison.Ordinal)));
        return date.Form != TimeForm.Number && (!bare || text.Contains('年'));
    }

    /// <summary>Lists the parts: Y a year, n a short number, N a month's name, and the letters M, Q and W.</summary>
    private static int Tokenize(ReadOnlySpan<char> text, Span<char> shape, Span<int> values)
    {
        shape.Clear();
        int count = 0;
        for (int i = 0; i < text.Length;)
        {
            int start = i++;
            if (start > 0 && "-/., '\u00A0年月日".Contains(text[start]))
                continue;
            bool digits = char.IsAsciiDigit(text[start]);
            while (i < text.Length && (digits ? char.IsAsciiDigit(text[i]) : IsLatin(text[i])))
                i++;

            ReadOnlySpan<char> part = text[start..i];
            if (part is "st" or "nd" or "rd" or "th" || (!digits && count == 0 && StartsAny(part, Weekdays)))
                continue;
            if (count == 3)
                return 0;
            if (digits && TryDigits(part, out values[count])
                && (part.Length <= 2 || (part.Length == 4 && part[0] != '0')))
                shape[count++] = part.Length == 4 ? 'Y' : 'n';
            else if (part is ['M' or 'm' or 'Q' or 'q' or 'W' or 'w'])
                shape[count++] = char.ToUpperInvariant(part[0]);
            else if ((values[count] = MonthOf(part)) > 0)
                shape[count++] = 'N';
            else
                return 0;
        }

        return count;
    }

    private static bool IsLatin(char letter) => letter < 0x250 && char.IsLetter(letter);

    private static bool TryDigits(ReadOnlySpan<char> text, out int value) =>
        int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out value);

    private static WrittenDate WeekOf(int year, int week) =>
        year < 9998 && week >= 1 && week <= ISOWeek.GetWeeksInYear(year)
            ? Of(ISOWeek.ToDateTime(year, week, DayOfWeek.Monday))
            : default;

    private static WrittenDate Of(DateTime time) =>
        new(time.Year, time.Month, time.Day, TimeForm.Day) { Clock = time.TimeOfDay };
}
