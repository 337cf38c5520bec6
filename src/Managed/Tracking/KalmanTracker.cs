using Riccati.Kernel;

namespace Riccati;

/// <summary>
/// A square-root Kalman filter that is bound to no model: the caller says when time passes and which sensor speaks.
/// </summary>
/// <remarks>
/// After construction nothing allocates, and a call that fails leaves the tracker as it was. It belongs to one thread
/// at a time. Matrices are read during the call, so the caller may reuse their memory.
/// </remarks>
public sealed unsafe partial class KalmanTracker
{
    private readonly SquareRootCore* _place;
    private readonly Measurement* _measurement;
    private ref SquareRootCore _core => ref *_place;
    private readonly OwnedStore _store;
    private readonly Block _startState, _startFactor;

    // Room for one covariance and its factor, of the states or of the outputs, and for one observation.
    private readonly Block _matrix, _root, _values;
    private readonly double _tolerance;
    private readonly int _lanes;
    private LikelihoodSums _sums;

    /// <summary>A tracker at a known start.</summary>
    /// <param name="state">The state.</param>
    /// <param name="covariance">Its covariance, which may be singular.</param>
    /// <param name="maxOutputs">The most values that one update will bring.</param>
    /// <param name="tolerance">
    /// When an innovation counts as singular, as for <see cref="KalmanOptions.Tolerance"/>.
    /// </param>
    /// <exception cref="RiccatiException">The covariance is indefinite.</exception>
    public KalmanTracker(ReadOnlySpan<double> state, CovarianceView covariance, int maxOutputs, double tolerance = 0)
        : this(state.Length, maxOutputs, tolerance, Simd.Count) => Reset(state, covariance);

    internal KalmanTracker(int states, int maxOutputs, double tolerance, int lanes)
    {
        Check.Range(states, 1, RiccatiLimits.MaxStates, "The length of state");
        Check.Range(maxOutputs, 1, RiccatiLimits.MaxStates);
        KalmanOptions.CheckTolerance(tolerance);
        (States, MaxOutputs, _tolerance, _lanes) = (states, maxOutputs, tolerance, lanes);
        _store = new();
        Arena arena = default;
        do
        {
            _place = arena.Place(new SquareRootCore(ref arena, states, maxOutputs, tolerance, lanes));
            _measurement = arena.Place(new Measurement(ref arena, maxOutputs));
        }
        while (_store.Provide(ref arena));
        int size = Math.Max(states, maxOutputs);
        
        (_startState, _startFactor) = (Block.Take(_store, states), Block.Take(_store, states, states));
        (_matrix, _root, _values) =
            (Block.Take(_store, size, size), Block.Take(_store, size, size + 1), Block.Take(_store, size));
    }

    /// <summary>The length of the state.</summary>
    public int States { get; }

    /// <summary>The most values that one update may bring.</summary>
    public int MaxOutputs { get; }

    /// <summary>The predictions and the updates made since the start, together.</summary>
    public long Steps { get; private set; }

    /// <summary>The likelihood of all updates since the start: the track's score.</summary>
    public Likelihood Likelihood => _sums.Value;

    /// <summary>Returns to the start, and clears the step count and the likelihood.</summary>
    public void Reset()
    {
        _core.Load(_startState, _startFactor, triangular: true);
        (_sums, Steps) = (new(), 0);
    }

    /// <summary>Begins a new track, whose start is from now on the one that <see cref="Reset()"/> returns to.</summary>
    /// <param name="state">The state.</param>
    /// <param name="covariance">Its covariance, which may be singular.</param>
    /// <exception cref="RiccatiException">The covariance is indefinite.</exception>
    public void Reset(ReadOnlySpan<double> state, CovarianceView covariance)
    {
        Check.Length(state, States);
        Check.Finite(state);
        if (!TryFactor(covariance, States, nameof(covariance), out Block root))
            throw CovarianceView.Failure(Outcome.Indefinite, nameof(covariance));
        state.CopyTo(_startState.Span());
        root.CopyTo(_startFactor);
        Reset();
    }

