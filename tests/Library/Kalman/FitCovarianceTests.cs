using MathNet.Numerics.LinearAlgebra;
using Riccati.Forecasting;

namespace Riccati.Tests;

/// <summary>Random walks seen in noise, with a whole covariance among the parameters.</summary>
public class FitCovarianceTests
{
    [Theory]
    [InlineData(2, 1, false)]
    [InlineData(2, 2, false)]
    [InlineData(2, 1, true)]
    [InlineData(3, 2, false)]
    public void NoSimplexOverAFactorFindsMore(int size, int rank, bool inR)
    {
        int singular = 0;
        for (int seed = 0; seed < (size == 2 ? 5 : 2); seed++)
        {
            var random = new Random(seed);
            double[] root =
            [
                .. Triangle(size).Select(at => at.Column < rank ? 1 + 2 * random.NextDouble() : 0),
                .. Enumerable.Repeat(2.0, size),
            ];
            FitCase problem = Walks(size, inR, Squared(root, size), seed);
            StateSpaceFit fit = problem.Fit();
            Assert.Equal(FitStatus.Converged, fit.Status);
            double reference = problem.Simplex(root, point => Squared(point, size));
            Assert.InRange(fit.LogLikelihood - reference, -1e-5, 0.01);

            // A fit can be started where another ended, even on a singular covariance.
            StateSpaceParameter[] warm = [.. problem.Parameters.Zip(fit.Estimates, (p, at) => p with { Start = at })];
            StateSpaceFit again = (problem with { Parameters = warm }).Fit();
            Assert.Equal(FitStatus.Converged, again.Status);
            Assert.Equal(fit.LogLikelihood, again.LogLikelihood, 1e-5);

            if (size == 2 && double.IsNaN(fit.StandardErrors[1]))
            {
                singular++;
                Approx.Equal(1, fit.Estimates[1] / Math.Sqrt(fit.Estimates[0] * fit.Estimates[2]), 1e-14);
            }
        }

        Assert.True(singular > 0 || rank > 1);
    }

    [Theory]
    [InlineData(false, 1e-3)]
    [InlineData(false, 10)]
    [InlineData(true, 1e3)]
    public void StartsOfTheWrongSizeFindTheSameMaximum(bool stationary, double unit)
    {
        for (int seed = 0; seed < 8; seed++)
        {
            FitCase problem = stationary ? Autoregressions(seed) : Walks(2, false, [1, 0.6, 2, 0.5, 1], seed, 80);
            StateSpaceFit expected = problem.Fit();
            for (int t = 0; t < 80; t++)
                (problem.Data[t, 0], problem.Data[t, 1]) = (unit * problem.Data[t, 0], unit * problem.Data[t, 1]);
            StateSpaceFit fit = problem.Fit();
            Assert.Equal(FitStatus.Converged, fit.Status);

            // The values that a diffuse start uses up have no density, and so no unit.
            double ofUnits = (fit.Observations - (stationary ? 0 : 2)) * Math.Log(unit);
            Assert.Equal(expected.LogLikelihood, fit.LogLikelihood + ofUnits, 1e-4);
        }
    }

    [Theory]
    [InlineData(0, double.PositiveInfinity)]
    [InlineData(0.1, 50)]
    public void TheErrorsAreThoseOfTheEntries(double least, double most)
    {
        FitCase problem = Walks(2, false, [4, 2, 5, 1, 2], 1, rows: 200);
        problem.Parameters[2] = problem.Parameters[2] with { Min = least, Max = most };
        problem.AssertIsMaximum(problem.Fit());
    }

    [Fact]
    public void AFixedVarianceLeavesTheCorrelationFreeToReachOne()
    {
        FitCase problem = Walks(2, false, [9, 9, 9, 1, 1], 3);
        problem.Parameters[0] = problem.Parameters[0] with { Min = 1, Max = 1 };
        problem.Parameters[2] = problem.Parameters[2] with { Min = 1, Max = 1 };
        StateSpaceFit fit = problem.Fit();
        Assert.Equal((FitStatus.Converged, 1, 1), (fit.Status, fit.Estimates[0], fit.Estimates[2]));
        double reference = problem.Simplex([1, 1, 1], v => [1, Math.Sin(v[0]), 1, v[1] * v[1], v[2] * v[2]]);
        Assert.Equal(reference, fit.LogLikelihood, 1e-5);
    }

