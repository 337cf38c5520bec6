using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The step of <see cref="FullKernel{TLanes, TStates, TOutputs}"/> for A = I and one output.</summary>
/// <remarks>
/// <code>
/// m = P c      f = c' m + r      x+ = x + a + m e / f      P+ = P + W - m m' / f
/// </code>
/// This is a regression whose coefficients drift. Each product m[i] m[j] is formed before it is divided, so P stays
/// symmetric without being mirrored, and is updated in place. Anything out of the ordinary is left to a general kernel.
/// </remarks>
internal static unsafe class RandomWalkKernel<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run(FullStep* step, Terms* terms, Measurement* measurement)
    {
        const nint Across = Simd.MaxCount;
        nint n = step->State.Rows, stride = step->State.Stride;
        double* covariance = step->Covariance.Data, state = step->State.Data, cross = step->Gain.Data;
        double* weights = terms->Observation.Data, process = terms->ProcessCovariance.Data;
        for (nint i = 0; i < n; i += 2 * TLanes.Count)
        {
            // The padding has room for a second vector at every width but the widest, where one is enough.
            nint next = TLanes.Count == Simd.MaxCount && i + TLanes.Count >= n ? 0 : TLanes.Count;
            TLanes upper = TLanes.Zero, lower = TLanes.Zero;
            double* entry = covariance + i;
            for (nint k = 0; k < n; k++, entry += stride)
            {
                TLanes weight = TLanes.Broadcast(weights[k * Across]);
                upper = TLanes.MultiplyAdd(TLanes.Load(entry), weight, upper);
                lower = TLanes.MultiplyAdd(TLanes.Load(entry + next), weight, lower);
            }

            TLanes.Store(lower, cross + i + next);
            TLanes.Store(upper, cross + i);
        }

        double noise = *terms->ObservationCovariance.Data, variance = noise, magnitude = 0;
        double error = *measurement->Values - *terms->ObservationOffset.Data, size = 0;
        for (nint k = 0; k < n; k++)
        {
            double weight = weights[k * Across], diagonal = covariance[k * (stride + 1)];
            variance = double.MultiplyAddEstimate(weight, cross[k], variance);
            error = double.MultiplyAddEstimate(-weight, state[k], error);
            magnitude = double.MultiplyAddEstimate(weight * diagonal, weight, magnitude);
            size += diagonal + process[k * (stride + 1)] + Math.Abs(state[k]) + Math.Abs(terms->StateOffset.Data[k]);
        }

        // A filtered variance keeps at least the share r / f of the predicted one, and the sizes rule out an overflow.
        double inverse = 1 / variance, distance = error * inverse * error;
        if (!(noise > Tolerances.Cancellation * (variance + magnitude) && size + distance + variance < 1e140
            && measurement->Squares < 1e300 && noise > 1e-140))
            return step->General(step, terms, measurement);

        TLanes scale = TLanes.Broadcast(-inverse), errors = TLanes.Broadcast(-error);
        for (nint i = 0; i < n; i += TLanes.Count)
        {
            TLanes gain = TLanes.Load(cross + i), share = gain * scale;
            TLanes.Store(share, step->Scaled.Data + i);
            TLanes.Store(
                TLanes.MultiplyAdd(share, errors, TLanes.Load(state + i) + TLanes.Load(terms->StateOffset.Data + i)),
                state + i);
            for (nint j = 0, at = i; j < n; j++, at += stride)
            {
                TLanes sum = TLanes.Load(covariance + at) + TLanes.Load(process + at);
                TLanes.Store(TLanes.MultiplyAdd(gain * TLanes.Broadcast(cross[j]), scale, sum), covariance + at);
            }
        }

        (*measurement->Pivots, measurement->SquaredDistance) = (variance, distance);
        if (measurement->Record is null)
            return Outcome.Taken;
        (*step->Errors, *step->Inverses) = (-error, -inverse);
        step->Record<TLanes>(terms, measurement->Record);
        return Outcome.Taken;
    }
}
