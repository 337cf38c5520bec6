using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Prepares the positive definite weights of flexible least squares for rotations without square roots.
/// </summary>
internal static unsafe class WeightMatrix
{
    private const double Epsilon = 2.220446049250313e-16;

    /// <summary>Writes U and w of W = U' diag(w) U: w on the diagonal, and the unit triangle U above it.</summary>
    /// <remarks>
    /// Rows of zeros, which <see cref="WithoutMissing"/> leaves, get no weight. size³/6 multiply-adds.
    /// </remarks>
    /// <returns>The first row at which W is not positive definite, or -1.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Factor(double* weight, int size, double* factor)
    {
        int failed = -1;
        for (int i = 0; i < size; i++)
        {
            double* row = factor + (nint)i * size;
            double diagonal = weight[(nint)i * size + i];
            for (int j = i; j < size; j++)
                row[j] = weight[(nint)i * size + j];
            for (int k = 0; k < i; k++)
            {
                double* above = factor + (nint)k * size;
                double multiple = above[k] * above[i];
                for (int j = i; j < size && multiple != 0; j++)
                    row[j] -= multiple * above[j];
            }

            bool positive = diagonal > 0 && row[i] > size * Epsilon * diagonal;
            failed = positive || failed >= 0 ? failed : i;
            for (int j = size - 1; j >= i; j--)
                row[j] = !positive ? 0 : j == i ? row[i] : row[j] / row[i];
        }

        return failed;
    }

    /// <summary>The weight of the values that are not NaN: the inverse of what is left of the inverse of W.</summary>
    /// <returns><paramref name="weight"/> if none is missing, or else <paramref name="reduced"/>.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double* WithoutMissing(double* weight, int size, double* values, double* reduced)
    {
        for (int gap = 0; gap < size && weight is not null; gap++)
        {
            if (!double.IsNaN(values[gap]))
                continue;
            if (weight != reduced)
                new Span<double>(weight, size * size).CopyTo(new Span<double>(reduced, size * size));
            weight = reduced;

            // That inverse is the Schur complement of the missing value's own weight.
            double* pivotRow = reduced + (nint)gap * size;
            for (int i = 0; i < size; i++)
            {
                double* row = reduced + (nint)i * size;
                if (i == gap)
                    continue;
                double multiple = row[gap] / pivotRow[gap];
                for (int j = 0; j < size; j++)
                    row[j] -= multiple * pivotRow[j];
                row[gap] = 0;
            }

            new Span<double>(pivotRow, size).Clear();
        }

        return weight;
    }

    /// <summary>v' W v in each lane, where a null W is the identity.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static TLanes Quadratic<TLanes>(double* weight, int size, TLanes* vector)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes sum = TLanes.Zero;
        for (int i = 0; i < size; i++)
        {
            TLanes weighted = weight is null ? vector[i] : Dot(weight + (nint)i * size, vector, size);
            sum = TLanes.MultiplyAdd(weighted, vector[i], sum);
        }

        return sum;
    }

    /// <summary>The product of one plain row with the vector in each lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TLanes Dot<TLanes>(double* row, TLanes* vector, nint size) where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes sum = TLanes.Zero;
        for (double* end = row + size; row < end; row++, vector++)
            sum = TLanes.MultiplyAdd(TLanes.Broadcast(*row), *vector, sum);
        return sum;
    }
}
