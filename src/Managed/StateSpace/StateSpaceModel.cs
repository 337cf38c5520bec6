using Riccati.Kernel;

namespace Riccati;

/// <summary>A linear Gaussian state-space model. Immutable, so threads may share it.</summary>
/// <remarks>
/// Step t observes y[t] and then moves the state to t + 1; <see cref="StateSpaceTerms"/> has the equations. The terms
/// may be constant, repeat with a period, or change at every row. Their structure, such as a sparse transition or a
/// diagonal noise, is found when the model is built.
/// </remarks>
public sealed unsafe partial class StateSpaceModel
{
    private readonly OwnedStore _store = new(OwnedStore.Roomy);

    /// <summary>A model whose terms do not change.</summary>
    /// <param name="terms">The terms. The transition, the observation and the process noise are required.</param>
    /// <param name="initial">The start.</param>
    /// <exception cref="RiccatiException">A covariance is indefinite, or a stationary start does not exist.</exception>
    public StateSpaceModel(in StateSpaceTerms terms, InitialState initial)
        : this(terms, default, initial, 1, static _ => default)
    {
    }

    /// <summary>A model whose terms change with the season. Step t, from 0, is in season t mod period.</summary>
    /// <param name="terms">The terms that hold wherever a season gives none.</param>
    /// <param name="initial">The start, before season 0.</param>
    /// <param name="period">The number of seasons.</param>
    /// <param name="season">
    /// Gives a season's own terms. It is called once for each, in order, and may reuse memory.
    /// </param>
    /// <exception cref="RiccatiException">A covariance is indefinite, or a stationary start does not exist.</exception>
    public StateSpaceModel(
        in StateSpaceTerms terms, InitialState initial, int period, Func<int, StateSpaceTerms> season)
        : this(terms, default, initial, period, season)
    {
    }

    /// <summary>A model with terms that change at every row. It ends with their last row.</summary>
    /// <param name="terms">The terms that do not change.</param>
    /// <param name="varying">Those that do, all for the same number of rows.</param>
    /// <param name="initial">The start, before row 0.</param>
    /// <exception cref="RiccatiException">A covariance is indefinite, or a stationary start does not exist.</exception>
    public StateSpaceModel(in StateSpaceTerms terms, in TimeVaryingTerms varying, InitialState initial)
        : this(terms, varying, initial, 1, static _ => default)
    {
    }

    private StateSpaceModel(
        in StateSpaceTerms terms, in TimeVaryingTerms varying, InitialState initial, int period,
        Func<int, StateSpaceTerms> season)
    {
        ArgumentNullException.ThrowIfNull(initial);
        ArgumentNullException.ThrowIfNull(season);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(period);
        Check.Memory((double)period * sizeof(Terms) / sizeof(double), "The list of seasons");

        StateSpaceTerms first = season(0);
        int n = varying.Transition.IsEmpty ? (first.Transition.IsEmpty ? terms.Transition : first.Transition).Rows
            : TimeVaryingTerms.Side(varying.Transition);
        Require(n > 0, "transition");
        int p = varying.Observation.IsEmpty ? (first.Observation.IsEmpty ? terms.Observation : first.Observation).Rows
            : Math.Max(1, varying.Observation.Columns / n);
        Require(p > 0, "observation");
        Check.Range(n, 1, RiccatiLimits.MaxStates, "The number of states");
        Check.Range(p, 1, RiccatiLimits.MaxStates, "The number of outputs");
        (Initial, States, Outputs, Period) = (initial, n, p, period);

        Terms shared = default;
        Terms* seasons;
        Arena arena = default;
        do
        {
            System = arena.Take<LinearSystem>(1);
            seasons = arena.Take<Terms>(period);
            shared.StateOffset = Block.Take(ref arena, n);
            shared.ObservationOffset = shared.ObservationVariances = Block.Take(ref arena, p);
            shared.ObservationCovariance = shared.ObservationFactor = p > Terms.FewOutputs ? default
                : Block.Take(ref arena, p, p);
        }
        while (_store.Provide(ref arena));

        *System = new() { States = n, Outputs = p, Period = period, Seasons = seasons, Length = varying.Rows };
        System->Timeline = TermPacker.Keep(varying, n, p, varying.Inputs(n), _store);
        Overlay(terms, ref shared);
        for (int s = 0; s < period; s++)
            seasons[s] = Season(s, s == 0 ? first : season(s), shared);

        System->Start = initial.For(n, _store);
        using var work = PooledStore.Rent();
        if (System->Complete(_store, work, out TermSet culprit, out int row) is not Outcome.Taken and var failure)
            throw Failure(failure, culprit, row);
    }

