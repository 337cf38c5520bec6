using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Riccati.Kernel;

/// <summary>Work that waits for its vector width: a struct that holds the arguments of a generic method.</summary>
internal interface ILaneCall<out TResult>
{
    TResult Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes>;
}

/// <summary>
/// Chooses the vector width. Every test here is a constant to the compiler, so dispatch costs nothing.
/// </summary>
internal static class Simd
{
    /// <summary>The doubles in the widest vector of any machine, and in a cache line.</summary>
    public const int MaxCount = 8;

    /// <summary>The doubles in the widest vector that this machine runs in hardware.</summary>
    public static int Count
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Vector512.IsHardwareAccelerated ? 8
            : Vector256.IsHardwareAccelerated ? 4
            : Vector128.IsHardwareAccelerated ? 2
            : 1;
    }

    /// <summary>Runs a call at the widest width of this machine.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TResult Run<TCall, TResult>(ref TCall call)
        where TCall : struct, ILaneCall<TResult>, allows ref struct =>
        Count == 8 ? call.Run<Lanes512>()
        : Count == 4 ? call.Run<Lanes256>()
        : Count == 2 ? call.Run<Lanes128>()
        : call.Run<Lanes64>();

    /// <summary>
    /// Runs a call with 1, 2, 4 or 8 lanes. More than <see cref="Count"/> run in software, for tests.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TResult Run<TCall, TResult>(ref TCall call, int lanes)
        where TCall : struct, ILaneCall<TResult>, allows ref struct => lanes switch
        {
            8 => call.Run<Lanes512>(),
            4 => call.Run<Lanes256>(),
            2 => call.Run<Lanes128>(),
            _ => call.Run<Lanes64>(),
        };

    /// <summary>Rounds a length up to a multiple of <paramref name="lanes"/>, a power of two.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Pad(int length, int lanes = MaxCount) => (length + lanes - 1) & -lanes;
}
