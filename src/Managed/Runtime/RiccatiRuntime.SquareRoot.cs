using Riccati.Kernel;
using Riccati.Mkl;

namespace Riccati;

public static partial class RiccatiRuntime
{
    /// <summary>
    /// The MKL, or other LAPACKE library, that the square-root method can use; null if there is none.
    /// </summary>
    /// <remarks>
    /// It is looked for once, when first wanted: at the path in <c>RICCATI_MKL</c>, and then by its usual names.
    /// </remarks>
    public static string? MklPath => LapackSearch.Shared.Library?.Path;

    /// <summary>Why each installation of MKL that was passed over cannot be used. Empty if none is broken.</summary>
    public static IReadOnlyList<string> MklProblems => LapackSearch.Shared.Problems;

    /// <summary>Runs the square-root kernels once, for every height of panel.</summary>
    internal static void WarmUpSquareRoot()
    {
        foreach (int vectors in (ReadOnlySpan<int>)[1, 2, 3, 8])
        {
            double[] ones =
                [.. Enumerable.Repeat(1.0, vectors * Math.Max(Simd.Count / 2, 1))], state = [.. ones, .. ones];
            var tracker = new KalmanTracker(state, CovarianceView.FromDiagonal(state), 1);

            // An exact reading leaves the tracker with S.
            tracker.Update([0], MatrixView.FromRow(state), CovarianceView.FromDiagonal([0]));
            tracker.Predict(MotionModel.ConstantVelocity(ones), 1);
        }

        // A singular covariance is factored with pivoting, and so is the step of two sensors that repeat each other.
        var terms = new StateSpaceTerms
        {
            Transition = new double[2, 2],
            Observation = new double[,] { { 1, 0 }, { 0, 1 } },
            ProcessNoise = CovarianceView.FromDiagonal([1, 1]),
            ObservationNoise = CovarianceView.FromDiagonal([1e-20, 1e-20]),
        };
        new StateSpaceModel(terms, InitialState.Known([0, 0], new double[,] { { 1, 1 }, { 1, 1 } }))
            .CreateFilter(new() { Method = KalmanMethod.SquareRoot }).Update([0, 0]);
    }
}
