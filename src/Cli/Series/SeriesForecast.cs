using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>The forecasts of a series, and the table and the chart that show them after its history.</summary>
/// <param name="series">The history.</param>
/// <param name="intervals">The forecasts, in the data's units.</param>
/// <param name="level">The probability that an interval holds its value.</param>
internal sealed class SeriesForecast(Series series, ForecastInterval[] intervals, double level)
{
    public int Horizon => intervals.Length;

    public string Percent => $"{100 * level:0.###}%";

    public static IEnumerable<string> TableHeader(string time, string name, int horizon) =>
        [time, name, "prediction", "standardizedResidual", .. horizon > 0 ? ["lower", "upper"] : Array.Empty<string>()];

    public double Value(int step) => intervals[step].Value;

    public void Print(Summary summary)
    {
        if (Horizon == 0)
            return;

        // Enough digits to show the first interval's width, however high the level is.
        (_, _, double lower, double upper) = Array.Find(intervals, interval => double.IsFinite(interval.Upper));
        double size = Math.Max(Math.Abs(lower), Math.Abs(upper)), width = upper - lower;
        int digits = width > 0 ? (int)Math.Clamp(Math.Ceiling(Math.Log10(size / width)) + 3, 4, 15) : 6;
        string Cell(double value) => Text.Number(value, digits, size);
        summary.Table(
            [series.Time.Name, "Forecast", $"Lower {Percent}", $"Upper {Percent}"],
            Horizon,
            step => [series.Time.Label(series.Length + step), Cell(Value(step)), Cell(Lower(step)), Cell(Upper(step))]);
    }

    public void Write(JsonOutput json) => json.Objects("forecast", Horizon, step =>
    {
        json.Word("time", series.Time.Label(series.Length + step));
        json.Number("value", Value(step));
        json.Number("lower", Lower(step));
        json.Number("upper", Upper(step));
        json.Number("standardError", intervals[step].StandardError);
    });

    /// <summary>
    /// Writes a row for each time of the history and then of the forecast, after the series' id if it has one.
    /// Residuals that serve as scores are written even if infinite, since an empty cell would hide the loudest alarm.
    /// </summary>
    public void WriteRows(CsvOutput csv, IEnumerable<Innovation> innovations, string? id = null, bool scores = false)
    {
        CsvOutput Begin(int row) => (id is null ? csv : csv.Word(id)).Time(series.Time, row);

        foreach ((int row, Innovation innovation) in innovations.Index())
        {
            Begin(row).Numbers(series.Values[row], innovation.Prediction).Number(innovation.Standardized, scores);
            (Horizon > 0 ? csv.Numbers(double.NaN, double.NaN) : csv).EndRow();
        }

        for (int step = 0; step < Horizon; step++)
            Begin(series.Length + step).Numbers(double.NaN, Value(step), double.NaN, Lower(step), Upper(step)).EndRow();
    }

    /// <summary>The history with the forecast's band or, without a forecast, with the one-step predictions.</summary>
    public Chart Draw(string title, IEnumerable<Innovation> innovations)
    {
        int end = series.Length;
        var chart = new Chart(title, series.Time, end + Horizon);
        chart.Line(series.Name, Chart.Ink, 0, end, row => series.Values[row]);
        if (Horizon == 0)
        {
            double[] predictions = [.. innovations.Select(innovation => innovation.Prediction)];
            chart.Line("one-step prediction", Chart.Color(0), 0, end, row => predictions[row]);
            return chart;
        }

        // Both start from the last value, so that even one forecast has a band to see.
        Func<int, double> Joined(Func<int, double> future) => row => row < end ? series.Values[row] : future(row - end);
        chart.Line("forecast", Chart.Color(0), end - 1, Horizon + 1, Joined(Value));
        chart.Band($"{Percent} interval", Chart.Color(0), end - 1, Horizon + 1, Joined(Lower), Joined(Upper));
        return chart;
    }

    private double Lower(int step) => intervals[step].Lower;

    private double Upper(int step) => intervals[step].Upper;
}
