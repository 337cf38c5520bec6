using Riccati.Kernel;

namespace Riccati;

// The update half: [R½ CS; 0 S] -> [F½ 0; G S].
public sealed unsafe partial class KalmanTracker
{
    /// <summary>Takes in a sensor's reading y = C x + v.</summary>
    /// <param name="values">y, of up to <see cref="MaxOutputs"/> values; NaN where one is missing.</param>
    /// <param name="observation">C, with a row for each value and a column for each state.</param>
    /// <param name="observationNoise">R, the covariance of v.</param>
    /// <exception cref="RiccatiException">
    /// The innovation is singular, the noise indefinite, or a result overflows.
    /// </exception>
    public void Update(ReadOnlySpan<double> values, MatrixView observation, CovarianceView observationNoise)
    {
        Check.NotInfinite(values);
        if (TryUpdate(values, observation, observationNoise) is not RiccatiStatus.Success and var status)
            throw Failure(status, nameof(observationNoise));
    }

    /// <summary>
    /// Takes in a reading y = h(x) + v by its innovation, as an extended filter does, or a wrapped angle.
    /// </summary>
    /// <param name="innovation">y - h(x), of up to <see cref="MaxOutputs"/> values; NaN where one is missing.</param>
    /// <param name="jacobian">The derivative of h at x, with a row for each value and a column for each state.</param>
    /// <param name="observationNoise">R, the covariance of v.</param>
    /// <exception cref="RiccatiException">
    /// The innovation is singular, the noise indefinite, or a result overflows.
    /// </exception>
    public void UpdateExtended(ReadOnlySpan<double> innovation, MatrixView jacobian, CovarianceView observationNoise)
    {
        Check.NotInfinite(innovation);
        if (TryUpdateExtended(innovation, jacobian, observationNoise) is not RiccatiStatus.Success and var status)
            throw Failure(status, nameof(observationNoise));
    }

    /// <summary>
    /// Takes in a reading, or returns why it cannot. Wrong shapes and matrices that are not finite still throw.
    /// </summary>
    /// <inheritdoc cref="Update" path="/param"/>
    public RiccatiStatus TryUpdate(
        ReadOnlySpan<double> values, MatrixView observation, CovarianceView observationNoise) =>
        Absorb(Compare(values, observation, observationNoise, isExtended: false));

    /// <summary>
    /// Takes in an innovation, or returns why it cannot. Wrong shapes and matrices that are not finite still throw.
    /// </summary>
    /// <inheritdoc cref="UpdateExtended" path="/param"/>
    public RiccatiStatus TryUpdateExtended(
        ReadOnlySpan<double> innovation, MatrixView jacobian, CovarianceView observationNoise) =>
        Absorb(Compare(innovation, jacobian, observationNoise, isExtended: true));

    /// <summary>The squared Mahalanobis distance of a reading from its prediction. Nothing changes.</summary>
    /// <remarks>To score several candidates, or an innovation, use a <see cref="KalmanGate"/>.</remarks>
    /// <inheritdoc cref="Update" path="/param"/>
    /// <inheritdoc cref="Update" path="/exception"/>
    public double SquaredDistance(ReadOnlySpan<double> values, MatrixView observation, CovarianceView observationNoise)
    {
        Check.NotInfinite(values);
        if (Compare(values, observation, observationNoise, isExtended: false)
            is not RiccatiStatus.Success and var status)
            throw Failure(status, nameof(observationNoise));
        double distance = _core.Array.SquaredDistance;
        GC.KeepAlive(this);
        return values.ContainsAnyExcept(double.NaN) ? distance : double.NaN;
    }

    /// <summary>
    /// Factors a sensor's innovation covariance into a gate, which then scores candidates. Nothing else changes.
    /// </summary>
    /// <param name="gate">The gate, with room for the sensor's outputs. After a failure it scores nothing.</param>
    /// <param name="observation">C, or the Jacobian of an extended filter.</param>
    /// <param name="observationNoise">R.</param>
    /// <exception cref="RiccatiException">
    /// The innovation is singular, the noise indefinite, or a result overflows.
    /// </exception>
    public void PrepareGate(KalmanGate gate, MatrixView observation, CovarianceView observationNoise)
    {
        if (TryPrepareGate(gate, observation, observationNoise) is not RiccatiStatus.Success and var status)
            throw Failure(status, nameof(observationNoise));
    }

    /// <summary>Prepares a gate, or returns why it cannot. Wrong shapes and values still throw.</summary>
    /// <inheritdoc cref="PrepareGate" path="/param"/>
    public RiccatiStatus TryPrepareGate(KalmanGate gate, MatrixView observation, CovarianceView observationNoise)
    {
        ArgumentNullException.ThrowIfNull(gate);
        gate.Close();
        int outputs = observation.Rows;
        Check.Range(outputs, 1, Math.Min(MaxOutputs, gate.MaxOutputs), "The number of rows of observation");
        Span<double> zeros = _values.Span()[..outputs];
        zeros.Clear();
        RiccatiStatus status = Compare(zeros, observation, nameof(observation), observationNoise, areErrors: true);
        if (status == RiccatiStatus.Success)
            gate.Open(_core.InnovationFactor,
                _core.Array.OutputRows(_core.Array.Post + (nint)_core.Array.Rows * _core.Array.Stride, 1));
        GC.KeepAlive(this);
        return status;
    }

    private RiccatiStatus Compare(ReadOnlySpan<double> values, MatrixView matrix, CovarianceView noise, bool isExtended)
    {
        Check.Range(values.Length, 1, MaxOutputs, isExtended ? "The length of innovation" : "The length of values");
        return Compare(values, matrix, isExtended ? "jacobian" : "observation", noise, isExtended);
    }

    /// <summary>Works out an update and does not accept it.</summary>
    private RiccatiStatus Compare(
        ReadOnlySpan<double> values, MatrixView matrix, string name, CovarianceView observationNoise, bool areErrors)
    {
        Check.Shape(matrix, values.Length, States, name);
        Check.Finite(matrix, name);
        if (!TryFactor(observationNoise, values.Length, nameof(observationNoise), out Block root))
            return RiccatiStatus.Indefinite;
        bool hasGaps = false;
        for (int i = 0; i < values.Length; i++)
        {
            if (double.IsInfinity(_values.Data[i] = values[i]))
                return RiccatiStatus.NotFinite;
            hasGaps |= double.IsNaN(values[i]);
        }

        _core.SetShape(States, values.Length, 0, noiseIsTriangular: false, ArrayForm.Update);
        _core.ClearTerms();
        _core.SetObservationRoot(new Terms { ObservationFactor = root });
        _core.Array.ValuesAreErrors = areErrors;
        Pack(matrix, _core.Observation);
        Block identity = _core.Transition;
        for (int i = 0; i < States; i++)
            identity[i, i] = 1;
        return Run(_values.Data, hasGaps);
    }

    private RiccatiStatus Absorb(RiccatiStatus status)
    {
        if (status != RiccatiStatus.Success)
            return status;
        double squares = _sums.Squares + _core.Array.SquaredDistance;
        if (!double.IsFinite(squares))
            return RiccatiStatus.NotFinite;
        for (int i = 0; i < _core.Array.Outputs; i++)
        {
            _sums.AddVariance(_measurement->Pivots[i]);
            _sums.Observations += double.IsNaN(_values.Data[i]) ? 0 : 1;
        }

        _core.Accept();
        (_sums.Squares, Steps) = (squares, Steps + 1);
        return status;
    }
}
