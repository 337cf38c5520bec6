using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// A change of unknowns: u = Shift + Spread ξ + Rest u', with ξ unit normals and u' the unknowns that are left.
/// </summary>
internal readonly unsafe struct Substitution(Block shift, Block spread, Block rest, Block blur = default)
{
    public readonly Block Shift = shift, Spread = spread, Rest = rest;

    /// <summary>Rounding may have added Spread E to Rest, for any E within this. Absent if Rest is exact.</summary>
    public readonly Block Blur = blur;

    /// <summary>Zeroes the entries of some weights times Rest that are within the blur.</summary>
    /// <remarks>The room is as large as the weights, and gets them times Spread. The scratch is one column.</remarks>
    public void DropBlurred<TLanes>(in Block product, in Block weights, in Block room, double* scratch)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        if (product.Columns == 0 || Blur.Rows == 0)
            return;
        Block reach = room.Slice(0, Spread.Columns);
        Dense.Multiply<TLanes>(reach, weights, Spread);
        for (int j = 0; j < product.Columns; j++)
        {
            Dense.ApplyMagnitudes<TLanes>(scratch, reach, Blur.Column(j));
            Weights.Subtract<TLanes>(product.Column(j), scratch, product.Slice(0, 0), null, 0, least: 1);
        }
    }
}

/// <summary>
/// Splits the unknowns into those that an <see cref="InformationTriangle"/> determines and those that it does not.
/// </summary>
/// <remarks>
/// With its rows and columns scaled by their magnitudes, U is reduced with pivoting, and each pivot is then the share
/// of its terms that has not cancelled. The columns with clear pivots go first, as U1, and the others are U2:
/// <code>
/// Spread = U1⁻¹      Shift = U1⁻¹ z      Rest = an orthonormal basis of [ -U1⁻¹ U2; I ]
/// </code>
/// About d³ multiply-adds.
/// </remarks>
internal unsafe struct Resolution
{
    /// <summary>The least share of a pivot that counts, and the least weight of a row beside the heaviest.</summary>
    public double LeastShare, LeastWeight;

    /// <summary>
    /// What the deviance gains: the residual beyond the rank, and twice the logarithm of det U on its range.
    /// </summary>
    public double Squares, Logs;

    public int Rank;

    /// <summary>
    /// Whether some pivot is neither clear nor clearly rounding error, or so small that its inverse overflows.
    /// </summary>
    public bool IsAmbiguous;

    private readonly Block _shift, _basis, _scaled;
    private readonly double* _scales, _work;
    private readonly int* _order;
    private InformationTriangle _ordered;
    private int _size;

    public Resolution(ref Arena arena, int capacity)
    {
        (_shift, _basis) = (Block.Take(ref arena, capacity), Block.Take(ref arena, capacity, capacity));
        _scaled = Block.Take(ref arena, capacity, capacity);
        _scales = arena.Take(capacity);
        _work = arena.Take(capacity);
        _order = arena.Take<int>(capacity);
        _ordered = new(ref arena, capacity);
    }

    /// <summary>How many unknowns are left, and how many of the start's have been folded away.</summary>
    public readonly int Left => _size - Rank;

    public readonly int Folded => _shift.Rows - _size;

    public readonly Substitution Value => new(
        _shift.Window(0, 0, _size, 1), _basis.Window(0, 0, _size, Rank), _basis.Window(0, Rank, _size, Left),
        _scaled.Window(0, 0, Rank, Left));

    /// <summary>Whether the rank is beyond doubt, and every pivot that counts has at least this share.</summary>
    public readonly bool IsClear(double share) => !IsAmbiguous && LeastShare >= share;

    /// <summary>The drift is the share by which the rows may have been off when they came in.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Find<TLanes>(in InformationTriangle triangle, bool areProper, double drift)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        int d = _size = triangle.Size;
        double dropped = FindRank(triangle, areProper, drift);
        Block entries = triangle.Entries;
        Squares = 0;
        if (Rank < d)
        {
            PreferLargeColumns();
            _ordered.Clear(d);
            for (int i = 0; i < d; i++)
            {
                for (int j = 0; j <= d && entries[i, i] != 0; j++)
                {
                    int from = j < d ? _order[j] : d;
                    (_ordered.Row[j], _ordered.RowMagnitudes[j]) = (entries[from, i], triangle.Magnitudes[from, i]);
                }

                Squares += entries[i, i] == 0 ? 0 : Math.Pow(_ordered.Insert<TLanes>(Rank), 2);
            }

            entries = _ordered.Entries;
        }

        for (int j = 0; j < d && Rank == d; j++)
            _order[j] = j;

