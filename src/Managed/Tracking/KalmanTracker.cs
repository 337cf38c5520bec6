using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>
/// A Kalman filter that is bound to no model: the caller says when time passes and which sensor speaks.
/// </summary>
/// <remarks>
/// It takes the full recursion, and the square root whenever that would lose digits. After construction nothing
/// allocates, and a call that fails leaves the tracker as it was. It belongs to one thread at a time. Matrices are read
/// during the call, so the caller may reuse their memory.
/// </remarks>
public sealed unsafe partial class KalmanTracker
{
    // The belief, the start and the two noises lie end to end, since an arena's padding would double a small track.
    private readonly double[] _memory;

    // The working memory of a tracker that is too large for the stack.
    private readonly OwnedStore? _store;

    private readonly CovarianceHalves? _halves;
    private readonly double _tolerance, _mostLoss;
    private readonly int _lanes;
    private TrackBelief _belief;
    private NoiseCache _processNoise, _observationNoise;

    /// <summary>A tracker at a known start.</summary>
    /// <param name="state">The state.</param>
    /// <param name="covariance">Its covariance, which may be singular.</param>
    /// <param name="maxOutputs">The most values that one update will bring.</param>
    /// <param name="tolerance">
    /// When an innovation counts as singular, as for <see cref="KalmanOptions.Tolerance"/>.
    /// </param>
    /// <exception cref="RiccatiException">The covariance is indefinite, or overflows.</exception>
    public KalmanTracker(ReadOnlySpan<double> state, CovarianceView covariance, int maxOutputs, double tolerance = 0)
        : this(state.Length, maxOutputs, tolerance, Simd.Count) => Reset(state, covariance);

    internal KalmanTracker(int states, int maxOutputs, double tolerance, int lanes)
    {
        Check.Range(states, 1, RiccatiLimits.MaxStates, "The length of state");
        Check.Range(maxOutputs, 1, RiccatiLimits.MaxStates);
        KalmanOptions.CheckTolerance(tolerance);
        (MaxOutputs, _tolerance, _lanes) = (maxOutputs, tolerance, lanes);
        (_halves, _mostLoss) =
            (CovarianceHalves.For(states, lanes), CovarianceHalves.MostLossAt(states, maxOutputs, tolerance));

        const int Alignment = TrackBelief.Lanes * sizeof(double);
        long process = TrackBelief.LengthOf(states) + StartLength(states);
        long observation = process + NoiseCache.LengthOf(states);
        _memory = Check.Allocate(
            observation + NoiseCache.LengthOf(maxOutputs) + TrackBelief.Lanes - 1,
            "The tracker",
            static count => GC.AllocateArray<double>(count, pinned: true));
        var first = (double*)(((nint)Unsafe.AsPointer(ref _memory[0]) + Alignment - 1) & -Alignment);
        (_belief, _processNoise, _observationNoise) =
            (new(first, states), new(first + process), new(first + observation));

        Arena deepest = default;
        _ = new UnscentedTransform(ref deepest, states, Math.Max(states, maxOutputs));
        _ = new SquareRootHalves(ref deepest, states, maxOutputs, tolerance, lanes);
        if (Scratch.OnStack(deepest) == 0)
            (_store = new()).Reserve(deepest);
    }

    /// <summary>The length of the state.</summary>
    public int States => _belief.States;

    /// <summary>The most values that one update may bring.</summary>
    public int MaxOutputs { get; }

    /// <summary>The predictions and the updates made since the start, together.</summary>
    public long Steps => _belief.Steps;

    /// <summary>The likelihood of all updates since the start: the track's score.</summary>
    public Likelihood Likelihood => _belief.Sums.Value;

    /// <summary>It lives as long as the tracker.</summary>
    internal ref TrackBelief Belief => ref _belief;

    /// <summary>What keeps the steps, if anything does.</summary>
    internal TrackSmoother? Smoother { get; set; }

    /// <summary>x, and the lower triangle of S by columns.</summary>
    private Span<double> Start => new(_belief.State + TrackBelief.LengthOf(States), (int)StartLength(States));

    /// <summary>Returns to the start, and clears the step count and the likelihood.</summary>
    public void Reset()
    {
        Span<double> start = Start;
        start[..States].CopyTo(_belief.Mean.Span());
        for (int j = 0, at = States; j < States; at += States - j++)
        {
            _belief.Uncertainty.Span(j)[..j].Clear();
            start.Slice(at, States - j).CopyTo(_belief.Uncertainty.Span(j)[j..]);
        }

        (_belief.Sums, _belief.Steps) = (new(), 0);
        _belief.Forget();
        _belief.TryToSquare();
        Smoother?.Restart();
    }

