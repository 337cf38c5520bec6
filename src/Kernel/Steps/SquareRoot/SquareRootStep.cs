using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>One step of the square-root covariance filter, or one half of it.</summary>
/// <remarks>
/// <code>
/// [ R½  CS  0   ]      [ F½  0   0 ]
/// [ 0   AS  BQ½ ]  ->  [ G   S+  0 ]          x+ = A x + a + G F^-½ e
/// </code>
/// The array is built and reduced one panel of rows at a time; see <see cref="PreArray"/> for the storage. About
/// 7n³/6 + n²(5p/2 + m) multiply-adds, or n³/6 + n²(3p/2 + m) in Hessenberg form. Only the post-array and the working
/// memory are written, so a failure leaves x and S as they were. After Verhaegen and Van Dooren (1986).
/// </remarks>
internal static unsafe class SquareRootStep
{
    /// <summary>Takes the step. NaN in <paramref name="values"/> is a missing output.</summary>
    /// <remarks>With gaps, the observation root must be the one that <see cref="RootWithGaps"/> makes.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Outcome Run<TLanes>(PreArray* array, double* values, bool hasGaps)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        array->PivotSquares = 0;
        if (array->IsDoubled)
            new DoubledArray(array).Reduce(values);
        else
            RunPanels<TLanes>(array, hasGaps ? values : null);

