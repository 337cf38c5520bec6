using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>Filters a <see cref="StateSpaceModel"/> one observation at a time, without allocating.</summary>
/// <remarks>
/// Between steps it holds the prediction for the next observation. A step that fails leaves it as it was. It belongs
/// to one thread at a time.
/// </remarks>
public sealed unsafe partial class KalmanFilter
{
    private readonly KalmanOptions _options;
    private readonly int _outputs, _lanes;
    private readonly long _end;

    // The step's own covariance that made it fail, if one did.
    private TermSet _culprit;

    internal KalmanFilter(StateSpaceModel model, KalmanOptions? options, int lanes, Engine? source = null)
    {
        (Model, _options, _outputs, _lanes) = (model, options ?? KalmanOptions.Default, model.Outputs, lanes);
        _end = model.Rows ?? long.MaxValue;
        Engine = Engines.Create(lanes, source is null ? _options.Logger : null);
        Settings settings = source?.Settings ?? Engines.Settings(_options, model.System);
        Engine.Bind(
            model.System, settings with { Streams = true, Journals = false }, new OwnedStore(), new OwnedStore());
        Reset();
        if (source is null)
        {
            Engines.LogStart(Engine, _options);
            return;
        }

        Engine.CopyFrom(source, hasEqualSettings: true);
        Engine.Decisions = source.Decisions;
    }

    /// <summary>The model.</summary>
    public StateSpaceModel Model { get; }

    /// <summary>The method now in use: never Auto, and not the one asked for while that has handed over.</summary>
    public KalmanMethod Method => (KalmanMethod)Engine.Schedule.Origin;

    /// <summary>The steps taken, those without data included.</summary>
    public long Steps => Engine.Steps;

    /// <summary>The likelihood, and the deviance, of all that has been observed.</summary>
    /// <remarks>
    /// Its status is undetermined while the rows so far barely tell the states of a diffuse start apart.
    /// </remarks>
    public Likelihood Likelihood => Keep(Engines.Likelihood(Engine));

    /// <summary>Whether the data have yet to determine some state after a diffuse start.</summary>
    public bool IsDiffuse
    {
        get
        {
            using Store.Frame frame = Engine.Work.Open();
            return Keep(Engine.HasUnknowns && Engine.Describe(hasUncertainty: false).Diffuse.FilledColumns() > 0);
        }
    }

    /// <summary>
    /// Whether the covariance has settled, so that steps keep the gain until a gap or a change of terms.
    /// </summary>
    public bool IsSteady => Keep(Engine.IsSteady);

    internal Engine Engine { get; }

    /// <summary>Observes one row and predicts the next.</summary>
    /// <param name="values">One value for each output; NaN where it is missing.</param>
    /// <exception cref="RiccatiException">The innovation is singular, or a result overflows.</exception>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Update(ReadOnlySpan<double> values)
    {
        RiccatiStatus status = TryUpdate(values);
        if (status != RiccatiStatus.Success)
            throw Failure(status, values, TermSet.None);
    }

    /// <summary>Observes one row and predicts the next, with terms for this step alone and with its details.</summary>
    /// <param name="values">One value for each output; NaN where it is missing.</param>
    /// <param name="terms">Terms in place of the model's, such as this step's noise or control input.</param>
    /// <param name="details">Where to write the innovation, the gain, the filtered state and so on.</param>
    /// <exception cref="RiccatiException">
    /// The innovation is singular, a noise indefinite, or a result overflows.
    /// </exception>
    public void Update(
        ReadOnlySpan<double> values, in StateSpaceTerms terms = default, in KalmanDetails details = default)
    {
        RiccatiStatus status = TryUpdate(values, terms, details);
        if (status != RiccatiStatus.Success)
            throw Failure(status, values, _culprit);
    }

