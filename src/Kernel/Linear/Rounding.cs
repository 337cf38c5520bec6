namespace Riccati.Kernel;

/// <summary>The limits of double precision. The thresholds that are choices of ours are with the model.</summary>
internal static class Rounding
{
    /// <summary>The distance from 1 to the next double.</summary>
    public const double Epsilon = 2.220446049250313e-16;

    /// <summary>What decays is stopped here, short of the subnormal numbers, on which some processors crawl.</summary>
    public const double Tiny = 1e-290;
}
