using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>The report on every series of a long table. One that fails spoils no other.</summary>
internal sealed class ArimaBatch : IReport
{
    private const int MostNotes = 20;
    private const int MostCharts = 12;

    private readonly string _key;
    private readonly Entry[] _entries;

    private ArimaBatch(string key, Entry[] entries) => (_key, _entries) = (key, entries);

    private IEnumerable<Entry> Good => _entries.Where(entry => entry.Result is not null);

    public static void Run(Invocation run, ArimaRequest request, Table table, int threads)
    {
        IReadOnlyList<(string Id, Table Table)> series = table.Split();
        Reserve(request, table.Rows, series.Count, Math.Min(threads, series.Count));
        Entry[] entries = [];
        void FitAll(Action advance)
        {
            Entry Fit((string Id, Table Table) one)
            {
                Entry entry = Attempt(request, one.Id, one.Table);
                advance();
                return entry;
            }

            entries = [.. Arima.FitMany(series, Fit, threads, cancellationToken: run.Cancellation)
                .Select(result => result.Succeeded ? result.Value : throw result.Error)];
        }

        int done = 0;
        void Count(int fits) => run.Progress.Begin($"fitting: {fits:N0} of {series.Count:N0} series are done");
        if (run.Terminal.ShowsProgress)
        {
            run.Progress.Begin(null);
            run.Terminal.Track(Text.Count(series.Count, "fit"), series.Count, FitAll);
        }
        else
        {
            Count(0);
            FitAll(() => Count(Interlocked.Increment(ref done)));
        }

        // Notes wait until the end, so that they come in the table's order on any number of threads.
        string[] notes =
            [.. entries.SelectMany(entry => entry.Notes.Select(note => $"{Text.Shorten(entry.Id)}: {note}"))];
        foreach (string note in notes.Take(MostNotes))
            run.Note(note);
        if (notes.Length > MostNotes)
            run.Note($"There are {notes.Length - MostNotes:N0} more notes like these.");

        var batch = new ArimaBatch(table.Keys!.Column, entries);
        if (batch.Good.Any())
        {
            run.Deliver(batch);
            return;
        }

        run.Print(batch);
        throw new InputException($"Every series failed. {Text.Shorten(entries[0].Id)}: {entries[0].Error}");
    }

    public void Print(Summary summary)
    {
        Entry[] good = [.. Good];
        int failed = _entries.Length - good.Length;
        summary.Title($"ARIMA models for {good.Length:N0} of {_entries.Length:N0} series");
        if (good.Length > 0)
        {
            bool forecasts = good[0].Result!.Forecast.Horizon > 0;
            string[] header = [_key, "Model", "Status", "Observations", "AICc", "Next forecast"];
            summary.Table(forecasts ? header : header[..^1], good.Length, row =>
            {
                (string id, ArimaResult result) = (good[row].Id, good[row].Result!);
                string[] cells =
                [
                    id, $"{result.Model}", result.IsFitted ? Text.Word(result.Scores.Status) : "applied",
                    $"{result.Scores.Observations}", Text.Fixed(result.Scores.Criteria.Aicc, 2),
                ];
                return forecasts ? [.. cells, Text.Number(result.Forecast.Value(0))] : cells;
            }, textColumns: 3);
            if (good[0].Result!.Backtest is not null)
                summary.Line("--json gives each series' backtest.");
        }

        if (failed > 0)
            summary.Line();
        foreach (Entry entry in _entries.Where(entry => entry.Error is not null).Take(MostNotes))
            summary.Line($"{Text.Shorten(entry.Id)} failed: {entry.Error}");
        if (failed > MostNotes)
            summary.Line($"--json gives all {failed:N0} failures.");
    }

    public void WriteJson(JsonOutput json) => json.Objects(ArimaFile.SeriesKey, _entries.Length, i =>
    {
        json.Word("id", _entries[i].Id);
        if (_entries[i].Result is { } result)
            result.WriteJson(json);
        else
            json.Word("error", _entries[i].Error);
    });

    public void WriteTable(CsvOutput csv)
    {
        csv.Header([_key, .. Good.First().Result!.TableHeader]);
        foreach (Entry entry in Good)
            entry.Result!.WriteRows(csv, entry.Id);
    }

    public Figure Draw() =>
        Figure.Stack([.. Good.Take(MostCharts).Select(entry => entry.Result!.DrawAs(Text.Shorten(entry.Id)))]);

    /// <summary>Every series keeps its data and its forecasts until the last is done.</summary>
    private static void Reserve(ArimaRequest request, int rows, int count, int threads)
    {
        const int PerForecast = 4, PerBacktestScore = 10;
        double horizon = request.Horizon, width = request.Regressors.Length + new FourierTerms(request.Seasons).Count;
        double each = horizon * (PerForecast + (request.Origins > 0 ? PerBacktestScore : 0));
        Limits.Reserve(
            count * each + rows * (3 + width) + threads * horizon * (PerForecast + width),
            $"Keeping {count:N0} series with {Text.Count(request.Horizon, "forecast")} each");
    }

    private static Entry Attempt(ArimaRequest request, string id, Table table)
    {
        List<string> notes = [];
        try
        {
            return new(id, new ArimaJob(request, table, id, notes.Add).Run(), null, notes);
        }
        catch (Exception error) when (Failures.IsLackOfMemory(error))
        {
            // The series itself is sound, so a result without it would pass for a whole one.
            throw new InputException(
                $"{Text.Shorten(id)}: {Failures.Describe(error)} Try fewer series, --threads or forecasts.");
        }
        catch (Exception error) when (Failures.Describe(error) is { } message)
        {
            return new(id, null, message, notes);
        }
    }

    private sealed record Entry(string Id, ArimaResult? Result, string? Error, List<string> Notes);
}
