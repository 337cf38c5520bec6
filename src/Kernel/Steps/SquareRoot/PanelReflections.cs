using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Applies Householder reflections to one panel of the pre-array.</summary>
/// <remarks>
/// For the pivot row x with first entry h, let g = X x' be the products of all rows with it, so that |x|² is one of
/// its entries. Then, with c the pivot column,
/// <code>
/// c  ->  g / |x|          X[:, j]  ->  X[:, j] + u x[j]         u = -(g + sign(h) |x| c) / (|x|² + |x| |h|)
/// </code>
/// Vectors run down the columns, so there is no horizontal sum, and the pass that applies one reflection also gathers
/// the next one's g: two multiply-adds for each load and store. A panel stays in the first-level cache while every
/// earlier reflection passes over it; see also <see cref="ReflectionPairs{TLanes, TVectors}"/>.
/// </remarks>
internal static unsafe class PanelReflections<TLanes, TVectors>
    where TLanes : unmanaged, ILanes<TLanes>
    where TVectors : struct, ICount
{
    // Pairs take one more pass to start.
    private const int LeastPairs = 3;

    private static nint PanelStride => PreArray.PanelVectors * TLanes.Count;

    /// <summary>
    /// Applies the reflections of all rows above the panel, and writes their columns of the post-array.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ApplyEarlier(PreArray* array, int origin)
    {
        int count = Math.Min(origin, array->Pivots), pairs = TLanes.Count == 8 ? (count - array->Outputs) / 2 : 0;
        if (pairs < LeastPairs)
            pairs = 0;
        count -= 2 * pairs;
        double* panel = array->Panel, reflector = array->Reflectors, post = array->Post + origin;
        Strip<TLanes, TVectors> gram = default, direction = default, column = default;
        Gather(array, 0, reflector, 1);
        gram.Read(array->Gram);
        for (int row = 0; row < count; row++, post += array->Stride)
        {
            double* pivot = panel + row * PanelStride, next = row + 1 < count ? reflector + array->Columns : reflector;
            Begin(gram, ref direction, pivot, post, array->Reflections[row]);

            column.Read(pivot + PanelStride);
            column.Add(direction, TLanes.Broadcast(reflector[row + 1]));
            column.Store(pivot + PanelStride);
            gram.Set(column, TLanes.Broadcast(next[row + 1]));
            nint j = array->Reflections[row + 1].Start, end = array->Reflections[row + 1].End;
            for (double* entry = panel + j * PanelStride; j < end; j++, entry += PanelStride)
            {
                column.Read(entry);
                column.Add(direction, TLanes.Broadcast(reflector[j]));
                column.Store(entry);
                gram.Add(column, TLanes.Broadcast(next[j]));
            }

            reflector = next;
        }

        if (pairs > 0)
            ReflectionPairs<TLanes, TVectors>.Apply(array, count, origin);
    }

    /// <summary>Starts g afresh, for a pivot row whose entries lie <paramref name="step"/> apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Gather(PreArray* array, int row, double* entries, nint step)
    {
        Strip<TLanes, TVectors> gram = default, column = default;
        double* panel = array->Panel;
        column.Read(panel + row * PanelStride);
        gram.Set(column, TLanes.Broadcast(entries[row * step]));
        nint first = array->Reflections[row].Start;
        double* last = panel + array->Reflections[row].End * PanelStride;
        for (panel += first * PanelStride, entries += first * step; panel < last; panel += PanelStride, entries += step)
        {
            column.Read(panel);
            gram.Add(column, TLanes.Broadcast(*entries));
        }

        gram.Store(array->Gram);
    }

    /// <summary>
    /// Reduces the rows of the strip's first vector, which lies <paramref name="offset"/> into the panel.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Reduce(PreArray* array, int panelOrigin, int offset)
    {
        nint origin = panelOrigin + offset, lane = Math.Max(-origin, 0), row = origin + lane;
        nint lanes = Math.Min(TLanes.Count, array->Pivots - origin);
        bool hasLaterPanel = origin + TVectors.Value * TLanes.Count < array->Rows;
        double* panel = array->Panel + offset, products = array->Gram + offset;
        double* pivot = panel + row * PanelStride, post = array->Post + origin + row * array->Stride;
        Reflection* kept = array->Reflections + row;
        Strip<TLanes, TVectors> gram = default, direction = default;
        gram.Read(products);
        double squares = products[lane], total = array->PivotSquares;
        for (; lane < lanes; lane++, kept++, pivot += PanelStride, post += array->Stride)
        {
            Reflection reflection = default;
            total += squares;
            if (!(squares < Rounding.Tiny))
            {
                double norm = Math.Sqrt(squares), head = Math.Abs(pivot[lane]);
                reflection.Scale = -1 / double.MultiplyAddEstimate(norm, head, squares);
                reflection.Inverse = reflection.Scale * (-head - norm);
                reflection.Norm = double.CopySign(norm, pivot[lane]);
            }

            (kept->Norm, kept->Scale, kept->Inverse) = (reflection.Norm, reflection.Scale, reflection.Inverse);
            Begin(gram, ref direction, pivot, post, reflection);
            if (hasLaterPanel)
                Keep(array, origin + lane, panel + lane);
            if (TVectors.Value == 1 && lane == TLanes.Count - 1)
                break;

            // The next row's new entries are worked out again as broadcasts, which is quicker than reading them back.
            // They must round exactly as the strip does, or a row that cancels would be reflected by another vector.
            TLanes lead = TLanes.MultiplyAdd(
                TLanes.Broadcast(pivot[lane + 1]),
                TLanes.Broadcast(reflection.Norm),
                TLanes.Broadcast(products[lane + 1])) * TLanes.Broadcast(reflection.Scale);
            double* entry = panel + kept[1].Start * PanelStride, last = panel + kept[1].End * PanelStride;
            TLanes sum = TLanes.Zero;
            gram = default;
            Pass(ref gram, ref sum, direction, lead, pivot + PanelStride, lane);
            if (TVectors.Value <= 2 && entry + 3 * PanelStride < last)
            {
                // A short strip would wait on its own sums, so alternate columns go to a second set.
                Strip<TLanes, TVectors> otherGram = default;
                TLanes otherSum = TLanes.Zero;
                for (; entry + PanelStride < last; entry += 2 * PanelStride)
                {
                    Pass(ref otherGram, ref otherSum, direction, lead, entry, lane);
                    Pass(ref gram, ref sum, direction, lead, entry + PanelStride, lane);
                }

                if (entry < last)
                    Pass(ref otherGram, ref otherSum, direction, lead, entry, lane);
                gram.Add(otherGram, TLanes.Broadcast(1));
                sum += otherSum;
                entry = last;
            }

            for (; entry < last; entry += PanelStride)
                Pass(ref gram, ref sum, direction, lead, entry, lane);
            gram.Store(products);
            squares = TVectors.Value < 4 ? TLanes.First(sum) : products[lane + 1];
        }

        array->PivotSquares = total;
    }

    /// <summary>After the update half, the columns that were no pivots are the filtered factor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void CopyRest(PreArray* array, int origin)
    {
        Strip<TLanes, TVectors> column = default;
        for (nint j = array->Outputs; j < array->Rows; j++)
        {
            column.Read(array->Panel + j * PanelStride);
            column.Store(array->Post + origin + j * array->Stride);
        }
    }

    /// <summary>Finds u from g, and writes the finished pivot column to the post-array.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Begin(
        in Strip<TLanes, TVectors> gram, ref Strip<TLanes, TVectors> direction, double* pivot, double* post,
        in Reflection reflection)
    {
        Strip<TLanes, TVectors> column = default;
        column.Read(pivot);
        direction = gram;
        direction.Add(column, TLanes.Broadcast(reflection.Norm));
        direction.Set(direction, TLanes.Broadcast(reflection.Scale));
        if (reflection.Inverse != 0)
            column.Set(gram, TLanes.Broadcast(reflection.Inverse));
        column.Store(post);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Pass(
        ref Strip<TLanes, TVectors> gram, ref TLanes squares, in Strip<TLanes, TVectors> direction, TLanes lead,
        double* entry, nint lane)
    {
        TLanes weight = TLanes.Broadcast(entry[lane]);
        TLanes next = TLanes.MultiplyAdd(lead, weight, TLanes.Broadcast(entry[lane + 1]));
        Strip<TLanes, TVectors> column = default;
        column.Read(entry);
        column.Add(direction, weight);
        column.Store(entry);
        gram.Add(column, next);
        if (TVectors.Value < 4)
            squares = TLanes.MultiplyAdd(next, next, squares);
    }

    // Left in the panel, a row would be overwritten, and would cost later panels a cache line for every entry.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Keep(PreArray* array, nint row, double* entries)
    {
        double* reflector = array->Reflectors + row * array->Columns;
        reflector[row] = entries[row * PanelStride];
        reflector[row + 1] = entries[(row + 1) * PanelStride];
        nint j = array->Reflections[row + 1].Start;
        entries += j * PanelStride;
        for (nint end = array->Reflections[row + 1].End; j < end; j++, entries += PanelStride)
            reflector[j] = *entries;

        // Pairs read one entry before a row, and up to the end of the third row after it.
        for (nint end = Math.Min(j + 2, array->Columns); TLanes.Count == 8 && j < end; j++)
            reflector[j] = 0;
        if (TLanes.Count == 8 && row > 0)
            reflector[row - 1] = 0;
    }
}
