using System.Globalization;
using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

/// <summary>Stamps as loggers and calendars really give them, which must mean the same as a plain counter.</summary>
public sealed class TimeGridTests : IDisposable
{
    private static readonly DateTime Monday = new(2024, 5, 6);

    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Theory]
    [InlineData(3600, 0.0002, 0, "1h", "2024-05-18T12:00:00")]
    [InlineData(300, 0.05, 0, "5min", "2024-05-07T01:00:00")]
    [InlineData(60, 0.2, 0, "1min", null)]
    [InlineData(10, 0.01, 0.015, "10s", null)]
    [InlineData(86_400, 0.1, 0, "1d", null)]
    public void JitterAndDriftLoseNoStep(double seconds, double jitter, double drift, string step, string? next)
    {
        double[] noise = Noise.Values(300, seed: 99);
        string[] times =
            [.. noise.Select((e, i) => $"{Monday.AddSeconds(seconds * (i * (1 + drift) + jitter * e)):O}")];
        SameAsACounter(times, step, next, skipped: [17, 40, 41, 200]);
    }

    [Fact]
    public void ALoggerMayRestartAtAnotherPhase() => SameAsACounter(
        [.. Enumerable.Range(0, 60).Select(i => $"{Monday.AddSeconds(300 * i + (i < 30 ? 0 : 130)):s}")],
        "5min",
        "2024-05-06T05:02:10");

    [Theory]
    [InlineData(1L, 300, "5min")]
    [InlineData(1000L, 3600, "1h")]
    [InlineData(1_000_000L, 86_400, "1d")]
    [InlineData(1_000_000_000L, 15, "15s")]
    public void UnixTimesAreTimesAndArePrintedAsTheyCame(long unit, long seconds, string step)
    {
        long At(int row) => (1_714_953_600 + seconds * row) * unit;
        string[] times = [.. Enumerable.Range(0, 40).Select(row => $"{At(row) + row % 3 * (unit / 100)}")];
        SameAsACounter(times, step, unit <= 1000 ? $"{At(40)}" : null, skipped: [5]);
    }

    [Theory]
    [InlineData(2, 10, 27, 2, 1)]
    [InlineData(3, 3, 31, 1, 2)]
    [InlineData(6, 11, 3, -4, -5)]
    [InlineData(24, 3, 10, -5, -4)]
    public void LocalHoursStayEvenWhenTheClocksChange(int hours, int month, int day, int before, int after)
    {
        var change = new DateTime(2024, month, day, 3, 0, 0);
        string[] times = [.. Enumerable.Range(-15, 30).Select(i => change.AddHours(hours * i + 1))
            .Select(time => $"{new DateTimeOffset(time, TimeSpan.FromHours(time < change ? before : after)):O}")];
        SameAsACounter(times, hours == 24 ? "1d" : $"{hours}h", $"{change.AddHours(hours * 15 + 1 - after):s}Z");
    }

    [Fact]
    public void HoursWithOffsetsAreCountedInUniversalTime()
    {
        string[] hours = ["00:00+02", "01:00+02", "02:00+02", "02:00+01", "03:00+01", "04:00+01", "05:00+01"];
        SameAsACounter([.. hours.Select(hour => $"2024-10-27T{hour}")], "1h", "2024-10-27T05:00:00Z", skipped: [3]);
    }

    [Theory]
    [InlineData("2024-10-27 02:00", 60)]
    [InlineData("2024-11-03 01:00", 15)]
    [InlineData("2024-04-07 02:00", 30)]
    public void AnHourThatComesTwiceIsAveraged(string hour, int minutes)
    {
        (DateTime twice, int steps) = (DateTime.Parse(hour, CultureInfo.InvariantCulture), 60 / minutes);
        string Rows(int from, int to, int value) => string.Concat(
            Enumerable.Range(from, to - from).Select(i => $"{twice.AddMinutes(i * minutes):s},{value}\n"));

        Outcome changed = Apply($"time,y\n{Rows(-9, steps, 2)}{Rows(0, steps + 3, 4)}");
        Outcome merged = Apply($"time,y\n{Rows(-9, 0, 2)}{Rows(0, steps, 3)}{Rows(steps, steps + 3, 4)}");
        Assert.Equal(merged.Text, changed.Text);
        Assert.Contains("comes twice", changed.Error);

        twice = twice.AddDays(14);
        Apply($"time,y\n{Rows(-9, steps, 2)}{Rows(0, steps + 3, 4)}").Fails(1, "same time");
    }

    [Theory]
    [InlineData("01-06 01-13 01-20 01-26 02-03 02-10 02-15 02-24 03-03 03-10", "1w", "03-17")]
    [InlineData("01-06 01-13 01-20 01-27 02-03 02-09", "1w", "02-17")]
    [InlineData("01-02 01-17 01-30 02-13 02-27 03-13 03-27", "2w", "04-10")]
    [InlineData("01-01 01-15 02-01 02-15 03-01 03-15 04-01", "0.5mo", "04-15")]
    [InlineData("01-01 01-16 02-01 02-16 03-01 03-16", "0.5mo", "04-01")]
    [InlineData("01-13 01-31 02-15 02-28 03-15 03-31 04-14 04-28 05-15 05-31 06-15", "0.5mo", "06-30")]
    [InlineData("01-05 01-20 02-05 02-20 03-05 03-20 04-05 04-20 05-05", "0.5mo", "05-20")]
    [InlineData("02-01 03-01 03-31 05-01 06-01 06-30 08-01 09-01 09-29", "1mo", "11-01")]
    [InlineData("02-28 03-15 03-31 04-15 04-30 05-15 05-31 06-15 06-30 07-15", "0.5mo", "07-31")]
    public void ACalendarsShiftsLoseNoStep(string days, string step, string next) =>
        SameAsACounter([.. days.Split(' ').Select(day => $"2023-{day}")], step, $"2023-{next}");

    [Theory]
    [InlineData("year,week\n2020,52\n2020,53\n2021,1", null, "2020-12-21 2020-12-28 2021-01-04")]
    [InlineData("year,week\n2014,52\n2014,53\n2015,1", null, "2014-12-21 2014-12-28 2015-01-04")]
    [InlineData("Jahr,KW\n2024,W01\n2024,W02", null, "2024-01-01 2024-01-08")]
    [InlineData("week\n202052\n202053\n202101", null, "2020-12-21 2020-12-28 2021-01-04")]
    [InlineData("YYYYWW\n202401\n202402", null, "2024-01-01 2024-01-08")]
    [InlineData("period\n202311\n202312\n202401", null, "2023-11 2023-12 2024-01")]
    [InlineData("time\n2024013123\n2024020100", null, "2024-01-31T23:00:00 2024-02-01T00:00:00")]
    [InlineData("year,quarter\n2023,Q4\n2024,Q1", null, "2023-Q4 2024-Q1")]
    [InlineData("date,hour\n2024-01-31,23\n2024-01-31,24", null, "2024-01-31T23:00:00 2024-02-01T00:00:00")]
    [InlineData("year,month,day,hour,minute\n2024,2,29,9,30", null, "2024-02-29T09:30:00")]
    [InlineData("week,year\n1,2024\n2,2024", "week,year", "2024-01-01 2024-01-08")]
    [InlineData("a,b\n2023,12\n2024,1", "a,b", "2023-12 2024-01")]
    [InlineData("year,doy\n2024,366\n2025,1", "1,2", "2024-12-31 2025-01-01")]
    [InlineData("d,h\n2024-01-31,7\n2024-02-01,7", "d,h", "2024-01-31T07:00:00 2024-02-01T07:00:00")]
    [InlineData("at,why,on\n09:05,x,2024-01-31", "on,at", "2024-01-31T09:05:00")]
    public void ATimeMayStandInSeveralFields(string stamps, string? columns, string expected)
    {
        string table = string.Concat(stamps.Split('\n').Select((line, i) => $"{line},{(i == 0 ? "y" : $"{i}.5")}\n"));
        var read = Pipe(table, ["read", "-", "--json", .. columns is null ? [] : (string[])["--time", columns]]).Json;
        Assert.Equal(expected.Split(' '), read.Items("time").Select(time => time.GetString()));
        Assert.Equal("y", Assert.Single(read.Items("columns")).GetString());
    }

    [Fact]
    public void AFieldThatTheTimesDoNotNeedIsData()
    {
        const string Peaks = "year,week\n2021,7\n2022,50\n", Hours = "date,hour\n2024-01-30,7\n2024-01-31,5\n";
        Assert.Equal((Peaks, Hours), (Pipe(Peaks, "read", "-").Text, Pipe(Hours, "read", "-").Text));
        Pipe("year,month,y\n2024,13,5\n", "read", "-", "--time", "year,month").Fails(1, "Line 2", "no month 13");
        Pipe("month,day,y\n1,2,5\n", "read", "-", "--time", "month,day").Fails(1, "a date or a year");
    }

    [Theory]
    [InlineData("5min", 288, 288, 2016)]
    [InlineData("30min", 48, 48, 336)]
    [InlineData("1h-weekdays", 24, 24, 120)]
    [InlineData("1min", 60, 60, 1440)]
    [InlineData("7min", 1, 1440)]
    [InlineData("1d", 7, 7)]
    [InlineData("0.5mo", 24, 24)]
    [InlineData("1y", 1)]
    public void AStepAllowsSomePeriods(string text, int usual, params int[] periods)
    {
        Cli.TimeStep step = Cli.TimeStep.Parse(text)!;
        Assert.Equal((text, usual), (step.ToString(), step.Period));
        Assert.Equal(periods, step.Periods);
    }

    private Outcome Apply(string table) => Pipe(
        table, "arima", "-", "--model", _box.Write("model.json", """{ "ar": [0.9] }"""), "--forecast", "1", "--json");

    private void SameAsACounter(string[] times, string step, string? next, int[]? skipped = null)
    {
        double[] values = Noise.Walk(times.Length);
        foreach (int row in skipped ?? [])
            values[row] = double.NaN;
        var stamped = Apply("time,y\n" + string.Concat(times.Zip(values).Where(row => !double.IsNaN(row.Second))
            .Select(row => FormattableString.Invariant($"{row.First},{row.Second}\n")))).Json;
        Assert.Equal(Apply(Csv(("y", values))).Json.Number("logLikelihood"), stamped.Number("logLikelihood"));
        Assert.Equal(step, stamped.Word("step"));
        if (next is not null)
            Assert.Equal(next, stamped.Items("forecast")[0].Word("time"));
    }
}
