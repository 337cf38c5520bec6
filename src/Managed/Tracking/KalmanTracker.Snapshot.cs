using Riccati.Kernel;

namespace Riccati;

// Copies and snapshots.
public sealed unsafe partial class KalmanTracker
{
    /// <summary>The bytes that <see cref="TrySave"/> writes.</summary>
    public int SnapshotSize => checked((int)(SnapshotFormat.Overhead + sizeof(long) + BodySize(States)));

    /// <summary>Restores a tracker that <see cref="TrySave"/> saved, at any vector width.</summary>
    /// <param name="snapshot">The saved bytes.</param>
    /// <param name="maxOutputs">The most values that one update will bring. A snapshot holds no settings.</param>
    /// <param name="tolerance">
    /// When an innovation counts as singular, as for <see cref="KalmanOptions.Tolerance"/>.
    /// </param>
    /// <exception cref="InvalidDataException">The snapshot is damaged.</exception>
    public static KalmanTracker Load(ReadOnlySpan<byte> snapshot, int maxOutputs, double tolerance = 0) =>
        Load(snapshot, maxOutputs, tolerance, Simd.Count);

    /// <summary>An independent tracker in the same state, as for a second hypothesis.</summary>
    public KalmanTracker Copy()
    {
        var copy = new KalmanTracker(States, MaxOutputs, _tolerance, _lanes);
        copy.CopyFrom(this);
        return copy;
    }

    /// <summary>
    /// Takes the state, the start, the step count and the likelihood of another tracker, without allocating.
    /// </summary>
    /// <param name="other">A tracker with as many states.</param>
    public void CopyFrom(KalmanTracker other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (other.States != States)
            throw new ArgumentException($"other has {other.States} states; expected {States}.", nameof(other));
        if (other == this)
            return;
        other._startState.CopyTo(_startState);
        other._startFactor.CopyTo(_startFactor);
        _core.CopyFrom(other._core);
        (_sums, Steps) = (other._sums, other.Steps);
    }

    /// <summary>Saves the state, the start, the step count and the likelihood.</summary>
    /// <param name="destination">Room for <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes written.</param>
    /// <returns>False if there is too little room.</returns>
    public bool TrySave(Span<byte> destination, out int written)
    {
        var writer = new SnapshotWriter(destination, SnapshotKind.KalmanTracker, Steps);
        writer.WriteInteger(States);
        _sums.Write(ref writer);
        writer.Write(_core.Array.Mean.Span());
        Block factor = ReadFactor();
        for (int j = 0; j < States; j++)
            writer.Write(factor.Span(j));
        writer.Write(_startState.Span());
        for (int j = 0; j < States; j++)
            writer.Write(_startFactor.Span(j)[j..]);
        GC.KeepAlive(this);
        return writer.TryFinish(out written);
    }

    internal static KalmanTracker Load(ReadOnlySpan<byte> snapshot, int maxOutputs, double tolerance, int lanes)
    {
        var reader = new SnapshotReader(snapshot, SnapshotKind.KalmanTracker);
        int n = (int)reader.ReadInteger(1, RiccatiLimits.MaxStates);
        reader.Require(BodySize(n));
        var tracker = new KalmanTracker(n, maxOutputs, tolerance, lanes) { Steps = reader.Steps };
        tracker._sums = LikelihoodSums.Read(ref reader);
        Block state = Corner(tracker._values, n, 1), factor = Corner(tracker._root, n, n);
        reader.Read(state.Span());
        for (int j = 0; j < n; j++)
            reader.Read(factor.Span(j));
        reader.Read(tracker._startState.Span());
        for (int j = 0; j < n; j++)
            reader.Read(tracker._startFactor.Span(j)[j..]);
        reader.Finish();
        tracker._core.Load(state, factor, triangular: false);
        return tracker;
    }

    private static long BodySize(long states) => 8 * (4 + 2 * states + states * states + states * (states + 1) / 2);
}
