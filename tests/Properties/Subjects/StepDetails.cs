namespace Riccati.Tests;

/// <summary>Room for a random choice of a Kalman step's details, and their checks.</summary>
internal sealed class StepDetails(Random random, int n, int p)
{
    private const double Blank = -12345;

    private readonly double[] _prediction = Room(random, p), _innovation = Room(random, p);
    private readonly double[] _variances = Room(random, p), _factor = Room(random, p * p), _gain = Room(random, n * p);
    private readonly double[] _state = Room(random, n), _stateVariances = Room(random, n);
    private readonly double[] _covariance = Room(random, n * n);

    public KalmanDetails View => new()
    {
        Prediction = _prediction,
        Innovation = _innovation,
        InnovationVariances = _variances,
        InnovationFactor = _factor,
        Gain = _gain,
        FilteredState = _state,
        FilteredVariances = _stateVariances,
        FilteredCovariance = _covariance,
    };

    public bool IsUntouched =>
        new[] { _prediction, _innovation, _variances, _factor, _gain, _state, _stateVariances, _covariance }
            .All(room => room.All(value => value == Blank));

    public void Check(Trial trial, Reading reading, Affine move)
    {
        Checks before = new(trial, reading.Before), after = new(trial, reading.After);
        before.Means("prediction", reading.Outputs, _prediction);
        before.Innovations("innovation", reading.Outputs, reading.Values, _innovation);
        before.Variances("innovation variance", reading.Outputs, _variances);
        after.Means("filtered x", reading.After.State, _state);
        after.Variances("filtered variance", reading.After.State, _stateVariances);
        after.Covariance("filtered P", reading.After.State, _covariance);
        if (reading.Before.IsDoubtful || !reading.Before.IsDetermined)
            return;
        int[] seen = [.. reading.Pivots.Select(pivot => pivot.Output)];
        if (_factor.Length > 0)
        {
            double[] factor = [.. seen.SelectMany(i => seen.Select(j => _factor[i * p + j]))];
            before.Factor("F½", [.. seen.Select(i => reading.Outputs[i])], factor);
        }

        (Real Gain, double Scale)[,] gain = _gain.Length > 0 ? reading.Gain(move) : new (Real, double)[0, 0];
        for (int at = 0; at < _gain.Length; at++)
        {
            (Real expected, double scale) = gain[at / p, at % p];
            trial.Near("gain", new("gain", at / p, at % p), expected, scale, _gain[at]);
        }
    }

    private static double[] Room(Random random, int size) => Make(random.Pick(0, size, size), _ => Blank);
}
