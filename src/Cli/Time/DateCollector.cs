namespace Riccati.Cli;

/// <summary>Gathers a column of dates. What 01/02/2024 means is left open until some row settles it.</summary>
/// <param name="name">The column's name.</param>
/// <param name="number">Its place in the file, from 1.</param>
/// <param name="packed">If its dates look like numbers, whether 202401 is a month or a week.</param>
/// <param name="options">What the user has settled.</param>
internal sealed class DateCollector(string name, int number, Part? packed, TableOptions options)
{
    // A two-digit year below this is in the 2000s. Later rows follow the first into the nearest century.
    private const int Pivot = 40;

    private readonly Chunks<double> _times = new();
    private readonly Chunks<short> _offsets = new();
    private readonly Chunks<(int Row, double Time)> _ifMonthFirst = new();
    private DateOrder? _order = options.Dates;
    private string? _proof;
    private string? _doubt;
    private (string Cell, int Year)? _shortYear;
    private int _newYears;
    private int _lastYear;
    private TimeForm _form;
    private bool? _zoned;

    /// <summary>Adds a row's date, and its time of day if that has its own column. A missing date is NaN.</summary>
    public void Add(ReadOnlySpan<char> text, ReadOnlySpan<char> clock, int clockColumn, int line)
    {
        WrittenDate? date = NumberText.IsMissing(text, options.Missing) ? null : Parse(text, clock, clockColumn, line);
        _times.Add(date is null ? double.NaN : Resolve(date.Value, text, line));
        _offsets.Add((short)(date?.Offset?.TotalMinutes ?? 0));
    }

    /// <summary>The times in the file's order.</summary>
    public TimeAxis Finish(Action<string> note)
    {
        double[] times = _times.Drain();
        if (options.Dates is null && 2 * _newYears >= times.Length)
        {
            throw new InputException(
                $"{_shortYear?.Cell} may have the year first or last, since its last number changes from row to row. " +
                "Give --dates year-first, day-first or month-first.");
        }

        double[] swapped = _order is null && _doubt is not null ? [.. times] : times;
        foreach ((int row, double time) in _order is null or DateOrder.MonthFirst ? _ifMonthFirst.Drain() : [])
            swapped[row] = time;
        if (swapped != times)
        {
            bool dayFirst = IsUnbroken(times);
            times = dayFirst != IsUnbroken(swapped) ? (dayFirst ? times : swapped) : throw new InputException(
                $"{_doubt} may have the day or the month first. Give --dates day-first or --dates month-first.");
            note($"The dates are read {(dayFirst ? "day" : "month")} first, since only then are they evenly spaced. " +
                "If that is wrong, give --dates.");
        }

        if (_shortYear is (string cell, int year))
            note($"{cell} has a two-digit year, which is read as {year}.");

        // Local midnights are days, though daylight saving moves them in universal time.
        short[] offsets = _zoned == true ? _offsets.Drain() : [];
        var axis = new TimeAxis(name, times, new(_form, _zoned == true), offsets.Any(one => one != 0) ? offsets : null);
        return _form == TimeForm.Day ? axis.OnLocalClock() : axis;
    }

    private double Resolve(WrittenDate date, ReadOnlySpan<char> text, int line)
    {
        double dayFirst = date.ToInstant(DateOrder.DayFirst);
        double monthFirst = date.OpenOrder ? date.ToInstant(DateOrder.MonthFirst) : dayFirst;
        if (_order is null && double.IsNaN(dayFirst) != double.IsNaN(monthFirst))
        {
            _order = double.IsNaN(dayFirst) ? DateOrder.MonthFirst : DateOrder.DayFirst;
            _proof = $"{Text.Quote(text)} on line {line}";
        }
        else if (_order is null && !dayFirst.Equals(monthFirst))
        {
            _doubt ??= At(line, text);
            _ifMonthFirst.Add((_times.Count, monthFirst));
        }

        (double time, double other) = _order == DateOrder.MonthFirst ? (monthFirst, dayFirst) : (dayFirst, monthFirst);
        return !double.IsNaN(time) ? time : throw new InputException(At(line, text) + (
            double.IsNaN(other) ? " is not a date."
            : _proof is null ? $" is not a date under --dates {Text.Word(_order!.Value)}."
            : $" has its day and month in another order than {_proof}."));
    }

    private WrittenDate Parse(ReadOnlySpan<char> text, ReadOnlySpan<char> clock, int clockColumn, int line)
    {
        if (!(packed is not null && DateText.TryParseCompact(text, packed == Part.Week, out WrittenDate date))
            && !DateText.TryParse(text, out date))
            throw new InputException($"{At(line, text)} is not a date. If the line is a remark, start it with #.");
        if (!clock.IsEmpty)
        {
            date = DateText.TryParseClock(clock, out TimeSpan time, out TimeSpan? offset)
                ? date with { Clock = time, Offset = offset }
                : throw new InputException(
                    $"Line {line}, column {clockColumn + 1}: {Text.Quote(clock)} is not a time of day.");
        }

        if (date is { OpenOrder: true, Year: < 100 } && options.Dates == DateOrder.YearFirst)
            date = date with { Year = date.Day, Day = date.Year, OpenOrder = false };
        if (date.Year < 100)
        {
            _newYears += date.OpenOrder && _lastYear != 0 && date.Year != _lastYear % 100 ? 1 : 0;
            int near = _lastYear == 0 ? 1950 + Pivot : Math.Clamp(_lastYear, 200, 9900);
            date = date with { Year = date.Year + (near + 49 - date.Year) / 100 * 100 };
            _shortYear ??= (At(line, text), date.Year);
        }

        _lastYear = date.Year;
        if (date.Offset.HasValue != (_zoned ??= date.Offset.HasValue))
            throw new InputException($"{At(line, text)} is not like the first date: only one of them has a time zone.");

        TimeForm form = date.Clock.Ticks % TimeSpan.TicksPerSecond != 0 ? TimeForm.Fraction
            : date.Clock != TimeSpan.Zero ? TimeForm.Second
            : date.Form;
        _form = form > _form ? form : _form;
        return date;
    }

    private bool IsUnbroken(double[] times) =>
        TimeGrid.Find(new(name, [.. times.Where(double.IsFinite).Order().Distinct()], new(_form)))
            is { IsOneToOne: true, Strays: 0 };

    private string At(int line, ReadOnlySpan<char> text) =>
        $"Line {line}, column {number} ({Text.Shorten(name)}): {Text.Quote(text)}";
}
