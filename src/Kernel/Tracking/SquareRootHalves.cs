using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The two halves of the square-root step, for whatever the full recursion declines.</summary>
/// <remarks>
/// <code>
/// [ A S  Q½ ] -> [ S+  0 ]          [ R½  C S ] -> [ F½  0  ]
///                                   [ 0   S   ]    [ G   S+ ]
/// </code>
/// It is working memory for one call, which must be zeroed. The track is written only once the step has succeeded.
/// </remarks>
internal unsafe struct SquareRootHalves : ILaneCall<Outcome>
{
    // Squaring is tried after every prediction, but only this often in a run of updates.
    private const int ReviewEvery = 8;

    // S, and beside it room for the rounding errors of x.
    private readonly Block _wide, _root;
    private readonly Measurement* _measurement;
    private readonly int _lanes;
    private SquareRootCore _core;

    public SquareRootHalves(ref Arena arena, int states, int outputs, double tolerance, int lanes)
    {
        _core = new(ref arena, states, outputs, tolerance, lanes);
        _measurement = arena.Place(new Measurement(ref arena, outputs));
        (_wide, _root) = (Block.Take(ref arena, states, 2 * states), Block.Take(ref arena, outputs, outputs));
        _lanes = lanes;
    }

    private readonly Block Factor => _wide.Slice(0, _wide.Rows);

    // A larger track never returns to P, so it would keep its probe and this cost for good.
    private readonly bool MayDouble =>
        _core.Array.States <= TrackBelief.MostStates && _core.Array.Rows <= DoubledArray.MostRows;

    public Outcome Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes> => _core.Run<TLanes>(_measurement);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Outcome Predict(ref TrackBelief belief, in TrackMove move, in Block root)
    {
        int n = belief.States, noises = n;
        while (noises > 0 && !root.Span(noises - 1).ContainsAnyExcept(0))
            noises--;
        _core.SetShape(n, 0, noises, noiseIsTriangular: false, ArrayForm.Dense);
        Load(belief);
        _core.SetProcessRoot(root.Slice(0, noises), triangularize: false);

        // Any later update may be exact, and must then be able to count the columns of S.
        _core.Array.HasProbe |= Factor.FilledColumns() + noises < n;
        _core.Array.IsDoubled = _core.Array.HasProbe && noises < n && MayDouble;
        _core.Transition.ReadRows(move.Transition, move.Stride);

        // The zeros of a triangular S would hide an entry that is not finite.
        if (!_core.Transition.IsFinite())
            return Outcome.Overflow;
        if (move.Prediction is not null)
            _core.Array.Mean.Span().Clear();
        if ((move.Prediction is null ? move.Offset : move.Prediction) is var offset && offset is not null)
            new Block(offset, n, 1, n).CopyTo(_core.StateOffset);
        if (Simd.Run<SquareRootHalves, Outcome>(ref this, _lanes) is not Outcome.Taken and var failure)
            return failure;

        Accept(ref belief);
        belief.Steps++;
        if (noises > 0 || !_core.Array.HasProbe)
            belief.TryToSquare();
        return Outcome.Taken;
    }

