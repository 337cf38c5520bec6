using System.Collections.Concurrent;
using Riccati.Forecasting;

namespace Riccati.Service;

/// <summary>The live forecasters by name, and the file that keeps them across restarts.</summary>
internal sealed partial class SeriesStore
{
    private readonly ConcurrentDictionary<string, LiveSeries> _series = new();
    private readonly Dictionary<string, byte[]> _unloadable = [];
    private readonly Lock _saving = new();
    private readonly string _path;

    /// <summary>Loads the last whole checkpoint. Whatever cannot be loaded is logged and kept.</summary>
    public SeriesStore(string path, ILogger logger)
    {
        _path = path;
        if (!File.Exists(path))
            return;
        try
        {
            using var reader = new BinaryReader(new MemoryStream(File.ReadAllBytes(path)));
            for (int left = reader.ReadInt32(); left > 0; left--)
                Load(reader.ReadString(), ReadSnapshot(reader), logger);
            if (reader.BaseStream.Position < reader.BaseStream.Length)
                throw new InvalidDataException("The file goes on after its last series.");
        }
        catch (Exception error) when (error is IOException or FormatException or InvalidDataException)
        {
            // Past a damaged name or length the series cannot be told apart, and the next save would lose them.
            string copy = $"{path}.damaged-{DateTime.UtcNow:yyyyMMdd-HHmmss-fff}";
            File.Copy(path, copy);
            LogDamaged(logger, _series.Count, copy, error.Message);
        }
    }

    public KeyValuePair<string, LiveSeries>[] All => _series.ToArray();

    public LiveSeries this[string id] => _series.GetValueOrDefault(id)
        ?? throw new KeyNotFoundException($"There is no series '{id}'. PUT its history first.");

    public void Put(string id, ArimaForecaster live, params double[] history) => _series[id] = new(live, history);

    /// <summary>
    /// Writes beside the checkpoint and then renames, so that a crash leaves the old file or the new one.
    /// </summary>
    public int Save()
    {
        lock (_saving)
        {
            KeyValuePair<string, LiveSeries>[] all = All;
            string[] kept = [.. _unloadable.Keys.Except(all.Select(series => series.Key))];
            using (FileStream file = File.Create(_path + ".partial"))
            using (var writer = new BinaryWriter(file))
            {
                byte[] buffer = [];
                writer.Write(all.Length + kept.Length);
                foreach ((string id, LiveSeries series) in all)
                {
                    int length = series.Use(live =>
                    {
                        int written;
                        while (!live.TrySave(buffer, out written))
                            buffer = new byte[live.SnapshotSize];
                        return written;
                    });
                    Write(writer, id, buffer.AsSpan(0, length));
                }

                foreach (string id in kept)
                    Write(writer, id, _unloadable[id]);

                // Without this, a power cut could keep the rename and lose the contents.
                file.Flush(flushToDisk: true);
            }

            File.Move(_path + ".partial", _path, overwrite: true);
            return all.Length;
        }
    }

    private static void Write(BinaryWriter writer, string id, ReadOnlySpan<byte> snapshot)
    {
        writer.Write(id);
        writer.Write(snapshot.Length);
        writer.Write(snapshot);
    }

    private static byte[] ReadSnapshot(BinaryReader reader) =>
        reader.ReadInt32() is >= 0 and int length && length <= reader.BaseStream.Length - reader.BaseStream.Position
            ? reader.ReadBytes(length)
            : throw new InvalidDataException("A snapshot's length does not fit the file.");

    private void Load(string id, byte[] snapshot, ILogger logger)
    {
        try
        {
            Put(id, ArimaForecaster.Load(snapshot));
        }
        catch (Exception error) when (error is InvalidDataException or RiccatiException)
        {
            // It may be whole, and only of a later release than this one.
            _unloadable[id] = snapshot;
            LogUnloadable(logger, id, error.Message);
        }
    }

    [LoggerMessage(LogLevel.Error, "Series '{Id}' did not load, and is kept until a PUT replaces it. {Cause}")]
    private static partial void LogUnloadable(ILogger logger, string id, string cause);

    [LoggerMessage(LogLevel.Error, "The checkpoint is damaged after {Count} series, and is kept as {Copy}. {Cause}")]
    private static partial void LogDamaged(ILogger logger, int count, string copy, string cause);
}
