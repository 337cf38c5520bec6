namespace Riccati;

public sealed unsafe partial class FlexibleLeastSquares
{
    /// <summary>The bytes that <see cref="TrySave"/> writes. It depends only on the number of states.</summary>
    public int SnapshotSize => Write(default).Size;

    /// <summary>Restores a filter that <see cref="TrySave"/> wrote, on any machine.</summary>
    /// <param name="snapshot">The saved bytes.</param>
    /// <exception cref="InvalidDataException">The snapshot is damaged, or of another kind.</exception>
    public static FlexibleLeastSquares Load(ReadOnlySpan<byte> snapshot) => Load(snapshot, Kernel.Simd.Count);

    /// <summary>Saves the filter, with its mu and its initial cost.</summary>
    /// <param name="destination">At least <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes used.</param>
    /// <returns>False if the destination is too short.</returns>
    public bool TrySave(Span<byte> destination, out int written) => Write(destination).TryFinish(out written);

    internal static FlexibleLeastSquares Load(ReadOnlySpan<byte> snapshot, int lanes)
    {
        var reader = new SnapshotReader(snapshot, SnapshotKind.FlexibleLeastSquares);
        int states = (int)reader.ReadInteger(1, RiccatiLimits.MaxStates);
        double mu = reader.Read();
        if (!(mu > 0))
            throw SnapshotReader.Damaged("mu is not positive");
        reader.Require(sizeof(double) * (states * (states + 3L) + 2));

        var filter = new FlexibleLeastSquares(states, mu, null, lanes) { Steps = reader.Steps };
        filter.ReadCost(ref reader, 0);
        filter.ReadCost(ref reader, filter._length);
        reader.Finish();
        return filter;
    }

    private SnapshotWriter Write(Span<byte> destination)
    {
        var writer = new SnapshotWriter(destination, SnapshotKind.FlexibleLeastSquares, Steps);
        writer.WriteInteger(States);
        writer.Write(Mu);
        for (int offset = 0; offset <= _length; offset += _length)
        {
            writer.Write(_residual[offset]);
            for (int i = 0; i < States; i++)
            {
                writer.Write(_cost.Weights[offset + i * _lanes]);
                writer.Write(RightOfDiagonal(offset, i));
            }
        }

        GC.KeepAlive(this);
        return writer;
    }

    private void ReadCost(ref SnapshotReader reader, int offset)
    {
        new Span<double>(_residual + offset, _lanes).Fill(reader.Read());
        for (int i = 0; i < States; i++)
        {
            double weight = reader.Read();
            if (weight < 0)
                throw SnapshotReader.Damaged("a weight is negative");
            new Span<double>(_cost.Weights + offset + i * _lanes, _lanes).Fill(weight);
            reader.Read(RightOfDiagonal(offset, i));
        }
    }

    private Span<double> RightOfDiagonal(int offset, int row) =>
        new(_cost.Rows + offset + row * _cost.Stride + row + 1, States - row);
}
