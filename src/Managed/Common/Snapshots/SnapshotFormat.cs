using System.Buffers.Binary;
using System.Numerics;

namespace Riccati;

/// <summary>What a snapshot holds. The numbers are stored, so they are permanent.</summary>
internal enum SnapshotKind : ushort
{
    ArmaFilter = 1,
    KalmanFilter = 2,
    KalmanTracker = 3,
    FlexibleLeastSquares = 4,
    ArimaForecaster = 5,
    ArmaFilterBank = 6,
    KalmanFilterBank = 7,
    ArimaForecasterBank = 8,
    KalmanTrackerBank = 9,
}

/// <summary>The envelope around every snapshot, all little-endian.</summary>
/// <remarks>
/// <code>
/// 0 "RICC"   4 version (16 bits)   6 kind (16)   8 whole length (64)   16 steps (64)   24 body   end - 4 CRC-32C
/// </code>
/// </remarks>
internal static class SnapshotFormat
{
    public const int HeaderSize = 24;

    /// <summary>The bytes that the envelope adds to a body.</summary>
    public const int Overhead = HeaderSize + sizeof(uint);

    public static ReadOnlySpan<byte> Magic => "RICC"u8;

    /// <summary>The version in which a kind is written. Every earlier one is still read.</summary>
    public static ushort VersionOf(SnapshotKind kind) => kind switch
    {
        SnapshotKind.ArimaForecaster or SnapshotKind.ArimaForecasterBank or SnapshotKind.KalmanTracker => 2,
        SnapshotKind.KalmanFilterBank or SnapshotKind.ArmaFilter or SnapshotKind.ArmaFilterBank => 2,
        SnapshotKind.KalmanFilter => 4,
        _ => 1,
    };

    public static uint Checksum(ReadOnlySpan<byte> bytes)
    {
        uint sum = uint.MaxValue;
        for (; bytes.Length >= sizeof(ulong); bytes = bytes[sizeof(ulong)..])
            sum = BitOperations.Crc32C(sum, BinaryPrimitives.ReadUInt64LittleEndian(bytes));
        foreach (byte value in bytes)
            sum = BitOperations.Crc32C(sum, value);
        return ~sum;
    }
}
