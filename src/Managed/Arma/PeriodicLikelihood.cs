using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>A periodic ARMA model's likelihood of one series, with the whole filter in scratch memory.</summary>
/// <param name="system">The model.</param>
/// <param name="stationary">Its stationary covariance, less g g', or absent if that is still to be found.</param>
/// <param name="series">The values.</param>
/// <param name="options">The method and the logger.</param>
internal readonly unsafe ref struct PeriodicLikelihood(
    PeriodicSystem system, Block stationary, ReadOnlySpan<double> series, ArmaOptions options) : ILaneCall<Likelihood>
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
        LayOut<TLanes>(ref arena, out _);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        PeriodicRun run = LayOut<TLanes>(ref arena, out PeriodicWorkspace workspace);
        Arena.Clear<TLanes>(run.State, workspace.Excess);
        run.Attach(workspace);
        if (stationary.IsAbsent && !PeriodicTerms.TryStationary(system, workspace.Square))
            return new(RiccatiStatus.NotStationary);
        run.Begin<TLanes>(stationary.IsAbsent ? workspace.Square : stationary, stationary: true);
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private PeriodicRun LayOut<TLanes>(ref Arena arena, out PeriodicWorkspace workspace)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        PeriodicRun run = PeriodicSetup.CreateRun(ref arena, system, options);
        workspace = new(ref arena, system.States, TLanes.Count, run.PrefersLowRank);
        return run;
    }
}
