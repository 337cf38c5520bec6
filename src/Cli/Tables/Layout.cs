using System.Text.RegularExpressions;

namespace Riccati.Cli;

internal enum CellKind
{
    Missing,
    Text,
    Number,
    Date,
    Clock,
}

/// <summary>
/// Where the names and the data stand in a file, and what each column holds, judged by its first lines.
/// </summary>
internal sealed partial class Layout
{
    private readonly TableOptions _options;
    private readonly List<Record> _data;
    private readonly Dictionary<int, string> _units;
    private readonly string[] _written;
    private readonly bool _headerFits;

    private Layout(List<string> lines, Separator separator, TableOptions options)
    {
        (Separator, _options) = (separator, options);
        List<Record> all = Sample(lines), records = all.FindAll(record => !record.IsComment);
        _units = Units(records[(records.Count / 2)..]);
        foreach (int column in _units.Keys)
        {
            foreach (Record record in records.Where(record => record.KindAt(column) == CellKind.Text))
                record.Kinds[column] = KindOf(record.Cells[column], column);
        }

        if (!records.Exists(record => record.Kinds.Any(IsValue)))
            records = all;
        records.RemoveAll(record => record.Line <= options.HeaderLine);

        // The later rows are the least likely to be titles.
        List<Record> typical = records.FindAll(record => record.Kinds.Any(IsValue));
        typical.RemoveRange(0, typical.Count / 2);
        int width = typical.Count == 0
            ? 0
            : typical.Select(record => record.Cells.Length).Order().ElementAt(typical.Count / 2);
        Kinds = [.. Enumerable.Range(0, width).Select(column => CommonKind(typical, column))];

        int first = options.HeaderLine > 0 ? 0 : FirstDataRow(records);
        _data = records[first..];
        Record? header = options.HeaderLine is { } line
            ? all.Find(record => record.Line == line)
            : HeaderAmong(records[..first]);
        FirstLine = _data.Count == 0 ? int.MaxValue : _data[0].Line;
        HeaderLine = header?.Line ?? 0;
        HeaderCells = header?.Cells ?? (options.HeaderLine is null ? CommentedHeader(all, width) : null) ?? [];

        // R writes no name above its row numbers.
        if (HeaderCells.Length == width - 1 && HasHeader && separator != Separator.Comma
            && _data is [{ Cells: ["1", not "", ..] }, ..])
        {
            HeaderCells = ["", .. HeaderCells];
        }

        int named = HeaderCells.Length;
        int columns = !HasHeader ? _data.Select(row => row.Cells.Length).Append(named).Max()
            : header!.Width >= width ? Math.Max(named, width)
            : named;
        _headerFits = named == columns && (separator == Separator.Space ? columns == width : columns >= width);

        // The lines that touch the header may be more of it.
        int at = records.IndexOf(header!);
        Record[] block = [.. records.Take(first).Where((record, i) => at >= 0 && record.Line - i == HeaderLine - at)];
        string[][] stack = block.Length > 1 && named == header!.Cells.Length ? [.. block.Select(one => one.Cells)] : [];
        string[]? stacked = stack.Length > 0 ? Header.Stack(stack, block.IndexOf(header), columns) : null;
        _written = stacked ?? HeaderCells;
        Skipped = [.. records.Take(first).Except(stacked is null ? [header!] : block).Select(record => record.Line)];
        Header = new([.. Enumerable.Range(0, columns).Select(i => IsNamed(i) ? _written[i] : $"column{i + 1}")], stack);
        Kinds = [.. Enumerable.Range(0, columns).Select(i => Kinds.ElementAtOrDefault(i))];
    }

    public Separator Separator { get; }

    /// <summary>The cells of the header as they were written.</summary>
    public string[] HeaderCells { get; }

    public Header Header { get; }

    /// <summary>Whether a line other than a comment names the columns.</summary>
    public bool HasHeader => HeaderLine > 0;

    public string[] Names => Header.Names;

    public CellKind[] Kinds { get; }

    /// <summary>The line of the names, or 0.</summary>
    public int HeaderLine { get; }

    public int FirstLine { get; }

    /// <summary>The lines of titles and units above the data.</summary>
    public int[] Skipped { get; }

    /// <summary>What cut the sample short, if anything did.</summary>
    public InputException? Fault { get; private set; }

    public static bool IsValue(CellKind kind) => kind >= CellKind.Number;

    /// <summary>Whether a cell starts a comment, and is not a spreadsheet's error value.</summary>
    public static bool StartsComment(ReadOnlySpan<char> cell) =>
        cell is ['#', ..] or ['/', '/', ..] or ['`', '`', '`', ..] && !SpreadsheetError().IsMatch(cell);

    public bool IsNamed(int column) => column < _written.Length && _written[column] != "";

    /// <summary>The unit that stands after the values of a column, if one does.</summary>
    public string? UnitOf(int column) => _units.GetValueOrDefault(column);

    /// <summary>The sampled cells of a column that are not missing.</summary>
    public IEnumerable<string> SampleOf(int column) =>
        _data.Where(record => IsValue(record.KindAt(column))).Select(record => record.Cells[column]);

    public CellKind KindOf(ReadOnlySpan<char> cell, int column = -1) =>
        NumberText.IsMissing(cell, _options.Missing) ? CellKind.Missing
        : NumberText.TryParse(cell, out _, out _) ? CellKind.Number
        : column >= 0 && NumberText.TryParse(cell, UnitOf(column), out _, out _) ? CellKind.Number
        : DateText.TryParse(cell, out _) ? CellKind.Date
        : DateText.TryParseClock(cell, out _, out _) ? CellKind.Clock
        : CellKind.Text;

