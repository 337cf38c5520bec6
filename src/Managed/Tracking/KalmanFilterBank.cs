using Riccati.Kernel;

namespace Riccati;

/// <summary>Kalman filters of one size, each with its own matrices, that step together across vector lanes.</summary>
/// <remarks>
/// A member is known by its slot, from 0 to one less than the capacity. Its results depend neither on the slot nor on
/// the other members, and agree with a lone filter's to rounding. A step allocates nothing, gaps and failures included.
/// The bank belongs to one thread at a time.
/// </remarks>
public sealed unsafe partial class KalmanFilterBank
{
    // From this size up, a lone filter fills the vectors by itself.
    private const int MaxSize = 64, MaxCapacity = 100_000_000;

    private readonly AlignedMemory _memory;
    private readonly BankMemory* _bank;
    private readonly OwnedStore _work = new();
    private readonly double _tolerance;
    private readonly int _lanes;
    private readonly BankSlots _slots;

    /// <summary>Creates an empty bank.</summary>
    /// <param name="states">Every member's number of states, up to 64.</param>
    /// <param name="outputs">Every member's number of outputs, up to 64.</param>
    /// <param name="capacity">
    /// The number of slots. With n states and p outputs each takes about 24 (n + p)² bytes.
    /// </param>
    /// <param name="method">
    /// <see cref="KalmanMethod.SquareRoot"/>, or else the full recursion, which a member leaves for the square root
    /// while it would lose digits.
    /// </param>
    /// <param name="tolerance">
    /// When an innovation counts as singular, as for <see cref="KalmanOptions.Tolerance"/>.
    /// </param>
    public KalmanFilterBank(
        int states, int outputs, int capacity, KalmanMethod method = KalmanMethod.Auto, double tolerance = 0)
        : this(states, outputs, capacity, method, tolerance, Simd.Count)
    {
    }

    internal KalmanFilterBank(int states, int outputs, int capacity, KalmanMethod method, double tolerance, int lanes)
    {
        Check.Range(states, 1, MaxSize);
        Check.Range(outputs, 1, MaxSize);
        Check.Range(capacity, 1, MaxCapacity);
        KalmanOptions.CheckTolerance(tolerance);
        if (method is not (KalmanMethod.Auto or KalmanMethod.Kalman or KalmanMethod.SquareRoot))
            throw new ArgumentException($"method is {method}; expected Auto, Kalman or SquareRoot.", nameof(method));
        (States, Outputs, Capacity, _tolerance, _lanes) = (states, outputs, capacity, tolerance, lanes);

        Method = method == KalmanMethod.SquareRoot ? method : KalmanMethod.Kalman;
        _slots = new(capacity);
        Arena arena = default;
        arena.Take<BankMemory>(2);
        new BankMemory(ref arena, states, outputs, capacity, lanes).TakeWorkingMemory(ref arena, lanes);
        _memory = new(ref arena);
        _bank = arena.Take<BankMemory>(2);
        *_bank = new(ref arena, states, outputs, capacity, lanes)
        {
            PrefersCovariance = method != KalmanMethod.SquareRoot,
            Tolerance = Math.Max(tolerance, outputs * outputs * Rounding.Epsilon),

            // Only the square root applies the tolerance, so the full recursion hands over well before it.
            LeastShare = Math.Max(1e-6, Math.Pow(4 * outputs * tolerance, 2)),
        };
        _bank[1] = _bank[0];
        _bank[1].TakeWorkingMemory(ref arena, lanes);
        _bank[0].Twin = _bank + 1;
        _bank[1].Twin = _bank;
        arena = default;
        _ = new Belief(ref arena, states, 0);
        _work.Reserve(arena);
    }

    /// <summary>Every member's number of states.</summary>
    public int States { get; }

    /// <summary>Every member's number of outputs.</summary>
    public int Outputs { get; }

    /// <summary>The number of slots.</summary>
    public int Capacity { get; }

    /// <summary>The number of members.</summary>
    public int Count => _slots.Count;

    /// <summary>The calls to <see cref="Update"/> since the bank was created.</summary>
    public long Steps { get; private set; }

    /// <summary><see cref="KalmanMethod.Kalman"/> or <see cref="KalmanMethod.SquareRoot"/>.</summary>
    public KalmanMethod Method { get; }

    /// <summary>Observes one row for every member and predicts the next. A member that fails stays as it was.</summary>
    /// <param name="observations">
    /// One row a slot, with NaN where a value is missing. Those of empty slots are ignored.
    /// </param>
    /// <param name="squaredDistances">
    /// Optionally receives e' F⁻¹ e for each slot, the anomaly score; NaN for an empty slot, and after a failure.
    /// </param>
    /// <param name="statuses">Optionally receives one status a slot.</param>
    /// <returns>The number of members that failed.</returns>
    public int Update(
        MatrixView observations, Span<double> squaredDistances = default, Span<RiccatiStatus> statuses = default)
    {
        Check.Shape(observations, Capacity, Outputs);
        Check.LengthOrEmpty(squaredDistances.Length, Capacity, nameof(squaredDistances));
        Check.LengthOrEmpty(statuses.Length, Capacity, nameof(statuses));
        if (observations.Values.Overlaps(squaredDistances))
            throw new ArgumentException("squaredDistances shares memory with observations.", nameof(squaredDistances));
        squaredDistances.Fill(double.NaN);
        statuses.Clear();
        fixed (double* values = observations.Values, distances = squaredDistances)
        fixed (RiccatiStatus* codes = statuses)
        {
            var step = new BankStep
            {
                Bank = _bank,
                Observations = values,
                Stride = observations.Stride,
                Distances = distances,
                Statuses = (int*)codes,
                Singular = (int)RiccatiStatus.SingularInnovation,
                NotFinite = (int)RiccatiStatus.NotFinite,
            };
            int failures = Simd.Run<BankStep, int>(ref step, _lanes);
            Steps++;
            return failures;
        }
    }

    /// <summary>Whether a slot holds a member.</summary>
    /// <param name="slot">The slot.</param>
    public bool Contains(int slot) => _slots.Contains(slot);

    /// <summary>Writes a member's predicted state.</summary>
    /// <param name="slot">A member's slot.</param>
    /// <param name="state">Room for one value a state.</param>
    public void GetState(int slot, Span<double> state)
    {
        Check.Length(state.Length, States, nameof(state));
        LaneEntries entries = Member(slot).Record.From(BankLayout.State);
        for (int i = 0; i < state.Length; i++)
            state[i] = entries[i];
        GC.KeepAlive(this);
    }

    /// <summary>Writes P, the covariance of a member's predicted state.</summary>
    /// <param name="slot">A member's slot.</param>
    /// <param name="covariance">Room for states by states values, row by row.</param>
    public void GetCovariance(int slot, Span<double> covariance)
    {
        Check.Length(covariance.Length, States * States, nameof(covariance));
        using Store.Frame frame = _work.Open();
        ReadBelief(slot).ToCovariance().WriteRows(covariance);
        GC.KeepAlive(this);
    }

    /// <summary>The likelihood of all that a member has observed, before it joined the bank and since.</summary>
    /// <param name="slot">A member's slot.</param>
    public Likelihood GetLikelihood(int slot) => ReadSums(Member(slot)).Value;

    private BankMember Slot(int slot) => new(_bank, slot, _lanes);

    private BankMember Member(int slot)
    {
        _slots.Require(slot);
        return Slot(slot);
    }
}
