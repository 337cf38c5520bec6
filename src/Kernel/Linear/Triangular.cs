using System.Numerics;
using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Solves with a lower triangular L, in place. Nothing needs padding, and L is read only below and on its
/// diagonal.</summary>
internal static unsafe class Triangular
{
    /// <summary>X becomes X L⁻ᵀ: each row x' becomes (L⁻¹ x)'.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void DivideByTransposed(in Block matrix, in Block lower)
    {
        for (int j = 0; j < matrix.Columns; j++)
        {
            for (int k = 0; k < j; k++)
                Block.AddScaled(matrix.Column(j), matrix.Column(k), -lower[j, k], matrix.Rows);
            DivideColumn(matrix, j, lower[j, j]);
        }
    }

    /// <summary>X becomes X L⁻¹: each row x' becomes (L⁻ᵀ x)'.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Divide(in Block matrix, in Block lower)
    {
        for (int j = matrix.Columns - 1; j >= 0; j--)
        {
            for (int k = j + 1; k < matrix.Columns; k++)
                Block.AddScaled(matrix.Column(j), matrix.Column(k), -lower[k, j], matrix.Rows);
            DivideColumn(matrix, j, lower[j, j]);
        }
    }

    /// <summary>x becomes L⁻¹ x.</summary>
    public static void Solve(in Block lower, double* vector) =>
        DivideByTransposed(new(vector, 1, lower.Rows, 1), lower);

    /// <summary>x becomes L⁻ᵀ x.</summary>
    public static void SolveTransposed(in Block lower, double* vector) => Divide(new(vector, 1, lower.Rows, 1), lower);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void DivideColumn(in Block matrix, int column, double pivot)
    {
        if (pivot == 1)
            return;
        double* entry = matrix.Column(column), end = entry + matrix.Rows;
        for (; Vector.IsHardwareAccelerated && entry + Vector<double>.Count <= end; entry += Vector<double>.Count)
            (Vector.Load(entry) / pivot).Store(entry);
        for (; entry < end; entry++)
            *entry /= pivot;
    }
}
