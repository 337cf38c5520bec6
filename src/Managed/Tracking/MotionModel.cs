using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Riccati.Kernel;
using static System.FormattableString;

namespace Riccati;

/// <summary>Motion at a nearly constant velocity, acceleration or rate of turn. Immutable.</summary>
/// <remarks>
/// The state holds the positions on all axes, then the velocities, then any accelerations or the rate of turn.
/// Continuous white noise drives the last derivative, so in the linear models two short steps give exactly what one
/// long step gives.
/// </remarks>
public sealed unsafe class MotionModel
{
    private readonly AlignedMemory _memory;
    private readonly Motion _terms;

    private MotionModel(ReadOnlySpan<double> noiseDensities, int order, bool turns = false)
    {
        Check.Range(noiseDensities.Length, 1, RiccatiLimits.MaxStates / order, "The length of noiseDensities");
        foreach (double density in noiseDensities)
            NotNegative(density, nameof(noiseDensities));
        Arena arena = default;
        _ = new Motion(ref arena, noiseDensities, order, turns);
        _memory = new(ref arena);
        _terms = new(ref arena, noiseDensities, order, turns);
    }

    /// <summary>The number of axes.</summary>
    public int Axes => _terms.Axes;

    /// <summary>The length of the state.</summary>
    public int States => _terms.States;

    /// <summary>They live as long as the model.</summary>
    internal ref readonly Motion Terms => ref _terms;

    /// <summary>Positions and velocities.</summary>
    /// <param name="noiseDensities">For each axis, the variance that the velocity gains in a unit of time.</param>
    public static MotionModel ConstantVelocity(ReadOnlySpan<double> noiseDensities) => new(noiseDensities, 2);

    /// <summary>Positions, velocities and accelerations.</summary>
    /// <param name="noiseDensities">For each axis, the variance that the acceleration gains in a unit of time.</param>
    public static MotionModel ConstantAcceleration(ReadOnlySpan<double> noiseDensities) => new(noiseDensities, 3);

    /// <summary>
    /// Two positions, their velocities, and the rate at which the velocity turns from the first axis towards the
    /// second, in radians per unit of time. It is not linear.
    /// </summary>
    /// <param name="noiseDensity">The variance that each velocity gains in a unit of time.</param>
    /// <param name="turnNoiseDensity">The variance that the rate of turn gains in a unit of time.</param>
    public static MotionModel CoordinatedTurn(double noiseDensity, double turnNoiseDensity)
    {
        NotNegative(noiseDensity, nameof(noiseDensity));
        NotNegative(turnNoiseDensity, nameof(turnNoiseDensity));
        return new([noiseDensity, noiseDensity, turnNoiseDensity], 2, turns: true);
    }

    /// <summary>Writes A for a time step.</summary>
    /// <param name="timeStep">The time that passes, 0 or more.</param>
    /// <param name="transition">Room for states by states values, row by row.</param>
    /// <exception cref="InvalidOperationException">The model is a turn, whose A depends on the state.</exception>
    public void GetTransition(double timeStep, Span<double> transition)
    {
        if (_terms.Turns)
            throw new InvalidOperationException("A turn's transition depends on the state; call Move.");
        Clear(timeStep, transition, nameof(transition));
        fixed (double* entries = transition)
            _terms.WriteTransition(Lanes64.Broadcast(timeStep), null, null, (Lanes64*)entries);
    }

    /// <summary>Writes Q for a time step.</summary>
    /// <param name="timeStep">The time that passes, 0 or more.</param>
    /// <param name="processNoise">Room for states by states values, row by row.</param>
    public void GetProcessNoise(double timeStep, Span<double> processNoise)
    {
        Clear(timeStep, processNoise, nameof(processNoise));
        fixed (double* entries = processNoise)
            _terms.WriteNoise(Lanes64.Broadcast(timeStep), (Lanes64*)entries, States);
        GC.KeepAlive(this);
    }

    /// <summary>Writes where a state goes without noise, and the derivative of that.</summary>
    /// <param name="state">The state.</param>
    /// <param name="timeStep">The time that passes, 0 or more.</param>
    /// <param name="next">Room for one value a state.</param>
    /// <param name="jacobian">Room for states by states values, row by row.</param>
    public void Move(ReadOnlySpan<double> state, double timeStep, Span<double> next, Span<double> jacobian)
    {
        Check.Length(state, States);
        Check.Finite(state);
        Check.Length(next.Length, States, nameof(next));
        Check.Apart<double, double>(next, state);
        Check.Apart<double, double>(jacobian, state);
        Check.Apart<double, double>(jacobian, next);
        Clear(timeStep, jacobian, nameof(jacobian));
        fixed (double* from = state, to = next, entries = jacobian)
            _terms.WriteTransition(Lanes64.Broadcast(timeStep), (Lanes64*)from, (Lanes64*)to, (Lanes64*)entries);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static void CheckStep(MotionModel motion, int states, double timeStep)
    {
        ArgumentNullException.ThrowIfNull(motion);
        if (motion.States != states)
            ThrowSize(motion, states);
        NotNegative(timeStep, nameof(timeStep));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static void NotNegative(double value, string name)
    {
        if (value is not (>= 0 and <= double.MaxValue))
            ThrowNegative(value, name);
    }

    [DoesNotReturn]
    private static void ThrowSize(MotionModel motion, int states) =>
        throw new ArgumentException($"motion has {motion.States} states; expected {states}.", nameof(motion));

    [DoesNotReturn]
    private static void ThrowNegative(double value, string name) => throw new ArgumentOutOfRangeException(
        name, Invariant($"{name} has {value}; expected a finite number, 0 or more."));

    private void Clear(double timeStep, Span<double> matrix, string name)
    {
        NotNegative(timeStep, nameof(timeStep));
        Check.Length(matrix.Length, (long)States * States, name);
        matrix.Clear();
    }
}
