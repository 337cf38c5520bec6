namespace Riccati.Cli;

/// <summary>A long table's key column: its name, its values in the file's order, and the index of each row's.</summary>
internal sealed record SeriesKeys(string Column, string[] Names, int[] OfRow);

/// <summary>A table as it was understood: a time axis and columns of numbers, oldest row first.</summary>
/// <param name="header">The names of all the file's columns.</param>
/// <param name="options">What the user has settled.</param>
/// <param name="columns">Those that are neither the time nor the key.</param>
/// <param name="time">The times.</param>
/// <param name="lines">The line of the file on which each row starts.</param>
internal sealed class Table(
    Header header, TableOptions options, IReadOnlyList<Column> columns, TimeAxis time, int[] lines)
{
    private readonly Dictionary<int, Column> _byNumber = columns.ToDictionary(column => column.Number);

    public TableOptions Options => options;

    public int Rows => time.Count;

    public TimeAxis Time => time;

    public IReadOnlyList<Column> Columns => columns;

    /// <summary>The columns that hold numbers, and so not remarks.</summary>
    public IEnumerable<Column> DataColumns => columns.Where(column => column.Content == Content.Numbers);

    public SeriesKeys? Keys { get; init; }

    /// <summary>Lays columns side by side, row by row, as a <see cref="MatrixView"/> wants them.</summary>
    public static double[] RowMajor(IReadOnlyList<Column> columns, int rows)
    {
        if (columns is [Column only] && only.Values.Length == rows)
            return only.Values;
        double[] matrix = Limits.Allocate((long)rows * columns.Count, "The table");
        for (int j = 0; j < columns.Count; j++)
        {
            double[] values = columns[j].Values;
            for (int row = 0; row < rows; row++)
                matrix[row * columns.Count + j] = values[row];
        }

        return matrix;
    }

    public int LineOf(int row) => lines[row];

    /// <summary>The column with a name, or a number from 1.</summary>
    public Column Find(string wanted) => At(header.Find(wanted));

    /// <summary>The column with a name, or null. The time axis can be had too, if it is a counter.</summary>
    public Column? TryFind(string name) => header.TryFind(name) is { } index ? At(index) : null;

    /// <summary>The column that the user named, or else the only column of numbers that has no other use.</summary>
    public Column Response(string? wanted, IReadOnlyCollection<Column> used)
    {
        if (wanted is not null)
        {
            Column named = Find(wanted);
            return used.Any(column => column.Number == named.Number)
                ? throw new InputException(
                    $"Column {Text.Quote(named.Name)} cannot be both the series and a regressor.")
                : named;
        }

        Column[] free = [.. DataColumns.Except(used)];
        if (free.Length == 0 && columns.FirstOrDefault(column => column.Content == Content.Text) is { } text)
            return text;
        return free switch
        {
            [Column only] => only,
            [] => throw new InputException("The table has no column of numbers to use as the series."),
            _ => throw new InputException(
                $"The table has several series: {Text.List(free.Select(column => column.Name))}. " +
                "Choose one with --column."),
        };
    }

    public Table Take(int[] rows) => new(
        header, options, [.. columns.Select(one => one.Take(rows))], time.Take(rows), Array.ConvertAll(rows, LineOf))
    {
        Keys = Keys is null ? null : Keys with { OfRow = Array.ConvertAll(rows, row => Keys.OfRow[row]) },
    };

    /// <summary>The series of a long table, in the file's order.</summary>
    public IReadOnlyList<(string Id, Table Table)> Split()
    {
        ILookup<int, int> rows = Enumerable.Range(0, Rows).ToLookup(row => Keys!.OfRow[row]);
        return [.. Keys!.Names.Select((id, key) => (id, Take([.. rows[key]])))];
    }

    public Table With(TimeAxis axis) => new(header, options, columns, axis, lines);

    /// <summary>The table with one row for the rows from each start to the next.</summary>
    public Table Merge(TimeAxis axis, int[] starts) => new(
        header,
        options,
        [.. columns.Select(column => column.Merge(starts, options.Aggregate ?? Aggregate.Mean))],
        axis,
        Array.ConvertAll(starts[..^1], LineOf));

    /// <summary>Warns, for the verbs that take each row as one step, if the times say otherwise.</summary>
    public void NoteUnevenSteps(Action<string> note)
    {
        if (time is { IsOnGrid: false, Count: > 1, Grid: not { IsOneToOne: true } })
        {
            note($"The times in {Text.Quote(time.Name)} skip, repeat or are uneven. Each row is still one step, " +
                "unless --step puts the rows on a grid.");
        }
    }

    private Column At(int index)
    {
        if (_byNumber.TryGetValue(index + 1, out Column? found))
            return found;
        string name = header.Names[index];
        IEnumerable<double> times = Enumerable.Range(0, Rows).Select(row => time.Format.ToNumber(time[row]));
        return time.HasTimes && (!time.HasDates || time.Format.UnixUnit is not null) && name == time.Name
            ? new(name, index + 1, Content.Numbers, [.. times])
            : throw new InputException(
                $"Column {index + 1} ({Text.Shorten(name)}) holds the times or the series' names, not data.");
    }
}
