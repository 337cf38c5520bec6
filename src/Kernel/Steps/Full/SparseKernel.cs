using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The step of <see cref="FullKernel{TLanes, TStates, TOutputs}"/> for a sparse transition.</summary>
/// <remarks>
/// It skips the zeros of C too, and takes A P A' from <see cref="SparseCongruence"/>. A trend with a season of s then
/// costs about s² multiply-adds, where the dense products take 3s³/2.
/// </remarks>
internal static unsafe class SparseKernel<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run(FullStep* step, Terms* terms, Measurement* measurement)
    {
        Project(step, terms);
        Outcome outcome = FullKernel<TLanes, AnyCount, AnyCount>.Factor(step, terms, measurement);
        if (outcome != Outcome.Taken)
            return outcome;
        Propagate(step, terms);
        return FullKernel<TLanes, AnyCount, AnyCount>.Commit(step, terms, measurement);
    }

    // P C', the lower triangle of F, the prediction and the size of F's terms.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Project(FullStep* step, Terms* terms)
    {
        nint n = step->State.Rows, p = step->Innovation.Rows, stride = step->State.Stride;
        nint across = step->Innovation.Stride;
        for (nint i = 0; i < p; i++)
        {
            double* cross = step->Scaled.Column(i), row = terms->Observation.Data + i;
            double* innovation = step->Innovation.Data + i, column = step->Covariance.Data;
            double prediction = terms->ObservationOffset.Data[i], magnitude = 0;
            for (nint j = 0; j <= i; j++)
                innovation[j * across] = terms->ObservationCovariance.Data[i + j * across];
            Vectors<TLanes>.Clear(cross, n);
            double variance = innovation[i * across];
            nint count = 0;
            for (nint k = 0; k < n; k++, column += stride, row += across)
            {
                if (*row == 0)
                    continue;
                Vectors<TLanes>.AddScaled(cross, column, *row, n);
                prediction += *row * step->State.Data[k];
                magnitude += *row * column[k] * *row;
                ((nint*)step->Removed)[count++] = k;
            }

            (step->Errors[i], step->Magnitudes[i]) = (prediction, magnitude);
            for (nint at = 0; at < count; at++)
            {
                nint k = ((nint*)step->Removed)[at];
                double weight = terms->Observation.Data[i + k * across];
                variance += weight * cross[k];
                for (nint j = 0; j < i; j++)
                    innovation[j * across] += weight * step->Scaled.Data[k + j * stride];
            }

            innovation[i * across] = variance;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Propagate(FullStep* step, Terms* terms)
    {
        SparseMatrix* transition = terms->Transition.Sparse;
        int n = step->State.Rows, p = step->Innovation.Rows;
        for (nint j = n; j <= n + p; j++)
            transition->Apply<TLanes>(step->Moved.Column(j), step->Known.Column(j));
        FullKernel<TLanes, AnyCount, AnyCount>.EliminateAll(step, terms);
        step->Congruence.Run<TLanes>(
            *transition, step->Covariance, step->Moved, terms->ProcessCovariance, terms->NoiseRows, step->Scaled.Data,
            step->Gain.Data, step->NextCovariance);
        if (p > 1)
        {
            Dense.Multiply<TLanes>(
                step->NextCovariance, step->Scaled.Slice(1, p - 1), step->Gain.Slice(1, p - 1),
                Product.Transposed | Product.Lower, step->NextCovariance);
        }
    }
}
