using Riccati.Kernel;

namespace Riccati;

// Snapshots. Empty slots are written too, so that no small snapshot can ask for much memory.
public sealed unsafe partial class KalmanTrackerBank
{
    /// <summary>The bytes that <see cref="TrySave"/> writes.</summary>
    /// <exception cref="RiccatiException">The snapshot would be larger than a span can be.</exception>
    public int SnapshotSize => Write(default).Size;

    /// <summary>Restores a bank, with every member in its slot, at any vector width.</summary>
    /// <param name="snapshot">What <see cref="TrySave"/> wrote.</param>
    /// <exception cref="InvalidDataException">The snapshot is damaged, or of another kind.</exception>
    public static KalmanTrackerBank Load(ReadOnlySpan<byte> snapshot) => Load(snapshot, Simd.Count);

    /// <summary>Writes a snapshot of the settings and of every member.</summary>
    /// <param name="destination">Room for <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes written.</param>
    /// <returns>False if there is too little room.</returns>
    public bool TrySave(Span<byte> destination, out int written) => Write(destination).TryFinish(out written);

    internal static KalmanTrackerBank Load(ReadOnlySpan<byte> snapshot, int lanes)
    {
        var reader = new SnapshotReader(snapshot, SnapshotKind.KalmanTrackerBank);
        int states = (int)reader.ReadInteger(1, MaxSize), outputs = (int)reader.ReadInteger(1, MaxSize);
        int capacity = (int)reader.ReadInteger(1, MaxCapacity);
        double tolerance = reader.Read();
        if (tolerance is < 0 or >= 1)
            throw SnapshotReader.Damaged("its tolerance is out of range");
        reader.Require(capacity * SlotSize(states));

        var bank = new KalmanTrackerBank(states, outputs, capacity, tolerance, lanes);
        ref TrackBelief belief = ref bank._lone.Belief;
        for (int slot = 0; slot < capacity; slot++)
        {
            int form = reader.ReadCount(TrackBank.HoldsFactor);
            if (form == TrackBank.Empty)
            {
                reader.ReadBytes((int)SlotSize(states) - sizeof(long));
                continue;
            }

            (belief.IsFactor, belief.Steps) = (form == TrackBank.HoldsFactor, reader.ReadInteger(0, long.MaxValue / 2));
            (belief.Sums, belief.Loss) = (LikelihoodSums.Read(ref reader), reader.Read());
            belief.Mean.Read(ref reader);
            belief.Uncertainty.Read(ref reader);
            belief.Probe.Read(ref reader);
            if (!belief.IsPossible())
                throw SnapshotReader.Damaged($"the member in slot {slot} has an impossible covariance");
            bank.Replace(slot, bank._lone);
        }

        reader.Finish();
        return bank;
    }

    private static long SlotSize(long states) => 8 * (7 + 2 * states + states * states);

    private SnapshotWriter Write(Span<byte> destination)
    {
        var writer = new SnapshotWriter(destination, SnapshotKind.KalmanTrackerBank, 0);
        writer.WriteInteger(States);
        writer.WriteInteger(MaxOutputs);
        writer.WriteInteger(Capacity);
        writer.Write(_tolerance);
        if (destination.IsEmpty)
            writer.Reserve(Capacity * SlotSize(States));
        ref TrackBelief belief = ref _lone.Belief;
        for (int slot = 0; slot < Capacity && !destination.IsEmpty; slot++)
        {
            if (!Contains(slot))
            {
                writer.Reserve(SlotSize(States)).Clear();
                continue;
            }

            _bank.Read(slot, ref belief);
            writer.WriteInteger(belief.IsFactor ? TrackBank.HoldsFactor : TrackBank.HoldsCovariance);
            writer.WriteInteger(belief.Steps);
            belief.Sums.Write(ref writer);
            writer.Write(belief.Loss);
            belief.Mean.Write(ref writer);
            belief.Uncertainty.Write(ref writer);
            belief.Probe.Write(ref writer);
        }

        GC.KeepAlive(this);
        return writer;
    }
}
