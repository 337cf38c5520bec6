using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

[Flags]
internal enum Product
{
    Plain = 0,

    /// <summary>The right factor is transposed.</summary>
    Transposed = 1,

    /// <summary>The product is subtracted from the addend.</summary>
    Subtract = 2,

    /// <summary>Only the lower triangle is wanted; what lies above it is left with any values.</summary>
    Lower = 4,

    /// <summary>The lower triangle is computed and mirrored, so the result is exactly symmetric.</summary>
    Symmetric = 8 | Lower,

    /// <summary>The right factor is lower triangular. Of its zeros, only those in diagonal tiles are read.</summary>
    Triangular = 16,
}

/// <summary>Dense matrix products.</summary>
internal static unsafe class Dense
{
    // A panel of the left factor this deep stays in the first cache, and this many columns of the right in the second.
    private const int Depth = 136, Breadth = 256;

    /// <summary>The product at the machine's width.</summary>
    public static void Multiply(
        in Block result, in Block left, in Block right, Product form = Product.Plain, in Block addend = default)
    {
        var call = new Call(result, left, right, form, addend);
        Simd.Run<Call, bool>(ref call);
    }

    /// <summary>result = addend ± left right, or the same with right transposed. An absent addend is zero.</summary>
    /// <remarks>
    /// The result may be the addend but neither factor. The result gives the rows and columns, and the left factor the
    /// depth. The right factor is read one entry at a time, so it alone needs no padding. The result is built in tiles
    /// that stay in registers; nothing is packed and no scratch is needed.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Multiply<TLanes>(
        in Block result, in Block left, in Block right, Product form = Product.Plain, in Block addend = default)
        where TLanes : unmanaged, ILanes<TLanes> => Multiply<TLanes>(result, left, right, form, addend, null, null, 0);

    /// <summary>The same with more columns of both factors, which lie elsewhere with the same strides.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Multiply<TLanes>(
        in Block result, in Block left, in Block right, Product form, in Block addend, double* moreLeft,
        double* moreRight, int more)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Checked.That(
            left.Rows >= result.Rows
            && (addend.IsAbsent || (addend.Rows >= result.Rows && addend.Columns >= result.Columns))
            && ((form & Product.Transposed) != 0
                ? right.Rows >= result.Columns && right.Columns >= left.Columns
                : right.Rows >= left.Columns && right.Columns >= result.Columns),
            "the factors of a product do not fit");
        bool transposed = (form & Product.Transposed) != 0, lower = (form & Product.Lower) != 0;
        Tile tile;
        (tile.LeftStride, tile.ResultStride) = (left.Stride, result.Stride);
        (tile.RightDown, tile.RightAcross) = transposed ? (right.Stride, 1) : (1, right.Stride);
        tile.Sign = (form & Product.Subtract) != 0 ? -1 : 1;

        (tile.LeftJump, tile.RightJump) = ((nint)(moreLeft - left.Data), (nint)(moreRight - right.Data));
        tile.Skew = (form & Product.Triangular) != 0 ? 1 : 0;

        int vectors = (result.Rows + TLanes.Count - 1) / TLanes.Count;
        int deepest = tile.Skew > 0 ? left.Columns + 1 : Depth;
        for (int k = 0; k == 0 || k < left.Columns; k += deepest)
        {
            ref readonly Block start = ref k == 0 ? ref addend : ref result;
            (tile.AddendStride, tile.SecondDepth) = (start.IsAbsent ? 0 : start.Stride, k == 0 ? more : 0);
            for (int band = 0; band < result.Columns; band += Breadth)
            {
                for (int vector = lower ? band / TLanes.Count : 0, height; vector < vectors; vector += height)
                {
                    height = Tile.Height<TLanes>(vectors - vector);
                    int end = Math.Min(result.Columns, band + Breadth);
                    if (lower)
                        end = Math.Min(end, (vector + height) * TLanes.Count);
                    for (int j = band, stop; j < end; j = stop)
                    {
                        int first = lower ? Math.Max(vector, (int)((uint)j / (uint)TLanes.Count)) : vector;
                        nint row = first * TLanes.Count, top = k + j * tile.Skew;
                        stop = lower ? Math.Min(end, ((int)row + TLanes.Count + 3) & -4) : end;
                        tile.Depth = Math.Min(deepest, left.Columns - top);
                        tile.Left = left.Column(top) + row;
                        tile.Right = right.Data + top * tile.RightDown + j * tile.RightAcross;
                        tile.Result = result.Column(j) + row;
                        tile.Addend = start.IsAbsent ? null : start.Column(j) + row;
                        tile.Run<TLanes>(vector + height - first, stop - j);
                    }
                }
            }
        }

        if ((form & Product.Symmetric) == Product.Symmetric)
            result.Mirror();
    }

    /// <summary>
    /// target = addend + matrix vector, without the set-up of a general product. The addend may be the target, or null.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Apply<TLanes>(double* target, in Block matrix, double* vector, double* addend)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint rows = matrix.Rows, columns = matrix.Columns, stride = matrix.Stride, i = 0;
        if (rows > 3 * TLanes.Count && columns > 4)
            i = ApplyInStrips<TLanes>(target, matrix.Data, rows, columns, stride, vector, addend);
        for (; i < rows; i += TLanes.Count)
        {
            TLanes even = addend is null ? TLanes.Zero : TLanes.Load(addend + i), odd = TLanes.Zero;
            double* entry = matrix.Data + i;
            nint k = 0;
            for (; k + 1 < columns; k += 2, entry += 2 * stride)
            {
                even = TLanes.MultiplyAdd(TLanes.Load(entry), TLanes.Broadcast(vector[k]), even);
                odd = TLanes.MultiplyAdd(TLanes.Load(entry + stride), TLanes.Broadcast(vector[k + 1]), odd);
            }

            if (k < columns)
                even = TLanes.MultiplyAdd(TLanes.Load(entry), TLanes.Broadcast(vector[k]), even);
            TLanes.Store(even + odd, target + i);
        }
    }

    /// <summary>
    /// result = left right, for a right factor that often has one column or a left one that is small.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void MultiplyFew<TLanes>(in Block result, in Block left, in Block right)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        // Below this a product costs less than the set-up of its tiles.
        if (result.Columns > 1 && (left.Rows > 2 * TLanes.Count || left.Columns * result.Columns > 32))
        {
            Multiply<TLanes>(result, left, right);
            return;
        }

        for (nint j = 0; j < result.Columns; j++)
            Apply<TLanes>(result.Column(j), left, right.Column(j), null);
    }

    /// <summary>target = |matrix| |vector|, the size of the terms of their product.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ApplyMagnitudes<TLanes>(double* target, in Block matrix, double* vector)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Vectors<TLanes>.Clear(target, matrix.Rows);
        for (nint k = 0; k < matrix.Columns; k++)
        {
            TLanes weight = TLanes.Broadcast(vector[k]);
            for (nint i = 0; i < matrix.Rows && vector[k] != 0; i += TLanes.Count)
                TLanes.Store(
                    TLanes.Load(target + i) + TLanes.Abs(TLanes.Load(matrix.Column(k) + i) * weight), target + i);
        }
    }

    /// <summary>matrix += weight column column', which leaves a symmetric matrix exactly so.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddSquare<TLanes>(in Block matrix, double* column, double weight)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes weights = TLanes.Broadcast(weight);
        for (nint j = 0; j < matrix.Columns; j++)
        {
            double* target = matrix.Column(j);
            TLanes entry = TLanes.Broadcast(column[j]);
            for (nint i = 0; i < matrix.Rows; i += TLanes.Count)
                TLanes.Store(
                    TLanes.MultiplyAdd(TLanes.Load(column + i) * entry, weights, TLanes.Load(target + i)), target + i);
        }
    }

    /// <summary>
    /// result = addend + left right' + right left', exactly symmetric if the addend is. It may be the result.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddSymmetricProduct<TLanes>(in Block result, in Block addend, in Block left, in Block right)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        if (left.Columns > 2 && result.Rows > 4 * TLanes.Count)
        {
            Multiply<TLanes>(result, left, right, Product.Transposed | Product.Lower, addend);
            Multiply<TLanes>(result, right, left, Product.Transposed | Product.Symmetric, result);
            return;
        }

        double* source = addend.Data;
        for (nint k = 0, size = result.Rows, stride = result.Stride; k < left.Columns; k++, source = result.Data)
        {
            double* a = left.Column(k), b = right.Column(k), from = source, to = result.Data;
            for (nint j = 0; j < size; j++, from += stride, to += stride)
            {
                TLanes first = TLanes.Broadcast(b[j]), second = TLanes.Broadcast(a[j]);
                for (nint i = 0; i < size; i += TLanes.Count)
                    TLanes.Store(
                        TLanes.Load(from + i) + (TLanes.Load(a + i) * first + TLanes.Load(b + i) * second), to + i);
            }
        }
    }

    /// <summary>result = factor factor' + addend, with both triangles.</summary>
    public static void Square(in Block result, in Block factor, in Block addend = default) =>
        Multiply(result, factor, factor, Product.Transposed | Product.Symmetric, addend);

    // Takes the whole strips of four vectors, whose sums hide each other's latency, and returns their rows.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static nint ApplyInStrips<TLanes>(
        double* target, double* matrix, nint rows, nint columns, nint stride, double* vector, double* addend)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint i = 0;
        for (; i + 3 * TLanes.Count < rows; i += 4 * TLanes.Count)
        {
            Strip<TLanes, Count4> even = default, odd = default;
            if (addend is not null)
                even.Read(addend + i);
            double* entry = matrix + i;
            nint k = 0;
            for (; k + 1 < columns; k += 2, entry += 2 * stride)
            {
                even.Add(Strip<TLanes, Count4>.Load(entry), TLanes.Broadcast(vector[k]));
                odd.Add(Strip<TLanes, Count4>.Load(entry + stride), TLanes.Broadcast(vector[k + 1]));
            }

            if (k < columns)
                even.Add(Strip<TLanes, Count4>.Load(entry), TLanes.Broadcast(vector[k]));
            even.Add(odd, TLanes.Broadcast(1));
            even.Store(target + i);
        }

        return i;
    }

    private readonly struct Call(Block result, Block left, Block right, Product form, Block addend) : ILaneCall<bool>
    {
        public bool Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes>
        {
            Multiply<TLanes>(result, left, right, form, addend);
            return true;
        }
    }
}
