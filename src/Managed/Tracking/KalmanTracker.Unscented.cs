using System.Runtime.CompilerServices;
using Riccati.Kernel;
using static System.FormattableString;

namespace Riccati;

/// <summary>A function of the state: a transition, or a sensor.</summary>
/// <param name="state">The state, which lasts only for the call.</param>
/// <param name="result">Receives the next state, or the reading. Every entry must be written.</param>
public delegate void StateFunction(ReadOnlySpan<double> state, Span<double> result);

/// <summary>The settings of an unscented step. The default has no angles, and a spread of 1.</summary>
public readonly ref struct UnscentedOptions
{
    /// <summary>
    /// For each of the function's results, its period if it is an angle, such as 2π or 360, and otherwise 0.
    /// </summary>
    public ReadOnlySpan<double> AnglePeriods { get; init; }

    /// <summary>α, from 0.001 to 1: the sigma points lie α √n standard deviations from the state. 0 is 1.</summary>
    public double Spread { get; init; }

    internal static void CheckPeriods(ReadOnlySpan<double> anglePeriods, int size)
    {
        Check.LengthOrEmpty(anglePeriods.Length, size, nameof(anglePeriods));
        foreach (double period in anglePeriods)
            MotionModel.NotNegative(period, nameof(anglePeriods));
    }
}

// Unscented steps. The function is fitted by a linear map and a noise, and those take the ordinary halves.
public sealed unsafe partial class KalmanTracker
{
    private enum Use
    {
        Predict,
        Update,
        Gate,
    }

    /// <summary>Lets time pass in an unscented filter: x becomes f(x) + w.</summary>
    /// <param name="transition">f, which is called 2n + 1 times. It must not change the tracker.</param>
    /// <param name="processNoise">Q, the covariance of w, or a factor.</param>
    /// <param name="options">Which states are angles, and the spread of the sigma points.</param>
    /// <exception cref="RiccatiException">
    /// The function's result is not finite, the noise is indefinite, or a result overflows.
    /// </exception>
    public void PredictUnscented(
        StateFunction transition, CovarianceView processNoise, UnscentedOptions options = default)
    {
        ArgumentNullException.ThrowIfNull(transition);
        Transform(Use.Predict, transition, default, null, processNoise, options, throws: true, out _);
    }

    /// <summary>Lets time pass in an unscented filter, or returns why it cannot. Wrong shapes still throw.</summary>
    /// <inheritdoc cref="PredictUnscented(StateFunction, CovarianceView, UnscentedOptions)" path="/param"/>
    public RiccatiStatus TryPredictUnscented(
        StateFunction transition, CovarianceView processNoise, UnscentedOptions options = default)
    {
        ArgumentNullException.ThrowIfNull(transition);
        return Transform(Use.Predict, transition, default, null, processNoise, options, throws: false, out _);
    }

    /// <summary>Lets time pass under a standard model of motion, and takes a turn by its sigma points.</summary>
    /// <inheritdoc cref="Predict(MotionModel, double)"/>
    public void PredictUnscented(MotionModel motion, double timeStep)
    {
        MotionModel.CheckStep(motion, States, timeStep);
        if ((motion.Terms.Turns ? Turn(motion.Terms, timeStep) : Move(motion, timeStep))
            is not RiccatiStatus.Success and var status)
            throw Failure(status, nameof(motion));
        GC.KeepAlive(motion);
    }

    /// <summary>Takes in a reading y = h(x) + v in an unscented filter.</summary>
    /// <param name="values">y, of up to <see cref="MaxOutputs"/> values; NaN where one is missing.</param>
    /// <param name="sensor">h, which is called 2n + 1 times. It must not change the tracker.</param>
    /// <param name="observationNoise">R, the covariance of v.</param>
    /// <param name="options">Which values are angles, and the spread of the sigma points.</param>
    /// <returns>The reading's distance and density; NaN if it has no values.</returns>
    /// <exception cref="RiccatiException">
    /// The function's result is not finite, the innovation is singular, the noise indefinite, or a result overflows.
    /// </exception>
    public GateScore UpdateUnscented(
        ReadOnlySpan<double> values, StateFunction sensor, CovarianceView observationNoise,
        UnscentedOptions options = default)
    {
        ArgumentNullException.ThrowIfNull(sensor);
        Check.NotInfinite(values);
        Transform(Use.Update, sensor, values, null, observationNoise, options, throws: true, out GateScore score);
        return score;
    }

    /// <summary>Takes in a reading in an unscented filter, or returns why it cannot. Wrong shapes throw.</summary>
    /// <param name="values">y, of up to <see cref="MaxOutputs"/> values; NaN where one is missing.</param>
    /// <param name="sensor">h, which is called 2n + 1 times. It must not change the tracker.</param>
    /// <param name="observationNoise">R, the covariance of v.</param>
    /// <param name="score">The reading's distance and density; NaN if it has no values, and after a failure.</param>
    /// <param name="options">Which values are angles, and the spread of the sigma points.</param>
    public RiccatiStatus TryUpdateUnscented(
        ReadOnlySpan<double> values, StateFunction sensor, CovarianceView observationNoise, out GateScore score,
        UnscentedOptions options = default)
    {
        ArgumentNullException.ThrowIfNull(sensor);
        return Transform(Use.Update, sensor, values, null, observationNoise, options, throws: false, out score);
    }

