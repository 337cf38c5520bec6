using MathNet.Numerics.LinearAlgebra;
using Riccati.Forecasting;

namespace Riccati.Tests;

/// <summary>Likelihoods whose AR and MA parts nearly share a root near the unit circle.</summary>
public sealed class NarrowValleyTests
{
    [Fact]
    public void AMoveCanBeMadeStraightInTheCoefficients()
    {
        double[] origin = [0.9, -0.5, 0.2], move = [0.1, 0.2, -0.15];
        double[] At(double share, bool straight)
        {
            double[] point = [.. origin.Zip(move, (from, by) => from + share * by)];
            if (straight)
                LagPolynomial.StraightenCoefficients(origin, point);
            LagPolynomial.Constrain(point);
            return point;
        }

        double[] slopes = [.. At(1e-5, false).Zip(At(-1e-5, false), (up, down) => (up - down) / 2e-5)];
        Approx.Equal([.. At(0, false).Zip(slopes, (from, by) => from + by)], At(1, true), 1e-8);
        Assert.Equal(At(20, false), At(20, true));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void ASearchFollowsTheFloorAndMeasuresItsCurvature(int seed)
    {
        // The AR roots are 1/0.9 and 2, and the MA roots 1/0.98 and 1/0.8.
        var values = new double[3000];
        new ArmaModel(ar: [1.4, -0.45], ma: [-1.78, 0.784]).Simulate(values, seed);
        var history = new ArimaHistory(values, default, null, 1, default);
        var estimator = new ArimaEstimator(history, default(ArimaForm) with { Period = 1 }, new(), new(null, default));
        NewtonSearch search = estimator.Search(new(2, 2, 0, 0), [1, -0.2, -1.4, 0.42], giveUp: null);
        ArimaFit fit = estimator.Finish(search);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.InRange(search.Steps, 1, 20);

        // Central differences in the coefficients themselves, a second time along axes that the first made conjugate.
        Vector<double> top = CreateVector.DenseOfArray([.. fit.Model.Coefficients.Ar, .. fit.Model.Coefficients.Ma]);
        double At(Vector<double> x) => Arma.Likelihood(values, [x[0], x[1]], [x[2], x[3]]).LogLikelihood;
        Matrix<double> Curvature(Matrix<double> axes) => CreateMatrix.Dense(4, 4, (i, j) =>
        {
            (Vector<double> sum, Vector<double> gap) = (axes.Row(i) + axes.Row(j), axes.Row(i) - axes.Row(j));
            return (At(top + gap) + At(top - gap) - At(top + sum) - At(top - sum)) / 4;
        });
        Matrix<double> steps = 1e-5 * CreateMatrix.DenseIdentity<double>(4);
        steps = 1e-3 * Curvature(steps).Cholesky().Factor.Inverse() * steps;
        Matrix<double> covariance = steps.Transpose() * Curvature(steps).Inverse() * steps;
        Approx.Equal(
            [.. covariance.Diagonal().PointwiseSqrt()], [.. fit.StandardErrors!.Ar, .. fit.StandardErrors.Ma], 1e-2);
    }
}
