using System.Collections.Immutable;

namespace Riccati.Forecasting;

/// <summary>One model of a combination.</summary>
public readonly record struct WeightedFit
{
    internal WeightedFit(ArimaFit fit, double weight, bool logarithmic) =>
        (Fit, Weight, Logarithmic) = (fit, weight, logarithmic);

    /// <summary>The model and its fit.</summary>
    public ArimaFit Fit { get; }

    /// <summary>Its share of the forecast. The shares add up to 1.</summary>
    public double Weight { get; internal init; }

    /// <summary>Whether it was fitted to the logarithm of the series.</summary>
    public bool Logarithmic { get; }
}

/// <summary>Several good models of one series, whose forecasts are averaged.</summary>
public sealed class ArimaCombination
{
    internal ArimaCombination(ImmutableArray<WeightedFit> members, SearchOutcome outcome) =>
        (Members, Outcome) = (members, outcome);

    /// <summary>The models: those of the series from the best down, then those of its logarithm.</summary>
    public ImmutableArray<WeightedFit> Members { get; }

    /// <summary>How the searches ended.</summary>
    public SearchOutcome Outcome { get; }

    /// <summary>Forecasts in the data's units. The intervals also allow for how far the models disagree.</summary>
    /// <inheritdoc cref="ArimaFit.Forecast" path="/param"/>
    public ForecastInterval[] Forecast(int horizon, double level = 0.95, MatrixView regressors = default)
    {
        var forecasts = new ForecastInterval[Members.Length][];
        for (int m = 0; m < Members.Length; m++)
            forecasts[m] = Members[m].Fit.Forecast(horizon, level, regressors);

        double[] values = new double[horizon], errors = new double[horizon];
        for (int i = 0; i < horizon; i++)
        {
            for (int m = 0; m < Members.Length; m++)
                values[i] += Members[m].Weight * InUnits(m, i).Value;
            for (int m = 0; m < Members.Length; m++)
            {
                (double value, double error) = InUnits(m, i);
                if (double.IsInfinity(value) || double.IsInfinity(error))
                {
                    throw new RiccatiException(
                        RiccatiStatus.NotFinite, $"Forecast {i + 1} is beyond the range of a double.");
                }

                errors[i] =
                    double.Hypot(errors[i], Math.Sqrt(Members[m].Weight) * double.Hypot(error, value - values[i]));
            }
        }

        return ForecastInterval.Around(values, errors, level);

        // A forecast of the logarithm gives the median, and the standard error to first order.
        (double Value, double Error) InUnits(int member, int step)
        {
            (double value, double error, _, _) = forecasts[member][step];
            return Members[member].Logarithmic ? (Math.Exp(value), Math.Exp(value) * error) : (value, error);
        }
    }
}
