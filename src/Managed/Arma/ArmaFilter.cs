using System.Runtime.CompilerServices;
using Microsoft.Extensions.Logging;
using Riccati.Kernel;

namespace Riccati;

/// <summary>Filters a series one value at a time, in constant memory. It belongs to one thread at a time.</summary>
/// <remarks>
/// A step allocates nothing, except that a filter of more than 32 states takes its covariance's memory once, unless
/// <see cref="ArmaOptions.ReserveCovariance"/> is set: at a third gap that it has not forgotten, or at one among the
/// values that its differences use up. A call that throws leaves the filter as it was.
/// </remarks>
public sealed class ArmaFilter
{
    private readonly int _lanes;

    internal ArmaFilter(ArmaModel model, ArmaOptions options, int lanes) =>
        (Model, Options, Engine, _lanes) = (model, options, model.CreateEngine(options, lanes), lanes);

    /// <summary>The model.</summary>
    public ArmaModel Model { get; }

    /// <summary>The options that it was created or saved with.</summary>
    public ArmaOptions Options { get; }

    /// <summary>The method at work now, which a gap or a root near the unit circle may have changed.</summary>
    public ArmaMethod Method => Engine.Method;

    /// <summary>The values and gaps taken since the start.</summary>
    public long Steps => Engine.Steps;

    /// <summary>The likelihood of the values so far, at the model's variance.</summary>
    public Likelihood Likelihood => Engine.Likelihood;

    /// <summary>The bytes that <see cref="TrySave"/> would write now. A gap can make it grow.</summary>
    public int SnapshotSize => Write(default).Size;

    internal ArmaEngine Engine { get; }

    /// <summary>Restores a filter, with its model and its options, at any vector width.</summary>
    /// <param name="snapshot">What <see cref="TrySave"/> wrote.</param>
    /// <param name="logger">Receives the restored filter's decisions.</param>
    /// <exception cref="InvalidDataException">The snapshot is damaged, or of another kind.</exception>
    public static ArmaFilter Load(ReadOnlySpan<byte> snapshot, ILogger? logger = null) =>
        Load(snapshot, logger, Simd.Count);

    /// <summary>Compares a value with its prediction, without taking it.</summary>
    /// <param name="value">The candidate for the next value; NaN asks for the prediction alone.</param>
    public Innovation Score(double value)
    {
        CheckValue(value);
        return Engine.Score(value);
    }

    /// <summary>Takes the next value.</summary>
    /// <param name="value">The value, or NaN if it is missing.</param>
    /// <returns>How it compared with its prediction.</returns>
    public Innovation Update(double value)
    {
        CheckValue(value);
        return Engine.Update(value);
    }

    /// <summary>Takes the next value, unless it is infinite or too large.</summary>
    /// <param name="value">The value, or NaN if it is missing.</param>
    /// <param name="innovation">How it compared with its prediction; NaN after a failure.</param>
    /// <returns>Success, or the kind of failure.</returns>
    public RiccatiStatus TryUpdate(double value, out Innovation innovation)
    {
        bool refused = Math.Abs(value) >= ArmaState.LargestValue;
        innovation = refused ? new(double.NaN, double.NaN, double.NaN) : Engine.Update(value);
        return refused ? RiccatiStatus.NotFinite : RiccatiStatus.Success;
    }

    /// <summary>Takes many values, several times faster than one at a time.</summary>
    /// <param name="values">The values, oldest first; NaN marks a missing one.</param>
    /// <param name="innovations">Optionally receives an innovation for each.</param>
    public void Update(ReadOnlySpan<double> values, Span<Innovation> innovations = default)
    {
        Check.LengthOrEmpty(innovations.Length, values.Length, nameof(innovations));
        Check.Apart<Innovation, double>(innovations, values);
        ArmaSetup.CheckValues(values, nameof(values));
        Engine.Update(values, innovations);
    }

