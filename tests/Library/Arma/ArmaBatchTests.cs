using MathNet.Numerics.LinearAlgebra;
using Riccati.Kernel;

namespace Riccati.Tests;

public sealed class ArmaBatchTests
{
    private static readonly ArimaOrder Order = new(2, 1, 1);
    private static readonly SeasonalOrder Seasonal = new(1, 0, 1, 7);

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void EachSetGetsItsOwnLikelihoodAndFailuresSpoilNoOther(int lanes)
    {
        double[,] sets = Sets(19);
        (sets[2, 0], sets[5, 2], sets[9, 2], sets[11, 0], sets[11, 1]) =
            (1.9, double.NaN, 40, 1.9998, -0.9999 * 0.9999);
        foreach (double[] series in new[] { Noise.Walk(2), Noise.Walk(40), Noise.Walk(601),
            ArmaCase.WithGaps(Noise.Walk(90), 1, 50) })
        {
            Likelihood[] results = Shared(series, null, sets, lanes);
            Assert.Equal(
                (RiccatiStatus.NotStationary, RiccatiStatus.NotFinite), (results[2].Status, results[5].Status));
            foreach (int set in Enumerable.Range(0, 19).Except([2, 5]))
            {
                double[] row = ((MatrixView)sets).Row(set).ToArray();
                ArmaCase.Agree(
                    ArmaModel.Arima(Order, Seasonal, row).Likelihood(series, ArmaCase.Kalman), results[set], 1e-7);
                Assert.Equal(Shared(series, null, MatrixView.FromRow(row).ToArray(), lanes)[0], results[set]);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void ASeriesDoesNotDependOnItsNeighboursOrTheirLengths(int lanes)
    {
        ReadOnlyMemory<double>[] series = [.. Enumerable.Range(0, 13)
            .Select(i => new ReadOnlyMemory<double>(Noise.Walk(2 + i * i * 37 % 500, i + 1)))];
        series[3] = ArmaCase.WithGaps(Noise.Walk(80), 20);
        series[6] = new[] { 1, double.PositiveInfinity, 2 };
        series[7] = default;
        double[,] sets = Sets(13);
        Likelihood[] results = Many(series, sets, lanes);
        Assert.Equal((RiccatiStatus.NotFinite, RiccatiStatus.TooFewValues), (results[6].Status, results[7].Status));
        foreach (int i in Enumerable.Range(0, 13).Except([6, 7]))
        {
            double[] row = ((MatrixView)sets).Row(i).ToArray();
            ArmaCase.Agree(
                ArmaModel.Arima(Order, Seasonal, row).Likelihood(series[i].Span, ArmaCase.Kalman), results[i], 1e-11);
            Assert.Equal(Many([series[i]], MatrixView.FromRow(row).ToArray(), lanes)[0], results[i]);
        }
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(0, true)]
    [InlineData(1e7, false)]
    public void SlopesAreThoseOfGeneralizedLeastSquares(double level, bool gaps)
    {
        const int Count = 61;
        double[] ar = [0.6], ma = [0.3], walk = Noise.Walk(Count, 99),
            series = [.. Noise.Values(Count).Select(value => level + value)];
        Matrix<double> design = CreateMatrix.Dense<double>(Count, 3, (t, j) => j == 0 ? 1 : j == 1 ? t : walk[t]);
        double[,] regressors = design.ToArray();
        if (gaps)
            regressors[20, 2] = double.NaN;
        double[] Whiten(IEnumerable<double> column) =>
            ArmaCase.Direct(ArmaCase.WithGaps([.. column], gaps ? [20] : []), ar, ma).Residuals;
        Matrix<double> white = CreateMatrix.DenseOfColumnArrays(design.EnumerateColumns().Select(Whiten));
        Vector<double> response = CreateVector.Dense(Whiten(series.Select(value => value - level))),
            expected = white.QR().Solve(response);

        var results = new Likelihood[1];
        double[] slopes = new double[3], covariance = new double[9];
        Arma.RegressionLikelihoods(
            series, regressors, new(1, 0, 1), default, MatrixView.FromRow([0.6, 0.3]), results, slopes, covariance);
        slopes[0] -= level;
        Approx.Equal(expected.ToArray(), slopes, level > 0 ? 1e-7 : 1e-11);
        Approx.Covariance((white.Transpose() * white).Inverse().ToRowMajorArray(), covariance, 1e-11);
        Approx.Equal(
            Math.Pow((response - white * expected).L2Norm(), 2), results[0].SumOfSquares, level > 0 ? 1e-8 : 1e-12);
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void CollinearRegressorsAreUndetermined(int lanes)
    {
        double[,] doubled = new double[40, 2], constant = new double[40, 1];
        for (int t = 0; t < 40; t++)
            (doubled[t, 0], doubled[t, 1], constant[t, 0]) = (0.1 * t, 0.3 * t, 0.7);
        Assert.All(Shared(Noise.Walk(40), doubled, Sets(3), lanes), result =>
            Assert.Equal(RiccatiStatus.Undetermined, result.Status));
        Assert.All(Shared(Noise.Walk(40), constant, Sets(3), lanes), result =>
            Assert.Equal(RiccatiStatus.Undetermined, result.Status));
    }

    [Fact]
    public void BatchesAllocateNothingAndCheckTheirShapes()
    {
        double[] series = Noise.Walk(200), regressor = Noise.Values(200, 5), slopes = new double[9];
        double[,] sets = Sets(9);
        var results = new Likelihood[9];
        ReadOnlyMemory<double>[] many = [.. Enumerable.Repeat<ReadOnlyMemory<double>>(series, 9)];
        Allocation.IsZero(() => Arma.RegressionLikelihoods(
            series, MatrixView.FromColumn(regressor), Order, Seasonal, sets, results, slopes));
        Allocation.IsZero(() => Arma.SeriesLikelihoods(many, Order, Seasonal, sets, results));
        Assert.Contains("expected 9 by 3",
            Assert.Throws<ArgumentException>(() => Arma.Likelihoods(series, Order, default, sets, results)).Message);
        Assert.Contains("series[1]", Assert.Throws<ArgumentException>(
            () => Arma.Likelihoods([1, double.NegativeInfinity], Order, Seasonal, sets, results)).Message);
    }

    private static double[,] Sets(int count) =>
        new MatrixView([.. Noise.Values(5 * count, 31).Select(value => 0.45 * value)], count, 5).ToArray();

    private static Likelihood[] Shared(double[] series, double[,]? regressors, double[,] sets, int lanes)
    {
        var results = new Likelihood[sets.GetLength(0)];
        var call = new SharedSeriesBatch
        {
            Series = series,
            Regressors = regressors,
            Shape = ArmaSetup.Shape(Order, Seasonal),
            Coefficients = sets,
            Results = results,
            Options = new(),
        };
        Simd.Run<SharedSeriesBatch, bool>(ref call, lanes);
        return results;
    }

    private static Likelihood[] Many(ReadOnlyMemory<double>[] series, double[,] sets, int lanes)
    {
        var results = new Likelihood[series.Length];
        var call = new ManySeriesBatch
        {
            Series = series,
            Shape = ArmaSetup.Shape(Order, Seasonal),
            Coefficients = sets,
            Results = results,
            Options = new(),
        };
        Simd.Run<ManySeriesBatch, bool>(ref call, lanes);
        return results;
    }
}
