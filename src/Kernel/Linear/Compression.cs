using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Factors the difference of two covariances as L J L', with as few columns as its rank.</summary>
/// <remarks>
/// The difference D is scaled by the roots of the terms that made its diagonal, so that units do not matter. No entry
/// of a true D is then above 1; one that is joins a variance which is rounding error, and is brought down to that.
/// Each round
/// takes out one term (D v)(D v)' / (v' D v), which lowers the rank by one. v picks the largest diagonal entry or,
/// where that is small beside the largest entry of all, the sum or difference of the two states that meet there: Bunch
/// and Parlett's complete pivoting, which is stable for an indefinite matrix. It ends when no entry is above n epsilon.
/// About n² k multiply-adds, where an eigendecomposition would take ten n³ to find the same rank.
/// </remarks>
internal static unsafe class Compression
{
    // Bunch and Parlett's (1 + sqrt 17) / 8.
    private const double DiagonalShare = 0.6404;

    /// <summary>Factors later - earlier, and overwrites the former.</summary>
    /// <remarks>The scales come in as what has been subtracted from each later variance.</remarks>
    /// <returns>The number of columns, or -1 if there is no room for them or an entry is not finite.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Factor<TLanes>(
        in Block difference, in Block earlier, in Block columns, double* signs, double* scales)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        int states = difference.Rows;
        nint stride = difference.Stride;
        double* later = difference.Data;
        for (nint i = 0; i < states; i++)
        {
            double sum = scales[i] + Math.Abs(difference[i, i]) + Math.Abs(earlier[i, i]);
            if (!double.IsFinite(sum))
                return -1;
            scales[i] = sum > 0 ? 1 / Math.Sqrt(sum) : 0;
        }

        TLanes least = TLanes.Broadcast(-1);
        for (nint j = 0; j < states; j++)
        {
            for (nint i = 0, at = j * stride; i < states; i += TLanes.Count, at += TLanes.Count)
            {
                TLanes entry = (TLanes.Load(later + at) - TLanes.Load(earlier.Data + at)) * TLanes.Load(scales + i);
                TLanes.Store(TLanes.Max(-TLanes.Max(-entry * TLanes.Broadcast(scales[j]), least), least), later + at);
            }
        }

        difference.Mirror();
        int rank = 0;
        for (; rank < states; rank++)
        {
            (nint row, nint column) = Largest<TLanes>(later, states);
            double largest = later[column * stride + row];
            if (Math.Abs(largest) <= Math.Max(states, 8) * Rounding.Epsilon)
                break;
            if (rank == columns.Columns)
                return -1;

            nint diagonal = 0;
            for (nint i = 1; i < states; i++)
                diagonal = Math.Abs(later[i * stride + i]) > Math.Abs(later[diagonal * stride + diagonal])
                    ? i
                    : diagonal;
            double pivot = later[diagonal * stride + diagonal], weight = 0;
            if (Math.Abs(pivot) >= DiagonalShare * Math.Abs(largest))
            {
                column = diagonal;
            }
            else
            {
                double ends = later[row * stride + row] + later[column * stride + column];
                weight = ends * largest >= 0 ? 1 : -1;
                pivot = ends + 2 * weight * largest;
            }

            double* factor = columns.Column(rank);
            Vectors<TLanes>.Copy(later + column * stride, factor, states);
            Vectors<TLanes>.AddScaled(factor, later + row * stride, weight, states);
            Vectors<TLanes>.Scale(factor, factor, 1 / Math.Sqrt(Math.Abs(pivot)), states);
            signs[rank] = pivot > 0 ? 1 : -1;
            Dense.AddSquare<TLanes>(difference, factor, -signs[rank]);
            for (int i = 0; i < states; i++)
                factor[i] = scales[i] > 0 ? factor[i] / scales[i] : 0;
        }

        return rank;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (nint Row, nint Column) Largest<TLanes>(double* matrix, int states)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        (nint Row, nint Column) best = default;
        double largest = 0;
        for (nint j = 0, stride = Block.StrideOf(states); j < states; j++, matrix += stride)
        {
            for (nint i = j & -TLanes.Count; i < states; i += TLanes.Count)
            {
                if (TLanes.Bits(TLanes.LessThan(TLanes.Broadcast(largest), TLanes.Abs(TLanes.Load(matrix + i)))) == 0)
                    continue;
                for (nint row = i; row < i + TLanes.Count; row++)
                {
                    if (Math.Abs(matrix[row]) > largest)
                        (largest, best) = (Math.Abs(matrix[row]), (row, j));
                }
            }
        }

        return best;
    }
}
