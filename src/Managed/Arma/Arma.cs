using Riccati.Kernel;

namespace Riccati;

/// <summary>Exact ARMA likelihoods in one call, which allocates nothing.</summary>
/// <remarks>
/// The model is w[t] = Σ ar[j] w[t-j] + e[t] + Σ ma[j] e[t-j], so the MA sign is plus, as in R and statsmodels. The
/// series has mean zero, NaN marks a missing value, and the noise variance is estimated.
/// </remarks>
public static partial class Arma
{
    /// <summary>The likelihood of an ARMA model.</summary>
    /// <param name="series">The values, oldest first.</param>
    /// <param name="ar">The autoregressive coefficients, from lag 1.</param>
    /// <param name="ma">The moving-average coefficients, from lag 1.</param>
    /// <param name="options">The method; by default the cheapest exact one.</param>
    /// <param name="residuals">
    /// Optionally receives each innovation over the root of its f, which has the noise's variance; NaN at a gap.
    /// </param>
    /// <exception cref="RiccatiException">The model is not stationary, or no value is observed.</exception>
    public static Likelihood Likelihood(
        ReadOnlySpan<double> series,
        ReadOnlySpan<double> ar,
        ReadOnlySpan<double> ma,
        ArmaOptions? options = null,
        Span<double> residuals = default)
    {
        Check.Finite(ar);
        Check.Finite(ma);
        Check.LengthOrEmpty(residuals.Length, series.Length, nameof(residuals));
        Check.Apart<double, double>(residuals, series);
        SingleLikelihood call = Call(series, ar, ma, options);
        call.Residuals = residuals;
        return call.RunOrThrow(nameof(series));
    }

    /// <summary>The same for an optimizer's inner loop, where a bad point is no exception.</summary>
    /// <param name="series">The values, oldest first.</param>
    /// <param name="ar">The autoregressive coefficients, from lag 1.</param>
    /// <param name="ma">The moving-average coefficients, from lag 1.</param>
    /// <param name="likelihood">The likelihood; NaN after a failure.</param>
    /// <param name="options">The method; by default the cheapest exact one.</param>
    /// <returns>Success, or the kind of failure.</returns>
    public static RiccatiStatus TryLikelihood(
        ReadOnlySpan<double> series,
        ReadOnlySpan<double> ar,
        ReadOnlySpan<double> ma,
        out Likelihood likelihood,
        ArmaOptions? options = null)
    {
        SingleLikelihood call = Call(series, ar, ma, options);
        likelihood = IsFinite(ar) && IsFinite(ma)
            ? Simd.Run<SingleLikelihood, Likelihood>(ref call)
            : new(RiccatiStatus.NotFinite);
        return likelihood.Status;
    }

    internal static bool IsFinite(ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            if (!double.IsFinite(value))
                return false;
        }

        return true;
    }

    internal static SingleLikelihood Call(
        ReadOnlySpan<double> series, ReadOnlySpan<double> ar, ReadOnlySpan<double> ma, ArmaOptions? options)
    {
        Check.Range(ar.Length, 0, RiccatiLimits.MaxStates);
        Check.Range(ma.Length, 0, RiccatiLimits.MaxStates - 1);
        return new()
        {
            Series = series,
            Shape = new(ar.Length, 0, ma.Length, 0, 0, 0, 1),
            Coefficients = ar,
            SeparateMa = ma,
            IsSeparate = true,
            Variance = double.NaN,
            Options = options ?? ArmaOptions.Default,
        };
    }
}
