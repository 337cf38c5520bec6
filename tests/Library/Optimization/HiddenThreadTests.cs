using MathNet.Numerics;
using Riccati.Forecasting;

namespace Riccati.Tests;

public sealed class HiddenThreadTests
{
    [Fact]
    public void NoFitStartsATask()
    {
        CancellationToken token = TestContext.Current.CancellationToken;
        var scheduler = new CountingScheduler();
        (TaskScheduler usual, int threads) = (Control.TaskScheduler, Control.MaxDegreeOfParallelism);
        (Control.TaskScheduler, Control.MaxDegreeOfParallelism) = (scheduler, 4);
        try
        {
            PeriodicArma.Fit(Noise.Values(400), 4, 2, 0, null, token);
            PeriodicArma.Fit(Noise.Values(700), 35, 0, 0, null, token);
            StateSpace.Fit(
                new MatrixView(Noise.Values(2100), 30, 70),
                [.. Enumerable.Range(0, 70).Select(i => new StateSpaceParameter($"{i}", 1, 0))],
                variances => StateSpaceModel.Varma([], [], CovarianceView.FromDiagonal(variances)),
                null,
                token);
            LagPolynomial.MakeInvertible(Noise.Values(100));
            Assert.Equal(0, scheduler.Tasks);

            // The scheduler would have seen them.
            var square = MathNet.Numerics.LinearAlgebra.CreateMatrix.Dense(70, 70, 1.0);
            square.Multiply(square);
            Assert.NotEqual(0, scheduler.Tasks);
        }
        finally
        {
            (Control.TaskScheduler, Control.MaxDegreeOfParallelism) = (usual, threads);
        }
    }

    /// <summary>Runs Math.NET's tasks at once, and counts those of the thread that made it.</summary>
    private sealed class CountingScheduler : TaskScheduler
    {
        private readonly int _thread = Environment.CurrentManagedThreadId;

        public int Tasks { get; private set; }

        protected override void QueueTask(Task task) => TryExecuteTaskInline(task, false);

        protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued)
        {
            if (Environment.CurrentManagedThreadId == _thread)
                Tasks++;
            return TryExecuteTask(task);
        }

        protected override IEnumerable<Task> GetScheduledTasks() => [];
    }
}
