using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Tells the results of a step that are only rounding error from those that are small.</summary>
/// <remarks>
/// An output without noise pins down part of the state, and what should then be a zero variance comes out as 1e-32 or
/// so, which by itself looks as good as any other. So each row of the post-array is compared with the magnitudes of the
/// terms that made it, |C; A| |S|. A pivot of F½ at their rounding error is singular, and a row of S+ there is set to
/// zero, since the next step could no longer tell. Small pivots can magnify rounding error beyond that, so the rank
/// is counted too: each exact output takes one from it, and each noise adds one. What earlier steps have left is the
/// <see cref="RoundingProbe"/>. About 2n(n + p) multiply-adds, and needed only once some R has been singular.
/// </remarks>
internal static unsafe class RoundingFloor
{
    /// <summary>Returns false if F½ is singular.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool TryApply<TLanes>(PreArray* array) where TLanes : unmanaged, ILanes<TLanes>
    {
        int rank = MeasureFactor(array);
        double* floors = FindFloors<TLanes>(array);
        bool isClear = RoundingProbe.TryMove<TLanes>(array, floors) && rank >= 0;
        for (nint i = 0; i < array->Outputs; i++)
            isClear &= array->Post[i + i * array->Stride] > floors[i] || double.IsNaN(array->Errors[i]);
        if (array->ExactOutputs > 0 && !isClear)
            return false;

        // Reflections spread a singular S over more columns, and later exact outputs would count those.
        if (array->ExactOutputs > 0 || rank < array->States)
            Limit(array, rank, floors);
        return true;
    }

    // Leaves the sizes of the rows of S in the working memory, and returns the greatest rank that S+ can have.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int MeasureFactor(PreArray* array)
    {
        int states = array->States;
        double* sizes = array->Work;
        int rank = array->Noises - array->ExactOutputs;
        new Span<double>(sizes, states).Clear();
        for (nint j = 0; j < states; j++)
        {
            double* column = array->Factor + j * array->FactorStride;
            double total = 0;
            for (nint i = array->FactorIsFull ? 0 : j; i < states; i++)
            {
                sizes[i] += Math.Abs(column[i]);
                total += Math.Abs(column[i]);
            }

            rank += total > 0 ? 1 : 0;
        }

        // The change of basis has spread the rounding error of each state over all.
        for (nint i = 1; i < states && array->Form == ArrayForm.Hessenberg; i++)
            sizes[0] = double.MaxNative(sizes[0], sizes[i]);
        if (array->Form == ArrayForm.Hessenberg)
            new Span<double>(sizes, states).Fill(sizes[0]);
        return rank;
    }

    // Returns a floor for each row of the post-array, from those sizes.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double* FindFloors<TLanes>(PreArray* array) where TLanes : unmanaged, ILanes<TLanes>
    {
        nint states = array->States, stride = array->Stride;
        double* sizes = array->Work, floors = sizes + stride + array->Padding;
        double share = array->IsDoubled ? DoubledArray.RoundingShare : Tolerances.RoundingShare(array->Rows);
        for (nint row = -array->Padding; row < array->Rows; row += TLanes.Count)
        {
            TLanes sum = TLanes.Zero;
            double* entry = array->System + row;
            for (nint k = 0; k < states; k++, entry += stride)
                sum = TLanes.MultiplyAdd(TLanes.Abs(TLanes.Load(entry)), TLanes.Broadcast(sizes[k]), sum);
            TLanes.Store(sum * TLanes.Broadcast(share), floors + row);
        }

        return floors;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Limit(PreArray* array, int rank, double* floors)
    {
        nint outputs = array->Outputs, stride = array->Stride;
        Block next = array->StateRows(array->Post + outputs * stride, array->States);
        if (Clean(next, floors + outputs, array->Form == ArrayForm.Update, array->Work) <= rank)
            return;
        Magnify(array, floors);
        Truncate(next, rank, floors + outputs, array->Work, (int*)(array->Work + 2 * stride));
    }

    // The gain passes each output's rounding error on to the states, and beside a small pivot that is most of theirs.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Magnify(PreArray* array, double* floors)
    {
        for (nint i = 0; i < array->Outputs; i++)
        {
            double* column = array->Post + i * array->Stride;
            double share = double.IsNaN(array->Errors[i]) ? 0 : floors[i] / column[i];
            for (nint row = i + 1; row < array->Rows; row++)
                floors[row] += Math.Abs(column[row]) * share;
        }
    }

    // Clears the rows and columns that are all rounding error, and returns the number of columns that are left.
    // Clearing single entries would add errors of the floors' size, which is far above the usual one.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Clean(in Block factor, double* floors, bool isFull, double* largest)
    {
        int filled = 0;
        new Span<double>(largest, factor.Rows).Clear();
        for (int j = 0; j < factor.Columns; j++)
        {
            double* column = factor.Column(j);
            bool any = false;
            for (int i = 0; i < factor.Rows; i++)
            {
                double size = Math.Abs(column[i] = i < j && !isFull ? 0 : column[i]);
                (any, largest[i]) = (any | size > floors[i], double.MaxNative(largest[i], size));
            }

            if (!any)
                factor.Span(j).Clear();
            filled += any ? 1 : 0;
        }

        for (int i = 0; i < factor.Rows; i++)
        {
            if (largest[i] <= floors[i])
                factor.ClearRow(i);
        }

        return filled;
    }

    /// <summary>
    /// Keeps the rows that stand furthest above their rounding error, and of the others only what those explain.
    /// </summary>
    public static void Truncate(in Block factor, int rank, double* floors, double* squares, int* labels)
    {
        for (int i = 0; i < factor.Rows; i++)
            (labels[i], floors[i]) = (i, Math.Max(floors[i], Rounding.Epsilon * Math.Sqrt(factor.SquaresOfRow(i))));
        Householder.TriangularizeByLength(factor, rank, floors, labels, squares);
        for (int j = 0; j < factor.Columns; j++)
        {
            for (int i = 0; i < factor.Rows; i++)
                squares[labels[i]] = j < rank ? factor[i, j] : 0;
            new Span<double>(squares, factor.Rows).CopyTo(factor.Span(j));
        }

        Householder.Triangularize(factor.Slice(0, rank));
    }
}
