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

    private readonly Block _factor, _root;
    private readonly Measurement* _measurement;
    private readonly int _lanes;
    private SquareRootCore _core;

    public SquareRootHalves(ref Arena arena, int states, int outputs, double tolerance, int lanes)
    {
        _core = new(ref arena, states, outputs, tolerance, lanes);
        _measurement = arena.Place(new Measurement(ref arena, outputs));
        (_factor, _root) = (Block.Take(ref arena, states, states), Block.Take(ref arena, outputs, outputs));
        _lanes = lanes;
    }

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
        _core.Array.HasProbe |= _factor.FilledColumns() + noises < n;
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
        Accept(ref belief);
        belief.Count(reading.Sums);
        if (mayReturn)
            belief.TryToSquare();
        return Outcome.Taken;
    }

    /// <summary>Gives a gate the F½ and C x of an update that was not kept.</summary>
    public readonly void Open(ref Gate gate) => gate.Open(
        _core.InnovationFactor,
        _core.Array.OutputRows(_core.Array.Post + (nint)_core.Array.Rows * _core.Array.Stride, 1));

    private void Load(in TrackBelief belief)
    {
        belief.WriteFactor(_factor);
        bool isTriangular = true;
        for (int j = 1; j < belief.States && belief.IsFactor && isTriangular; j++)
            isTriangular = !_factor.Span(j)[..j].ContainsAnyExcept(0);
        _core.Load(belief.Mean, _factor, isTriangular, belief.Probe);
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
