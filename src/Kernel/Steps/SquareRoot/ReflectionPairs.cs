using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Applies the kept reflections of states' rows to a panel two at a time, which halves its loads and stores.
/// </summary>
/// <remarks>
/// One pass applies the pair before and gathers g for both rows x and y of the next pair. The g of y then lacks the
/// reflection of x, whose effect on it is u (x . y). Sixteen vectors stay in registers, so this needs a machine with
/// thirty-two. The rows were kept with zeros around them, so the four in a pass can share one range of columns.
/// </remarks>
internal static unsafe class ReflectionPairs<TLanes, TVectors>
    where TLanes : unmanaged, ILanes<TLanes>
    where TVectors : struct, ICount
{
    private static nint PanelStride => PreArray.PanelVectors * TLanes.Count;

    /// <summary>Applies those from the row <paramref name="first"/> down to the panel, an even number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Apply(PreArray* array, int first, int origin)
    {
        nint length = array->Columns;
        double* next = array->Reflectors + first * length, done = next;
        Strip<TLanes, TVectors> firstDirection = default, secondDirection = default, column = default;
        for (int row = first; ; row += 2, done = next, next += 2 * length)
        {
            // The first pass has nothing to apply, and the last nothing to gather.
            if (row == origin)
                next = done;
            Strip<TLanes, TVectors> firstGram = default, secondGram = default;
            TLanes coupling = TLanes.Zero;
            double* pivot = array->Panel + row * PanelStride, entry = pivot, alsoDone = done + length;
            double* alsoNext = next + length;
            for (nint j = row, end = array->Reflections[Math.Min(row + 1, origin - 1)].End; j < end;
                j++, entry += PanelStride)
            {
                column.Read(entry);
                column.Add(firstDirection, TLanes.Broadcast(done[j]));
                column.Add(secondDirection, TLanes.Broadcast(alsoDone[j]));
                column.Store(entry);
                TLanes x = TLanes.Broadcast(next[j]), y = TLanes.Broadcast(alsoNext[j]);
                firstGram.Add(column, x);
                secondGram.Add(column, y);
                coupling = TLanes.MultiplyAdd(x, y, coupling);
            }

            if (row == origin)
                return;
            double* post = array->Post + origin + (nint)row * array->Stride;
            PanelReflections<TLanes, TVectors>.Begin(
                firstGram, ref firstDirection, pivot, post, array->Reflections[row]);
            column.Read(pivot + PanelStride);
            column.Add(firstDirection, TLanes.Broadcast(next[row + 1]));
            column.Store(pivot + PanelStride);
            secondGram.Add(firstDirection, coupling);
            PanelReflections<TLanes, TVectors>.Begin(
                secondGram, ref secondDirection, pivot + PanelStride, post + array->Stride,
                array->Reflections[row + 1]);
        }
    }
}
