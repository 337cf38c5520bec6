using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Factors a covariance that may be singular.</summary>
internal static unsafe class Cholesky
{
    /// <summary>The rank that stands for a matrix that is not semidefinite.</summary>
    public const int Indefinite = -1;

    /// <summary>How far from semidefinite, as a correlation, a matrix that was computed or printed may be.</summary>
    public const double Slack = 1e-10;

    // A pivot that keeps this share of its diagonal is no rounding error, so the given order will do.
    private const double SafeShare = 1e-4;

    /// <summary>
    /// Finds a lower triangular L with L L' = P, and returns the rank of P or <see cref="Indefinite"/>.
    /// </summary>
    /// <remarks>
    /// Only the lower triangle of P is read, and all of L is written, with a diagonal that is not negative and zeros in
    /// the columns beyond the rank. Neither needs padding, and they must not overlap. A clearly definite matrix takes
    /// the plain n³/6 multiply-adds. Any other is pivoted on the largest share left of its original diagonal, so that
    /// units decide nothing, until that is below n epsilon, and is then triangularized. After
    /// <see cref="Indefinite"/>, L is the factor of the part that could be eliminated. NaN counts as indefinite.
    /// </remarks>
    public static int Factor(in Block matrix, in Block factor) =>
        TryInOrder(matrix, factor, SafeShare) ? matrix.Rows : Pivoted(matrix, factor, bySize: false);

    /// <summary>The same for a P that was computed, and so is indefinite by no more than its rounding error.</summary>
    /// <remarks>
    /// A variance that is all rounding error keeps its whole share, but as a pivot it would blow its covariances up.
    /// So if that happens, the largest variances go first.
    /// </remarks>
    public static void FactorComputed(in Block matrix, in Block factor)
    {
        if (Factor(matrix, factor) == Indefinite)
            Pivoted(matrix, factor, bySize: true);
    }

    /// <summary>The plain factorization. False once a pivot is no more than a share of its diagonal entry.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool TryInOrder(in Block matrix, in Block factor, double leastShare)
    {
        int size = matrix.Rows;
        for (int j = 0; j < size; j++)
        {
            double* source = matrix.Column(j), column = factor.Column(j);
            for (int i = 0; i < size; i++)
                column[i] = i < j ? 0 : source[i];
            for (double* earlier = factor.Data; earlier < column; earlier += factor.Stride)
                Block.AddScaled(column + j, earlier + j, -earlier[j], size - j);
            if (!(column[j] > leastShare * source[j] && column[j] > 0))
                return false;
            double root = column[j] = Math.Sqrt(column[j]);
            for (int i = j + 1; i < size; i++)
                column[i] /= root;
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Pivoted(in Block matrix, in Block factor, bool bySize)
    {
        // Until it is needed itself, the last column holds what is left of each diagonal entry, or NaN after its turn.
        int size = matrix.Rows, rank = 0;
        double* left = factor.Column(size - 1);
        for (int i = 0; i < size; i++)
        {
            factor.Span(i).Clear();
            if (!double.IsFinite(matrix[i, i]))
                return Indefinite;
        }

        for (int i = 0; i < size; i++)
            left[i] = matrix[i, i];
        for (int pivot; rank < size && (pivot = NextPivot(matrix, left, bySize)) >= 0; rank++)
        {
            double* column = factor.Column(rank);
            double root = Math.Sqrt(left[pivot]);
            left[pivot] = double.NaN;
            if (column != left)
            {
                for (int i = 0; i < size; i++)
                    column[i] = matrix[Math.Max(i, pivot), Math.Min(i, pivot)];
                for (int k = 0; k < rank; k++)
                    Block.AddScaled(column, factor.Column(k), -factor[pivot, k], size);
            }

            for (int i = 0; i < size; i++)
            {
                double entry = double.IsNaN(left[i]) ? 0 : column[i] / root;
                left[i] -= entry * entry;
                column[i] = entry;
            }

            column[pivot] = root;
        }

        Block found = factor.Slice(0, rank);
        bool isSemidefinite = found.IsFinite() && (rank == size || IsExplained(matrix, found, left));
        if (rank < size)
            factor.Span(size - 1).Clear();
        Householder.Triangularize(found);
        return isSemidefinite ? rank : Indefinite;
    }

    private static int NextPivot(in Block matrix, double* left, bool bySize)
    {
        int pivot = -1;
        double best = matrix.Rows * Rounding.Epsilon, bestDiagonal = double.MaxValue;
        for (int i = 0; i < matrix.Rows; i++)
        {
            double diagonal = matrix[i, i], share = left[i] / diagonal;
            if (bySize)
            {
                pivot = diagonal > 0 && share > best && (pivot < 0 || left[i] > left[pivot]) ? i : pivot;
                continue;
            }

            // Of equal shares the largest variance goes first: a tiny one may be nothing but rounding error.
            if (diagonal > 0 && (share > best || (share == best && diagonal > bestDiagonal)))
                (pivot, best, bestDiagonal) = (i, share, diagonal);
        }

        return pivot;
    }

    // Whether the factor accounts for the entries among the rows that were never pivots.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool IsExplained(in Block matrix, in Block factor, double* left)
    {
        for (int j = 0; j < matrix.Rows; j++)
        {
            double bound = Slack * Math.Sqrt(matrix[j, j]);
            for (int i = j; i < matrix.Rows && !double.IsNaN(left[j]); i++)
            {
                double rest = matrix[i, j];
                for (int k = 0; k < factor.Columns; k++)
                    rest -= factor[i, k] * factor[j, k];
                if (!double.IsNaN(left[i]) && !(Math.Abs(rest) <= bound * Math.Sqrt(matrix[i, i])))
                    return false;
            }
        }

        return true;
    }
}
