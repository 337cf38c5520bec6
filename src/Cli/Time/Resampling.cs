namespace Riccati.Cli;

/// <summary>Gives a table one row a step: a skipped step is a gap, and rows that share a step are merged.</summary>
internal sealed class Resampling
{
    private const string AsRows = "--time none to take each row as one step";

    private readonly Table _table;
    private readonly TimeAxis _time;
    private readonly TimeGrid _grid;
    private readonly Action<string> _note;

    private Resampling(Table table, TimeAxis time, TimeGrid grid, Action<string> note) =>
        (_table, _time, _grid, _note) = (table, time, grid, note);

    private TimeStep Step => _grid.Step;

    /// <param name="table">A table in time order.</param>
    /// <param name="expected">The step of the model that is to be applied, if it has one.</param>
    /// <param name="note">Takes what the user should know.</param>
    public static Table ToSteps(Table table, TimeStep? expected, Action<string> note)
    {
        (TimeAxis time, TimeStep? step) = (table.Time, table.Options.Step);
        if (!time.HasTimes && table.Options.AsksForGrid)
            throw new InputException("--step and --aggregate need times. Name their column with --time.");
        if (time.IsOnGrid || table.Rows == 0)
            return table;
        if (step is null)
        {
            return TimeGrid.Expecting(time, expected) is { } own ? new Resampling(table, time, own, note).Run()
                : table.Rows == 1 ? table
                : new Resampling(table, time, TimeGrid.Of(time, new(TimeScale.Clock, Instants.Day)), note).Run();
        }

        if (time.HasDates == (step.Scale == TimeScale.Count))
        {
            throw new InputException($"The times in {Text.Quote(time.Name)} are " + (time.HasDates
                ? "dates, so --step needs a unit, as in 5min or 1d."
                : "plain numbers, so --step takes a number in their units."));
        }

        // A day or a month is the local one.
        time = step.Scale == TimeScale.Months || step.Size > Instants.Hour ? time.OnLocalClock() : time;
        for (int row = 0; row < time.Count && step.Scale == TimeScale.Weekdays; row++)
        {
            if (Instants.IsWeekend(time[row]))
                throw new InputException($"Line {table.LineOf(row)} is on a weekend, which --step {step} leaves out.");
        }

        return new Resampling(table, time, TimeGrid.Of(time, step), note).Run();
    }

    /// <summary>Whether a local time is in the small hours of a Sunday on which clocks are commonly put back.</summary>
    private static bool MayComeTwice(double time) =>
        Instants.ToDate(time) is { DayOfWeek: DayOfWeek.Sunday, Hour: < 4 }
            and ({ Month: 9 or 10, Day: >= 24 } or { Month: 4 or 11, Day: <= 7 });

    private Table Run()
    {
        bool given = _table.Options.Step is not null;
        if (!given && !_grid.IsEven)
            throw Uneven(_grid.FirstStray);

        // One mistyped year would otherwise fill the memory with gaps.
        if (!(_grid.Span <= Math.Min(Limits.MaxRows, 100.0 * _table.Rows + 1000)))
        {
            int widest = Enumerable.Range(1, _table.Rows - 1).MaxBy(row => _time[row] - _time[row - 1]);
            throw new InputException(
                $"Line {_table.LineOf(widest)}: the time jumps {Stride(widest)}, and the {_table.Rows:N0} rows would " +
                $"span {_grid.Span:N0} steps of {Step}. Correct it, or give a longer --step, or {AsRows}.");
        }

        Table result = !given && _grid.IsOneToOne ? _table.With(_time.On(_grid)) : Merge(given);
        if (_grid.Strays > 0)
        {
            _note($"The times are off their steps of {Step} in {Text.Count(_grid.Strays, "row")}, first on line " +
                $"{_table.LineOf(_grid.FirstStray)}. Each row is taken to its nearest step.");
        }

        return result;
    }

