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
        Factor(matrix, factor, matrix.Rows * Rounding.Epsilon);

    /// <summary>The same for a P that was computed, and so is indefinite by no more than its rounding error.</summary>
    /// <remarks>
    /// A variance that is all rounding error keeps its whole share, but as a pivot it would blow its covariances up.
    /// So if that happens, the largest variances go first, and no row gives a column more than it has left.
    /// </remarks>
    public static void FactorComputed(in Block matrix, in Block factor)
    {
        double rounding = 16 * matrix.Rows * Rounding.Epsilon;
        if (Factor(matrix, factor, rounding) == Indefinite)
            Pivoted(matrix, factor, rounding, bySize: true);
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

    /// <summary>The same for a large padded matrix, by products. False once a pivot is not positive.</summary>
    /// <remarks>Above the diagonal, L has its zeros only as far as <see cref="Product.Triangular"/> reads.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool TryInPanels<TLanes>(in Block matrix, in Block factor) where TLanes : unmanaged, ILanes<TLanes>
    {
        int size = matrix.Rows, vectors = (size + TLanes.Count - 1) / TLanes.Count, j = 0;
        Tile tile = new() { RightAcross = 1, Sign = -1, AddendStride = matrix.Stride };
        tile.LeftStride = tile.RightDown = tile.ResultStride = factor.Stride;
        for (; j + 4 <= size; j += 4)
        {
            int top = j & -TLanes.Count;
            for (int vector = top / TLanes.Count, height; vector < vectors; vector += height)
            {
                tile.Depth = j;
                tile.Left = factor.Data + vector * TLanes.Count;
                tile.Right = factor.Data + j;
                tile.Result = factor.Column(j) + vector * TLanes.Count;
                tile.Addend = matrix.Column(j) + vector * TLanes.Count;
                tile.RunFour<TLanes>(height = Tile.Height<TLanes>(vectors - vector));
            }

            if (!TryFinish<TLanes>(factor.Window(top, j, size - top, 4), factor.Column(j) + j))
                return false;
        }

        if (j < size)
        {
            int top = j & -TLanes.Count, rows = size - top, width = size - j;
            Dense.Multiply<TLanes>(
                factor.Window(top, j, rows, width), factor.Window(top, 0, rows, j), factor.Window(j, 0, width, j),
                Product.Transposed | Product.Subtract, matrix.Window(top, j, rows, width));
            if (!TryInOrder(factor.Window(j, j, width, width), factor.Window(j, j, width, width), 0))
                return false;
        }

        for (j = 1; j < size; j++)
        {
            double* diagonal = factor.Column(j) + j;
            if (j >= Tile.Widest)
                new Span<double>(diagonal - (Tile.Widest - 1), Tile.Widest - 1).Clear();
            for (int i = 1; i <= j && j < Tile.Widest; i++)
                diagonal[-i] = 0;
        }

        return true;
    }

    // Four columns, from which the earlier ones have been taken. No square root lies on the way to the next pivot.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryFinish<TLanes>(in Block panel, double* a) where TLanes : unmanaged, ILanes<TLanes>
    {
        nint stride = panel.Stride;
        double* b = a + stride, c = b + stride, d = c + stride;
        double first = 1 / a[0], ab = a[1] * first, ac = a[2] * first, ad = a[3] * first;
        double b2 = b[2] - ab * a[2], b3 = b[3] - ab * a[3], second = 1 / (b[1] - ab * a[1]);
        double bc = b2 * second, bd = b3 * second, c3 = c[3] - ac * a[3] - bc * b3;
        double third = 1 / (c[2] - ac * a[2] - bc * b2), cd = c3 * third;
        double fourth = 1 / (d[3] - ad * a[3] - bd * b3 - cd * c3);
        (first, second, third, fourth) = (Math.Sqrt(first), Math.Sqrt(second), Math.Sqrt(third), Math.Sqrt(fourth));
        if (!double.IsFinite(first + second + third + fourth))
            return false;
        for (double* row = panel.Data, end = row + panel.Rows; row < end; row += TLanes.Count)
        {
            TLanes u = TLanes.Load(row), v = Less(TLanes.Load(row + stride), u, ab);
            TLanes w = Less(Less(TLanes.Load(row + 2 * stride), u, ac), v, bc);
            TLanes z = Less(Less(Less(TLanes.Load(row + 3 * stride), u, ad), v, bd), w, cd);
            TLanes.Store(u * TLanes.Broadcast(first), row);
            TLanes.Store(v * TLanes.Broadcast(second), row + stride);
            TLanes.Store(w * TLanes.Broadcast(third), row + 2 * stride);
            TLanes.Store(z * TLanes.Broadcast(fourth), row + 3 * stride);
        }

        return true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static TLanes Less(TLanes sum, TLanes column, double weight) =>
            TLanes.NegatedMultiplyAdd(column, TLanes.Broadcast(weight), sum);
    }

    private static int Factor(in Block matrix, in Block factor, double leastShare) =>
        TryInOrder(matrix, factor, SafeShare) ? matrix.Rows : Pivoted(matrix, factor, leastShare, bySize: false);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Pivoted(in Block matrix, in Block factor, double leastShare, bool bySize)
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
        for (int pivot; rank < size && (pivot = NextPivot(matrix, left, leastShare, bySize)) >= 0; rank++)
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
                if (bySize && entry * entry > left[i] + leastShare * matrix[i, i])
                    entry = Math.CopySign(Math.Sqrt(Math.Max(left[i], 0)), entry);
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

    private static int NextPivot(in Block matrix, double* left, double leastShare, bool bySize)
    {
        int pivot = -1;
        double best = leastShare, bestDiagonal = double.MaxValue;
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
