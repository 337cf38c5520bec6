using System.Diagnostics;
using Microsoft.Extensions.Logging;
using Riccati.Forecasting;

namespace Riccati.Tests;

/// <summary>Fits of many parameters, and the caller's hold on them. One factor lies behind many series.</summary>
public class LargeFitTests
{
    [Fact]
    public void TwoHundredParametersTakeFewPassesAndReachTheTop()
    {
        FitCase problem = Factor(100);
        var logger = new RecordingLogger();
        StateSpaceFit fit = problem.Fit(new() { Logger = logger });
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.InRange(logger.Messages.Count, 1, 100);

        // No parameter can gain by moving a hundredth of its standard error.
        double[] point = [.. fit.Estimates];
        for (int i = 0; i < point.Length; point[i] = fit.Estimates[i], i++)
        {
            foreach (double move in (double[])[-0.01, 0.01])
            {
                point[i] = fit.Estimates[i] + move * fit.StandardErrors[i];
                Assert.InRange(problem.At(point) - fit.LogLikelihood, -0.01, 0);
            }
        }
    }

    [Fact]
    public void TheErrorsOfManyParametersAreThoseOfTheHessian()
    {
        FitCase problem = Factor(18, rows: 60);
        problem.AssertIsMaximum(problem.Fit());
    }

    [Fact]
    public void TheErrorsCanBeLeftOut()
    {
        StateSpaceFit whole = Factor(20).Fit(), bare = Factor(20).Fit(new() { StandardErrors = false });
        Assert.Equal(FitStatus.Converged, bare.Status);
        Assert.Equal(whole.LogLikelihood, bare.LogLikelihood, 1e-6);
        Assert.All(bare.StandardErrors, error => Assert.Equal(double.NaN, error));
    }

    [Fact]
    public void MoreIterationsMakeNoMoreGarbage()
    {
        FitCase problem = Factor(50);
        long Garbage(int iterations)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            StateSpaceFit fit = problem.Fit(new() { MaxIterations = iterations, StandardErrors = false });
            Assert.Equal(FitStatus.NotConverged, fit.Status);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Garbage(12);
        Assert.InRange(Garbage(12) - Garbage(2), -20_000, 20_000);
    }

    [Fact]
    public void ASpentBudgetGivesTheStartsAndSaysSo()
    {
        FitCase problem = Factor(5);
        StateSpaceFit fit = problem.Fit(new() { TimeBudget = TimeSpan.Zero });
        Assert.Equal(FitStatus.OutOfTime, fit.Status);
        Assert.Equal(problem.Parameters.Select(parameter => parameter.Start), fit.Estimates);
        Assert.Equal(problem.At([.. fit.Estimates]), fit.LogLikelihood);
        Assert.Equal(FitStatus.Converged, problem.Fit(new() { TimeBudget = TimeSpan.MaxValue }).Status);
        Assert.Throws<ArgumentOutOfRangeException>(() => problem.Fit(new() { TimeBudget = TimeSpan.FromSeconds(-1) }));
    }

    [Fact]
    public void ABudgetThatEndsMidwayGivesTheBestPointSoFar()
    {
        // The budget runs out while the fourth iteration is logged, unless a slow machine has spent it before.
        FitCase problem = Factor(5);
        StateSpaceFit limited = problem.Fit(new() { MaxIterations = 3 });
        var logger = new SlowLogger(4, TimeSpan.FromSeconds(0.5));
        StateSpaceFit fit = problem.Fit(new() { TimeBudget = TimeSpan.FromSeconds(0.5), Logger = logger });
        Assert.Equal(FitStatus.OutOfTime, fit.Status);
        Assert.True(!logger.WaitedInTime || fit.LogLikelihood == limited.LogLikelihood);
        Assert.Equal(problem.At([.. fit.Estimates]), fit.LogLikelihood);
        Assert.All(fit.StandardErrors, error => Assert.Equal(double.NaN, error));
    }

    [Fact]
    public void ProgressIsReportedAndCanCancel()
    {
        FitCase problem = Factor(5);
        using var stop = new CancellationTokenSource();
        FitProgress first = default;
        var listener = new Listener(report =>
        {
            first = report;
            stop.Cancel();
        });
        Assert.Throws<OperationCanceledException>(() => StateSpace.Fit(
            problem.Data, problem.Parameters, problem.Build, new() { Progress = listener }, stop.Token));
        double[] starts = [.. problem.Parameters.Select(parameter => parameter.Start)];
        Approx.Equal(problem.At(starts), first.LogLikelihood, 1e-12);
    }

    private static FitCase Factor(int outputs, int rows = 120)
    {
        IEnumerable<int> series = Enumerable.Range(0, outputs);
        return FitCase.Simulated(
            [
                new("a", 0),
                .. series.Select(i => new StateSpaceParameter($"c{i}", 0.5)),
                .. series.Select(i => new StateSpaceParameter($"r{i}", 1, 0)),
            ],
            values => new(
                new()
                {
                    Transition = new(values[..1], 1, 1),
                    Observation = new(values.Slice(1, outputs), outputs, 1),
                    ProcessNoise = FitCase.Identity(1),
                    ObservationNoise = CovarianceView.FromDiagonal(values[^outputs..]),
                },
                InitialState.Stationary),
            [0.7, .. series.Select(i => 1 + Math.Sin(i)), .. series.Select(i => 1 + i % 5 / 2.0)],
            rows);
    }

    private sealed class SlowLogger(int slowMessage, TimeSpan wait) : ILogger
    {
        private readonly long _started = Stopwatch.GetTimestamp();
        private int _messages;

        public bool WaitedInTime { get; private set; }

        public IDisposable? BeginScope<TState>(TState state) where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception? exception,
            Func<TState, Exception?, string> formatter)
        {
            if (++_messages != slowMessage)
                return;
            WaitedInTime = Stopwatch.GetElapsedTime(_started) < wait;
            Thread.Sleep(wait);
        }
    }

    private sealed class Listener(Action<FitProgress> action) : IProgress<FitProgress>
    {
        public void Report(FitProgress value) => action(value);
    }
}
