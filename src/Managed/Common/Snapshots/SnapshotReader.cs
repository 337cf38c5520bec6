using System.Buffers.Binary;

namespace Riccati;

/// <summary>Reads a snapshot, and throws <see cref="InvalidDataException"/> at anything that is not whole.</summary>
/// <remarks>A checksum can be forged, so sizes and values are still checked as they are read.</remarks>
internal ref struct SnapshotReader
{
    private ReadOnlySpan<byte> _body;

    public SnapshotReader(ReadOnlySpan<byte> snapshot, SnapshotKind kind)
    {
        if (snapshot.Length < SnapshotFormat.Overhead || !snapshot.StartsWith(SnapshotFormat.Magic))
            throw new InvalidDataException("This is not a Riccati snapshot, or it is cut short.");
        long length = BinaryPrimitives.ReadInt64LittleEndian(snapshot[8..]);
        if (length < SnapshotFormat.Overhead || length > snapshot.Length)
            throw Damaged($"it should have {length} bytes, and has {snapshot.Length}");
        int end = (int)length - sizeof(uint);
        if (SnapshotFormat.Checksum(snapshot[..end]) != BinaryPrimitives.ReadUInt32LittleEndian(snapshot[end..]))
            throw Damaged("its checksum does not match");

        var found = (SnapshotKind)BinaryPrimitives.ReadUInt16LittleEndian(snapshot[6..]);
        if (found != kind)
            throw new InvalidDataException($"The snapshot is of the kind {found}; expected {kind}.");
        Version = BinaryPrimitives.ReadUInt16LittleEndian(snapshot[4..]);
        if (Version < 1 || Version > SnapshotFormat.VersionOf(kind))
        {
            throw new InvalidDataException(
                $"The snapshot has format version {Version}, which this release cannot read.");
        }

        Steps = BinaryPrimitives.ReadInt64LittleEndian(snapshot[16..]);
        if (Steps is < 0 or > long.MaxValue / 2)
            throw Damaged("its step count is out of range");
        _body = snapshot[SnapshotFormat.HeaderSize..end];
    }

    public int Version { get; }

    public long Steps { get; }

    public static InvalidDataException Damaged(string cause) => new($"The snapshot is damaged: {cause}.");

    public long ReadInteger(long least, long most)
    {
        long value = BinaryPrimitives.ReadInt64LittleEndian(ReadBytes(sizeof(long)));
        return value >= least && value <= most ? value : throw Damaged("a count is out of range");
    }

    /// <summary>Reads an integer from 0 to <paramref name="most"/>.</summary>
    public int ReadCount(int most) => (int)ReadInteger(0, most);

    /// <summary>Reads a finite number.</summary>
    public double Read()
    {
        double value = BinaryPrimitives.ReadDoubleLittleEndian(ReadBytes(sizeof(double)));
        return double.IsFinite(value) ? value : throw Damaged("a number is not finite");
    }

    public void Read(scoped Span<double> values)
    {
        foreach (ref double value in values)
            value = Read();
    }

    public ReadOnlySpan<byte> ReadBytes(int length)
    {
        Require(length);
        ReadOnlySpan<byte> bytes = _body[..length];
        _body = _body[length..];
        return bytes;
    }

    /// <summary>Makes sure that this many bytes are left, before memory is set aside for them.</summary>
    public readonly void Require(long bytes)
    {
        if (bytes < 0 || bytes > _body.Length)
            throw Damaged("it ends early");
    }

    public readonly void Finish()
    {
        if (!_body.IsEmpty)
            throw Damaged("it holds more than it should");
    }
}
