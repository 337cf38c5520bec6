using System.Text.RegularExpressions;

namespace Riccati.Cli;

internal sealed partial class Layout
{
    /// <summary>Whether the first of several columns counts up, so that 1871,1120 is not one number.</summary>
    private bool Counts => _options.Decimal != DecimalMark.Comma && _data.Count >= 5 && _data.Index().All(row =>
        row.Item.Cells.Length > 1 && long.TryParse(row.Item.Cells[0], out long number)
        && $"{number - row.Index}" == _data[0].Cells[0]);

    private bool LeavesHeaderUnsplit =>
        Separator == Separator.None && HeaderCells is [string only] && only.AsSpan().ContainsAny(",;\t|");

    /// <summary>Tries each separator, and keeps the one under which the most text reads as numbers and dates.</summary>
    public static Layout Detect(List<string> lines, TableOptions options)
    {
        Separator? given = options.Separator;
        if (SeparatorHint().Match(lines[0]) is { Success: true } hint)
            (given, lines[0]) = (given ?? (Separator)hint.Groups[1].Value[0], "");
        if (given is { } separator)
            return new(lines, separator, options);

        // A tie goes to the earlier one.
        Separator[] candidates = options.Decimal == DecimalMark.Comma
            ? [Separator.Tab, Separator.Semicolon, Separator.Bar, Separator.Space, Separator.None, Separator.Comma]
            : [Separator.Tab, Separator.Semicolon, Separator.Bar, Separator.Comma, Separator.Space, Separator.None];
        return candidates
            .Where(mark => mark == Separator.None || lines.Exists(line => Holds(line, mark)))
            .Select(mark => new Layout(lines, mark, options))
            .MaxBy(layout => layout.Score())!;
    }

    private static bool Holds(string line, Separator mark) =>
        line.Contains((char)mark) || (mark == Separator.Space && line.Contains("\t\t", StringComparison.Ordinal));

    private (long, bool, bool, bool) Score() => (_data.Sum(DigitsRead), Counts, _headerFits, !LeavesHeaderUnsplit);

    // Only digits count, so that splitting 1,5 in two gains nothing; nor does finding numbers among a remark's words.
    private long DigitsRead(Record record)
    {
        bool IsLabel(int column, string cell) =>
            column == 0 && Kinds is [CellKind.Text, ..] && !cell.AsSpan().ContainsAny(",;|");

        long digits = 0;
        foreach ((int i, string cell) in record.Cells.Index())
        {
            if (IsValue(record.Kinds[i]))
                digits += cell.Count(char.IsAsciiDigit);
            else if (Separator == Separator.Space && record.Kinds[i] == CellKind.Text && !IsLabel(i, cell))
                break;
        }

        return digits;
    }

    [GeneratedRegex("^\"?sep=([,;\t| ])\"?[,;\t]*$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex SeparatorHint();
}
