using Riccati.Forecasting;

namespace Riccati.Tests;

public class MaximizerTests
{
    [Fact]
    public void FollowsRosenbrocksValley()
    {
        Maximum maximum = Maximize(Valley, [-1.2, 1]);
        Assert.Equal(FitStatus.Converged, maximum.Status);
        Approx.Equal([1, 1], maximum.Point, 1e-3);

        // Minus the Hessian at the top is [802 -400; -400 200].
        Approx.Equal([Math.Sqrt(0.5), Math.Sqrt(2.005)], maximum.StandardErrors, 1e-2);
    }

    [Theory]
    [InlineData(1e-12)]
    [InlineData(1)]
    [InlineData(1e12)]
    public void FindsANormalSampleFromAStartOfAnySize(double unit)
    {
        double[] values = [.. Noise.Values(200).Select(value => unit * (3 + value))];
        double mean = values.Average(), variance = values.Average(value => (value - mean) * (value - mean));
        Maximum maximum = Maximize(
            point =>
            {
                (double centre, double spread) = (point[0], point[1]);
                return -0.5 * values.Sum(value => Math.Log(spread) + (value - centre) * (value - centre) / spread);
            },
            [0, 1],
            [double.NegativeInfinity, 0]);
        Assert.Equal(FitStatus.Converged, maximum.Status);
        Approx.Equal(mean, maximum.Point[0], 1e-5);
        Approx.Equal(variance, maximum.Point[1], 1e-4);
        Approx.Equal(Math.Sqrt(variance / 200), maximum.StandardErrors[0], 1e-3);
        Approx.Equal(variance / 10, maximum.StandardErrors[1], 1e-3);
    }

    [Fact]
    public void RestsExactlyOnABoundAndGivesItNoError()
    {
        Maximum maximum = Maximize(Valley, [-1.2, 1], [-2, -2], [0.5, 2]);
        Assert.Equal(
            (FitStatus.Converged, 0.5, double.NaN), (maximum.Status, maximum.Point[0], maximum.StandardErrors[0]));
        Approx.Equal([0.25, Math.Sqrt(1.0 / 200)], [maximum.Point[1], maximum.StandardErrors[1]], 1e-4);
    }

    [Fact]
    public void LeavesASaddle()
    {
        Maximum maximum = Maximize(
            point => -Math.Pow(point[0] * point[1] - 2, 2) - Math.Pow(point[0] - point[1], 2), [0, 0]);
        Approx.Equal(2, maximum.Point[0] * maximum.Point[1], 1e-4);
    }

    [Fact]
    public void WhatCannotBeToldApartHasNoError()
    {
        Maximum maximum = Maximize(
            point => -Math.Pow(point[0] + point[1] - 3, 2) - 2 * Math.Pow(point[2] - 1, 2), [0, 0, 0, 7]);
        Assert.Equal(FitStatus.Converged, maximum.Status);
        Assert.Equal([true, true, false, true], maximum.StandardErrors.Select(double.IsNaN));
        Approx.Equal(
            [3, 0.5, 7], [maximum.Point[0] + maximum.Point[1], maximum.StandardErrors[2], maximum.Point[3]], 1e-5);
    }

    [Fact]
    public void GoesRoundRejectedPoints()
    {
        Maximum maximum = Maximize(point => 50 * point[0] + Math.Log(1 - point[0]), [-30]);
        Approx.Equal(0.98, maximum.Point[0], 1e-5);
    }

    [Fact]
    public void SaysWhenItStopsShort()
    {
        var logger = new RecordingLogger();
        Maximum maximum = Maximize(Valley, [-1.2, 1], settings: new() { MaxIterations = 2, Logger = logger });
        Assert.Equal((FitStatus.NotConverged, 2, 3), (maximum.Status, maximum.Iterations, logger.Messages.Count));
        Assert.Equal(FitStatus.NotConverged, Maximize(point => point[0], [0]).Status);
        Assert.Equal(FitStatus.NotConverged, Maximize(_ => double.NaN, [0]).Status);
        Assert.Throws<OperationCanceledException>(
            () => Maximize(Valley, [0, 0], cancellation: new(canceled: true)));
    }

