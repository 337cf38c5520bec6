namespace Riccati.Cli;

/// <summary>Finds the column or the columns that hold a table's times, and makes an axis of them.</summary>
internal sealed class TimeColumns
{
    private readonly Layout _layout;
    private readonly TableOptions _options;
    private readonly int[] _chosen;
    private readonly int _date;
    private readonly int _clock;
    private readonly DateCollector? _dates;

    public TimeColumns(Layout layout, TableOptions options, int key)
    {
        (_layout, _options) = (layout, options);
        _chosen = options.Time is null || options.IgnoresTime ? []
            : layout.Header.TryFind(options.Time) is { } whole ? [whole]
            : [.. options.Time.Split(',', StringSplitOptions.TrimEntries).Select(layout.Header.Find).Distinct()];
        _date = (options.Time is null ? Enumerable.Range(0, layout.Names.Length) : _chosen)
            .Where(column => column != key && (layout.Kinds[column] == CellKind.Date || Packing(column) is not null))
            .OrderBy(column => layout.Kinds[column] != CellKind.Date && !ColumnNames.IsDate(layout.Names[column]))
            .FirstOrDefault(-1);
        _clock = _date < 0 ? -1 : _chosen.Append(_date + 1)
            .FirstOrDefault(column => layout.Kinds.ElementAtOrDefault(column) == CellKind.Clock, -1);
        _dates = _date < 0 ? null : new(layout.Names[_date], _date + 1, Packing(_date), options);
    }

    /// <summary>Whether a column is read here as text, and so not as numbers.</summary>
    public bool Reads(int column) => column == _date || column == _clock;

    /// <summary>Whether a column of numbers may be a field of the time.</summary>
    public bool MayBePart(int column) => _chosen.Length > 1 ? _chosen.Contains(column)
        : _date < 0 && _options.Time is null && CalendarParts.Named(_layout.Names[column]) > Part.Year
            && _layout.Names.Any(name => CalendarParts.Named(name) == Part.Year);

    /// <summary>Adds a row, or an empty one.</summary>
    public void Add(RecordReader? row, int line) => _dates?.Add(
        row is null ? default : row[_date], row is null || _clock < 0 ? default : row[_clock], _clock, line);

    /// <summary>Takes the times out of the columns, in the file's order; null if there are none.</summary>
    public TimeAxis? Take(List<Column> columns, int[] lines, Action<string> note)
    {
        TimeAxis? dates = _dates?.Finish(note);
        Column[] chosen = [.. _chosen.SelectMany(index => columns.Where(column => column.Number == index + 1))];
        Column[] parts = _options.Time is null ? [.. PartsByName(dates, columns)] : chosen;
        if (parts.Length > (dates is null ? 1 : 0) && Join(dates, parts, lines) is { } joined)
        {
            columns.RemoveAll(parts.Contains);
            return joined;
        }

        return dates ?? TakeCounter(columns, chosen.FirstOrDefault(), note);
    }

    /// <summary>The columns whose names lead on from the dates, or from a year, to ever finer fields.</summary>
    private static IEnumerable<Column> PartsByName(TimeAxis? dates, List<Column> columns)
    {
        Column? Named(Part part) => columns.Find(column =>
            column is { IsSound: true, Content: Content.Numbers } && CalendarParts.Named(column.Name) == part);

        // "week" or "minute" may well be data, unless rows cannot be told apart without it.
        Column? IfNeeded(Part part, Func<int, double> coarser) => Named(part) is { } column
            && Enumerable.Range(0, column.Values.Length).CountBy(coarser).Any(time => time.Value > 1)
            ? column
            : null;

        Column? next = dates is null ? Named(Part.Year)
            : dates.Format.Form == TimeForm.Day ? IfNeeded(Part.Hour, row => dates[row])
            : null;
        while (next is { Values: var values })
        {
            yield return next;
            next = CalendarParts.Named(next.Name) switch
            {
                Part.Year => Named(Part.Month) ?? Named(Part.Quarter) ?? IfNeeded(Part.Week, row => values[row]),
                Part.Month => Named(Part.Day),
                Part.Day => Named(Part.Hour),
                Part.Hour => Named(Part.Minute),
                Part.Minute => Named(Part.Second),
                _ => null,
            };
        }
    }

    /// <summary>For dates that look like numbers, whether six digits end in a month or a week; else null.</summary>
    private Part? Packing(int column)
    {
        string name = _layout.Names[column];
        bool Fits(bool weeks) => _layout.SampleOf(column).All(cell => DateText.TryParseCompact(cell, weeks, out _)
            && (ColumnNames.IsDate(name) || (cell.Length > 5 && !cell.Contains('.'))));

        bool weekly = CalendarParts.Named(name) == Part.Week;
        bool hinted = weekly || ColumnNames.IsDate(name) || ColumnNames.IsCounter(name);
        return _layout.Kinds[column] != CellKind.Number || !hinted ? null
            : !weekly && Fits(weeks: false) ? Part.Month
            : Fits(weeks: true) ? Part.Week
            : null;
    }

