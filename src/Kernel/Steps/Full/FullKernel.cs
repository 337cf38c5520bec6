using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>One step of the full covariance recursion.</summary>
/// <remarks>
/// <code>
/// [ F  K' ]     [ R  0 ]     [ C ]               F = L D L'      G = K L⁻ᵀ      u = L⁻¹ e
/// [ K  Z  ]  =  [ 0  W ]  +  [ A ] P [ C' A' ]   P+ = Z - G D⁻¹ G'      x+ = A x + a + G D⁻¹ u
/// </code>
/// W is B Q B'. Only the lower triangle of P+ is computed, and then mirrored, so P is symmetric by construction. When
/// n is given as a type, each band of rows of C P and A P stays in registers from its making to its last use; for any
/// other n the products are <see cref="Dense"/>'s. A missing value has a zero in D⁻¹. About 3n³/2 + 5n²p/2
/// multiply-adds; or 7n³/6 + 5n²p/2 for a large definite P, as (A S)(A S)' with S its Cholesky factor. x and P are
/// written last, so a step that fails changes nothing.
/// </remarks>
internal static unsafe class FullKernel<TLanes, TStates, TOutputs>
    where TLanes : unmanaged, ILanes<TLanes>
    where TStates : struct, ICount
    where TOutputs : struct, ICount
{
    // Each phase is compiled apart, because the JIT inlines only so much into one method.
    private const MethodImplOptions Phase = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;

    // From this many states up, a factor saves more than it costs.
    private static int LeastFactored => TLanes.Count == 8 ? 56 : 40;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run(FullStep* step, Terms* terms, Measurement* measurement)
    {
        if (TStates.Value > 0)
            ProjectInBands(step, terms);
        else
            Project(step, terms);
        Outcome outcome = Factor(step, terms, measurement);
        if (outcome != Outcome.Taken)
            return outcome;
        if (TStates.Value > 0)
            PropagateInBands(step, terms);
        else
            Propagate(step, terms);
        return Commit(step, terms, measurement);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint States(FullStep* step) => TStates.Value > 0 ? TStates.Value : step->State.Rows;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint Outputs(FullStep* step) => TOutputs.Value > 0 ? TOutputs.Value : step->Innovation.Rows;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint StateStride(FullStep* step) =>
        TStates.Value > 0 ? (TStates.Value + 7) & -8 : step->State.Stride;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint OutputStride(FullStep* step) => TOutputs.Value > 0 ? 8 : step->Innovation.Stride;

    // F, the prediction and the size of F's terms.
    [MethodImpl(Phase)]
    private static void ProjectInBands(FullStep* step, Terms* terms)
    {
        nint p = Outputs(step), stride = OutputStride(step);
        double* observation = terms->Observation.Data, state = step->State.Data;
        for (nint row = 0; row < p; row += TLanes.Count)
        {
            RowBand<TLanes, TStates> band = default;
            TLanes prediction = TLanes.Load(terms->ObservationOffset.Data + row), magnitude = TLanes.Zero;
            double* covariance = step->Covariance.Data;
            for (nint k = 0; k < TStates.Value; k++)
            {
                TLanes column = TLanes.Load(observation + row + k * stride);
                band.Add(column, covariance + k * StateStride(step));
                prediction = TLanes.MultiplyAdd(column, state + k, prediction);
                magnitude = TLanes.MultiplyAdd(
                    column * TLanes.Broadcast(covariance[k * (StateStride(step) + 1)]), column, magnitude);
            }

            TLanes.Store(prediction, step->Errors + row);
            TLanes.Store(magnitude, step->Magnitudes + row);
            double* noise = terms->ObservationCovariance.Data + row, innovation = step->Innovation.Data + row;
            for (nint i = 0; i < p; i++)
                TLanes.Store(
                    band.Combine(observation + i, stride, TLanes.Load(noise + i * stride)), innovation + i * stride);
        }
    }

    [MethodImpl(Phase)]
    private static void Project(FullStep* step, Terms* terms)
    {
        Dense.Multiply<TLanes>(step->Scaled, step->Covariance, terms->Observation, Product.Transposed);
        Dense.Multiply<TLanes>(
            step->Innovation, terms->Observation, step->Scaled, Product.Lower, terms->ObservationCovariance);
        nint n = States(step), stride = OutputStride(step), diagonal = StateStride(step) + 1;
        double* state = step->State.Data, covariance = step->Covariance.Data;
        for (nint row = 0; row < Outputs(step); row += TLanes.Count)
        {
            TLanes prediction = TLanes.Load(terms->ObservationOffset.Data + row), magnitude = TLanes.Zero;
            double* observation = terms->Observation.Data + row;
            for (nint k = 0; k < n; k++)
            {
                TLanes column = TLanes.Load(observation + k * stride);
                prediction += column * TLanes.Broadcast(state[k]);
                magnitude += column * TLanes.Broadcast(covariance[k * diagonal]) * column;
            }

            TLanes.Store(prediction, step->Errors + row);
            TLanes.Store(magnitude, step->Magnitudes + row);
        }
    }

    // Leaves L D below the diagonal of F.
    [MethodImpl(Phase)]
    public static Outcome Factor(FullStep* step, Terms* terms, Measurement* measurement)
    {
        nint p = Outputs(step), stride = OutputStride(step);
        double* innovation = step->Innovation.Data, errors = step->Errors, inverses = step->Inverses;
        double distance = 0, inverse = 0;
        for (nint i = 0; i < p; i++)
        {
            double* column = innovation + i * stride;
            double variance = column[i], pivot = variance, error = errors[i] - measurement->Values[i];
            for (nint k = 0; k < i; k++)
            {
                double* earlier = innovation + k * stride;
                double weight = earlier[i] * (k == i - 1 ? inverse : inverses[k]);
                pivot = double.MultiplyAddEstimate(weight, earlier[i], pivot);
                error = double.MultiplyAddEstimate(weight, errors[k], error);
                if (i + 1 < p)
                    Vectors<TLanes>.AddScaled(column, earlier, weight, (int)p);
            }

            double noise = terms->ObservationCovariance.Data[i + i * stride], magnitude = step->Magnitudes[i];
            if (double.IsNaN(measurement->Values[i]))
            {
                // What P loses to rounding while a long gap inflates it, no later square root can bring back.
                if (variance < Tolerances.Cancellation * magnitude || SwampsNoise(step, terms, i, noise, variance))
                    return Outcome.Declined;
                (measurement->Pivots[i], inverses[i], errors[i]) = (1, inverse = 0, 0);
                continue;
            }

            if (!(pivot > step->Tolerance * variance && pivot > Tolerances.Cancellation * (variance + magnitude))
                || SwampsNoise(step, terms, i, noise, variance))
            {
                return Diagnose(step, pivot, variance, magnitude, noise);
            }

            inverse = -1 / pivot;
            (measurement->Pivots[i], inverses[i], errors[i]) = (pivot, inverse, error);
            distance -= error * inverse * error;
        }

        measurement->SquaredDistance = distance;
        return distance + measurement->Squares < double.PositiveInfinity ? Outcome.Taken : Outcome.Overflow;
    }

    // After an exact observation only the process noise keeps the next F from zero, so P must not drown that either.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool SwampsNoise(FullStep* step, Terms* terms, nint output, double noise, double variance)
    {
        if (noise != 0)
            return noise < Tolerances.Cancellation * variance;
        nint n = States(step), diagonal = StateStride(step) + 1;
        double* process = terms->ProcessCovariance.Data, weights = terms->Observation.Data + output;
        for (nint k = 0; k < n; k++)
            noise += weights[k * OutputStride(step)] * process[k * diagonal] * weights[k * OutputStride(step)];
        return noise < Tolerances.Cancellation * variance;
    }

    // Only an exact output can be singular. A factor of the rounded P would take its rounding error for a variance.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Outcome Diagnose(
        FullStep* step, double pivot, double variance, double magnitude, double noise) =>
        !(variance + magnitude < double.PositiveInfinity) ? Outcome.Overflow
        : !(pivot > step->Tolerance * variance)
            || (noise == 0 && pivot <= 16 * Rounding.Epsilon * States(step) * magnitude)
            || (noise == 0 && pivot <= Tolerances.SingularPivot * variance)
            ? Outcome.Singular
        : Outcome.Declined;

    [MethodImpl(Phase)]
    private static void PropagateInBands(FullStep* step, Terms* terms)
    {
        nint p = Outputs(step), stride = StateStride(step);
        double* transition = terms->Transition.Matrix.Data, state = step->State.Data, gain = step->Gain.Data;
        for (nint row = 0; row < TStates.Value; row += TLanes.Count)
        {
            RowBand<TLanes, TStates> band = default;
            TLanes next = TLanes.Load(terms->StateOffset.Data + row), removed = TLanes.Zero;
            double* covariance = step->Covariance.Data, scaled = step->Scaled.Data + row;
            for (nint k = 0; k < TStates.Value; k++)
            {
                TLanes column = TLanes.Load(transition + row + k * stride);
                band.Add(column, covariance + k * stride);
                next = TLanes.MultiplyAdd(column, state + k, next);
            }

            // The last output's share is the last thing to arrive, so it skips the trip through memory.
            TLanes share = default;
            for (nint i = 0; i < p; i++)
                share = Eliminate(step, row, i,
                    band.Combine(terms->Observation.Data + i, OutputStride(step), TLanes.Zero), ref next, ref removed);
            TLanes.Store(next, step->NextState.Data + row);
            TLanes.Store(removed, step->Removed + row);

            double* noise = terms->ProcessCovariance.Data + row, result = step->NextCovariance.Data + row;
            nint end = TStates.Value <= TLanes.Count || row + TLanes.Count > TStates.Value
                ? TStates.Value
                : row + TLanes.Count;
            TLanes first = TLanes.Load(scaled), second = TOutputs.Value > 2 ? TLanes.Load(scaled + stride) : first;
            TLanes third = TOutputs.Value > 3 ? TLanes.Load(scaled + 2 * stride) : first;
            for (nint j = 0; j < end; j++)
            {
                TLanes sum = TLanes.Load(noise + j * stride);
                if (TOutputs.Value > 1) sum = TLanes.MultiplyAdd(first, gain + j, sum);
                if (TOutputs.Value > 2) sum = TLanes.MultiplyAdd(second, gain + j + stride, sum);
                if (TOutputs.Value > 3) sum = TLanes.MultiplyAdd(third, gain + j + 2 * stride, sum);
                for (nint i = 0; TOutputs.Value == 0 && i < p - 1; i++)
                    sum = TLanes.MultiplyAdd(TLanes.Load(scaled + i * stride), gain + j + i * stride, sum);
                sum = TLanes.MultiplyAdd(share, gain + j + (p - 1) * stride, sum);
                TLanes.Store(band.Combine(transition + j, stride, TLanes.Zero) + sum, result + j * stride);
            }
        }
    }

    [MethodImpl(Phase)]
    private static void Propagate(FullStep* step, Terms* terms)
    {
        int n = step->State.Rows, more = 1 + step->Gain.Columns;
        Block transition = terms->Transition.Matrix, moved = step->Moved.Slice(0, n), right = transition;
        if (n >= LeastFactored && TryFactor(step))
        {
            Dense.Multiply<TLanes>(right = moved, transition, step->NextCovariance, Product.Triangular);
            Dense.Multiply<TLanes>(step->Moved.Slice(n, more), transition, step->Known.Slice(n, more));
        }
        else
        {
            Dense.Multiply<TLanes>(step->Moved, transition, step->Known);
        }

        EliminateAll(step, terms);
        Dense.Multiply<TLanes>(
            step->NextCovariance, moved, right, Product.Transposed | Product.Lower, terms->ProcessCovariance,
            step->Scaled.Data, step->Gain.Data, step->Gain.Columns);
    }

    // A P that is singular once usually stays so, and then is tried only now and then.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryFactor(FullStep* step)
    {
        if (step->StepsUnfactored-- > 0)
            return false;
        bool isDefinite = Cholesky.TryInPanels<TLanes>(step->Covariance, step->NextCovariance);
        step->StepsUnfactored = isDefinite ? 0 : 64;
        return isDefinite;
    }

    /// <summary>From A x and K in memory, finds x+, G and -G D⁻¹.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void EliminateAll(FullStep* step, Terms* terms)
    {
        for (nint row = 0; row < States(step); row += TLanes.Count)
        {
            TLanes next = TLanes.Load(step->NextState.Data + row) + TLanes.Load(terms->StateOffset.Data + row);
            TLanes removed = TLanes.Zero;
            for (nint i = 0; i < Outputs(step); i++)
                Eliminate(step, row, i, TLanes.Load(step->Gain.Column(i) + row), ref next, ref removed);
            TLanes.Store(next, step->NextState.Data + row);
            TLanes.Store(removed, step->Removed + row);
        }
    }

    // Turns one vector of a column of K into G and -G D⁻¹.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Eliminate(
        FullStep* step, nint row, nint output, TLanes gain, ref TLanes next, ref TLanes removed)
    {
        nint stride = StateStride(step);
        double* scaled = step->Scaled.Data + row, weights = step->Innovation.Data + output;
        for (nint k = 0; k < output; k++)
            gain = TLanes.MultiplyAdd(TLanes.Load(scaled + k * stride), weights + k * OutputStride(step), gain);
        TLanes share = gain * TLanes.Broadcast(step->Inverses[output]);
        TLanes.Store(gain, step->Gain.Data + row + output * stride);
        TLanes.Store(share, scaled + output * stride);
        next = TLanes.MultiplyAdd(share, step->Errors + output, next);
        removed = TLanes.NegatedMultiplyAdd(share, gain, removed);
        return share;
    }

    [MethodImpl(Phase)]
    public static Outcome Commit(FullStep* step, Terms* terms, Measurement* measurement)
    {
        nint n = States(step), stride = StateStride(step);
        double* next = step->NextCovariance.Data, removed = step->Removed, state = step->NextState.Data;
        for (nint i = 0; i < n; i++)
        {
            double variance = next[i + i * stride];
            if (!(variance + Math.Abs(state[i]) < double.PositiveInfinity))
                return Outcome.Overflow;
            if (variance >= Tolerances.Cancellation * removed[i])
                continue;

            // An exact observation can leave a state known exactly, and then what remains is rounding error.
            if (terms->ProcessCovariance.Data[i + i * stride] > 0 || variance > 64 * Rounding.Epsilon * removed[i])
                return Outcome.Declined;
            for (nint j = 0; j < n; j++)
                next[i + j * stride] = next[j + i * stride] = 0;
        }

        for (nint row = 0; row < n; row += TLanes.Count)
            TLanes.Store(TLanes.Load(state + row), step->State.Data + row);
        Symmetry.Mirror(next, step->Covariance.Data, n, stride);
        if (measurement->Record is not null)
            step->Record<TLanes>(terms, measurement->Record);
        return Outcome.Taken;
    }
}