        // A reflection divides by up to twice a squared pivot, and would silently do nothing if that overflowed.
        if (!double.IsFinite(2 * array->PivotSquares))
            return HasZeroPivot(array) ? Outcome.Singular : Outcome.Overflow;
        if (array->External != null && !array->External->TryTriangularize(array))
            return Outcome.Overflow;
        double condition = Standardize(array, values);
        if (condition is > 1 / Tolerances.Cancellation and < double.PositiveInfinity && MayRepeat(array))
            condition = Repeat(array, values);
        if (!(condition * array->Tolerance <= 1) || (array->Watches && !RoundingFloor.TryApply<TLanes>(array)))
            return Outcome.Singular;
        return TryMoveState<TLanes>(array) ? Outcome.Taken : Outcome.Overflow;
    }

    /// <summary>Factors what is left of R when outputs are missing, and gives each of those a variance of 1.</summary>
    /// <remarks>
    /// With its row of C S cleared too, a missing output changes nothing, and the array keeps its shape.
    /// </remarks>
    public static void RootWithGaps(PreArray* array, double* root, double* values, double* result)
    {
        int outputs = array->Outputs, seen = 0;
        nint stride = array->Stride;
        double* compact = array->Work;
        for (int i = 0; i < outputs; i++)
        {
            if (double.IsNaN(values[i]))
                continue;
            for (nint j = 0; j < outputs; j++)
                compact[seen + j * outputs] = root[i + j * stride];
            seen++;
        }

        Householder.Triangularize(new(compact, seen, outputs, outputs));
        for (nint j = 0; j < outputs; j++)
        {
            double* column = result + j * stride;
            new Span<double>(column, array->Rows).Clear();
            if (double.IsNaN(values[j]))
            {
                column[j] = 1;
                continue;
            }

            for (int i = 0, from = 0; i < outputs; i++)
                column[i] = double.IsNaN(values[i]) ? 0 : compact[from++];
            compact += outputs;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void RunPanels<TLanes>(PreArray* array, double* gaps) where TLanes : unmanaged, ILanes<TLanes>
    {
        // The short panel goes first, where it has no earlier reflections to wait on.
        int origin = -array->Padding, vectors = (int)((uint)array->Stride / (uint)TLanes.Count) % PreArray.PanelVectors;
        if (vectors == 1)
            RunPanel<TLanes, Count1>(array, origin, gaps);
        else if (vectors == 2)
            RunPanel<TLanes, Count2>(array, origin, gaps);
        else if (vectors == 3)
            RunPanel<TLanes, Count3>(array, origin, gaps);
        for (origin += vectors * TLanes.Count; origin < array->Rows; origin += PreArray.PanelVectors * TLanes.Count)
            RunPanel<TLanes, Count4>(array, origin, gaps);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void RunPanel<TLanes, TVectors>(PreArray* array, int origin, double* gaps)
        where TLanes : unmanaged, ILanes<TLanes>
        where TVectors : struct, ICount
    {
        int rows = TVectors.Value * TLanes.Count, panelStride = PreArray.PanelVectors * TLanes.Count;
        PanelProduct<TLanes, TVectors>.Fill(array, origin);
        if (gaps != null)
            ClearMissingRows(array, origin, rows, panelStride, gaps);
        if (array->External != null)
        {
            array->External->TakePanel(array, origin, rows, panelStride);
            return;
        }

        if (origin > 0)
            PanelReflections<TLanes, TVectors>.ApplyEarlier(array, origin);
        if (origin < array->Pivots)
        {
            int first = Math.Max(origin, 0);
            PanelReflections<TLanes, TVectors>.Gather(array, first, array->Panel + (first - origin), panelStride);

            // The strip gets shorter as its vectors are finished.
            if (TVectors.Value > 3)
                PanelReflections<TLanes, Count4>.Reduce(array, origin, rows - 4 * TLanes.Count);
            if (TVectors.Value > 2)
                PanelReflections<TLanes, Count3>.Reduce(array, origin, rows - 3 * TLanes.Count);
            if (TVectors.Value > 1)
                PanelReflections<TLanes, Count2>.Reduce(array, origin, rows - 2 * TLanes.Count);
            PanelReflections<TLanes, Count1>.Reduce(array, origin, rows - TLanes.Count);
        }

        if (array->Form == ArrayForm.Update)
            PanelReflections<TLanes, TVectors>.CopyRest(array, origin);
    }

    // A track's updates follow each other with no noise between, where an S more exact than x makes errors grow.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool MayRepeat(PreArray* array) => !array->IsDoubled && array->Form != ArrayForm.Update;

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static double Repeat(PreArray* array, double* values)
    {
        PivotedReduction.Run(array, values);
        return Standardize(array, values);
    }

    // The outputs come before the move, so a singular F is the first cause of a failure.
    private static bool HasZeroPivot(PreArray* array)
    {
        for (nint i = 0; i < array->Outputs; i++)
        {
            if (array->Post[i + i * array->Stride] == 0)
                return true;
        }

        return false;
    }

    private static void ClearMissingRows(PreArray* array, int origin, int rows, nint panelStride, double* values)
    {
        for (int row = Math.Max(origin, 0); row < Math.Min(origin + rows, array->Outputs); row++)
        {
            if (!double.IsNaN(values[row]))
                continue;
            for (nint j = array->FirstFactorColumn; j < array->Reflections[row].End; j++)
                array->Panel[row - origin + j * panelStride] = 0;
        }
    }

    /// <summary>Solves F½ z = e, and returns an estimate of the condition of F½.</summary>
    /// <remarks>
    /// The condition is Skeel's, the largest row sum of |F^-½| |F½|, which no change of an output's units can alter.
    /// As in LINPACK, it is estimated by a second solve whose right side, the row sums of |F½|, takes at each row the
    /// sign that makes the solution grow.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Standardize(PreArray* array, double* values)
    {
        nint stride = array->Stride;
        double* post = array->Post, standardized = array->Standardized, probe = array->Work;
        double* predicted = post + array->Rows * stride;
        double squares = 0, condition = 1;
        for (nint i = 0; i < array->Outputs; i++)
        {
            double inverse = array->Reflections[i].Inverse;
            double rest = array->Errors[i] = array->ValuesAreErrors ? values[i] : values[i] - predicted[i];
            if (inverse == 0)
                return double.PositiveInfinity;
            if (double.IsNaN(values[i]))
                rest = 0;

            double* entry = post + i;
            double size = 0, growth = 0;
            for (nint j = 0; j < i; j++, entry += stride)
            {
                rest -= *entry * standardized[j];
                growth += *entry * probe[j];
                size += Math.Abs(*entry);
            }

            double grown = 1 + (size + Math.Abs(growth)) * inverse;
            probe[i] = double.CopySign(grown, -growth);
            condition = double.MaxNative(condition, grown);
            standardized[i] = rest *= inverse;
            squares += rest * rest;
        }

        array->SquaredDistance = squares;
        return condition;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryMoveState<TLanes>(PreArray* array) where TLanes : unmanaged, ILanes<TLanes>
    {
        nint stride = array->Stride, outputs = array->Outputs;
        double* state = array->Post + array->Rows * stride, standardized = array->Standardized;
        uint notFinite = 0;
        for (nint row = array->Rows - TLanes.Count; row + TLanes.Count > outputs; row -= TLanes.Count)
        {
            TLanes sum = TLanes.Load(state + row);
            double* gain = array->Post + row;
            for (nint j = 0; j < outputs; j++, gain += stride)
                sum = TLanes.MultiplyAdd(TLanes.Load(gain), TLanes.Broadcast(standardized[j]), sum);
            TLanes.Store(sum, state + row);
            uint finite = TLanes.Bits(TLanes.Equal(sum - sum, TLanes.Zero));
            notFinite |= (finite ^ ((1u << TLanes.Count) - 1)) >> (int)Math.Max(outputs - row, 0);
        }

        return notFinite == 0 && double.IsFinite(array->SquaredDistance);
    }
}
