using System.Collections.Immutable;
using MathNet.Numerics;

namespace Riccati.Forecasting;

/// <summary>The autocorrelations of residuals, and the test of Ljung and Box (1978) that they are all zero.</summary>
public sealed class ResidualDiagnostics
{
    private ResidualDiagnostics(ImmutableArray<double> autocorrelations, double statistic, int degreesOfFreedom) =>
        (Autocorrelations, LjungBox, DegreesOfFreedom) = (autocorrelations, statistic, degreesOfFreedom);

    /// <summary>From lag 1. NaN where no pair of residuals is that far apart, or the residuals do not vary.</summary>
    public ImmutableArray<double> Autocorrelations { get; }

    /// <summary>The test's statistic; NaN if no autocorrelation is defined.</summary>
    public double LjungBox { get; }

    /// <summary>
    /// The number of defined autocorrelations less the number of fitted ARMA coefficients, or else zero.
    /// </summary>
    public int DegreesOfFreedom { get; }

    /// <summary>The chance of so large a statistic from white noise; NaN without a degree of freedom.</summary>
    public double PValue =>
        DegreesOfFreedom > 0
            ? SpecialFunctions.GammaUpperRegularized(DegreesOfFreedom / 2.0, LjungBox / 2)
            : double.NaN;

    /// <summary>Tests any residuals.</summary>
    /// <param name="residuals">In time order, with NaN for those that are missing. Lags count across gaps.</param>
    /// <param name="lags">The number of autocorrelations.</param>
    /// <param name="fittedCoefficients">The ARMA coefficients that were fitted to get these residuals.</param>
    public static ResidualDiagnostics Of(ReadOnlySpan<double> residuals, int lags, int fittedCoefficients = 0)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(lags);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(lags, RiccatiLimits.MaxHorizon);
        ArgumentOutOfRangeException.ThrowIfNegative(fittedCoefficients);

        // In units of the largest, no square overflows, which would make every correlation zero.
        double largest = 0;
        foreach (double residual in residuals)
            largest = double.MaxNumber(largest, Math.Abs(residual));
        double[] scaled = residuals.ToArray();
        foreach (ref double residual in scaled.AsSpan())
            residual /= ReducedSeries.PowerOfTwo(largest);

        Moments moments = Moments.Of(scaled);
        var autocorrelations = new double[lags];
        (double sum, int defined) = (0, 0);
        for (int lag = 1; lag <= lags; lag++)
        {
            (double products, int pairs) = moments.LaggedProducts(scaled, lag);
            double correlation = autocorrelations[lag - 1] = pairs > 0 ? products / moments.SumOfSquares : double.NaN;

            // The variance of a correlation goes with its number of pairs, which is N - lag only without gaps.
            if (!double.IsNaN(correlation))
                (sum, defined) = (sum + correlation * correlation / pairs, defined + 1);
        }

        double statistic = defined > 0 ? moments.Count * (moments.Count + 2.0) * sum : double.NaN;
        return new([.. autocorrelations], statistic, Math.Max(defined - fittedCoefficients, 0));
    }

    /// <summary>The rule of Hyndman and Athanasopoulos, with a few degrees of freedom kept for the test.</summary>
    internal static int DefaultLags(long observations, int period, int fittedCoefficients) =>
        (int)Math.Max(Math.Min(period > 1 ? 2 * period : 10, observations / 5), fittedCoefficients + 3);
}
