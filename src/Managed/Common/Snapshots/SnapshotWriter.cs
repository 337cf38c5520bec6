using System.Buffers.Binary;

namespace Riccati;

/// <summary>
/// Writes a snapshot. Given too little room it only counts, so writing to an empty span gives the size.
/// </summary>
internal ref struct SnapshotWriter
{
    private readonly Span<byte> _destination;
    private long _position;

    public SnapshotWriter(Span<byte> destination, SnapshotKind kind, long steps)
    {
        _destination = destination;
        Span<byte> header = Reserve(SnapshotFormat.HeaderSize);
        if (header.IsEmpty)
            return;
        SnapshotFormat.Magic.CopyTo(header);
        BinaryPrimitives.WriteUInt16LittleEndian(header[4..], SnapshotFormat.VersionOf(kind));
        BinaryPrimitives.WriteUInt16LittleEndian(header[6..], (ushort)kind);
        BinaryPrimitives.WriteInt64LittleEndian(header[16..], steps);
    }

    /// <summary>The size of the whole snapshot if it ended here.</summary>
    public readonly int Size => _position + sizeof(uint) <= Array.MaxLength
        ? (int)(_position + sizeof(uint))
        : throw new RiccatiException(
            RiccatiStatus.TooLarge, "The snapshot would pass 2 GB; use several banks, or a smaller model.");

    public void WriteInteger(long value) => BinaryPrimitives.TryWriteInt64LittleEndian(Reserve(sizeof(long)), value);

    public void Write(double value) => WriteInteger(BitConverter.DoubleToInt64Bits(value));

    public void Write(scoped ReadOnlySpan<double> values)
    {
        foreach (double value in values)
            Write(value);
    }

    /// <summary>The next bytes, for the caller to fill; empty if they do not fit.</summary>
    public Span<byte> Reserve(long length)
    {
        _position += length;
        return _position <= _destination.Length ? _destination.Slice((int)(_position - length), (int)length) : default;
    }

    /// <summary>Seals the snapshot, or returns false if it did not fit.</summary>
    public bool TryFinish(out int written)
    {
        Span<byte> checksum = Reserve(sizeof(uint));
        written = checksum.IsEmpty ? 0 : (int)_position;
        if (checksum.IsEmpty)
            return false;
        BinaryPrimitives.WriteInt64LittleEndian(_destination[8..], written);
        BinaryPrimitives.WriteUInt32LittleEndian(
            checksum, SnapshotFormat.Checksum(_destination[..(written - sizeof(uint))]));
        return true;
    }
}
