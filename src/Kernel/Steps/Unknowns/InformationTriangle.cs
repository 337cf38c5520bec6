using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// What the data have said about d unknowns u: the least squares problem |U u - z|², with U upper triangular.
/// </summary>
/// <remarks>
/// Rows come in by Givens rotations, which never divide by a small pivot. Beside each entry goes the size of the terms
/// that made it, so that information can later be told from rounding error whatever the units and the weights. Row i of
/// [U z] is column i of a block.
/// </remarks>
internal unsafe struct InformationTriangle
{
    /// <summary>The rows that have come in since it was last emptied.</summary>
    public long Count;

    private readonly Block _entries, _magnitudes;

    public InformationTriangle(ref Arena arena, int capacity)
    {
        _entries = Block.Take(ref arena, capacity + 1, capacity + 1);
        _magnitudes = Block.Take(ref arena, capacity + 1, capacity + 1);
        Size = capacity;
    }

    public int Size { get; private set; }

    /// <summary>[U z]', and the magnitudes in the same places.</summary>
    public readonly Block Entries => _entries.Window(0, 0, Size + 1, Size);

    public readonly Block Magnitudes => _magnitudes.Window(0, 0, Size + 1, Size);

    /// <summary>Where the caller writes the next row, with its right side, and the row's magnitudes.</summary>
    public readonly double* Row => _entries.Column(_entries.Columns - 1);

    public readonly double* RowMagnitudes => _magnitudes.Column(_entries.Columns - 1);

    public void Clear(int size)
    {
        _entries.Clear();
        _magnitudes.Clear();
        (Size, Count) = (size, 0);
    }

    public void CopyFrom(in InformationTriangle other)
    {
        (Size, Count) = (other.Size, other.Count);
        new Span<double>(
            other._entries.Data, _entries.Stride * Size).CopyTo(new(_entries.Data, _entries.Stride * Size));
        new Span<double>(
            other._magnitudes.Data, _entries.Stride * Size).CopyTo(new(_magnitudes.Data, _entries.Stride * Size));
    }

    /// <summary>Rotates the row into the first pivots, and returns what is left of its right side.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Insert<TLanes>(int pivots) where TLanes : unmanaged, ILanes<TLanes>
    {
        double* row = Row, sizes = RowMagnitudes;
        nint end = Size + 1;
        Count++;
        for (nint i = 0; i < pivots; i++)
        {
            // Noise in an empty pivot would capture the rest of the row, and only the rounding of it is lost here.
            double* kept = _entries.Column(i), keptSizes = _magnitudes.Column(i);
            if (Math.Abs(row[i]) <= 8 * Rounding.Epsilon * sizes[i])
            {
                row[i] = sizes[i] = 0;
                continue;
            }

            // Information takes the place of a pivot that is only noise, which would otherwise tilt it.
            if (kept[i] <= Tolerances.Unresolved * keptSizes[i] && Math.Abs(row[i]) > Tolerances.Resolved * sizes[i])
                kept[i] = 0;

            // The pivot's lane is set in registers, since the next rotation could not load it after a scalar store.
            var rotation = PlaneRotation.Of(kept[i], row[i], out double length);
            TLanes cosine = TLanes.Broadcast(rotation.Keep), sine = TLanes.Broadcast(rotation.Add);

            // A pivot that has cancelled blurs the angle, and what is left of the row then errs by a share of the rest.
            double blur = double.MaxNative(Math.Abs(rotation.Add) * keptSizes[i], rotation.Keep * sizes[i]) / length;
            TLanes angle = TLanes.Broadcast(double.MinNative(blur, 1));
            TLanes pivot = TLanes.Broadcast(i & (TLanes.Count - 1));
            TLanes later = TLanes.LessThan(pivot, TLanes.Indices);
            for (nint k = i & -TLanes.Count; k < end; k += TLanes.Count, later = TLanes.Equal(pivot, pivot))
            {
                TLanes upper = TLanes.Load(kept + k), lower = TLanes.Load(row + k);
                TLanes.Store(later & TLanes.NegatedMultiplyAdd(sine, upper, cosine * lower), row + k);
                TLanes sum = TLanes.MultiplyAdd(sine, lower, cosine * upper);
                TLanes.Store(sum, kept + k);
                (upper, lower) = (TLanes.Load(keptSizes + k), TLanes.Load(sizes + k));
                TLanes.Store(TLanes.Max(upper, TLanes.Abs(sine) * lower), keptSizes + k);
                lower = TLanes.Max(cosine * lower, TLanes.Abs(sine) * upper);
                TLanes.Store(later & TLanes.Max(lower, angle * TLanes.Abs(sum)), sizes + k);
            }

            kept[i] = length;
        }

        return row[Size];
    }
}
