using Riccati.Kernel;

namespace Riccati;

/// <summary>
/// A periodic ARMA model in the form that the kernels take, with its stationary covariance. Immutable.
/// </summary>
internal sealed unsafe class PeriodicTerms
{
    public readonly PeriodicSystem System;

    private readonly AlignedMemory _memory;

    public PeriodicTerms(MatrixView ar, MatrixView ma, ReadOnlySpan<double> variances, ReadOnlySpan<double> means)
    {
        int states = PeriodicSetup.States(ar.Columns, ma.Columns);
        Arena arena = default;
        _ = new PeriodicSystem(ref arena, states, variances.Length);
        Block.Take(ref arena, states, states);
        _memory = new(ref arena);
        System = new(ref arena, states, variances.Length);
        Stationary = Block.Take(ref arena, states, states);
        PeriodicSetup.Fill(System, ar, ma, variances, means);
        if (!TryStationary(System, Stationary))
            throw PeriodicSetup.NotStationary();
    }

    /// <summary>The covariance before season 0, less g g'.</summary>
    public Block Stationary { get; }

    public ReadOnlySpan<double> Variances => View(System.Variances);

    public ReadOnlySpan<double> Means => View(System.Means);

    public static bool TryStationary(in PeriodicSystem system, Block covariance)
    {
        using var work = PooledStore.Rent();
        var call = new StationaryCall(system, covariance, work);
        return Simd.Run<StationaryCall, bool>(ref call, PeriodicSetup.Lanes(system.States, Simd.Count));
    }

    // A span of the array, and not of the pointer, keeps the memory alive.
    private ReadOnlySpan<double> View(double* values) =>
        _memory.Span.Slice((int)(values - _memory.Pointer), System.Period);

    private readonly struct StationaryCall(PeriodicSystem system, Block covariance, Store work) : ILaneCall<bool>
    {
        public bool Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes> =>
            PeriodicStart.TrySolve<TLanes>(system, covariance, work);
    }
}
