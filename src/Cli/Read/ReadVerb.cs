using System.CommandLine;

namespace Riccati.Cli;

/// <summary>Shows a table as it was understood.</summary>
internal sealed class ReadVerb : Verb
{
    private readonly Option<string?> _column =
        Options.Word("--column", "NAME", "Print only this column, by name or number.");

    public ReadVerb()
        : base("read", "Print a table as it was understood: plain CSV, the time first, the oldest row first.") =>
            Add(_column);

    public override void Run(Invocation run)
    {
        Table table = run.ReadTable();
        Column[] columns = run.Get(_column) is { } name ? [table.Find(name)] : [.. table.DataColumns];
        if (columns.Length == 0)
            columns = [table.Response(null, [])];
        if (!run.Has(_column) && table.Columns.Except(columns).ToList() is { Count: > 0 } others)
            run.Note($"Left out, as not holding numbers: {Text.List(others.Select(column => column.Name))}.");

        var report = new Report(
            table.Time, [.. columns.Select(column => column.Name)], [.. columns.Select(column => column.Values)]);
        run.Deliver(report);
        if (!run.WantsJson && !run.WantsTable)
            CsvOutput.Write(run.Terminal.OpenText(), report.WriteTable, run.Cancellation);
    }

    private sealed class Report(TimeAxis time, string[] names, double[][] values) : IReport
    {
        private const int MostCharts = 12;

        // What people see of this verb is the table itself.
        public void Print(Summary summary)
        {
        }

        public void WriteJson(JsonOutput json)
        {
            json.Words("time", Enumerable.Range(0, time.Count).Select(time.Label));
            json.Words("columns", names);
            json.Rows("rows", time.Count, row => Array.ConvertAll(values, column => column[row]));
        }

        public void WriteTable(CsvOutput csv)
        {
            csv.Header([time.Name, .. names]);
            for (int row = 0; row < time.Count; row++)
            {
                csv.Time(time, row);
                foreach (double[] column in values)
                    csv.Number(column[row]);
                csv.EndRow();
            }
        }

        public Figure Draw() => Figure.Stack([.. names.Take(MostCharts).Select((name, j) =>
        {
            var chart = new Chart(name, time);
            chart.Line(null, Chart.Color(0), 0, time.Count, row => values[j][row]);
            return chart;
        })]);
    }
}
