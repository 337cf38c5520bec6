using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

// The predict half.
public sealed unsafe partial class KalmanTracker
{
    /// <summary>Lets time pass: x = A x + a, and P = A P A' + Q.</summary>
    /// <param name="transition">A, states by states.</param>
    /// <param name="processNoise">Q, states by states, or a factor such as B Q½.</param>
    /// <param name="stateOffset">a, such as the effect of a control input; empty for none.</param>
    /// <exception cref="RiccatiException">The noise is indefinite, or a result overflows.</exception>
    public void Predict(MatrixView transition, CovarianceView processNoise, ReadOnlySpan<double> stateOffset = default)
    {
        if (TryPredict(transition, processNoise, stateOffset) is not RiccatiStatus.Success and var status)
            throw Failure(status, nameof(processNoise));
    }

    /// <summary>Lets time pass under a standard model of motion. A turn is taken as by an extended filter.</summary>
    /// <param name="motion">The model, with as many states as the tracker.</param>
    /// <param name="timeStep">The time that passes, 0 or more.</param>
    /// <exception cref="RiccatiException">A result overflows.</exception>
    public void Predict(MotionModel motion, double timeStep)
    {
        MotionModel.CheckStep(motion, States, timeStep);
        if (Move(motion, timeStep) is not RiccatiStatus.Success and var status)
            throw Failure(status, nameof(motion));
    }

    /// <summary>
    /// Lets time pass in an extended filter: x = f(x), which the caller works out, and P = A P A' + Q.
    /// </summary>
    /// <param name="prediction">f(x).</param>
    /// <param name="jacobian">A, the derivative of f at x, states by states.</param>
    /// <param name="processNoise">Q, states by states, or a factor such as B Q½.</param>
    /// <exception cref="RiccatiException">The noise is indefinite, or a result overflows.</exception>
    public void PredictExtended(ReadOnlySpan<double> prediction, MatrixView jacobian, CovarianceView processNoise)
    {
        if (TryPredictExtended(prediction, jacobian, processNoise) is not RiccatiStatus.Success and var status)
            throw Failure(status, nameof(processNoise));
    }

    /// <summary>Lets time pass, or returns why it cannot. Wrong shapes and values still throw.</summary>
    /// <inheritdoc cref="Predict(MatrixView, CovarianceView, ReadOnlySpan{double})" path="/param"/>
    public RiccatiStatus TryPredict(
        MatrixView transition, CovarianceView processNoise, ReadOnlySpan<double> stateOffset = default)
    {
        Check.LengthOrEmpty(stateOffset.Length, States, nameof(stateOffset));
        Check.Finite(stateOffset);
        return Move(transition, nameof(transition), processNoise, stateOffset, default);
    }

    /// <summary>
    /// Lets time pass in an extended filter, or returns why it cannot. Wrong shapes and values still throw.
    /// </summary>
    /// <inheritdoc cref="PredictExtended" path="/param"/>
    public RiccatiStatus TryPredictExtended(
        ReadOnlySpan<double> prediction, MatrixView jacobian, CovarianceView processNoise)
    {
        Check.Length(prediction, States);
        Check.Finite(prediction);
        return Move(jacobian, nameof(jacobian), processNoise, default, prediction);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal RiccatiStatus Move(MotionModel motion, double timeStep)
    {
        RiccatiStatus status = !_belief.IsFactor && !motion.Terms.Turns && Smoother is null
            && _halves!.TryPredict(ref _belief, motion.Terms, timeStep)
                ? RiccatiStatus.Success
                : MoveByMatrices(motion.Terms, timeStep);
        GC.KeepAlive(motion);
        GC.KeepAlive(this);
        return status;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RiccatiStatus Move(
        in MatrixView transition, string name, in CovarianceView processNoise, ReadOnlySpan<double> stateOffset,
        ReadOnlySpan<double> prediction)
    {
        Check.Shape(transition, States, States, name);
        fixed (double* matrix = transition.Values, offset = stateOffset, next = prediction)
        {
            var move = new TrackMove
            {
                Transition = matrix,
                Stride = transition.Stride,
                Offset = offset,
                Prediction = next,
            };
            RiccatiStatus status = TryTake(ref _processNoise, processNoise, States, nameof(processNoise))
                ? Move(move, _processNoise)
                : RiccatiStatus.Indefinite;

            // An entry that is not finite makes the step fail, so only a failure needs the search for one.
            if (status != RiccatiStatus.Success)
                Check.Finite(transition, name);
            return status;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private RiccatiStatus Move(in TrackMove move, in NoiseCache noise)
    {
        RiccatiStatus status = !_belief.IsFactor && _halves!.TryPredict(ref _belief, move, noise.Covariance.Data)
            ? RiccatiStatus.Success
            : MoveFactor(move, noise.Root);
        if (Smoother is not null && status == RiccatiStatus.Success)
            Smoother.Moved(move, noise.Root);
        return status;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RiccatiStatus MoveByMatrices(in Motion motion, double timeStep)
    {
        Arena arena = default;
        _ = new MotionStep(ref arena, States);
        using var workspace = new Workspace(_store, stackalloc double[OnStack(arena)], ref arena);
        var step = new MotionStep(ref arena, States);
        TrackMove move = step.Write(motion, timeStep, _belief.State);
        return Move(move, step.Noise);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RiccatiStatus MoveFactor(in TrackMove move, in Block root)
    {
        Arena arena = default;
        _ = new SquareRootHalves(ref arena, States, 0, _tolerance, _lanes);
        using var workspace = new Workspace(_store, stackalloc double[OnStack(arena)], ref arena);
        var halves = new SquareRootHalves(ref arena, States, 0, _tolerance, _lanes);
        return (RiccatiStatus)halves.Predict(ref _belief, move, root);
    }
}
