using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Triangularizes a dense pre-array with another library's QR factorization, zeros and all.</summary>
/// <remarks>
/// The array is handed over transposed, since LAPACK's QR is quicker than its LQ. Then R' is the post-array.
/// </remarks>
internal unsafe struct ExternalQr
{
    /// <summary>
    /// Takes a column-major matrix, its rows, its columns, working memory and its length; leaves R in it.
    /// </summary>
    public delegate*<double*, int, int, double*, long, bool> Routine;

    public double* Transposed, Work;

    public long WorkLength;

    /// <summary>A copy with memory for arrays up to this size.</summary>
    public readonly ExternalQr* Attach(ref Arena arena, int rows, int columns)
    {
        ExternalQr copy = this with { Transposed = arena.Take((long)rows * columns), Work = arena.Take(WorkLength) };

        // The first call at a size loads code and takes tens of milliseconds, which no step should pay.
        if (!arena.IsMeasuring)
            Routine(copy.Transposed, columns, rows, copy.Work, WorkLength);
        return arena.Place(copy);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly void TakePanel(PreArray* array, int origin, int rows, nint panelStride)
    {
        nint columns = array->Columns;
        for (nint row = Math.Max(origin, 0); row < origin + rows; row++)
        {
            double* source = array->Panel + (row - origin), target = Transposed + row * columns;
            double squares = 0;
            for (nint j = 0; j < columns; j++)
            {
                double value = target[j] = source[j * panelStride];
                squares += value * value;
            }

            array->PivotSquares += squares;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly bool TryTriangularize(PreArray* array)
    {
        // LAPACK reports success on NaN.
        if (!double.IsFinite(array->PivotSquares)
            || !Routine(Transposed, array->Columns, array->Rows, Work, WorkLength))
            return false;
        for (nint j = 0, columns = array->Columns; j < array->Rows; j++)
        {
            double sign = double.CopySign(1, Transposed[j + j * columns]);
            double* target = array->Post + j * array->Stride;
            for (nint i = j; i < array->Rows; i++)
                target[i] = sign * Transposed[j + i * columns];
        }

        array->InvertPivots();
        return true;
    }
}
