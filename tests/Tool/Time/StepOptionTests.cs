using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

/// <summary>--step and --aggregate, and the step that a model file records.</summary>
public sealed class StepOptionTests : IDisposable
{
    private const string Events = "time,y\n2024-01-01 09:10,1\n2024-01-01 13:00,\n2024-01-01 23:58,5\n"
        + "2024-01-02 00:01,2\n2024-01-04 18:40,7\n2024-01-04 18:40,3\n";

    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Theory]
    [InlineData("mean", 3, 5)]
    [InlineData("sum", 6, 10)]
    [InlineData("first", 1, 7)]
    [InlineData("last", 5, 3)]
    public void RowsThatShareAStepAreMerged(string aggregate, int first, int last) => Assert.Equal(
        $"time,y\n2024-01-01,{first}\n2024-01-02,2\n2024-01-03,\n2024-01-04,{last}\n",
        Pipe(Events, "read", "-", "--step", "1d", "--aggregate", aggregate).Text);

    [Theory]
    [InlineData("2024-01-30 2024-01-31 2024-02-01 2024-02-29", "1mo", "2024-01,2 2024-02,2")]
    [InlineData("2024-02 2024-03 2024-04 2024-05", "3mo", "2024-01,2 2024-04,2")]
    [InlineData("2024-01-06 2024-01-07 2024-01-08 2024-01-09", "1w", "2024-01-01,2 2024-01-08,2")]
    [InlineData(
        "2024-01-05 2024-01-12 2024-01-18 2024-01-26", "1w", "2024-01-05,1 2024-01-12,1 2024-01-19,1 2024-01-26,1")]
    [InlineData("2024-01-05 2024-01-08", "1d", "2024-01-05,1 2024-01-06, 2024-01-07, 2024-01-08,1")]
    [InlineData("2024-01-05T09:00 2024-01-05T16:00 2024-01-08T10:00", "1d-weekdays", "2024-01-05,2 2024-01-08,1")]
    [InlineData("2024-01-01T00:30+09 2024-01-01T12:00+09 2024-01-02T01:00+09", "1d", "2024-01-01,2 2024-01-02,1")]
    [InlineData("2024-01-01T09:59:58 2024-01-01T11:00:03", "1h", "2024-01-01T10:00:00,1 2024-01-01T11:00:00,1")]
    [InlineData("1714953600 1714953700 1714953900", "5min", "2024-05-06T00:00:00Z,2 2024-05-06T00:05:00Z,1")]
    [InlineData("0.1 0.13 0.3 0.37 0.38", "0.1", "0.1,2 0.2, 0.3,3")]
    [InlineData("1 1 2 4", null, "1,2 2,1 3, 4,1")]
    [InlineData("2024-01-05 2024-01-05", null, "2024-01-05,2")]
    public void EachRowGoesToItsStep(string times, string? step, string counts) => Assert.Equal(
        $"time,y\n{counts.Replace(' ', '\n')}\n",
        Pipe(Ones(times), ["read", "-", "--aggregate", "sum", .. step is null ? [] : (string[])["--step", step]]).Text);

    [Theory]
    [InlineData("arima --order 0,0,0")]
    [InlineData("parma --period 1 --order 0,0")]
    [InlineData("fls")]
    [InlineData("filter --model")]
    public void EveryVerbTakesTheGrid(string line)
    {
        string model = _box.Write("model.json", """{ "transition": 0.5, "observation": 1, "processNoise": 1 }""");
        string[] verb = [.. line.Split(' '), .. line.EndsWith('l') ? [model] : Array.Empty<string>(), "-", "--json"];
        Assert.Equal(
            Pipe("time,y\n2024-01-01,6\n2024-01-02,2\n2024-01-03,\n2024-01-04,10\n", verb).Text,
            Pipe(Events, [.. verb, "--step", "1d", "--aggregate", "sum"]).Text);
    }

    [Fact]
    public void EachSeriesOfALongTableHasItsOwnGrid()
    {
        const string Table = "id,t,y\na,1,1\nb,11,5\na,1,2\na,2,5\nb,12,6\nb,12,3\n";
        var series = Pipe(Table, "arima", "-", "--by", "id", "--aggregate", "sum", "--order", "0,0,0", "--json")
            .Json.Items("series");
        Approx.Equal([4.0, 7], [.. series.Select(one => one.Number("mean"))], 1e-12);
    }

    [Theory]
    [InlineData("2024-01-01 2024-01-02 2024-01-02", "same time")]
    [InlineData("2024-01-01T00:00 2024-01-01T00:07 2024-01-01T00:31 2024-01-01T00:42 2024-01-01T02:00", "not evenly")]
    public void TheMessageNamesTheOptionsThatHelp(string times, string cause)
    {
        Outcome outcome = Pipe(Ones(times), "arima", "-");
        outcome.Fails(1, cause, "--step", "--aggregate");
        Assert.DoesNotContain("--by", outcome.Error);
    }

    [Fact]
    public void WhatCannotBeDoneIsRefused()
    {
        Pipe(Events, "read", "-", "--step", "1d").Fails(1, "Lines 2 and 3 fall in one step", "--aggregate");
        Pipe(Events, "read", "-", "--step", "5m").Fails(2, "5min");
        Pipe(Events, "read", "-", "--step", "5").Fails(1, "needs a unit");
        Pipe(Events, "read", "-", "--step", "1ms").Fails(1, "would span");
        Pipe(Events, "read", "-", "--step", "1d", "--time", "none").Fails(2, "--time none");
        Pipe(Ones("1 2"), "read", "-", "--step", "1h").Fails(1, "plain numbers");
        Pipe(Ones("2024-01-05 2024-01-06"), "read", "-", "--step", "1d-weekdays").Fails(1, "Line 3", "weekend");
        Pipe("y\n1\n2\n", "read", "-", "--aggregate", "sum").Fails(1, "need times");
    }

    [Fact]
    public void ASumOverPartOfAStepGetsANote() => Assert.Contains(
        "The sum for 30 is of only 3 of the usual 10 rows",
        Pipe(Ones(string.Join(' ', Enumerable.Range(0, 33))), "read", "-", "--step", "10", "--aggregate", "sum").Error);

    [Theory]
    [InlineData("1h", "2024-01-01 2024-01-02 2024-01-03", "1d")]
    [InlineData("1d", "2024-01-04 2024-01-05 2024-01-08", "1d-weekdays")]
    [InlineData("1d-weekdays", "2024-01-05 2024-01-06", "1d")]
    [InlineData("1mo", "2024-Q1 2024-Q2", "3mo")]
    [InlineData("1", "5 10 15", "5")]
    [InlineData("1d-weekdays", "2024-01-01 2024-01-02 2024-01-03", null)]
    [InlineData("1w", "2024-01-01", null)]
    [InlineData("1h", "1714953600 1714957201 1714960799", null)]
    public void AModelRefusesDataOfAnotherStep(string step, string times, string? found)
    {
        foreach ((string verb, string terms) in ((string, string)[])[("arima", "1"), ("parma", "[1]")])
        {
            string model = _box.Write("model.json", $$"""{ "variance": {{terms}}, "step": "{{step}}" }""");
            Outcome outcome = Pipe(Ones(times), verb, "-", "--model", model, "--json");
            if (found is null)
                Assert.Equal(step, outcome.Json.Word("step"));
            else
                outcome.Fails(1, $"steps of {step},", $"steps of {found}.", $"--step {step}");
        }
    }

    [Theory]
    [InlineData("1714953600", "time", "1714960800 1714964400")]
    [InlineData("202401", "week", "202403 202404")]
    [InlineData("20240101", "time", "20240103 20240104")]
    public void AStartThatWasSavedAsANumberStillAlignsTheDrift(string start, string name, string times)
    {
        string model = _box.Write("model.json", $$"""{ "drift": 1, "variance": 1, "start": "{{start}}" }""");
        string table = name + Ones(times)["time".Length..];
        Assert.Equal([5], Pipe(table, "arima", "-", "--model", model, "--forecast", "1", "--json").Json.Forecasts());
    }

    private static string Ones(string times) =>
        "time,y\n" + string.Concat(times.Split(' ').Select(time => $"{time},1\n"));
}
