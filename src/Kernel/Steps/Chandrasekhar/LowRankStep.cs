using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>One step of the Chandrasekhar recursions for a model of period s.</summary>
/// <remarks>
/// With P[t+s] - P[t] = Y M Y', Z = C Y and N = P C':
/// <code>
/// F[t+s] = F[t] + Z M Z'        N[t+s] = N[t] + Y M Z'
/// first     Y+ = A (Y - N[t+s] F[t+s]^-1 Z)      M+ = M + M Z' F[t]^-1 Z M
/// inverse   the same Y+                          M+^-1 = M^-1 - Z' F[t+s]^-1 Z
/// second    Y+ = A (Y - N[t] F[t]^-1 Z)          M+ = M - M Z' F[t+s]^-1 Z M
/// </code>
/// About n k (n + 3p) + 2 p k² multiply-adds, where a companion matrix saves the first term. The inverse form adds
/// 2k³. After Aknouche and Hamdi (2007), Algorithms 3.1 and 3.2 and equation 3.10.
/// </remarks>
internal static unsafe class LowRankStep
{
    /// <summary>The steps between two tests for convergence, each of which costs about as much as a step.</summary>
    public const int TestInterval = 8;

    // An entry of Y that adds this share of the negligible is set to zero, or it would decay into slow subnormals.
    private const double Vanishing = 1e-100;

    /// <summary>Turns the errors into the filtered state. Returns e' F^-1 e.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Correct<TLanes>(ref LowRankState state, int season, int outputs)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        double* innovation = state.Innovation(season), cross = state.Cross(season), weights = state.Weights;
        InnovationFactor.Forward<Lanes64>(innovation, outputs, state.Errors, weights, 1, 1);
        bool rooted = state.Form == LowRankForm.SquareRoot;
        double* triangle = InnovationFactor.Triangle(innovation, outputs);
        double squares = 0;
        for (int i = 0; i < outputs; i++)
            squares += (rooted ? weights[i] : weights[i] * triangle[i * outputs + i]) * weights[i];
        if (!rooted)
            InnovationFactor.Backward<Lanes64>(innovation, outputs, weights, 1, 1);

