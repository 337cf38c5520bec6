using Riccati.Kernel;
using static System.FormattableString;

namespace Riccati;

/// <summary>
/// Interacting multiple models: a tracker for each way that a target may move, and their probabilities.
/// </summary>
/// <remarks>
/// A cycle is <see cref="Predict"/> and then an update. For any other step, call <see cref="Mix"/>, predict and update
/// each of the <see cref="Modes"/> yourself, and give their densities to <see cref="Weigh"/>. Mixing replaces a mode's
/// state and covariance, and keeps its likelihood and step count. Nothing allocates after construction, and a call that
/// fails changes no mode. It belongs to one thread at a time.
/// </remarks>
public sealed unsafe class MultipleModelTracker
{
    private const int MaxModes = 64;

    // How far from 1 probabilities may add up, as when they were typed with seven decimals.
    private const double Slack = 1e-6;

    private readonly KalmanTracker[] _modes;
    private readonly double[] _switching, _results, _observation;
    private readonly AlignedMemory _memory;
    private readonly ModeMixture _mixture;

    /// <summary>Joins trackers as the modes of one target.</summary>
    /// <param name="modes">Up to 64 different trackers. They are used, and not copied.</param>
    /// <param name="switching">
    /// The probability of going from the row's mode to the column's in one prediction. Each row adds up to 1.
    /// </param>
    /// <param name="probabilities">The probability of each mode now.</param>
    /// <param name="sharedStates">
    /// How many of the first states mean the same in every mode, such as the positions and velocities. Only those are
    /// mixed and combined.
    /// </param>
    public MultipleModelTracker(
        ReadOnlySpan<KalmanTracker> modes, MatrixView switching, ReadOnlySpan<double> probabilities, int sharedStates)
    {
        int count = modes.Length;
        Check.Range(count, 1, MaxModes, "The length of modes");
        _modes = [.. modes];
        if (_modes.Contains(null) || _modes.Distinct().Count() < count)
            throw new ArgumentException("modes holds null, or one tracker twice; expected one a mode.", nameof(modes));
        int[] sizes = [.. _modes.Select(mode => mode.States)];
        Check.Range(sharedStates, 1, sizes.Min());
        Check.Shape(switching, count, count);
        Check.Length(probabilities, count);

        (States, Modes) = (sharedStates, Array.AsReadOnly(_modes));
        (_switching, _results) = (new double[count * count], new double[count]);
        _observation = new double[_modes.Max(mode => mode.States * mode.MaxOutputs)];
        Arena arena = default;
        _ = new ModeMixture(ref arena, sizes, sharedStates);
        _memory = new(ref arena);
        _mixture = new(ref arena, sizes, sharedStates);
        for (int i = 0; i < count; i++)
            Normalize(switching.Row(i), _switching.AsSpan(i * count, count), $"switching[{i}]");
        Normalize(probabilities, Weights, nameof(probabilities));
    }

    /// <summary>The tracker of each mode.</summary>
    public IReadOnlyList<KalmanTracker> Modes { get; }

    /// <summary>The number of states that the modes share.</summary>
    public int States { get; }

    /// <summary>The logarithm of the density of all readings since construction, under the mixture.</summary>
    public double LogLikelihood { get; private set; }

    private Span<double> Weights => new(_mixture.Probabilities, _modes.Length);

    /// <summary>
    /// Lets the target switch modes: each mode starts from the mixture of those that it may come from.
    /// </summary>
    /// <exception cref="RiccatiException">A result overflows.</exception>
    public void Mix()
    {
        MixModes();
        _results.CopyTo(Weights);
        RestartSmoothers();
    }

    /// <summary>Mixes the modes, and lets time pass in each under its own model of motion.</summary>
    /// <param name="motions">One model a mode, with as many states as that mode.</param>
    /// <param name="timeStep">The time that passes, 0 or more.</param>
    /// <exception cref="RiccatiException">A result overflows.</exception>
    public void Predict(ReadOnlySpan<MotionModel> motions, double timeStep)
    {
        Check.Length(motions.Length, _modes.Length, nameof(motions));
        for (int i = 0; i < _modes.Length; i++)
            MotionModel.CheckStep(motions[i], _modes[i].States, timeStep);
        MixModes();
        RestartSmoothers();
        try
        {
            for (int i = 0; i < _modes.Length; i++)
                _modes[i].Predict(motions[i], timeStep);
        }
        catch
        {
            Restore();
            throw;
        }

        _results.CopyTo(Weights);
        GC.KeepAlive(this);
    }

    /// <summary>
    /// Takes a reading y = C x + v into every mode, and weighs the modes by how well they foresaw it.
    /// </summary>
    /// <param name="values">y; NaN where a value is missing.</param>
    /// <param name="observation">C, with a row for each value and a column for each shared state.</param>
    /// <param name="observationNoise">R, the covariance of v.</param>
    /// <returns>The logarithm of the reading's density under the mixture; NaN if it has no values.</returns>
    /// <exception cref="RiccatiException">
    /// An innovation is singular, the noise indefinite, or a result overflows.
    /// </exception>
    public double Update(ReadOnlySpan<double> values, MatrixView observation, CovarianceView observationNoise)
    {
        Check.Shape(observation, values.Length, States);
        foreach (KalmanTracker mode in _modes)
            Check.Range(values.Length, 1, mode.MaxOutputs, "The length of values");
        Remember();
        try
        {
            for (int i = 0; i < _modes.Length; i++)
            {
                int n = _modes[i].States;
                Span<double> rows = _observation.AsSpan(0, values.Length * n);
                rows.Clear();
                for (int k = 0; k < values.Length; k++)
                    observation.Row(k).CopyTo(rows[(k * n)..]);
                _modes[i].Update(values, new(rows, values.Length, n), observationNoise, default, out GateScore score);
                _results[i] = score.LogDensity;
            }

            return Weigh(_results);
        }
        catch
        {
            Restore();
            throw;
        }
    }

