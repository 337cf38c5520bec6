namespace Riccati;

/// <summary>
/// Whether the square-root method hands its dense QR factorization to Intel's MKL. The numbers are permanent.
/// </summary>
public enum MklUse
{
    /// <summary>From <see cref="KalmanOptions.MklThreshold"/> states up.</summary>
    Auto = 0,

    /// <summary>
    /// At every size, and under Auto with the square-root method. If MKL is missing or broken, a warning is logged and
    /// managed code does the work.
    /// </summary>
    Always = 1,

    /// <summary>Never. The library is not even looked for.</summary>
    Never = 2,
}
