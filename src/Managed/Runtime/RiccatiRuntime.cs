using Riccati.Kernel;

namespace Riccati;

/// <summary>What the engine found on this machine.</summary>
public static partial class RiccatiRuntime
{
    /// <summary>The width of the vectors in use: 512, 256 or 128, or 64 for scalar code.</summary>
    public static int VectorBits => 64 * Simd.Count;
}
