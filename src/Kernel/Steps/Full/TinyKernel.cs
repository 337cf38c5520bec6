using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static System.Runtime.Intrinsics.Vector256;
using Quad = System.Runtime.Intrinsics.Vector256<double>;

namespace Riccati.Kernel;

/// <summary>
/// The step of <see cref="FullKernel{TLanes, TStates, TOutputs}"/> for up to four states and two outputs.
/// </summary>
/// <remarks>
/// At this size a step is one long wait, and each trip through memory adds a tenth to it. So every column is one
/// register, and only the lower triangle of P is read, which saves the mirroring. Anything out of the ordinary, such
/// as a gap or a cancellation, is left to the general kernel. The vectors are used directly, because so much straight
/// code through the lane types is more than the JIT will inline.
/// </remarks>
internal static unsafe class TinyKernel<TStates, TOutputs>
    where TStates : struct, ICount
    where TOutputs : struct, ICount
{
    private const int Stride = Simd.MaxCount;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run(FullStep* step, Terms* terms, Measurement* measurement)
    {
        double* covariance = step->Covariance.Data, state = step->State.Data;
        double* transition = terms->Transition.Matrix.Data, observation = terms->Observation.Data;
        double* noise = terms->ObservationCovariance.Data, values = measurement->Values;

        Columns rows = new(observation), product = rows.TimesSymmetric(covariance);
        Quad prediction = rows.Combine(state, 1, Load(terms->ObservationOffset.Data));
        Quad magnitudes = rows.Squared().Combine(covariance, Stride + 1, Quad.Zero);
        Quad arriving = rows.Squared().Combine(terms->ProcessCovariance.Data, Stride + 1, Quad.Zero);
        Quad first = product.Combine(observation, Stride, Load(noise)), variances = first;
        Quad pivot = Shuffle(first, Create(0L)), pivots = pivot, inverse = Create(1.0) / pivot;
        Quad error = Create(values[0]) - Shuffle(prediction, Create(0L)), distance = error * error * inverse;
        Quad noises = Load(noise), across = default, secondInverse = default, secondError = default;
        if (TOutputs.Value > 1)
        {
            Quad second = product.Combine(observation + 1, Stride, Load(noise + Stride));
            across = Shuffle(first, Create(1L));
            Quad secondPivot = MultiplyAddEstimate(-across * inverse, across, Shuffle(second, Create(1L)));
            secondInverse = Create(1.0) / secondPivot;
            secondError = Create(values[1]) - Shuffle(prediction, Create(1L)) - across * inverse * error;
            distance = MultiplyAddEstimate(secondError * secondInverse, secondError, distance);
            (variances, pivots) =
                (ConditionalSelect(Lane(0), first, second), ConditionalSelect(Lane(0), pivot, secondPivot));
            noises = ConditionalSelect(Lane(0), noises, Load(noise + Stride));
        }

        Quad cancellation = Create(Tolerances.Cancellation);
        Quad floor = MaxNative(Create(step->Tolerance) * variances, cancellation * (variances + magnitudes));
        noises = ConditionalSelect(Vector256.Equals(noises, Quad.Zero), arriving, noises);
        Quad fit = LessThan(floor, pivots) & LessThan(cancellation * variances, noises);
        uint sound = fit.ExtractMostSignificantBits();

        rows = new(transition);
        product = rows.TimesSymmetric(covariance);
        Quad gain = product.Combine(observation, Stride, Quad.Zero), share = gain * inverse, removed = share * gain;
        Quad next = MultiplyAddEstimate(share, error, rows.Combine(state, 1, Load(terms->StateOffset.Data)));
        Columns result = product.TimesTransposed(transition, terms->ProcessCovariance.Data);
        result.AddOuter(-share, gain);
        (-share).Store(step->Scaled.Data);
        if (TOutputs.Value > 1)
        {
            gain = MultiplyAddEstimate(-share, across, product.Combine(observation + 1, Stride, Quad.Zero));
            share = gain * secondInverse;
            (next, removed) =
                (MultiplyAddEstimate(share, secondError, next), MultiplyAddEstimate(share, gain, removed));
            result.AddOuter(-share, gain);
            (-share).Store(step->Scaled.Data + Stride);
        }

        // A missing value has made the distance NaN.
        Quad diagonal = result.Diagonal(), size = Abs(next) + diagonal + (distance + Create(measurement->Squares));
        uint outputs = (1u << TOutputs.Value) - 1, states = (1u << TStates.Value) - 1;
        uint cancelled = LessThan(diagonal, cancellation * removed).ExtractMostSignificantBits();
        uint finite = LessThan(size, Create(double.PositiveInfinity)).ExtractMostSignificantBits();
        if ((sound & outputs) != outputs || cancelled != 0 || (finite & states) != states)
            return Defer(step, terms, measurement);

        result.Store(covariance);
        next.Store(state);
        pivots.Store(measurement->Pivots);
        measurement->SquaredDistance = distance.ToScalar();
        if (measurement->Record is null)
            return Outcome.Taken;
        (step->Errors[0], step->Errors[1]) = (-error.ToScalar(), -secondError.ToScalar());
        (step->Inverses[0], step->Inverses[1]) = (-inverse.ToScalar(), -secondInverse.ToScalar());
        step->Innovation.Data[1] = across.ToScalar();
        step->Record<Lanes256>(terms, measurement->Record);
        return Outcome.Taken;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Outcome Defer(FullStep* step, Terms* terms, Measurement* measurement)
    {
        step->Covariance.Mirror();
        return FullKernel<Lanes256, TStates, TOutputs>.Run(step, terms, measurement);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Quad Lane(int lane) => Vector256.Equals(Quad.Indices, Create((double)lane));

    // A matrix with a column for each state.
    private struct Columns
    {
        private Quad _a, _b, _c, _d;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Columns(double* source)
        {
            _a = Load(source);
            if (TStates.Value > 1) _b = Load(source + Stride);
            if (TStates.Value > 2) _c = Load(source + 2 * Stride);
            if (TStates.Value > 3) _d = Load(source + 3 * Stride);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Store(double* target)
        {
            _a.Store(target);
            if (TStates.Value > 1) _b.Store(target + Stride);
            if (TStates.Value > 2) _c.Store(target + 2 * Stride);
            if (TStates.Value > 3) _d.Store(target + 3 * Stride);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly Columns Squared() => new() { _a = _a * _a, _b = _b * _b, _c = _c * _c, _d = _d * _d };

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly Quad Diagonal() =>
            ConditionalSelect(Lane(0), _a, ConditionalSelect(Lane(1), _b, ConditionalSelect(Lane(2), _c, _d)));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly Quad Combine(double* weights, nint step, Quad addend) =>
            Combine(weights, weights + step, weights + 2 * step, weights + 3 * step, addend);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly Columns TimesSymmetric(double* lower)
        {
            double* second = lower + Stride, third = lower + 2 * Stride;
            Columns result = default;
            result._a = Combine(lower, lower + 1, lower + 2, lower + 3, Quad.Zero);
            if (TStates.Value > 1) result._b = Combine(lower + 1, second + 1, second + 2, second + 3, Quad.Zero);
            if (TStates.Value > 2) result._c = Combine(lower + 2, second + 2, third + 2, third + 3, Quad.Zero);
            if (TStates.Value > 3) result._d = Combine(lower + 3, second + 3, third + 3, third + Stride + 3, Quad.Zero);
            return result;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly Columns TimesTransposed(double* right, double* addend)
        {
            Columns result = new(addend);
            result._a = Combine(right, Stride, result._a);
            if (TStates.Value > 1) result._b = Combine(right + 1, Stride, result._b);
            if (TStates.Value > 2) result._c = Combine(right + 2, Stride, result._c);
            if (TStates.Value > 3) result._d = Combine(right + 3, Stride, result._d);
            return result;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void AddOuter(Quad left, Quad right)
        {
            _a = MultiplyAddEstimate(left, Shuffle(right, Create(0L)), _a);
            if (TStates.Value > 1) _b = MultiplyAddEstimate(left, Shuffle(right, Create(1L)), _b);
            if (TStates.Value > 2) _c = MultiplyAddEstimate(left, Shuffle(right, Create(2L)), _c);
            if (TStates.Value > 3) _d = MultiplyAddEstimate(left, Shuffle(right, Create(3L)), _d);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private readonly Quad Combine(double* a, double* b, double* c, double* d, Quad addend)
        {
            Quad sum = MultiplyAddEstimate(_a, Create(*a), addend);
            if (TStates.Value > 1) sum = MultiplyAddEstimate(_b, Create(*b), sum);
            if (TStates.Value > 2) sum = MultiplyAddEstimate(_c, Create(*c), sum);
            if (TStates.Value > 3) sum = MultiplyAddEstimate(_d, Create(*d), sum);
            return sum;
        }
    }
}
