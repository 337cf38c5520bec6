using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The states that the next row does not keep as they are.</summary>
/// <remarks>
/// Any other is copied without noise, so its smoothed mean and variance are those of its copy a row later. A trend with
/// a dummy season has three fresh states, and its variances then take three columns of P and 3n² multiply-adds a row.
/// </remarks>
internal readonly unsafe struct FreshStates
{
    /// <summary>Null if too few states are copied, or not the same ones at every row.</summary>
    public readonly SparseShift* Shift;

    public readonly int* Indices;
    public readonly int Count;

    public FreshStates(LinearSystem* system, Store store)
    {
        Terms* terms = system->Seasons;
        const TermSet Dynamics = TermSet.Transition | TermSet.ProcessNoise | TermSet.StateOffset;
        if ((system->Varying & Dynamics) != 0 || !terms->Transition.IsShift)
            return;
        SparseShift* shift = &terms->Transition.Sparse->Shift;
        Indices = (int*)store.Take(system->States);
        for (int i = 0, copy = -shift->Offset; i < system->States; i++, copy++)
        {
            if (!shift->IsCopy(copy) || terms->ProcessCovariance[copy, copy] != 0 || terms->StateOffset[copy, 0] != 0)
                Indices[Count++] = i;
        }

        Shift = 2 * Count <= system->States ? shift : null;
    }

    /// <summary>Copies their columns of P.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Gather<TLanes>(in Block covariance, double* columns) where TLanes : unmanaged, ILanes<TLanes>
    {
        for (nint k = 0, stride = covariance.Stride; k < Count; k++)
            Vectors<TLanes>.Copy(covariance.Column(Indices[k]), columns + k * stride, stride);
    }
}
