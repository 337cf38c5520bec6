using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>The filter of a model with one season, at one vector width.</summary>
internal sealed unsafe class ArimaEngine<T> : ArmaEngine where T : unmanaged, ILanes<T>
{
    private readonly ArmaOptions _options;
    private readonly AlignedMemory _memory;
    private double _noiseVariance;
    private AlignedMemory _covariance;
    private ArmaState _state;

    public ArimaEngine(ArmaModel model, ArmaOptions options)
    {
        _options = options;
        Arena arena = default;
        LayOut(ref arena, model.Shape);
        _memory = new(ref arena);
        LayOut(ref arena, model.Shape);
        SetModel(model);
        Reset();
        if (options.Logger is not null)
            ArmaSetup.LogStart(options.Logger, _state, options.Method);
    }

    public override long Steps => _state.Steps;

    public override ArmaMethod Method => ArmaSetup.MethodAtWork(_state, _options.Method);

    public override Likelihood Likelihood => ArmaSetup.Result(_state, _noiseVariance);

    public override bool FillsGaps => _state.FillsGaps;

    /// <summary>
    /// The kernel's state, for a bank. The caller keeps this object alive while it uses the pointers.
    /// </summary>
    public ref ArmaState State => ref _state;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override Innovation Score(double value)
    {
        double prediction = ArmaStep<T>.Predict(_state, out double variance);
        return new(prediction, value - prediction, variance * _noiseVariance);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override Innovation Update(double value)
    {
        ArmaPhase before = _options.Logger is null ? default : ArmaSetup.Phase(_state);
        double prediction = ArmaStep<T>.Predict(_state, out double variance);
        if (double.IsNaN(value))
        {
            if (!ArmaHandOver<T>.CanSkip(_state))
                ReserveCovariance();
            ArmaStep<T>.Skip(ref _state);
        }
        else
        {
            ArmaStep<T>.Observe(ref _state, value);
        }

        if (_options.Logger is not null)
            ArmaSetup.LogChange(_options.Logger, _state, before);
        return new(prediction, value - prediction, variance * _noiseVariance);
    }

    public override void Update(ReadOnlySpan<double> values, Span<Innovation> innovations)
    {
        // Any memory is taken first, so that running out of it leaves the filter as it was.
        int gaps = _state.Excess is not null || _state.FillsGaps ? 0 : values.Count(double.NaN);
        if (gaps > 0 && (_state.Pending > 0 || _state.Columns.Count + gaps > _state.Columns.Capacity))
            ReserveCovariance();
        Arena arena = default;
        _ = new ArmaSeries(ref arena, _state.Size, values.Length);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        var series = new ArmaSeries(ref arena, _state.Size, values.Length);
        series.Transition.Collect<Lanes64>(_state.Transition, _state.Size, -1);
        ArmaPhase before = ArmaSetup.Phase(_state);
        fixed (double* source = values)
        fixed (Innovation* destination = innovations)
        {
            var output = new ArmaOutput { Innovations = (double*)destination, Scale = _noiseVariance };
            series.Run<T>(ref _state, source, values.Length, ref output);
        }

        if (_options.Logger is not null)
            ArmaSetup.LogChange(_options.Logger, _state, before);
    }

    public override void Forecast(Span<double> values, Span<double> standardErrors)
    {
        Arena arena = default;
        LayOutCopy(ref arena);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        ArmaState copy = LayOutCopy(ref arena);
        copy.ClearFrom<T>(copy.Transition);
        copy.CopyFrom<T>(_state);
        ArmaForecast<T>.Run(ref copy, values, standardErrors, _noiseVariance);
        GC.KeepAlive(this);
    }

    public override void Reset()
    {
        _state.ClearFrom<T>(_state.State);
        Arena arena = default;
        _ = new ArmaStarter(ref arena, _state);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        var starter = new ArmaStarter(ref arena, _state);
        RiccatiStatus status = ArmaSetup.Start<T>(ref _state, ref starter, _options, steps: 1e6);
        if (status == RiccatiStatus.Success && _state.StartsFull)
        {
            ReserveCovariance();
            status = ArmaHandOver<T>.TryStartFull(ref _state) ? status : RiccatiStatus.NotStationary;
        }

        GC.KeepAlive(this);
        if (status != RiccatiStatus.Success)
            throw ArmaSetup.Failure(status);
    }

    public override void CopyFrom(ArmaEngine other)
    {
        ref ArmaState source = ref ((ArimaEngine<T>)other)._state;
        Reserve(source.IsWhole, source.Diffuse.Count, source.Columns.Count);
        _state.CopyFrom<T>(source);
        GC.KeepAlive(other);
        GC.KeepAlive(this);
    }

    public override void Write(ref SnapshotWriter writer)
    {
        ArmaStateFormat<T>.Write(ref writer, _state);
        GC.KeepAlive(this);
    }

    public override void Read(ref SnapshotReader reader)
    {
        (int directions, int columns) = ArmaStateFormat<T>.ReadCounts(ref reader, ref _state);
        Reserve(_state.IsWhole, directions, columns);
        ArmaStateFormat<T>.ReadArrays(ref reader, ref _state, directions, columns);
        GC.KeepAlive(this);
    }

    /// <summary>Takes the coefficients of a model of the same shape, and zeroes the state, which is then set.</summary>
    public void SetModel(ArmaModel model)
    {
        _state.ClearFrom<T>(_state.Transition);
        (_state.Mean, _noiseVariance) = (model.Mean, model.Variance);
        fixed (double* coefficients = model.Coefficients)
            _state.SetCoefficients(coefficients);
    }

    private void LayOut(ref Arena arena, in ArmaShape shape)
    {
        _state = new(ref arena, shape);
        if (_options.ReserveCovariance || (_state.Size <= ArmaSetup.LargestReserved && !_options.FillGaps))
            _state.AttachCovariance(ref arena, T.Count);
        else
            _state.AttachColumns(ref arena, CompanionColumns.Few);
    }

    private ArmaState LayOutCopy(ref Arena arena)
    {
        var copy = new ArmaState(ref arena, _state.Shape);
        if (ArmaForecast<T>.NeedsCovariance(_state))
            copy.AttachCovariance(ref arena, T.Count);
        else if (_state.Columns.Count > 0)
            copy.AttachColumns(ref arena, _state.Columns.Count);
        return copy;
    }

    private void Reserve(bool isWhole, int directions, int columns)
    {
        _state.Columns.Clear();
        if (isWhole || directions > 0 || columns > _state.Columns.Capacity)
            ReserveCovariance();
    }

    private void ReserveCovariance()
    {
        if (_state.Excess is not null)
            return;
        Arena arena = default;
        _state.AttachCovariance(ref arena, T.Count);
        _covariance = new(ref arena);
        _state.AttachCovariance(ref arena, T.Count);
    }
}
