using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The one row of C as a column, and its entries that are not zero. It is read again when C changes.</summary>
internal unsafe struct SparseRow(ref Arena arena, int states)
{
    public readonly double* Column = arena.Take(states), Values = arena.Take(states);
    public readonly int* Indices = arena.Take<int>(states);
    public nint Count;

    private double* _source;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Follow(Terms* terms)
    {
        if (terms->Observation.Data != _source || (terms->Replaced & TermSet.Observation) != 0)
            Read(terms);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Read(Terms* terms)
    {
        _source = (terms->Replaced & TermSet.Observation) != 0 ? null : terms->Observation.Data;
        nint count = 0;
        for (int k = 0; k < terms->Observation.Columns; k++)
        {
            Indices[count] = k;
            count += (Values[count] = Column[k] = terms->Observation[0, k]) != 0 ? 1 : 0;
        }

        Count = count;
    }
}
