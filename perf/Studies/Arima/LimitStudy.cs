using System.Diagnostics;
using Riccati.Forecasting;

namespace Riccati.Perf;

/// <summary>How long ARIMA calls take at the limits, where a refusal must be quick and the work must end.</summary>
internal sealed class LimitStudy : IStudy
{
    public string Name => "limits";

    public string Summary => "Refusals of far too many regressors, and the longest forecast of the longest season";

    public void Run(string[] arguments)
    {
        var series = new double[50_000];
        new ArmaModel(ar: [0.5], ma: []).Simulate(series, seed: 1);
        var season = new ArimaModel(default, new(0, 1, 1, 9999), new() { SeasonalMa = [-0.5] }, variance: 1);

        Console.WriteLine("call\tseconds\tresult");
        Time("2,000 regressors on 300 values", () => Regress(300, harmonics: 1000));
        Time("15,000 regressors on 30 values", () => Regress(30, harmonics: 7500));
        Time("a million forecasts at period 9,999", () => Arima.Apply(season, series).Forecast(1_000_000)[^1]);

        ArimaModel Regress(int rows, int harmonics) => Arima.Select(
            series.AsSpan(0, rows), regressors: new FourierTerms((100_000, harmonics)).Matrix(1, rows)).Best.Model;
    }

    private static void Time(string name, Func<object> call)
    {
        var clock = Stopwatch.StartNew();
        object result;
        try
        {
            result = call();
        }
        catch (RiccatiException error)
        {
            result = error.Status;
        }

        Console.WriteLine($"{name}\t{clock.Elapsed.TotalSeconds:F2}\t{result}");
    }
}
