using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Reduces weighted rows to a triangle by square-root-free Givens rotations (Gentleman, 1973).</summary>
/// <remarks>
/// <code>
/// weight d  [ 1  u ]        weight d' = d + w x²  [ 1  c u + s v ]      c = d / d'
/// weight w  [ x  v ]   ->   weight c w            [ 0  v - x u   ]      s = w x / d'
/// </code>
/// One division a rotation and three multiplications an entry. The form with two, u + s (v - x u), cancels when a
/// heavy row meets a light one. Unknowns and stored weights are whole vectors in either layout, but along a row a
/// rotation is found in scalars, since some CPUs take four times as long to divide a wide vector.
/// </remarks>
internal static unsafe class Givens<TValue, TLanes>
    where TValue : unmanaged, ILanes<TValue>
    where TLanes : unmanaged, ILanes<TLanes>
{
    private static bool IsAcross
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Layout<TValue, TLanes>.IsAcross;
    }

    /// <summary>The doubles from one entry of a row to the next.</summary>
    public static int Spacing
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => IsAcross ? TLanes.Count : 1;
    }

    /// <summary>The doubles in a row of this many entries.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Stride(int columns) => IsAcross ? columns * TLanes.Count : Simd.Pad(columns, TLanes.Count);

    /// <summary>Where in a row the vector that holds an entry begins.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint VectorOf(nint column) => IsAcross ? column * TLanes.Count : column & -TLanes.Count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TLanes Entry(double* row, nint column) =>
        IsAcross ? TLanes.Load(row + column * TLanes.Count) : TLanes.Broadcast(row[column]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SetEntry(double* row, nint column, TLanes value)
    {
        if (IsAcross)
            TLanes.Store(value, row + column * TLanes.Count);
        else
            row[column] = TLanes.First(value);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SetEntry(double* row, nint column, double value)
    {
        if (IsAcross)
            TLanes.Store(TLanes.Broadcast(value), row + column * TLanes.Count);
        else
            row[column] = value;
    }

    /// <summary>Along a row it is stored once more as a scalar, which the next rotation can load sooner.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SetWeight(TLanes* place, TValue weight)
    {
        *place = Layout<TValue, TLanes>.Spread(weight);
        if (!IsAcross)
            *(TValue*)place = weight;
    }

    /// <summary>
    /// Writes a row, with its padding, from plain coefficients and a right side that all lanes share.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SetRow(double* row, double* coefficients, nint count, double rightSide)
    {
        if (IsAcross)
        {
            for (nint k = 0; k < count; k++, row += TLanes.Count)
                TLanes.Store(TLanes.Broadcast(coefficients[k]), row);
            TLanes.Store(TLanes.Broadcast(rightSide), row);
            return;
        }

        // The last vector is put together in a register: loading what several small stores wrote would stall.
        nint whole = count & -TLanes.Count;
        for (nint k = 0; k < whole; k += TLanes.Count)
            TLanes.Store(TLanes.Load(coefficients + k), row + k);
        TLanes index = TLanes.Indices, last = TLanes.Zero;
        for (nint k = whole; k < count; k++, index -= TLanes.Broadcast(1))
            last |= TLanes.Equal(index, TLanes.Zero) & TLanes.Broadcast(coefficients[k]);
        TLanes.Store(last | (TLanes.Equal(index, TLanes.Zero) & TLanes.Broadcast(rightSide)), row + whole);
    }

    public static GivensTriangle Take(ref Arena arena, int size, int columns) => new(
        arena.Take((long)size * Stride(columns)), arena.Take((long)size * TLanes.Count), size, columns,
        Stride(columns));

    /// <summary>Empties a triangle: unit rows of no weight.</summary>
    public static void Clear(in GivensTriangle triangle)
    {
        for (int i = 0; i < triangle.Size; i++)
        {
            double* row = triangle.Rows + i * triangle.Stride;
            new Span<double>(row, (int)triangle.Stride).Clear();
            SetEntry(row, i, 1);
            ((TLanes*)triangle.Weights)[i] = TLanes.Zero;
        }
    }

    /// <summary>The first row that is empty in some lane, or -1 when the triangle has full rank in all.</summary>
    public static int FirstEmpty(in GivensTriangle triangle)
    {
        for (int i = 0; i < triangle.Size; i++)
        {
            if (TLanes.Bits(TLanes.Equal(((TLanes*)triangle.Weights)[i], TLanes.Zero)) != 0)
                return i;
        }

        return -1;
    }

    /// <summary>Rotates the doubles from <paramref name="start"/> on, and returns the row's new weight.</summary>
    /// <remarks>
    /// The lanes that <paramref name="spared"/> marks in the kept row's first vector are left alone. If it
    /// <paramref name="cleans"/>, what has cancelled to rounding error becomes zero, which no later row takes for rank.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TValue Rotate(
        double* kept, ref TValue keptWeight, double* row, TValue weight, TLanes entry, nint start, nint end,
        bool spare = false, TLanes spared = default, bool cleans = false)
    {
        TValue x = Layout<TValue, TLanes>.Element(entry), before = keptWeight;
        TValue after = TValue.MultiplyAdd(weight, x * x, before), share = before / after;
        TLanes cosine = Layout<TValue, TLanes>.Spread(share), sine = Layout<TValue, TLanes>.Spread(weight * x / after);
        keptWeight = after;
        do
        {
            TLanes upper = TLanes.Load(kept + start), lower = TLanes.Load(row + start);
            TLanes left = TLanes.NegatedMultiplyAdd(entry, upper, lower);
            TLanes.Store(cleans ? Cleaned(left, lower) : left, row + start);
            TLanes mixed = TLanes.MultiplyAdd(sine, lower, cosine * upper);
            mixed = cleans ? Cleaned(mixed, cosine * upper) : mixed;
            TLanes.Store(spare ? TLanes.Select(spared, upper, mixed) : mixed, kept + start);
            spared = TLanes.Zero;
            start += TLanes.Count;
        }
        while (start < end);
        return weight * share;
    }

    /// <summary>Adds a row to a triangle of full rank. What the triangle cannot explain stays in the row.</summary>
    /// <returns>The weight of that remainder.</returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TLanes Insert(in GivensTriangle triangle, double* row, TLanes weight)
    {
        double* kept = triangle.Rows;
        var weights = (TLanes*)triangle.Weights;
        nint size = triangle.Size, stride = triangle.Stride;
        TValue left = Layout<TValue, TLanes>.Element(weight);
        for (nint i = 0; i < size; i++, kept += stride)
            left = Eliminate(kept, weights + i, row, left, i, stride);
        return Layout<TValue, TLanes>.Spread(left);
    }

    /// <summary>Adds a row to a triangle that may have empty rows, skipping the row's zeros.</summary>
    /// <remarks>
    /// An entry fills an empty row only if it is above <paramref name="tolerance"/> times what rounding could have made
    /// of its column; the row's weight is then used up. The triangle's part of that bound leaves the new row out, so
    /// that a heavy row is not mistaken for noise beside light ones. <paramref name="scratch"/> holds 2 Size vectors.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static TLanes InsertGuarded(
        in GivensTriangle triangle, double* row, TLanes weight, double tolerance, TLanes* scratch)
    {
        // The tolerance also covers data that were rounded. Of the column only our own rounding reaches the row, and a
        // light row may bring real news that is far below it.
        const double ColumnShare = 0.01;
        var weights = (TLanes*)triangle.Weights;
        TLanes* columnSquares = scratch, entrySquares = scratch + triangle.Size;
        for (int i = 0; i < triangle.Size; i++)
        {
            if (TLanes.Bits(TLanes.Equal(weights[i], TLanes.Zero)) != 0)
            {
                columnSquares[i] = ColumnSquare(triangle, i) * TLanes.Broadcast(ColumnShare * ColumnShare);
                entrySquares[i] = Entry(row, i) * Entry(row, i);
            }
        }

        uint allLanes = (1u << TLanes.Count) - 1;
        for (int i = 0; i < triangle.Size && TLanes.Bits(TLanes.Equal(weight, TLanes.Zero)) != allLanes; i++)
        {
            TLanes entry = Entry(row, i), empty = TLanes.Equal(weights[i], TLanes.Zero), passed = TLanes.Zero;
            if (TLanes.Bits(TLanes.Equal(entry, TLanes.Zero)) == allLanes)
                continue;
            if (TLanes.Bits(empty) != 0)
            {
                TLanes noise = TLanes.MultiplyAdd(weight, entrySquares[i], columnSquares[i]);
                TLanes signal = weight * entry * entry;

                // An overflow is not below the bound, so it spreads and is seen.
                passed = empty & (TLanes.LessThan(signal, TLanes.Broadcast(tolerance * tolerance) * noise)
                    | TLanes.Equal(signal, TLanes.Zero));
                SetEntry(row, i, TLanes.Select(passed, TLanes.Zero, entry));
            }

            // A zero entry against a weight of one is the rotation that changes nothing.
            weights[i] = TLanes.Select(passed, TLanes.Broadcast(1), weights[i]);
            TValue left = Layout<TValue, TLanes>.Element(weight);
            left = Eliminate(triangle.Rows + i * triangle.Stride, weights + i, row, left, i, triangle.Stride, true);
            weight = Layout<TValue, TLanes>.Spread(left);
            weights[i] = TLanes.Select(passed, TLanes.Zero, weights[i]);
        }

        return weight;
    }

    /// <summary>The weighted sum of squares of a column, which rotations preserve.</summary>
    public static TLanes ColumnSquare(in GivensTriangle triangle, int column)
    {
        TLanes sum = TLanes.Zero;
        for (int i = 0; i < triangle.Size && i <= column; i++)
        {
            TLanes entry = Entry(triangle.Rows + i * triangle.Stride, column);
            sum = TLanes.MultiplyAdd(((TLanes*)triangle.Weights)[i] * entry, entry, sum);
        }

        return sum;
    }

    /// <summary>Solves backwards for the first Size unknowns. Any further ones are taken as given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Solve(in GivensTriangle triangle, TLanes* unknowns)
    {
        nint last = triangle.Columns - 1;
        for (nint i = triangle.Size - 1; i >= 0; i--)
        {
            double* row = triangle.Rows + i * triangle.Stride;
            TLanes sum = Entry(row, last);
            for (nint k = last - 1; k > i; k--)
                sum = TLanes.NegatedMultiplyAdd(Entry(row, k), unknowns[k], sum);
            unknowns[i] = sum;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Cleaned(TLanes sum, TLanes term)
    {
        TLanes error = TLanes.Abs(term) * TLanes.Broadcast(32 * Rounding.Epsilon);
        return TLanes.Select(TLanes.LessThan(TLanes.Abs(sum), error), TLanes.Zero, sum);
    }

    // Along a row the diagonal shares a vector with its neighbours, and c + s x is one only up to rounding.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TValue Eliminate(
        double* kept, TLanes* keptWeight, double* row, TValue weight, nint column, nint end, bool cleans = false)
    {
        TLanes diagonal =
            IsAcross ? default : TLanes.Equal(TLanes.Indices, TLanes.Broadcast(column & (TLanes.Count - 1)));
        nint start = VectorOf(IsAcross ? column + 1 : column);
        TValue total = TValue.Load((double*)keptWeight);
        weight = Rotate(kept, ref total, row, weight, Entry(row, column), start, end, !IsAcross, diagonal, cleans);
        SetWeight(keptWeight, total);
        return weight;
    }
}
