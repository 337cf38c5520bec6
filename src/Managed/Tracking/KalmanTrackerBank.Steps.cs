using System.Runtime.CompilerServices;
using Riccati.Kernel;
using static System.FormattableString;

namespace Riccati;

// The lanes take each step first. The members that they leave then take it alone.
public sealed unsafe partial class KalmanTrackerBank
{
    /// <summary>Lets each member's own time pass. A member that fails stays as it was.</summary>
    /// <param name="motion">The model, with as many states as the members.</param>
    /// <param name="timeSteps">One a slot, 0 or more. NaN leaves a member as it is.</param>
    /// <param name="statuses">Optionally receives one status a slot.</param>
    /// <returns>The number of members that failed.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Predict(MotionModel motion, ReadOnlySpan<double> timeSteps, Span<RiccatiStatus> statuses = default)
    {
        MotionModel.CheckStep(motion, States, 0);
        Check.Length(timeSteps, Capacity);
        Check.LengthOrEmpty(statuses.Length, Capacity, nameof(statuses));
        Check.Apart<RiccatiStatus, double>(statuses, timeSteps);
        for (int slot = 0; slot < timeSteps.Length; slot++)
        {
            if (timeSteps[slot] is < 0 or double.PositiveInfinity && Contains(slot))
                MotionModel.NotNegative(timeSteps[slot], Invariant($"timeSteps[{slot}]"));
        }

        statuses.Clear();
        fixed (double* times = timeSteps)
        {
            var pass = new TrackBankPrediction { Bank = _bank, Motion = motion.Terms, TimeSteps = times };
            Simd.Run<TrackBankPrediction, bool>(ref pass, _bank.Lanes);
        }

        int failures = 0;
        for (int slot = _bank.NextLeft(0); slot < Capacity; slot = _bank.NextLeft(slot + 1))
        {
            _bank.Read(slot, ref _lone.Belief);
            failures += Finish(slot, _lone.Move(motion, timeSteps[slot]), statuses);
        }

        GC.KeepAlive(motion);
        return failures;
    }

    /// <summary>Gives each member its own reading y = C x + v. A member that fails stays as it was.</summary>
    /// <param name="readings">
    /// One row a slot, with NaN where a value is missing. A row of NaN leaves its member as it is.
    /// </param>
    /// <param name="observation">C, with a row for each value and a column for each state.</param>
    /// <param name="observationNoise">R, the covariance of v.</param>
    /// <param name="scores">Optionally receives one score a slot; NaN where no reading was taken.</param>
    /// <param name="statuses">Optionally receives one status a slot.</param>
    /// <returns>The number of members that failed.</returns>
    /// <exception cref="RiccatiException">The noise is indefinite. No member has changed.</exception>
    public int Update(
        MatrixView readings, MatrixView observation, CovarianceView observationNoise, Span<GateScore> scores = default,
        Span<RiccatiStatus> statuses = default)
    {
        Check.Shape(readings, Capacity, CheckOutputs(readings, nameof(readings)));
        Check.Shape(observation, readings.Columns, States);
        Check.Finite(observation);
        return Update(readings, observation, isExtended: false, observationNoise, scores, statuses);
    }

    /// <summary>Gives each member a reading by its own innovation and derivative, as an extended filter does.</summary>
    /// <param name="innovations">
    /// One row of y - h(x) a slot, with NaN where a value is missing. A row of NaN leaves its member as it is.
    /// </param>
    /// <param name="jacobians">
    /// One row a slot, which holds the derivative of h row by row. One that is not finite fails its member's update.
    /// </param>
    /// <param name="observationNoise">R, the covariance of v.</param>
    /// <param name="scores">Optionally receives one score a slot; NaN where no reading was taken.</param>
    /// <param name="statuses">Optionally receives one status a slot.</param>
    /// <inheritdoc cref="Predict" path="/returns"/>
    /// <exception cref="RiccatiException">The noise is indefinite. No member has changed.</exception>
    public int UpdateExtended(
        MatrixView innovations, MatrixView jacobians, CovarianceView observationNoise, Span<GateScore> scores = default,
        Span<RiccatiStatus> statuses = default)
    {
        Check.Shape(innovations, Capacity, CheckOutputs(innovations, nameof(innovations)));
        Check.Shape(jacobians, Capacity, innovations.Columns * States);
        return Update(innovations, jacobians, isExtended: true, observationNoise, scores, statuses);
    }

