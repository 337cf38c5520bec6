using Riccati.Kernel;

namespace Riccati;

// Copies and snapshots.
public sealed unsafe partial class KalmanTracker
{
    /// <summary>The bytes that <see cref="TrySave"/> writes.</summary>
    public int SnapshotSize =>
        checked((int)(SnapshotFormat.Overhead + (3L + States) * sizeof(long) + BodySize(States)));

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
        other.Start.CopyTo(Start);
        _belief.CopyFrom(other._belief);
        GC.KeepAlive(other);
        Smoother?.Restart();
    }

    /// <summary>Saves the state, the start, the step count and the likelihood.</summary>
    /// <param name="destination">Room for <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes written.</param>
    /// <returns>False if there is too little room.</returns>
    public bool TrySave(Span<byte> destination, out int written)
    {
        var writer = new SnapshotWriter(destination, SnapshotKind.KalmanTracker, Steps);
        writer.WriteInteger(States);
        _belief.Sums.Write(ref writer);
        _belief.Mean.Write(ref writer);
        _belief.Uncertainty.Write(ref writer);
        writer.Write(Start);
        writer.WriteInteger(_belief.IsFactor ? TrackBank.HoldsFactor : TrackBank.HoldsCovariance);
        writer.Write(_belief.Loss);
        _belief.Probe.Write(ref writer);
        GC.KeepAlive(this);
        return writer.TryFinish(out written);
    }

    internal static KalmanTracker Load(ReadOnlySpan<byte> snapshot, int maxOutputs, double tolerance, int lanes)
    {
        var reader = new SnapshotReader(snapshot, SnapshotKind.KalmanTracker);
        int n = (int)reader.ReadInteger(1, RiccatiLimits.MaxStates);
        reader.Require(BodySize(n));
        var tracker = new KalmanTracker(n, maxOutputs, tolerance, lanes);
        ref TrackBelief belief = ref tracker._belief;
        (belief.Steps, belief.Sums) = (reader.Steps, LikelihoodSums.Read(ref reader));
        belief.Mean.Read(ref reader);
        belief.Uncertainty.Read(ref reader);
        reader.Read(tracker.Start);
        belief.IsFactor = true;
        if (reader.Version > 1)
        {
            long form = reader.ReadInteger(TrackBank.HoldsCovariance, TrackBank.HoldsFactor);
            (belief.IsFactor, belief.Loss) = (form == TrackBank.HoldsFactor, reader.Read());
            belief.Probe.Read(ref reader);
        }

        reader.Finish();
        if (!belief.IsPossible())
            throw SnapshotReader.Damaged("its covariance is impossible");
        return tracker;
    }

    private static long BodySize(long states) => 8 * (4 + 2 * states + states * states + states * (states + 1) / 2);
}
