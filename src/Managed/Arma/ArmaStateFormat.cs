using Riccati.Kernel;

namespace Riccati;

/// <summary>An ARIMA filter's state in a snapshot, without the padding of any vector width.</summary>
internal static unsafe class ArmaStateFormat<T> where T : unmanaged, ILanes<T>
{
    // The stored number of each method is its place here.
    private static ReadOnlySpan<Method> Methods => [Method.Chandrasekhar, Method.Steady, Method.Full, Method.Doubled];

    public static void Write(ref SnapshotWriter writer, in ArmaState s)
    {
        ReadOnlySpan<long> counts =
            [Methods.IndexOf(s.Method), s.Pending, s.Diffuse.Count, s.Steps, s.Sums.Observations, s.ExactSteps];
        foreach (long count in counts)
            writer.WriteInteger(count);
        writer.Write([KernelFormats.Storable(s.Sums.Squares), s.Sums.Logs, s.Sums.Product, s.Variance]);
        foreach (int count in (ReadOnlySpan<int>)[s.Columns.Count, s.AwaitsSwitch ? 1 : 0, s.FillsGaps ? 1 : 0])
            writer.WriteInteger(count);
        writer.Write(s.LastCollected);
        for (var arrays = new Arrays(s); arrays.MoveNext(s, out Span<double> values);)
            writer.Write(values);
    }

    /// <summary>Reads all but the arrays, for which the caller then attaches memory.</summary>
    public static (int Directions, int Columns) ReadCounts(ref SnapshotReader reader, ref ArmaState s)
    {
        Method method = Methods[reader.ReadCount(reader.Version == 1 ? 2 : 3)];
        s.Pending = reader.ReadCount(s.DifferenceOrder);
        int directions = reader.ReadCount(s.DifferenceOrder - s.Pending), columns = 0;
        s.Steps = reader.ReadInteger(0, long.MaxValue / 2);
        s.Sums.Observations = reader.ReadInteger(0, s.Steps);
        s.ExactSteps = reader.ReadInteger(0, s.Steps);
        s.Begin(method);
        (s.Sums.Squares, s.Sums.Logs) = (KernelFormats.Restored(reader.Read()), reader.Read());
        (s.Sums.Product, s.Variance) = (reader.Read(), reader.Read());
        if (s.Sums.Squares < 0 || s.Sums.Product <= 0 || s.Variance <= 0)
            throw SnapshotReader.Damaged("a variance is not positive");
        (s.AwaitsSwitch, s.FillsGaps, s.LastCollected) = (s.Policy >= ArmaPolicy.Quick && s.IsWhole, false, 0);
        if (reader.Version > 1)
        {
            columns = reader.ReadCount(s.IsWhole || s.Pending > 0 ? 0 : CompanionColumns.Most(s.Size));
            s.AwaitsSwitch = reader.ReadCount(s.Policy >= ArmaPolicy.Quick ? 1 : 0) == 1;
            (s.FillsGaps, s.LastCollected) = (reader.ReadCount(1) == 1, reader.Read());
        }

        reader.Require(8L * (directions * s.DifferenceOrder + (s.IsWhole ? s.Size / 2 : columns) * s.Size));
        return (directions, columns);
    }

    public static void ReadArrays(ref SnapshotReader reader, ref ArmaState s, int directions, int columns)
    {
        s.ClearFrom<T>(s.State);
        s.Diffuse.Count = directions;
        s.Columns.Resize(columns);
        if (s.IsWhole)
            new Span<double>(s.Excess, (int)s.CovarianceLength(T.Count)).Clear();
        for (var arrays = new Arrays(s); arrays.MoveNext(s, out Span<double> values);)
            reader.Read(values);
        s.Columns.ReadHeads();
    }

    /// <summary>Goes through the stored arrays in their order, for writing and for reading alike.</summary>
    private struct Arrays(in ArmaState state)
    {
        private readonly int _columns = state.IsWhole ? state.Size : 2 + state.Columns.Count;
        private double* _packed = state.Excess;
        private int _next = -1;

        public bool MoveNext(in ArmaState s, out Span<double> values)
        {
            int j = _next++, after = j - _columns;
            values = j < 0 ? new(s.State, s.Size)
                : after == 0 ? (s.Method == Method.Doubled ? DoubledRecursion.LowParts(s) : default)
                : after == 1 ? s.Diffuse.Entries
                : after >= 2 ? new(s.QuickState, s.AwaitsSwitch && s.SwitchVariance > 0 ? s.Size : 0)
                : s.IsWhole ? NextPacked(s, j)
                : j == 0 ? new(s.Gain, s.Size - 1)
                : j == 1 ? new(s.Increment, s.StationarySize)
                : s.Columns.Matrix.Span(j - 2);
            return after <= 2;
        }

        private Span<double> NextPacked(in ArmaState s, int j)
        {
            Span<double> column = new(_packed, (s.Size - j) * (s.Method == Method.Doubled ? DoubledLanes.Count : 1));
            _packed += s.Method == Method.Doubled
                ? PackedRiccati<DoubledLanes, DoubledLanes>.ColumnLength(j, s.Size)
                : PackedRiccati<Lanes64, T>.ColumnLength(j, s.Size);
            return column;
        }
    }
}