    /// <summary>Begins a new track, whose start is from now on the one that <see cref="Reset()"/> returns to.</summary>
    /// <param name="state">The state.</param>
    /// <param name="covariance">Its covariance, which may be singular.</param>
    /// <exception cref="RiccatiException">The covariance is indefinite, or overflows.</exception>
    public void Reset(ReadOnlySpan<double> state, CovarianceView covariance)
    {
        Check.Length(state, States);
        Check.Finite(state);
        if (!TryTake(ref _processNoise, covariance, States, nameof(covariance)))
            throw CovarianceView.Failure(Outcome.Indefinite, nameof(covariance));
        if (!_processNoise.Covariance.IsFinite())
            throw CovarianceView.Failure(Outcome.Overflow, nameof(covariance));

        Block factor = _belief.Uncertainty;
        _processNoise.Root.CopyTo(factor);
        Householder.Triangularize(factor);
        state.CopyTo(Start);
        for (int j = 0, at = States; j < States; at += States - j++)
            factor.Span(j)[j..].CopyTo(Start[at..]);
        Reset();
    }

    /// <summary>Writes the state.</summary>
    /// <param name="state">Room for one value a state.</param>
    public void GetState(Span<double> state)
    {
        Check.Length(state.Length, States, nameof(state));
        _belief.Mean.Span().CopyTo(state);
        GC.KeepAlive(this);
    }

    /// <summary>Replaces the state and keeps its covariance, as to wrap an angle or to normalize a direction.</summary>
    /// <param name="state">The state.</param>
    public void SetState(ReadOnlySpan<double> state)
    {
        Check.Length(state, States);
        Check.Finite(state);
        state.CopyTo(_belief.Mean.Span());
        Smoother?.Shifted();
    }

    /// <summary>Writes P, the covariance of the state.</summary>
    /// <param name="covariance">Room for states by states values, row by row.</param>
    public void GetCovariance(Span<double> covariance)
    {
        Check.Length(covariance.Length, (long)States * States, nameof(covariance));
        fixed (double* entries = covariance)
            _belief.WriteCovariance(new(entries, States, States, States));
        GC.KeepAlive(this);
    }

    /// <summary>Writes S, the lower triangular factor with P = S S'.</summary>
    /// <param name="factor">Room for states by states values, row by row.</param>
    public void GetFactor(Span<double> factor)
    {
        Check.Length(factor.Length, (long)States * States, nameof(factor));
        fixed (double* entries = factor)
            _belief.WriteFactorByRows(entries);
        GC.KeepAlive(this);
    }

    /// <summary>Checks a covariance and factors it, unless it is the one that is held. False if indefinite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static bool TryTake(ref NoiseCache cache, in CovarianceView noise, int size, string name)
    {
        fixed (double* given = noise.Values.Values)
        {
            if (noise.Size == size && cache.Holds(given, size, noise.Values.Columns, noise.Values.Stride, noise.Form))
                return true;
            noise.Validate(size, name);
            return cache.TryTake(given, size, noise.Values.Columns, noise.Values.Stride, noise.Form);
        }
    }

    private static long StartLength(long states) => states + states * (states + 1) / 2;

    private int OnStack(in Arena measured) => _store is null ? Scratch.OnStack(measured) : 0;

    private RiccatiException Failure(RiccatiStatus status, string noise) => status switch
    {
        RiccatiStatus.Indefinite => CovarianceView.Failure(Outcome.Indefinite, noise),
        RiccatiStatus.SingularInnovation => new(
            status,
            "The innovation's covariance is singular: an output, or a combination of outputs, is predicted exactly. "
            + "Add observation noise, or leave out the redundant output."),
        _ => new(status, $"After {Steps} steps, the state, its covariance or the likelihood overflows."),
    };

    /// <summary>
    /// Zeroed memory for one call's layout: the tracker's own if it has any, and otherwise the stack.
    /// </summary>
    private ref struct Workspace : IDisposable
    {
        private readonly bool _isOwned;
        private readonly Store.Frame _frame;
        private Scratch _scratch;

        public Workspace(Store? store, Span<double> stack, scoped ref Arena arena)
        {
            if (store is null)
            {
                _scratch = new(stack, ref arena);
                stack.Clear();
                return;
            }

            _isOwned = true;
            _frame = store.Open();
            store.Provide(ref arena);
        }

        public void Dispose()
        {
            if (_isOwned)
                _frame.Dispose();
            else
                _scratch.Dispose();
        }
    }
}
