using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A square matrix by its nonzero entries, arranged so that vectors can still do the work.</summary>
/// <remarks>
/// The rows are cut into slices of eight. A slice is a short list of pieces, each a stretch of one diagonal or of one
/// column, so its part of a product is a few multiply-adds of shifted or broadcast loads. Shift registers, rotations
/// and blocks all take few pieces. A long row, such as the sum of a dummy season, is kept apart as a dense one.
/// A load may straddle the end of its column by up to seven entries, which its zero weights discard.
/// </remarks>
internal unsafe struct SparseMatrix
{
    public const int SliceRows = Simd.MaxCount;

    // Up to this many entries, a row is summed faster one at a time than by vectors.
    private const int ShortLength = 4;

    public readonly int Size;

    /// <summary>All entries by rows: row i has those from Starts[i] to Starts[i + 1].</summary>
    public readonly int* Starts, Indices;

    public readonly double* Values;

    /// <summary>
    /// Slice s has the pieces from Slices[2s] to Slices[2s + 2]; those of columns begin at Slices[2s + 1].
    /// </summary>
    public readonly int* Slices;

    /// <summary>
    /// For each piece, the index of the entry that the slice's first row multiplies, and eight weights.
    /// </summary>
    public readonly int* Sources;

    public readonly double* Weights;

    /// <summary>The long rows: their indices, and each as a column.</summary>
    public readonly int* LongIndices;

    public readonly Block LongRows;

    public int LongCount;

    /// <summary>The same matrix as a shift, if it is one.</summary>
    public SparseShift Shift;

    private readonly int _mostEntries, _mostPieces;

    /// <summary>Makes room for a matrix with up to this many entries.</summary>
    public SparseMatrix(ref Arena arena, int size, int entries)
    {
        (Size, _mostEntries, _mostPieces) = (size, entries, (int)Math.Min(entries, (long)size * size / 8 + size));
        Starts = arena.Take<int>(size + 1);
        Indices = arena.Take<int>(entries);
        Values = arena.Take(entries);
        Slices = arena.Take<int>(2 * (size / SliceRows + 1) + 1);
        Sources = arena.Take<int>(_mostPieces);
        Weights = arena.Take((long)SliceRows * _mostPieces);
        LongRows = Block.Take(ref arena, size, Math.Min(size, entries / LongLength(size)));
        LongIndices = arena.Take<int>(LongRows.Columns);
        Shift = new(ref arena, size);
    }

    public readonly int Entries => Starts[Size];

    public readonly int Pieces => Slices[2 * ((Size + SliceRows - 1) / SliceRows)];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool IsLong(nint row) => Starts[row + 1] - Starts[row] >= LongLength(Size);

    /// <summary>Takes a matrix; false if there is no room for its entries or its pieces.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TrySet(in Block matrix)
    {
        int count = LongCount = 0;
        for (int i = 0; i < Size; Starts[++i] = count)
        {
            for (int k = 0; k < Size; k++)
            {
                if (matrix[i, k] == 0)
                    continue;
                if (count == _mostEntries)
                    return false;
                (Indices[count], Values[count]) = (k, matrix[i, k]);
                count++;
            }

            if (count - Starts[i] < LongLength(Size))
                continue;
            matrix.Window(i, 0, 1, Size).TransposeTo(LongRows.Slice(LongCount, 1));
            LongIndices[LongCount++] = i;
        }

        Shift.Set(matrix, Starts, Indices);
        int* slice = Slices;
        for (int first = 0; first < Size; first += SliceRows, slice += 2)
        {
            slice[1] = slice[2] = slice[0];
            if (!TryCover(matrix, first, slice, byColumns: false) || !TryCover(matrix, first, slice, byColumns: true))
                return false;
        }

        return true;
    }

    /// <summary>target = M source, or the sums of the terms' magnitudes. The two must not overlap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Apply<TLanes>(double* target, double* source, bool magnitudes = false)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (nint i = 0, size = Size; i < size; i += TLanes.Count)
        {
            int* slice = Slices + 2 * (i >> 3);
            nint lane = i & (SliceRows - 1), piece = slice[0];
            TLanes sum = TLanes.Zero;
            for (nint end = slice[1]; piece < end; piece++)
            {
                TLanes weights = TLanes.Load(Weights + piece * SliceRows + lane);
                TLanes term = TLanes.LessThan(TLanes.Zero, TLanes.Abs(weights))
                    & (weights * TLanes.Load(source + Sources[piece] + lane));
                sum += magnitudes ? TLanes.Abs(term) : term;
            }

            for (nint end = slice[2]; piece < end; piece++)
            {
                TLanes term =
                    TLanes.Load(Weights + piece * SliceRows + lane) * TLanes.Broadcast(source[Sources[piece]]);
                sum += magnitudes ? TLanes.Abs(term) : term;
            }

            TLanes.Store(sum, target + i);
        }

