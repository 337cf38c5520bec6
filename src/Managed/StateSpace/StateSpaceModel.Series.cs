using Riccati.Kernel;

namespace Riccati;

// A model over a whole series.
public sealed unsafe partial class StateSpaceModel
{
    /// <summary>The likelihood of a series, and nothing else.</summary>
    /// <param name="observations">One row a step and one column an output; NaN where a value is missing.</param>
    /// <param name="options">The method and its settings.</param>
    /// <param name="cancellationToken">Stops the work between steps.</param>
    /// <exception cref="RiccatiException">An innovation is singular, or a result overflows.</exception>
    public Likelihood Likelihood(
        MatrixView observations, KalmanOptions? options = null, CancellationToken cancellationToken = default)
    {
        using PooledStore memory = PooledStore.Rent(), work = PooledStore.Rent();
        return new SeriesRun(
            options, Simd.Count, memory, work).RunOrThrow(this, observations, default, default, cancellationToken);
    }

    /// <summary>Filters a series, and keeps each step's innovation and filtered state.</summary>
    /// <inheritdoc cref="Likelihood"/>
    public FilterResult Filter(
        MatrixView observations, KalmanOptions? options = null, CancellationToken cancellationToken = default) =>
        new(this, observations, options, smooth: false, cancellationToken);

    /// <summary>
    /// Filters a series and smooths it. That takes memory for a covariance a step, or is refused at once.
    /// </summary>
    /// <remarks><see cref="KalmanSmoother"/> gives more, computes only what is asked, and reuses its memory.</remarks>
    /// <inheritdoc cref="Likelihood"/>
    public FilterResult Smooth(
        MatrixView observations, KalmanOptions? options = null, CancellationToken cancellationToken = default) =>
        new(this, observations, options, smooth: true, cancellationToken);

    /// <summary>
    /// Draws a series. Diffuse states have no distribution, so they start as if they were not diffuse.
    /// </summary>
    /// <param name="observations">Gets one row of outputs a step.</param>
    /// <param name="seed">The same seed gives the same series.</param>
    /// <param name="states">Gets one row of true states a step, unless it is empty.</param>
    /// <exception cref="RiccatiException">The series overflows.</exception>
    public void Simulate(Span<double> observations, long seed, Span<double> states = default)
    {
        using var work = PooledStore.Rent();
        Block factor = System->Start.Factor;
        if (factor.IsAbsent)
            Cholesky.FactorComputed(System->Start.Covariance, factor = Block.Take(work, States, States));
        Simulate(System->Start.Mean, factor, 0, observations, seed, states, work);
    }

    internal void Simulate(in Block mean, in Block factor, long first, Span<double> observations, long seed,
        Span<double> states, Store work)
    {
        int steps = RowsIn(observations.Length, nameof(observations));
        Check.LengthOrEmpty(states.Length, (long)steps * States, nameof(states));
        Check.Apart(observations, states);
        CheckReaches(first + steps, nameof(observations));
        var source = new NormalSource(seed);
        fixed (double* values = observations, path = states)
        {
            int done = Simulation.Run(System, mean, factor, first, steps, ref source, values, path, work);
            if (done < steps)
                throw new RiccatiException(RiccatiStatus.NotFinite, $"The simulation overflows at step {done + 1}.");
        }

        GC.KeepAlive(this);
    }
}
