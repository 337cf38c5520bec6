using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Small loops over padded arrays, which round a length up to whole vectors, and tests of whole vectors.
/// </summary>
internal static unsafe class Vectors<T> where T : unmanaged, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Clear(double* destination, nint length)
    {
        for (nint i = 0; i < length; i += T.Count)
            T.Store(T.Zero, destination + i);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Copy(double* source, double* destination, nint length)
    {
        for (nint i = 0; i < length; i += T.Count)
            T.Store(T.Load(source + i), destination + i);
    }

    /// <summary>Copies to or from an array without padding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CopyExactly(double* source, double* destination, nint length)
    {
        nint last = length - T.Count;
        for (nint i = 0; i < length && last < 0; i++)
            destination[i] = source[i];
        for (nint i = 0; i < last; i += T.Count)
            T.Store(T.Load(source + i), destination + i);
        if (last >= 0)
            T.Store(T.Load(source + last), destination + last);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Subtract(double* source, double* destination, nint length)
    {
        for (nint i = 0; i < length; i += T.Count)
            T.Store(T.Load(destination + i) - T.Load(source + i), destination + i);
    }

    /// <summary>target += weight source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(double* target, double* source, double weight, nint length)
    {
        T weights = T.Broadcast(weight);
        for (nint i = 0; i < length; i += T.Count)
            T.Store(T.MultiplyAdd(T.Load(source + i), weights, T.Load(target + i)), target + i);
    }

    /// <summary>target = weight source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Scale(double* target, double* source, double weight, nint length)
    {
        T weights = T.Broadcast(weight);
        for (nint i = 0; i < length; i += T.Count)
            T.Store(T.Load(source + i) * weights, target + i);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(double* left, double* right, nint length)
    {
        T sum = T.Load(left) * T.Load(right);
        for (nint i = T.Count; i < length; i += T.Count)
            sum = T.MultiplyAdd(T.Load(left + i), T.Load(right + i), sum);
        return T.Sum(sum);
    }

    /// <summary>The sum of the magnitudes of a dot product's terms.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double DotMagnitude(double* left, double* right, nint length)
    {
        T sum = T.Zero;
        for (nint i = 0; i < length; i += T.Count)
            sum += T.Abs(T.Load(left + i) * T.Load(right + i));
        return T.Sum(sum);
    }

    /// <summary>The sum of squares, lane by lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Squares(double* source, nint length)
    {
        T sum = T.Zero;
        nint i = 0;
        for (; i + 3 * T.Count < length; i += 4 * T.Count)
        {
            T a = T.Load(source + i), b = T.Load(source + i + T.Count);
            T c = T.Load(source + i + 2 * T.Count), d = T.Load(source + i + 3 * T.Count);
            sum += T.MultiplyAdd(a, a, b * b) + T.MultiplyAdd(c, c, d * d);
        }

        for (; i < length; i += T.Count)
            sum = T.MultiplyAdd(T.Load(source + i), T.Load(source + i), sum);
        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsFinite(double* source, nint length)
    {
        T poison = T.Zero;
        for (nint i = 0; i < length; i += T.Count)
            poison |= T.Load(source + i) - T.Load(source + i);
        return All(T.Equal(poison, poison));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool All(T mask) => T.Bits(mask) == (1u << T.Count) - 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsZero(double* element) => T.Count == 1 ? *element == 0 : All(T.Equal(T.Load(element), T.Zero));
}
