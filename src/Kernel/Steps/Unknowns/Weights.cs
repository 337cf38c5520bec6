using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Arithmetic on the weights of unknowns, where a zero must be told from rounding error.</summary>
internal static unsafe class Weights
{
    /// <summary>
    /// result = left right, with exact zeros where the terms cancel. The scratch is one column of the result.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Multiply<TLanes>(
        in Block result, in Block left, in Block right, double* scratch, double least = Tolerances.VanishedWeight)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Dense.Multiply<TLanes>(result, left, right);
        for (int j = 0; j < result.Columns; j++)
        {
            Dense.ApplyMagnitudes<TLanes>(scratch, left, right.Column(j));
            Subtract<TLanes>(result.Column(j), scratch, result.Slice(0, 0), null, 0, least);
        }
    }

    /// <summary>
    /// result = A H - gains shares, likewise. The shares have a row for each column of H, or are absent.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Move<TLanes>(
        in Block result, in Transition transition, in Block weights, double* scratch, in Block gains = default,
        in Block shares = default)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        if (transition.IsShift && gains.Columns <= 1)
        {
            Shift<TLanes>(result, transition.Sparse, weights, gains.Data, shares.Data);
            return;
        }

        transition.Apply<TLanes>(result, weights);
        for (int j = 0; j < result.Columns; j++)
        {
            transition.ApplyMagnitudes<TLanes>(scratch, weights.Column(j));
            if (gains.IsAbsent)
                Subtract<TLanes>(result.Column(j), scratch, result.Slice(0, 0), null, 0, Tolerances.VanishedWeight);
            else
                Subtract<TLanes>(result.Column(j), scratch, gains, shares.Data + j, shares.Stride);
        }
    }

    /// <summary>column -= gains shares, given the sizes of the terms that made the column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Subtract<TLanes>(
        double* column, double* magnitudes, in Block gains, double* shares, nint step,
        double least = Tolerances.RoundedWeight)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes share = TLanes.Broadcast(least), tiny = TLanes.Broadcast(Rounding.Tiny);
        for (nint i = 0; i < gains.Rows; i += TLanes.Count)
        {
            TLanes sum = TLanes.Load(column + i), size = TLanes.Load(magnitudes + i);
            for (nint k = 0; k < gains.Columns; k++)
            {
                TLanes term = TLanes.Load(gains.Column(k) + i) * TLanes.Broadcast(shares[k * step]);
                (sum, size) = (sum - term, size + TLanes.Abs(term));
            }

            TLanes vanishes = TLanes.LessThan(TLanes.Abs(sum), TLanes.MultiplyAdd(size, share, tiny));
            TLanes.Store(TLanes.Select(vanishes, TLanes.Zero, sum), column + i);
        }
    }

    // The gain may be null. The mixed rows are finished as scalars, since vectors could not load them soon after they
    // are stored.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Shift<TLanes>(
        in Block result, SparseMatrix* matrix, in Block weights, double* gain, double* shares)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes least = TLanes.Broadcast(Tolerances.RoundedWeight), tiny = TLanes.Broadcast(Rounding.Tiny);
        nint rows = result.Rows, columns = result.Columns, stride = result.Stride;
        for (nint i = 0; i < rows; i += TLanes.Count)
        {
            TLanes mask = TLanes.Load(matrix->Shift.Copies + i), gains = gain is null ? default : TLanes.Load(gain + i);
            double* source = weights.Data + i + matrix->Shift.Offset, target = result.Data + i;
            for (nint j = 0; j < columns && gain is null; j++, source += stride, target += stride)
                TLanes.Store(mask & TLanes.Load(source), target);
            for (nint j = 0; j < columns && gain is not null; j++, source += stride, target += stride)
            {
                TLanes moved = mask & TLanes.Load(source), term = gains * TLanes.Broadcast(shares[j]);
                TLanes bound = TLanes.MultiplyAdd(TLanes.Abs(moved) + TLanes.Abs(term), least, tiny);
                TLanes sum = moved - term;
                TLanes.Store(TLanes.Select(TLanes.LessThan(TLanes.Abs(sum), bound), TLanes.Zero, sum), target);
            }
        }

        double share = gain is null ? Tolerances.VanishedWeight : Tolerances.RoundedWeight;
        for (nint k = 0; k < matrix->Shift.Count; k++)
        {
            nint row = matrix->Shift.Mixed[k];
            double* source = weights.Data, target = result.Data + row;
            for (nint j = 0; j < columns; j++, source += stride, target += stride)
            {
                double term = gain is null ? 0 : gain[row] * shares[j];
                double sum = matrix->MixedProduct<TLanes>(k, source, out double size) - term;
                *target = Math.Abs(sum) < share * (size + Math.Abs(term)) + Rounding.Tiny ? 0 : sum;
            }
        }
    }

    /// <summary>Rotates the columns until only the last has an entry in the row. False if the row is zero.</summary>
    public static bool Concentrate(in Block weights, int row)
    {
        if (!weights.HasEntryInRow(row))
            return false;
        double* last = weights.Column(weights.Columns - 1);
        for (int j = weights.Columns - 2; j >= 0; j--)
        {
            double* other = weights.Column(j);
            if (other[row] == 0)
                continue;
            (double cosine, double sine, _, _, _) = PlaneRotation.Of(last[row], other[row], out _);
            for (int i = 0; i < weights.Rows; i++)
                (last[i], other[i]) = (Sum(cosine * last[i], sine * other[i]), Sum(cosine * other[i], -sine * last[i]));
            other[row] = 0;
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Sum(double left, double right) =>
        Tolerances.Weight(left + right, Math.Abs(left) + Math.Abs(right));
}
