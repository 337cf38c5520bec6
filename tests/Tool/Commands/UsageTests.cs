using System.Text.Json;
using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

public sealed class UsageTests
{
    [Theory]
    [InlineData("", "Give a verb")]
    [InlineData("arma x.csv", "no verb 'arma'. Did you mean 'arima'?")]
    [InlineData("read", "Give DATA")]
    [InlineData("read a.csv b.csv", "b.csv")]
    [InlineData("read --jsno", "no option '--jsno'")]
    [InlineData("arima --forcast 3 a.csv", "Did you mean '--forecast'?")]
    [InlineData("arima a.csv --forecast", "--forecast")]
    [InlineData("arima a.csv --column --json", "--column")]
    [InlineData("arima a.csv --forecast -1", "--forecast takes a whole number")]
    [InlineData("arima a.csv --forecast 1 --forecast 2", "--forecast")]
    [InlineData("arima a.csv --order 1,1", "--order takes p,d,q")]
    [InlineData("arima a.csv --order 1,-1,0", "--order takes p,d,q")]
    [InlineData("arima a.csv --level 0.95", "--level takes a percentage")]
    [InlineData("arima a.csv --level NaN", "--level takes a percentage")]
    [InlineData("arima a.csv --method fast", "auto, kalman, chandrasekhar, quick, css")]
    [InlineData("arima a.csv --seasonal 0,1,1,12", "--seasonal cannot be used without --order")]
    [InlineData("arima a.csv --order 0,0,0 --seasonal 0,1,1,0", "the period is 0")]
    [InlineData("arima a.csv --model m.json --drift", "--drift cannot be used with --model")]
    [InlineData("arima a.csv --fourier 7:4", "--fourier takes")]
    [InlineData("arima a.csv --plot a.png", "writes SVG")]
    [InlineData("filter a.csv", "needs --model")]
    [InlineData("parma a.csv --method quick", "one of auto, kalman, chandrasekhar,")]
    [InlineData("info a.csv", "a.csv")]
    public void BadUsageExitsWithTwo(string line, string cause) =>
        Run(line.Split(' ', StringSplitOptions.RemoveEmptyEntries)).Fails(2, cause, "--help");

    [Theory]
    [InlineData("--help", "arima")]
    [InlineData("arima --help", "--order <p,d,q>")]
    [InlineData("filter -h", "auto|kalman|square-root|hessenberg|chandrasekhar")]
    [InlineData("--version", "0.2.0")]
    public void HelpGoesToTheOutput(string line, string phrase) => Assert.Contains(phrase, Run(line.Split(' ')).Text);

    [Fact]
    public void AnAtSignStartsAFileNameAndNotAResponseFile() => Run("read", "@absent").Fails(1, "no file @absent");

    [Fact]
    public void InfoReportsTheRuntime()
    {
        JsonElement info = Run("info", "--json").Json;
        Assert.Equal(RiccatiRuntime.VectorBits, info.Number("vectorBits"));
        Assert.Equal(RiccatiRuntime.MklPath, info.GetProperty("mkl").GetString());
        Assert.Contains("MKL", Run("info").Text);
    }

    [Fact]
    public void InfoSaysWhyMklWasPassedOver()
    {
        using var box = new Sandbox();
        Assert.Contains("libmkl_rt.so.2", Start([$"RICCATI_MKL={box.Write("libmkl_rt.so.2", "broken")}"], "info").Text);
    }

    [Fact]
    public void CancellingLeavesTheOldFile()
    {
        using var box = new Sandbox();
        string output = box.Write("out.csv", "old");
        Pipe([], ["arima", Sample("airline"), "--output", output], new CancellationToken(canceled: true))
            .Fails(130, "Cancelled");
        Assert.Equal("old", box.Read("out.csv"));
    }

    [Fact]
    public void LogsGoToTheErrorStreamOnlyWhenAskedFor()
    {
        string[] arguments = ["arima", Sample("nile"), "--order", "1,0,1", "--json"];
        Outcome quiet = Start([], arguments), verbose = Start([], [.. arguments, "--verbose"]);
        Assert.Equal("", quiet.Error);
        Assert.Contains("riccati[", verbose.Error);
        Assert.Equal(quiet.Text, verbose.Text);
    }
}
