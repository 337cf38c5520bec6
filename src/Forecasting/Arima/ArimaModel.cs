using System.Collections.Immutable;
using System.Runtime.InteropServices;
using System.Text;
using static System.FormattableString;

namespace Riccati.Forecasting;

/// <summary>A regression with seasonal ARIMA errors: y = mean + drift t + X beta + u. It is immutable.</summary>
public sealed class ArimaModel
{
    /// <summary>Creates a model from known coefficients.</summary>
    /// <param name="order">The order of the errors.</param>
    /// <param name="seasonal">Their seasonal order.</param>
    /// <param name="coefficients">As many of each kind as the orders say.</param>
    /// <param name="variance">The noise variance, or null to have <see cref="Arima.Apply"/> estimate it.</param>
    /// <param name="regressorNames">A different name for each regressor. By default x1, x2 and so on.</param>
    public ArimaModel(
        ArimaOrder order,
        SeasonalOrder seasonal,
        ArimaCoefficients coefficients,
        double? variance = null,
        IEnumerable<string>? regressorNames = null)
    {
        ArgumentNullException.ThrowIfNull(coefficients);
        CheckTerms(coefficients.Ar.AsSpan(), order.Ar, "AR");
        CheckTerms(coefficients.Ma.AsSpan(), order.Ma, "MA");
        CheckTerms(coefficients.SeasonalAr.AsSpan(), seasonal.Ar, "seasonal AR");
        CheckTerms(coefficients.SeasonalMa.AsSpan(), seasonal.Ma, "seasonal MA");
        CheckTerms(coefficients.Regression.AsSpan(), coefficients.Regression.Length, "regression");
        CheckTerms([coefficients.Mean ?? 0, coefficients.Drift ?? 0], 2, "mean and drift");
        if (variance is { } given && !(given >= 0 && double.IsFinite(given)))
        {
            throw new ArgumentOutOfRangeException(
                nameof(variance), Invariant($"variance is {given}; expected a finite number, zero or more."));
        }

        (Order, SeasonalOrder, Coefficients, Variance) = (order, seasonal, coefficients, variance);
        RegressorNames = Name(coefficients.Regression.Length, regressorNames);

        static void CheckTerms(ReadOnlySpan<double> terms, int expected, string kind)
        {
            if (terms.Length != expected)
            {
                throw new ArgumentException(
                    $"There are {terms.Length} {kind} coefficients; the order needs {expected}.", nameof(coefficients));
            }

            foreach (double term in terms)
            {
                if (!double.IsFinite(term))
                {
                    throw new ArgumentException(
                        Invariant($"The {kind} coefficients hold {term}; expected finite numbers."),
                        nameof(coefficients));
                }
            }
        }
    }

    /// <summary>The order (p, d, q).</summary>
    public ArimaOrder Order { get; }

    /// <summary>The seasonal order (P, D, Q) and the period.</summary>
    public SeasonalOrder SeasonalOrder { get; }

    /// <summary>The coefficients.</summary>
    public ArimaCoefficients Coefficients { get; }

    /// <summary>The noise variance: zero after a degenerate fit, and null if it is still to be estimated.</summary>
    public double? Variance { get; }

    /// <summary>The name of each regressor, in the order in which their columns must be passed.</summary>
    public ImmutableArray<string> RegressorNames { get; }

    /// <summary>What turns a value into y. The coefficients and the variance are on that scale.</summary>
    public SeriesTransform Transform { get; init; }

    /// <summary>Creates a forecaster that has seen no data.</summary>
    /// <param name="firstTime">The time of the first value, by which the drift is multiplied.</param>
    /// <param name="options">The filter's method.</param>
    /// <exception cref="InvalidOperationException">The model has no variance.</exception>
    /// <exception cref="RiccatiException">The model is not stationary, or the method does not apply to it.</exception>
    public ArimaForecaster CreateForecaster(long firstTime = 1, ArmaOptions? options = null)
    {
        if (Variance is null)
        {
            throw new InvalidOperationException(
                "The model has no variance. Give it one, or have Arima.Apply estimate it.");
        }

        ArimaHistory.CheckTime(firstTime);
        return new(this, CreateErrorFilter(options), firstTime, steps: 0);
    }

    /// <summary>The model in words, such as "ARIMA(0,1,1)(0,1,1)[12] with drift".</summary>
    public override string ToString() =>
        Describe(
            Order, SeasonalOrder, Coefficients.Mean is not null, Coefficients.Drift is not null, RegressorNames.Length);

    internal static string Describe(ArimaOrder order, SeasonalOrder seasonal, bool mean, bool drift, int regressors)
    {
        List<string> terms = [];
        if (mean)
            terms.Add("mean");
        if (drift)
            terms.Add("drift");
        if (regressors > 0)
            terms.Add(regressors == 1 ? "1 regressor" : $"{regressors} regressors");
        return $"ARIMA{order}{(seasonal.Ar + seasonal.Differences + seasonal.Ma > 0 ? seasonal : "")}"
            + (terms.Count > 0 ? " with " + string.Join(" and ", terms) : "");
    }

    internal static ImmutableArray<string> Name(int count, IEnumerable<string>? regressorNames)
    {
        if (regressorNames is null && count == 0)
            return [];
        if (regressorNames is null)
        {
            string[] numbered = Buffers.Allocate<string>(count, "The list of regressors");
            for (int column = 0; column < count; column++)
                numbered[column] = $"x{column + 1}";
            return ImmutableCollectionsMarshal.AsImmutableArray(numbered);
        }

        ImmutableArray<string> names = [.. regressorNames];
        if (names.Length != count)
        {
            throw new ArgumentException(
                $"There are {names.Length} regressor names for {count} regressors.", nameof(regressorNames));
        }

        // A snapshot holds the names in UTF-8, in which all unpaired surrogates are alike.
        if (count > 0 && (names.Any(name => name is null)
            || names.DistinctBy(name => Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(name))).Count() != count))
            throw new ArgumentException("Each regressor needs a name of its own.", nameof(regressorNames));
        return names;
    }

    /// <summary>A filter for u, with a noise variance of 1.</summary>
    internal ArmaFilter CreateErrorFilter(ArmaOptions? options) =>
        ArmaModel.Arima(Order, SeasonalOrder, Coefficients.ArmaRow()).CreateFilter(options);

    internal ArimaModel WithVariance(double variance) =>
        new(Order, SeasonalOrder, Coefficients, variance, RegressorNames) { Transform = Transform };
}
