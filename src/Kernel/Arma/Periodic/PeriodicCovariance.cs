using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The covariance of a periodic ARMA model's state: its steps, and its recovery from the gains.</summary>
/// <remarks>
/// With c the first column of P, f = c[0], and ^ for a shift up (and, of P, to the left) by one place:
/// <code>
/// after a value     P+ = P^ - c^ c^' / f + g g'
/// after a gap       P+ = P^ + a (f a + c^)' + c^ a' + g g'
/// </code>
/// A step keeps only the lower triangle, in about r² multiply-adds. P has one more column, of zeros, to shift in.
/// </remarks>
internal static unsafe class PeriodicCovariance
{
    public static long LengthOf(int states) => Block.LengthOf(states, states + 1);

    /// <summary>The step after a value.</summary>
    /// <param name="system">The model.</param>
    /// <param name="season">The season of the value.</param>
    /// <param name="covariance">P.</param>
    /// <param name="shifted">c^.</param>
    /// <param name="reciprocal">1 / f.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Observe<TLanes>(
        in PeriodicSystem system, int season, double* covariance, double* shifted, double reciprocal)
        where TLanes : unmanaged, ILanes<TLanes> =>
        Step<TLanes>(system, season, covariance, shifted, -reciprocal, missing: false);

    /// <summary>The step after a gap. <paramref name="shifted"/> is room for a column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Skip<TLanes>(in PeriodicSystem system, int season, double* covariance, double* shifted)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Shift<TLanes>(covariance, shifted, system.States);
        Step<TLanes>(system, season, covariance, shifted, covariance[0], missing: true);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Shift<TLanes>(double* column, double* shifted, int states)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (nint i = 0; i < states; i += TLanes.Count)
            TLanes.Store(TLanes.Shift(TLanes.Load(column + i), Next<TLanes>(column, i, states)), shifted + i);
    }

    /// <summary>The vector after the one at <paramref name="at"/>, or zeros at the end of the column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TLanes Next<TLanes>(double* column, nint at, nint states) where TLanes : unmanaged, ILanes<TLanes> =>
        at + TLanes.Count < states ? TLanes.Load(column + at + TLanes.Count) : TLanes.Zero;

    /// <summary>
    /// Writes P before a season from that period's gains and increment. <paramref name="spare"/> is a column.
    /// </summary>
    /// <remarks>
    /// Given the gains, a period's steps are linear: P[t+s] is P[t] shifted s places, plus the D that they make of
    /// zero.
    /// So P[i,j] = P[i+s,j+s] + D[i,j] - (Y M Y')[i,j], from the bottom right, in O(s r²).
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Recover<TLanes>(
        in PeriodicSystem system, in LowRankState gains, int season, double* covariance, double* spare)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        (int states, int period, nint stride) = (system.States, system.Period, system.Stride);
        Columns.Clear(covariance, LengthOf(states));

        // What a step adds has been shifted out r steps later.
        for (int step = Math.Max(0, period - states); step < period; step++)
        {
            int at = (season + step) % period;
            Shift<TLanes>(gains.Cross(at), spare, states);
            Observe<TLanes>(system, at, covariance, spare, *InnovationFactor.Reciprocals(gains.Innovation(at), 1));
        }

        Block result = Columns.Square(covariance, states),
            increment = new(gains.Increment, states, gains.Rank, system.Stride);
        for (int j = 0; j < gains.Rank; j++)
        {
            Block weighted = new(spare, states, 1, system.Stride);
            Dense.Multiply<TLanes>(
                weighted, increment, new(gains.Middle + j * gains.RankStride, gains.Rank, 1, gains.RankStride));
            Dense.Multiply<TLanes>(
                result, weighted, increment.Slice(j, 1), Product.Transposed | Product.Subtract | Product.Lower, result);
        }

        for (nint j = states - period - 1; j >= 0; j--)
        {
            for (nint i = j; i < states - period; i++)
                covariance[j * stride + i] += covariance[(j + period) * stride + i + period];
        }

        result.Mirror();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Step<TLanes>(
        in PeriodicSystem system, int season, double* covariance, double* shifted, double scale, bool missing)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint states = system.States, stride = system.Stride;
        double* coefficients = system.Coefficients(season), loading = system.Loading(season);
        for (nint j = 0; j < states; j++, covariance += stride)
        {
            TLanes noise = TLanes.Broadcast(loading[j]);
            TLanes ofShifted = TLanes.Broadcast(missing ? coefficients[j] : scale * shifted[j]);
            TLanes ofCoefficients = missing ? TLanes.Broadcast(scale * coefficients[j] + shifted[j]) : TLanes.Zero;

            // From the bottom up, so that each vector is loaded once and the last needs no test.
            TLanes high = TLanes.Zero;
            for (nint i = (states - 1) & -TLanes.Count; i + TLanes.Count > j; i -= TLanes.Count)
            {
                TLanes low = TLanes.Load(covariance + stride + i);
                TLanes sum = TLanes.MultiplyAdd(TLanes.Load(shifted + i), ofShifted, TLanes.Shift(low, high));
                if (missing)
                    sum = TLanes.MultiplyAdd(TLanes.Load(coefficients + i), ofCoefficients, sum);
                TLanes.Store(TLanes.MultiplyAdd(TLanes.Load(loading + i), noise, sum), covariance + i);
                high = low;
            }
        }
    }
}
