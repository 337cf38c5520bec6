namespace Riccati.Kernel;

/// <summary>
/// A least-squares problem in reduced form: the sum over i of weight[i] (row[i] . x - rightSide[i])².
/// </summary>
/// <remarks>
/// The rows are unit upper triangular, with their ones, their zeros and zero padding all stored. The last column is
/// the right side. A weight is a whole vector in either layout, and zero marks a row that nothing has filled yet.
/// </remarks>
internal readonly unsafe struct GivensTriangle(double* rows, double* weights, int size, int columns, nint stride)
{
    public readonly double* Rows = rows;
    public readonly double* Weights = weights;
    public readonly int Size = size;
    public readonly int Columns = columns;

    /// <summary>The doubles from one row to the next.</summary>
    public readonly nint Stride = stride;
}
