using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

// The update half, and gates.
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
        if (TryUpdate(values, observation, observationNoise) is not RiccatiStatus.Success and var status)
            throw Failure(status, values, nameof(values));
    }

    /// <summary>Takes in a sensor's reading y = C x + v, and says how well it fitted.</summary>
    /// <param name="values">y, of up to <see cref="MaxOutputs"/> values; NaN where one is missing.</param>
    /// <param name="observation">C, with a row for each value and a column for each state.</param>
    /// <param name="observationNoise">R, the covariance of v.</param>
    /// <param name="innovation">Receives y - C x, for the x before the update, unless it is empty.</param>
    /// <param name="score">The reading's distance and density; NaN if it has no values, and after a failure.</param>
    /// <exception cref="RiccatiException">
    /// The innovation is singular, the noise indefinite, or a result overflows.
    /// </exception>
    public void Update(
        ReadOnlySpan<double> values, MatrixView observation, CovarianceView observationNoise, Span<double> innovation,
        out GateScore score)
    {
        RiccatiStatus status = TryUpdate(values, observation, observationNoise, innovation, out score);
        if (status != RiccatiStatus.Success)
            throw Failure(status, values, nameof(values));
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
        if (TryUpdateExtended(innovation, jacobian, observationNoise) is not RiccatiStatus.Success and var status)
            throw Failure(status, innovation, nameof(innovation));
    }

    /// <summary>Takes in a reading by its innovation, and says how well it fitted.</summary>
    /// <param name="innovation">y - h(x), of up to <see cref="MaxOutputs"/> values; NaN where one is missing.</param>
    /// <param name="jacobian">The derivative of h at x, with a row for each value and a column for each state.</param>
    /// <param name="observationNoise">R, the covariance of v.</param>
    /// <param name="score">The reading's distance and density; NaN if it has no values, and after a failure.</param>
    /// <exception cref="RiccatiException">
    /// The innovation is singular, the noise indefinite, or a result overflows.
    /// </exception>
    public void UpdateExtended(
        ReadOnlySpan<double> innovation, MatrixView jacobian, CovarianceView observationNoise, out GateScore score)
    {
        RiccatiStatus status = TryUpdateExtended(innovation, jacobian, observationNoise, out score);
        if (status != RiccatiStatus.Success)
            throw Failure(status, innovation, nameof(innovation));
    }

    /// <summary>
    /// Takes in a reading, or returns why it cannot. Wrong shapes and matrices that are not finite still throw.
    /// </summary>
    /// <inheritdoc cref="Update(ReadOnlySpan{double}, MatrixView, CovarianceView)" path="/param"/>
    public RiccatiStatus TryUpdate(
        ReadOnlySpan<double> values, MatrixView observation, CovarianceView observationNoise) =>
        Observe(values, observation, observationNoise, areErrors: false, isKept: true, out _);

    /// <summary>Takes in a reading and says how well it fitted, or returns why it cannot.</summary>
    /// <inheritdoc cref="Update(ReadOnlySpan{double}, MatrixView, CovarianceView, Span{double}, out GateScore)"
    /// path="/param"/>
    public RiccatiStatus TryUpdate(
        ReadOnlySpan<double> values, MatrixView observation, CovarianceView observationNoise, Span<double> innovation,
        out GateScore score)
    {
        Check.LengthOrEmpty(innovation.Length, values.Length, nameof(innovation));
        Check.Shape(observation, values.Length, States);
        Check.Apart<double, double>(innovation, values);
        Check.Apart<double, double>(innovation, observation.Values, otherName: nameof(observation));
        Check.Apart<double, double>(innovation, observationNoise.Values.Values, otherName: nameof(observationNoise));
        fixed (double* given = values, matrix = observation.Values)
        {
            new TrackReading { Values = given, Observation = matrix, Stride = observation.Stride }
                .WriteInnovation(_belief, innovation);
        }

        RiccatiStatus status =
            Observe(values, observation, observationNoise, areErrors: false, isKept: true, out TrackReading reading);
        if (status != RiccatiStatus.Success)
            innovation.Fill(double.NaN);
        score = Score(status, reading);
        return status;
    }

    /// <summary>
    /// Takes in an innovation, or returns why it cannot. Wrong shapes and matrices that are not finite still throw.
    /// </summary>
    /// <inheritdoc cref="UpdateExtended(ReadOnlySpan{double}, MatrixView, CovarianceView)" path="/param"/>
    public RiccatiStatus TryUpdateExtended(
        ReadOnlySpan<double> innovation, MatrixView jacobian, CovarianceView observationNoise) =>
        Observe(innovation, jacobian, observationNoise, areErrors: true, isKept: true, out _);

    /// <summary>Takes in an innovation and says how well it fitted, or returns why it cannot.</summary>
    /// <inheritdoc cref="UpdateExtended(ReadOnlySpan{double}, MatrixView, CovarianceView, out GateScore)"
    /// path="/param"/>
    public RiccatiStatus TryUpdateExtended(
        ReadOnlySpan<double> innovation, MatrixView jacobian, CovarianceView observationNoise, out GateScore score)
    {
        RiccatiStatus status =
            Observe(innovation, jacobian, observationNoise, areErrors: true, isKept: true, out TrackReading reading);
        score = Score(status, reading);
        return status;
    }

    /// <summary>The squared Mahalanobis distance of a reading from its prediction. Nothing changes.</summary>
    /// <remarks>To score several candidates, or an innovation, use a <see cref="KalmanGate"/>.</remarks>
    /// <inheritdoc cref="Update(ReadOnlySpan{double}, MatrixView, CovarianceView)" path="/param"/>
    /// <inheritdoc cref="Update(ReadOnlySpan{double}, MatrixView, CovarianceView)" path="/exception"/>
    public double SquaredDistance(ReadOnlySpan<double> values, MatrixView observation, CovarianceView observationNoise)
    {
        RiccatiStatus status =
            Observe(values, observation, observationNoise, areErrors: false, isKept: false, out TrackReading reading);
        return status != RiccatiStatus.Success ? throw Failure(status, values, nameof(values))
            : reading.Sums.Observations > 0 ? reading.Sums.Squares : double.NaN;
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
        gate.Kernel.Close();
        int outputs = observation.Rows;
        Check.Range(outputs, 1, Math.Min(MaxOutputs, gate.MaxOutputs), "The number of rows of observation");
        Check.Shape(observation, outputs, States);
        Check.Finite(observation);
        if (!TryTake(ref _observationNoise, observationNoise, outputs, nameof(observationNoise)))
            return RiccatiStatus.Indefinite;
        fixed (double* matrix = observation.Values)
            return Project(gate, matrix, observation.Stride, _observationNoise);
    }

    private static GateScore Score(RiccatiStatus status, in TrackReading reading) =>
        status == RiccatiStatus.Success && reading.Sums.Observations > 0
            ? new(reading.Sums.Squares, reading.Sums.LogLikelihood)
            : new(double.NaN, double.NaN);

    private RiccatiException Failure(RiccatiStatus status, ReadOnlySpan<double> values, string name)
    {
        Check.NotInfinite(values, name);
        return Failure(status, "observationNoise");
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RiccatiStatus Observe(
        ReadOnlySpan<double> values, in MatrixView matrix, in CovarianceView observationNoise, bool areErrors,
        bool isKept, out TrackReading reading)
    {
        int outputs = values.Length;
        if ((uint)(outputs - 1) >= MaxOutputs || matrix.Rows != outputs || matrix.Columns != States)
        {
            Check.Range(outputs, 1, MaxOutputs, areErrors ? "The length of innovation" : "The length of values");
            Check.Shape(matrix, outputs, States, areErrors ? "jacobian" : "observation");
        }

        Unsafe.SkipInit(out reading);
        fixed (double* given = values, rows = matrix.Values, variances = observationNoise.Values.Values)
        {
            reading.Values = given;
            reading.Observation = rows;
            (reading.Stride, reading.Outputs) = (matrix.Stride, outputs);
            (reading.AreErrors, reading.IsKept) = (areErrors, isKept);

            // Variances need no factoring, so sensors that give them can take turns at no cost.
            if (observationNoise.Form == CovarianceForm.Diagonal && observationNoise.Size == outputs
                && !_belief.IsFactor && Smoother is null
                && _halves!.TryUpdate(ref _belief, ref reading, variances, observationNoise.Values.Stride, _mostLoss))
            {
                GC.KeepAlive(this);
                return RiccatiStatus.Success;
            }

            RiccatiStatus status = TryTake(ref _observationNoise, observationNoise, outputs, nameof(observationNoise))
                ? Observe(ref reading, _observationNoise)
                : RiccatiStatus.Indefinite;
            if (status != RiccatiStatus.Success)
                Check.Finite(matrix, areErrors ? "jacobian" : "observation");
            return status;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private RiccatiStatus Observe(ref TrackReading reading, in NoiseCache noise)
    {
        RiccatiStatus status = !_belief.IsFactor && _halves!.TryUpdate(ref _belief, ref reading, noise, _mostLoss)
            ? RiccatiStatus.Success
            : ObserveFactor(ref reading, noise.Root, null);
        if (Smoother is not null && status == RiccatiStatus.Success && reading.IsKept)
            Smoother.Observed(reading, noise.Root);
        return status;
    }

    private RiccatiStatus Project(KalmanGate gate, double* observation, nint stride, in NoiseCache noise)
    {
        var reading = new TrackReading
        {
            Observation = observation,
            Stride = stride,
            Outputs = noise.Root.Rows,
            AreErrors = true,
        };
        RiccatiStatus status =
            !_belief.IsFactor && CovarianceHalves.TryProject(_belief, reading, noise, _mostLoss, ref gate.Kernel)
                ? RiccatiStatus.Success
                : ObserveFactor(ref reading, noise.Root, gate);
        GC.KeepAlive(gate);
        GC.KeepAlive(this);
        return status;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RiccatiStatus ObserveFactor(ref TrackReading reading, in Block root, KalmanGate? gate)
    {
        Arena arena = default;
        _ = new SquareRootHalves(ref arena, States, reading.Outputs, _tolerance, _lanes);
        using var workspace = new Workspace(_store, stackalloc double[OnStack(arena)], ref arena);
        var halves = new SquareRootHalves(ref arena, States, reading.Outputs, _tolerance, _lanes);
        Outcome outcome = halves.Update(ref _belief, ref reading, root);
        if (gate is not null && outcome == Outcome.Taken)
            halves.Open(ref gate.Kernel);
        return (RiccatiStatus)outcome;
    }
}