    /// <summary>Adds fields to the dates or to a year. Null if they only seemed to be fields, by their names.</summary>
    private TimeAxis? Join(TimeAxis? dates, Column[] parts, int[] lines)
    {
        Part? last = dates is null ? null : dates.Format.Form <= TimeForm.Month ? Part.Month : Part.Day;
        double[] times = [.. Enumerable.Range(0, lines.Length).Select(row => dates?[row] ?? 0)];
        bool named = parts.All(column => CalendarParts.Named(column.Name) is not null);
        foreach (Column column in parts.OrderBy(column => named ? CalendarParts.Named(column.Name) : null))
        {
            Part part = CalendarParts.Named(column.Name) ?? CalendarParts.After(last, column.Values);
            if (part <= last || (last is null && part != Part.Year))
                throw new InputException("--time takes a date or a year, and then ever finer fields, as in year,week.");
            if (CalendarParts.Add(times, last, part, column.Values) is >= 0 and int bad)
            {
                return _options.Time is null ? null : throw new InputException(
                    $"Line {lines[bad]}, column {column.Number} ({Text.Shorten(column.Name)}): " +
                    $"the calendar has no {Text.Word(part)} {column.Values[bad]} there.");
            }

            last = part;
        }

        return new(dates?.Name ?? "time", times, new(CalendarParts.FormOf(last!.Value), dates?.Format.IsUtc == true));
    }

    private TimeAxis? TakeCounter(List<Column> columns, Column? chosen, Action<string> note)
    {
        Column[] candidates = chosen is not null ? [chosen]
            : columns.Count > 1 ? [.. columns.OrderBy(column => !ColumnNames.IsTime(column.Name))]
            : [];
        foreach (Column column in candidates)
        {
            if ((chosen is null ? AsCounter(column, isFirst: column == columns[0]) : AxisOf(column)) is { } axis)
            {
                columns.Remove(column);
                return _options.IgnoresTime ? null : axis;
            }
        }

        if (!_options.IgnoresTime && columns.Count > 1
            && columns.Find(column => ColumnNames.IsCounter(column.Name)) is { } near)
        {
            string why = near.Content == Content.Numbers
                ? "does not move evenly, so without --step"
                : "holds no dates that can be read, so";
            note($"Column {Text.Quote(near.Name)} {why} it is not the time axis. The rows keep their order.");
        }

        return null;
    }

    private TimeAxis AxisOf(Column column) =>
        TimeAxis.OfNumbers(_layout.IsNamed(column.Number - 1) ? column.Name : "time", column.Values);

    /// <summary>The less that a column's name says, the more evenly its numbers must move.</summary>
    private TimeAxis? AsCounter(Column column, bool isFirst)
    {
        bool strong = ColumnNames.IsTime(column.Name), named = ColumnNames.IsCounter(column.Name);
        bool bare = isFirst && !(_layout.HasHeader && _layout.IsNamed(column.Number - 1));

        // A bad cell in a column named as the time is an error; under a vaguer name it only rules the column out.
        if (column.Content != Content.Numbers || !(named || bare) || !(column.IsSound || strong))
            return null;

        // Each series of a long table has its own step, which is checked later.
        bool several = _options.Key is not null;
        double[] times = column.Values;
        times = times.Contains(double.NaN) ? Array.FindAll(times, double.IsFinite) : times;
        bool rises = true, falls = true, repeats = false;
        for (int row = 1; row < times.Length; row++)
        {
            double gap = times[row] - times[row - 1];
            (rises, falls, repeats) = (rises && gap >= 0, falls && gap <= 0, repeats || gap == 0);
        }

        bool ordered = rises || falls, unix = TimeFormat.OfNumbers(times).UnixUnit is not null;
        if ((strong && (several || _options.AsksForGrid)) || (named && ordered && (unix || _options.AsksForGrid)))
            return AxisOf(column);
        if (!strong && !several && (!ordered || repeats))
            return null;

        bool asItStands = rises && !unix && times == column.Values;
        TimeAxis sorted = asItStands ? AxisOf(column) : TimeAxis.OfNumbers("", [.. times.Order()]);
        bool even = sorted.Grid is { IsEven: true, SeparatesTimes: true } grid
            && (grid.Strays == 0 || unix || (strong && ordered))
            && (named || unix || (grid.Step.Size == 1 && times.Length > 2 && grid.Span - 1 < 1.25 * times.Length));
        return !even ? null : asItStands ? sorted : AxisOf(column);
    }
}