        // The rows of U are columns here, so U1⁻¹ = I L⁻ᵀ.
        Block lower = entries.Window(0, 0, Rank, Rank), basis = _scaled.Corner(d, d),
            inverse = basis.Window(0, 0, Rank, Rank);
        LikelihoodSums determinant = new();
        for (int i = 0; i < d; i++)
            basis[i, i] = 1;
        for (int i = 0; i < Rank; i++)
            determinant.AddVariance(lower[i, i]);
        Triangular.DivideByTransposed(inverse, lower);
        Block shift = _shift.Corner(d, 1);
        for (int i = 0; i < Rank; i++)
        {
            for (int k = 0; k <= i; k++)
                shift[_order[k], 0] += inverse[k, i] * entries[d, i];
            for (int j = Rank; j < d; j++)
                Block.AddScaled(basis.Column(j), inverse.Column(i), -entries[j, i], i + 1);
        }

        Block result = _basis.Corner(d, d);
        for (int j = 0; j < d; j++)
        {
            for (int i = 0; i < d; i++)
                result[_order[i], j] = basis[i, j];
        }

        for (int j = Rank; j < d; j++)
            DropRounding(result.Column(j), triangle);
        Orthonormalize<TLanes>(result.Slice(Rank, d - Rank), ref determinant);
        Logs = 2 * determinant.SumOfLogs;
        IsAmbiguous |= !(double.IsFinite(Logs) && result.IsFinite() && shift.IsFinite());
        double blur = Growth(triangle) * Math.Max(Tolerances.RoundedWeight, 4 * dropped) + drift;
        FindBlur(result.Slice(Rank, Left), blur);
    }

    /// <summary>Takes out of Spread what lies along Rest, where an infinite variance covers it anyway.</summary>
    public readonly void Shorten<TLanes>() where TLanes : unmanaged, ILanes<TLanes>
    {
        for (int j = 0; j < Rank; j++)
        {
            double* spread = _basis.Column(j);
            for (int k = Rank; k < _size; k++)
                Block.AddScaled(spread, _basis.Column(k), -Vectors<TLanes>.Dot(spread, _basis.Column(k), _size), _size);
        }
    }

    // Rounding errors add up as the root of the rows that have passed through each pivot.
    private static double Growth(in InformationTriangle triangle) =>
        Math.Sqrt(Math.Max(1, (double)triangle.Count / triangle.Size));

    // U Rest is zero only to the rounding error of its terms.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void FindBlur(in Block rest, double share)
    {
        Block entries = _ordered.Entries, magnitudes = _ordered.Magnitudes, blur = _scaled.Corner(_size, _size);
        for (int j = 0; j < rest.Columns; j++)
        {
            for (int k = 0; k < Rank; k++)
            {
                double terms = 0;
                for (int i = k; i < _size; i++)
                    terms += double.MaxNative(magnitudes[i, k], Math.Abs(entries[i, k])) * Math.Abs(rest[_order[i], j]);
                blur[k, j] = share * terms;
            }
        }
    }

    // Returns the largest share that is left out, which shows how large the rounding error has grown.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double FindRank(in InformationTriangle triangle, bool areProper, double drift)
    {
        (int d, double growth) = (triangle.Size, Growth(triangle));
        Block entries = triangle.Entries, magnitudes = triangle.Magnitudes, scaled = _scaled.Corner(d, d);
        new Span<double>(_scales, d).Clear();
        for (int i = 0; i < d; i++)
        {
            _order[i] = i;
            for (int j = i; j < d; j++)
            {
                scaled[j, i] = double.MaxNative(growth * magnitudes[j, i], Math.Abs(entries[j, i]));
                _scales[j] = double.MaxNative(_scales[j], scaled[j, i]);
            }
        }

        LeastWeight = 1;
        for (int j = 0; j < d; j++)
            _work[j] = _scales[j] > Rounding.Tiny ? 1 / _scales[j] : 0;
        for (int i = 0; i < d; i++)
        {
            double weight = 0;
            for (int j = i; j < d; j++)
                weight = double.MaxNative(weight, scaled[j, i] * _work[j]);
            LeastWeight = weight > 0 ? Math.Min(LeastWeight, weight) : LeastWeight;
            weight = weight > Rounding.Tiny ? 1 / weight : 0;
            for (int j = i; j < d; j++)
                scaled[j, i] = entries[j, i] * _work[j] * weight;
        }

        // The columns that a fold has left are sums over all that it took, and have their rounding errors.
        double noise = Math.Min(Tolerances.Unresolved * (1 + 4 * Folded) + drift, 0.1 * Tolerances.Resolved);

        // A pivot counts if it stands well above that. Less will do where none can truly be zero.
        double clearShare = Math.Min((areProper ? 100 : 1000) * noise, Tolerances.Resolved);
        int pivots = Householder.TriangularizeByLength(scaled, d, null, _order, _work);
        for (Rank = 0, LeastShare = 1; Rank < pivots && scaled[Rank, Rank] >= clearShare; Rank++)
            LeastShare = scaled[Rank, Rank];

        double dropped = Rank < pivots ? scaled[Rank, Rank] : 0;
        IsAmbiguous = dropped > noise;
        return dropped;
    }

    // Of the columns that are about as clear, U1 takes the largest. Where units differ, any other choice makes U1⁻¹ U2
    // huge, and the columns of Rest so alike that their determinant cancels.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void PreferLargeColumns()
    {
        const double Alike = 0.1;
        (double leastTaken, double mostLeft) = (double.PositiveInfinity, 0);
        for (int k = 0; k < Rank; k++)
            leastTaken = Math.Min(leastTaken, _scales[_order[k]]);
        for (int k = Rank; k < _size; k++)
            mostLeft = Math.Max(mostLeft, _scales[_order[k]]);
        if (mostLeft * Alike < leastTaken)
            return;

        Block scaled = _scaled.Window(0, 0, _size, Rank);
        for (int k = 0; k < Rank; k++)
        {
            Block rest = scaled.Window(k, k, _size - k, Rank - k);
            (int best, double clearest, double largest) = (0, 0, 0);
            for (int i = 0; i < rest.Rows; i++)
                clearest = Math.Max(clearest, _work[i] = Math.Sqrt(rest.SquaresOfRow(i)));
            for (int i = 0; i < rest.Rows; i++)
            {
                double size = _work[i] * _scales[_order[k + i]];
                (best, largest) = _work[i] >= Alike * clearest && size > largest ? (i, size) : (best, largest);
            }

            for (int j = 0; j < rest.Columns; j++)
                (rest[0, j], rest[best, j]) = (rest[best, j], rest[0, j]);
            (_order[k], _order[k + best]) = (_order[k + best], _order[k]);
            Householder.ReduceFirstRow(rest);
        }
    }

    // Zeroes the entries of a null vector that are negligible beside its others, in the heavy rows and the light alike.
    private readonly void DropRounding(double* column, in InformationTriangle triangle)
    {
        int d = triangle.Size;
        double largest = 0;
        for (int i = 0; i < d; i++)
            largest = Math.Max(largest, Math.Abs(column[i]) * _scales[i]);
        bool hasDoubts = false;
        for (int i = 0; i < d; i++)
        {
            bool isSmall = Math.Abs(column[i]) * _scales[i] < Tolerances.VanishedWeight * largest && _scales[i] > 0;
            _work[i] = isSmall ? 0 : column[i];
            hasDoubts |= _work[i] != column[i];
        }

        Block entries = triangle.Entries, magnitudes = triangle.Magnitudes;
        for (int row = d - 1; row >= 0 && hasDoubts; row--)
        {
            double size = 0;
            for (int i = row; i < d; i++)
                size = Math.Max(size, Math.Max(magnitudes[i, row], Math.Abs(entries[i, row])) * Math.Abs(_work[i]));
            for (int i = row; i < d && size > 0; i++)
            {
                if (Math.Abs(entries[i, row] * column[i]) >= Tolerances.Unresolved * size)
                    _work[i] = column[i];
            }
        }

        new Span<double>(_work, d).CopyTo(new(column, d));
    }

    // The diffuse limit treats all directions of the first unknowns alike, so those that are left must keep their
    // lengths. Column operations leave each row an error in its own units.
    private static void Orthonormalize<TLanes>(in Block rest, ref LikelihoodSums determinant)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (int j = 0; j < rest.Columns; j++)
        {
            double* column = rest.Column(j);
            for (int k = 0; k < 2 * j; k++)
            {
                double* other = rest.Column(k % j);
                double share = Vectors<TLanes>.Dot(column, other, rest.Rows);
                if (Math.Abs(share) <= 8 * Rounding.Epsilon * Vectors<TLanes>.DotMagnitude(column, other, rest.Rows))
                    continue;
                for (int i = 0; i < rest.Rows; i++)
                    column[i] = Weights.Sum(column[i], -share * other[i]);
            }

            double length = Math.Sqrt(Vectors<TLanes>.Dot(column, column, rest.Rows));
            Vectors<TLanes>.Scale(column, column, 1 / length, rest.Rows);
            determinant.AddVariance(length);
        }
    }
}
