using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Optimization;
using Riccati.Forecasting;

namespace Riccati.Tests;

/// <summary>A builder with its parameters, and data from it. Its checks use nothing but values of log L.</summary>
internal sealed record FitCase(
    StateSpaceParameter[] Parameters, Func<ReadOnlySpan<double>, StateSpaceModel> Build, double[,] Data)
{
    public static FitCase Simulated(
        StateSpaceParameter[] parameters, Func<ReadOnlySpan<double>, StateSpaceModel> build, double[] truth, int rows,
        int seed = 1)
    {
        StateSpaceModel model = build(truth);
        double[] values = new double[rows * model.Outputs];
        model.Simulate(values, seed);
        for (int i = 11; i < values.Length; i += 17)
            values[i] = double.NaN;
        return new(parameters, build, new MatrixView(values, rows, model.Outputs).ToArray());
    }

    public static double[,] Identity(int size) => CreateMatrix.DenseIdentity<double>(size).ToArray();

    public StateSpaceFit Fit(StateSpaceFitOptions? options = null) =>
        StateSpace.Fit(Data, Parameters, Build, options, TestContext.Current.CancellationToken);

    public double At(double[] values)
    {
        try
        {
            return Build(values).Likelihood(Data).LogLikelihood;
        }
        catch (RiccatiException)
        {
            return -1e100;
        }
    }

    /// <summary>The highest log L that Math.NET's simplex finds, in coordinates that map to the parameters.</summary>
    public double Simplex(double[] start, Func<double[], double[]> toValues) => -NelderMeadSimplex.Minimum(
        ObjectiveFunction.Value(point => -At(toValues([.. point]))),
        CreateVector.DenseOfArray(start),
        CreateVector.Dense(start.Length, 0.1),
        1e-11,
        20_000).FunctionInfoAtMinimum.Value;

    /// <summary>Holds an interior fit to second differences: no Newton step gains, and the errors agree.</summary>
    public void AssertIsMaximum(StateSpaceFit fit)
    {
        Assert.Equal(FitStatus.Converged, fit.Status);
        double[] steps = [.. fit.StandardErrors.Select(error => 2e-3 * error)];
        double Moved(int i, int up, int j, int across) => At([.. fit.Estimates.Select(
            (value, k) => value + steps[k] * ((k == i ? up : 0) + (k == j ? across : 0)))]);

        var gradient = CreateVector.Dense(steps.Length, i => (Moved(i, 1, 0, 0) - Moved(i, -1, 0, 0)) / 2);
        Matrix<double> covariance = CreateMatrix.Dense(steps.Length, steps.Length, (i, j) =>
            (Moved(i, 1, j, -1) + Moved(i, -1, j, 1) - Moved(i, 1, j, 1) - Moved(i, -1, j, -1)) / 4).Inverse();
        Assert.InRange(gradient * covariance * gradient / 2, 0, 1e-6);
        for (int i = 0; i < steps.Length; i++)
            Approx.Equal(steps[i] * Math.Sqrt(covariance[i, i]), fit.StandardErrors[i], 2e-3);
    }
}
