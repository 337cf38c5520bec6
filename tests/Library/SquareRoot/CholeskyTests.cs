using Riccati.Kernel;

namespace Riccati.Tests;

public sealed unsafe class CholeskyTests
{
    [Theory]
    [InlineData(1, 1, 1)]
    [InlineData(5, 5, 1)]
    [InlineData(5, 2, 1)]
    [InlineData(9, 4, 1e20)]
    [InlineData(40, 33, 10)]
    [InlineData(3, 0, 1)]
    public void FactorIsTriangularAndHasTheRank(int size, int rank, double unitRatio)
    {
        double[] root = Noise.Values(size * rank);
        double[] matrix = Square(root, size, rank);
        double Unit(int i) => Math.Pow(unitRatio, i - size / 2);
        double[] scaled = [.. matrix.Select((value, k) => value * Unit(k % size) * Unit(k / size))];

        Assert.Equal(rank, Factor(scaled, size, out double[] factor));

        Assert.All(Enumerable.Range(0, size * size).Where(k => k % size < k / size), k => Assert.Equal(0, factor[k]));
        Approx.Equal(matrix, Square([.. factor.Select((value, k) => value / Unit(k % size))], size, size), 1e-13);
    }

    [Theory]
    [InlineData(1, 2, 1)]
    [InlineData(-1, 0, 1)]
    [InlineData(1, 0, -1e-30)]
    [InlineData(0, 1e-9, 1)]
    [InlineData(1e-40, 1.001, 1e40)]
    [InlineData(1, double.NaN, 1)]
    public void IndefiniteMatrixIsReported(double first, double cross, double second) =>
        Assert.Equal(Cholesky.Indefinite, Factor([first, cross, cross, second], 2, out _));

    [Fact]
    public void TriangularizingKeepsTheProductOfAllRows()
    {
        const int Rows = 40, Columns = 9, Pivots = 6;
        double[] array = Noise.Values(Rows * Columns), expected = Square(array, Rows, Columns);
        fixed (double* pointer = array)
            Householder.Triangularize(new(pointer, Rows, Columns, Rows), Pivots);

        Approx.Equal(expected, Square(array, Rows, Columns), 1e-14);
        for (int i = 0; i < Pivots; i++)
        {
            Assert.True(array[i + i * Rows] > 0);
            Assert.All(Enumerable.Range(i + 1, Columns - i - 1), j => Assert.Equal(0, array[i + j * Rows]));
        }
    }

    private static int Factor(double[] matrix, int size, out double[] factor)
    {
        factor = [.. matrix.Select(_ => double.NaN)];
        fixed (double* source = matrix, target = factor)
            return Cholesky.Factor(new(source, size, size, size), new(target, size, size, size));
    }

    private static double[] Square(double[] root, int rows, int columns) =>
    [
        .. Enumerable.Range(0, rows * rows).Select(
            k => Enumerable.Range(0, columns).Sum(j => root[k % rows + j * rows] * root[k / rows + j * rows])),
    ];
}
