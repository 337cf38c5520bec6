using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The Cholesky factorization of one definite matrix in each lane.</summary>
/// <remarks>
/// The lower triangle lies packed by rows. This is a second version of <see cref="Cholesky"/> because a batch of
/// likelihoods with gaps factors one matrix a lane, and would otherwise spend most of its time on that.
/// </remarks>
internal static unsafe class LaneCholesky
{
    /// <summary>The entries before a row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint Offset(nint row) => row * (row + 1) / 2;

    /// <summary>Factors in place, leaving the reciprocals on the diagonal, and writes the squared pivots.</summary>
    /// <returns>The mask of the lanes in which every pivot has kept a share of its diagonal entry.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static T Factor<T>(T* matrix, int size, double leastShare, T* pivots) where T : unmanaged, ILanes<T>
    {
        T good = T.Equal(T.Zero, T.Zero);
        for (nint first = 0; first < size; first += 4)
        {
            nint done = 0;
            for (; first + 4 <= size && done < first; done += 2)
                FactorTile(matrix, first, done);
            for (nint i = first; i < Math.Min(first + 4, size); i++)
            {
                T* row = matrix + Offset(i);
                for (nint j = done; j < i; j++)
                    row[j] = Remainder(row, matrix + Offset(j), j) * matrix[Offset(j) + j];
                pivots[i] = Remainder(row, row, i);
                good &= T.LessThan(row[i] * T.Broadcast(leastShare), pivots[i]);
                row[i] = T.Broadcast(1) / T.Sqrt(pivots[i]);
            }
        }

        return good;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Remainder<T>(T* row, T* other, nint column) where T : unmanaged, ILanes<T>
    {
        T even = row[column], odd = (column & 1) == 0 ? T.Zero : row[column - 1] * other[column - 1];
        for (nint k = 0; k + 1 < column; k += 2)
        {
            even = T.NegatedMultiplyAdd(row[k], other[k], even);
            odd = T.MultiplyAdd(row[k + 1], other[k + 1], odd);
        }

        return even - odd;
    }

    // Four rows by two columns: eight sums in registers for six loads.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FactorTile<T>(T* matrix, nint i, nint j) where T : unmanaged, ILanes<T>
    {
        T* a = matrix + Offset(i), b = a + i + 1, c = b + i + 2, d = c + i + 3, x = matrix + Offset(j), y = x + j + 1;
        T ax = a[j], bx = b[j], cx = c[j], dx = d[j], ay = a[j + 1], by = b[j + 1], cy = c[j + 1], dy = d[j + 1];
        for (nint k = 0; k < j; k++)
        {
            T left = x[k], right = y[k], entry = a[k];
            ax = T.NegatedMultiplyAdd(entry, left, ax);
            ay = T.NegatedMultiplyAdd(entry, right, ay);
            entry = b[k];
            bx = T.NegatedMultiplyAdd(entry, left, bx);
            by = T.NegatedMultiplyAdd(entry, right, by);
            entry = c[k];
            cx = T.NegatedMultiplyAdd(entry, left, cx);
            cy = T.NegatedMultiplyAdd(entry, right, cy);
            entry = d[k];
            dx = T.NegatedMultiplyAdd(entry, left, dx);
            dy = T.NegatedMultiplyAdd(entry, right, dy);
        }

        a[j + 1] = T.NegatedMultiplyAdd(a[j] = ax * x[j], y[j], ay) * y[j + 1];
        b[j + 1] = T.NegatedMultiplyAdd(b[j] = bx * x[j], y[j], by) * y[j + 1];
        c[j + 1] = T.NegatedMultiplyAdd(c[j] = cx * x[j], y[j], cy) * y[j + 1];
        d[j + 1] = T.NegatedMultiplyAdd(d[j] = dx * x[j], y[j], dy) * y[j + 1];
    }
}
