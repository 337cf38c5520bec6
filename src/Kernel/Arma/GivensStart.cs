using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The first column c of the stationary P = T P T' + g g', by the Givens rows of Algorithm AS 154.</summary>
/// <remarks>
/// <code>
/// P[i,j] - P[i+1,j+1] - φ[i] φ[j] c[0] - φ[i] c[j+1] - φ[j] c[i+1] = g[i] g[j]
/// </code>
/// One equation for each of the r(r+1)/2 entries of the lower triangle. With c ordered last, most rows find their
/// pivot free at once, and the back-substitution can stop after r unknowns. The triangle takes r⁴/8 doubles.
/// </remarks>
internal static unsafe class GivensStart<T> where T : unmanaged, ILanes<T>
{
    /// <summary>Writes c. The coefficients are padded with zeros to <paramref name="size"/>, and one more.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Solve(double* ar, double* ma, int size, double* column, double* scratch)
    {
        int unknowns = size * (size + 1) / 2, first = unknowns - size;
        double* row = scratch, triangle = scratch + GivensStart.RowLength(unknowns);
        new Span<double>(scratch, (int)GivensStart.ScratchLength(size)).Clear();

        // The first column's equations go in last, as its unknowns do.
        for (int shifted = 1; shifted <= size; shifted++)
        {
            int j = shifted % size;
            for (int i = j; i < size; i++)
            {
                row[Index(i, j, size)] += 1;
                row[first] -= ar[i] * ar[j];
                if (j + 1 < size)
                    row[first + j + 1] -= ar[i];
                if (i + 1 < size)
                {
                    row[Index(i + 1, j + 1, size)] -= 1;
                    row[first + i + 1] -= ar[j];
                }

                row[unknowns] = (i == 0 ? 1 : ma[i - 1]) * (j == 0 ? 1 : ma[j - 1]);
                Include(row, triangle, unknowns);
            }
        }

        double* pivot = scratch + GivensStart.ScratchLength(size);
        for (int i = size - 1; i >= 0; i--)
        {
            pivot -= GivensStart.RowLength(size - i);
            column[i] = pivot[size - i];
            for (int k = i + 1; k < size; k++)
                column[i] -= pivot[k - i] * column[k];
        }
    }

    private static int Index(int i, int j, int size) =>
        j == 0 ? size * (size - 1) / 2 + i : (j - 1) * (2 * size - j) / 2 + i - j;

    // Rotates one equation into the triangle, and leaves the row zeroed.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Include(double* row, double* triangle, int unknowns)
    {
        Lanes64 weight = Lanes64.Broadcast(1);
        for (int k = 0; k < unknowns && Lanes64.First(weight) != 0; triangle += GivensStart.RowLength(unknowns - k++))
        {
            double entry = row[k];
            if (Lanes64.First(weight) * entry * entry == 0)
                continue;
            weight = Givens<Lanes64, T>.Rotate(
                triangle + 1, ref *(Lanes64*)triangle, row + k + 1, weight, T.Broadcast(entry), 0, unknowns - k);
        }

        new Span<double>(row, unknowns + 1).Clear();
    }
}

internal static class GivensStart
{
    /// <summary>The most states, at which the triangle takes 100 MB.</summary>
    public const int MaxSize = 100;

    /// <summary>A row is its weight, the entries right of its unit diagonal, its right-hand side and padding.</summary>
    public static int RowLength(int entries) => entries + Simd.MaxCount;

    /// <summary>The equation being included, and the triangle.</summary>
    public static long ScratchLength(int size)
    {
        long unknowns = size * (size + 1) / 2;
        return RowLength((int)unknowns) + unknowns * (RowLength(1) + RowLength((int)unknowns)) / 2;
    }
}
