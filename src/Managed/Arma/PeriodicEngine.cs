using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>Creates the engine for a vector width.</summary>
internal readonly struct PeriodicEngineCall(PeriodicTerms terms, ArmaOptions options) : ILaneCall<ArmaEngine>
{
    public static ArmaEngine Create(PeriodicTerms terms, ArmaOptions options, int lanes)
    {
        var call = new PeriodicEngineCall(terms, options);
        return Simd.Run<PeriodicEngineCall, ArmaEngine>(ref call, PeriodicSetup.Lanes(terms.System.States, lanes));
    }

    public ArmaEngine Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes> =>
        new PeriodicEngine<TLanes>(terms, options);
}

/// <summary>The filter of an ARMA model with several seasons, at one vector width.</summary>
internal sealed unsafe class PeriodicEngine<TLanes> : ArmaEngine where TLanes : unmanaged, ILanes<TLanes>
{
    private readonly PeriodicTerms _terms;
    private readonly ArmaOptions _options;
    private readonly AlignedMemory _memory;
    private readonly int _states;
    private OwnedStore? _workspace;
    private PeriodicRun _run;

    public PeriodicEngine(PeriodicTerms terms, ArmaOptions options)
    {
        (_terms, _options, _states) = (terms, options, terms.System.States);
        Arena arena = default;
        PeriodicSetup.CreateRun(ref arena, terms.System, options);
        _memory = new(ref arena);
        _run = PeriodicSetup.CreateRun(ref arena, terms.System, options);
        if (_states <= ArmaSetup.LargestReserved || options.ReserveCovariance)
            Reserve();
        Reset();
        if (options.Logger is not null)
            PeriodicSetup.LogStart(options.Logger, _run, options.Method);
    }

    public override long Steps => _run.Steps;

    public override ArmaMethod Method => PeriodicSetup.MethodAtWork(_run);

    public override Likelihood Likelihood => _run.Sums.Value;

    public override bool FillsGaps => _run.FillsGaps;

    public override Innovation Score(double value)
    {
        (double prediction, double variance) = (_run.Prediction, _run.Variance);
        GC.KeepAlive(this);
        return new(prediction, value - prediction, variance);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override Innovation Update(double value)
    {
        Innovation innovation = Score(value);
        if (double.IsNaN(value))
            ReserveFor(gaps: 1);
        Run(&value, 1);
        return innovation;
    }

    public override void Update(ReadOnlySpan<double> values, Span<Innovation> innovations)
    {
        if (_run.Workspace.IsAbsent)
            ReserveFor(values.Count(double.NaN));
        for (int t = 0; t < innovations.Length; t++)
            innovations[t] = Update(values[t]);
        fixed (double* source = values)
            Run(source, values.Length - innovations.Length);
    }

    public override void Forecast(Span<double> values, Span<double> standardErrors)
    {
        long length = standardErrors.IsEmpty ? 0 : PackedRiccati.Length(_states, 1, TLanes.Count);
        Arena arena = default;
        arena.Take(length);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        _run.Forecast<TLanes>(values, standardErrors, arena.Take(length));
        GC.KeepAlive(this);
    }

    public override void Reset()
    {
        (_run.Steps, _run.Sums) = (0, new());
        new Span<double>(_run.State, _states).Clear();
        if (_run.Workspace.IsAbsent && TryBeginWithoutWorkspace())
            return;
        Reserve();
        _run.Begin<TLanes>(_terms.Stationary, stationary: true);
        GC.KeepAlive(this);
    }

    public override void CopyFrom(ArmaEngine other)
    {
        var source = (PeriodicEngine<TLanes>)other;
        if (source._run.IsFull || source._run.Columns.Count > _run.Columns.Capacity)
            Reserve();
        _run.CopyFrom<TLanes>(source._run);
        GC.KeepAlive(source);
        GC.KeepAlive(this);
    }

    public override void Write(ref SnapshotWriter writer)
    {
        writer.WriteInteger(_run.Sums.Observations);
        writer.Write([KernelFormats.Storable(_run.Sums.Squares), _run.Sums.SumOfLogs]);
        writer.Write(new ReadOnlySpan<double>(_run.State, _states));
        long length = PackedRiccati.Length(_states, 1, TLanes.Count);
        Arena arena = default;
        arena.Take(length);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        double* column = arena.Take(length);
        _run.ReadExcess<TLanes>(column);
        for (int j = 0; j < _states; column += PackedRiccati<Lanes64, TLanes>.ColumnLength(j++, _states))
            writer.Write(new ReadOnlySpan<double>(column, _states - j));
        GC.KeepAlive(this);
    }

    public override void Read(ref SnapshotReader reader)
    {
        Reserve();
        (_run.Steps, _run.Sums) = (reader.Steps, new() { Observations = reader.ReadInteger(0, reader.Steps) });
        (_run.Sums.Squares, _run.Sums.Logs) = (KernelFormats.Restored(reader.Read()), reader.Read());
        reader.Read(new Span<double>(_run.State, _states));
        Block excess = _run.Workspace.Square;
        excess.Clear();
        excess.Read(ref reader, isTriangle: true);

        // Version 1 stored P itself.
        if (reader.Version == 1)
            Dense.AddSquare<TLanes>(excess, _terms.System.Entering((int)(reader.Steps % _terms.System.Period)), -1);
        _run.Begin<TLanes>(excess, stationary: false);
        if (_run.Sums.Squares < 0 || _run.Variance < 0)
            throw SnapshotReader.Damaged("a variance is negative");
        GC.KeepAlive(this);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Run(double* values, int count)
    {
        (bool, bool) before = PeriodicSetup.Phase(_run);
        _run.Run<TLanes>(values, count);
        if (_options.Logger is not null)
            PeriodicSetup.LogChange(_options.Logger, _run, before);
    }

    // A start needs the workspace, but a filter that goes on by the Chandrasekhar recursions need not keep it.
    private bool TryBeginWithoutWorkspace()
    {
        if (!_run.PrefersLowRank)
            return false;
        using var store = PooledStore.Rent();
        _run.Workspace = PeriodicSetup.Workspace<TLanes>(store, _run);
        _run.Begin<TLanes>(_terms.Stationary, stationary: true);
        _run.Workspace = default;
        return !_run.IsFull;
    }

    private void ReserveFor(int gaps)
    {
        if (!_run.FillsGaps && _run.Columns.Count + gaps > _run.Columns.Capacity)
            Reserve();
    }

    private void Reserve()
    {
        if (_run.Workspace.IsAbsent)
            _run.Attach(PeriodicSetup.Workspace<TLanes>(_workspace = new(), _run));
    }
}
