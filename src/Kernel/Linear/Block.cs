using System.Numerics;
using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A column-major matrix in memory that someone else owns. A vector is a block of one column.</summary>
/// <remarks>
/// Each column starts on a cache line and is padded with zeros to a whole number of the widest vectors, so a kernel
/// of any width may read and write whole vectors.
/// </remarks>
internal readonly unsafe struct Block(double* data, int rows, int columns, int stride)
{
    public readonly double* Data = data;
    public readonly int Rows = rows, Columns = columns, Stride = stride;

    /// <summary>Whether this is the default block, which stands for a matrix that was left out.</summary>
    public bool IsAbsent => Data is null;

    public ref double this[nint row, nint column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            Checked.That((nuint)row < (nuint)Rows && (nuint)column < (nuint)Columns, "an entry is outside its block");
            return ref Data[row + column * Stride];
        }
    }

    /// <summary>Columns a multiple of 512 bytes apart would compete for a few sets of the cache.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int StrideOf(int rows) => Simd.Pad(rows) % 64 == 0 && rows > 0 ? Simd.Pad(rows) + 8 : Simd.Pad(rows);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long LengthOf(int rows, int columns) => (long)StrideOf(rows) * columns;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Block At(double* data, int rows, int columns = 1) => new(data, rows, columns, StrideOf(rows));

    public static Block Take(ref Arena arena, int rows, int columns = 1) =>
        At(arena.Take(LengthOf(rows, columns)), rows, columns);

    /// <summary>Takes a block with a vector of zeros on either side, for loads that straddle its ends.</summary>
    public static Block TakeWithMargins(ref Arena arena, int rows, int columns) =>
        At(arena.Take(LengthOf(rows, columns) + Simd.MaxCount, Simd.MaxCount), rows, columns);

    /// <summary>Takes a zeroed block.</summary>
    public static Block Take(Store store, int rows, int columns = 1)
    {
        Block block = At(store.Take(LengthOf(rows, columns)), rows, columns);
        new Span<double>(block.Data, (int)LengthOf(rows, columns)).Clear();
        return block;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Column(nint column)
    {
        Checked.That((nuint)column <= (nuint)Columns, "a column is outside its block");
        return Data + column * Stride;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Span(nint column = 0)
    {
        Checked.That(column < Columns, "a column is outside its block");
        return new(Column(column), Rows);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Block Slice(int firstColumn, int columns) => Window(0, firstColumn, Rows, columns);

    /// <summary>A part of the block. It has no padding of its own, so it is not for vectors to read or write.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Block Window(int row, int column, int rows, int columns)
    {
        Checked.That(
            (row | rows | columns) >= 0 && row + rows <= Rows && column + columns <= Columns,
            "a window is outside its block");
        return new(Column(column) + row, rows, columns, Stride);
    }

    /// <summary>The top left corner, zeroed with its padding, as room for a smaller matrix.</summary>
    public Block Corner(int rows, int columns)
    {
        Block corner = Window(0, 0, rows, columns);
        corner.Clear();
        return corner;
    }

    /// <summary>Zeroes the entries and the padding.</summary>
    public void Clear()
    {
        if (Simd.Pad(Rows) == Stride)
        {
            new Span<double>(Data, Stride * Columns).Clear();
            return;
        }

        for (int j = 0; j < Columns; j++)
            new Span<double>(Column(j), Simd.Pad(Rows)).Clear();
    }

    public void ClearRow(int row)
    {
        for (int j = 0; j < Columns; j++)
            this[row, j] = 0;
    }

    public void SetIdentity()
    {
        Clear();
        for (int i = 0; i < Math.Min(Rows, Columns); i++)
            this[i, i] = 1;
    }

    /// <summary>Copies the entries into another block, with their top left corner at the place given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CopyTo(in Block target, int row = 0, int column = 0)
    {
        Checked.That(
            Rows == 0 || Columns == 0 || (row + Rows <= target.Rows && column + Columns <= target.Columns),
            "a copy is outside its target");
        nint rows = Rows, width = Vector<double>.Count;
        double* from = Data, to = target.Data + row + (nint)column * target.Stride;
        for (int j = 0; j < Columns; j++, from += Stride, to += target.Stride)
        {
            nint i = 0;
            for (; i + width <= rows; i += width)
                Vector.Load(from + i).Store(to + i);
            for (; i < rows; i++)
                to[i] = from[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void TransposeTo(in Block target)
    {
        for (nint i = 0; i < Rows; i++)
        {
            for (nint j = 0; j < Columns; j++)
                target[j, i] = this[i, j];
        }
    }

    /// <summary>Reads a matrix that lies by rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void ReadRows(double* rows, nint rowStride) =>
        new Block(rows, Columns, Rows, (int)rowStride).TransposeTo(this);

    /// <summary>Writes the matrix by rows, unless the target is empty.</summary>
    public void WriteRows(Span<double> rows)
    {
        Checked.That(rows.IsEmpty || rows.Length == Rows * Columns, "a matrix does not fit its rows");
        fixed (double* target = rows)
        {
            if (target is not null)
                TransposeTo(new(target, Columns, Rows, Columns));
        }
    }

    /// <summary>Copies the lower triangle over the upper.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Mirror() => Symmetry.Mirror(Data, Data, Rows, Stride);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double SquaresOfRow(int row)
    {
        double sum = 0;
        for (int j = 0; j < Columns; j++)
            sum += this[row, j] * this[row, j];
        return sum;
    }

    public bool HasEntryInRow(int row)
    {
        for (int j = 0; j < Columns; j++)
        {
            if (this[row, j] != 0)
                return true;
        }

        return false;
    }

    /// <summary>The number of columns that are not all zeros.</summary>
    public int FilledColumns()
    {
        int count = 0;
        for (int j = 0; j < Columns; j++)
            count += Span(j).ContainsAnyExcept(0) ? 1 : 0;
        return count;
    }

    /// <summary>Moves the columns that are not all zeros to the front, and returns them.</summary>
    public Block WithoutZeroColumns()
    {
        int kept = 0;
        for (int j = 0; j < Columns; j++)
        {
            if (Span(j).ContainsAnyExcept(0))
                Span(j).CopyTo(Span(kept++));
        }

        return Slice(0, kept);
    }

    public bool HasSameEntries(in Block other)
    {
        for (int j = 0; j < Columns && Columns == other.Columns && Data != other.Data; j++)
        {
            if (!Span(j).SequenceEqual(other.Span(j)))
                return false;
        }

        return Columns == other.Columns;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool IsFinite()
    {
        Vector<double> poisons = Vector<double>.Zero;
        double poison = 0;
        for (int j = 0; j < Columns; j++)
        {
            double* entry = Column(j), end = entry + Rows;
            for (; entry + Vector<double>.Count <= end; entry += Vector<double>.Count)
                poisons |= Vector.Load(entry) - Vector.Load(entry);
            for (; entry < end; entry++)
                poison += *entry - *entry;
        }

        return poison == 0 && poisons == Vector<double>.Zero;
    }

    /// <summary>
    /// A part of a column += weight times another. Unlike the padded form, it touches nothing beyond the part's ends.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(double* target, double* source, double weight, nint length)
    {
        if (weight == 0)
            return;
        nint i = 0;
        for (; Vector.IsHardwareAccelerated && i + Vector<double>.Count <= length; i += Vector<double>.Count)
            (Vector.Load(target + i) + Vector.Load(source + i) * weight).Store(target + i);
        for (; i < length; i++)
            target[i] += source[i] * weight;
    }
}
