using static Riccati.Tests.StateSpaceCases;

namespace Riccati.Tests;

public class SmootherTests
{
    [Theory]
    [InlineData(1, 1, StartKind.Known)]
    [InlineData(1, 3, StartKind.Diffuse)]
    [InlineData(3, 2, StartKind.Diffuse)]
    [InlineData(5, 1, StartKind.PartlyDiffuse)]
    [InlineData(9, 3, StartKind.PartlyDiffuse)]
    public void AModelsOwnSmootherEndsWhereItsFilterDoes(int states, int outputs, StartKind start)
    {
        foreach ((RandomProblem problem, JointGaussian exact) in
            RandomProblems.WellPosed(2, seed => new(seed, start, states, outputs, plain: true)))
        {
            double[] means = [.. exact.States.SelectMany(x => x.Mean)];
            double[] variances = [.. exact.States.SelectMany(x => exact.Covariance(x, x).Diagonal)];
            FilterResult result = problem.Model.Smooth(problem.Data);
            Approx.Equal(exact.LogLikelihood, result.Likelihood.LogLikelihood, 1e-9);
            Approx.Equal(means, result.Smoothed.Values, 1e-8);
            Approx.Entrywise(variances, result.SmoothedVariances.Values, 1e-8);
            Approx.Equal(means.AsSpan(^states), result.Filtered.Row(problem.Rows - 1), 1e-8);
            Approx.Entrywise(variances.AsSpan(^states), result.FilteredVariances.Row(problem.Rows - 1), 1e-8);
        }
    }

    [Theory]
    [MemberData(nameof(Methods), MemberType = typeof(StateSpaceCases))]
    public void EveryMethodTakesOverFromADiffuseStart(KalmanMethod method)
    {
        var problem = new RandomProblem(1, StartKind.Diffuse, states: 4, outputs: 2, rows: 15, plain: true);
        problem.Data[1, 0] = double.NaN;
        FilterResult result = problem.Model.Filter(problem.Data, new() { Method = method });
        var expected = new JointGaussian(problem);
        Approx.Equal(expected.LogLikelihood, result.Likelihood.LogLikelihood, 1e-10);
        Approx.Equal(expected.States[14].Mean, result.Filtered.Row(14), 1e-9);
        Assert.True(double.IsNaN(result.Innovations[2, 0]) && double.IsFinite(result.Innovations[3, 0]));
        Assert.False(result.Filter.IsDiffuse);
    }

    [Theory]
    [InlineData(1e12)]
    [InlineData(1e30)]
    public void AVagueStartComesOutAsADiffuseOne(double variance)
    {
        var random = new TextbookFilter(3, 3, 1);
        MatrixView data = MatrixView.FromColumn(Noise.Walk(40));
        FilterResult exact = new StateSpaceModel(random.Terms, InitialState.Diffuse).Smooth(data);
        FilterResult vague = new StateSpaceModel(
            random.Terms, InitialState.Known([0, 0, 0], CovarianceView.FromDiagonal([variance, variance, variance])))
                .Smooth(data);
        Approx.Equal(exact.Smoothed.Values, vague.Smoothed.Values, 1e-8);
        Approx.Entrywise(exact.SmoothedVariances.Values, vague.SmoothedVariances.Values, 1e-8);
    }

    [Fact]
    public void RescalingADiffuseCoefficientChangesNoPredictionAndOneOnZerosIsUndetermined()
    {
        double[] values = [.. Noise.Values(30).Select((noise, t) => 2 + 0.5 * t + noise)];
        FilterResult Regress(double unit) => new StateSpaceModel(
            new()
            {
                Transition = new double[,] { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } },
                ProcessNoise = new double[3, 3],
                ObservationNoise = new double[,] { { 1 } },
            },
            InitialState.Diffuse,
            30,
            t => new() { Observation = new double[,] { { 1, unit * (t + 1), 0 } } })
                .Smooth(MatrixView.FromColumn(values));

        FilterResult plain = Regress(1), scaled = Regress(1e-7);
        (double intercept, double slope) =
            MathNet.Numerics.Fit.Line([.. Enumerable.Range(1, 30).Select(t => (double)t)], values);
        Approx.Equal(plain.Predictions.Values[2..], scaled.Predictions.Values[2..], 1e-12);
        Approx.Equal([intercept, slope], [scaled.Smoothed[0, 0], 1e-7 * scaled.Smoothed[0, 1]], 1e-12);
        Assert.All(
            [scaled.Predictions[1, 0], scaled.Filtered[0, 1], scaled.Filtered[29, 2], scaled.Smoothed[0, 2],
                scaled.SmoothedVariances[9, 2]],
            value => Assert.Equal(double.NaN, value));
        Assert.True(scaled.Filter.IsDiffuse);
        Assert.Equal([false, false, true], scaled.Filter.State().Select(double.IsNaN));
    }

    [Theory]
    [InlineData(12, 0.04, 100)]
    [InlineData(24, 1e-8, 20)]
    [InlineData(52, 0.04, 4)]
    [InlineData(52, 0, 4)]
    public void ASeasonIsPredictedFromWhenItHasBeenSeenHoweverManyOthersHaveNot(int period, double noise, int seeds)
    {
        // Each repeat says nothing new of the unknowns, and leaves a pivot of rounding error among them.
        for (int seed = 0; seed < seeds; seed++)
        {
            var random = new Random(seed);
            double[] pattern = [.. Enumerable.Range(0, period).Select(_ => 1000 * random.NextDouble())];
            double[] data =
                [.. Enumerable.Range(0, 5 * period).Select(t => random.Next(5) < 2 ? double.NaN : pattern[t % period])];
            double[] expected =
            [
                .. data.Select((_, t) => Enumerable.Range(1, t / period).All(k => double.IsNaN(data[t - k * period]))
                    ? double.NaN
                    : pattern[t % period]),
            ];
            FilterResult result = StateSpaceModel.Structural(noise, 1e-3 * random.NextDouble(), null, period, 1e-4)
                .Filter(MatrixView.FromColumn(data));
            RandomProblems.Near(
                $"seed {seed}", expected, [.. data.Select((_, t) => result.Predictions[t, 0])], _ => 1e-6);
        }
    }

    [Fact]
    public void AnUnknownThatIsWipedOutUnseenIsUndeterminedOnlyAtTheStart()
    {
        FilterResult result = Scalar(0, 1, 1, InitialState.Diffuse).Smooth(MatrixView.FromColumn([double.NaN, 4]));
        Assert.Equal(double.NaN, result.Smoothed[0, 0]);
        Approx.Equal([2, 0.5], [result.Smoothed[1, 0], result.SmoothedVariances[1, 0]], 1e-15);
    }

    [Fact]
    public void WhatCannotFitInMemoryIsRefusedBeforeAnyStep()
    {
        StateSpaceModel model = StateSpaceModel.Structural(1, 1, period: 400);
        RiccatiException error = Assert.Throws<RiccatiException>(() => model.Smooth(new double[100_000, 1]));
        Assert.Equal(RiccatiStatus.TooLarge, error.Status);
        Assert.Contains("Smoothing 100000 steps of 400 states", error.Message);
    }
}
