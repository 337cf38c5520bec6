namespace Riccati.Cli;

/// <summary>The times of a table's rows. A table without times counts its rows from 1.</summary>
internal sealed class TimeAxis
{
    private readonly double[]? _times;
    private readonly short[]? _offsets;
    private readonly Lazy<TimeGrid?>? _grid;
    private readonly (TimeStep? Step, double Anchor) _known;

    public TimeAxis(int count) => (Name, Count, _known) = ("row", count, (new(TimeScale.Count, 1), count));

    /// <param name="name">The heading of the times.</param>
    /// <param name="times">The times.</param>
    /// <param name="format">How they are printed.</param>
    /// <param name="offsets">For times with a zone, the minutes by which each row's local clock is ahead.</param>
    /// <param name="grid">The grid on which the times are known to stand, one to a step.</param>
    public TimeAxis(string name, double[] times, TimeFormat format, short[]? offsets = null, TimeGrid? grid = null)
    {
        (Name, Count, _times, Format, _offsets) = (name, times.Length, times, format, offsets);
        if (grid is null)
            _grid = new(() => TimeGrid.Find(this));
        else
            _known = (grid.Step, grid.Anchor);
    }

    public string Name { get; }

    public int Count { get; }

    public TimeFormat Format { get; }

    /// <summary>Whether the rows are known to stand one to a step.</summary>
    public bool IsOnGrid => _grid is null;

    /// <summary>For other rows, in order, the grid that their times suggest. It may not be even.</summary>
    public TimeGrid? Grid => _grid?.Value;

    public bool HasTimes => _times is not null;

    public bool HasDates => Format.Form != TimeForm.Number;

    /// <summary>The distance between rows, some of which may be skipped; null if the times are uneven.</summary>
    public TimeStep? Step => Future.Step;

    /// <summary>The length of a season as the dates suggest it, or 1.</summary>
    public int Period => Step?.Period ?? 1;

    /// <summary>Every length of a season that the step allows, such as a day and a week, the shortest first.</summary>
    public int[] Periods => Step?.Periods ?? [];

    private (TimeStep? Step, double Anchor) Future => Grid is { IsEven: true } grid ? (grid.Step, grid.Anchor) : _known;

    /// <summary>The time of a row, from 0, which may lie past the last. NaN if it cannot be told.</summary>
    public double this[int row] => _times is null ? row + 1
        : row < Count ? _times[row]
        : Step?.Advance(Future.Anchor, row - Count + 1) ?? double.NaN;

    /// <summary>The axis of a counter, or of Unix times. It takes the array for its own.</summary>
    public static TimeAxis OfNumbers(string name, double[] numbers)
    {
        var format = TimeFormat.OfNumbers(numbers);
        foreach (ref double number in format.UnixUnit is null ? [] : numbers.AsSpan())
            number = format.FromNumber(number);
        return new(name, numbers, format);
    }

    /// <summary>A row's time as text. A future time that cannot be told is given as +1, +2 and so on.</summary>
    public string Label(int row) =>
        this[row] is var time && double.IsNaN(time) ? $"+{row - Count + 1}" : Format.Write(time);

    public TimeAxis Take(int[] rows) => _times is null ? new(rows.Length) : new(
        Name,
        Array.ConvertAll(rows, row => _times[row]),
        Format,
        _offsets is null ? null : Array.ConvertAll(rows, row => _offsets[row]));

    /// <summary>The same times, which must be on a grid's steps one for one.</summary>
    public TimeAxis On(TimeGrid grid) => new(Name, _times!, Format, grid: grid);

    /// <summary>The times as the clock on the wall showed them.</summary>
    public TimeAxis OnLocalClock() => _offsets is null
        ? this
        : new(Name, [.. _times!.Select((time, row) => time + _offsets[row] * Instants.Minute)], new(Format.Form));
}
