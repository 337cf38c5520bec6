using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Tests;

/// <summary>
/// A mean and a covariance, with the unscented filter and the mixing of modes as the papers write them.
/// </summary>
internal sealed record TextbookTrack(Vector<double> State, Matrix<double> Covariance)
{
    /// <summary>Range and bearing from the origin.</summary>
    public static StateFunction Radar { get; } =
        (x, y) => (y[0], y[1]) = (double.Hypot(x[0], x[1]), Math.Atan2(x[1], x[0]));

    public static TextbookTrack Of(KalmanTracker tracker) => new(
        CreateVector.Dense(tracker.State()), CreateMatrix.Dense(tracker.States, tracker.States, tracker.Covariance()));

    /// <summary>The moments of a mixture.</summary>
    public static TextbookTrack Mix(IReadOnlyList<TextbookTrack> tracks, IReadOnlyList<double> weights)
    {
        Vector<double> mean = tracks.Zip(weights, (track, w) => w * track.State).Aggregate((a, b) => a + b);
        return new(mean, tracks
            .Zip(weights, (track, w) => w * (track.Covariance + (track.State - mean).OuterProduct(track.State - mean)))
            .Aggregate((a, b) => a + b));
    }

    public static Matrix<double> Noise(MotionModel motion, double time) => CreateMatrix.Dense(
        motion.States, motion.States,
        Trackers.Filled(motion.States * motion.States, noise => motion.GetProcessNoise(time, noise)));

    /// <summary>The step of an extended filter.</summary>
    public TextbookTrack Predict(MotionModel motion, double time)
    {
        int n = State.Count;
        double[] next = new double[n], jacobian = new double[n * n];
        motion.Move(State.ToArray(), time, next, jacobian);
        Matrix<double> a = CreateMatrix.Dense(n, n, jacobian).Transpose();
        return new(CreateVector.Dense(next), a * Covariance * a.Transpose() + Noise(motion, time));
    }

    public TextbookTrack Predict(StateFunction transition, Matrix<double> noise, double alpha = 1)
    {
        (Vector<double> mean, Matrix<double> covariance, _) = Transform(transition, State.Count, [], alpha);
        return new(mean, covariance + noise);
    }

    public (TextbookTrack Track, GateScore Score) Update(
        double[] values, StateFunction sensor, Matrix<double> noise, double[] periods, double alpha = 1)
    {
        (Vector<double> mean, Matrix<double> variance, Matrix<double> cross) =
            Transform(sensor, values.Length, periods, alpha);
        variance += noise;
        Vector<double> error = Wrap(CreateVector.Dense(values) - mean, periods);
        Matrix<double> gain = cross * variance.Inverse();
        double distance = error * variance.Solve(error);
        return (
            new(State + gain * error, Covariance - gain * variance * gain.Transpose()),
            new(distance, -0.5 * (values.Length * Math.Log(Math.Tau) + Math.Log(variance.Determinant()) + distance)));
    }

    public void AssertMatches(double[] state, double[] covariance, double tolerance = 1e-9)
    {
        for (int i = 0; i < state.Length; i++)
            Approx.Equal(State[i], state[i], tolerance, Math.Sqrt(Covariance[i, i]));
        Approx.Covariance(Covariance.ToRowMajorArray(), covariance, tolerance);
    }

    public void AssertMatches(KalmanTracker tracker, double tolerance = 1e-9) =>
        AssertMatches(tracker.State(), tracker.Covariance(), tolerance);

    private static Vector<double> Wrap(Vector<double> error, double[] periods) =>
        error.MapIndexed((i, e) => periods.ElementAtOrDefault(i) > 0 ? Math.IEEERemainder(e, periods[i]) : e);

    // The scaled unscented transform of Wan and van der Merwe, with beta = 2 and kappa = 0.
    private (Vector<double> Mean, Matrix<double> Covariance, Matrix<double> Cross) Transform(
        StateFunction function, int size, double[] periods, double alpha)
    {
        int n = State.Count;
        double lambda = alpha * alpha * n - n;
        Matrix<double> root = ((n + lambda) * Covariance).Cholesky().Factor;
        Vector<double>[] points =
            [State, .. root.EnumerateColumns().SelectMany(column => new[] { State + column, State - column })];
        Vector<double>[] values = Array.ConvertAll(
            points, point => CreateVector.Dense(Trackers.Filled(size, result => function(point.ToArray(), result))));
        double Weight(int k) => k == 0 ? lambda / (n + lambda) : 0.5 / (n + lambda);

        Vector<double> mean = values[0]
            + values.Select((value, k) => Weight(k) * Wrap(value - values[0], periods)).Aggregate((a, b) => a + b);
        Matrix<double> covariance = CreateMatrix.Dense<double>(size, size), cross = CreateMatrix.Dense<double>(n, size);
        for (int k = 0; k < points.Length; k++)
        {
            double weight = Weight(k) + (k == 0 ? 3 - alpha * alpha : 0);
            Vector<double> error = Wrap(values[k] - mean, periods);
            covariance += weight * error.OuterProduct(error);
            cross += weight * (points[k] - State).OuterProduct(error);
        }

        return (mean, covariance, cross);
    }
}
