namespace Riccati.Cli;

/// <summary>Reads a table in one pass, keeping only its numbers, so that a pipe or a very long file will do.</summary>
internal sealed class TableReader
{
    private const int SampleLines = 200;

    private readonly Layout _layout;
    private readonly TableOptions _options;
    private readonly Action<string> _note;
    private readonly int _keyColumn;
    private readonly TimeColumns _time;
    private readonly NumberCollector?[] _numbers;
    private readonly Chunks<int> _lines = new();
    private readonly Chunks<int> _keyOfRow = new();
    private readonly Dictionary<string, int> _keyOfSpelling = [];
    private readonly OrderedDictionary<string, string> _keys = [];
    private readonly List<int> _emptyRows = [];
    private int _firstBlankLine;

    private TableReader(Layout layout, TableOptions options, Action<string> note)
    {
        (_layout, _options, _note) = (layout, options, note);
        _keyColumn = options.Key is null ? -1 : layout.Header.Find(options.Key);
        _time = new(layout, options, _keyColumn);
        _numbers = [.. layout.Names.Select((name, i) => i == _keyColumn || _time.Reads(i)
            ? null
            : new NumberCollector(name, i + 1, options) { IsPart = _time.MayBePart(i), Unit = layout.UnitOf(i) })];
    }

    public static Table Read(Stream stream, TableOptions options, Action<string> note, CancellationToken cancellation)
    {
        using IEnumerator<string> text = TextInput.Lines(stream).GetEnumerator();
        List<string> sample = [.. Lines(text).Take(SampleLines + Math.Min(options.HeaderLine ?? 0, Limits.MaxRows))];

        // A long preamble, or a long run of gaps, says nothing about the layout.
        while (sample.Count < 500 * SampleLines && sample.TakeLast(SampleLines).Count(MayHoldValues) < SampleLines / 2
            && Lines(text).Take(SampleLines).ToList() is { Count: > 0 } more)
        {
            sample.AddRange(more);
        }

        if (sample.TrueForAll(string.IsNullOrWhiteSpace))
            throw new InputException("The table is empty.");
        var layout = Layout.Detect(sample, options);
        if (!layout.Kinds.Any(Layout.IsValue))
            throw layout.Fault ?? new InputException("The table has no rows of numbers.");

        var reader = new TableReader(layout, options, note);
        using var records = new RecordReader(sample.Concat(Lines(text)), layout.Separator);
        reader.Collect(records, cancellation);
        return reader.Finish();
    }

    private static IEnumerable<string> Lines(IEnumerator<string> text)
    {
        while (text.MoveNext())
            yield return text.Current;
    }

    private static bool MayHoldValues(string line) =>
        line.AsSpan().ContainsAnyInRange('0', '9') && !Layout.StartsComment(line);

    private void Collect(RecordReader record, CancellationToken cancellation)
    {
        var filter = new RowFilter(_layout, _keyColumn);

        // Empty rows count only once data follow them.
        List<(int Line, bool IsBlank)> waiting = [];
        while (record.Read())
        {
            cancellation.ThrowIfCancellationRequested();
            if (record.Count == 0 && record.Line > _layout.HeaderLine)
            {
                if (!record.IsBlank || _options.BlankRows == BlankRows.Missing || _numbers.Length == 1)
                    waiting.Add((record.Line, record.IsBlank));
            }
            else if (record.Line < _layout.FirstLine)
            {
                waiting.Clear();
            }
            else if (filter.IsData(record))
            {
                foreach ((int line, bool isBlank) in waiting)
                    AddEmpty(line, isBlank);
                waiting.Clear();
                Add(record, record.Line);
            }
        }

        filter.Report(_note);
    }

    private void AddEmpty(int line, bool isBlank)
    {
        if (isBlank && _lines.Count == 0 && _options.BlankRows is null)
            return;
        if (isBlank && _firstBlankLine == 0)
            _firstBlankLine = line;
        _emptyRows.Add(_lines.Count);
        Add(null, line);
    }

    private void Add(RecordReader? record, int line)
    {
        ReadOnlySpan<char> Cell(int column) => record is null ? default : record[column];

        if (_lines.Count == Limits.MaxRows)
            throw new InputException(
                $"Line {line}: the table has more than {Limits.MaxRows:N0} rows, which is the limit.");
        _lines.Add(line);
        _time.Add(record, line);
        for (int i = 0; i < _numbers.Length; i++)
            _numbers[i]?.Add(Cell(i), line);
        if (_keyColumn >= 0)
            _keyOfRow.Add(record is null ? -1 : KeyOf(record[_keyColumn].ToString(), line));
    }

