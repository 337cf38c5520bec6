using Microsoft.Extensions.Logging;

namespace Riccati;

/// <summary>How an ARMA likelihood is computed.</summary>
public enum ArmaMethod
{
    /// <summary>The cheapest exact method that is safe; never an approximation.</summary>
    Auto = 0,

    /// <summary>The full Kalman filter at every step: exact, and O(r²) a step.</summary>
    Kalman = 1,

    /// <summary>
    /// The Chandrasekhar recursion: exact, and O(r) a step. It hands over after many gaps or near a unit root.
    /// </summary>
    Chandrasekhar = 2,

    /// <summary>The Kalman filter until f is below 1 + delta, then the quick recursions: approximate.</summary>
    Quick = 3,

    /// <summary>The quick recursions from the first value, with zeros before it: approximate.</summary>
    ConditionalSumOfSquares = 4,
}

/// <summary>How the stationary covariance of an ARMA model is found.</summary>
public enum ArmaStart
{
    /// <summary>From the autocovariances, in O(r²) time and O(r) memory.</summary>
    Autocovariances = 0,

    /// <summary>By the Givens rows of Algorithm AS 154, in O(r⁴) memory: a cross-check, for up to 100 states.</summary>
    GivensRows = 1,
}

/// <summary>Choices for ARMA likelihoods and filters. Create one and reuse it.</summary>
public sealed record ArmaOptions
{
    internal static ArmaOptions Default { get; } = new();

    /// <summary>The method.</summary>
    public ArmaMethod Method
    {
        get;
        init => field = Enum.IsDefined(value)
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Method), $"{value} is no method.");
    }

    /// <summary>The start. A periodic model ignores it.</summary>
    public ArmaStart Start
    {
        get;
        init => field = Enum.IsDefined(value)
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Start), $"{value} is no start.");
    }

    /// <summary>
    /// The quick recursions take over once the innovation's variance is below 1 + delta times the noise's.
    /// </summary>
    public double Delta
    {
        get;
        init
        {
            Check.Positive(value, nameof(Delta));
            field = value;
        }
    } = 0.001;

    /// <summary>
    /// Whether a filter of more than 32 states takes its covariance's memory at once, not when gaps call for it.
    /// </summary>
    public bool ReserveCovariance { get; init; }

    /// <summary>
    /// Whether a missing value is replaced by its prediction. That is approximate, and keeps the time and the memory of
    /// a step at O(r) however many values are missing. The filled values do not count in the likelihood.
    /// </summary>
    public bool FillGaps { get; init; }

    /// <summary>Receives the method chosen, hand-overs and the switch point.</summary>
    public ILogger? Logger { get; init; }
}
