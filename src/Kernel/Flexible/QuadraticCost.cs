namespace Riccati.Kernel;

/// <summary>Turns a cost x' Q x - 2 p' x into a sum of weighted squares w (u . x - z)², and back.</summary>
internal static unsafe class QuadraticCost
{
    /// <summary>
    /// Writes a row (u, z, w) for each of Q's rank, and returns that or <see cref="Cholesky.Indefinite"/>.
    /// </summary>
    /// <remarks>
    /// With Q = L L', the rows are the columns of L, and L z = p. What they explain, z' z, is NaN if p is outside the
    /// range of Q.
    /// </remarks>
    public static int CompleteSquares(
        double* quadratic, double* linear, int states, Store work, double* rows, out double explained)
    {
        Block factor = Block.Take(work, states, states);
        int rank = Cholesky.Factor(new(quadratic, states, states, states), factor);
        explained = 0;
        if (rank == Cholesky.Indefinite)
            return rank;

        // Each equation of L z = p is scaled to unit length, so that units decide nothing. They are reduced together.
        Block array = Block.Take(work, rank + 1, states);
        for (int i = 0; i < states; i++)
        {
            double length = Math.Sqrt(factor.SquaresOfRow(i));
            for (int j = 0; j <= rank && length > 0; j++)
                array[j, i] = (j < rank ? factor[i, j] : linear[i]) / length;
            explained = length > 0 || linear[i] == 0 ? explained : double.NaN;
        }

        Householder.Triangularize(array);
        if (rank < states && !(array[rank, rank] <= Cholesky.Slack * Math.Sqrt(array.SquaresOfRow(rank))))
            explained = double.NaN;
        Triangular.Divide(array.Window(rank, 0, 1, rank), array);
        for (int j = 0; j < rank; j++, rows += states + 2)
        {
            factor.Span(j).CopyTo(new(rows, states));
            (rows[states], rows[states + 1]) = (array[rank, j], 1);
            explained += rows[states] * rows[states];
        }

        return rank;
    }

    /// <summary>Writes Q by rows and p, and returns the constant term.</summary>
    public static double Expand(in GivensTriangle cost, int weightStride, Span<double> quadratic, Span<double> linear)
    {
        int states = cost.Size;
        double constant = 0;
        quadratic.Clear();
        linear.Clear();
        for (int k = 0; k < states; k++)
        {
            double* row = cost.Rows + k * cost.Stride;
            double weight = cost.Weights[k * weightStride];
            constant += weight * row[states] * row[states];
            for (int i = k; i < states; i++)
            {
                linear[i] += weight * row[i] * row[states];
                for (int j = k; j <= i; j++)
                    quadratic[j * states + i] = quadratic[i * states + j] += weight * row[i] * row[j];
            }
        }

        return constant;
    }
}