    /// <summary>An id is the same in composed and decomposed Unicode, and keeps its first spelling.</summary>
    private int KeyOf(string id, int line)
    {
        if (id == "")
            throw new InputException($"Line {line}, column {_keyColumn + 1}: the row does not name its series.");
        if (!_keyOfSpelling.TryGetValue(id, out int key))
        {
            _keys.TryAdd(CanonicalText.Of(id), id, out key);
            _keyOfSpelling[id] = key;
        }

        return key;
    }

    private Table Finish()
    {
        if (_lines.Count == 0)
            throw new InputException("The table has no rows of numbers.");
        DecimalMark[] proofs = [.. _numbers.Select(numbers => numbers?.Proof).OfType<DecimalMark>().Distinct()];
        List<Column> columns = [.. _numbers.OfType<NumberCollector>()
            .Select(numbers => numbers.Finish(proofs is [var only] ? only : null, _layout.Separator, _note))];

        int[] lines = _lines.Drain();
        TimeAxis? time = _time.Take(columns, lines, _note);
        DropRowNumbers(columns);
        var table = new Table(_layout.Header, _options, columns, time ?? new TimeAxis(lines.Length), lines)
        {
            Keys = _keyColumn < 0 ? null : new(_layout.Names[_keyColumn], [.. _keys.Values], _keyOfRow.Drain()),
        };
        return time is null ? Untimed(table) : InTimeOrder(table);
    }

    /// <summary>Removes the unnamed first column in which pandas and R number their rows.</summary>
    private void DropRowNumbers(List<Column> columns)
    {
        if (_layout.HasHeader && !_layout.IsNamed(0) && columns is [{ Number: 1, IsSound: true } first, _, ..]
            && first.Values.All(double.IsInteger)
            && first.Values.Zip(first.Values.Skip(1)).All(pair => pair.First < pair.Second))
        {
            columns.RemoveAt(0);
        }
    }

    private Table Untimed(Table table)
    {
        if (_firstBlankLine > 0 && _options.BlankRows is null)
        {
            throw new InputException(
                $"Line {_firstBlankLine} is blank, which in a single column may be a missing value. " +
                "Give --blank-rows missing or --blank-rows skip.");
        }

        if (!_layout.HasHeader && _layout.Separator == Separator.Comma && _layout.Names.Length == 2
            && _options.Separator is null
            && _layout.SampleOf(0).Concat(_layout.SampleOf(1)).All(cell => !cell.Contains('.')))
        {
            _note("The table is read as two columns. If its commas are decimal marks, give --decimal comma.");
        }

        if (_emptyRows.Count == 0)
            return table;
        if (_options.BlankRows == BlankRows.Skip)
            return table.Take([.. Enumerable.Range(0, table.Rows).Except(_emptyRows)]);
        if (_options.BlankRows is null)
            _note($"Line {table.LineOf(_emptyRows[0])} has only empty cells. Such rows count as missing values.");
        return table;
    }

    private Table InTimeOrder(Table table)
    {
        TimeAxis times = table.Time;
        bool rising = true, falling = true, whole = true;
        double last = double.NaN;
        for (int row = 0; row < times.Count; row++)
        {
            whole &= !double.IsNaN(times[row]);
            if (!double.IsNaN(times[row]))
                (rising, falling, last) = (rising && !(times[row] < last), falling && !(times[row] > last), times[row]);
            else if (table.DataColumns.Any(column => column.IsSound && !double.IsNaN(column.Values[row])))
                throw new InputException(
                    $"Line {table.LineOf(row)} has values, but no time in {Text.Quote(table.Time.Name)}.");
        }

        if (rising && whole)
            return table;
        if (!rising && !falling && _keyColumn < 0)
            _note("The rows were not in time order, and have been sorted.");

        // Rows of one time keep their order, as seen from the oldest.
        IEnumerable<int> rows = Enumerable.Range(0, times.Count).Where(row => !double.IsNaN(times[row]));
        int[] order = [.. rising ? rows : falling ? rows.Reverse() : rows.OrderBy(row => times[row])];
        return order.Length > 0 ? table.Take(order) : throw new InputException("The table has no rows with a time.");
    }
}