    /// <summary>Takes a reading y = h(x) + v into every mode by its sigma points, and weighs the modes.</summary>
    /// <param name="values">y; NaN where a value is missing.</param>
    /// <param name="sensor">h, which is given all the states of each mode in turn.</param>
    /// <param name="observationNoise">R, the covariance of v.</param>
    /// <param name="options">Which values are angles, and the spread of the sigma points.</param>
    /// <inheritdoc cref="Update" path="/returns"/>
    /// <inheritdoc cref="KalmanTracker.UpdateUnscented" path="/exception"/>
    public double UpdateUnscented(
        ReadOnlySpan<double> values, StateFunction sensor, CovarianceView observationNoise,
        UnscentedOptions options = default)
    {
        Remember();
        try
        {
            for (int i = 0; i < _modes.Length; i++)
                _results[i] = _modes[i].UpdateUnscented(values, sensor, observationNoise, options).LogDensity;
            return Weigh(_results);
        }
        catch
        {
            Restore();
            throw;
        }
    }

    /// <summary>Weighs the modes by how well each foresaw a reading that the caller has given it.</summary>
    /// <param name="logDensities">
    /// Each mode's <see cref="GateScore.LogDensity"/>. If all are NaN, as for an empty reading, nothing changes.
    /// </param>
    /// <inheritdoc cref="Update" path="/returns"/>
    /// <exception cref="RiccatiException">No mode that is possible gives the reading a density.</exception>
    public double Weigh(ReadOnlySpan<double> logDensities)
    {
        Check.Length(logDensities, _modes.Length);
        int missing = 0;
        foreach (double density in logDensities)
            missing += double.IsNaN(density) ? 1 : 0;
        if (missing == _modes.Length)
            return double.NaN;
        for (int i = 0; i < _modes.Length; i++)
        {
            if (!(logDensities[i] < double.PositiveInfinity))
            {
                throw new ArgumentException(
                    Invariant($"logDensities[{i}] is {logDensities[i]}; expected a number, or NaN for every mode."),
                    nameof(logDensities));
            }
        }

        double total = _mixture.Weigh(logDensities);
        if (!double.IsFinite(total))
            throw new RiccatiException(RiccatiStatus.NotFinite, "The reading has no density under any possible mode.");
        LogLikelihood += total;
        return total;
    }

    /// <summary>Writes the probability of each mode.</summary>
    /// <param name="probabilities">Room for one value a mode.</param>
    public void GetProbabilities(Span<double> probabilities)
    {
        Check.Length(probabilities.Length, _modes.Length, nameof(probabilities));
        Weights.CopyTo(probabilities);
        GC.KeepAlive(this);
    }

    /// <summary>Writes the combined estimate of the shared states.</summary>
    /// <param name="state">Room for one value a shared state.</param>
    public void GetState(Span<double> state)
    {
        Check.Length(state.Length, States, nameof(state));
        Remember();
        _mixture.WriteMean(state);
        GC.KeepAlive(this);
    }

    /// <summary>Writes the covariance of the combined estimate, which includes the spread among the modes.</summary>
    /// <param name="covariance">Room for shared states by shared states values, row by row.</param>
    public void GetCovariance(Span<double> covariance)
    {
        Check.Length(covariance.Length, (long)States * States, nameof(covariance));
        Remember();
        _mixture.Begin();
        fixed (double* entries = covariance)
            _mixture.WriteCovariance(new(entries, States, States, States));
        GC.KeepAlive(this);
    }

    private static void Normalize(ReadOnlySpan<double> given, Span<double> target, string name)
    {
        foreach (double probability in given)
            MotionModel.NotNegative(probability, name);
        double total = ModeMixture.Normalize(given, target);
        if (!(Math.Abs(total - 1) <= Slack))
            throw new ArgumentException(Invariant($"{name} adds up to {total}; expected 1."), name);
    }

    /// <summary>Leaves the probabilities after the switch in the results.</summary>
    private void MixModes()
    {
        Remember();
        _mixture.Begin();
        for (int i = 0; i < _modes.Length; i++)
        {
            if (double.IsNaN(_results[i] = _mixture.Mix(i, _switching, ref _modes[i].Belief)))
            {
                Restore();
                throw new RiccatiException(
                    RiccatiStatus.NotFinite, "The modes lie so far apart that their mixture overflows.");
            }
        }
    }

    private void Remember()
    {
        for (int i = 0; i < _modes.Length; i++)
            _mixture.Sources[i].CopyFrom(_modes[i].Belief);
    }

    private void Restore()
    {
        for (int i = 0; i < _modes.Length; i++)
            _modes[i].Belief.CopyFrom(_mixture.Sources[i]);
        RestartSmoothers();
    }

    private void RestartSmoothers()
    {
        foreach (KalmanTracker mode in _modes)
            mode.Smoother?.Restart();
        GC.KeepAlive(this);
    }
}
