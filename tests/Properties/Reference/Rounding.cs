using System.Runtime.CompilerServices;

namespace Riccati.Tests;

/// <summary>The rounding errors that twins get: uniform up to two units in the last place, and seeded.</summary>
internal static class Rounding
{
    private const double Largest = 4.4e-16;

    [ThreadStatic]
    private static ulong _state;

    public static void Seed(long seed) => _state = (ulong)seed;

    /// <summary>Three independent errors, cut from one draw of SplitMix64 (Steele, Lea and Flood, 2014).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (double, double, double) Errors(double size)
    {
        ulong bits = _state += 0x9E3779B97F4A7C15;
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        double unit = size * (Largest / long.MaxValue);
        return (unit * (long)bits, unit * (long)(bits << 21), unit * (long)(bits << 42));
    }
}
