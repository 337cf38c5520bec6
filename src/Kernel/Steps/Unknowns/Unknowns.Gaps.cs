namespace Riccati.Kernel;

// What keeps the columns apart through a gap.
internal unsafe partial struct Unknowns
{
    /// <summary>
    /// Finds the rotation that makes G a triangle, largest rows first. False if the columns are far enough apart.
    /// </summary>
    /// <remarks>
    /// What tells two columns apart may fade, or grow far more slowly than they do. It keeps its digits only in a
    /// column of its own. A rotation changes no result, since the diffuse limit treats all directions alike.
    /// </remarks>
    public readonly bool TrySeparate(Store work, out Substitution rotation)
    {
        const double Alike = 0.1;
        (int n, int d) = (Columns.Rows, Columns.Columns);
        using Store.Frame frame = work.Open();
        Block array = Block.Take(work, n + d, d), result = _substitution.Corner(d, d + 1);
        Unfiltered.CopyTo(array);
        for (int j = 0; j < d; j++)
            array[n + j, j] = 1;
        bool areAlike = false;
        for (int left = d; left > 0; left--)
        {
            Block rest = array.Slice(0, left);
            (int row, double largest) = (0, 0);
            for (int i = 0; i < n; i++)
            {
                double squares = rest.SquaresOfRow(i);
                (row, largest) = squares > largest ? (i, squares) : (row, largest);
            }

            if (!Weights.Concentrate(rest, row))
                break;
            areAlike |= largest < Alike * Alike * Unfiltered.SquaresOfRow(row);
        }

        array.Window(n, 0, d, d).CopyTo(result, 0, 1);
        rotation = new(result.Slice(0, 1), result.Slice(1, 0), result.Slice(1, d));
        return areAlike && array.IsFinite();
    }

    /// <summary>Applies such a rotation. The triangle must be empty, so that H is G.</summary>
    public void Rotate<TLanes>(in Substitution rotation) where TLanes : unmanaged, ILanes<TLanes>
    {
        Block turned = _next.Slice(0, Columns.Columns);
        Weights.Multiply<TLanes>(turned, Unfiltered, rotation.Rest, _magnitudes, Tolerances.Unresolved);
        turned.CopyTo(Columns);
        turned.CopyTo(Unfiltered);
        Dense.Multiply<TLanes>(turned, Probes, rotation.Rest);
        turned.CopyTo(Probes);
    }
}
