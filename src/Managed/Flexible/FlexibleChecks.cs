using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Riccati.Kernel;
using static System.FormattableString;

namespace Riccati;

/// <summary>Checks and copies the arguments of flexible least squares.</summary>
internal static unsafe class FlexibleChecks
{
    public static double[] Copy(
        MatrixView matrix, int rows, int columns, [CallerArgumentExpression(nameof(matrix))] string name = "")
    {
        Check.Shape(matrix, rows, columns, name);
        Check.Finite(matrix, name);
        var values = new double[rows * columns];
        Pack(matrix, values);
        return values;
    }

    public static double[]? CopyOrNull(
        ReadOnlySpan<double> values, int length, [CallerArgumentExpression(nameof(values))] string name = "")
    {
        Check.LengthOrEmpty(values.Length, length, name);
        Check.Finite(values, name);
        return values.IsEmpty ? null : values.ToArray();
    }

    public static double[]? CopyWeight(
        MatrixView weight, int size, [CallerArgumentExpression(nameof(weight))] string name = "")
    {
        if (weight.IsEmpty)
            return null;
        double[] values = Copy(weight, size, size, name);
        fixed (double* matrix = values, factor = new double[values.Length])
            return IsDefinite(matrix, size, factor, name) ? values : throw NotDefinite(name);
    }

    public static void Pack(MatrixView matrix, Span<double> values)
    {
        for (int i = 0; i < matrix.Rows; i++)
            matrix.Row(i).CopyTo(values[(i * matrix.Columns)..]);
    }

    public static bool IsDefinite(double* weight, int size, double* scratch, string name)
    {
        Symmetric(new Span<double>(weight, size * size), size, name);
        return WeightMatrix.TryFactor(weight, size, scratch);
    }

    /// <summary>Refuses a matrix that is not symmetric to rounding, and makes it exactly so.</summary>
    public static void Symmetric(Span<double> matrix, int size, string name)
    {
        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j < i; j++)
            {
                double lower = matrix[i * size + j], upper = matrix[j * size + i];
                double scale = Math.Sqrt(Math.Abs(matrix[i * size + i])) * Math.Sqrt(Math.Abs(matrix[j * size + j]));
                if (Math.Abs(lower - upper) > Tolerances.Asymmetry * scale)
                {
                    throw new ArgumentException(
                        Invariant($"{name} is not symmetric: [{i}, {j}] is {lower} and [{j}, {i}] is {upper}."), name);
                }

                matrix[i * size + j] = upper;
            }
        }
    }

    public static RiccatiException NotDefinite(string name) =>
        new(RiccatiStatus.Indefinite, $"{name} is not positive definite, as a weight must be.");

    public static RiccatiException Overflow() => new(
        RiccatiStatus.NotFinite,
        "The cost left the range of double precision. Rescale the data, or choose a less extreme mu.");
}