    /// <summary>Works out an update. Null values are all zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Outcome Update(ref TrackBelief belief, ref TrackReading reading, in Block root)
    {
        Load(belief);
        _core.SetShape(belief.States, reading.Outputs, 0, noiseIsTriangular: false, ArrayForm.Update);
        root.CopyTo(_root);
        Householder.Triangularize(_root);
        _core.SetObservationRoot(new Terms { ObservationFactor = _root });
        _core.Array.IsDoubled = (_core.Array.HasProbe || _core.Array.ExactOutputs > 0) && MayDouble;
        _core.Array.ValuesAreErrors = reading.AreErrors;
        _core.Observation.ReadRows(reading.Observation, reading.Stride);
        if (!_core.Observation.IsFinite())
            return Outcome.Overflow;
        for (int i = 0; i < belief.States; i++)
            _core.Transition[i, i] = 1;
        for (int i = 0; i < reading.Outputs; i++)
        {
            double value = _measurement->Values[i] = reading.Values is null ? 0 : reading.Values[i];
            if (double.IsInfinity(value))
                return Outcome.Overflow;
            _measurement->Missing += double.IsNaN(value) ? 1 : 0;
        }

        _measurement->Squares = reading.IsKept ? belief.Sums.Squares : 0;
        if (Simd.Run<SquareRootHalves, Outcome>(ref this, _lanes) is not Outcome.Taken and var failure)
            return failure;
        reading.Sums = new()
        {
            Squares = _measurement->SquaredDistance,
            Observations = reading.Outputs - _measurement->Missing,
        };
        for (int i = 0; i < reading.Outputs; i++)
            reading.Sums.AddVariance(_measurement->Pivots[i]);
        if (!reading.IsKept)
            return Outcome.Taken;

        bool mayReturn = _core.Array.ExactOutputs == 0 && (!belief.IsFactor || belief.Steps % ReviewEvery == 0);
        bool isBlurred = _core.Array.ExactOutputs == 0 && FindErrorsOfMean(belief.Mean);
        Accept(ref belief);
        if (isBlurred)
        {
            belief.Uncertainty.CopyTo(Factor);
            Householder.Triangularize(_wide);
            Factor.CopyTo(belief.Uncertainty);
        }

        belief.Count(reading.Sums);
        if (mayReturn)
            belief.TryToSquare();
        return Outcome.Taken;
    }

    /// <summary>Gives a gate the F½ and C x of an update that was not kept.</summary>
    public readonly void Open(ref Gate gate) => gate.Open(
        _core.InnovationFactor,
        _core.Array.OutputRows(_core.Array.Post + (nint)_core.Array.Rows * _core.Array.Stride, 1));

    /// <summary>
    /// Writes the rounding error that an update leaves in each state, and returns whether it exceeds a sensor's noise.
    /// </summary>
    /// <remarks>
    /// S+ must then take it in. Otherwise it claims more than x+ holds, and later gains blow up an error that they were
    /// not made for. No more is added than the rounding error of S itself.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly bool FindErrorsOfMean(in Block mean)
    {
        (int n, Block gain) = (mean.Rows, _core.Gain);
        for (int i = 0; i < n; i++)
        {
            double terms = Math.Abs(mean[i, 0]);
            for (int j = 0; j < gain.Columns; j++)
                terms += Math.Abs(gain[i, j] * _core.Array.Standardized[j]);
            _wide[i, n + i] = Rounding.Epsilon * terms;
        }

        if (!AreErrorsAboveNoise())
            return false;
        for (int i = 0; i < n; i++)
            _wide[i, n + i] = Math.Min(_wide[i, n + i], Rounding.Epsilon * Math.Sqrt(Factor.SquaresOfRow(i)));
        return AreErrorsAboveNoise();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly bool AreErrorsAboveNoise()
    {
        (int n, Block observation) = (_wide.Rows, _core.Observation);
        for (int j = 0; j < observation.Rows; j++)
        {
            double error = 0;
            for (int i = 0; i < n; i++)
                error += Math.Abs(observation[j, i]) * _wide[i, n + i];
            if (!double.IsNaN(_measurement->Values[j]) && _root[j, j] > 0 && error > _root[j, j])
                return true;
        }

        return false;
    }

    private void Load(in TrackBelief belief)
    {
        belief.WriteFactor(Factor);
        bool isTriangular = true;
        for (int j = 1; j < belief.States && belief.IsFactor && isTriangular; j++)
            isTriangular = !Factor.Span(j)[..j].ContainsAnyExcept(0);
        _core.Load(belief.Mean, Factor, isTriangular, belief.Probe);
    }

    private void Accept(ref TrackBelief belief)
    {
        _core.Accept();
        _core.Array.Mean.CopyTo(belief.Mean);
        _core.ReadFactor(belief.Uncertainty);
        _core.Probe.CopyTo(belief.Probe);
        (belief.IsFactor, belief.Loss) = (true, 0);
    }
}
