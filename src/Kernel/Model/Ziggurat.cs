using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>One of many unrelated streams of standard normals that a seed gives (Marsaglia and Tsang, 2000).</summary>
/// <remarks>
/// The density is covered by 256 layers of equal area, and 99 draws in 100 take one product and one comparison.
/// Simulations keep to <see cref="NormalSource"/>, whose sequences have been released.
/// </remarks>
internal struct Ziggurat(long seed, long stream)
{
    private const int Layers = 256;

    // Where the tail begins, and the area of a layer under exp(-x² / 2).
    private const double Tail = 3.6541528853610088, Area = 4.92867323399e-3;

    private static readonly Table Widths = FindWidths();

    private ulong _state = NormalSource.Mix(NormalSource.Mix((ulong)seed) + (ulong)stream);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Next() => IsInside(out double x, out int layer) ? x : Retry(x, layer);

    private static double Density(double x) => Math.Exp(-0.5 * x * x);

    private static Table FindWidths()
    {
        Table widths = default;
        (widths[0], widths[1]) = (Area / Density(Tail), Tail);
        for (int i = 1; i < Layers - 1; i++)
            widths[i + 1] = Math.Sqrt(-2 * Math.Log(Area / widths[i] + Density(widths[i])));
        return widths;
    }

    // The layer and the point come from different bits.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsInside(out double x, out int layer)
    {
        ulong bits = NormalSource.NextBits(ref _state);
        layer = (byte)bits;
        x = ((long)bits >> 11) * (1.0 / (1L << 52)) * Widths[layer];
        return Math.Abs(x) < Widths[layer + 1];
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private double Retry(double x, int layer)
    {
        do
        {
            while (layer == 0)
            {
                double excess = -Math.Log(Uniform()) / Tail;
                if (-2 * Math.Log(Uniform()) > excess * excess)
                    return Math.CopySign(Tail + excess, x);
            }

            if (double.Lerp(Density(Widths[layer]), Density(Widths[layer + 1]), Uniform()) < Density(x))
                return x;
        }
        while (!IsInside(out x, out layer));
        return x;
    }

    private double Uniform() => ((NormalSource.NextBits(ref _state) >> 11) + 1) * (1.0 / (1L << 53));

    [InlineArray(Layers + 1)]
    private struct Table
    {
        private double _first;
    }
}
