using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Least squares on filtered columns, of which the last is the response.</summary>
/// <remarks>It works on the lower triangular L whose square L L' is the columns' cross products.</remarks>
internal static unsafe class Regression
{
    /// <summary>Whether a regressor's sum of squares is only the rounding error of one that it had earlier.</summary>
    public static bool HasVanished(double squares, double before) => !(squares > 1e-26 * before);

    /// <summary>Whether some regressor has kept so little of its sum of squares that it may have vanished.</summary>
    public static bool NearlyVanishes(in Block factor, double* scales)
    {
        for (int i = 0; i < factor.Rows - 1; i++)
        {
            if (factor[i, i] * factor[i, i] < 1e-16 * scales[i])
                return true;
        }

        return false;
    }

    /// <summary>Copies a lane's L from the last rows of a larger factor.</summary>
    public static void ReadLane(double* lane, int lanes, int skipped, in Block factor)
    {
        for (int i = 0; i < factor.Rows; i++)
        {
            double* row = lane + (LaneCholesky.Offset(skipped + i) + skipped) * lanes;
            for (int j = 0; j <= i; j++)
                factor[i, j] = j < i ? row[j * lanes] : 1 / row[j * lanes];
        }
    }

    /// <summary>Finds L without squaring the columns, which are the rows of an array with NaN for zero.</summary>
    /// <param name="array">The filtered columns, which are overwritten.</param>
    /// <param name="scales">Their sums of squares before filtering.</param>
    /// <param name="factor">Receives L.</param>
    /// <returns>The residual sum of squares, or NaN if the regressors are collinear.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Reduce(in Block array, double* scales, in Block factor)
    {
        for (int t = 0; t < array.Columns; t++)
        {
            foreach (ref double value in array.Span(t))
                value = double.IsNaN(value) ? 0 : value;
        }

        Householder.Triangularize(array);
        factor.Clear();
        array.Slice(0, Math.Min(array.Rows, array.Columns)).CopyTo(factor);
        int last = factor.Rows - 1;
        for (int i = 0; i < last; i++)
        {
            double left = factor[i, i] * factor[i, i];
            if (HasVanished(left, scales[i]) || !(left > 1e-22 * factor.SquaresOfRow(i)))
                return double.NaN;
        }

        return factor[last, last] * factor[last, last];
    }

    /// <summary>
    /// Writes the slopes and the inverse of the regressors' cross products; either span may be empty.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Solve(in Block factor, Span<double> slopes, Span<double> covariance)
    {
        int count = factor.Rows - 1;
        Block lower = factor.Window(0, 0, count, count);
        fixed (double* solution = slopes, inverse = covariance)
        {
            if (solution is not null)
            {
                Block row = new(solution, 1, count, 1);
                factor.Window(count, 0, 1, count).CopyTo(row);
                Triangular.Divide(row, lower);
            }

            if (inverse is null)
                return;
            covariance.Clear();
            for (int i = 0; i < count; i++)
                inverse[i * (count + 1)] = 1;
            Block square = new(inverse, count, count, count);
            Triangular.DivideByTransposed(square, lower);
            Triangular.Divide(square, lower);
            square.Mirror();
        }
    }
}