    /// <summary>Scores every detection of a scan against every member. Nothing changes.</summary>
    /// <param name="detections">One reading a row. One with NaN is scored by its other values.</param>
    /// <param name="observation">C, with a row for each value and a column for each state.</param>
    /// <param name="observationNoise">R.</param>
    /// <param name="squaredDistances">
    /// Receives e' F⁻¹ e, with a row for each detection and a column for each slot; NaN for an empty slot, and for a
    /// member whose F is singular or not finite.
    /// </param>
    /// <param name="logDensities">Optionally receives the log densities, laid out likewise.</param>
    /// <returns>The number of members that could not be scored.</returns>
    /// <exception cref="RiccatiException">The noise is indefinite.</exception>
    public int Gate(
        MatrixView detections, MatrixView observation, CovarianceView observationNoise, Span<double> squaredDistances,
        Span<double> logDensities = default)
    {
        Check.Range(observation.Rows, 1, MaxOutputs, "The number of rows of observation");
        Check.Shape(observation, observation.Rows, States);
        Check.Finite(observation);
        return Gate(detections, default, observation, observationNoise, default, squaredDistances, logDensities);
    }

    /// <summary>Scores every detection against every member, for a sensor that is not linear.</summary>
    /// <param name="detections">One reading a row. One with NaN is scored by its other values.</param>
    /// <param name="predictions">One row of h(x) a slot.</param>
    /// <param name="jacobians">One row a slot, which holds the derivative of h row by row.</param>
    /// <param name="observationNoise">R.</param>
    /// <param name="anglePeriods">For each value its period if it is an angle, and otherwise 0; or empty.</param>
    /// <param name="squaredDistances">
    /// Receives e' F⁻¹ e, with a row for each detection and a column for each slot; NaN for an empty slot, and for a
    /// member whose F is singular or not finite.
    /// </param>
    /// <param name="logDensities">Optionally receives the log densities, laid out likewise.</param>
    /// <returns>The number of members that could not be scored.</returns>
    /// <exception cref="RiccatiException">The noise is indefinite.</exception>
    public int GateExtended(
        MatrixView detections, MatrixView predictions, MatrixView jacobians, CovarianceView observationNoise,
        ReadOnlySpan<double> anglePeriods, Span<double> squaredDistances, Span<double> logDensities = default)
    {
        Check.Shape(predictions, Capacity, CheckOutputs(predictions, nameof(predictions)));
        Check.Shape(jacobians, Capacity, predictions.Columns * States);
        UnscentedOptions.CheckPeriods(anglePeriods, predictions.Columns);
        return Gate(detections, predictions, jacobians, observationNoise, anglePeriods, squaredDistances, logDensities);
    }

    private static void CheckApart<T>(
        Span<T> output, in MatrixView values, in MatrixView observation, in CovarianceView noise,
        [CallerArgumentExpression(nameof(output))] string name = "")
        where T : struct
    {
        Check.Apart<T, double>(output, values.Values, name, "an input");
        Check.Apart<T, double>(output, observation.Values, name, "an input");
        Check.Apart<T, double>(output, noise.Values.Values, name, "observationNoise");
    }

    private static bool IsFinite(ReadOnlySpan<double> values) =>
        !values.Contains(double.NaN) && !Check.HasInfinity(values);

    private int CheckOutputs(in MatrixView table, string name)
    {
        if (table.Columns < 1 || table.Columns > MaxOutputs)
            Check.Range(table.Columns, 1, MaxOutputs, $"The number of columns of {name}");
        return table.Columns;
    }

    private int Finish(int slot, RiccatiStatus status, Span<RiccatiStatus> statuses)
    {
        if (status == RiccatiStatus.Success)
            _bank.Write(slot, _lone.Belief);
        else if (!statuses.IsEmpty)
            statuses[slot] = status;
        return status == RiccatiStatus.Success ? 0 : 1;
    }

