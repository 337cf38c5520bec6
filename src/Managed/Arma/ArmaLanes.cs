using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>The memory of an <see cref="ArmaFilterBank"/>, behind the vector width.</summary>
internal abstract class ArmaLanes
{
    public static ArmaLanes Create(ArmaModel blank, int capacity, int lanes)
    {
        var call = new Creation(blank, capacity);
        return Simd.Run<Creation, ArmaLanes>(ref call, lanes);
    }

    /// <summary>Whether a filter is past its diffuse start, which the lanes do not handle.</summary>
    public abstract bool Accepts(ArmaEngine engine);

    public abstract void Import(int member, ArmaEngine engine, ArmaModel model);

    /// <summary>A member's state in an engine that the next call reuses.</summary>
    public abstract ArmaEngine Export(int member, ArmaModel model);

    /// <summary>That same engine, with a model's coefficients and no state, to read a snapshot into.</summary>
    public abstract ArmaEngine Blank(ArmaModel model);

    public abstract void Clear(int member);

    public abstract bool HasRestarted(int member);

    /// <inheritdoc cref="ArmaBank{T}.Run"/>
    public abstract (bool Refused, bool Restarted) Run(
        ReadOnlySpan<double> values, ReadOnlySpan<bool> idle, Span<Innovation> innovations, bool update);

    private readonly struct Creation(ArmaModel blank, int capacity) : ILaneCall<ArmaLanes>
    {
        public ArmaLanes Run<T>() where T : unmanaged, ILanes<T> => new ArmaLanes<T>(blank, capacity);
    }
}

internal sealed unsafe class ArmaLanes<T> : ArmaLanes where T : unmanaged, ILanes<T>
{
    private readonly ArmaBank<T> _bank;
    private readonly AlignedMemory _memory, _apart;
    private readonly ArimaEngine<T> _spare;

    public ArmaLanes(ArmaModel blank, int capacity)
    {
        Arena arena = default, apart = default;
        _ = new ArmaBank<T>(ref arena, ref apart, blank.Shape, capacity);
        Check.Memory((double)arena.Used + apart.Used, "The bank");
        (_memory, _apart) = (new(ref arena), new(ref apart));
        _bank = new(ref arena, ref apart, blank.Shape, capacity);
        _spare = new(blank, new() { ReserveCovariance = true });
    }

    public override bool Accepts(ArmaEngine engine) => !((ArimaEngine<T>)engine).State.IsStarting;

    public override void Import(int member, ArmaEngine engine, ArmaModel model)
    {
        _bank.Import(member, ((ArimaEngine<T>)engine).State, model.Coefficients, model.Variance, _spare.State);
        GC.KeepAlive(engine);
        GC.KeepAlive(this);
    }

    public override ArmaEngine Export(int member, ArmaModel model)
    {
        Blank(model);
        _bank.Export(member, ref _spare.State);
        return _spare;
    }

    public override ArmaEngine Blank(ArmaModel model)
    {
        _spare.SetModel(model);
        return _spare;
    }

    public override void Clear(int member)
    {
        _bank.Clear(member);
        GC.KeepAlive(this);
    }

    public override bool HasRestarted(int member)
    {
        bool restarted = _bank.HasRestarted(member);
        GC.KeepAlive(this);
        return restarted;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override (bool Refused, bool Restarted) Run(
        ReadOnlySpan<double> values, ReadOnlySpan<bool> idle, Span<Innovation> innovations, bool update)
    {
        fixed (Innovation* target = innovations)
        {
            (bool, bool) events = _bank.Run(values, idle, (double*)target, update, _spare.State);
            GC.KeepAlive(this);
            return events;
        }
    }
}