    private IEnumerable<int> ValueColumns => Enumerable.Range(0, Kinds.Length).Where(column => IsValue(Kinds[column]));

    private static CellKind CommonKind(List<Record> records, int column) => records
        .Select(record => record.KindAt(column)).Where(kind => kind != CellKind.Missing)
        .CountBy(kind => kind).DefaultIfEmpty().MaxBy(pair => (pair.Value, pair.Key == CellKind.Number, pair.Key)).Key;

    private static Dictionary<int, string> Units(List<Record> records) => records
        .SelectMany(record => Enumerable.Range(0, record.Cells.Length).Where(i => record.Kinds[i] == CellKind.Text)
            .Select(i => (Column: i, Unit: NumberText.UnitOf(record.Cells[i]))))
        .Where(cell => cell.Unit is not null).CountBy(cell => cell)
        .Where(unit => 2 * unit.Value > records.Count(record => record.KindAt(unit.Key.Column) != CellKind.Missing))
        .ToDictionary(unit => unit.Key.Column, unit => unit.Key.Unit!);

    private List<Record> Sample(List<string> lines)
    {
        List<Record> records = [];
        using var reader = new RecordReader(lines, Separator);
        try
        {
            while (reader.Read())
            {
                string[] cells = reader.ToArray();
                if (cells.Length > 0)
                    records.Add(new(reader.Line, reader.Width, cells, Array.ConvertAll(cells, cell => KindOf(cell))));
            }
        }
        catch (InputException error)
        {
            // The sample may only have ended inside a quoted cell. A real fault is met again in the whole file.
            Fault = error;
        }

        return records;
    }

    private int FirstDataRow(List<Record> records)
    {
        int[] columns = [.. ValueColumns];
        int Fitting(Record record) => columns.Count(column => record.KindAt(column) == Kinds[column]);
        bool IsClean(Record record) => columns.All(column => record.KindAt(column) != CellKind.Text);
        bool IsNames(Record record) => columns.All(column => record.KindAt(column) == CellKind.Text);

        // For columns without names, pandas writes their numbers as the header.
        if (records is [{ Cells: ["", "0"] or ["", "0", "1", ..] }, { Cells: [not "", ..] }, ..])
            return 1;

        int first = records.FindIndex(record => IsClean(record) && Fitting(record) >= Math.Clamp(columns.Length, 1, 2));
        if (first < 0)
            first = records.FindIndex(record => Fitting(record) > 0);
        if (first < 0)
            return records.Count;

        // Rows with gaps or with a bad cell are data too, and must be reported rather than taken for titles.
        for (; first > 0; first--)
        {
            Record above = records[first - 1];
            bool isData = (IsClean(above) && (above.Cells.Length > 1 || above.KindAt(0) != CellKind.Text))
                || above.KindAt(columns[0]) == Kinds[columns[0]]
                || ((Fitting(above) > 0 || above.Cells is [[>= '0' and <= '9' or '#', ..]])
                    && records.Take(first - 1).Any(IsNames));
            if (!isData)
                break;
        }

        return first;
    }

    private Record? HeaderAmong(List<Record> above)
    {
        int Filled(Record record) => ValueColumns.Count(column => record.At(column) != "");

        // A lone cell above a wider table is a title, unless it is the name beside R's row numbers.
        List<Record> wide = above.FindAll(record => record.Cells.Length >= Math.Min(2, Kinds.Length));
        if (wide.Count == 0)
            return Separator != Separator.Comma && _data is [{ Cells: ["1", _] }, ..] ? above.LastOrDefault() : null;
        if (wide is not [.., Record upper, Record lower] || upper.Line != lower.Line - 1)
            return wide[^1];

        // Of two rows, the lower holds the names unless it looks like units or says less than the upper.
        bool lowerIsUnits = lower.Cells.All(cell => Unit().IsMatch(cell))
            || (upper.Cells.Length <= Kinds.Length && Filled(upper) > Filled(lower) && Kinds.Length > 1)
            || (Filled(upper) == Filled(lower) && upper.Cells.Length == lower.Cells.Length
                && upper.Cells.Any(ColumnNames.IsCounter) && !lower.Cells.Any(ColumnNames.IsCounter));
        return lowerIsUnits && Filled(upper) >= Filled(lower) && !lower.Cells.Any(ColumnNames.IsTime) ? upper : lower;
    }

    /// <summary>NumPy and gnuplot put the names in a comment right above the data.</summary>
    private string[]? CommentedHeader(List<Record> all, int width)
    {
        if (all.Find(record => record.Line == FirstLine - 1) is not { IsComment: true, Cells: var cells })
            return null;
        string name = cells[0].TrimStart('#', ' ');
        string[] names = name == "" && cells.Length > width ? cells[1..] : [name, .. cells[1..]];
        return names.Length == width && width > 1 && names.All(cell => !IsValue(KindOf(cell))) ? names : null;
    }

    [GeneratedRegex(@"^#(N/?A|NV|[A-Z/0]+[!?]|#{3,})$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex SpreadsheetError();

    [GeneratedRegex(
        @"^(|-+|[(\[].*[)\]]|[%$€£°].?|[kcm]?[gmlWV]h?|m?s|.{1,4}/.{1,3}|[yYmMdD/.-]{4,}|USD|EUR|GBP|units?)$")]
    private static partial Regex Unit();

    private sealed record Record(int Line, int Width, string[] Cells, CellKind[] Kinds)
    {
        public bool IsComment => StartsComment(Cells[0]);

        public string At(int column) => column < Cells.Length ? Cells[column] : "";

        public CellKind KindAt(int column) => column < Kinds.Length ? Kinds[column] : CellKind.Missing;
    }
}
