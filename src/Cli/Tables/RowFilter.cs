using System.Text.RegularExpressions;

namespace Riccati.Cli;

/// <summary>Tells rows of data from the comments, totals, repeated headers and footers among them.</summary>
/// <param name="layout">The table's layout.</param>
/// <param name="key">The column that names the series, where "Total" may well be one; or -1.</param>
internal sealed partial class RowFilter(Layout layout, int key)
{
    private readonly int _lead = LeadOf(layout, key);
    private readonly bool _leadIsTime = IsTime(layout, LeadOf(layout, key));
    private readonly Dictionary<string, (List<int> Lines, int Count)> _remarks = [];
    private string? _footer;
    private int _lastDataLine;

    /// <summary>Whether a record that holds something is data. Throws if it can be neither used nor left out.</summary>
    public bool IsData(RecordReader record)
    {
        if (IsOrdinary(record) || !IsAside(record))
        {
            if (_footer is not null)
                throw new InputException(_footer);
            CheckWidth(record);
            _lastDataLine = record.Line;
            return true;
        }

        return false;
    }

    public void Report(Action<string> note)
    {
        foreach (int line in layout.Skipped)
            Remark("Skipped above the data", line);
        foreach ((string what, (List<int> lines, int count)) in _remarks)
        {
            string more = count > lines.Count ? $" and {count - lines.Count:N0} more" : "";
            note($"{what}: {(count == 1 ? "line" : "lines")} {string.Join(", ", lines)}{more}.");
        }
    }

    /// <summary>
    /// The first column of numbers or dates, by which a row shows that it is data. Ids only look like numbers.
    /// </summary>
    private static int LeadOf(Layout layout, int key) => Enumerable.Range(0, layout.Kinds.Length)
        .FirstOrDefault(column => column != key && Layout.IsValue(layout.Kinds[column]), key);

    private static bool IsTime(Layout layout, int column) =>
        layout.Kinds[column] == CellKind.Date || ColumnNames.IsCounter(layout.Names[column]);

    // Nearly every row starts and ends like a number, and is spared the closer look.
    private bool IsOrdinary(RecordReader record) =>
        (_leadIsTime || record.Count == 1 || record[record.Count - 1] is [.., >= '0' and <= '9'])
        && record[0] is [>= '0' and <= '9' or '-', .., >= '0' and <= '9'] or [>= '0' and <= '9']
        && record.Count <= layout.Names.Length;

    private bool IsAside(RecordReader record)
    {
        bool leads = Layout.IsValue(layout.KindOf(record[_lead], _lead));
        if (Layout.StartsComment(record[0]) && !(leads && _lead > 0))
            return Remark("Skipped as a comment", record.Line);
        if (IsTotal(record, leads))
            return Remark("Skipped as a total", record.Line);
        if (leads)
            return false;

        string[] cells = record.ToArray();
        if (cells.AsSpan().SequenceEqual(layout.HeaderCells))
            return Remark("Skipped as a repeated header", record.Line);

        // A bad value at the end of a single column must not pass for a footer.
        bool isProse = layout.KindOf(cells[0], 0) == CellKind.Text
            && !cells.Where((cell, i) => Layout.IsValue(layout.KindOf(cell, i))).Any();
        bool standsApart = (_lastDataLine > 0 && record.Line > _lastDataLine + 1) || cells[0].Contains(':')
            || (layout.Names.Length > 1 && _lead == 0 && (cells.Length == 1 || layout.Separator == Separator.Space));
        if (!isProse || !standsApart || (_lead > 0 && record.Width == layout.Names.Length && cells.Length > 1))
            return false;
        _footer ??= $"Line {record.Line}, column 1: {Text.Quote(cells[0])} stands among the data, and is not a " +
            "number or a date. If the line is a remark, start it with #.";
        return Remark("Skipped below the data", record.Line);
    }

    private bool IsTotal(RecordReader record, bool leads)
    {
        // A row that has its time is no total, whatever its remarks say.
        if (leads && _leadIsTime)
            return false;
        for (int i = 0; i < Math.Min(record.Count, layout.Kinds.Length); i++)
        {
            bool isLabel = _leadIsTime || (i != key && (i == 0 || Layout.IsValue(layout.Kinds[i])));
            if (isLabel && Total().IsMatch(record[i]))
                return true;
        }

        return false;
    }

    private void CheckWidth(RecordReader record)
    {
        int columns = layout.Names.Length;
        if (record.Count > columns)
        {
            throw new InputException(
                $"Line {record.Line}, column {columns + 1}: the line has {record.Count} cells and the table " +
                $"{Text.Count(columns, "column")}. Quote any cell that holds the separator, " +
                "or give --separator or --header.");
        }

        if (layout.Separator == Separator.Space && record.Count < columns)
        {
            // Spaces do not show which cell is the empty one, unless all the later ones are remarks or there are two.
            if (columns > 2 && layout.Kinds.Skip(record.Count).Any(Layout.IsValue))
            {
                throw new InputException(
                    $"Line {record.Line} has {Text.Count(record.Count, "cell")} and the table {columns} columns. " +
                    "Between spaces, write NA for a missing value.");
            }
        }
        else if (record.Width < columns && layout.Kinds.Skip(record.Width).Any(Layout.IsValue))
        {
            Remark("Short of cells, which count as missing", record.Line);
        }
    }

    private bool Remark(string what, int line)
    {
        (List<int> lines, int count) = _remarks.GetValueOrDefault(what, ([], 0));
        if (lines.Count < 5)
            lines.Add(line);
        _remarks[what] = (lines, count + 1);
        return true;
    }

    [GeneratedRegex(
        @"^((grand |sub-?|\d+ )?totals?( .*)?|sum|summe|gesamt|totale|totaal|mean|average|avg)\s?:?$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Total();
}
