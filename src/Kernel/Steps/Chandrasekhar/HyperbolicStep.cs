using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The square-root form of the Chandrasekhar step, for an increment L J L' with J a diagonal of signs.
/// </summary>
/// <remarks>
/// <code>
/// [ F[t]½   C L ]      [ F[t+s]½   0          ]
/// [ G[t]    L   ]  ->  [ G[t+s]    filtered L ]        G = P C' F^-T/2
/// </code>
/// A column of sign +1 takes a Givens rotation, and one of sign -1 a hyperbolic rotation in the mixed form, which is
/// the stable one. The positive columns go first, so that the pivot falls only to its final value. About 4 n p k
/// multiplications, with a square root and up to three divisions for each of the p k rotations.
/// </remarks>
internal static unsafe class HyperbolicStep
{
    /// <summary>Returns false, with the season's gain spoilt, if a pivot falls to its floor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryRotate<TLanes>(ref LowRankState state, int season, int outputs, int rank)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        nint stride = state.Stride, rankStride = state.RankStride;
        double* innovation = state.Innovation(season), root = InnovationFactor.Triangle(innovation, outputs);
        double* source = state.Increment, filtered = state.Filtered + stride;
        for (int i = 0; i < outputs; i++, source = filtered)
        {
            double* gain = state.Cross(season) + i * stride;
            double pivot = root[i * outputs + i], square = pivot * pivot;
            double reciprocal = InnovationFactor.Reciprocals(innovation, outputs)[i];
            for (double sign = 1; sign >= -1; sign -= 2)
            {
                for (nint j = 0; j < rank; j++)
                {
                    if (state.Middle[j * rankStride + j] != sign)
                        continue;
                    double entry = state.Observed[i * rankStride + j];
                    square += sign * entry * entry;
                    if (!(square > state.Floors(season)[i] && square <= double.MaxValue))
                        return false;

                    // True quotients are exactly 1 when the pivot stands still. A product with its reciprocal is not,
                    // and would scale the gain by the same rounding error at every step.
                    double next = Math.Sqrt(square), nextReciprocal = 1 / next, keep = pivot / next;
                    PlaneRotation rotation = sign > 0
                        ? new(keep, entry * nextReciprocal, keep, entry * nextReciprocal, Mixed: false)
                        : new(keep, -entry * nextReciprocal, next / pivot, entry * reciprocal, Mixed: true);
                    for (int below = i + 1; below < outputs; below++)
                    {
                        double* observed = state.Observed + below * rankStride + j;
                        rotation.Apply<Lanes64>(root + below * outputs + i, observed, observed, 1);
                    }

                    rotation.Apply<TLanes>(gain, source + j * stride, filtered + j * stride, state.States);
                    (pivot, reciprocal) = (next, nextReciprocal);
                }
            }

            double diagonal = square;
            for (int j = 0; j < i; j++)
                diagonal += root[i * outputs + j] * root[i * outputs + j];
            if (square <= Tolerances.LowRankPivot * diagonal)
                return false;
            root[i * outputs + i] = pivot;
            InnovationFactor.Reciprocals(innovation, outputs)[i] = reciprocal;
        }

        return true;
    }
}
