using MathNet.Numerics;
using static System.FormattableString;

namespace Riccati.Forecasting;

/// <summary>The forecast of one value, with its prediction interval.</summary>
/// <param name="Value">The expected value; under a transform, the median.</param>
/// <param name="StandardError">The standard deviation of the forecast's error, on the model's scale.</param>
/// <param name="Lower">The lower end of the interval.</param>
/// <param name="Upper">The upper end of the interval.</param>
public readonly record struct ForecastInterval(double Value, double StandardError, double Lower, double Upper)
{
    /// <summary>Gaussian intervals that hold each value with the probability <paramref name="level"/>.</summary>
    internal static ForecastInterval[] Around(
        ReadOnlySpan<double> values, ReadOnlySpan<double> standardErrors, double level,
        SeriesTransform transform = default)
    {
        if (!(level > 0 && level < 1))
        {
            throw new ArgumentOutOfRangeException(
                nameof(level), Invariant($"level is {level}; expected a fraction such as 0.95."));
        }

        double quantile = Math.Sqrt(2) * SpecialFunctions.ErfInv(level);
        var intervals = new ForecastInterval[values.Length];
        for (int i = 0; i < intervals.Length; i++)
        {
            double margin = quantile * standardErrors[i];
            intervals[i] = new(
                transform.Invert(values[i]),
                standardErrors[i],
                transform.Invert(values[i] - margin),
                transform.Invert(values[i] + margin));
        }

        return intervals;
    }
}
