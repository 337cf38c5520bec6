using Riccati.Kernel;

namespace Riccati;

/// <summary>A model run over a whole series. Each table has one row a step.</summary>
/// <remarks>NaN stands for what is missing, or undetermined after a diffuse start.</remarks>
public sealed class FilterResult
{
    private readonly double[] _predictions, _innovations, _innovationVariances, _filtered, _filteredVariances;
    private readonly double[] _smoothed = [], _smoothedVariances = [];
    private readonly int _states, _outputs;

    internal unsafe FilterResult(StateSpaceModel model, MatrixView observations, KalmanOptions? options, bool smooth,
        CancellationToken cancellation)
    {
        model.CheckSeries(observations);
        int steps = observations.Rows, n = _states = model.States, p = _outputs = model.Outputs;
        Check.Memory(
            steps * (3.0 * p + 2.0 * n + (smooth ? Block.LengthOf(n, n + 5) : 0)), steps, n,
            smooth ? static (rows, n) => $"Smoothing {rows} steps of {n} states" : static (_, _) =>
            "The table of results");
        double[] Table(int columns) =>
            Check.Allocate((long)steps * columns, "A table of results", static count => new double[count]);
        (_predictions, _innovations, _innovationVariances, _filtered, _filteredVariances) =
            (Table(p), Table(p), Table(p), Table(n), Table(n));
        (_smoothed, _smoothedVariances) = (Table(smooth ? n : 0), Table(smooth ? n : 0));

        // The pass runs in pooled memory, and the filter that is kept takes only its last state.
        using PooledStore memory = PooledStore.Rent(), work = PooledStore.Rent();
        var run = new SeriesRun(options, Simd.Count, memory, work);
        fixed (double* predictions = _predictions, innovations = _innovations, variances = _innovationVariances,
            filtered = _filtered,
            filteredVariances = _filteredVariances, smoothed = _smoothed, smoothedVariances = _smoothedVariances)
        {
            Request request = new()
            {
                Details = new()
                {
                    Prediction = predictions,
                    Innovation = innovations,
                    InnovationVariances = variances,
                    FilteredState = filtered,
                    FilteredVariances = filteredVariances,
                },
                Smoothed = new() { States = smoothed, StateVariances = smoothedVariances },
            };
            Likelihood = run.RunOrThrow(model, observations, default, request, cancellation);
        }

        Filter = new(model, options, Simd.Count, run.Engine);
        Method = Filter.Method;
    }

    /// <summary>The method that took the last step.</summary>
    public KalmanMethod Method { get; }

    /// <summary>The likelihood of the series.</summary>
    public Likelihood Likelihood { get; }

    /// <summary>
    /// The filter after the last row: it holds the next state, forecasts, and can go on with more data.
    /// </summary>
    public KalmanFilter Filter { get; }

    /// <summary>The prediction of each output from the rows before it.</summary>
    public MatrixView Predictions => Table(_predictions, _outputs);

    /// <summary>Each value minus its prediction.</summary>
    public MatrixView Innovations => Table(_innovations, _outputs);

    /// <summary>The variance of each innovation.</summary>
    public MatrixView InnovationVariances => Table(_innovationVariances, _outputs);

    /// <summary>Each state, given the rows up to and including its own.</summary>
    public MatrixView Filtered => Table(_filtered, _states);

    /// <summary>The variance of each filtered state.</summary>
    public MatrixView FilteredVariances => Table(_filteredVariances, _states);

    /// <summary>
    /// Each state, given the whole series. Empty unless it came from <see cref="StateSpaceModel.Smooth"/>.
    /// </summary>
    public MatrixView Smoothed => Table(_smoothed, _states);

    /// <summary>The variance of each smoothed state.</summary>
    public MatrixView SmoothedVariances => Table(_smoothedVariances, _states);

    private static MatrixView Table(double[] values, int columns) => new(values, values.Length / columns, columns);
}
