using Riccati.Kernel;

namespace Riccati;

public sealed partial class FlexibleLeastSquares
{
    /// <summary>
    /// Regresses with coefficients that drift: minimizes mu times their squared changes, plus the squared errors.
    /// </summary>
    /// <param name="response">The values to explain. NaN here or in a regressor makes the row missing.</param>
    /// <param name="regressors">A row for each value. For an intercept, include a column of ones.</param>
    /// <param name="mu">
    /// The price of a change, above zero. As it grows, the path tends to ordinary least squares.
    /// </param>
    /// <param name="options">The initial cost, and what else to compute.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="RiccatiException">The regressors are collinear, or there are too few values.</exception>
    public static FlexiblePath Regress(
        ReadOnlySpan<double> response,
        MatrixView regressors,
        double mu,
        FlexibleOptions? options = null,
        CancellationToken cancellationToken = default) =>
        Solve(response, regressors, [mu], new(options, Frontier: false, Simd.Count, cancellationToken)).Points[0];

    /// <summary>Regresses for each value of mu, and by ordinary least squares, where the frontier ends.</summary>
    /// <param name="response">The values to explain. NaN here or in a regressor makes the row missing.</param>
    /// <param name="regressors">A row for each value. For an intercept, include a column of ones.</param>
    /// <param name="mu">Values above zero. By default, eight powers of ten that suit the regressors' scale.</param>
    /// <param name="options">The initial cost, and what else to compute.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="RiccatiException">The regressors are collinear, or there are too few values.</exception>
    public static FlexibleFrontier Frontier(
        ReadOnlySpan<double> response,
        MatrixView regressors,
        ReadOnlySpan<double> mu = default,
        FlexibleOptions? options = null,
        CancellationToken cancellationToken = default) =>
        Solve(response, regressors, mu, new(options, Frontier: true, Simd.Count, cancellationToken));

    internal static unsafe FlexibleFrontier Solve(
        ReadOnlySpan<double> response, MatrixView regressors, ReadOnlySpan<double> mu, FlexibleRequest request)
    {
        Check.Range(regressors.Columns, 1, RiccatiLimits.MaxStates);
        Check.Shape(regressors, response.Length, regressors.Columns);
        if (Check.HasInfinity(response))
            Check.NotInfinite(response);
        Check.NotInfinite(regressors);
        double[]? scales = request.Options is { ScaleByRegressors: true } ? MeanSquares(response, regressors) : null;
        fixed (double* data = response, rows = regressors.Values, dynamicWeight = scales)
        {
            var problem = new FlexibleProblem
            {
                States = regressors.Columns,
                Outputs = 1,
                Steps = response.Length,
                Seasons = response.Length,
                Drifts = true,
                Data = data,
                DataStride = 1,
                Observation = new(rows, regressors.Stride),
                DynamicWeight = new(dynamicWeight, 0),
            };
            return FlexibleSolver.Solve(problem, mu, request, "Regressor");
        }
    }

    /// <summary>
    /// A diagonal matrix of the regressors' mean squares over the observed rows; 1 for a column of zeros.
    /// </summary>
    private static double[] MeanSquares(ReadOnlySpan<double> response, MatrixView regressors)
    {
        int size = regressors.Columns, seen = 0;
        Check.Memory((double)size * size, "The dynamic weight");
        var matrix = new double[size * size];
        for (int t = 0; t < response.Length; t++)
        {
            ReadOnlySpan<double> row = regressors.Row(t);
            if (double.IsNaN(response[t]) || row.Contains(double.NaN))
                continue;
            seen++;
            for (int k = 0; k < size; k++)
                matrix[k * (size + 1)] += row[k] * row[k];
        }

        for (int k = 0; k < matrix.Length; k += size + 1)
            matrix[k] = matrix[k] > 0 ? matrix[k] / seen : 1;
        return matrix;
    }
}
