using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>A periodic ARMA model's likelihood of one series, with the whole filter in scratch memory.</summary>
/// <param name="system">The model.</param>
/// <param name="stationary">Its stationary covariance, or null if that is still to be found.</param>
/// <param name="series">The values.</param>
/// <param name="options">The method and the logger.</param>
internal readonly unsafe ref struct PeriodicLikelihood(
    PeriodicSystem system, double* stationary, ReadOnlySpan<double> series, ArmaOptions options) : ILaneCall<Likelihood>
{
    private readonly ReadOnlySpan<double> _series = series;

    public Likelihood Run()
    {
        PeriodicLikelihood call = this;
        return Simd.Run<PeriodicLikelihood, Likelihood>(ref call, PeriodicSetup.Lanes(system.States, Simd.Count));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Likelihood Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes>
    {
        Arena arena = default;
        PeriodicSetup.CreateRun(ref arena, system, options.Method);
        long length = arena.Used + PeriodicRun.WorkspaceLength(system.States);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(length)], length);
        Columns.Clear(scratch.Pointer, arena.Used);
        arena = new(scratch.Pointer);
        PeriodicRun run = PeriodicSetup.CreateRun(ref arena, system, options.Method);
        run.Workspace = scratch.Pointer + arena.Used;
        if (stationary is not null)
            Columns.Copy(stationary, run.Workspace, PeriodicCovariance.LengthOf(system.States));
        else if (!PeriodicTerms.TryStationary(system, run.Workspace))
            return new(RiccatiStatus.NotStationary);

        run.Begin<TLanes>(stationary: true);
        (bool, bool) first = PeriodicSetup.Phase(run);
        if (options.Logger is not null)
            PeriodicSetup.LogStart(options.Logger, run, options.Method);
        fixed (double* values = _series)
            run.Run<TLanes>(values, _series.Length);
        if (options.Logger is not null)
            PeriodicSetup.LogChange(options.Logger, run, first);

        return !double.IsFinite(run.Sums.Squares + run.Sums.Logs) ? new(RiccatiStatus.NotFinite)
            : run.Sums.Observations == 0 && !_series.ContainsAnyExcept(double.NaN) ? new(RiccatiStatus.TooFewValues)
            : run.Sums.Value;
    }
}
