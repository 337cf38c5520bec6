using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Reduces a <see cref="PreArray"/> again, with the largest column first in each reflection.</summary>
/// <remarks>
/// The panels give every entry of a row the rounding error of its largest. Where outputs are so alike that only their
/// noise tells them apart, that error is a large share of the later pivots. Pivoting keeps it out of the small columns
/// of R½, at about five times the cost.
/// </remarks>
internal static unsafe class PivotedReduction
{
    /// <summary>Replaces the post-array and the inverses of its pivots. C x + b and A x + a stay.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Run(PreArray* array, double* values)
    {
        (int n, int p, int rows) = (array->States, array->Outputs, array->Rows);
        Block whole = new(array->Reflectors, rows, array->Columns, rows), products = whole.Slice(p, n);
        Block system = new(array->System, rows, n, array->Stride);
        Block factor = new(array->Factor, n, n, array->FactorStride);
        new Span<double>(whole.Data, rows * whole.Columns).Clear();
        array->OutputRows(array->ObservationRoot, p).CopyTo(whole);
        array->StateRows(array->ProcessRoot, array->Noises).CopyTo(whole, p, rows);
        for (int j = 0; j < n; j++)
        {
            for (int k = array->FactorIsFull ? 0 : j; k < n; k++)
                Block.AddScaled(products.Column(j), system.Column(k), factor[k, j], rows);
        }

        for (int i = 0; i < p; i++)
        {
            if (double.IsNaN(values[i]))
                products.ClearRow(i);
        }

        Householder.Triangularize(whole, array->Pivots);
        whole.Slice(0, rows).CopyTo(new(array->Post, rows, rows, array->Stride));
        array->InvertPivots();
    }
}
