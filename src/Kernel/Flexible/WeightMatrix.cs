using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Prepares the positive definite weights of flexible least squares for rotations without square roots.
/// </summary>
internal static unsafe class WeightMatrix
{
    /// <summary>
    /// Writes U and w of W = U' diag(w) U by rows: w on the diagonal, and the unit triangle U above it.
    /// </summary>
    /// <returns>False, with a factor of NaN, if W is not positive definite.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool TryFactor(double* weight, int size, double* factor)
    {
        Block lower = new(factor, size, size, size);
        if (!Cholesky.TryInOrder(new(weight, size, size, size), lower, size * Rounding.Epsilon))
        {
            new Span<double>(factor, size * size).Fill(double.NaN);
            return false;
        }
        for (int j = 0; j < size; j++)
        {
            for (int i = j + 1; i < size; i++)
                lower[i, j] /= lower[j, j];
            lower[j, j] *= lower[j, j];
        }

        return true;
    }

    /// <summary>The mean over the observed values of C' W C over D, on their diagonals.</summary>
    public static double MeanRatio(in FlexibleProblem problem)
    {
        double sum = 0, count = 0;
        for (int step = 0; step < problem.Steps; step++)
        {
            int season = step % problem.Seasons;
            double* weight = problem.MeasurementWeight.At(season), dynamicWeight = problem.DynamicWeight.At(season);
            for (int i = 0; i < problem.Outputs; i++)
            {
                if (problem.IsMissing(step, season, i))
                    continue;
                double* row = problem.Observation.At(season) + i * problem.States;
                count++;
                for (int k = 0; k < problem.States; k++)
                {
                    sum += row[k] * row[k] * (weight is null ? 1 : weight[i * (problem.Outputs + 1)])
                        / (dynamicWeight is null ? 1 : dynamicWeight[k * (problem.States + 1)]);
                }
            }
        }

        return sum / count;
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

            // The unit entry keeps the matrix definite, and weighs an error that callers take as zero.
            new Span<double>(pivotRow, size).Clear();
            pivotRow[gap] = 1;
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
