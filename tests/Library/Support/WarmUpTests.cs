using System.Reflection;
using System.Runtime;
using System.Runtime.CompilerServices;
using System.Runtime.Loader;
using Riccati.Forecasting;

namespace Riccati.Tests;

/// <summary>Runs in a fresh copy of the assemblies, since other tests have compiled all of the usual one.</summary>
public sealed class WarmUpTests
{
    [Fact]
    public void AfterTheWarmUpNoStepCompiles()
    {
        MethodInfo count = new FreshCopy().LoadFromAssemblyPath(typeof(WarmUpTests).Assembly.Location)
            .GetType(typeof(WarmUpTests).FullName!)!
            .GetMethod(nameof(StepsThatCompile), BindingFlags.Static | BindingFlags.NonPublic)!;
        Assert.Equal("cold", count.Invoke(null, null));
    }

    private static string StepsThatCompile()
    {
        List<string> found = [];
        ArmaFilter cold = ArmaCase.Airline.CreateFilter();
        Check(found, "cold", value => cold.Update(value));
        Arima.WarmUp();

        ArmaModel hourly = ArmaModel.Arima(new(1, 0, 1), new(0, 1, 1, 24), [0.7, -0.3, -0.7]);
        ArmaModel weekly = ArmaModel.Arima(new(2, 1, 0), new(0, 1, 1, 168), [0.2, 0.1, -0.7]);
        foreach (ArmaModel model in (ArmaModel[])[ArmaCase.Airline.CreateFilter().Model, hourly, weekly])
        {
            ArmaFilter filter = model.CreateFilter();
            Check(found, $"period {model.SeasonalOrder.Period}", value => filter.Update(value));
        }

        var bank = new ArmaFilterBank(hourly.Order, hourly.SeasonalOrder, capacity: 2);
        bank.Add(hourly.CreateFilter());
        bank.Add(hourly.CreateFilter());
        double[] tick = [0, 1];
        Check(found, "bank", value =>
        {
            tick[0] = value;
            bank.Update(tick);
        });

        double[,] lag = { { 0.04 } }, noise = { { 1 } };
        KalmanFilter structural = StateSpaceModel.Structural(1, 0.1, 0.1, 52, 0.1).CreateFilter();
        KalmanFilter lowRank = StateSpaceModel.Varma([.. Enumerable.Repeat(lag, 20)], [lag], noise)
            .CreateFilter(new() { Method = KalmanMethod.Chandrasekhar });
        Check(found, "structural", value => structural.Update([value]), run: 0);
        Check(found, "low rank", value => lowRank.Update([value]), run: 0);
        return string.Join(", ", found);
    }

    // One gap, a long run of them, and the way back from each.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Check(List<string> found, string name, Action<double> step, int run = 300)
    {
        double[] values = Noise.Walk(3000);
        values[500] = double.NaN;
        values.AsSpan(1000, run).Fill(double.NaN);
        long before = JitInfo.GetCompiledMethodCount(currentThread: true);
        foreach (double value in values)
            step(value);

        // The caller's own lambda is compiled too.
        long compiled = JitInfo.GetCompiledMethodCount(currentThread: true) - before - 1;
        if (compiled > 0)
            found.Add(name == "cold" ? name : $"{name}: {compiled}");
    }

    private sealed class FreshCopy : AssemblyLoadContext
    {
        protected override Assembly? Load(AssemblyName name) =>
            name.Name!.StartsWith("Riccati", StringComparison.Ordinal)
                ? LoadFromAssemblyPath(Path.Combine(AppContext.BaseDirectory, $"{name.Name}.dll"))
                : null;
    }
}
