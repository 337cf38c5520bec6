using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

public sealed partial class ArimaForecaster
{
    /// <summary>The bytes that <see cref="TrySave"/> would write now. A gap can make it grow.</summary>
    public int SnapshotSize => Write(default).Size;

    /// <summary>Restores a forecaster, with its model, at any vector width.</summary>
    /// <param name="snapshot">What <see cref="TrySave"/> wrote.</param>
    /// <param name="logger">Receives the restored filter's decisions.</param>
    /// <exception cref="InvalidDataException">The snapshot is damaged, or of another kind.</exception>
    public static ArimaForecaster Load(ReadOnlySpan<byte> snapshot, ILogger? logger = null)
    {
        var reader = new SnapshotReader(snapshot, SnapshotKind.ArimaForecaster);
        long time = reader.ReadInteger(reader.Steps - ArimaHistory.MaxTime, reader.Steps + ArimaHistory.MaxTime);
        OuterTerms terms = OuterTerms.Read(ref reader);
        ArmaFilter filter = ArmaFilter.Load(reader.ReadBytes(reader.ReadCount(int.MaxValue)), logger);
        var streaks = new sbyte[RobustState.Places(filter.Model.SeasonalOrder)];
        RobustState robust = RobustState.Read(ref reader, terms.Variance, streaks);
        reader.Finish();
        if (filter.Model is not { Variance: 1, Mean: 0 })
            throw SnapshotReader.Damaged("its filter is not that of a forecaster");
        return new(terms.Around(filter.Model), filter, time - reader.Steps, reader.Steps, robust, streaks);
    }

    /// <summary>Writes a snapshot of the model and the state, without allocating.</summary>
    /// <param name="destination">At least <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes written.</param>
    /// <returns>False if the destination is too short.</returns>
    public bool TrySave(Span<byte> destination, out int written) => Write(destination).TryFinish(out written);

    private SnapshotWriter Write(Span<byte> destination)
    {
        var writer = new SnapshotWriter(destination, SnapshotKind.ArimaForecaster, Steps);
        writer.WriteInteger(Time);
        _terms.Write(ref writer);
        int size = _filter.SnapshotSize;
        writer.WriteInteger(size);
        _filter.TrySave(writer.Reserve(size), out _);
        _robust.Write(ref writer, _streaks);
        return writer;
    }
}