    /// <summary>n, the length of the state.</summary>
    public int States { get; }

    /// <summary>p, the length of an observation.</summary>
    public int Outputs { get; }

    /// <summary>m, the size of Q; the largest, if that changes with the season.</summary>
    public int NoiseInputs => Keep(System->NoiseInputs);

    /// <summary>The number of seasons.</summary>
    public int Period { get; }

    /// <summary>The rows for which the model has terms, if some change at every row; otherwise null.</summary>
    public int? Rows => Keep(System->Length) is > 0 and int rows ? rows : null;

    internal InitialState Initial { get; }

    /// <summary>The model as the kernels take it. It lives as long as this object.</summary>
    internal LinearSystem* System { get; }

    /// <summary>A filter at the start of this model.</summary>
    /// <param name="options">The method and its settings.</param>
    /// <exception cref="ArgumentException">The method cannot apply to the model.</exception>
    public KalmanFilter CreateFilter(KalmanOptions? options = null) => new(this, options, Simd.Count);

    internal static RiccatiException Failure(Outcome outcome, TermSet culprit, int row) =>
        culprit != TermSet.None ? TermPacker.Failure(outcome, culprit, $"In row {row}, counting from 0: ")
        : outcome == Outcome.Overflow ? new(RiccatiStatus.NotFinite, "The stationary mean or covariance overflows.")
        : new(
            RiccatiStatus.NotStationary,
            "The model is not stationary: its transition over a period has an eigenvalue on or outside the unit "
            + "circle, or carries a diffuse state into one that should be stationary. Give it a known or a diffuse "
            + "start.");

    /// <summary>The rows of outputs that fill a span.</summary>
    internal int RowsIn(int length, string name) => length % Outputs == 0
        ? length / Outputs
        : throw new ArgumentException(
            $"{name} has {length} values; expected a multiple of the {Outputs} outputs.", name);

    /// <summary>Throws if the model's terms end before a row.</summary>
    internal void CheckReaches(long end, string name, string? subject = null)
    {
        if (end > Rows)
        {
            throw new ArgumentException(
                $"{subject ?? name} goes on to row {end}, and the model's time-varying terms end with row {Rows}. "
                + "Give the terms of the later rows.",
                name);
        }
    }

    internal void CheckSeries(MatrixView observations)
    {
        Check.Shape(observations, observations.Rows, Outputs);
        CheckReaches(observations.Rows, nameof(observations));
    }

    private static void Require(bool given, string name)
    {
        if (!given)
            throw new ArgumentException($"The model has no {name}.");
    }

    private int Keep(int value)
    {
        GC.KeepAlive(this);
        return value;
    }

    private void Overlay(in StateSpaceTerms source, ref Terms terms)
    {
        if (source.Given != TermSet.None && TermPacker.Overlay(
            source, ref terms, States, Outputs, _store, out TermSet culprit) is not Outcome.Taken and var failure)
            throw TermPacker.Failure(failure, culprit);
    }

    private Terms Season(int season, in StateSpaceTerms own, Terms terms)
    {
        try
        {
            Overlay(own, ref terms);
            ref TermSources timeline = ref System->Timeline;
            Require(!(terms.Transition.Matrix.IsAbsent && timeline.Transition.IsAbsent), "transition");
            Require(!(terms.Observation.IsAbsent && timeline.Observation.IsAbsent), "observation");
            Require(!(terms.NoiseFactor.IsAbsent && timeline.ProcessNoise.IsAbsent), "processNoise");
            TermPacker.CheckNoise(terms, States, timeline);
            return terms;
        }
        catch (ArgumentException error) when (Period > 1)
        {
            throw new ArgumentException($"In season {season}, counting from 0: {error.Message}", error);
        }
        catch (RiccatiException error) when (Period > 1)
        {
            throw new RiccatiException(error.Status, $"In season {season}, counting from 0: {error.Message}");
        }
    }
}
