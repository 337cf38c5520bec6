using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Seeded standard normal draws for simulation.</summary>
/// <remarks>
/// SplitMix64 and the polar method, since <see cref="Random"/> may change its sequence between runtimes.
/// </remarks>
internal struct NormalSource(long seed)
{
    private ulong _state = (ulong)seed;
    private double _spare = double.NaN;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Next()
    {
        if (!double.IsNaN(_spare))
        {
            (double spare, _spare) = (_spare, double.NaN);
            return spare;
        }

        double x, y, radius;
        do
        {
            (x, y) = (Uniform(), Uniform());
            radius = x * x + y * y;
        }
        while (radius is >= 1 or 0);

        double scale = Math.Sqrt(-2 * Math.Log(radius) / radius);
        _spare = y * scale;
        return x * scale;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong NextBits(ref ulong state) => Mix(state += 0x9E3779B97F4A7C15);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Mix(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Uniform() => (long)NextBits(ref _state) / (double)long.MaxValue;
}