    [Fact]
    public void AnExactGradientGivesTheSameFitFromFarFewerValues()
    {
        Samples differenced = new(60, exact: false), exact = new(60, exact: true);
        Maximum expected = Maximizer.Maximize(differenced, exact.Start, exact.Lower);
        Maximum found = Maximizer.Maximize(exact, exact.Start, exact.Lower);
        Assert.Equal(FitStatus.Converged, found.Status);
        for (int i = 0; i < exact.Size; i++)
        {
            Assert.Equal(exact.Truth(i), found.Point[i], 1e-3 * expected.StandardErrors[i]);
            Approx.Equal(expected.StandardErrors[i], found.StandardErrors[i], 1e-3);
        }

        Assert.InRange(exact.Calls, 1, differenced.Calls / 5);
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    public void EveryWayOfDifferencingFindsTheInformation(bool exact, bool central)
    {
        // By the mean and the variance of sample 1, at a mean that is 1 too high and a variance of 2.
        var objective = new Samples(3, exact);
        var model = new QuadraticModel(objective, [2, 3], central);
        objective.Start.CopyTo(model.Point, 0);
        (model.Point[2], model.Point[3]) = (objective.Truth(2) + 1, 2);
        Array.Fill(model.Spacing, 1e-4);
        model.Measure();
        double squares = objective.Truth(3) + 1;
        Approx.Equal([-50 / 2.0, 50 * (squares - 2) / 8], model.Gradient, 1e-7);
        Approx.Equal([50 / 2.0, -50 / 4.0, -50 / 4.0, 50 * (squares - 1) / 8], model.Information, 1e-3);
    }

    [Fact]
    public void MoreIterationsMakeNoMoreGarbage()
    {
        long Garbage(int iterations)
        {
            var objective = new Samples(60, exact: true);
            var settings = new MaximizerSettings { MaxIterations = iterations, StandardErrors = false };
            long before = GC.GetAllocatedBytesForCurrentThread();
            Maximum maximum = Maximizer.Maximize(objective, objective.Start, objective.Lower, [], settings);
            Assert.Equal(iterations, maximum.Iterations);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        long few = Garbage(1);
        Assert.InRange(Garbage(10), 0, few + 4096);
    }

    [Fact]
    public void ASaddleThatThereIsNoStepLeftToLeaveIsNoMaximum() => Assert.Equal(
        FitStatus.NotConverged,
        Maximize(point => point[0] * point[1], [0, 0], settings: new() { MaxIterations = 0 }).Status);

    private static Maximum Maximize(
        Func<ReadOnlySpan<double>, double> function, double[] start, double[]? lower = null, double[]? upper = null,
        MaximizerSettings? settings = null, CancellationToken? cancellation = null) => Maximizer.Maximize(
            new Function(function, start.Length, new(null, cancellation ?? default)), start, lower, upper, settings);

    private static double Valley(ReadOnlySpan<double> point) =>
        -Math.Pow(1 - point[0], 2) - 100 * Math.Pow(point[1] - point[0] * point[0], 2);

    private sealed class Function : PointwiseObjective
    {
        private readonly Func<ReadOnlySpan<double>, double> _function;

        public Function(Func<ReadOnlySpan<double>, double> function, int size, SearchMonitor monitor)
            : base(monitor) => (_function, Size) = (function, size);

        protected override double Compute(ReadOnlySpan<double> point) => _function(point);
    }

    /// <summary>The mean and the variance of each of many normal samples of 50 values, of different sizes.</summary>
    private sealed class Samples : PointwiseObjective
    {
        private readonly double[] _unused;

        public Samples(int count, bool exact)
            : base(new(null, default))
        {
            (Size, HasGradient, _unused) = (2 * count, exact, new double[2 * count]);
            Start = [.. Enumerable.Range(0, Size).Select(i => (double)(i % 2))];
            Lower = [.. Start.Select(start => start == 1 ? 0 : double.NegativeInfinity)];
        }

        public override bool HasGradient { get; }

        public double[] Start { get; }

        public double[] Lower { get; }

        public int Calls { get; private set; }

        public double Truth(int i) => i % 2 == 0 ? 0.01 * i : Math.Pow(100, 2.0 * i / Size - 1);

        protected override double Compute(ReadOnlySpan<double> point) => ComputeGradient(point, _unused);

        protected override double ComputeGradient(ReadOnlySpan<double> point, Span<double> gradient)
        {
            Calls++;
            double sum = 0;
            for (int i = 0; i < Size; i += 2)
            {
                double miss = point[i] - Truth(i), variance = point[i + 1], squares = Truth(i + 1) + miss * miss;
                sum -= 25 * (Math.Log(variance) + squares / variance);
                (gradient[i], gradient[i + 1]) = (-50 * miss / variance, 25 * (squares / variance - 1) / variance);
            }

            return sum;
        }
    }
}
