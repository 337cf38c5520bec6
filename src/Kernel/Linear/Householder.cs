using System.Numerics;
using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Reduces the rows of any array by Householder reflections of its columns.</summary>
/// <remarks>
/// No padding and no scratch are needed. The square-root step has reflections of its own, which know its array's zeros
/// and are several times faster.
/// </remarks>
internal static unsafe class Householder
{
    /// <summary>Replaces X with X U, for an orthogonal U that makes it lower triangular.</summary>
    /// <remarks>A factor that is triangular already keeps its very bits, so that a copy of a filter is exact.</remarks>
    public static void Triangularize(in Block array) => Triangularize(array, array.Rows);

    /// <summary>The same for the first rows only.</summary>
    /// <remarks>
    /// <code>
    /// [ X1 ] U  =  [ L  0 ]     the first <paramref name="pivots"/> rows; the diagonal of L is not negative
    /// [ X2 ]       [ Y  Z ]     the other rows are carried along
    /// </code>
    /// About pivots times rows times columns multiply-adds.
    /// </remarks>
    public static void Triangularize(in Block array, int pivots)
    {
        for (int i = 0; i < Math.Min(pivots, array.Columns); i++)
            ReduceFirstRow(array.Window(i, i, array.Rows - i, array.Columns - i));
    }

    /// <summary>
    /// Gives a square, lower triangular factor a column of zeros under each pivot that is no more than a share of its
    /// row, and returns the number of other pivots. That is its rank, which its diagonal alone can understate.
    /// </summary>
    public static int RevealRank(in Block lower, double share)
    {
        int rank = 0;
        for (int i = 0, size = lower.Rows; i < size; i++)
        {
            double row = 0;
            for (int k = 0; k < i; k++)
                row += Math.Abs(lower[i, k]);
            if (lower[i, i] > share * row)
            {
                rank++;
                continue;
            }

            lower[i, i] = 0;
            Block rest = lower.Window(i + 1, i, size - i - 1, size - i);
            if (!rest.Span().ContainsAnyExcept(0))
                continue;
            Triangularize(rest);
            for (int j = rest.Columns - 1; j > 0; j--)
                rest.Span(j - 1).CopyTo(rest.Span(j));
            rest.Span().Clear();
        }

        return rank;
    }

    /// <summary>Leaves only the first entry of the first row, and returns it. It is not negative.</summary>
    /// <remarks>
    /// The column with the row's largest entry goes first, which keeps small columns accurate beside huge ones
    /// (Powell and Reid, 1969).
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double ReduceFirstRow(in Block array)
    {
        int length = array.Columns, largest = 0;
        for (int j = 1; j < length; j++)
            largest = Math.Abs(array[0, j]) > Math.Abs(array[0, largest]) ? j : largest;
        for (int i = 0; i < array.Rows && largest != 0; i++)
            (array[i, 0], array[i, largest]) = (array[i, largest], array[i, 0]);
        while (length > 1 && array[0, length - 1] == 0)
            length--;

        double root = array[0, 0];
        if (length > 1)
        {
            root = MakeReflector(array.Data, array.Stride, length);
            Reflect(array.Data, array.Stride, array.Window(1, 0, array.Rows - 1, length));
            array.Slice(1, length - 1).ClearRow(0);
        }

        for (int i = 1; i < array.Rows && root < 0; i++)
            array[i, 0] = -array[i, 0];
        return array[0, 0] = Math.Abs(root);
    }

    /// <summary>Replaces x with the v for which x (I - v v') = (r, 0, ...), and returns r; 0 leaves x alone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double MakeReflector(double* vector, nint step, int length)
    {
        double largest = 0, squares = 0;
        for (nint j = 0; j < length; j++)
            largest = double.MaxNative(largest, Math.Abs(vector[j * step]));
        if (largest == 0)
            return 0;

        // Scaled, the squares neither overflow nor vanish.
        for (nint j = 0; j < length; j++)
        {
            double scaled = vector[j * step] /= largest;
            squares += scaled * scaled;
        }

        double norm = Math.CopySign(Math.Sqrt(squares), *vector);
        *vector += norm;
        double scale = 1 / Math.Sqrt(norm * *vector);
        for (nint j = 0; j < length; j++)
            vector[j * step] *= scale;
        return -norm * largest;
    }

    /// <summary>X becomes X (I - v v'), for a v whose entries lie a step apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Reflect(double* reflector, nint step, in Block target)
    {
        nint width = Vector<double>.Count, stride = target.Stride, rows = target.Rows, columns = target.Columns, i = 0;
        for (; i + 2 * width <= rows; i += 2 * width)
        {
            Vector<double> upper = default, lower = default;
            double* entry = target.Data + i;
            for (nint j = 0; j < columns; j++, entry += stride)
            {
                upper += Vector.Load(entry) * reflector[j * step];
                lower += Vector.Load(entry + width) * reflector[j * step];
            }

            entry = target.Data + i;
            for (nint j = 0; j < columns; j++, entry += stride)
            {
                (Vector.Load(entry) - upper * reflector[j * step]).Store(entry);
                (Vector.Load(entry + width) - lower * reflector[j * step]).Store(entry + width);
            }
        }

        for (; i < rows; i++)
        {
            double sum = 0;
            double* row = target.Data + i;
            for (nint j = 0; j < columns; j++)
                sum += row[j * stride] * reflector[j * step];
            for (nint j = 0; j < columns; j++)
                row[j * stride] -= sum * reflector[j * step];
        }
    }

    /// <summary>
    /// Reduces the rows in the order of their length, each relative to its scale, until a limit or until only zeros are
    /// left. The rows are exchanged, and so are their scales and their labels.
    /// </summary>
    /// <returns>The number of rows reduced. Their lengths are on the diagonal.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int TriangularizeByLength(in Block array, int limit, double* scales, int* labels, double* squares)
    {
        for (int k = 0; k < limit; k++)
        {
            Block rest = array.Window(k, k, array.Rows - k, array.Columns - k);
            new Span<double>(squares, rest.Rows).Clear();
            for (int j = 0; j < rest.Columns; j++)
            {
                double* column = rest.Column(j);
                nint i = 0;
                for (; i + Vector<double>.Count <= rest.Rows; i += Vector<double>.Count)
                    (Vector.Load(squares + i) + Vector.Load(column + i) * Vector.Load(column + i)).Store(squares + i);
                for (; i < rest.Rows; i++)
                    squares[i] += column[i] * column[i];
            }

            (int best, double longest) = (-1, 0);
            for (int i = k; i < array.Rows; i++)
            {
                double length = scales is null ? squares[i - k] : squares[i - k] / scales[i] / scales[i];
                (best, longest) = length > longest ? (i, length) : (best, longest);
            }

            if (best < 0)
                return k;
            for (int j = 0; j < array.Columns && best != k; j++)
                (array[k, j], array[best, j]) = (array[best, j], array[k, j]);
            (labels[k], labels[best]) = (labels[best], labels[k]);
            if (scales is not null)
                (scales[k], scales[best]) = (scales[best], scales[k]);
            ReduceFirstRow(rest);
        }

        return limit;
    }
}