    /// <summary>
    /// Observes one row and predicts the next, or returns why it cannot. A wrong length still throws.
    /// </summary>
    /// <param name="values">One value for each output; NaN where it is missing.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public RiccatiStatus TryUpdate(ReadOnlySpan<double> values)
    {
        Check.Length(values, _outputs);
        Engine engine = Engine;
        if (engine.Steps >= _end)
            Model.CheckReaches(engine.Steps + 1, nameof(values));
        return Keep(engine.TryAccept(values) ? (RiccatiStatus)engine.Step() : RiccatiStatus.NotFinite);
    }

    /// <summary>
    /// Takes a step with its own terms and its details, or returns why it cannot. Wrong terms still throw.
    /// </summary>
    /// <param name="values">One value for each output; NaN where it is missing.</param>
    /// <param name="terms">Terms in place of the model's, such as this step's noise or control input.</param>
    /// <param name="details">Where to write the innovation, the gain, the filtered state and so on.</param>
    public RiccatiStatus TryUpdate(
        ReadOnlySpan<double> values, in StateSpaceTerms terms = default, in KalmanDetails details = default)
    {
        Check.Length(values, _outputs);
        _culprit = TermSet.None;
        if (!Engine.TryAccept(values))
            return RiccatiStatus.NotFinite;

        // Past the end of its time-varying terms, a model goes on with steps that bring all of those themselves.
        if (Steps >= _end && Model.System->Timeline.Except(TermPacker.Shapes(terms)).Given != TermSet.None)
            Model.CheckReaches(Steps + 1, nameof(values));
        using Store.Frame frame = Engine.Work.Open();
        Terms merged;
        Terms* current = Steps >= _end ? Model.System->Seasons : Engine.Cursor.At(Steps);
        if (terms.Given != TermSet.None)
        {
            merged = *current with { Replaced = current->Replaced | terms.Given };
            Outcome packed =
                TermPacker.Overlay(terms, ref merged, Model.States, _outputs, Engine.Work, out TermSet culprit);
            if (packed != Outcome.Taken)
            {
                _culprit = culprit;
                return (RiccatiStatus)packed;
            }

            TermPacker.CheckNoise(merged, Model.States);
            current = &merged;
        }

        fixed (double* prediction = details.Prediction, innovation = details.Innovation,
            variances = details.InnovationVariances,
            factor = details.InnovationFactor, gain = details.Gain, state = details.FilteredState,
            filteredVariances = details.FilteredVariances, covariance = details.FilteredCovariance)
        {
            if (!details.IsEmpty)
                details.Validate(Model.States, _outputs);
            return Keep((RiccatiStatus)Engine.Step(current, new()
            {
                Prediction = prediction,
                Innovation = innovation,
                InnovationVariances = variances,
                InnovationFactor = factor,
                Gain = gain,
                FilteredState = state,
                FilteredVariances = filteredVariances,
                FilteredCovariance = covariance,
            }));
        }
    }

    /// <summary>Takes a step at which nothing is observed.</summary>
    /// <param name="terms">Terms in place of the model's, such as this step's noise or control input.</param>
    public void Skip(in StateSpaceTerms terms = default)
    {
        var nothing = new Span<double>(Engine.Measurement->Values, _outputs);
        nothing.Fill(double.NaN);
        Update(nothing, terms);
    }

    /// <summary>Returns to the model's start.</summary>
    public void Reset()
    {
        // A lean filter has no scratch of a covariance's size, and borrows it for the start.
        using PooledStore? borrowed = Engine.IsLean ? PooledStore.Rent() : null;
        Engine.Reset(borrowed ?? Engine.Work);
        GC.KeepAlive(this);
    }

    // The kernel reads the model's memory, which only this object keeps alive.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private T Keep<T>(T result)
    {
        GC.KeepAlive(this);
        return result;
    }

    private RiccatiException Failure(RiccatiStatus status, ReadOnlySpan<double> values, TermSet culprit)
    {
        Check.NotInfinite(values);
        return culprit != TermSet.None
            ? TermPacker.Failure((Outcome)status, culprit, $"At step {Steps + 1}, ")
            : Engines.Failure((Outcome)status, Steps + 1, _options);
    }
}
