using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The lower triangle of M P M' + W + a b', for a sparse M and a symmetric P, in one pass over the result.
/// </summary>
/// <remarks>
/// Column j of P M' is a sum of columns of P, and just one of them wherever row j of M copies a state, so it is then
/// never written. Each slice of M then passes over those columns with its pieces in registers. A long row comes from
/// its own column by symmetry. About n / 2 multiply-adds for each piece, and n for each entry of a row that is no copy.
/// </remarks>
internal readonly unsafe struct SparseCongruence
{
    private readonly double** _columns;
    private readonly double* _row, _zeros;

    public SparseCongruence(ref Arena arena, int size)
    {
        _columns = (double**)arena.Take<nint>(size);
        _row = arena.Take(size);
        _zeros = arena.Take(size + Simd.MaxCount, Simd.MaxCount);
    }

    /// <summary>
    /// P has both triangles, and it and the work block have margins. Only the first rows of W count, and a and b may
    /// both be null.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void Run<TLanes>(
        in SparseMatrix matrix, in Block source, in Block work, in Block addend, int addendRows, double* left,
        double* right, in Block result)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint size = matrix.Size, stride = source.Stride, gathered = -1;
        double** columns = _columns;
        int* starts = matrix.Starts;
        for (nint j = 0; j < size; j++)
        {
            nint first = starts[j], count = starts[j + 1] - first;
            if (count == 1 && matrix.Values[first] == 1)
                columns[j] = source.Data + matrix.Indices[first] * stride;
            else
                SparseMatrix.Combine<TLanes>(
                    source, matrix.Indices + first, matrix.Values + first, count, columns[j] = work.Column(j));
        }

        int* slice = matrix.Slices;
        for (nint row = 0; row < size; row += SparseMatrix.SliceRows, slice += 2)
        {
            Pass pass;
            pass.Columns = columns;
            (pass.Count, pass.Stride) = (Math.Min(row + SparseMatrix.SliceRows, size), stride);
            pass.Result = result.Data + row;
            pass.Addend = row < addendRows ? addend.Data + row : _zeros;
            pass.AddendStride = row < addendRows ? stride : 0;
            pass.Left = left is null ? _zeros : left + row;
            pass.Right = right is null ? _zeros : right;

            // A piece of a column is an outer product too, so each further pass takes one beside three diagonals.
            for (nint diagonal = slice[0], column = slice[1]; ; column++)
            {
                nint diagonals = Math.Min(slice[1] - diagonal, 3);
                pass.Sources = matrix.Sources + diagonal;
                pass.Weights = matrix.Weights + diagonal * SparseMatrix.SliceRows;
                pass.Run<TLanes>(diagonals);
                if ((diagonal += diagonals) == slice[1] && column >= slice[2])
                    break;
                pass.Addend = pass.Result;
                pass.AddendStride = stride;
                pass.Left = column < slice[2] ? matrix.Weights + column * SparseMatrix.SliceRows : _zeros;
                pass.Right = column < slice[2] ? _row : _zeros;
                if (column >= slice[2] || gathered == matrix.Sources[column])
                    continue;
                gathered = matrix.Sources[column];
                for (nint j = 0; j < size; j++)
                    _row[j] = columns[j][gathered];
            }
        }

        for (nint k = 0; k < matrix.LongCount; k++)
        {
            nint row = matrix.LongIndices[k], other = 0;
            double* product = columns[row];
            for (nint j = 0; j <= row; j++)
            {
                double sum = 0;
                if (j == matrix.LongIndices[other])
                {
                    sum = Vectors<TLanes>.Dot(matrix.LongRows.Column(other++), product, size);
                }
                else
                {
                    for (nint at = starts[j]; at < starts[j + 1]; at++)
                        sum += matrix.Values[at] * product[matrix.Indices[at]];
                }

                result.Data[row + j * stride] += sum;
            }
        }
    }

    /// <summary>One slice of the result = addend + left right' + up to three diagonals times the columns.</summary>
    private struct Pass
    {
        public double** Columns;
        public double* Result, Addend, Left, Right, Weights;
        public int* Sources;
        public nint Count, Stride, AddendStride;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Run<TLanes>(nint diagonals) where TLanes : unmanaged, ILanes<TLanes>
        {
            if (diagonals == 1) Run<TLanes, Count1>();
            else if (diagonals == 2) Run<TLanes, Count2>();
            else if (diagonals == 3) Run<TLanes, Count3>();
            else Run<TLanes, AnyCount>();
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
        private readonly void Run<TLanes, TDiagonals>()
            where TLanes : unmanaged, ILanes<TLanes>
            where TDiagonals : struct, ICount
        {
            // Two vectors at a time, unless one is the whole slice.
            const int Rows = SparseMatrix.SliceRows;
            nint next = TLanes.Count == Rows ? 0 : TLanes.Count;
            for (nint lane = 0; lane < Rows; lane += 2 * TLanes.Count)
            {
                TLanes left = TLanes.Load(Left + lane), lowLeft = TLanes.Load(Left + lane + next);
                TLanes a = default, lowA = default, b = default, lowB = default, c = default, lowC = default;
                nint first = 0, second = 0, third = 0;
                double* weights = Weights + lane;
                if (TDiagonals.Value > 0)
                    (a, lowA, first) = (TLanes.Load(weights), TLanes.Load(weights + next), Sources[0] + lane);
                if (TDiagonals.Value > 1)
                    (b, lowB, second) =
                        (TLanes.Load(weights + Rows), TLanes.Load(weights + Rows + next), Sources[1] + lane);
                if (TDiagonals.Value > 2)
                    (c, lowC, third) =
                        (TLanes.Load(weights + 2 * Rows), TLanes.Load(weights + 2 * Rows + next), Sources[2] + lane);

                double* result = Result + lane, addend = Addend + lane, right = Right;
                double** columns = Columns;
                for (nint j = 0, count = Count, stride = Stride, addendStride = AddendStride; j < count; j++)
                {
                    double* column = columns[j];
                    TLanes weight = TLanes.Broadcast(right[j]), sum = TLanes.Load(addend),
                        low = TLanes.Load(addend + next);
                    if (TDiagonals.Value > 0) Add(ref sum, ref low, a, lowA, column + first, next);
                    if (TDiagonals.Value > 1) Add(ref sum, ref low, b, lowB, column + second, next);
                    if (TDiagonals.Value > 2) Add(ref sum, ref low, c, lowC, column + third, next);
                    if (TLanes.Count < Rows)
                        TLanes.Store(TLanes.MultiplyAdd(lowLeft, weight, low), result + next);
                    TLanes.Store(TLanes.MultiplyAdd(left, weight, sum), result);
                    result += stride;
                    addend += addendStride;
                }
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static void Add<TLanes>(
            ref TLanes sum, ref TLanes low, TLanes weights, TLanes lowWeights, double* source, nint next)
            where TLanes : unmanaged, ILanes<TLanes>
        {
            sum = TLanes.MultiplyAdd(weights, TLanes.Load(source), sum);
            low = TLanes.MultiplyAdd(lowWeights, TLanes.Load(source + next), low);
        }
    }
}
