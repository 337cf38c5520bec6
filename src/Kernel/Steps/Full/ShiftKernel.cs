using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The step of <see cref="FullKernel{TLanes, TStates, TOutputs}"/> for one output and a <see cref="SparseShift"/>
/// whose mixed rows and noise are in the first three or four states: a trend with a dummy season, or lags.
/// </summary>
/// <remarks>
/// <code>
/// m = P c      u[k] = A P a[k] + W e[k]      f = c' m + r      g = A m / √f      P+ = A P A' + W - g g'
/// </code>
/// Where both rows are copies, an entry of A P A' is one of P, so P moves along its diagonal in place and takes g g' on
/// the way. The mixed columns are the u[k], and their entries join each column's first vector in registers, so P is
/// exactly symmetric and no scalar store holds up a vector load. About n² multiply-adds, and n for each entry of a
/// mixed row. A column is as many vectors as the type says, or more than four. Anything out of the ordinary is left to
/// the sparse kernel.
/// </remarks>
internal static unsafe class ShiftKernel<TLanes, TVectors>
    where TLanes : unmanaged, ILanes<TLanes>
    where TVectors : struct, ICount
{
    private const MethodImplOptions Phase = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run(FullStep* step, Terms* terms, Measurement* measurement)
    {
        int head = Math.Max(terms->Transition.Sparse->Shift.Head, terms->NoiseRows);
        step->Row.Follow(terms);
        return head <= 3 ? Project<Count3>(step, terms, measurement)
            : head == 4 ? Project<Count4>(step, terms, measurement)
            : SparseKernel<TLanes>.Run(step, terms, measurement);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint Length(FullStep* step) =>
        TVectors.Value > 0 ? TVectors.Value * TLanes.Count : Simd.Pad(step->State.Rows, TLanes.Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint Stride(FullStep* step) =>
        TVectors.Value > 0 ? Simd.Pad(TVectors.Value * TLanes.Count) : step->State.Stride;

    // Moved begins with P a[0], P a[1] and so on, and then m.
    [MethodImpl(Phase)]
    private static Outcome Project<THead>(FullStep* step, Terms* terms, Measurement* measurement)
        where THead : struct, ICount
    {
        SparseMatrix* matrix = terms->Transition.Sparse;
        double* target = step->Moved.Data, values = matrix->Values;
        int* starts = matrix->Starts, indices = matrix->Indices;
        Combine(step, step->Row.Indices, step->Row.Values, step->Row.Count, target + THead.Value * Stride(step));
        for (nint k = THead.Value - 1; k >= 0; k--)
        {
            nint first = starts[k];
            Combine(step, indices + first, values + first, starts[k + 1] - first, target + k * Stride(step));
        }

        return Correct<THead>(step, terms, measurement);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Combine(FullStep* step, int* indices, double* weights, nint count, double* target)
    {
        double* covariance = step->Covariance.Data;
        if (TVectors.Value > 0)
            SparseMatrix.Combine<TLanes, TVectors>(covariance, Stride(step), indices, weights, count, target);
        else
            SparseMatrix.Combine<TLanes>(step->Covariance, indices, weights, count, target);
    }

    // Finds g and x+, and the u[k] in NextCovariance.
    [MethodImpl(Phase)]
    private static Outcome Correct<THead>(FullStep* step, Terms* terms, Measurement* measurement)
        where THead : struct, ICount
    {
        nint stride = Stride(step);
        double* products = step->Moved.Data, cross = products + THead.Value * stride, state = step->State.Data;
        double noise = *terms->ObservationCovariance.Data, variance = noise, magnitude = 0;
        double error = *measurement->Values - *terms->ObservationOffset.Data;
        for (nint at = 0, count = step->Row.Count; at < count; at++)
        {
            nint k = step->Row.Indices[at];
            double weight = step->Row.Values[at];
            variance = double.MultiplyAddEstimate(weight, cross[k], variance);
            error = double.MultiplyAddEstimate(-weight, state[k], error);
            magnitude = double.MultiplyAddEstimate(weight * step->Covariance.Data[k * (stride + 1)], weight, magnitude);
        }

        // A filtered variance keeps at least the share r / f of the predicted one.
        if (!(noise > Tolerances.Cancellation * (variance + magnitude) && variance > 1e-280))
            return SparseKernel<TLanes>.Run(step, terms, measurement);
        double inverse = 1 / variance, scale = Math.Sqrt(variance) * inverse;
        if (measurement->Missing != 0)
            (variance, inverse, scale, error) = (1, 0, 0, 0);
        double standardized = error * scale, distance = standardized * standardized;
        (*measurement->Pivots, measurement->SquaredDistance) = (variance, distance);
        (*step->Errors, *step->Inverses, *step->Magnitudes) = (error, inverse, scale);

        // The first vector of each product with A is a dense one.
        double* process = terms->ProcessCovariance.Data, column = terms->Transition.Matrix.Data;
        double* offset = terms->StateOffset.Data, mixed = step->NextCovariance.Data;
        TLanes first = TLanes.Load(process), second = TLanes.Load(process + stride);
        TLanes third = TLanes.Load(process + 2 * stride), fourth = TLanes.Load(process + 3 * stride);
        TLanes gain = TLanes.Zero, mean = TLanes.Load(offset);
        for (nint j = 0, n = step->State.Rows; j < n; j++, column += stride)
        {
            TLanes entries = TLanes.Load(column);
            first = TLanes.MultiplyAdd(entries, products + j, first);
            second = TLanes.MultiplyAdd(entries, products + j + stride, second);
            third = TLanes.MultiplyAdd(entries, products + j + 2 * stride, third);
            if (THead.Value > 3)
                fourth = TLanes.MultiplyAdd(entries, products + j + 3 * stride, fourth);
            gain = TLanes.MultiplyAdd(entries, cross + j, gain);
            mean = TLanes.MultiplyAdd(entries, state + j, mean);
        }

        TLanes sizes = TLanes.Abs(first) + TLanes.Abs(second) + (TLanes.Abs(third) + TLanes.Abs(fourth))
            + TLanes.Broadcast(variance + distance + measurement->Squares);
        TLanes scales = TLanes.Broadcast(scale), errors = TLanes.Broadcast(standardized);
        double* gains = step->Scaled.Data, next = step->NextState.Data, copies = terms->Transition.Sparse->Shift.Copies;
        nint shift = terms->Transition.Sparse->Shift.Offset;
        for (nint i = 0; ;)
        {
            TLanes.Store(gain *= scales, gains + i);
            TLanes.Store(first, mixed + i);
            TLanes.Store(second, mixed + i + stride);
            TLanes.Store(third, mixed + i + 2 * stride);
            if (THead.Value > 3)
                TLanes.Store(fourth, mixed + i + 3 * stride);
            TLanes.Store(mean = TLanes.MultiplyAdd(gain, errors, mean), next + i);
            sizes += TLanes.Abs(mean);
            if ((i += TLanes.Count) >= Length(step))
                break;
            TLanes mask = TLanes.Load(copies + i);
            double* source = products + i + shift;
            (first, second) = (mask & TLanes.Load(source), mask & TLanes.Load(source + stride));
            (third, fourth) = (mask & TLanes.Load(source + 2 * stride), mask & TLanes.Load(source + 3 * stride));
            gain = mask & TLanes.Load(source + THead.Value * stride);
            mean = (mask & TLanes.Load(state + i + shift)) + TLanes.Load(offset + i);
        }

        // A mixed row may sum to a state that is known exactly, whose variance is then rounding error of either sign.
        bool isPositive = true;
        for (nint k = 0; k < THead.Value; k++)
            isPositive &= double.MultiplyAddEstimate(-gains[k], gains[k], mixed[k * (stride + 1)]) >= 0;

        // The sparse kernel also tells an overflow from a near one.
        return isPositive && Vectors<TLanes>.All(TLanes.LessThan(sizes, TLanes.Broadcast(1e300)))
            ? Propagate<THead>(step, &terms->Transition.Sparse->Shift, measurement->Record)
            : SparseKernel<TLanes>.Run(step, terms, measurement);
    }

    [MethodImpl(Phase)]
    private static Outcome Propagate<THead>(FullStep* step, SparseShift* shift, StepRecord* record)
        where THead : struct, ICount
    {
        if (TVectors.Value > 0)
            Slide<TVectors, THead>(step, shift, 0);
        else
            SlideInStrips<THead>(step, shift);

        double* mixed = step->NextCovariance.Data, gains = step->Scaled.Data, target = step->Covariance.Data;
        nint stride = Stride(step), length = Length(step);
        for (nint k = 0; k < THead.Value; k++, target += stride)
        {
            // Above the diagonal, a mixed column takes the entries of its row.
            TLanes share = TLanes.Broadcast(gains[k]), top = TLanes.Load(mixed + k * stride);
            if (k > 0) top = TLanes.Select(Lane(0), TLanes.Broadcast(mixed[k]), top);
            if (k > 1) top = TLanes.Select(Lane(1), TLanes.Broadcast(mixed[k + stride]), top);
            if (k > 2) top = TLanes.Select(Lane(2), TLanes.Broadcast(mixed[k + 2 * stride]), top);
            TLanes.Store(TLanes.NegatedMultiplyAdd(TLanes.Load(gains), share, top), target);
            for (nint i = TLanes.Count; i < length; i += TLanes.Count)
            {
                TLanes entries = TLanes.Load(mixed + k * stride + i);
                TLanes.Store(TLanes.NegatedMultiplyAdd(TLanes.Load(gains + i), share, entries), target + i);
            }
        }

        Vectors<TLanes>.Copy(step->NextState.Data, step->State.Data, length);
        if (record is not null)
            Record(step, record);
        return Outcome.Taken;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Lane(int lane) => TLanes.Equal(TLanes.Indices, TLanes.Broadcast(lane));

    // A strip reads the last rows of the one above, so that must not have moved yet.
    [MethodImpl(Phase)]
    private static void SlideInStrips<THead>(FullStep* step, SparseShift* shift) where THead : struct, ICount
    {
        for (nint height = 4 * TLanes.Count, row = (Length(step) - 1) & -height; row > 0; row -= height)
        {
            nint rest = Length(step) - row;
            if (rest >= height) Slide<Count4, AnyCount>(step, shift, row);
            else if (rest == 3 * TLanes.Count) Slide<Count3, AnyCount>(step, shift, row);
            else if (rest == 2 * TLanes.Count) Slide<Count2, AnyCount>(step, shift, row);
            else Slide<Count1, AnyCount>(step, shift, row);
        }

        Slide<Count4, THead>(step, shift, 0);
    }

    // P[i, j] = P[i + d, j + d] - g[i] g[j] in a strip, which has the mixed rows if it is given their number.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Slide<THeight, THead>(FullStep* step, SparseShift* shift, nint row)
        where THeight : struct, ICount
        where THead : struct, ICount
    {
        nint j = step->State.Rows - 1, stride = Stride(step), back = shift->Offset * (stride + 1);
        double* gains = step->Scaled.Data, mixed = step->NextCovariance.Data;
        Strip<TLanes, THeight> gain = default;
        gain.Set(Strip<TLanes, THeight>.Load(gains + row), TLanes.Broadcast(-1));
        TLanes bottom = TLanes.Load(shift->Copies + row + (THeight.Value - 1) * TLanes.Count);
        TLanes top = TLanes.LessThan(TLanes.Broadcast(THead.Value - 1), TLanes.Indices), one = TLanes.Broadcast(1);
        TLanes first = Lane(0) & one, second = Lane(1) & one, third = Lane(2) & one, fourth = Lane(3) & one;
        double* target = step->Covariance.Data + row + j * stride;
        for (nint end = THead.Value > 0 ? THead.Value : shift->Head; j >= end; j--, target -= stride)
        {
            var column = Strip<TLanes, THeight>.Load(target + back);
            if (THeight.Value == 1) column.V0 &= bottom;
            if (THeight.Value == 2) column.V1 &= bottom;
            if (THeight.Value == 3) column.V2 &= bottom;
            if (THeight.Value == 4) column.V3 &= bottom;
            if (THead.Value > 0)
            {
                TLanes head = TLanes.MultiplyAdd(first, mixed + j, column.V0 & top);
                TLanes rest = second * TLanes.Broadcast(mixed[j + stride]);
                rest = TLanes.MultiplyAdd(third, mixed + j + 2 * stride, rest);
                column.V0 = head + (THead.Value > 3 ? TLanes.MultiplyAdd(fourth, mixed + j + 3 * stride, rest) : rest);
            }

            column.Add(gain, TLanes.Broadcast(gains[j]));
            column.Store(target);
        }
    }

    [MethodImpl(Phase)]
    private static void Record(FullStep* step, StepRecord* record)
    {
        *record->Errors = *step->Errors;
        if (record->Gains is null)
            return;
        (*record->Precisions, *record->Multipliers.Data) = (*step->Inverses, 1);
        Vectors<TLanes>.Scale(record->Gain.Data, step->Scaled.Data, *step->Magnitudes, Length(step));
        Vectors<TLanes>.Scale(record->Loadings.Data, step->Row.Column, *step->Inverses == 0 ? 0 : 1, Length(step));
    }
}
