using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Riccati.Kernel;

/// <summary>The <see cref="CovarianceHalves"/> of one size. A column of P is a strip of registers.</summary>
/// <remarks>
/// <code>
/// predict:             P = (A P) A' + Q                                about 2n³ multiply-adds
/// each output c, r:    g = P c     f = c' g + r     P -= (g / f) g'    about 2n²
/// </code>
/// The results are made on the stack, and their lower triangle is mirrored into the track once they are known to be
/// sound. Nothing waits for that proof, so the processor works on it beside the next step.
/// </remarks>
internal sealed unsafe class CovarianceKernel<TLanes, TStates, THeight> : CovarianceHalves
    where TLanes : unmanaged, ILanes<TLanes>
    where TStates : struct, ICount
    where THeight : struct, ICount
{
    public static readonly CovarianceKernel<TLanes, TStates, THeight> Instance = new();

    private const MethodImplOptions Phase = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;
    private const double LogTwo = 0.69314718055994531;

    private static int Stride
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (TStates.Value + TrackBelief.Lanes - 1) & -TrackBelief.Lanes;
    }

    [MethodImpl(Phase)]
    public override bool TryPredict(ref TrackBelief belief, in TrackMove move, double* noise)
    {
        Room room;
        double* next = Room.Align(&room), columns = next + Stride * (Stride + 2), moved = columns + Stride * Stride;
        double* state = belief.State, covariance = state + Stride, transition = move.Transition;
        nint stride = move.Stride;
        Strip<TLanes, THeight> mean = default, magnitudes = default;
        if (move.Offset is not null)
            mean = StripColumns<TLanes, THeight>.Read(move.Offset, TStates.Value);
        for (nint k = 0; k < TStates.Value; k++)
        {
            Strip<TLanes, THeight> column = StripColumns<TLanes, THeight>.Gather(transition + k, stride, TStates.Value);
            column.Store(columns + k * Stride);
            mean.Add(column, TLanes.Broadcast(state[k]));
            magnitudes.Add(
                StripColumns<TLanes, THeight>.Times(column, column), TLanes.Broadcast(covariance[k * (Stride + 1)]));
        }

        if (move.Prediction is not null)
            mean = StripColumns<TLanes, THeight>.Read(move.Prediction, TStates.Value);
        mean.Store(next);
        magnitudes.Store(next + Stride * (Stride + 1));
        if (THeight.Value == 1)
        {
            Strip<TLanes, TStates> matrix = Whole(columns), product = default;
            product.V0 = Combine(matrix, covariance);
            if (TStates.Value > 1) product.V1 = Combine(matrix, covariance + Stride);
            if (TStates.Value > 2) product.V2 = Combine(matrix, covariance + 2 * Stride);
            if (TStates.Value > 3) product.V3 = Combine(matrix, covariance + 3 * Stride);
            for (nint j = 0; j < TStates.Value; j++, transition += stride, noise += TStates.Value)
            {
                TLanes.Store(
                    Combine(product, transition) + StripColumns<TLanes, THeight>.Read(noise, TStates.Value).V0,
                    next + (j + 1) * Stride);
            }

            return TryAccept(ref belief, next, columns);
        }

        for (nint j = 0; j < TStates.Value; j++)
            Combine(columns, covariance + j * Stride, default).Store(moved + j * Stride);
        for (nint j = 0; j < TStates.Value; j++, transition += stride, noise += TStates.Value)
        {
            Combine(moved, transition, StripColumns<TLanes, THeight>.Read(noise, TStates.Value))
                .Store(next + (j + 1) * Stride);
        }

        return TryAccept(ref belief, next, columns);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool TryPredict(ref TrackBelief belief, in Motion motion, double timeStep) =>
        TStates.Value % 2 == 0 && motion.Order == 2 ? TryMove<Count2>(ref belief, motion.Tables, timeStep)
        : TStates.Value % 3 == 0 && TryMove<Count3>(ref belief, motion.Tables, timeStep);

    [MethodImpl(Phase)]
    public override bool TryUpdate(
        ref TrackBelief belief, ref TrackReading reading, double* variances, nint step, double mostLoss)
    {
        Room room;
        double* next = Room.Align(&room), gains = next + Stride * Stride;
        double* covariance = belief.State + Stride, weights = reading.Observation, values = reading.Values;
        Strip<TLanes, THeight> diagonal = StripColumns<TLanes, THeight>.Gather(covariance, Stride + 1, TStates.Value);
        TLanes shares = TLanes.Zero;

        // An innovation is given against the x before the reading, so it meets only what x has moved since.
        Strip<TLanes, THeight> mean = reading.AreErrors ? default : Strip<TLanes, THeight>.Load(belief.State);
        double squares = 0, product = 1;
        long seen = 0, exponent = 0;
        for (nint i = 0; i < reading.Outputs; i++, weights += reading.Stride, variances += step)
        {
            Strip<TLanes, THeight> row = StripColumns<TLanes, THeight>.Read(weights, TStates.Value);
            double noise = *variances, value = values[i];
            if (noise is not (> Rounding.Tiny and <= double.MaxValue))
                return false;
            if (double.IsNaN(value))
            {
                if (!StripColumns<TLanes, THeight>.IsFinite(row))
                    return false;
                continue;
            }

            Strip<TLanes, THeight> gain = default;
            if (THeight.Value == 1)
                gain.V0 = Combine(Whole(covariance), weights);
            else
                gain = Combine(covariance, weights, default);
            TLanes spread = StripColumns<TLanes, THeight>.Dot(row, gain) + TLanes.Broadcast(noise);
            TLanes inverse = TLanes.Broadcast(-1) / spread;
            TLanes excess = StripColumns<TLanes, THeight>.Dot(row, mean) - TLanes.Broadcast(value);
            double variance = TLanes.First(spread);
            gain.Store(gains);
            gain.Set(gain, inverse);
            Downdate(next, covariance, gain, gains, 0);
            mean.Add(gain, excess);
            covariance = next;
            shares = TLanes.MultiplyAdd(
                StripColumns<TLanes, THeight>.Products(StripColumns<TLanes, THeight>.Times(row, diagonal), row),
                TLanes.Broadcast(1 / noise),
                shares);
            squares -= TLanes.First(excess * inverse * excess);
            seen++;
            if (product * variance is > 1e-280 and < 1e280)
            {
                product *= variance;
                continue;
            }

            // A call to the logarithm would make this loop keep all its numbers on the stack.
            if (!(variance is > Rounding.Tiny and <= double.MaxValue))
                return false;
            exponent += Exponent(product) + Exponent(variance);
            product = Significand(product) * Significand(variance);
        }

        if (reading.AreErrors)
            mean.Add(Strip<TLanes, THeight>.Load(belief.State), TLanes.Broadcast(1));
        double loss = belief.Loss + TLanes.Sum(shares);
        if (!(loss <= mostLoss && squares + belief.Sums.Squares < double.PositiveInfinity
            && StripColumns<TLanes, THeight>.IsFinite(mean)))
            return false;
        reading.Sums.Squares = squares;
        reading.Sums.Logs = exponent * LogTwo;
        reading.Sums.Product = product;
        reading.Sums.Observations = seen;
        if (!reading.IsKept)
            return true;
        mean.Store(belief.State);
        Mirror(covariance, belief.State + Stride);
        belief.Loss = loss;
        belief.Count(reading.Sums);
        return true;
    }

    // A is I + t N + t² N² / 2, where N moves each entry up by the number of axes.
    [MethodImpl(Phase)]
    private static bool TryMove<TOrder>(ref TrackBelief belief, double* tables, double timeStep)
        where TOrder : struct, ICount
    {
        Room room;
        int axes = TStates.Value / TOrder.Value;
        double* next = Room.Align(&room), moved = next + Stride * (Stride + 2), scales = moved + Stride * (Stride + 1);
        TLanes time = TLanes.Broadcast(timeStep), square = time * time, half = square * TLanes.Broadcast(0.5);
        double* source = belief.State;
        for (nint j = 0; j <= TStates.Value; j++, source += Stride)
        {
            Strip<TLanes, THeight> column = Strip<TLanes, THeight>.Load(source);
            column.Add(StripColumns<TLanes, THeight>.Gather(source + axes, 1, TStates.Value - axes), time);
            if (TOrder.Value > 2)
                column.Add(StripColumns<TLanes, THeight>.Gather(source + 2 * axes, 1, axes), half);
            column.Store(moved + j * Stride);
        }

        Strip<TLanes, THeight>.Load(moved).Store(next);
        Strip<TLanes, THeight> powers = Strip<TLanes, THeight>.Load(tables);
        powers.Add(Strip<TLanes, THeight>.Load(tables + Stride), time);
        if (TOrder.Value > 2)
            powers.Add(Strip<TLanes, THeight>.Load(tables + 2 * Stride), square);
        powers.Store(scales);
        double* magnitudes = next + Stride * (Stride + 1), diagonal = belief.State + Stride;
        for (nint j = 0; j < TStates.Value; j++, diagonal += Stride + 1)
        {
            double* own = moved + (j + 1) * Stride;
            double magnitude = *diagonal;
            Strip<TLanes, THeight> column = Strip<TLanes, THeight>.Load(own);
            column.Add(
                StripColumns<TLanes, THeight>.Times(Strip<TLanes, THeight>.Load(tables + (j + 3) * Stride), powers),
                TLanes.Broadcast(scales[j]) * time);
            if (j + axes < TStates.Value)
            {
                column.Add(Strip<TLanes, THeight>.Load(own + axes * Stride), time);
                magnitude += TLanes.First(square) * diagonal[axes * (Stride + 1)];
            }

            if (TOrder.Value > 2 && j < axes)
            {
                column.Add(Strip<TLanes, THeight>.Load(own + 2 * axes * Stride), half);
                magnitude += TLanes.First(half * half) * diagonal[2 * axes * (Stride + 1)];
            }

            column.Store(next + (j + 1) * Stride);
            magnitudes[j] = magnitude;
        }

        return TryAccept(ref belief, next, moved);
    }

    /// <summary>
    /// Takes a prediction if it is sound. It comes as x, P, and the size of the terms of each variance.
    /// </summary>
    /// <remarks>
    /// P - D / MostLoss is definite if each state keeps a variance when those before it are observed exactly.
    /// </remarks>
    [MethodImpl(Phase)]
    private static bool TryAccept(ref TrackBelief belief, double* next, double* work)
    {
        double* covariance = next + Stride, rest = covariance, magnitudes = next + Stride * (Stride + 1);
        if (TStates.Value <= 4)
        {
            StripColumns<TLanes, THeight>.Gather(covariance, Stride + 1, TStates.Value).Store(work);
            for (int i = 0; i < THeight.Value; i++)
                ((TLanes*)work)[i] = TrackBelief.LessMargin(((TLanes*)work)[i], ((TLanes*)magnitudes)[i]);
            SmallPivots.Find<Lanes64, TStates>((Lanes64*)covariance, Stride, (Lanes64*)work);
            if (!(work[0] > Rounding.Tiny && (TStates.Value < 2 || work[1] > Rounding.Tiny)
                && (TStates.Value < 3 || work[2] > Rounding.Tiny) && (TStates.Value < 4 || work[3] > Rounding.Tiny)))
                return false;
        }

        for (nint k = 0; TStates.Value > 4; k++, rest = work)
        {
            double size = magnitudes[k] + covariance[k * (Stride + 1)];
            double pivot = rest[k * (Stride + 1)] - (size == 0 ? -1 : size * (1 / TrackBelief.MostLoss));
            if (!(pivot > Rounding.Tiny))
                return false;
            if (k == TStates.Value - 1)
                break;
            Strip<TLanes, THeight> gain = default;
            gain.Set(Strip<TLanes, THeight>.Load(rest + k * Stride), TLanes.Broadcast(-1 / pivot));
            Downdate(work, rest, gain, rest + k * Stride, k + 1);
        }

        Strip<TLanes, THeight> mean = Strip<TLanes, THeight>.Load(next);
        if (!StripColumns<TLanes, THeight>.IsFinite(mean))
            return false;
        mean.Store(belief.State);
        Mirror(covariance, belief.State + Stride);
        belief.Loss = 0;
        belief.Steps++;
        return true;
    }

    /// <summary>target = source + gain weights', from a first column on. Up to four make straight code.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Downdate(
        double* target, double* source, in Strip<TLanes, THeight> gain, double* weights, nint first)
    {
        if (TStates.Value > 4)
        {
            for (nint j = first; j < TStates.Value; j++)
                AddToColumn(target, source, gain, weights, j);
            return;
        }

        if (first < 1) AddToColumn(target, source, gain, weights, 0);
        if (first < 2 && TStates.Value > 1) AddToColumn(target, source, gain, weights, 1);
        if (first < 3 && TStates.Value > 2) AddToColumn(target, source, gain, weights, 2);
        if (first < 4 && TStates.Value > 3) AddToColumn(target, source, gain, weights, 3);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddToColumn(
        double* target, double* source, in Strip<TLanes, THeight> gain, double* weights, nint j)
    {
        Strip<TLanes, THeight> column = Strip<TLanes, THeight>.Load(source + j * Stride);
        column.Add(gain, TLanes.Broadcast(weights[j]));
        column.Store(target + j * Stride);
    }

    /// <summary>The sum plus a matrix times a vector. The JIT unrolls only the shortest loops.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Strip<TLanes, THeight> Combine(double* columns, double* weights, Strip<TLanes, THeight> sum)
    {
        for (int k = 0; k < TStates.Value / 2; k++)
        {
            sum.Add(Strip<TLanes, THeight>.Load(columns + 2 * k * Stride), TLanes.Broadcast(weights[2 * k]));
            sum.Add(Strip<TLanes, THeight>.Load(columns + (2 * k + 1) * Stride), TLanes.Broadcast(weights[2 * k + 1]));
        }

        int last = TStates.Value - 1;
        if (last % 2 == 0)
            sum.Add(Strip<TLanes, THeight>.Load(columns + last * Stride), TLanes.Broadcast(weights[last]));
        return sum;
    }

    /// <summary>A matrix whose columns are single vectors, with one in each register.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Strip<TLanes, TStates> Whole(double* columns)
    {
        Strip<TLanes, TStates> matrix = default;
        matrix.V0 = TLanes.Load(columns);
        if (TStates.Value > 1) matrix.V1 = TLanes.Load(columns + Stride);
        if (TStates.Value > 2) matrix.V2 = TLanes.Load(columns + 2 * Stride);
        if (TStates.Value > 3) matrix.V3 = TLanes.Load(columns + 3 * Stride);
        return matrix;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Combine(in Strip<TLanes, TStates> columns, double* weights)
    {
        TLanes sum = columns.V0 * TLanes.Broadcast(weights[0]);
        if (TStates.Value > 1) sum = TLanes.MultiplyAdd(columns.V1, weights + 1, sum);
        if (TStates.Value < 3)
            return sum;

        // A second sum shortens the wait, which is what a lone track's step is made of.
        TLanes rest = columns.V2 * TLanes.Broadcast(weights[2]);
        return sum + (TStates.Value > 3 ? TLanes.MultiplyAdd(columns.V3, weights + 3, rest) : rest);
    }

    // Whole squares are mirrored in registers. What the padding's columns hold stays in those columns.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Mirror(double* source, double* target)
    {
        if (Avx.IsSupported && TLanes.Count == TrackBelief.Lanes && THeight.Value == 1)
            Symmetry.MirrorSquare(source, target, target, Stride);
        else
            Symmetry.Mirror(source, target, TLanes.Count == TrackBelief.Lanes ? Stride : TStates.Value, Stride);
    }

    // The parts of a positive, normal number.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long Exponent(double value) => (BitConverter.DoubleToInt64Bits(value) >> 52) - 1023;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Significand(double value) =>
        BitConverter.Int64BitsToDouble(BitConverter.DoubleToInt64Bits(value) - (Exponent(value) << 52));
}

/// <summary>The stack of a <see cref="CovarianceKernel{TLanes, TStates, THeight}"/>: three matrices and more.</summary>
[InlineArray((3 * TrackBelief.MostStates + 3) * TrackBelief.MostStates)]
file unsafe struct Room
{
    private double _first;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double* Align(Room* room) => (double*)(((nint)room + 63) & -64);
}