    [Fact]
    public void ACovarianceWithAZeroCanTurnSingular()
    {
        // The first variable is linked to both others, so only another order gives a factor with the same zero.
        static double[] Values(double[] v) =>
        [
            v[0] * v[0] + v[1] * v[1] + v[2] * v[2], v[0] * v[3], v[3] * v[3], v[1] * v[4], 0, v[4] * v[4],
            .. v[5..].Select(root => root * root),
        ];
        double[] truth = [2, 1, 0, 2, 3, 1, 1, 1];
        int singular = 0;
        for (int seed = 0; seed < 3; seed++)
        {
            FitCase problem = Walks(3, false, Values(truth), seed);
            problem.Parameters[4] = problem.Parameters[4] with { Min = 0, Max = 0 };
            StateSpaceFit fit = problem.Fit();
            Assert.Equal(FitStatus.Converged, fit.Status);
            Assert.InRange(fit.LogLikelihood - problem.Simplex(truth, Values), -1e-5, 0.01);
            singular += double.IsNaN(fit.StandardErrors[1]) ? 1 : 0;
        }

        Assert.NotEqual(0, singular);
    }

    [Fact]
    public void ABoundOnACovarianceHolds()
    {
        FitCase problem = Walks(2, false, [4, 3, 5, 1, 2], 1, rows: 200);
        problem.Parameters[1] = problem.Parameters[1] with { Max = 0.5 };
        StateSpaceFit fit = problem.Fit();
        Assert.Equal((FitStatus.Converged, 0.5), (fit.Status, fit.Estimates[1]));
        Assert.Equal(problem.Simplex([4, 5, 1, 2], v => [v[0], 0.5, v[1], v[2], v[3]]), fit.LogLikelihood, 1e-5);
    }

    [Fact]
    public void OutputsThatRepeatEachOtherHaveNoMaximum()
    {
        FitCase problem = Walks(2, true, [4, 0, 4, 1, 1], 1);
        for (int t = 0; t < problem.Data.GetLength(0); t++)
            problem.Data[t, 1] = problem.Data[t, 0];
        Assert.NotEqual(FitStatus.Converged, problem.Fit().Status);
    }

    private static IEnumerable<(int Row, int Column)> Triangle(int size) =>
        Enumerable.Range(0, size).SelectMany(i => Enumerable.Range(0, i + 1).Select(j => (i, j)));

    private static Matrix<double> Lower(ReadOnlySpan<double> values, int size)
    {
        Matrix<double> matrix = CreateMatrix.Dense<double>(size, size);
        foreach ((int index, (int i, int j)) in Triangle(size).Index())
            matrix[i, j] = values[index];
        return matrix;
    }

    // The parameters, from a factor and from the roots of the other noise's variances.
    private static double[] Squared(double[] roots, int size)
    {
        Matrix<double> factor = Lower(roots, size), product = factor * factor.Transpose();
        return [.. Triangle(size).Select(at => product[at.Row, at.Column]), .. roots[^size..].Select(v => v * v)];
    }

    private static FitCase Autoregressions(int seed) => FitCase.Simulated(
        [new("q1", 1, 0), new("q12", 0), new("q2", 1, 0), new("r1", 1, 0), new("r2", 1, 0), new("a", 0.5)],
        v => new(
            new()
            {
                Transition = new[,] { { v[5], 0 }, { 0, v[5] } },
                Observation = FitCase.Identity(2),
                ProcessNoise = new[,] { { v[0], v[1] }, { v[1], v[2] } },
                ObservationNoise = CovarianceView.FromDiagonal(v[3..5]),
            },
            InitialState.Stationary),
        [1, 0.6, 2, 0.5, 1, 0.7],
        80,
        seed);

    private static FitCase Walks(int size, bool inR, double[] truth, int seed, int rows = 50) => FitCase.Simulated(
        [
            .. Triangle(size).Select(
                at => at.Row == at.Column ? new StateSpaceParameter($"{at}", 1, 0) : new($"{at}", 0)),
            .. Enumerable.Range(0, size).Select(i => new StateSpaceParameter($"v{i}", 1, 0)),
        ],
        values =>
        {
            Matrix<double> lower = Lower(values, size);
            CovarianceView whole = (lower + lower.StrictlyLowerTriangle().Transpose()).ToArray();
            var diagonal = CovarianceView.FromDiagonal(values[^size..]);
            return new(
                new()
                {
                    Transition = FitCase.Identity(size),
                    Observation = FitCase.Identity(size),
                    ProcessNoise = inR ? diagonal : whole,
                    ObservationNoise = inR ? whole : diagonal,
                },
                InitialState.Diffuse);
        },
        truth,
        rows,
        seed);
}
