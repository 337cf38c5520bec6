using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Optimization;

namespace Riccati.Examples;

/// <summary>Fits the Nile's drifting level with Math.NET's BFGS, from the exact gradient.</summary>
internal static class NileOptimizer
{
    public static void Run()
    {
        double[] flow = Repository.Series("nile.csv", "flow");
        StateSpaceModel model = StateSpaceModel.Structural(observationVariance: 1, levelVariance: 1);
        var smoother = new KalmanSmoother();

        // The search is over the variances' logarithms, so each slope is multiplied by its variance.
        (double, Vector<double>) Loss(Vector<double> logs)
        {
            double[] variances = [.. logs.PointwiseExp()], slopes = new double[2];
            StateSpaceTerms terms = new()
            {
                ObservationNoise = CovarianceView.FromDiagonal(variances.AsSpan(0, 1)),
                ProcessNoise = CovarianceView.FromDiagonal(variances.AsSpan(1)),
            };
            StateSpaceGradient gradient =
                new() { ObservationVariances = slopes.AsSpan(0, 1), ProcessVariances = slopes.AsSpan(1) };
            Likelihood likelihood = smoother.Gradient(model, MatrixView.FromColumn(flow), gradient, terms);
            return (-likelihood.LogLikelihood, CreateVector.Dense(2, i => -slopes[i] * variances[i]));
        }

        MinimizationResult result = new BfgsMinimizer(1e-8, 1e-10, 1e-12)
            .FindMinimum(ObjectiveFunction.Gradient(Loss), CreateVector.Dense([9.0, 9.0]));
        Vector<double> best = result.MinimizingPoint.PointwiseExp();
        Console.WriteLine($"noise {best[0]:F0}, level {best[1]:F0}, after {result.Iterations} iterations");
        if (!(Math.Abs(best[0] - 15099) < 2 && Math.Abs(best[1] - 1469) < 1))
            throw new InvalidOperationException("The variances should be near 15099 and 1469.");
    }
}
