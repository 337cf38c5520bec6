using Riccati.Kernel;

namespace Riccati;

// Snapshots. Empty slots are written too, so that no small snapshot can ask for much memory.
public sealed unsafe partial class KalmanFilterBank
{
    private const int Empty = 0, HoldsCovariance = 1, HoldsFactor = 2;

    /// <summary>The bytes that <see cref="TrySave"/> writes.</summary>
    /// <exception cref="RiccatiException">The snapshot would be larger than a span can be.</exception>
    public int SnapshotSize => Write(default).Size;

    /// <summary>Restores a bank, with every member in its slot, at any vector width.</summary>
    /// <param name="snapshot">What <see cref="TrySave"/> wrote.</param>
    /// <exception cref="InvalidDataException">The snapshot is damaged, or of another kind.</exception>
    public static KalmanFilterBank Load(ReadOnlySpan<byte> snapshot) => Load(snapshot, Simd.Count);

    /// <summary>Writes a snapshot of every member's terms and state.</summary>
    /// <param name="destination">Room for <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes written.</param>
    /// <returns>False if there is too little room.</returns>
    public bool TrySave(Span<byte> destination, out int written) => Write(destination).TryFinish(out written);

    internal static KalmanFilterBank Load(ReadOnlySpan<byte> snapshot, int lanes)
    {
        var reader = new SnapshotReader(snapshot, SnapshotKind.KalmanFilterBank);
        int states = (int)reader.ReadInteger(1, MaxSize), outputs = (int)reader.ReadInteger(1, MaxSize);
        int capacity = (int)reader.ReadInteger(1, MaxCapacity);
        var method = (KalmanMethod)reader.ReadInteger((int)KalmanMethod.Kalman, (int)KalmanMethod.SquareRoot);
        double tolerance = reader.Read();
        if (tolerance is < 0 or >= 1)
            throw SnapshotReader.Damaged("its tolerance is out of range");
        var layout = new BankLayout(states, outputs);
        nint length = reader.Version > 1 ? StoredLength(layout) : layout.RecordLength + layout.Probe;
        reader.Require(capacity * SlotSize(length));

        var bank = new KalmanFilterBank(states, outputs, capacity, method, tolerance, lanes) { Steps = reader.Steps };
        for (int slot = 0; slot < capacity; slot++)
        {
            BankMember member = bank.Slot(slot);
            int form = reader.ReadCount(HoldsFactor);
            for (nint k = 0; k < length; k++)
                Stored(member, k) = reader.Read();
            if (form == Empty)
                continue;
            if (!IsPossible(member) || (form == HoldsCovariance && method == KalmanMethod.SquareRoot))
                throw SnapshotReader.Damaged($"the member in slot {slot} has an impossible count, variance or form");
            member.IsFactored = form == HoldsFactor;
            bank.Admit(slot, member);
        }

        reader.Finish();
        return bank;
    }

    private SnapshotWriter Write(Span<byte> destination)
    {
        var writer = new SnapshotWriter(destination, SnapshotKind.KalmanFilterBank, Steps);
        writer.WriteInteger(States);
        writer.WriteInteger(Outputs);
        writer.WriteInteger(Capacity);
        writer.WriteInteger((int)Method);
        writer.Write(_tolerance);
        if (destination.IsEmpty)
            writer.Reserve(Capacity * SlotSize(StoredLength(new(States, Outputs))));
        for (int slot = 0; slot < Capacity && !destination.IsEmpty; slot++)
        {
            BankMember member = Slot(slot);
            writer.WriteInteger(!member.IsPresent ? Empty : member.IsFactored ? HoldsFactor : HoldsCovariance);
            for (nint k = 0; k < StoredLength(member.Layout); k++)
                writer.Write(member.IsPresent ? Stored(member, k) : 0);
        }

        GC.KeepAlive(this);
        return writer;
    }

    private static nint StoredLength(in BankLayout layout) => layout.RecordLength + layout.RootsLength;

    private static long SlotSize(nint length) => 8L * (1 + length);

    private static ref double Stored(in BankMember member, nint index) =>
        ref index < member.Layout.RecordLength
            ? ref member.Record[index]
            : ref member.Roots[index - member.Layout.RecordLength];

    private static bool IsPossible(in BankMember member)
    {
        static bool IsCount(double value) => value is >= 0 and < 1e18 && double.IsInteger(value);

        LaneEntries record = member.Record;
        bool possible = record[BankLayout.Squares] >= 0 && record[BankLayout.Product] > 0
            && IsCount(record[BankLayout.Steps]) && IsCount(record[BankLayout.Observations]);
        for (nint i = 0; i < member.Layout.States; i++)
            possible &= record[member.Layout.Uncertainty + BankLayout.Packed(i) + i] >= 0;
        return possible;
    }
}
