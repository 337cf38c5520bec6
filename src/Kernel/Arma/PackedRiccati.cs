using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The O(r²) covariance update of Algorithm AS 154, on the packed lower triangle of D = P - g g'.</summary>
/// <remarks>
/// <code>
/// observed:  D+ = D^^ - (c^ d^' + (g[0] d^ - d[0] g^) g^') / f        d = D[:,0],  c = g[0] g + d,  f = c[0]
/// any gain:  D+ = D^^ + g^ g^' + (c^ + f k) k' + k c^'                k = φ at a gap
/// </code>
/// The first line is the published P+ = (P - c c' / f)^^ + g g' without its cancellation: D decays to zero with full
/// relative accuracy, which makes a safe test of convergence. Each column is stored from its diagonal down and padded
/// to whole vectors, so the shift copies a column onto its neighbour with aligned loads. Columns whose g is zero, as
/// most of a seasonal model's are, skip half of the work. The first column has one more vector, of zeros.
/// </remarks>
internal static unsafe class PackedRiccati<TValue, TVector>
    where TValue : unmanaged, ILanes<TValue>
    where TVector : unmanaged, ILanes<TVector>
{
    /// <summary>The doubles from the start of a column to that of the next.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint ColumnLength(nint column, nint size) =>
        Padded(size - column) + (column == 0 ? TVector.Count : 0);

    /// <summary>Half of the step after a value. It writes c^; the work is two vectors of a state's room.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void BeginObserving(
        double* excess, double* ma, TValue lead, TValue inverse, double* gain, double* work, int size)
    {
        double* scaled = work, mixed = work + ArmaState.Room(size, TValue.Count);
        TVector corner = Layout<TValue, TVector>.Spread(excess), factor = Layout<TValue, TVector>.Spread(-inverse);
        TVector first = Layout<TValue, TVector>.Spread(lead);
        for (nint i = 0; i < size * TValue.Count; i += TVector.Count)
        {
            TVector d = Layout<TValue, TVector>.LoadShifted(excess + i), g = TVector.Load(ma + i);
            TVector.Store(TVector.MultiplyAdd(first, g, d), gain + i);
            TVector.Store(d * factor, scaled + i);
            TVector.Store(TVector.NegatedMultiplyAdd(corner, g, first * d) * factor, mixed + i);
        }
    }

    /// <summary>Its second half. Other work between the two hides the wait for the first half's stores.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void EndObserving(double* excess, double* ma, double* gain, double* work, int size) =>
        ShiftAndAdd(excess, gain, work, work + ArmaState.Room(size, TValue.Count), ma, size);

    /// <summary>The step under a given gain k.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Propagate(double* excess, double* ma, TValue lead, double* gain, double* work, int size)
    {
        double* column = work, mixed = work + ArmaState.Room(size, TValue.Count);
        TVector variance = Layout<TValue, TVector>.Spread(TValue.MultiplyAdd(lead, lead, TValue.Load(excess)));
        TVector first = Layout<TValue, TVector>.Spread(lead);
        for (nint i = 0; i < size * TValue.Count; i += TVector.Count)
        {
            TVector c =
                TVector.MultiplyAdd(first, TVector.Load(ma + i), Layout<TValue, TVector>.LoadShifted(excess + i));
            TVector.Store(c, column + i);
            TVector.Store(TVector.MultiplyAdd(variance, TVector.Load(gain + i), c), mixed + i);
        }

        ShiftAndAdd(excess, gain, column, mixed, gain, size);
        Add(excess, ma, ma, size);
    }

    /// <summary>D = D^^ + a b' + c d', whose sum must be symmetric. It pays for d to be the sparse one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ShiftAndAdd(double* excess, double* a, double* b, double* c, double* d, nint size)
    {
        double* source = excess + ColumnLength(0, size);
        if (size * TValue.Count <= 2 * TVector.Count)
        {
            ShiftAndAddShort(excess, source, a, b, c, d, size * TValue.Count);
            return;
        }

        for (nint rows = size - 1; rows >= 0; rows--)
        {
            nint length = Padded(rows), i = 0;
            TVector first = Layout<TValue, TVector>.Spread(b), second = Layout<TValue, TVector>.Spread(d);
            if (Vectors<TValue>.IsZero(d))
            {
                for (; i < length; i += TVector.Count)
                    TVector.Store(
                        TVector.MultiplyAdd(TVector.Load(a + i), first, TVector.Load(source + i)), excess + i);
            }
            else
            {
                for (; i < length; i += TVector.Count)
                {
                    TVector sum = TVector.MultiplyAdd(TVector.Load(a + i), first, TVector.Load(source + i));
                    TVector.Store(TVector.MultiplyAdd(TVector.Load(c + i), second, sum), excess + i);
                }
            }

            // The column is one entry longer than the one that it came from, which may take one more vector.
            if (length == rows * TValue.Count)
                TVector.Store(
                    TVector.MultiplyAdd(TVector.Load(c + i), second, TVector.Load(a + i) * first), excess + i);
            excess = source;
            source += length;
            a += TValue.Count;
            b += TValue.Count;
            c += TValue.Count;
            d += TValue.Count;
        }
    }

    /// <summary>D += a b'.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(double* excess, double* a, double* b, nint size)
    {
        for (nint j = 0; j < size; excess += ColumnLength(j++, size))
        {
            if (Vectors<TValue>.IsZero(b + j * TValue.Count))
                continue;
            TVector factor = Layout<TValue, TVector>.Spread(b + j * TValue.Count);
            for (nint i = 0; i < (size - j) * TValue.Count; i += TVector.Count)
                TVector.Store(TVector.MultiplyAdd(
                    TVector.Load(a + j * TValue.Count + i), factor, TVector.Load(excess + i)), excess + i);
        }
    }

    /// <summary>Builds D from the Chandrasekhar form, from the bottom right.</summary>
    /// <remarks><c>D[i,j] = D[i+1,j+1] + g^[i] g^[j] + (Y[i] Y[j] - v[i] v[j]) / f</c></remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Recover(double* excess, double* ma, double* gain, double* increment, TValue variance, nint size)
    {
        double* column = excess + PackedRiccati.Length((int)size, TValue.Count, TVector.Count);
        TValue inverse = TValue.Broadcast(1) / variance;
        for (nint j = size - 1; j >= 0; j--)
        {
            double* next = column;
            column -= ColumnLength(j, size);
            nint offset = j * TValue.Count, known = Padded(size - j - 1);
            TVector g = Layout<TValue, TVector>.Spread(ma + offset);
            TVector y = Layout<TValue, TVector>.Spread(TValue.Load(increment + offset) * inverse);
            TVector v = Layout<TValue, TVector>.Spread(TValue.Load(gain + offset) * inverse);
            for (nint i = 0; column + i < next; i += TVector.Count)
            {
                // The two large terms meet first, so that what they leave does not swallow the small ones.
                TVector sum = TVector.Load(increment + offset + i) * y - TVector.Load(gain + offset + i) * v;
                sum = sum + TVector.Load(ma + offset + i) * g + (i < known ? TVector.Load(next + i) : TVector.Zero);
                TVector.Store(sum, column + i);
            }
        }

        // f is known better than the sum along the diagonal gives it.
        TValue.Store(variance - TValue.Broadcast(1), excess);
    }

    /// <summary>Copies the triangle to the lower half of a square, or back with zeros in its padding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Copy(double* excess, in Block square, bool packs)
    {
        for (int j = 0; j < square.Columns; excess += ColumnLength(j++, square.Rows))
        {
            Span<double> packed = new(excess, (int)ColumnLength(j, square.Rows)), column = square.Span(j)[j..];
            if (packs)
                packed.Clear();
            (packs ? column : packed[..column.Length]).CopyTo(packs ? packed : column);
        }
    }

    /// <summary>The sum of the diagonal's magnitudes, which bounds every entry.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static TValue Trace(double* excess, nint size)
    {
        TValue trace = TValue.Zero;
        for (nint j = 0; j < size; excess += ColumnLength(j++, size))
            trace += TValue.Abs(TValue.Load(excess));
        return trace;
    }

    // Up to two vectors of a and c are shifted in registers, since a load that straddles two recent stores must wait.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ShiftAndAddShort(
        double* excess, double* source, double* a, double* b, double* c, double* d, nint length)
    {
        nint width = TVector.Count;
        TVector lowA = TVector.Load(a), highA = TVector.Load(a + width);
        TVector lowC = TVector.Load(c), highC = TVector.Load(c + width);
        for (nint below = length - TValue.Count; below >= 0; below -= TValue.Count)
        {
            TVector first = Layout<TValue, TVector>.Spread(b), second = Layout<TValue, TVector>.Spread(d);
            TVector sum = TVector.MultiplyAdd(lowA, first, below > 0 ? TVector.Load(source) : TVector.Zero);
            TVector.Store(TVector.MultiplyAdd(lowC, second, sum), excess);
            if (below >= width)
            {
                sum = TVector.MultiplyAdd(highA, first, below > width ? TVector.Load(source + width) : TVector.Zero);
                TVector.Store(TVector.MultiplyAdd(highC, second, sum), excess + width);
            }

            lowA = Layout<TValue, TVector>.Shift(lowA, highA);
            lowC = Layout<TValue, TVector>.Shift(lowC, highC);
            highA = Layout<TValue, TVector>.Shift(highA, TVector.Zero);
            highC = Layout<TValue, TVector>.Shift(highC, TVector.Zero);
            excess = source;
            source += below > width ? 2 * width : width;
            b += TValue.Count;
            d += TValue.Count;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint Padded(nint rows) => (rows * TValue.Count + TVector.Count - 1) & -TVector.Count;
}

internal static class PackedRiccati
{
    /// <summary>Once the trace of D is below this, P is g g' to rounding.</summary>
    public const double Negligible = 1e-16;

    /// <summary>
    /// The doubles in the triangle, for elements of <paramref name="lanes"/> and vectors of <paramref name="width"/>.
    /// </summary>
    public static long Length(int size, int lanes, int width)
    {
        long elements = width / lanes, whole = size / elements;
        return width * (elements * whole * (whole + 1) / 2 + size % elements * (whole + 1) + 1);
    }
}
