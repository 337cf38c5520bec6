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
    private AlignedMemory _workspace;
    private PeriodicRun _run;

    public PeriodicEngine(PeriodicTerms terms, ArmaOptions options)
    {
        (_terms, _options, _states) = (terms, options, terms.System.States);
        Arena arena = default;
        PeriodicSetup.CreateRun(ref arena, terms.System, options.Method);
        _memory = new(arena.Used);
        arena = new(_memory.Pointer);
        _run = PeriodicSetup.CreateRun(ref arena, terms.System, options.Method);
        if (_states <= 32 || options.ReserveCovariance)
            Reserve();
        Reset();
        if (options.Logger is not null)
            PeriodicSetup.LogStart(options.Logger, _run, options.Method);
    }

    public override long Steps => _run.Steps;

    public override ArmaMethod Method => PeriodicSetup.MethodAtWork(_run);

    public override Likelihood Likelihood => _run.Sums.Value;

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
            Reserve();
        Run(&value, 1);
        return innovation;
    }

    public override void Update(ReadOnlySpan<double> values, Span<Innovation> innovations)
    {
        if (_run.Workspace is null && values.Contains(double.NaN))
            Reserve();
        for (int t = 0; t < innovations.Length; t++)
            innovations[t] = Update(values[t]);
        fixed (double* source = values)
            Run(source, values.Length - innovations.Length);
    }

    public override void Forecast(Span<double> values, Span<double> standardErrors)
    {
        ref readonly PeriodicSystem system = ref _terms.System;
        long length = 2 * system.Stride + (standardErrors.IsEmpty ? 0 : PeriodicCovariance.LengthOf(_states));
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(length)], length);
        double* state = scratch.Pointer, spare = state + system.Stride, covariance = spare + system.Stride;
        Columns.Copy(_run.State, state, system.Stride);
        if (!standardErrors.IsEmpty)
            _run.ReadCovariance<TLanes>(covariance, spare);
        for (int step = 0, season = _run.Season; step < values.Length; step++, season = system.After(season))
        {
            values[step] = system.Means[season] + *state;
            system.Propagate<TLanes>(season, state, 1, state);
            if (standardErrors.IsEmpty)
                continue;
            standardErrors[step] = Math.Sqrt(Math.Max(*covariance, system.Variances[season]));
            PeriodicCovariance.Skip<TLanes>(system, season, covariance, spare);
        }

        GC.KeepAlive(this);
    }

    public override void Reset()
    {
        bool borrowed = _run.Workspace is null;
        long length = borrowed ? PeriodicRun.WorkspaceLength(_states) : 0;
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(length)], length);
        if (borrowed)
            _run.Workspace = scratch.Pointer;
        (_run.Steps, _run.Sums) = (0, new());
        Columns.Clear(_run.State, _states);
        Columns.Copy(_terms.Stationary, _run.Workspace, PeriodicCovariance.LengthOf(_states));
        _run.Begin<TLanes>(stationary: true);
        if (borrowed)
            _run.Workspace = null;
        if (borrowed && _run.IsFull)
        {
            Reserve();
            Columns.Copy(scratch.Pointer, _run.Workspace, PeriodicCovariance.LengthOf(_states));
        }

        GC.KeepAlive(this);
    }

    public override void CopyFrom(ArmaEngine other)
    {
        var source = (PeriodicEngine<TLanes>)other;
        if (source._run.IsFull)
            Reserve();
        _run.CopyFrom(source._run);
        GC.KeepAlive(source);
        GC.KeepAlive(this);
    }

    public override void Write(ref SnapshotWriter writer)
    {
        writer.WriteInteger(_run.Sums.Observations);

        // A snapshot holds only finite numbers, and an impossible value makes the sum of squares infinite.
        writer.Write([Math.Min(_run.Sums.Squares, double.MaxValue), _run.Sums.SumOfLogs]);
        writer.Write(new ReadOnlySpan<double>(_run.State, _states));
        long length = PeriodicCovariance.LengthOf(_states) + _terms.System.Stride;
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(length)], length);
        Block covariance = Columns.Square(scratch.Pointer + _terms.System.Stride, _states);
        _run.ReadCovariance<TLanes>(covariance.Data, scratch.Pointer);
        for (int j = 0; j < _states; j++)
            writer.Write(covariance.Span(j)[j..]);
        GC.KeepAlive(this);
    }

    public override void Read(ref SnapshotReader reader)
    {
        Reserve();
        _run.Steps = reader.Steps;
        _run.Sums =
            new() { Observations = reader.ReadInteger(0, reader.Steps), Squares = reader.Read(), Logs = reader.Read() };
        if (_run.Sums.Squares == double.MaxValue)
            _run.Sums.Squares = double.PositiveInfinity;
        reader.Read(new Span<double>(_run.State, _states));
        Columns.Clear(_run.Workspace, PeriodicCovariance.LengthOf(_states));
        Block covariance = Columns.Square(_run.Workspace, _states);
        for (int j = 0; j < _states; j++)
            reader.Read(covariance.Span(j)[j..]);
        if (_run.Sums.Squares < 0 || covariance[0, 0] < 0)
            throw SnapshotReader.Damaged("a variance is negative");
        _run.Begin<TLanes>(stationary: false);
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

    private void Reserve()
    {
        if (_run.Workspace is not null)
            return;
        _workspace = new(PeriodicRun.WorkspaceLength(_states));
        _run.Workspace = _workspace.Pointer;
    }
}
