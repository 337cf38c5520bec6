using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Lets one loop over an array serve vectors that run along a problem and vectors that run across problems.
/// </summary>
/// <typeparam name="TValue">One element: <see cref="Lanes64"/> along, and the vector itself across.</typeparam>
/// <typeparam name="TVector">The vector that the loop moves.</typeparam>
internal static unsafe class Layout<TValue, TVector>
    where TValue : unmanaged, ILanes<TValue>
    where TVector : unmanaged, ILanes<TVector>
{
    /// <summary>Whether a vector holds one entry of several problems. With one lane the two are the same.</summary>
    public static bool IsAcross
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => typeof(TValue) == typeof(TVector);
    }

    /// <summary>An element in every position of a vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TVector Spread(TValue value) => typeof(TValue) == typeof(TVector)
        ? Unsafe.BitCast<TValue, TVector>(value)
        : TVector.Broadcast(TValue.First(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TVector Spread(double* element) =>
        typeof(TValue) == typeof(TVector) ? TVector.Load(element) : TVector.Broadcast(*element);

    /// <summary>The element that a vector holds in every position.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TValue Element(TVector vector) => typeof(TValue) == typeof(TVector)
        ? Unsafe.BitCast<TVector, TValue>(vector)
        : TValue.Broadcast(TVector.First(vector));

    /// <summary>The sum of a vector's elements.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TValue Total(TVector vector) => typeof(TValue) == typeof(TVector)
        ? Unsafe.BitCast<TVector, TValue>(vector)
        : TValue.Broadcast(TVector.Sum(vector));

    /// <summary>The vector that starts one element after <paramref name="low"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TVector Shift(TVector low, TVector high) =>
        typeof(TValue) == typeof(TVector) ? high : TVector.Shift(low, high);

    /// <summary>
    /// The same from memory, by aligned loads, which unlike a straddling one can read a recent store.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TVector LoadShifted(double* source) => typeof(TValue) == typeof(TVector)
        ? TVector.Load(source + TVector.Count)
        : TVector.Shift(TVector.Load(source), TVector.Load(source + TVector.Count));
}
