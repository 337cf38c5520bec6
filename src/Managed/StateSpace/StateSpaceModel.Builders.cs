namespace Riccati;

// The common models in state-space form.
public sealed partial class StateSpaceModel
{
    /// <summary>
    /// A stationary vector ARMA model: w[t] = Σ ar[j] w[t-j-1] + e[t] + Σ ma[j] e[t-j-1], and y = mean + w.
    /// </summary>
    /// <remarks>With k series there are k max(p, q + 1) states, of which the first k are w.</remarks>
    /// <param name="ar">The p autoregressive matrices, each k by k, from lag 1.</param>
    /// <param name="ma">The q moving-average matrices, each k by k, from lag 1. Their sign is plus.</param>
    /// <param name="noise">The covariance of e.</param>
    /// <param name="mean">The mean of each series. The default is zero.</param>
    /// <exception cref="RiccatiException">The model is not stationary, or the noise is indefinite.</exception>
    public static StateSpaceModel Varma(
        ReadOnlySpan<double[,]> ar,
        ReadOnlySpan<double[,]> ma,
        CovarianceView noise,
        ReadOnlySpan<double> mean = default)
    {
        int k = noise.Size;
        long size = (long)k * Math.Max(ar.Length, ma.Length + 1);
        Check.Range(k, 1, RiccatiLimits.MaxStates, "The size of noise");
        Check.Range(size, 1, RiccatiLimits.MaxStates, "The number of states");
        noise.Validate(k, nameof(noise));
        Check.LengthOrEmpty(mean.Length, k, nameof(mean));
        Check.Finite(mean);

        int n = (int)size;
        Check.Memory(6.0 * n * n, "The model", isOneArray: false);
        double[,] transition = new double[n, n], loading = new double[n, k], observation = new double[k, n];
        for (int i = 0; i < k; i++)
            loading[i, i] = observation[i, i] = 1;
        for (int i = k; i < n; i++)
            transition[i - k, i] = 1;
        Stack(ar, transition, 0, k, nameof(ar));
        Stack(ma, loading, k, k, nameof(ma));
        return new(
            new()
            {
                Transition = transition,
                Observation = observation,
                NoiseLoading = loading,
                ProcessNoise = noise,
                ObservationOffset = mean,
            },
            InitialState.Stationary);
    }

    /// <summary>
    /// A level that drifts, with an optional slope and seasonal pattern, seen in noise. The start is diffuse.
    /// </summary>
    /// <remarks>
    /// The states are the level, the slope if there is one, and then the seasonal effects of this step and the
    /// period - 2 before it. The effects of one period sum to a noise. A variance of zero fixes its component.
    /// </remarks>
    /// <param name="observationVariance">The variance of the observation's noise.</param>
    /// <param name="levelVariance">The variance of the level's change at each step, beside the slope.</param>
    /// <param name="slopeVariance">The variance of the slope's change at each step; null for no slope.</param>
    /// <param name="period">The length of the seasonal pattern; 1 for none.</param>
    /// <param name="seasonalVariance">The variance of the sum of one period's effects.</param>
    public static StateSpaceModel Structural(
        double observationVariance,
        double levelVariance,
        double? slopeVariance = null,
        int period = 1,
        double seasonalVariance = 0)
    {
        int trend = slopeVariance is null ? 1 : 2;
        Check.Range(period, 1, Math.Min(RiccatiLimits.MaxPeriod, RiccatiLimits.MaxStates + 1 - trend));
        if (period == 1 && seasonalVariance != 0)
            throw new ArgumentException("seasonalVariance needs a period of at least 2.", nameof(seasonalVariance));

        int n = trend + period - 1;
        Check.Memory(5.0 * n * n, "The model", isOneArray: false);
        double[,] transition = Check.Allocate((long)n * n, "The model", _ => new double[n, n]);
        var observation = new double[1, n];
        var variances = new double[n];
        (transition[0, 0], observation[0, 0], variances[0]) = (1, 1, Variance(levelVariance, nameof(levelVariance)));
        if (slopeVariance is { } slope)
            (transition[0, 1], transition[1, 1], variances[1]) = (1, 1, Variance(slope, nameof(slopeVariance)));
        if (period > 1)
            (observation[0, trend], variances[trend]) = (1, Variance(seasonalVariance, nameof(seasonalVariance)));
        for (int i = trend; i < n; i++)
        {
            transition[trend, i] = -1;
            if (i > trend)
                transition[i, i - 1] = 1;
        }

        double[] noise = [Variance(observationVariance, nameof(observationVariance))];
        return new(
            new()
            {
                Transition = transition,
                Observation = observation,
                ProcessNoise = CovarianceView.FromDiagonal(variances),
                ObservationNoise = CovarianceView.FromDiagonal(noise),
            },
            InitialState.Diffuse);
    }

    private static double Variance(double value, string name) =>
        !double.IsFinite(value) ? throw new ArgumentOutOfRangeException(name, value, $"{name} must be a finite number.")
        : value < 0 ? throw new RiccatiException(RiccatiStatus.Indefinite, $"{name} is negative.")
        : value;

    private static void Stack(ReadOnlySpan<double[,]> matrices, double[,] target, int firstRow, int size, string name)
    {
        for (int lag = 0; lag < matrices.Length; lag++)
        {
            Check.Shape(matrices[lag], size, size, $"{name}[{lag}]");
            Check.Finite(matrices[lag], $"{name}[{lag}]");
            for (int i = 0; i < size; i++)
            {
                for (int j = 0; j < size; j++)
                    target[firstRow + lag * size + i, j] = matrices[lag][i, j];
            }
        }
    }
}