    /// <summary>
    /// Prepares a gate by the sigma points. It then scores readings themselves, and wraps their angles.
    /// </summary>
    /// <param name="gate">The gate, with room for the sensor's outputs. After a failure it scores nothing.</param>
    /// <param name="sensor">h, which is called 2n + 1 times. It must not change the tracker.</param>
    /// <param name="observationNoise">R, whose size is that of a reading.</param>
    /// <param name="options">Which values are angles, and the spread of the sigma points.</param>
    /// <inheritdoc cref="UpdateUnscented" path="/exception"/>
    public void PrepareGateUnscented(
        KalmanGate gate, StateFunction sensor, CovarianceView observationNoise, UnscentedOptions options = default)
    {
        ArgumentNullException.ThrowIfNull(gate);
        gate.Kernel.Close();
        ArgumentNullException.ThrowIfNull(sensor);
        Transform(Use.Gate, sensor, default, gate, observationNoise, options, throws: true, out _);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RiccatiStatus Transform(
        Use use, StateFunction function, ReadOnlySpan<double> values, KalmanGate? gate, in CovarianceView noise,
        in UnscentedOptions options, bool throws, out GateScore score)
    {
        score = new(double.NaN, double.NaN);
        int size = use == Use.Predict ? States : use == Use.Update ? values.Length : noise.Size;
        if (use == Use.Update)
            Check.Range(size, 1, MaxOutputs, "The length of values");
        else if (use == Use.Gate)
            Check.Range(size, 1, Math.Min(MaxOutputs, gate!.MaxOutputs), "The size of observationNoise");
        UnscentedOptions.CheckPeriods(options.AnglePeriods, size);
        if (options.Spread is not (0 or (>= 1e-3 and <= 1)))
        {
            throw new ArgumentOutOfRangeException(
                nameof(options), Invariant($"Spread is {options.Spread}; expected 0.001 to 1."));
        }

        Arena arena = default;
        _ = new UnscentedTransform(ref arena, States, size);
        using var workspace = new Workspace(_store, stackalloc double[OnStack(arena)], ref arena);
        var transform = new UnscentedTransform(ref arena, States, size);
        transform.Begin(_belief, options.Spread == 0 ? 1 : options.Spread);
        for (int k = 0; k < transform.Points; k++)
        {
            Span<double> result = transform.Value(k);
            result.Fill(double.NaN);
            function(transform.Point(k), result);
            for (int i = 0; i < size; i++)
            {
                if (!double.IsFinite(result[i]))
                    return throws ? throw BadResult(use, transform.Point(k), i, result[i]) : RiccatiStatus.NotFinite;
            }
        }

        string name = use == Use.Predict ? "processNoise" : "observationNoise";
        ref NoiseCache cache = ref use == Use.Predict ? ref _processNoise : ref _observationNoise;
        RiccatiStatus status = !TryTake(ref cache, noise, size, name) ? RiccatiStatus.Indefinite
            : !transform.TryFinish(cache.Root, options.AnglePeriods) ? RiccatiStatus.NotFinite
            : use == Use.Predict ? Move(transform.AsMove(), transform.Noise)
            : use == Use.Gate ? Project(gate!, transform.Map, States, transform.Noise)
            : RiccatiStatus.Success;
        if (status == RiccatiStatus.Success && use == Use.Gate)
            gate!.Kernel.Center(new(transform.Mean, size), options.AnglePeriods);
        if (status == RiccatiStatus.Success && use == Use.Update)
        {
            TrackReading reading = transform.AsReading(values, options.AnglePeriods);
            status = Observe(ref reading, transform.Noise);
            score = Score(status, reading);
        }

        GC.KeepAlive(gate);
        return throws && status != RiccatiStatus.Success ? throw Failure(status, name) : status;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RiccatiStatus Turn(in Motion motion, double timeStep)
    {
        Arena arena = default;
        _ = new UnscentedTransform(ref arena, States, States);
        using var workspace = new Workspace(_store, stackalloc double[OnStack(arena)], ref arena);
        var transform = new UnscentedTransform(ref arena, States, States);
        transform.Begin(_belief, 1);
        transform.Follow(motion, timeStep);
        _processNoise.Take(motion, timeStep);
        return transform.TryFinish(_processNoise.Root, default)
            ? Move(transform.AsMove(), transform.Noise)
            : RiccatiStatus.NotFinite;
    }

    private static RiccatiException BadResult(Use use, ReadOnlySpan<double> point, int index, double value) => new(
        RiccatiStatus.NotFinite,
        Invariant($"{(use == Use.Predict ? "transition" : "sensor")} left {value} in result[{index}] at the state (")
        + string.Join(", ", point.ToArray().Take(12).Select(entry => Invariant($"{entry:G6}")))
        + (point.Length > 12 ? ", ..." : "") + "); expected a finite number.");
}
