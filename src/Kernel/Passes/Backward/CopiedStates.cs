using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A row's smoothed means and variances, of which all but the fresh ones are those of the row after.</summary>
/// <remarks>
/// With g a fresh state's column of P, and h and b its rows of H and B = H Φ:
/// <code>
/// x^ = x + h' m + g' r        V = g[i] - g' N g - 2 g' Y b + b' Σ b
/// </code>
/// </remarks>
internal readonly unsafe struct CopiedStates<TLanes>(ref Arena arena, int states, int fresh, int unknowns, int normals)
    where TLanes : unmanaged, ILanes<TLanes>
{
    private readonly Block _columns = Block.Take(ref arena, states, fresh);
    private readonly Block _informed = Block.Take(ref arena, states, fresh);
    private readonly double* _weights = arena.Take(unknowns), _normals = arena.Take(normals);
    private readonly double* _product = arena.Take(Math.Max(states, normals));

    /// <summary>Takes the means and variances back a row; false if a variance has lost too many digits.</summary>
    /// <param name="tape">The forward pass.</param>
    /// <param name="row">The row in hand.</param>
    /// <param name="scores">r and N before it.</param>
    /// <param name="repeats">Whether P and N are those that the last call had.</param>
    /// <param name="means">The means of the row after, and then of this one.</param>
    /// <param name="variances">Likewise.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public bool TryStep(
        in Tape<TLanes> tape, int row, in Scores<TLanes> scores, bool repeats, double* means, double* variances)
    {
        TapeRow* kept = tape.Rows + row;
        Block columns = new(kept->Covariance, _columns.Rows, _columns.Columns, _columns.Stride);
        if (!tape.IsNarrow)
            tape.Fresh.Gather<TLanes>(tape.Covariance(row), (columns = _columns).Data);
        if (!repeats)
            Dense.MultiplyFew<TLanes>(_informed, scores.Information, columns);

        // In place, so each vector is read before it is written.
        SparseShift* shift = tape.Fresh.Shift;
        nint n = columns.Rows, last = (n - 1) & -TLanes.Count;
        for (nint done = 0; done <= last; done += TLanes.Count)
        {
            nint i = shift->Offset < 0 ? done : last - done;
            TLanes.Store(shift->Unshifted<TLanes>(means, i), means + i);
            TLanes.Store(shift->Unshifted<TLanes>(variances, i), variances + i);
        }

        for (nint k = 0; k < columns.Columns; k++)
        {
            double* column = columns.Column(k), informed = _informed.Column(k);
            TLanes revision = TLanes.Zero, explained = TLanes.Zero, sizes = TLanes.Zero;
            for (nint i = 0; i < n; i += TLanes.Count)
            {
                TLanes entry = TLanes.Load(column + i);
                revision = TLanes.MultiplyAdd(entry, TLanes.Load(scores.Score.Data + i), revision);
                explained = TLanes.MultiplyAdd(entry, TLanes.Load(informed + i), explained);
                sizes = TLanes.MultiplyAdd(entry * TLanes.Load(scores.Magnitudes.Data + i), entry, sizes);
            }

            int state = tape.Fresh.Indices[k];
            means[state] = kept->State[state] + TLanes.Sum(revision);
            variances[state] = column[state] - TLanes.Sum(explained);
            double size = column[state] + TLanes.Sum(sizes);
            if (kept->Unknowns > 0)
                size += AddUnknowns(tape.Columns(row), state, column, scores, means, variances);
            if (variances[state] < Tolerances.SmoothedCancellation * size)
                return false;
        }

        return true;
    }

    // Returns the size of what it adds to the variance.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private double AddUnknowns(
        in Block unknowns, int state, double* column, in Scores<TLanes> scores, double* means, double* variances)
    {
        int d = unknowns.Columns, count = scores.Cross.Columns;
        Vectors<TLanes>.Clear(_weights, d);
        Vectors<TLanes>.Clear(_normals, count);
        for (int j = 0; j < d; j++)
            _weights[j] = unknowns[state, j];
        means[state] += scores.MeanOf(_weights, out int unseen);
        if (count == 0)
            return 0;
        for (int j = unseen; j < count; j++)
            _normals[j] = Vectors<TLanes>.Dot(_weights, scores.Basis.Column(j), d);
        Dense.Apply<TLanes>(_product, scores.Cross, _normals, null);
        variances[state] -= 2 * Vectors<TLanes>.Dot(column, _product, unknowns.Rows);
        Dense.Apply<TLanes>(_product, scores.Covariance, _normals, null);
        variances[state] += Vectors<TLanes>.Dot(_normals, _product, count);
        return Vectors<TLanes>.Dot(_normals, _normals, count);
    }
}
