namespace Riccati;

/// <summary>What an <see cref="ArmaFilter"/> runs on. The filter has checked the arguments.</summary>
internal abstract class ArmaEngine
{
    public abstract long Steps { get; }

    public abstract ArmaMethod Method { get; }

    public abstract Likelihood Likelihood { get; }

    /// <summary>Whether a gap takes its prediction for a value.</summary>
    public abstract bool FillsGaps { get; }

    public abstract Innovation Score(double value);

    /// <summary>Takes one value, or a gap for NaN.</summary>
    public abstract Innovation Update(double value);

    /// <summary>Takes many values. The innovations may be empty.</summary>
    public abstract void Update(ReadOnlySpan<double> values, Span<Innovation> innovations);

    /// <summary>Leaves the state as it is. The standard errors may be empty.</summary>
    public abstract void Forecast(Span<double> values, Span<double> standardErrors);

    public abstract void Reset();

    /// <summary>Takes the state of an engine with an equal model and equal options.</summary>
    public abstract void CopyFrom(ArmaEngine other);

    /// <summary>Writes the state alone; the filter has written the model and the options.</summary>
    public abstract void Write(ref SnapshotWriter writer);

    public abstract void Read(ref SnapshotReader reader);
}
