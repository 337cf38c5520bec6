using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Riccati;

/// <summary>A span that a kernel will write, under its name. The caller keeps it pinned.</summary>
internal readonly unsafe struct OutputTable
{
    private readonly void* _data;
    private readonly int _length;
    private readonly string _name;

    private OutputTable(Span<double> table, string name)
    {
        _data = Unsafe.AsPointer(ref MemoryMarshal.GetReference(table));
        (_length, _name) = (table.Length, name);
    }

    public Span<double> Span => new(_data, _length);

    /// <summary>Refuses a table that is neither empty nor of this length.</summary>
    public static OutputTable Of(
        Span<double> table, long length, [CallerArgumentExpression(nameof(table))] string name = "")
    {
        Check.LengthOrEmpty(table.Length, length, name);
        return new(table, name);
    }

    /// <summary>Refuses a table that shares memory with another, with the data or with a term.</summary>
    public static void CheckApart(
        MatrixView observations, in StateSpaceTerms terms, params ReadOnlySpan<OutputTable> tables)
    {
        for (int i = 0; i < tables.Length; i++)
        {
            OutputTable table = tables[i];
            if (table._length == 0)
                continue;
            table.CheckApart(observations.Values, nameof(observations));
            table.CheckApart(terms.Transition.Values);
            table.CheckApart(terms.Observation.Values);
            table.CheckApart(terms.NoiseLoading.Values);
            table.CheckApart(terms.ProcessNoise.Values.Values);
            table.CheckApart(terms.ObservationNoise.Values.Values);
            table.CheckApart(terms.StateOffset);
            table.CheckApart(terms.ObservationOffset);
            foreach (OutputTable other in tables[(i + 1)..])
                table.CheckApart(other.Span, other._name);
        }
    }

    private void CheckApart(ReadOnlySpan<double> other, string name = "terms") => Check.Apart(Span, other, _name, name);
}
