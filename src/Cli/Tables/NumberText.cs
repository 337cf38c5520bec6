using System.Globalization;
using System.Text.RegularExpressions;

namespace Riccati.Cli;

/// <summary>What the spelling of a number shows about the file's decimal mark.</summary>
internal enum Spelling : byte
{
    /// <summary>No point and no comma.</summary>
    Plain,

    /// <summary>The decimal mark can only be a point, as in 1.5 or 1,234,567.</summary>
    Point,

    /// <summary>The decimal mark can only be a comma, as in 1,5 or 1.234.567.</summary>
    Comma,

    /// <summary>As in 1.234, where the point may set off thousands.</summary>
    DoubtfulPoint,

    /// <summary>As in 1,234, where the comma may set off thousands.</summary>
    DoubtfulComma,
}

/// <summary>Reads numbers as people write them, whatever the locale of the process.</summary>
internal static partial class NumberText
{
    private const int MaxLength = 400;
    private const string Currencies = "$€£¥";
    private const string Spacers = " '\u00A0\u2009\u202F\u2019";
    private const NumberStyles Bare =
        NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;

    private static readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> MissingWords =
        new HashSet<string>(
            ["NA", "N/A", "N.A.", "<NA>", "#N/A", "#NA", "#NV", "NaN", "-NaN", "NaT", "null", "None", "\\N", "."],
            StringComparer.OrdinalIgnoreCase).GetAlternateLookup<ReadOnlySpan<char>>();

    public static bool IsMissing(ReadOnlySpan<char> text, IReadOnlyList<string> more)
    {
        for (int i = 0; i < more.Count; i++)
        {
            if (text.Equals(more[i], StringComparison.OrdinalIgnoreCase))
                return true;
        }

        return text.IsEmpty || (text.Length <= 4 && !char.IsAsciiDigit(text[0]) && MissingWords.Contains(text));
    }

    /// <summary>The unit after a number, as in 47.6 °C; null for any other text, such as 3 May or 4th.</summary>
    public static string? UnitOf(string text) =>
        text.Length <= 64 && Unit().Match(text) is { Success: true, Value: string unit }
        && unit is not ("th" or "AM" or "PM" or "am" or "pm") && DateText.MonthOf(unit) == 0
        && TryParse(text, unit, out _, out _) ? unit : null;

    /// <summary>Reads a number that must be followed by a unit, if one is given.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, string? unit, out double value, out Spelling spelling) =>
        TryParse(
            unit is null ? text : text.EndsWith(unit) ? text[..^unit.Length].TrimEnd() : default,
            out value,
            out spelling);

    /// <summary>Reads a number, which may be infinite. A doubtful mark is taken as the decimal mark.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out double value, out Spelling spelling)
    {
        // Counters and Unix times are half of many files, and whole numbers parse several times faster.
        if (text.Length is > 0 and < 16 && !text.ContainsAnyExceptInRange('0', '9'))
        {
            (value, spelling) = (long.Parse(text, NumberStyles.None, CultureInfo.InvariantCulture), Spelling.Plain);
            return true;
        }

        if (double.TryParse(text, Bare, CultureInfo.InvariantCulture, out value))
        {
            spelling = !text.Contains('.') ? Spelling.Plain
                : IsGrouped(text.TrimStart("+-"), '.') ? Spelling.DoubtfulPoint
                : Spelling.Point;
            return !double.IsNaN(value);
        }

        spelling = Spelling.Plain;
        if (text.IsEmpty || text.Length > MaxLength)
            return false;

        Span<char> copy = stackalloc char[text.Length];
        for (int i = 0; i < text.Length; i++)
            copy[i] = ToAscii(text[i]);

        ReadOnlySpan<char> body = WithoutUnit(copy);
        bool negative = body is ['-', ..] or [.., '-'] or ['(', .., ')'];
        body = WithoutUnit(body switch
        {
            ['(', .. var inner, ')'] => inner,
            ['-' or '+', .. var rest] => rest,
            [.. var rest, '-'] => rest,
            _ => body,
        });
        if (!TryParseUnsigned(body, out value, out spelling))
            return false;
        value = negative ? -value : value;
        return true;
    }

    /// <summary>Turns typographic minus signs and full-width forms into plain ones.</summary>
    private static char ToAscii(char letter) => letter switch
    {
        '\u2212' or '\u2013' => '-',
        >= '！' and <= '～' => (char)(letter - '！' + '!'),
        _ => letter,
    };

    private static ReadOnlySpan<char> WithoutUnit(ReadOnlySpan<char> text) => text.Trim(Currencies).TrimEnd('%').Trim();

    private static bool TryParseUnsigned(ReadOnlySpan<char> text, out double value, out Spelling spelling)
    {
        (value, spelling) = (double.PositiveInfinity, Spelling.Plain);
        if (text is "∞" || text.Equals("inf", StringComparison.OrdinalIgnoreCase))
            return true;

        // The last point or comma is the decimal mark, unless it is one of several alike.
        int mark = text.LastIndexOfAny('.', ',');
        if (mark >= 0)
        {
            bool point = text[mark] == '.', repeated = text[..mark].Contains(text[mark]);
            spelling = !repeated && IsGrouped(text, text[mark])
                ? (point ? Spelling.DoubtfulPoint : Spelling.DoubtfulComma)
                : (point != repeated ? Spelling.Point : Spelling.Comma);
            mark = repeated ? -1 : mark;
        }

        ReadOnlySpan<char> whole = mark < 0 ? text : text[..mark];
        int other = whole.IndexOfAnyExceptInRange('0', '9');
        char group = other >= 0 && (whole[other] is '.' or ',' || Spacers.Contains(whole[other])) ? whole[other] : '\0';
        if (group != '\0' && !IsGrouped(whole, group))
            return false;

        Span<char> digits = stackalloc char[text.Length];
        int length = 0;
        for (int i = 0; i < text.Length; i++)
        {
            if (i >= whole.Length || text[i] != group)
                digits[length++] = i == mark ? '.' : text[i];
        }

        const NumberStyles Unsigned = Bare & ~NumberStyles.AllowLeadingSign;
        return double.TryParse(digits[..length], Unsigned, CultureInfo.InvariantCulture, out value)
            && !double.IsNaN(value);
    }

    /// <summary>Whether digits stand in groups: 1,234,567, or 12,34,567 as in India.</summary>
    private static bool IsGrouped(ReadOnlySpan<char> text, char mark)
    {
        if (text.Length < 5 || text[^4] != mark || text[0] == '0')
            return false;
        foreach (Range range in text.Split(mark))
        {
            ReadOnlySpan<char> digits = text[range];
            int least = range.Start.Value == 0 ? 1 : mark == ',' ? 2 : 3;
            if (digits.Length < least || digits.Length > 3 || digits.ContainsAnyExceptInRange('0', '9'))
                return false;
        }

        return true;
    }

    [GeneratedRegex(@"(?<=\d\s?)[\p{L}\p{So}‰][\p{L}\p{So}\p{No}23/·%]{0,11}$")]
    private static partial Regex Unit();
}