    /// <summary>Writes the state.</summary>
    /// <param name="state">Room for one value a state.</param>
    public void GetState(Span<double> state)
    {
        Check.Length(state.Length, States, nameof(state));
        _core.Array.Mean.Span().CopyTo(state);
        GC.KeepAlive(this);
    }

    /// <summary>Replaces the state and keeps its covariance, as to wrap an angle or to normalize a direction.</summary>
    /// <param name="state">The state.</param>
    public void SetState(ReadOnlySpan<double> state)
    {
        Check.Length(state, States);
        Check.Finite(state);
        state.CopyTo(_core.Array.Mean.Span());
        GC.KeepAlive(this);
    }

    /// <summary>Writes P, the covariance of the state.</summary>
    /// <param name="covariance">Room for states by states values, row by row.</param>
    public void GetCovariance(Span<double> covariance)
    {
        Check.Length(covariance.Length, (long)States * States, nameof(covariance));
        Block factor = ReadFactor(), product = Corner(_matrix, States, States);
        Dense.Multiply(product, factor, factor, Product.Transposed | Product.Symmetric);
        product.WriteRows(covariance);
        GC.KeepAlive(this);
    }

    /// <summary>Writes S, the lower triangular factor with P = S S'.</summary>
    /// <param name="factor">Room for states by states values, row by row.</param>
    public void GetFactor(Span<double> factor)
    {
        Check.Length(factor.Length, (long)States * States, nameof(factor));
        Block held = ReadFactor();
        Householder.Triangularize(held);
        held.WriteRows(factor);
        GC.KeepAlive(this);
    }

    private static Block Corner(in Block block, int rows, int columns) => new(block.Data, rows, columns, block.Stride);

    private static void Pack(MatrixView matrix, in Block target)
    {
        fixed (double* values = matrix.Values)
            matrix.At(values).Read(target);
    }

    private RiccatiStatus Run(double* values, bool hasGaps)
    {
        _measurement->Values = values;
        _measurement->Missing = hasGaps ? 1 : 0;
        var call = new Call(_place, _measurement);
        return (RiccatiStatus)Simd.Run<Call, Outcome>(ref call, _lanes);
    }

    private readonly struct Call(SquareRootCore* core, Measurement* measurement) : ILaneCall<Outcome>
    {
        public Outcome Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes> => core->Run<TLanes>(measurement);
    }

    private Block ReadFactor()
    {
        Block factor = Corner(_root, States, States);
        _core.ReadFactor(factor);
        return factor;
    }

    /// <summary>Checks a covariance, and finds its lower triangular factor; false if it is indefinite.</summary>
    private bool TryFactor(CovarianceView covariance, int size, string name, out Block root)
    {
        covariance.Validate(size, name);
        root = Corner(_root, size, size);
        if (covariance.Form != CovarianceForm.Factor)
            {
            fixed (double* values = covariance.Values.Values)
                return covariance.At(values).Factor(Corner(_matrix, size, size), root) == Outcome.Taken;
        }

        // A factor may have any number of columns, so those beyond the square are folded in one at a time.
        MatrixView given = covariance.Values;
        root.Clear();
        Pack(new(given.Values, size, Math.Min(size, given.Columns), given.Stride), root);
        Householder.Triangularize(root);
        for (int j = size; j < given.Columns; j++)
        {
            for (int i = 0; i < size; i++)
                _root[i, size] = given[i, j];
            Householder.Triangularize(Corner(_root, size, size + 1));
        }

        return true;
    }

    private RiccatiException Failure(RiccatiStatus status, string noise) => status switch
    {
        RiccatiStatus.Indefinite => CovarianceView.Failure(Outcome.Indefinite, noise),
        RiccatiStatus.SingularInnovation => new(
            status,
            "The innovation's covariance is singular: an output, or a combination of outputs, is predicted exactly. "
            + "Add observation noise, or leave out the redundant output."),
        _ => new(status, $"After {Steps} steps, the state, its covariance or the likelihood overflows."),
    };
}
