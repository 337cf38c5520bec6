using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The thresholds at which a method refuses or hands over. All are relative, so units decide nothing.
/// </summary>
internal static class Tolerances
{
    /// <summary>A difference below this share of its terms has lost too many digits.</summary>
    public const double Cancellation = 1e-6;

    /// <summary>The same for a smoothed variance, whose terms have gathered the errors of a whole series.</summary>
    public const double SmoothedCancellation = 1e-5;

    /// <summary>The least share of its diagonal entry at which the full recursion can tell a pivot from zero.</summary>
    public const double SingularPivot = 1e-12;

    /// <summary>How far a covariance's two triangles may differ, as a correlation.</summary>
    public const double Asymmetry = 1e-8;

    /// <summary>A weight of an unknown that is below this share of its terms is zero.</summary>
    public const double VanishedWeight = 1e-11;

    /// <summary>
    /// The same for a weight that later rows build on. Zeroing more would look to them like information.
    /// </summary>
    public const double RoundedWeight = 1e-14;

    /// <summary>What the data say of an unknown is rounding error below this share of the terms that made it.</summary>
    public const double Unresolved = 1e-13;

    /// <summary>From this share up it has seven right digits, and always counts.</summary>
    public const double Resolved = 1e-9;

    /// <summary>From this share up, the unknowns can join a covariance without costing it digits.</summary>
    public const double WellResolved = 1e-3;

    /// <summary>A variance this many times the noise of its state is vague.</summary>
    public const double Vague = 1e4;

    /// <summary>
    /// From this many times a noise up, even a variance's root would leave that noise under six digits.
    /// </summary>
    public const double Boundless = 1e21;

    /// <summary>
    /// An ARMA variance this many times the noise calls for doubled precision, since differences and MA roots near the
    /// circle go on to magnify its rounding error.
    /// </summary>
    public const double Large = 500;

    /// <summary>An error that is magnified this many times leaves ten digits.</summary>
    public const double Huge = 1e6;

    /// <summary>From this many times the noise up, even doubled precision would leave under eight digits.</summary>
    public const double Forgotten = 1e24;

    /// <summary>The least share that a Chandrasekhar pivot may be of the terms that made the first F.</summary>
    /// <remarks>
    /// The recursions never forget a rounding error of those terms, so this keeps eleven digits right.
    /// </remarks>
    public const double LowRankPivot = 1e-5;

    /// <summary>A change of a variance that is dropped: far below one rounding error, since many may add up.</summary>
    public const double Decayed = 1e-18;

    /// <summary>The ratio of two states' sizes up to which a change of basis may mix them.</summary>
    public const double WidestSpread = 1e6;

    /// <summary>The same where some state gets no noise, and so never forgets what each step mixes into it.</summary>
    public const double WidestLastingSpread = 1e4;

    /// <summary>
    /// The rounding error of a row of a triangularized array, relative to the magnitudes of its terms.
    /// </summary>
    public static double RoundingShare(int rows) => (8 + 2 * rows) * Rounding.Epsilon;

    /// <summary>A sum of weights, or exactly zero where it is only the rounding error of terms of this size.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Weight(double sum, double magnitude, double share = VanishedWeight) =>
        Math.Abs(sum) < share * magnitude ? 0 : sum;

    /// <summary>A variance less the part that the data explain. Beyond rounding error, a negative one is NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Remainder(double total, double explained) =>
        total >= explained ? total - explained : explained - total <= Resolved * total ? 0 : double.NaN;
}
