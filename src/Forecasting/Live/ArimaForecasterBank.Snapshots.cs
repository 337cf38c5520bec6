namespace Riccati.Forecasting;

public sealed partial class ArimaForecasterBank
{
    /// <summary>The bytes that <see cref="TrySave"/> would write now. Gaps can make it grow.</summary>
    public int SnapshotSize => Write(default).Size;

    /// <summary>Restores a bank, with every member in its slot, at any vector width.</summary>
    /// <param name="snapshot">What <see cref="TrySave"/> wrote.</param>
    /// <exception cref="InvalidDataException">The snapshot is damaged, or of another kind.</exception>
    public static ArimaForecasterBank Load(ReadOnlySpan<byte> snapshot)
    {
        var reader = new SnapshotReader(snapshot, SnapshotKind.ArimaForecasterBank);
        int regressorCount = reader.ReadCount(RiccatiLimits.MaxStates);
        var bank = new ArimaForecasterBank(
            ArmaFilterBank.Load(reader.ReadBytes(reader.ReadCount(int.MaxValue))), regressorCount);
        for (int slot = 0; slot < bank.Capacity; slot++)
        {
            if (!bank.Contains(slot))
                continue;
            long time = reader.ReadInteger(-ArimaHistory.MaxTime, long.MaxValue / 2);
            long steps = reader.ReadInteger(Math.Max(time - ArimaHistory.MaxTime, 0), time + ArimaHistory.MaxTime);
            OuterTerms terms = OuterTerms.Read(ref reader);
            if (terms.RegressorCount != regressorCount)
                throw SnapshotReader.Damaged("a member has another number of regressors");
            RobustState robust = RobustState.Read(ref reader, terms.Variance, bank.Streaks(slot));
            bank.Place(slot, new(terms, time - bank.Steps, time - steps), robust, bank.Streaks(slot));
        }

        reader.Finish();
        return reader.Steps == bank.Steps ? bank : throw SnapshotReader.Damaged("its step counts differ");
    }

    /// <summary>Writes a snapshot of every member's model and state.</summary>
    /// <param name="destination">At least <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes written.</param>
    /// <returns>False if the destination is too short.</returns>
    public bool TrySave(Span<byte> destination, out int written) => Write(destination).TryFinish(out written);

    private SnapshotWriter Write(Span<byte> destination)
    {
        var writer = new SnapshotWriter(destination, SnapshotKind.ArimaForecasterBank, Steps);
        int size = _filters.SnapshotSize;
        writer.WriteInteger(RegressorCount);
        writer.WriteInteger(size);
        if (writer.Reserve(size) is { IsEmpty: false } room)
            _filters.TrySave(room, out _);
        for (int slot = 0; slot < Capacity; slot++)
        {
            if (!Contains(slot))
                continue;
            writer.WriteInteger(GetTime(slot));
            writer.WriteInteger(GetTime(slot) - _members[slot].FirstTime);
            _members[slot].Terms.Write(ref writer);
            _robust[slot].Write(ref writer, Streaks(slot));
        }

        return writer;
    }
}
