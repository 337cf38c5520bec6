using Riccati.Kernel;

namespace Riccati;

// The predict half: [AS Q½] -> [S+ 0].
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

    /// <summary>Lets time pass under a standard model of motion.</summary>
    /// <param name="motion">The model, with as many states as the tracker.</param>
    /// <param name="timeStep">The time that passes, 0 or more.</param>
    /// <exception cref="RiccatiException">A result overflows.</exception>
    public void Predict(MotionModel motion, double timeStep)
    {
        ArgumentNullException.ThrowIfNull(motion);
        if (motion.States != States)
            throw new ArgumentException($"motion has {motion.States} states; expected {States}.", nameof(motion));
        BeginPrediction(States, isTriangular: true);
        motion.Write(timeStep, _core.Transition, _core.ProcessRoot);
        if (FinishPrediction() is not RiccatiStatus.Success and var status)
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
        return Move(transition, nameof(transition), processNoise, stateOffset);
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
        RiccatiStatus status = Move(jacobian, nameof(jacobian), processNoise, default);
        if (status == RiccatiStatus.Success)
            SetState(prediction);
        return status;
    }

    private RiccatiStatus Move(
        MatrixView transition, string name, CovarianceView processNoise, ReadOnlySpan<double> stateOffset)
    {
        Check.Shape(transition, States, States, name);
        Check.Finite(transition, name);
        bool isFactored = processNoise.Form == CovarianceForm.Factor && processNoise.Values.Columns <= States;
        if (isFactored)
        {
            processNoise.Validate(States, nameof(processNoise));
            BeginPrediction(processNoise.Values.Columns, isTriangular: false);
            Pack(processNoise.Values, _core.ProcessRoot);
        }
        else
        {
            if (!TryFactor(processNoise, States, nameof(processNoise), out Block root))
                return RiccatiStatus.Indefinite;
            BeginPrediction(States, isTriangular: true);
            root.CopyTo(_core.ProcessRoot);
        }

        Pack(transition, _core.Transition);
        stateOffset.CopyTo(_core.StateOffset.Span());
        return FinishPrediction();
    }

    private void BeginPrediction(int noises, bool isTriangular)
    {
        _core.SetShape(States, 0, noises, isTriangular, ArrayForm.Dense);
        _core.ClearTerms();
    }

    private RiccatiStatus FinishPrediction()
    {
        RiccatiStatus status = Run(null, hasGaps: false);
        if (status != RiccatiStatus.Success)
            return status;
        _core.Accept();
        Steps++;
        return status;
    }
}
