namespace Riccati.Forecasting;

/// <summary>What a robust update makes of one value, on the model's scale.</summary>
internal readonly struct RobustStep
{
    public double Value { get; init; }

    /// <summary>The value less its prediction; NaN if there is nothing to learn from.</summary>
    public double Error { get; init; }

    /// <summary>The noise variance that this error alone suggests.</summary>
    public double Square { get; init; }

    /// <summary>What the filter takes in place of the value less its level.</summary>
    public double ForFilter { get; init; }

    /// <summary>The part of the error that goes to the level.</summary>
    public double ToShift { get; init; }

    /// <summary>The cumulative sum of the scores after this one.</summary>
    public double Cusum { get; init; }

    /// <summary>1 or -1 for an outlier above or below its prediction, and otherwise 0.</summary>
    public int Side { get; init; }

    /// <summary>The value's place in the season.</summary>
    public int Place { get; init; }

    /// <summary>Whether it is an outlier that is not, or not yet, part of a lasting change.</summary>
    public bool IsLimited { get; init; }

    /// <summary>Whether it is accepted as a new level.</summary>
    public bool IsShift { get; init; }
}
