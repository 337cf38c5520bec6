using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

/// <summary>Model files that are legal, on data that they do not suit.</summary>
public sealed class AppliedModelTests : IDisposable
{
    private const string Days = "day,y\n2024-01-01,1\n2024-01-02,3\n2024-01-03,2\n";
    private const string Months = "month,y\n2024-01,1\n2024-02,3\n2024-03,2\n";

    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Theory]
    [InlineData("arima", """{ "drift": 1, "start": "2020-01" }""", Days, "whole months")]
    [InlineData("arima", """{ "drift": 1, "start": "2020-Q1" }""", Months, "whole quarters")]
    [InlineData("parma", """{ "variance": [1, 2], "start": "2020-01" }""", Days, "whole months")]
    public void AModelOfLongerStepsIsRefused(string verb, string model, string table, string phrase) =>
        Apply(verb, model, table).Fails(1, phrase);

    [Theory]
    [InlineData("arima", """{ "drift": 1, "start": "2020-01" }""", "no times")]
    [InlineData("parma", """{ "variance": [1, 2], "start": "2020-01" }""", "no times")]
    [InlineData("arima", """{ "order": [0, 1, 0], "mean": 5 }""", "'mean' has no effect")]
    [InlineData("arima", """{ "order": [0, 2, 0], "drift": 5 }""", "'drift' has no effect")]
    [InlineData("arima", """{ "mean": 2, "variance": 0 }""", "depart from it")]
    public void WhatCouldMisleadGetsANote(string verb, string model, string phrase)
    {
        Outcome outcome = Apply(verb, model, "y\n1\n3\n2\n7\n");
        Assert.Equal(0, outcome.Exit);
        Assert.Contains(phrase, outcome.Error);
    }

    [Fact]
    public void ValuesFarBelowAGivenVarianceAreScored()
    {
        const string Tiny = "y\n1e-200\n3e-200\n2e-200\n";
        string model = _box.Write("unit.json", """{ "variance": 1 }""");
        Outcome outcome = Pipe(Tiny, "arima", "-", "--model", model, "--json");
        Approx.Equal(-1.5 * Math.Log(2 * Math.PI), outcome.Json.Number("logLikelihood"), 1e-14);
        Apply("arima", """{ "variance": 0 }""", Tiny).Fails(1, "Rescale");
    }

    [Fact]
    public void ABacktestEndsAtTheLastValue()
    {
        string model = _box.Write("walk.json", """{ "order": [0, 1, 0] }""");
        Outcome outcome = Pipe("y\n1\n3\n2\n7\nNA\nNA\n", "arima", "-", "--model", model, "--backtest", "2", "--json");
        Assert.Equal((-1 + 5) / 2.0, outcome.Json.Items("backtest")[0].Number("meanError", 0), 1e-12);
    }

    private Outcome Apply(string verb, string model, string table) =>
        Pipe(table, verb, "-", "--model", _box.Write("model.json", model));
}