        for (nint k = 0; k < LongCount; k++)
        {
            target[LongIndices[k]] = magnitudes
                ? Vectors<TLanes>.DotMagnitude(LongRows.Column(k), source, Size)
                : Vectors<TLanes>.Dot(LongRows.Column(k), source, Size);
        }
    }

    /// <summary>target = addend + M source, for a shift. The addend may be the target.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void ApplyShift<TLanes>(double* target, double* source, double* addend)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        // The mixed rows join their vectors in registers, so that the next product can load them at once.
        for (nint i = 0, k = 0, size = Size; i < size; i += TLanes.Count)
        {
            TLanes sum = Shift.Shifted<TLanes>(source, i) + TLanes.Load(addend + i);
            for (; k < Shift.Count && Shift.Mixed[k] < i + TLanes.Count; k++)
            {
                TLanes lane = TLanes.Equal(TLanes.Indices, TLanes.Broadcast(Shift.Mixed[k] - i));
                sum += lane & TLanes.Broadcast(MixedProduct<TLanes>(k, source));
            }

            TLanes.Store(sum, target + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly double MixedProduct<TLanes>(nint mixed, double* vector) where TLanes : unmanaged, ILanes<TLanes>
    {
        nint row = Shift.Mixed[mixed], at = Starts[row], end = Starts[row + 1];
        if (end - at > ShortLength)
            return Vectors<TLanes>.Dot(Shift.Rows.Column(mixed), vector, Size);
        double sum = 0;
        for (; at < end; at++)
            sum = double.MultiplyAddEstimate(Values[at], vector[Indices[at]], sum);
        return sum;
    }

    /// <summary>A mixed row of the shift times a vector, and the size of the terms.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly double MixedProduct<TLanes>(nint mixed, double* vector, out double size)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint row = Shift.Mixed[mixed], at = Starts[row], end = Starts[row + 1];
        double sum = size = 0;
        if (end - at > ShortLength)
        {
            TLanes sums = TLanes.Zero, sizes = TLanes.Zero;
            for (double* weights = Shift.Rows.Column(mixed), last = weights + Size; weights < last;
                weights += TLanes.Count, vector += TLanes.Count)
            {
                TLanes terms = TLanes.Load(weights) * TLanes.Load(vector);
                (sums, sizes) = (sums + terms, sizes + TLanes.Abs(terms));
            }

            size = TLanes.Sum(sizes);
            return TLanes.Sum(sums);
        }

        for (; at < end; at++)
        {
            double term = Values[at] * vector[Indices[at]];
            (sum, size) = (sum + term, size + Math.Abs(term));
        }

        return sum;
    }

    /// <summary>target = the sum of some columns of the source, with weights.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Combine<TLanes>(in Block source, int* indices, double* weights, nint count, double* target)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (nint i = 0, stride = source.Stride; i < source.Rows; i += 4 * TLanes.Count)
        {
            nint rest = source.Rows - i;
            double* from = source.Data + i, to = target + i;
            if (rest > 3 * TLanes.Count) Combine<TLanes, Count4>(from, stride, indices, weights, count, to);
            else if (rest > 2 * TLanes.Count) Combine<TLanes, Count3>(from, stride, indices, weights, count, to);
            else if (rest > TLanes.Count) Combine<TLanes, Count2>(from, stride, indices, weights, count, to);
            else Combine<TLanes, Count1>(from, stride, indices, weights, count, to);
        }
    }

    /// <summary>The same for one strip of the columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Combine<TLanes, THeight>(
        double* source, nint stride, int* indices, double* weights, nint count, double* target)
        where TLanes : unmanaged, ILanes<TLanes>
        where THeight : struct, ICount
    {
        Strip<TLanes, THeight> even = default, odd = default;
        nint k = count & 1;
        if (k == 1)
            even.Set(Strip<TLanes, THeight>.Load(source + *indices * stride), TLanes.Broadcast(*weights));
        for (; k < count; k += 2)
        {
            odd.Add(Strip<TLanes, THeight>.Load(source + indices[k] * stride), TLanes.Broadcast(weights[k]));
            even.Add(Strip<TLanes, THeight>.Load(source + indices[k + 1] * stride), TLanes.Broadcast(weights[k + 1]));
        }

        even.Add(odd, TLanes.Broadcast(1));
        even.Store(target);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int LongLength(int size) => Math.Max(ShortLength + 1, size >> 2);

    // Diagonals go first, and leave an entry to its column only where that covers more of the slice.
    private readonly bool TryCover(in Block matrix, int first, int* slice, bool byColumns)
    {
        double* weights = stackalloc double[SliceRows];
        for (int i = first; i < Math.Min(first + SliceRows, Size); i++)
        {
            for (int at = Starts[i]; at < Starts[i + 1] && !IsLong(i); at++)
            {
                int column = Indices[at], source = byColumns ? column : column - (i - first);
                if (IsCovered(slice, i - first, column))
                    continue;
                int rival = byColumns ? 0 : Gather(matrix, first, slice, column, step: 0, weights);
                if (Gather(matrix, first, slice, source, byColumns ? 0 : 1, weights) < rival)
                    continue;
                if (slice[2] == _mostPieces)
                    return false;
                Sources[slice[2]] = source;
                new Span<double>(weights, SliceRows).CopyTo(new(Weights + (nint)slice[2]++ * SliceRows, SliceRows));
                slice[1] += byColumns ? 0 : 1;
            }
        }

        return true;
    }

    private readonly int Gather(in Block matrix, int first, int* slice, int source, int step, double* weights)
    {
        int count = 0;
        for (int lane = 0; lane < SliceRows; lane++, source += step)
        {
            bool takes = first + lane < Size && (uint)source < Size && matrix[first + lane, source] != 0
                && !IsLong(first + lane) && !IsCovered(slice, lane, source);
            weights[lane] = takes ? matrix[first + lane, source] : 0;
            count += takes ? 1 : 0;
        }

        return count;
    }

    private readonly bool IsCovered(int* slice, int lane, int column)
    {
        for (int piece = slice[0]; piece < slice[2]; piece++)
        {
            if (Sources[piece] + (piece < slice[1] ? lane : 0) == column)
                return true;
        }

        return false;
    }
}
