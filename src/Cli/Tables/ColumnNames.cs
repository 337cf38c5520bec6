using System.Text.RegularExpressions;

namespace Riccati.Cli;

/// <summary>Knows which names of columns speak of time, or of remarks.</summary>
internal static partial class ColumnNames
{
    /// <summary>A name without its letter case, its spaces and its accents, which macOS stores apart.</summary>
    public static string Fold(string name) => string.Concat(CanonicalText.Of(name).ToLowerInvariant()
        .Where(letter => !char.IsWhiteSpace(letter) && letter is not ('_' or (>= '\u0300' and <= '\u036F'))));

    /// <summary>Names under which a column with any text is one of remarks, however many are numbers.</summary>
    public static bool IsRemark(string name) =>
        Fold(name).TrimEnd('s') is "remark" or "note" or "comment" or "description" or "label" or "flag";

    /// <summary>Names under which a number is a time even if it repeats.</summary>
    public static bool IsTime(string name) => Time().IsMatch(Fold(name));

    /// <summary>
    /// Names under which a number may be a time, or only a place in a cycle, as months from 1 to 12 are.
    /// </summary>
    public static bool IsCounter(string name) => IsTime(name) || Counter().IsMatch(Fold(name));

    /// <summary>Names under which a number such as 20240131 is a date.</summary>
    public static bool IsDate(string name) => Date().IsMatch(Fold(name));

    [GeneratedRegex(
        @"^(t|(unix)?time(stamp)?|unix|ts|ds|epoch|date|datetime|datum|year|yr|jahr|annee|ano)" +
        @"(s|ms|us|ns|sec)?([(\[].*)?$")]
    private static partial Regex Time();

    [GeneratedRegex(@"^(row|index|idx|obs|step|timestep|tick|period|quarter|month|week|day|hour|minute|second|#)$")]
    private static partial Regex Counter();

    [GeneratedRegex(@"^(.*date|datum|ds|month|yearmonth|yyyymm(dd)?)$")]
    private static partial Regex Date();
}