        Dense.Apply<TLanes>(state.Filtered, new(cross, state.States, outputs, state.Stride), weights, state.Predicted);
        return squares;
    }

    /// <summary>Renews the season's gain, and moves the filtered state and the increment to the next time.</summary>
    /// <returns>
    /// False if the new F would have too few right digits. The predicted state is then untouched, and in the first and
    /// second forms so is all else.
    /// </returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryAdvance<TSystem, TLanes>(ref LowRankState state, ref TSystem system, int season)
        where TSystem : struct, ISeasonalSystem
        where TLanes : unmanaged, ILanes<TLanes>
    {
        // A vector load of Z, which is stored one number at a time, must wait for those stores to retire.
        bool renewed = state.Rank switch
        {
            0 => true,
            1 => TryRenew<TSystem, TLanes, Lanes64, Count1>(ref state, ref system, season),
            2 => TryRenew<TSystem, TLanes, Lanes64, Count2>(ref state, ref system, season),
            _ => TryRenew<TSystem, TLanes, TLanes, AnyCount>(ref state, ref system, season),
        };
        if (!renewed)
            return false;
        system.Propagate<TLanes>(season, state.Filtered, state.Rank + 1, state.Predicted);

        // The tests fall whole periods apart, since the scale is that of the season in which the recursions began.
        if (state.Rank > 0 && state.Countdown-- == 0)
            TestConvergence<TLanes>(ref state);
        return true;
    }

    /// <summary>The steps that pass between two tests for convergence: a whole number of periods, less one.</summary>
    public static int Countdown(int period) => (TestInterval + period - 1) / period * period - 1;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TryRenew<TSystem, TLanes, TMiddle, TRank>(
        ref LowRankState state, ref TSystem system, int season)
        where TSystem : struct, ISeasonalSystem
        where TLanes : unmanaged, ILanes<TLanes>
        where TMiddle : unmanaged, ILanes<TMiddle>
        where TRank : struct, ICount
    {
        int outputs = system.Outputs, rank = TRank.Value > 0 ? TRank.Value : state.Rank;
        system.Observe<TLanes>(season, state.Increment, rank, state.Observed, state.RankStride);
        if (state.Form == LowRankForm.SquareRoot)
            return HyperbolicStep.TryRotate<TLanes>(ref state, season, outputs, rank);
        if (!TryRenewMiddle<TMiddle>(ref state, season, outputs, rank))
            return false;

        nint stride = state.Stride, end = state.States;
        bool second = state.Form == LowRankForm.Second;
        double* increment = state.Increment, filtered = state.Filtered + stride, source = increment;
        for (int output = 0; output < outputs; output++, source = filtered)
        {
            double* cross = state.Cross(season) + output * stride;
            double* weighted = state.Weighted + output * state.RankStride,
                solved = state.Solved + output * state.RankStride;
            for (nint i = 0; i < end; i += TLanes.Count)
            {
                TLanes old = TLanes.Load(cross + i),
                    change = TLanes.Load(increment + i) * TLanes.Broadcast(weighted[0]);
                for (nint j = 1, at = i + stride; j < rank; j++, at += stride)
                    change = TLanes.MultiplyAdd(TLanes.Load(increment + at), TLanes.Broadcast(weighted[j]), change);
                TLanes gain = old + change;
                TLanes.Store(gain, cross + i);
                if (second)
                    gain = old;
                for (nint j = 0, at = i; j < rank; j++, at += stride)
                    TLanes.Store(
                        TLanes.NegatedMultiplyAdd(gain, TLanes.Broadcast(solved[j]), TLanes.Load(source + at)),
                        filtered + at);
            }
        }

        return true;
    }

    /// <summary>Renews F and M, and leaves Z M and F^-1 Z for the pass over the states.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryRenewMiddle<TLanes>(ref LowRankState state, int season, int outputs, int rank)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint stride = state.RankStride;
        double* observed = state.Observed, weighted = state.Weighted, middle = state.Middle;
        double* old = state.Innovation(season), next = state.NextInnovation;
        for (int i = 0; i < outputs; i++)
        {
            for (nint at = 0; at < rank; at += TLanes.Count)
            {
                TLanes sum = TLanes.Zero;
                for (nint j = 0; j < rank; j++)
                    sum = TLanes.MultiplyAdd(
                        TLanes.Broadcast(observed[i * stride + j]), TLanes.Load(middle + j * stride + at), sum);
                TLanes.Store(sum, weighted + i * stride + at);
            }

            for (int j = 0; j <= i; j++)
                next[i * outputs + j] = old[i * outputs + j]
                    + Vectors<TLanes>.Dot(weighted + i * stride, observed + j * stride, rank);
        }

        if (!InnovationFactor.TryFactor(next, outputs, state.Floors(season)))
            return false;

        // Behind a pivot that leaps, as from a start that is known exactly, Y or M would cancel.
        for (int i = 0; i < outputs; i++)
        {
            nint at = i * (outputs + 1);
            if (InnovationFactor.Triangle(old, outputs)[at]
                < Tolerances.LowRankPivot * InnovationFactor.Triangle(next, outputs)[at])
                return false;
        }

        bool second = state.Form == LowRankForm.Second;
        InnovationFactor.Solve<TLanes>(second ? old : next, outputs, observed, state.Solved, rank, stride);
        double* left = observed, right = state.Solved, target = state.MiddleInverse;
        if (state.Form != LowRankForm.Inverse)
        {
            left = weighted;
            right = state.Spare;
            target = middle;
            InnovationFactor.Solve<TLanes>(second ? next : old, outputs, weighted, right, rank, stride);
        }

        double sign = state.Form == LowRankForm.First ? 1 : -1;
        for (int i = 0; i < outputs; i++)
        {
            for (nint j = 0; j < rank; j++)
                Vectors<TLanes>.AddScaled(target + j * stride, right + i * stride, sign * left[i * stride + j], rank);
        }

        for (int i = 0; i < LowRankState.InnovationLength(outputs); i++)
            old[i] = next[i];
        return state.Form != LowRankForm.Inverse || TryInvertMiddle<TLanes>(ref state);
    }

    /// <summary>Gauss-Jordan elimination with row pivoting, since M may be indefinite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TryInvertMiddle<TLanes>(ref LowRankState state) where TLanes : unmanaged, ILanes<TLanes>
    {
        int rank = state.Rank;
        nint stride = state.RankStride;
        double* work = state.Elimination, inverse = state.Middle;
        for (int i = 0; i < rank; i++)
        {
            Vectors<TLanes>.Scale(work + i * stride, state.MiddleInverse + i * stride, 1, rank);
            for (nint at = 0; at < rank; at += TLanes.Count)
            {
                TLanes diagonal = TLanes.Equal(TLanes.Indices, TLanes.Broadcast(i - at));
                TLanes.Store(diagonal & TLanes.Broadcast(1), inverse + i * stride + at);
            }
        }

        for (int j = 0; j < rank; j++)
        {
            double* workRow = work + j * stride, inverseRow = inverse + j * stride;
            int best = j;
            for (int i = j + 1; i < rank; i++)
                best = Math.Abs(work[i * stride + j]) > Math.Abs(work[best * stride + j]) ? i : best;
            for (int l = 0; l < rank && best != j; l++)
            {
                (workRow[l], work[best * stride + l]) = (work[best * stride + l], workRow[l]);
                (inverseRow[l], inverse[best * stride + l]) = (inverse[best * stride + l], inverseRow[l]);
            }

            double reciprocal = 1 / workRow[j];
            if (!double.IsFinite(reciprocal))
                return false;
            Vectors<TLanes>.Scale(workRow, workRow, reciprocal, rank);
            Vectors<TLanes>.Scale(inverseRow, inverseRow, reciprocal, rank);
            for (int i = 0; i < rank; i++)
            {
                if (i == j)
                    continue;
                double factor = -work[i * stride + j];
                Vectors<TLanes>.AddScaled(work + i * stride, workRow, factor, rank);
                Vectors<TLanes>.AddScaled(inverse + i * stride, inverseRow, factor, rank);
            }
        }

        return true;
    }

    /// <summary>
    /// Bounds the diagonal of Y M Y' through M's absolute row sums, so that no cancellation can hide it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void TestConvergence<TLanes>(ref LowRankState state) where TLanes : unmanaged, ILanes<TLanes>
    {
        state.Countdown = Countdown(state.Period);
        double* sums = state.Spare;
        for (int j = 0; j < state.Rank; j++)
        {
            double* row = state.Middle + j * state.RankStride;
            TLanes sum = TLanes.Zero;
            for (nint at = 0; at < state.Rank; at += TLanes.Count)
                sum += TLanes.Abs(TLanes.Load(row + at));
            sums[j] = TLanes.Sum(sum);
        }

        TLanes significant = TLanes.Zero;
        for (nint i = 0; i < state.States; i += TLanes.Count)
        {
            TLanes negligible = TLanes.Load(state.Negligible + i), bound = TLanes.Zero;
            TLanes vanishing = TLanes.Max(negligible * TLanes.Broadcast(Vanishing), TLanes.Broadcast(Rounding.Tiny));
            for (nint j = 0; j < state.Rank; j++)
            {
                double* at = state.Increment + j * state.Stride + i;
                TLanes entries = TLanes.Load(at), share = entries * TLanes.Broadcast(sums[j]) * entries;
                TLanes kept = TLanes.LessThan(vanishing, share);
                TLanes.Store(entries & kept, at);
                bound += share & kept;
            }

            significant |= TLanes.LessThan(negligible, bound);
        }

        if (state.Freezes && TLanes.Bits(significant) == 0)
            state.Rank = 0;
    }
}