    /// <summary>Takes the noise, and describes the sensor but for where its tables lie.</summary>
    private TrackBankSensor Sensor(
        in MatrixView values, in MatrixView observation, bool isExtended, in CovarianceView observationNoise)
    {
        int outputs = isExtended ? values.Columns : observation.Rows;
        if (!KalmanTracker.TryTake(ref _noise, observationNoise, outputs, nameof(observationNoise)))
            throw CovarianceView.Failure(Outcome.Indefinite, nameof(observationNoise));
        return new()
        {
            ObservationStride = observation.Stride,
            ValuesStride = values.Stride,
            Outputs = outputs,
            IsExtended = isExtended,
            Noise = _noise,
            MostLoss = CovarianceHalves.MostLossAt(States, MaxOutputs, _tolerance),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Update(
        in MatrixView values, in MatrixView observation, bool isExtended, in CovarianceView noise,
        Span<GateScore> scores, Span<RiccatiStatus> statuses)
    {
        Check.LengthOrEmpty(scores.Length, Capacity, nameof(scores));
        Check.LengthOrEmpty(statuses.Length, Capacity, nameof(statuses));
        CheckApart(scores, values, observation, noise);
        CheckApart(statuses, values, observation, noise);
        Check.Apart<GateScore, RiccatiStatus>(scores, statuses);
        var pass = new TrackBankUpdate { Bank = _bank, Sensor = Sensor(values, observation, isExtended, noise) };
        scores.Fill(new(double.NaN, double.NaN));
        statuses.Clear();
        fixed (double* table = values.Values, rows = observation.Values)
        fixed (GateScore* results = scores)
        {
            pass.Sensor.Values = table;
            pass.Sensor.Observation = rows;
            pass.Scores = (double*)results;
            Simd.Run<TrackBankUpdate, bool>(ref pass, _bank.Lanes);
        }

        int failures = 0;
        for (int slot = _bank.NextLeft(0); slot < Capacity; slot = _bank.NextLeft(slot + 1))
        {
            _bank.Read(slot, ref _lone.Belief);
            GateScore score = new(double.NaN, double.NaN);
            RiccatiStatus status = !isExtended ? _lone.TryUpdate(values.Row(slot), observation, noise, [], out score)
                : !IsFinite(observation.Row(slot)) ? RiccatiStatus.NotFinite
                : _lone.TryUpdateExtended(
                    values.Row(slot), new(observation.Row(slot), values.Columns, States), noise, out score);
            failures += Finish(slot, status, statuses);
            if (!scores.IsEmpty)
                scores[slot] = score;
        }

        return failures;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Gate(
        in MatrixView detections, in MatrixView predictions, in MatrixView observation, in CovarianceView noise,
        ReadOnlySpan<double> periods, Span<double> squaredDistances, Span<double> logDensities)
    {
        bool isExtended = !predictions.IsEmpty;
        TrackBankSensor sensor = Sensor(predictions, observation, isExtended, noise);
        Check.Shape(detections, detections.Rows, detections.Rows == 0 ? detections.Columns : sensor.Outputs);
        Check.NotInfinite(detections);
        Check.Length(squaredDistances.Length, (long)detections.Rows * Capacity, nameof(squaredDistances));
        Check.LengthOrEmpty(logDensities.Length, squaredDistances.Length, nameof(logDensities));
        CheckApart(squaredDistances, detections, observation, noise);
        CheckApart(squaredDistances, predictions, MatrixView.FromRow(periods), noise);
        CheckApart(logDensities, detections, observation, noise);
        CheckApart(logDensities, predictions, MatrixView.FromRow(periods), noise);
        Check.Apart<double, double>(logDensities, squaredDistances);
        fixed (double* table = predictions.Values, rows = observation.Values, candidates = detections.Values,
            cycles = periods, distances = squaredDistances, densities = logDensities)
        {
            var pass = new TrackBankGate
            {
                Bank = _bank,
                Sensor = sensor with { Values = table, Observation = rows },
                Detections = candidates,
                Periods = cycles,
                Stride = detections.Stride,
                Count = detections.Rows,
                Distances = distances,
                LogDensities = densities,
            };
            Simd.Run<TrackBankGate, bool>(ref pass, _bank.Lanes);
        }

        int failures = 0;
        for (int slot = _bank.NextLeft(0); slot < Capacity; slot = _bank.NextLeft(slot + 1))
        {
            _bank.Read(slot, ref _lone.Belief);
            bool isOpen = (!isExtended || (IsFinite(predictions.Row(slot)) && IsFinite(observation.Row(slot))))
                && _lone.TryPrepareGate(
                    _gate, isExtended ? new(observation.Row(slot), sensor.Outputs, States) : observation, noise)
                == RiccatiStatus.Success;
            if (isOpen && isExtended)
                _gate.Kernel.Center(predictions.Row(slot), periods);
            failures += isOpen ? 0 : 1;
            for (int row = 0; row < detections.Rows; row++)
            {
                GateScore score = isOpen ? _gate.Score(detections.Row(row)) : new(double.NaN, double.NaN);
                squaredDistances[row * Capacity + slot] = score.SquaredDistance;
                if (!logDensities.IsEmpty)
                    logDensities[row * Capacity + slot] = score.LogDensity;
            }
        }

        return failures;
    }
}