    /// <summary>Lets time pass without values.</summary>
    /// <param name="count">The steps to pass.</param>
    public void Skip(int count = 1)
    {
        Check.Range(count, 0, RiccatiLimits.MaxHorizon);
        for (int step = 0; step < count; step++)
            Engine.Update(double.NaN);
    }

    /// <summary>Forecasts from the last value, and leaves the filter as it is.</summary>
    /// <param name="values">
    /// Receives a forecast for each step ahead; NaN where too few values are known to undo the differences.
    /// </param>
    /// <param name="standardErrors">Optionally receives their standard errors.</param>
    public void Forecast(Span<double> values, Span<double> standardErrors = default)
    {
        Check.Range(values.Length, 0, RiccatiLimits.MaxHorizon);
        Check.LengthOrEmpty(standardErrors.Length, values.Length, nameof(standardErrors));
        Check.Apart<double, double>(standardErrors, values);
        Engine.Forecast(values, standardErrors);
    }

    /// <summary>Goes back to the start.</summary>
    public void Reset() => Engine.Reset();

    /// <summary>Creates an independent filter in the same state.</summary>
    public ArmaFilter Copy()
    {
        var copy = new ArmaFilter(Model, Options, _lanes);
        copy.Engine.CopyFrom(Engine);
        return copy;
    }

    /// <summary>Takes the state of another filter, without allocating.</summary>
    /// <param name="other">A filter with an equal model and the same method.</param>
    public void CopyFrom(ArmaFilter other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (!Model.IsSameAs(other.Model) || Options.Method != other.Options.Method
            || Options.Delta != other.Options.Delta || Options.FillGaps != other.Options.FillGaps)
            throw new ArgumentException(
                "The other filter has a different model or method; expected the same.", nameof(other));
        Engine.CopyFrom(other.Engine);
    }

    /// <summary>Writes a snapshot of the model, the options and the state.</summary>
    /// <param name="destination">At least <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes written.</param>
    /// <returns>False if the destination is too short.</returns>
    public bool TrySave(Span<byte> destination, out int written) => Write(destination).TryFinish(out written);

    internal static ArmaFilter Load(ReadOnlySpan<byte> snapshot, ILogger? logger, int lanes)
    {
        var reader = new SnapshotReader(snapshot, SnapshotKind.ArmaFilter);
        ArmaFilter filter = Read(ref reader, logger, lanes);
        reader.Finish();
        return filter;
    }

    private static ArmaFilter Read(ref SnapshotReader reader, ILogger? logger, int lanes)
    {
        try
        {
            ArmaModel model = ArmaModel.Read(ref reader);
            var options = new ArmaOptions
            {
                Method = (ArmaMethod)reader.ReadCount(byte.MaxValue),
                Start = (ArmaStart)reader.ReadCount(byte.MaxValue),
                ReserveCovariance = reader.ReadCount(1) == 1,
                Delta = reader.Read(),
                FillGaps = reader.Version > 1 && reader.ReadCount(1) == 1,
                Logger = logger,
            };
            var filter = new ArmaFilter(model, options == ArmaOptions.Default ? ArmaOptions.Default : options, lanes);
            filter.Engine.Read(ref reader);
            return filter;
        }
        catch (Exception error) when (ArmaSetup.IsBadModel(error))
        {
            throw SnapshotReader.Damaged($"its model is not valid ({error.Message})");
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void CheckValue(double value)
    {
        if (Math.Abs(value) >= ArmaState.LargestValue)
            throw ArmaSetup.BadValue(value, nameof(value), nameof(value));
    }

    private SnapshotWriter Write(Span<byte> destination)
    {
        var writer = new SnapshotWriter(destination, SnapshotKind.ArmaFilter, Steps);
        Model.Write(ref writer);
        writer.WriteInteger((int)Options.Method);
        writer.WriteInteger((int)Options.Start);
        writer.WriteInteger(Options.ReserveCovariance ? 1 : 0);
        writer.Write(Options.Delta);
        writer.WriteInteger(Options.FillGaps ? 1 : 0);
        Engine.Write(ref writer);
        return writer;
    }
}
