using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// A state, its factor and the memory to step them: what the square-root filters and the tracker share.
/// </summary>
/// <remarks>
/// The owner sets the shape and fills the terms, runs the step, and accepts it if it wants the result. There are two
/// post-arrays, and x and S live in the one that is not being written, so until then nothing has changed. It must not
/// move during a step.
/// </remarks>
internal unsafe struct SquareRootCore
{
    public PreArray Array;

    private readonly double* _system, _offsets, _observationRoot, _rootWithGaps, _processRoot;
    private readonly double _tolerance;
    private readonly int _lanes;
    private double* _current, _next;

    /// <summary>Makes room for these sizes at most. The memory must be zeroed.</summary>
    public SquareRootCore(ref Arena arena, int states, int outputs, double tolerance, int lanes)
    {
        long stride = Simd.Pad(states + outputs);
        _system = arena.Take(stride * states);
        _offsets = arena.Take(stride);
        _observationRoot = arena.Take(stride * outputs);
        _rootWithGaps = arena.Take(stride * outputs);
        _processRoot = arena.Take(stride * states);
        _current = arena.Take(stride * (states + outputs + 1));
        _next = arena.Take(stride * (states + outputs + 1));
        Array.Reserve(ref arena, states, outputs, states);
        (_tolerance, _lanes) = (tolerance, lanes);
        if (!arena.IsMeasuring)
            SetShape(states, outputs, states, noiseIsTriangular: false, ArrayForm.Dense);
    }

    public readonly Block Observation => Array.OutputRows(Array.System, Array.States);

    public readonly Block Transition => Array.StateRows(Array.System, Array.States);

    public readonly Block ObservationOffset => Array.OutputRows(Array.Offsets, 1);

    public readonly Block StateOffset => Array.StateRows(Array.Offsets, 1);

    public readonly Block ProcessRoot => Array.StateRows(Array.ProcessRoot, Array.Noises);

    /// <summary>The lower triangle of F½, from a step that has run and is not yet accepted.</summary>
    public readonly Block InnovationFactor => Array.OutputRows(Array.Post, Array.Outputs);

    /// <summary>G, from such a step.</summary>
    public readonly Block Gain => Array.StateRows(Array.Post, Array.Outputs);

    /// <summary>The lower triangle of S+ and then x+, from such a step.</summary>
    public readonly Block Result => Array.StateRows(Array.Post + (nint)Array.Outputs * Array.Stride, Array.States + 1);

    public readonly Block Probe => new(Array.Probe, Array.States, 1, Array.States);

    private readonly Block Factor => new(Array.Factor, Array.States, Array.States, Array.FactorStride);

    /// <summary>Takes another shape. If its rows differ, every term must be written again.</summary>
    public void SetShape(int states, int outputs, int noises, bool noiseIsTriangular, ArrayForm form)
    {
        Array.SetShape(states, outputs, noises, noiseIsTriangular, form, _lanes);
        Array.Tolerance = Math.Max(_tolerance, (double)outputs * outputs * Rounding.Epsilon);
        Array.System = _system + Array.Padding;
        Array.Offsets = _offsets + Array.Padding;
        Array.ObservationRoot = _observationRoot + Array.Padding;
        Array.ProcessRoot = _processRoot + Array.Padding;
        Array.Post = _next + Array.Padding;
    }

    /// <summary>Takes R½ from a step's terms.</summary>
    public void SetObservationRoot(in Terms terms)
    {
        new Span<double>(_observationRoot, Array.Stride * Array.Outputs).Clear();
        terms.WriteObservationFactor(Array.OutputRows(Array.ObservationRoot, Array.Outputs));
        Array.ExactOutputs = CountExact();
    }

    /// <summary>Takes any B Q½. One that will serve many steps is worth making lower trapezoidal first.</summary>
    public void SetProcessRoot(in Block root, bool triangularize)
    {
        Block target = Array.StateRows(Array.ProcessRoot, root.Columns);
        root.CopyTo(target);
        if (triangularize)
            Householder.Triangularize(target);

        bool isTriangular = true;
        for (int j = 0; j < root.Columns; j++)
        {
            new Span<double>(target.Column(j) - Array.Outputs, Array.Outputs).Clear();
            isTriangular &= !target.Span(j)[..Math.Min(j, root.Rows)].ContainsAnyExcept(0);
        }

        Array.SetShape(Array.States, Array.Outputs, root.Columns, isTriangular, Array.Form, _lanes);
    }

    /// <summary>Takes x, any square S and, unless that has no past, its probe.</summary>
    public void Load(in Block state, in Block factor, bool triangular, in Block probe = default)
    {
        int n = Array.States;
        Array.Factor = _current;
        (Array.FactorStride, Array.FactorIsFull) = (n, !triangular);
        Array.State = Array.Factor + (nint)n * n;
        factor.CopyTo(Factor);
        state.CopyTo(Array.Mean);
        Probe.Span().Clear();
        probe.CopyTo(Probe);
        Array.HasProbe = Probe.Span().ContainsAnyExcept(0);
    }

    /// <summary>Becomes an exact copy of the x and S of another with as many states.</summary>
    public void CopyFrom(in SquareRootCore other) =>
        Load(other.Array.Mean, other.Factor, !other.Array.FactorIsFull, other.Probe);

    /// <summary>Writes all of S, which after an update half is not triangular.</summary>
    public readonly void ReadFactor(in Block factor)
    {
        Factor.CopyTo(factor);
        for (int j = 1; j < factor.Columns && !Array.FactorIsFull; j++)
            factor.Span(j)[..j].Clear();
    }

    /// <summary>Fills the post-array and the measurement's results.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Outcome Run<TLanes>(Measurement* measurement) where TLanes : unmanaged, ILanes<TLanes>
    {
        var array = (PreArray*)Unsafe.AsPointer(ref Array);
        array->Watches = array->HasProbe | array->ExactOutputs > 0;
        Outcome outcome = measurement->Missing > 0
            ? RunWithGaps<TLanes>(array, measurement->Values)
            : SquareRootStep.Run<TLanes>(array, measurement->Values, hasGaps: false);
        if (outcome != Outcome.Taken)
            return outcome;
        double total = measurement->SquaredDistance = array->SquaredDistance;
        for (nint i = 0; i < array->Outputs; i++)
        {
            double pivot = array->Post[i + i * array->Stride];
            measurement->Pivots[i] = pivot * pivot;
        }

        return total + measurement->Squares < double.PositiveInfinity ? outcome : Outcome.Overflow;
    }

    /// <summary>Moves on to the x and S of the step that has just succeeded.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Accept()
    {
        Array.Accept();
        double* free = _current;
        _current = _next;
        _next = free;
        Array.Post = free + Array.Padding;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private readonly Outcome RunWithGaps<TLanes>(PreArray* array, double* values)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        double* whole = array->ObservationRoot;
        int exact = array->ExactOutputs;
        array->ObservationRoot = _rootWithGaps + array->Padding;
        SquareRootStep.RootWithGaps(array, whole, values, array->ObservationRoot);
        array->ExactOutputs = exact == 0 ? 0 : CountExact();
        Outcome outcome = SquareRootStep.Run<TLanes>(array, values, hasGaps: true);
        array->ObservationRoot = whole;
        array->ExactOutputs = exact;
        return outcome;
    }

    private readonly int CountExact() => Array.Outputs - Householder.RevealRank(
        Array.OutputRows(Array.ObservationRoot, Array.Outputs), Tolerances.RoundingShare(Array.Outputs));
}