    private Table Merge(bool given)
    {
        // The rows of step k are those from starts[k] up to starts[k + 1].
        var starts = new int[(int)_grid.Span + 1];
        foreach ((_, double place, _) in _grid.Places())
            starts[(int)place + 1]++;
        var times = new double[starts.Length - 1];
        for (int k = 0, filled = 0; k < times.Length; k++)
        {
            filled = starts[k + 1] > 0 ? k : filled;
            times[k] = given ? Step.Advance(_grid.Anchor, k + 1 - times.Length)
                : filled == k ? _time[starts[k]]
                : Step.Advance(times[filled], k - filled);
            starts[k + 1] += starts[k];
        }

        if (Array.Exists(times, double.IsNaN))
            throw new InputException($"Steps of {Step} run past the end of the calendar.");
        var axis = new TimeAxis(_time.Name, times, given ? FormatOf(times) : _time.Format, grid: _grid);
        Report(axis, starts);
        return _table.Merge(axis, starts);
    }

    /// <summary>Steps are printed as coarsely as still tells them apart.</summary>
    private TimeFormat FormatOf(double[] times) => new(
        !_time.HasDates ? TimeForm.Number
        : Step.Scale == TimeScale.Months && times.All(time => Instants.ToDate(time).Day == 1)
            ? (_time.Format.Form == TimeForm.Quarter && Step.Size % 3 == 0 ? TimeForm.Quarter : TimeForm.Month)
        : times.All(time => time % Instants.Day == 0) ? TimeForm.Day
        : TimeForm.Fraction,
        _time.Format.IsUtc);

    private void Report(TimeAxis axis, int[] starts)
    {
        int RowsOf(int step) => starts[step + 1] - starts[step];

        IEnumerable<int> steps = Enumerable.Range(0, axis.Count);
        if (_table.Options.Aggregate is null && steps.Where(k => RowsOf(k) > 1).ToList() is [int first, ..] shared)
        {
            bool local = Step is (TimeScale.Clock, <= Instants.Hour) && !axis.Format.IsUtc;
            foreach (int k in shared.Where(k => !local || RowsOf(k) > 2 || !MayComeTwice(axis[k])))
                throw _time[starts[k]] == _time[starts[k] + 1] ? Repeated(starts[k] + 1) : Uneven(starts[k] + 1);
            _note($"The hour from {axis.Label(first)} comes twice, as when the clocks go back. Its values are " +
                "averaged, unless --aggregate says otherwise.");
        }

        if (steps.Count(k => RowsOf(k) == 0) is > 0 and int gaps)
        {
            string label = axis.Label(steps.First(k => RowsOf(k) == 0));
            _note(gaps == 1
                ? $"There is no row for {label}, which counts as a missing value."
                : $"There are no rows for {gaps:N0} times, the first being {label}. They count as missing values.");
        }

        // A sum over part of a step looks like a fall, and at the end it would steer the forecast.
        if (_table.Options.Aggregate == Aggregate.Sum && axis.Count > 2)
        {
            int usual = steps.Skip(1).SkipLast(1).Select(RowsOf).Order().ElementAt((axis.Count - 2) / 4);
            foreach (int k in ((int[])[0, axis.Count - 1]).Where(k => RowsOf(k) < 0.9 * usual))
                _note($"The sum for {axis.Label(k)} is of only {RowsOf(k):N0} of the usual {usual:N0} rows.");
        }
    }

    private InputException Repeated(int row) => new(
        $"{Lines(row)} have the same time, {_time.Label(row)}. Give --aggregate mean, sum, first or last to merge " +
        "the rows of a step, and --step to choose that step.");

    private InputException Uneven(int row) => new(_table.Options.Step is not null
        ? $"{Lines(row)} fall in one step of {Step}. Give --aggregate mean, sum, first or last to merge such rows."
        : $"Line {_table.LineOf(row)}: the times are not evenly spaced, as {Stride(row)}. Give --step, such as " +
            $"--step {Step}, with --aggregate mean, sum, first or last for rows that share a step; or {AsRows}.");

    private string Lines(int row) =>
        $"Lines {string.Join(" and ", ((int[])[_table.LineOf(row - 1), _table.LineOf(row)]).Order())}";

    private string Stride(int row) => $"from {_time.Label(row - 1)} to {_time.Label(row)}";
}
