using Riccati.Kernel;
using static System.FormattableString;

namespace Riccati;

/// <summary>
/// A covariance in the caller's memory, given as a matrix, a factor or a diagonal. It may be singular.
/// </summary>
/// <remarks>A <c>double[,]</c> converts to one, as the matrix itself.</remarks>
public readonly unsafe ref struct CovarianceView
{
    private CovarianceView(MatrixView values, CovarianceForm form)
    {
        Values = values;
        Form = form;
    }

    /// <summary>The number of rows and of columns of the covariance.</summary>
    public int Size => Values.Rows;

    /// <summary>Whether this is a default view. An optional covariance is left out this way.</summary>
    public bool IsEmpty => Size == 0;

    /// <summary>The matrix, the factor, or the diagonal as one column.</summary>
    internal MatrixView Values { get; }

    internal CovarianceForm Form { get; }

    /// <summary>Views a two-dimensional array as the covariance itself; null gives an empty view.</summary>
    /// <param name="matrix">A symmetric, positive semidefinite matrix.</param>
    public static implicit operator CovarianceView(double[,]? matrix) => FromMatrix(matrix);

    /// <summary>Views the covariance itself.</summary>
    /// <param name="matrix">A symmetric, positive semidefinite matrix.</param>
    public static CovarianceView FromMatrix(MatrixView matrix) => new(matrix, CovarianceForm.Matrix);

    /// <summary>Views a factor S of the covariance S S'.</summary>
    /// <param name="factor">
    /// A lower Cholesky factor, or any other, with any number of columns. All of it is read.
    /// </param>
    public static CovarianceView FromFactor(MatrixView factor) => new(factor, CovarianceForm.Factor);

    /// <summary>Views the variances of uncorrelated variables.</summary>
    /// <param name="variances">The diagonal of the covariance.</param>
    public static CovarianceView FromDiagonal(ReadOnlySpan<double> variances) =>
        new(MatrixView.FromColumn(variances), CovarianceForm.Diagonal);

    /// <summary>Copies the covariance itself, however it was given, to a new array.</summary>
    public double[,] ToArray()
    {
        if (Form == CovarianceForm.Matrix)
            return Values.ToArray();
        var matrix = new double[Size, Size];
        using var work = PooledStore.Rent();
        Block covariance = Block.Take(work, Size, Size);
        for (int i = 0; i < Size && Form == CovarianceForm.Diagonal; i++)
            covariance[i, i] = Values[i, 0];
        fixed (double* values = Values.Values, rows = matrix)
        {
            if (Form == CovarianceForm.Factor)
                At(values).Factor(covariance, Block.Take(work, Size, Values.Columns));
            covariance.WriteRows(new(rows, matrix.Length));
        }

        return matrix;
    }

    internal static RiccatiException Failure(Outcome outcome, string name) => outcome == Outcome.Indefinite
        ? new(RiccatiStatus.Indefinite, $"{name} is not positive semidefinite, so it is not a covariance.")
        : new(RiccatiStatus.NotFinite, $"{name} overflows when it is multiplied out.");

    /// <summary>Whether a square matrix is symmetric to rounding; if not, where it is not.</summary>
    internal static bool IsSymmetric(MatrixView matrix, out int i, out int j)
    {
        for (i = j = 0; i < matrix.Rows; i++)
        {
            for (j = 0; j < i; j++)
            {
                double below = matrix[i, j], above = matrix[j, i];
                if (below != above
                    && Math.Abs(below - above) > Tolerances.Asymmetry * Math.Sqrt(
                        Math.Abs(matrix[i, i])) * Math.Sqrt(Math.Abs(matrix[j, j])))
                {
                    return false;
                }
            }
        }

        return true;
    }

    /// <summary>The view as a kernel takes it, given where its values are pinned.</summary>
    internal TermSource At(double* pinned) => new(pinned, Size, Values.Columns, Values.Stride, Form);

    /// <summary>
    /// Throws, naming the argument, unless the size is right, the entries finite and a matrix symmetric.
    /// </summary>
    internal void Validate(int size, string name)
    {
        if (Form == CovarianceForm.Diagonal)
            Check.Length(Size, size, name);
        else
            Check.Shape(Values, size, Form == CovarianceForm.Matrix ? size : Values.Columns, name);
        Check.Finite(Values, name);
        if (Form == CovarianceForm.Matrix && !IsSymmetric(Values, out int i, out int j))
        {
            throw new ArgumentException(
                Invariant($"{name} is not symmetric: [{i}, {j}] is {Values[i, j]} and [{j}, {i}] is {Values[j, i]}."),
                name);
        }
    }

    /// <summary>Writes the covariance, both triangles, and its lower triangular factor; or throws, naming it.</summary>
    internal void Factor(in Block covariance, in Block factor, Store work, string name)
    {
        fixed (double* values = Values.Values)
        {
            if (At(values).FactorSquare(covariance, factor, work) is not Outcome.Taken and var failure)
                throw Failure(failure, name);
        }
    }
}
