using System.Runtime.CompilerServices;

namespace Riccati.Tests;

/// <summary>Plain linear algebra on arrays of rows. A row that is shorter than another goes on with zeros.</summary>
internal static class Algebra
{
    public static T[] Make<T>(int count, Func<int, T> entry)
    {
        var values = new T[count];
        for (int i = 0; i < count; i++)
            values[i] = entry(i);
        return values;
    }

    public static Real[][] Rows(int rows, int columns, Func<int, int, Real> entry) =>
        Make(rows, i => Make(columns, j => entry(i, j)));

    public static Real[][] Inputs(double[,] matrix) =>
        Rows(matrix.GetLength(0), matrix.GetLength(1), (i, j) => Real.Input(matrix[i, j]));

    public static Real[][] Identity(int size) => Rows(size, size, (i, j) => i == j ? 1 : 0);

    public static Real[][] Transposed(Real[][] matrix) => Rows(matrix[0].Length, matrix.Length, (i, j) => matrix[j][i]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Real Dot(ReadOnlySpan<Real> a, ReadOnlySpan<Real> b)
    {
        Real sum = default;
        for (int i = 0; i < Math.Min(a.Length, b.Length); i++)
            sum += a[i] * b[i];
        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddMultiple(Span<Real> sum, Real weight, ReadOnlySpan<Real> row)
    {
        if (weight.IsBlank)
            return;
        for (int i = 0; i < row.Length; i++)
            sum[i] += weight * row[i];
    }

    public static Real[] Scaled(ReadOnlySpan<Real> row, Real weight)
    {
        var scaled = new Real[row.Length];
        AddMultiple(scaled, weight, row);
        return scaled;
    }

    /// <summary>The length of a row, whose squares need not be in range.</summary>
    public static Real Norm(ReadOnlySpan<Real> row)
    {
        Real scale = 0;
        foreach (Real entry in row)
            scale += entry.Abs();
        Real[] scaled = Scaled(row, 1 / scale);
        return scale * Dot(scaled, scaled).Sqrt();
    }

    public static Real[][] Product(Real[][] left, Real[][] right) => Make(left.Length, i =>
    {
        var row = new Real[right[0].Length];
        for (int k = 0; k < left[i].Length; k++)
            AddMultiple(row, left[i][k], right[k]);
        return row;
    });

    /// <summary>Reflects the columns from a pivot's on, so that one row ends there, with a positive entry.</summary>
    public static void Reflect(Real[] target, int pivot, ReadOnlySpan<Real[]> others)
    {
        Real norm = Norm(target.AsSpan(pivot)), sign = target[pivot].Sign();
        Real[] direction = Scaled(target.AsSpan(pivot), 1 / norm);
        direction[0] += sign;
        Real weight = -2 / Dot(direction, direction);
        foreach (Real[] row in others)
        {
            AddMultiple(row.AsSpan(pivot), weight * Dot(row.AsSpan(pivot), direction), direction);
            row[pivot] *= -sign;
        }

        target.AsSpan(pivot).Clear();
        target[pivot] = norm;
    }

    /// <summary>The square lower triangular L for which L L' = S S'.</summary>
    public static Real[][] Triangle(Real[][] factor)
    {
        int size = factor.Length, width = Math.Max(size, factor.Max(row => row.Length));
        Real[][] rows = Make<Real[]>(size, i => [.. factor[i], .. new Real[width - factor[i].Length]]);
        for (int i = 0; i < size; i++)
            Reflect(rows[i], i, rows.AsSpan(i + 1));
        return Make(size, i => rows[i][..size]);
    }

    public static Real[][] InverseOfTriangle(Real[][] lower)
    {
        Real[][] inverse = Identity(lower.Length);
        for (int i = 0; i < lower.Length; i++)
        {
            for (int k = 0; k < i; k++)
                AddMultiple(inverse[i], -lower[i][k], inverse[k]);
            inverse[i] = Scaled(inverse[i], 1 / lower[i][i]);
        }

        return inverse;
    }

    /// <summary>
    /// A factor of a semidefinite matrix, by Cholesky's method with pivoting. The twins round the matrix first, as
    /// any factorization does, so a singular one leaves them pivots of the root of a rounding error.
    /// </summary>
    public static Real[][] Factor(double[,] matrix)
    {
        int size = matrix.GetLength(0);
        Real[][] left = Rows(size, size, (i, j) => matrix[i, j]), columns = Rows(size, size, (_, _) => 0);
        for (int i = 0; i < size; i++)
            left[i][i] = left[i][i].Rounded(matrix[i, i]);
        double Share(int i) => matrix[i, i] > 0 ? left[i][i].Value / matrix[i, i] : 0;
        for (List<int> open = [.. Enumerable.Range(0, size)]; open.Count > 0;)
        {
            int pivot = open.MaxBy(Share);
            open.Remove(pivot);
            Real[] column = columns[pivot];
            column[pivot] = left[pivot][pivot].Abs().Sqrt();
            if (Share(pivot) < 1e-14)
            {
                column[pivot] = column[pivot] with { Exact = 0 };
                continue;
            }

            open.ForEach(i => column[i] = left[i][pivot] / column[pivot]);
            open.ForEach(i => AddMultiple(left[i], -column[i], column));
        }

        return Transposed(columns);
    }
}
