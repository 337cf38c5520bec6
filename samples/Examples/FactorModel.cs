using MathNet.Numerics.LinearAlgebra;
using static MathNet.Numerics.LinearAlgebra.CreateMatrix;

namespace Riccati.Examples;

/// <summary>Estimates a dynamic factor model by EM, from series that start late, end early or are quarterly.</summary>
internal static class FactorModel
{
    private const int Rows = 300, Series = 20, Factors = 2;

    public static void Run()
    {
        Matrix<double> loadings = Dense(Series, Factors, (i, k) => Math.Cos(i * (k + 1)));
        StateSpaceModel truth = Model(DenseOfDiagonalArray([0.9, 0.5]), loadings, [.. Enumerable.Repeat(0.5, Series)]);
        var values = new double[Rows * Series];
        truth.Simulate(values, seed: 1);
        static bool IsSeen(int t, int i) => t >= 5 * i && t < Rows - i % 4 && (i % 5 != 4 || t % 3 == 2);
        double[,] data = Dense(Rows, Series, (t, i) => IsSeen(t, i) ? values[t * Series + i] : double.NaN).ToArray();

        // Start from factors with no memory, each behind half of the series.
        Matrix<double> a = Dense<double>(Factors, Factors), c = Dense(Series, Factors, (i, k) => (i + k) % 2 * 0.5);
        double[] r = [.. Enumerable.Repeat(1.0, Series)], means = new double[Rows * Factors];
        double[] covariances = new double[Rows * Factors * Factors], lags = new double[(Rows - 1) * Factors * Factors];
        Matrix<double> Mean(int t) => Dense(Factors, 1, means[(t * Factors)..((t + 1) * Factors)]);
        Matrix<double> Moment(double[] table, int t, int lead) => Mean(t + lead) * Mean(t).Transpose()
            + Dense(Factors, Factors, (i, j) => table[(t * Factors + i) * Factors + j]);

        var smoother = new KalmanSmoother();
        double logLikelihood = double.NegativeInfinity, gain;
        do
        {
            // The E step: the factors' first and second moments, given the data.
            SmootherOutputs outputs = new() { States = means, StateCovariances = covariances, LagCovariances = lags };
            double next = smoother.Smooth(Model(a, c, r), data, outputs).LogLikelihood;
            (gain, logLikelihood) = (next - logLikelihood, next);
            Matrix<double>[] squares = [.. Enumerable.Range(0, Rows).Select(t => Moment(covariances, t, 0))];

            // The M step: regress the factors on their past, and each series on the factors where it is seen.
            a = Sum(Enumerable.Range(0, Rows - 1).Select(t => Moment(lags, t, 1))) * Sum(squares[..^1]).Inverse();
            for (int i = 0; i < Series; i++)
            {
                int[] seen = [.. Enumerable.Range(0, Rows).Where(t => IsSeen(t, i))];
                Vector<double> cross = Sum(seen.Select(t => data[t, i] * Mean(t))).Column(0);
                c.SetRow(i, Sum(seen.Select(t => squares[t])).Solve(cross));
                r[i] = (seen.Sum(t => data[t, i] * data[t, i]) - c.Row(i) * cross) / seen.Length;
            }
        }
        while (gain > 1e-3);

        // The factors are known only up to a rotation, which leaves the eigenvalues of A alone.
        double[] roots = [.. a.Evd().EigenValues.Select(root => root.Magnitude).Order()];
        double atTruth = truth.Likelihood(data).LogLikelihood;
        Console.WriteLine($"log L {logLikelihood:F1}, and {atTruth:F1} at the truth; mean noise {r.Average():F2}");
        Console.WriteLine($"the factors persist by {roots[0]:F2} and {roots[1]:F2}");
        if (!(gain >= 0 && logLikelihood > atTruth && Math.Abs(roots[0] - 0.5) + Math.Abs(roots[1] - 0.9) < 0.15))
            throw new InvalidOperationException("EM should climb past the true model, to roots near 0.5 and 0.9.");
    }

    private static Matrix<double> Sum(IEnumerable<Matrix<double>> terms) => terms.Aggregate((sum, term) => sum + term);

    // Unit shocks fix the factors' scale. The start depends on no parameter, so the M step is exact.
    private static StateSpaceModel Model(Matrix<double> a, Matrix<double> c, double[] r) => new(
        new()
        {
            Transition = a.ToArray(),
            Observation = c.ToArray(),
            ProcessNoise = DenseIdentity<double>(Factors).ToArray(),
            ObservationNoise = CovarianceView.FromDiagonal(r),
        },
        InitialState.Known(new double[Factors], (4 * DenseIdentity<double>(Factors)).ToArray()));
}
