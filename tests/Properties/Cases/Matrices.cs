namespace Riccati.Tests;

/// <summary>Matrices of doubles, as the public API takes them.</summary>
internal static class Matrices
{
    public static double[,] Of(int rows, int columns, Func<int, int, double> entry)
    {
        var matrix = new double[rows, columns];
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns; j++)
                matrix[i, j] = entry(i, j);
        }

        return matrix;
    }

    public static double[,] Of(double[][] rows) => Of(rows.Length, rows[0].Length, (i, j) => rows[i][j]);

    public static double[,] Identity(int size) => Of(size, size, (i, j) => i == j ? 1 : 0);

    public static double[,] With(this double[,] matrix, Func<int, int, double> entry) =>
        Of(matrix.GetLength(0), matrix.GetLength(1), entry);

    public static double[] Row(this double[,] matrix, int row) => Make(matrix.GetLength(1), j => matrix[row, j]);

    /// <summary>S S'.</summary>
    public static double[,] Square(this double[,] factor) => Product(factor, (k, j) => factor[j, k]);

    /// <summary>The largest modulus of an eigenvalue, as the 4,096th root of the size of that power.</summary>
    public static double SpectralRadius(this double[,] matrix)
    {
        double radius = 1;
        for (int power = 1; power <= 4096 && radius > 0; power *= 2)
        {
            double largest = 0;
            foreach (double entry in matrix)
                largest = Math.Max(largest, Math.Abs(entry));
            radius *= Math.Pow(largest, 1.0 / power);
            double[,] scaled = matrix.With((i, j) => matrix[i, j] / largest);
            matrix = Product(scaled, (k, j) => scaled[k, j]);
        }

        return radius;
    }

    private static double[,] Product(double[,] left, Func<int, int, double> right) =>
        Of(left.GetLength(0), left.GetLength(0), (i, j) =>
        {
            double sum = 0;
            for (int k = 0; k < left.GetLength(1); k++)
                sum += left[i, k] * right(k, j);
            return sum;
        });
}
