using System.Globalization;

namespace Riccati.Cli;

/// <summary>The names of a file's columns, and the matching of what the user typed to one of them.</summary>
/// <param name="names">A name for each column.</param>
/// <param name="lines">The lines of a header of several, any of which can name a column too.</param>
internal sealed class Header(string[] names, string[][] lines)
{
    public string[] Names => names;

    private ILookup<string, int>[] Lookups => field ??=
    [
        .. lines.Prepend(names).Concat(lines.Length > 0 ? [Join(lines, names.Length, all: true)] : []).Select(line =>
            Enumerable.Range(0, Math.Min(line.Length, names.Length)).ToLookup(i => ColumnNames.Fold(line[i]))),
    ];

    /// <summary>Names from several lines, where the one line that was chosen does not tell the columns apart.</summary>
    /// <param name="lines">The lines, from the top.</param>
    /// <param name="chosen">The index of that one.</param>
    /// <param name="width">The number of columns.</param>
    public static string[]? Stack(string[][] lines, int chosen, int width)
    {
        bool TellsApart(string[] line) => line.Length == width && line.Skip(1).Except([""]).Count() == width - 1;

        // Under a header of several levels, pandas gives the name of the times a line of its own.
        bool levels = lines is [_, _, .., [string index]] && ColumnNames.IsCounter(index);
        if (TellsApart(lines[chosen]) && !levels)
            return null;
        string first = lines.Select(line => line[0]).FirstOrDefault(ColumnNames.IsCounter, lines[chosen][0]);
        string[]? names = lines.Take(chosen).Append(Join(lines, width, all: false)).FirstOrDefault(TellsApart);
        return names is null ? null : [first, .. names[1..]];
    }

    /// <summary>The index of a column given by its name, in any letter case and spacing, or by its number.</summary>
    public int Find(string wanted) => TryFind(wanted)
        ?? (int.TryParse(wanted, NumberStyles.None, CultureInfo.InvariantCulture, out int number)
            && number >= 1 && number <= Names.Length
            ? number - 1
            : throw new InputException(
                $"There is no column {Text.Quote(wanted)}. The columns are {Text.List(Names)}."));

    public int? TryFind(string wanted)
    {
        string key = ColumnNames.Fold(wanted);
        int[] found = [.. Lookups.Select(lookup => lookup[key]).FirstOrDefault(columns => columns.Any(), [])];
        return (Array.FindAll(found, i => names[i] == wanted) is [_, ..] exact ? exact : found) switch
        {
            [] => null,
            [int only] => only,
            var several => throw new InputException(
                $"Columns {several[0] + 1} and {several[1] + 1} are both named {Text.Quote(wanted)}. Give a number."),
        };
    }

    /// <summary>Each column's cells from the top, where an empty one is merged with the cell on its left.</summary>
    private static string[] Join(string[][] lines, int width, bool all)
    {
        string[] Spread(string[] line)
        {
            var cells = new string[width];
            for (int i = 0; i < width; i++)
                cells[i] = i < line.Length && line[i] != "" ? line[i] : i > 1 ? cells[i - 1] : "";
            return cells;
        }

        string[][] levels = [.. lines.Select(Spread).Where(line => all || line.Skip(1).Distinct().Count() > 1)];
        return [.. Enumerable.Range(0, width).Select(i => string.Join(' ', levels.Select(line => line[i])).Trim())];
    }
}
