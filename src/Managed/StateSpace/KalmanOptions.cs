using Microsoft.Extensions.Logging;

namespace Riccati;

/// <summary>
/// How a state-space model is filtered. All are exact, and give the same answer. The numbers are permanent.
/// </summary>
public enum KalmanMethod
{
    /// <summary>The cheapest method that is safe for the model.</summary>
    Auto = 0,

    /// <summary>The full covariance recursion. It hands over to the square root where it would lose digits.</summary>
    Kalman = 1,

    /// <summary>The square-root covariance filter, which keeps about twice the digits on hard problems.</summary>
    SquareRoot = 2,

    /// <summary>
    /// The square-root filter in observer Hessenberg form, for a constant transition and observation.
    /// </summary>
    Hessenberg = 3,

    /// <summary>The Chandrasekhar recursions, which carry only the change in the covariance over a period.</summary>
    Chandrasekhar = 4,
}

/// <summary>The settings of a <see cref="KalmanFilter"/>.</summary>
public sealed record KalmanOptions
{
    internal static KalmanOptions Default { get; } = new();

    /// <summary>The method.</summary>
    public KalmanMethod Method { get; init; }

    /// <summary>
    /// The innovation is singular when the reciprocal condition of its factor, with the outputs scaled alike, is below
    /// this. From 0 to below 1. Each method has a floor: 1e-6 for <see cref="KalmanMethod.Kalman"/>, and the square
    /// of the number of outputs times machine epsilon for the square-root methods.
    /// </summary>
    public double Tolerance { get; init; }

    /// <summary>
    /// Whether to keep the gain, and skip the covariance's work, once that has settled to rounding error.
    /// </summary>
    public bool SteadyState { get; init; } = true;

    /// <summary>
    /// Whether all memory that a step could need is set aside at once. Otherwise a Chandrasekhar filter of more than 32
    /// states allocates its covariance when it first needs it, and a filter of more than 64 collapsed outputs allocates
    /// for the first step that takes them all: one with its own dense R, or one that reports its gain.
    /// </summary>
    public bool ReserveCovariance { get; init; }

    /// <summary>The form of the Chandrasekhar recursions, whenever they are used.</summary>
    public ChandrasekharForm ChandrasekharForm
    {
        get;
        init => field = Enum.IsDefined(value)
            ? value
            : throw new ArgumentOutOfRangeException(nameof(ChandrasekharForm), $"{value} is no form.");
    }

    /// <summary>Whether <see cref="KalmanMethod.SquareRoot"/> uses MKL, where that is installed.</summary>
    public MklUse Mkl { get; init; }

    /// <summary>
    /// The least number of states for which <see cref="MklUse.Auto"/> uses MKL. The default is 2,048.
    /// </summary>
    public int MklThreshold
    {
        get;
        init
        {
            ArgumentOutOfRangeException.ThrowIfNegative(value, nameof(MklThreshold));
            field = value;
        }
    } = 2048;

    /// <summary>Where to record the method chosen and each change of method.</summary>
    public ILogger? Logger { get; init; }

    internal static void CheckTolerance(double tolerance)
    {
        if (tolerance is not (>= 0 and < 1))
            throw new ArgumentOutOfRangeException(nameof(tolerance), tolerance, "Tolerance must be from 0 to below 1.");
    }
}
