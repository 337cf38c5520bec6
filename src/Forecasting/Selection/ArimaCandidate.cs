namespace Riccati.Forecasting;

/// <summary>A model that an automatic search tried.</summary>
public readonly record struct ArimaCandidate
{
    internal ArimaCandidate(
        ArimaOrder order, SeasonalOrder seasonalOrder, bool mean, bool drift, double aicc, bool rejected)
    {
        (Order, SeasonalOrder, Mean, Drift) = (order, seasonalOrder, mean, drift);
        (Aicc, Rejected) = (aicc, rejected);
    }

    /// <summary>Its order.</summary>
    public ArimaOrder Order { get; }

    /// <summary>Its seasonal order.</summary>
    public SeasonalOrder SeasonalOrder { get; }

    /// <summary>Whether it has a mean.</summary>
    public bool Mean { get; }

    /// <summary>Whether it has a drift.</summary>
    public bool Drift { get; }

    /// <summary>Its score, lower being better; NaN if the series is too short to give one.</summary>
    public double Aicc { get; internal init; }

    /// <summary>Whether it was ruled out, for a root at the unit circle or an unfinished search.</summary>
    public bool Rejected { get; internal init; }

    /// <summary>The model in words, such as "ARIMA(0,1,1) with drift".</summary>
    public override string ToString() => ArimaModel.Describe(Order, SeasonalOrder, Mean, Drift, regressors: 0);
}
