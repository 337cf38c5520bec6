using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Builds one panel of the pre-array: a strip of rows, in all of their columns.</summary>
/// <remarks>
/// The panel's columns are <see cref="PreArray.PanelVectors"/> vectors apart. [C; A] S is made two columns at a time,
/// in registers, over only the k for which neither [C; A][i, k] nor S[k, j] is a known zero: n²/2 multiply-adds a row,
/// and a third of that in Hessenberg form. The rows' part of [Cx + b; Ax + a] goes straight to the post-array.
/// </remarks>
internal static unsafe class PanelProduct<TLanes, TVectors>
    where TLanes : unmanaged, ILanes<TLanes>
    where TVectors : struct, ICount
{
    private static nint PanelStride => PreArray.PanelVectors * TLanes.Count;

    /// <summary>Fills the panel from the row <paramref name="origin"/>, which is negative in the padding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Fill(PreArray* array, int origin)
    {
        nint stride = array->Stride, factorStride = array->FactorStride, first = 0, end = array->States;
        nint columns = end, rowEnd = origin + TVectors.Value * TLanes.Count;
        if (array->Form == ArrayForm.Hessenberg)
        {
            // The last row's reflection is kept with the length of the next row's, so one column of zeros is needed.
            columns = Math.Min(end, rowEnd + 1);
            end = Math.Min(end, rowEnd);
        }
        else if (array->Form == ArrayForm.Update && origin >= array->Outputs)
        {
            first = origin - array->Outputs;
            end = rowEnd - array->Outputs;
        }

        double* system = array->System + origin, factor = array->Factor;
        double* target = array->Panel + array->FirstFactorColumn * PanelStride;
        bool full = array->FactorIsFull;
        Strip<TLanes, TVectors> left = default, right = default, source = default;
        for (nint j = 0; j < columns; j += 2, factor += 2 * factorStride, target += 2 * PanelStride)
        {
            left = default;
            right = default;
            nint k = full ? first : Math.Max(first, j);
            double* from = system + k * stride;
            if (!full && k == j && k < end)
            {
                source.Read(from);
                left.Set(source, TLanes.Broadcast(factor[k++]));
                from += stride;
            }

            // An odd last column is made twice rather than given a loop of its own.
            double* second = j + 1 < columns ? factor + factorStride : factor;
            for (; k < end; k++, from += stride)
            {
                source.Read(from);
                left.Add(source, TLanes.Broadcast(factor[k]));
                right.Add(source, TLanes.Broadcast(second[k]));
            }

            left.Store(target);
            if (j + 1 < columns)
                right.Store(target + PanelStride);
        }

        Copy(array->ObservationRoot + origin, stride, array->Outputs, array->Panel);
        Copy(array->ProcessRoot + origin, stride, array->Noises, array->Panel + array->FirstNoiseColumn * PanelStride);

        double* state = array->State;
        left.Read(array->Offsets + origin);
        for (nint k = first; k < end; k++)
        {
            source.Read(system + k * stride);
            left.Add(source, TLanes.Broadcast(state[k]));
        }

        left.Store(array->Post + origin + array->Rows * stride);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Copy(double* source, nint stride, int columns, double* target)
    {
        Strip<TLanes, TVectors> column = default;
        for (int j = 0; j < columns; j++, source += stride, target += PanelStride)
        {
            column.Read(source);
            column.Store(target);
        }
    }
}
