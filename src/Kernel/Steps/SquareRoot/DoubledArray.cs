using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Reduces a small <see cref="PreArray"/> in doubled precision, for an S that is or turns singular.</summary>
/// <remarks>
/// Whether a small pivot is real depends on the rounding error that S has gathered. This adds only that of storing the
/// result, so the <see cref="RoundingFloor"/> can be ten times lower. Columns of zeros are left out and each output
/// uses one up, so S+ has its rank by construction.
/// </remarks>
internal unsafe ref struct DoubledArray(PreArray* array)
{
    /// <summary>It lies in the panel, whose columns hold this many doubled numbers.</summary>
    public const int MostRows = PreArray.PanelVectors * Simd.MaxCount / 2;

    /// <summary>The rounding error of a row, relative to its terms: that of the inputs, and of one store.</summary>
    public const double RoundingShare = 2 * Rounding.Epsilon;

    private readonly int _rows = array->Rows;
    private int _columns;

    /// <summary>Writes what the panels would: the post-array, C x + b and A x + a, and the pivots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void Reduce(double* values)
    {
        for (int j = 0; j < array->Outputs; j++)
            Append(array->ObservationRoot + j * array->Stride, j, array->Outputs);
        for (int j = 0; j < array->States; j++)
            AppendProduct(array->Factor + j * array->FactorStride, array->FactorIsFull ? 0 : j, values);
        for (int j = 0; j < array->Noises; j++)
            Append(array->ProcessRoot + j * array->Stride, array->Outputs, _rows);
        for (int i = 0; i < Math.Min(array->Pivots, _columns); i++)
            ReduceRow(i);

        var post = new Block(array->Post, _rows, _rows + 1, array->Stride);
        for (int j = 0; j < _rows; j++)
        {
            for (int i = 0; i < _rows; i++)
                post[i, j] = j < _columns ? DoubledLanes.First(Column(j)[i]) : 0;
            array->PivotSquares += j < array->Pivots ? post[j, j] * post[j, j] : 0;
        }

        array->InvertPivots();
        new Span<double>(array->Offsets, _rows).CopyTo(post.Span(_rows));
        for (int k = 0; k < array->States; k++)
            Block.AddScaled(post.Column(_rows), array->System + k * array->Stride, array->State[k], _rows);
    }

    private readonly DoubledLanes* Column(int j) => (DoubledLanes*)array->Panel + j * _rows;

    private void Append(double* source, int first, int end)
    {
        if (!new Span<double>(source + first, end - first).ContainsAnyExcept(0))
            return;
        DoubledLanes* column = Column(_columns++);
        for (int i = 0; i < _rows; i++)
            column[i] = DoubledLanes.Broadcast(i >= first && i < end ? source[i] : 0);
    }

    // [C; A] times a column of S. A missing output's row stays zero.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AppendProduct(double* weights, int first, double* values)
    {
        if (!new Span<double>(weights + first, array->States - first).ContainsAnyExcept(0))
            return;
        DoubledLanes* column = Column(_columns++);
        new Span<DoubledLanes>(column, _rows).Clear();
        for (int k = first; k < array->States; k++)
        {
            double* system = array->System + k * array->Stride;
            for (int i = 0; i < _rows; i++)
                column[i] = DoubledLanes.MultiplyAdd(DoubledLanes.Broadcast(system[i]), weights + k, column[i]);
        }

        for (int i = 0; i < array->Outputs; i++)
            column[i] = double.IsNaN(values[i]) ? default : column[i];
    }

    // As in Householder.ReduceFirstRow, the largest entry goes first and the row is scaled by it.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void ReduceRow(int row)
    {
        DoubledLanes* head = Column(row), largest = head, end = Column(_columns);
        for (DoubledLanes* column = head; column < end; column += _rows)
        {
            if (!(Math.Abs(DoubledLanes.First(column[row])) <= Math.Abs(DoubledLanes.First(largest[row]))))
                largest = column;
        }

        // The sign makes the reflected pivot positive.
        double size = Math.Abs(DoubledLanes.First(largest[row]));
        bool flips = DoubledLanes.First(largest[row]) > 0;
        if (size == 0)
            return;
        for (int i = row; i < _rows; i++)
            (largest[i], head[i]) = (head[i], flips ? -largest[i] : largest[i]);
        int exponent = Math.Clamp(Math.ILogB(size), -1000, 1000);
        DoubledLanes down = DoubledLanes.Broadcast(Math.ScaleB(1, -exponent)), squares = default;
        for (DoubledLanes* column = head; column < end; column += _rows)
        {
            column[row] *= down;
            squares = DoubledLanes.MultiplyAdd(column[row], column[row], squares);
        }

        DoubledLanes norm = DoubledLanes.Sqrt(squares);
        head[row] -= norm;
        DoubledLanes scale = DoubledLanes.Broadcast(1) / (norm * head[row]);
        DoubledLanes* sums = stackalloc DoubledLanes[MostRows];
        new Span<DoubledLanes>(sums, _rows).Clear();
        for (DoubledLanes* column = head; column < end; column += _rows)
            AddScaled(sums, column, column[row], row + 1);
        for (DoubledLanes* column = head; column < end; column += _rows)
        {
            AddScaled(column, sums, column[row] * scale, row + 1);
            column[row] = default;
        }

        head[row] = norm * DoubledLanes.Broadcast(Math.ScaleB(1, exponent));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void AddScaled(DoubledLanes* target, DoubledLanes* source, DoubledLanes weight, int first)
    {
        for (int i = first; i < _rows; i++)
            target[i] = DoubledLanes.MultiplyAdd(source[i], weight, target[i]);
    }
}
