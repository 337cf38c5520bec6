namespace Riccati;

/// <summary>The largest problems that are accepted. A later release may raise them.</summary>
public static class RiccatiLimits
{
    /// <summary>
    /// The most states, outputs, noise inputs or coefficients, and the longest lag of an ARIMA model.
    /// </summary>
    public static int MaxStates => 10_000;

    /// <summary>The longest seasonal period.</summary>
    public static int MaxPeriod => 10_000;

    /// <summary>The most plain differences of an ARIMA model, and the most seasonal ones.</summary>
    public static int MaxDifferences => 8;

    /// <summary>The most steps in a forecast.</summary>
    public static int MaxHorizon => 1_000_000;
}
