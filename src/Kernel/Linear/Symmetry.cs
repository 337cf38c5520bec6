using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Riccati.Kernel;

internal static unsafe class Symmetry
{
    // Bands of rows keep the lines that are written in the cache until they are full.
    private const int Band = 32;

    /// <summary>Writes both triangles of the target from the lower one of the source, which may be the same.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Mirror(double* source, double* target, nint size, nint stride)
    {
        nint whole = Avx.IsSupported ? size & -4 : 0;
        for (nint first = 0; first < whole; first += Band)
        {
            nint end = first + Band < whole ? first + Band : whole;
            for (nint j = 0; j < end; j += 4)
            {
                for (nint i = j > first ? j : first; i < end; i += 4)
                    MirrorSquare(source + i + j * stride, target + i + j * stride, target + j + i * stride, stride);
            }
        }

        for (nint i = whole; i < size; i++)
        {
            for (nint j = 0; j <= i; j++)
                target[i + j * stride] = target[j + i * stride] = source[i + j * stride];
        }
    }

    /// <summary>Four by four, with AVX. On the diagonal the copy and its image are one square.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void MirrorSquare(double* source, double* copy, double* image, nint stride)
    {
        Vector256<double> a = Vector256.Load(source), b = Vector256.Load(source + stride);
        Vector256<double> c = Vector256.Load(source + 2 * stride), d = Vector256.Load(source + 3 * stride);
        Vector256<double> evenLeft = Avx.UnpackLow(a, b), oddLeft = Avx.UnpackHigh(a, b);
        Vector256<double> evenRight = Avx.UnpackLow(c, d), oddRight = Avx.UnpackHigh(c, d);
        Vector256<double> second = Avx.Permute2x128(oddLeft, oddRight, 0x20),
            third = Avx.Permute2x128(evenLeft, evenRight, 0x31);
        Avx.Permute2x128(oddLeft, oddRight, 0x31).Store(image + 3 * stride);
        a.Store(copy);
        if (copy == image)
        {
            Avx.Blend(b, second, 0b0001).Store(copy + stride);
            Avx.Blend(c, third, 0b0011).Store(copy + 2 * stride);
            return;
        }

        Avx.Permute2x128(evenLeft, evenRight, 0x20).Store(image);
        second.Store(image + stride);
        third.Store(image + 2 * stride);
        b.Store(copy + stride);
        c.Store(copy + 2 * stride);
        d.Store(copy + 3 * stride);
    }
}
