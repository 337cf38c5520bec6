using Riccati.Kernel;

namespace Riccati;

/// <summary>Tracks of one size that step together across vector lanes, each with its own time and reading.</summary>
/// <remarks>
/// A member is known by its slot, from 0 to one less than the capacity. Its results depend neither on the slot nor on
/// the other members, and agree with a <see cref="KalmanTracker"/>'s to rounding. After construction nothing allocates.
/// Tables have a row for every slot, and those of empty slots are ignored. The bank belongs to one thread at a time.
/// </remarks>
public sealed unsafe partial class KalmanTrackerBank
{
    private const int MaxSize = 64, MaxCapacity = 100_000_000;

    private readonly AlignedMemory _memory;
    private readonly TrackBank _bank;
    private readonly BankSlots _slots;
    private readonly double _tolerance;

    // They step and gate the members that the lanes leave.
    private readonly KalmanTracker _lone;
    private readonly KalmanGate _gate;

    private NoiseCache _noise;

    /// <summary>Creates an empty bank.</summary>
    /// <param name="states">Every member's number of states, up to 64.</param>
    /// <param name="maxOutputs">The most values that one reading will have, up to 64.</param>
    /// <param name="capacity">The number of slots. With n states each takes 8 (n² + 2n + 7) bytes.</param>
    /// <param name="tolerance">
    /// When an innovation counts as singular, as for <see cref="KalmanOptions.Tolerance"/>.
    /// </param>
    public KalmanTrackerBank(int states, int maxOutputs, int capacity, double tolerance = 0)
        : this(states, maxOutputs, capacity, tolerance, Simd.Count)
    {
    }

    internal KalmanTrackerBank(int states, int maxOutputs, int capacity, double tolerance, int lanes)
    {
        Check.Range(states, 1, MaxSize);
        Check.Range(maxOutputs, 1, MaxSize);
        Check.Range(capacity, 1, MaxCapacity);
        (_lone, _gate, _tolerance) = (new(states, maxOutputs, tolerance, lanes), new(maxOutputs), tolerance);
        Arena arena = default;
        _ = new TrackBank(ref arena, states, maxOutputs, capacity, lanes);
        arena.Take(NoiseCache.LengthOf(maxOutputs));
        _memory = new(ref arena);
        _bank = new(ref arena, states, maxOutputs, capacity, lanes);
        _noise = new(arena.Take(NoiseCache.LengthOf(maxOutputs)));
        _slots = new(capacity);
    }

    /// <summary>Every member's number of states.</summary>
    public int States => _bank.States;

    /// <summary>The most values that one reading may have.</summary>
    public int MaxOutputs => _lone.MaxOutputs;

    /// <summary>The number of slots.</summary>
    public int Capacity => _bank.Capacity;

    /// <summary>The number of members.</summary>
    public int Count => _slots.Count;

    /// <summary>Whether a slot holds a member.</summary>
    /// <param name="slot">The slot.</param>
    public bool Contains(int slot) => _slots.Contains(slot);

    /// <summary>Begins a track in the first empty slot.</summary>
    /// <param name="state">The state.</param>
    /// <param name="covariance">Its covariance, which may be singular.</param>
    /// <returns>The slot.</returns>
    /// <exception cref="InvalidOperationException">The bank is full.</exception>
    /// <exception cref="RiccatiException">The covariance is indefinite, or overflows.</exception>
    public int Add(ReadOnlySpan<double> state, CovarianceView covariance)
    {
        _lone.Reset(state, covariance);
        return Add(_lone);
    }

    /// <summary>Copies a tracker's belief, step count and likelihood into the first empty slot.</summary>
    /// <param name="tracker">A tracker with as many states.</param>
    /// <returns>The slot.</returns>
    /// <exception cref="InvalidOperationException">The bank is full.</exception>
    public int Add(KalmanTracker tracker)
    {
        int slot = _slots.Free();
        Replace(slot, tracker);
        return slot;
    }

    /// <summary>Copies a tracker's belief, step count and likelihood into a slot, in place of any member.</summary>
    /// <param name="slot">The slot.</param>
    /// <param name="tracker">A tracker with as many states.</param>
    public void Replace(int slot, KalmanTracker tracker)
    {
        Check.Range(slot, 0, Capacity - 1);
        CheckSuits(tracker);
        _bank.Write(slot, tracker.Belief);
        _slots.Take(slot);
        GC.KeepAlive(tracker);
    }

    /// <summary>Empties a slot.</summary>
    /// <param name="slot">A member's slot.</param>
    public void Remove(int slot)
    {
        _slots.Release(slot);
        _bank.Clear(slot);
        GC.KeepAlive(this);
    }

    /// <summary>
    /// Gives a tracker a member's belief, step count and likelihood, as for a step that the bank does not offer. The
    /// tracker keeps its own start.
    /// </summary>
    /// <param name="slot">A member's slot.</param>
    /// <param name="tracker">A tracker with as many states.</param>
    public void CopyTo(int slot, KalmanTracker tracker)
    {
        _slots.Require(slot);
        CheckSuits(tracker);
        _bank.Read(slot, ref tracker.Belief);
        tracker.Smoother?.Restart();
        GC.KeepAlive(this);
    }

    /// <summary>Writes a member's state.</summary>
    /// <param name="slot">A member's slot.</param>
    /// <param name="state">Room for one value a state.</param>
    public void GetState(int slot, Span<double> state)
    {
        _slots.Require(slot);
        Check.Length(state.Length, States, nameof(state));
        LaneEntries entries = _bank.Member(slot).From(TrackBank.State);
        for (int i = 0; i < state.Length; i++)
            state[i] = entries[i];
        GC.KeepAlive(this);
    }

    /// <summary>Writes P, the covariance of a member's state.</summary>
    /// <param name="slot">A member's slot.</param>
    /// <param name="covariance">Room for states by states values, row by row.</param>
    public void GetCovariance(int slot, Span<double> covariance)
    {
        CopyTo(slot, _lone);
        _lone.GetCovariance(covariance);
    }

    /// <summary>The likelihood of all of a member's updates, before it joined the bank and since.</summary>
    /// <param name="slot">A member's slot.</param>
    public Likelihood GetLikelihood(int slot)
    {
        _slots.Require(slot);
        LikelihoodSums sums = _bank.SumsOf(slot);
        GC.KeepAlive(this);
        return sums.Value;
    }

    private void CheckSuits(KalmanTracker tracker)
    {
        ArgumentNullException.ThrowIfNull(tracker);
        if (tracker.States != States)
            throw new ArgumentException($"tracker has {tracker.States} states; expected {States}.", nameof(tracker));
    }
}
