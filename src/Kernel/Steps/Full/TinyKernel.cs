using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static System.Numerics.Vector;
using Register = System.Numerics.Vector<double>;

namespace Riccati.Kernel;

/// <summary>
/// The step of <see cref="FullKernel{TLanes, TStates, TOutputs}"/> for up to four states and two outputs.
/// </summary>
/// <remarks>
/// At this size a step is one long wait, and each trip through memory adds a tenth to it. So every column is one
/// register, or two of 128 bits, and only the lower triangle of P is read, which saves the mirroring. Anything out of
/// the ordinary, such as a gap or a cancellation, is left to the general kernel. The runtime's own vectors are used,
/// because so much straight code through the lane types is more than the JIT will inline.
/// </remarks>
internal static unsafe class TinyKernel<TLanes, TStates, TOutputs>
    where TLanes : unmanaged, ILanes<TLanes>
    where TStates : struct, ICount
    where TOutputs : struct, ICount
{
    private const int Stride = Simd.MaxCount;

    private static bool IsSplit
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Register.Count < TStates.Value;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run(FullStep* step, Terms* terms, Measurement* measurement)
    {
        double* covariance = step->Covariance.Data, state = step->State.Data, observation = terms->Observation.Data;
        double* noise = terms->ObservationCovariance.Data, values = measurement->Values;

        Columns rows = new(observation), product = rows.TimesSymmetric(covariance);
        Register prediction = rows.Combine(state, 1, Load(terms->ObservationOffset.Data));
        rows = rows.Squared();
        Register magnitudes = rows.Combine(covariance, Stride + 1, Register.Zero);
        Register arriving = rows.Combine(terms->ProcessCovariance.Data, Stride + 1, Register.Zero);
        Register first = product.Combine(observation, Stride, Load(noise)), variances = first;
        Register pivot = Spread(first, 0), pivots = pivot, inverse = Create(1.0) / pivot;
        Register error = Create(values[0]) - Spread(prediction, 0), distance = error * error * inverse;
        Register noises = Load(noise), across = default, secondInverse = default, secondError = default;
        if (TOutputs.Value > 1)
        {
            Register second = product.Combine(observation + 1, Stride, Load(noise + Stride));
            across = Spread(first, 1);
            Register secondPivot = MultiplyAddEstimate(-across * inverse, across, Spread(second, 1));
            secondInverse = Create(1.0) / secondPivot;
            secondError = Create(values[1]) - Spread(prediction, 1) - across * inverse * error;
            distance = MultiplyAddEstimate(secondError * secondInverse, secondError, distance);
            variances = ConditionalSelect(Lane(0), first, second);
            pivots = ConditionalSelect(Lane(0), pivot, secondPivot);
            noises = ConditionalSelect(Lane(0), noises, Load(noise + Stride));
        }

        Register cancellation = Create(Tolerances.Cancellation);
        Register floor = MaxNative(Create(step->Tolerance) * variances, cancellation * (variances + magnitudes));
        noises = ConditionalSelect(Equals<double>(noises, Register.Zero), arriving, noises);
        uint sound = Bits(LessThan<double>(floor, pivots) & LessThan<double>(cancellation * variances, noises));

        // Stored now, these also stop the JIT from keeping what it has loaded, for which it has no registers.
        pivots.Store(measurement->Pivots);
        measurement->SquaredDistance = distance.ToScalar();
        Band top = new(step, terms, 0), bottom = IsSplit ? new(step, terms, 2) : default;
        top.Correct(inverse, error, top.Gain, bottom.Gain, step->Scaled.Data);
        if (IsSplit)
            bottom.Correct(inverse, error, top.Gain, bottom.Gain, step->Scaled.Data + 2);
        if (TOutputs.Value > 1)
        {
            top.TakeSecondGain(across);
            if (IsSplit)
                bottom.TakeSecondGain(across);
            top.Correct(secondInverse, secondError, top.Gain, bottom.Gain, step->Scaled.Data + Stride);
            if (IsSplit)
                bottom.Correct(secondInverse, secondError, top.Gain, bottom.Gain, step->Scaled.Data + Stride + 2);
        }

        // A missing value has made the distance NaN.
        Register squares = Create(measurement->SquaredDistance + measurement->Squares);
        uint outputs = (1u << TOutputs.Value) - 1, states = (1u << TStates.Value) - 1;
        uint good = top.Good(0, squares) | (IsSplit ? bottom.Good(2, squares) << 2 : 0);
        if ((sound & outputs) != outputs || (good & states) != states)
            return Defer(step, terms, measurement);

        top.Store(step, 0);
        if (IsSplit)
            bottom.Store(step, 2);
        if (measurement->Record is null)
            return Outcome.Taken;
        (step->Errors[0], step->Errors[1]) = (-error.ToScalar(), -secondError.ToScalar());
        (step->Inverses[0], step->Inverses[1]) = (-inverse.ToScalar(), -secondInverse.ToScalar());
        step->Innovation.Data[1] = across.ToScalar();
        step->Record<TLanes>(terms, measurement->Record);
        return Outcome.Taken;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Outcome Defer(FullStep* step, Terms* terms, Measurement* measurement)
    {
        step->Covariance.Mirror();
        return FullKernel<TLanes, TStates, TOutputs>.Run(step, terms, measurement);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Register Lane(int lane) => Equals<double>(Register.Indices, Create((double)lane));

    // One lane's value in every lane.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Register Spread(Register value, long lane) => Register.Count == 2
        ? Vector128.Shuffle(value.AsVector128(), Vector128.Create(lane & 1)).AsVector()
        : Vector256.Shuffle(value.AsVector256(), Vector256.Create(lane)).AsVector();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Bits(Register mask) => Register.Count == 2
        ? mask.AsVector128().ExtractMostSignificantBits()
        : mask.AsVector256().ExtractMostSignificantBits();

    // One register's worth of rows of x+ and P+.
    private struct Band
    {
        public Register Gain;
        private Register _secondGain, _share, _removed, _next;
        private Columns _result;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Band(FullStep* step, Terms* terms, int row)
        {
            double* transition = terms->Transition.Matrix.Data, observation = terms->Observation.Data;
            Columns rows = new(transition + row), product = rows.TimesSymmetric(step->Covariance.Data);
            Gain = product.Combine(observation, Stride, Register.Zero);
            if (TOutputs.Value > 1)
                _secondGain = product.Combine(observation + 1, Stride, Register.Zero);
            _next = rows.Combine(step->State.Data, 1, Load(terms->StateOffset.Data + row));
            _result = product.TimesTransposed(transition, terms->ProcessCovariance.Data + row);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Correct(Register inverse, Register error, Register top, Register bottom, double* scaled)
        {
            _share = Gain * inverse;
            _next = MultiplyAddEstimate(_share, error, _next);
            _removed = MultiplyAddEstimate(_share, Gain, _removed);
            _result.AddOuter(-_share, top, IsSplit ? bottom : top);
            (-_share).Store(scaled);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void TakeSecondGain(Register across) => Gain = MultiplyAddEstimate(-_share, across, _secondGain);

        // A bit for each row that is finite and has not cancelled.
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly uint Good(int row, Register squares)
        {
            Register diagonal = _result.Diagonal(row), size = Abs(_next) + diagonal + squares;
            return Bits(LessThan<double>(size, Create(double.PositiveInfinity)))
                & ~Bits(LessThan<double>(diagonal, Create(Tolerances.Cancellation) * _removed));
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Store(FullStep* step, int row)
        {
            _result.Store(step->Covariance.Data + row);
            _next.Store(step->State.Data + row);
        }
    }

    // A matrix with a column for each state.
    private struct Columns
    {
        private Register _a, _b, _c, _d;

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
        public readonly Register Diagonal(int row) => Register.Count == 2
            ? ConditionalSelect(Lane(0), row == 0 ? _a : _c, row == 0 ? _b : _d)
            : ConditionalSelect(Lane(0), _a, ConditionalSelect(Lane(1), _b, ConditionalSelect(Lane(2), _c, _d)));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly Register Combine(double* weights, nint step, Register addend) =>
            Combine(weights, weights + step, weights + 2 * step, weights + 3 * step, addend);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly Columns TimesSymmetric(double* lower)
        {
            double* second = lower + Stride, third = lower + 2 * Stride;
            Columns result = default;
            result._a = Combine(lower, lower + 1, lower + 2, lower + 3, default);
            if (TStates.Value > 1) result._b = Combine(lower + 1, second + 1, second + 2, second + 3, default);
            if (TStates.Value > 2) result._c = Combine(lower + 2, second + 2, third + 2, third + 3, default);
            if (TStates.Value > 3) result._d = Combine(lower + 3, second + 3, third + 3, third + Stride + 3, default);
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
        public void AddOuter(Register left, Register top, Register bottom)
        {
            _a = MultiplyAddEstimate(left, Spread(top, 0), _a);
            if (TStates.Value > 1) _b = MultiplyAddEstimate(left, Spread(top, 1), _b);
            if (TStates.Value > 2) _c = MultiplyAddEstimate(left, Spread(bottom, 2), _c);
            if (TStates.Value > 3) _d = MultiplyAddEstimate(left, Spread(bottom, 3), _d);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private readonly Register Combine(double* a, double* b, double* c, double* d, Register addend)
        {
            Register sum = MultiplyAddEstimate(_a, Create(*a), addend);
            if (TStates.Value > 1) sum = MultiplyAddEstimate(_b, Create(*b), sum);
            if (TStates.Value > 2) sum = MultiplyAddEstimate(_c, Create(*c), sum);
            if (TStates.Value > 3) sum = MultiplyAddEstimate(_d, Create(*d), sum);
            return sum;
        }
    }
}
