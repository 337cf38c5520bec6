using Riccati.Kernel;

namespace Riccati;

/// <summary>
/// Filters a whole series and goes back over it: for smoothed values, the gradient of log L, or draws.
/// </summary>
/// <remarks>
/// It computes only what it is given room for, and keeps its memory, so that calls after the first allocate nothing
/// unless the problem grows. It serves any models, one call and one thread at a time. Each method can replace some of
/// the model's terms for that call, so an optimizer or a sampler need not build a model for every point.
/// </remarks>
public sealed unsafe class KalmanSmoother
{
    private readonly OwnedStore _memory = new(OwnedStore.Roomy), _work = new(OwnedStore.Roomy);
    private readonly SeriesRun _run;

    /// <summary>A smoother that has no memory yet.</summary>
    /// <param name="options">The method of the forward pass, and its settings.</param>
    public KalmanSmoother(KalmanOptions? options = null)
        : this(options, Simd.Count)
    {
    }

    internal KalmanSmoother(KalmanOptions? options, int lanes) => _run = new(options, lanes, _memory, _work);

    /// <summary>Writes what the whole series says of each row. With no outputs it only finds the likelihood.</summary>
    /// <param name="model">The model.</param>
    /// <param name="observations">One row a step and one column an output; NaN where a value is missing.</param>
    /// <param name="outputs">Where the results go.</param>
    /// <param name="terms">Terms in place of the model's, at every row. A stationary start follows them.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <returns>The likelihood of the series.</returns>
    /// <exception cref="RiccatiException">
    /// The terms are refused, an innovation is singular, or a result overflows.
    /// </exception>
    public Likelihood Smooth(
        StateSpaceModel model, MatrixView observations, in SmootherOutputs outputs, in StateSpaceTerms terms = default,
        CancellationToken cancellationToken = default) =>
        Smooth(model, observations, outputs, terms, throws: true, cancellationToken);

    /// <summary>
    /// The same, with a failure in the likelihood's status. Wrong shapes and terms that are not finite still throw.
    /// </summary>
    /// <inheritdoc cref="Smooth(StateSpaceModel, MatrixView, in SmootherOutputs, in StateSpaceTerms,
    /// CancellationToken)" path="/param"/>
    /// <returns>The likelihood. Unless its status is a success, the outputs hold nothing of use.</returns>
    public Likelihood TrySmooth(
        StateSpaceModel model, MatrixView observations, in SmootherOutputs outputs, in StateSpaceTerms terms = default,
        CancellationToken cancellationToken = default) =>
        Smooth(model, observations, outputs, terms, throws: false, cancellationToken);

    /// <summary>Writes the exact gradient of log L in the terms that are asked for.</summary>
    /// <param name="model">The model.</param>
    /// <param name="observations">One row a step and one column an output; NaN where a value is missing.</param>
    /// <param name="gradient">Where the results go.</param>
    /// <param name="terms">Terms in place of the model's, at every row. A stationary start follows them.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <returns>The likelihood of the series.</returns>
    /// <exception cref="RiccatiException">
    /// The terms are refused, an innovation is singular, or a result overflows.
    /// </exception>
    public Likelihood Gradient(
        StateSpaceModel model, MatrixView observations, in StateSpaceGradient gradient,
        in StateSpaceTerms terms = default,
        CancellationToken cancellationToken = default) =>
        Gradient(model, observations, gradient, terms, throws: true, cancellationToken);

    /// <summary>
    /// The same, with a failure in the likelihood's status. Wrong shapes and terms that are not finite still throw.
    /// </summary>
    /// <inheritdoc cref="Gradient(StateSpaceModel, MatrixView, in StateSpaceGradient, in StateSpaceTerms,
    /// CancellationToken)" path="/param"/>
    /// <returns>The likelihood. Unless its status is a success, the gradient holds nothing of use.</returns>
    public Likelihood TryGradient(
        StateSpaceModel model, MatrixView observations, in StateSpaceGradient gradient,
        in StateSpaceTerms terms = default,
        CancellationToken cancellationToken = default) =>
        Gradient(model, observations, gradient, terms, throws: false, cancellationToken);

    /// <summary>Draws paths from their distribution given the data. All draws share one filtering.</summary>
    /// <remarks>Rows of NaN after the data give future paths.</remarks>
    /// <param name="model">The model.</param>
    /// <param name="observations">One row a step and one column an output; NaN where a value is missing.</param>
    /// <param name="draws">Where the results go. Their lengths say how many draws to make.</param>
    /// <param name="seed">The same seed gives the same draws, to rounding, however many are made.</param>
    /// <param name="terms">Terms in place of the model's, at every row. A stationary start follows them.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <returns>The likelihood of the series.</returns>
    /// <exception cref="RiccatiException">
    /// The terms are refused, an innovation is singular, or a result overflows.
    /// </exception>
    public Likelihood Draw(
        StateSpaceModel model, MatrixView observations, in SmootherDraws draws, long seed,
        in StateSpaceTerms terms = default,
        CancellationToken cancellationToken = default) =>
        Draw(model, observations, draws, seed, terms, throws: true, cancellationToken);

    /// <summary>
    /// The same, with a failure in the likelihood's status. Wrong shapes and terms that are not finite still throw.
    /// </summary>
    /// <inheritdoc cref="Draw(StateSpaceModel, MatrixView, in SmootherDraws, long, in StateSpaceTerms,
    /// CancellationToken)" path="/param"/>
    /// <returns>The likelihood. Unless its status is a success, the draws hold nothing of use.</returns>
    public Likelihood TryDraw(
        StateSpaceModel model, MatrixView observations, in SmootherDraws draws, long seed,
        in StateSpaceTerms terms = default,
        CancellationToken cancellationToken = default) =>
        Draw(model, observations, draws, seed, terms, throws: false, cancellationToken);

    // Replaced terms may not change the size of Q, on which the lengths of the results depend.
    private static int Inputs(StateSpaceModel model, in StateSpaceTerms terms)
    {
        ArgumentNullException.ThrowIfNull(model);
        return terms.ProcessNoise.IsEmpty ? model.NoiseInputs : terms.ProcessNoise.Size;
    }

    private Likelihood Smooth(
        StateSpaceModel model, MatrixView observations, in SmootherOutputs outputs, in StateSpaceTerms terms,
        bool throws,
        CancellationToken cancellation)
    {
        int inputs = Inputs(model, terms);
        fixed (double* states = outputs.States, variances = outputs.StateVariances,
            covariances = outputs.StateCovariances,
            lags = outputs.LagCovariances, signals = outputs.Signals, signalVariances = outputs.SignalVariances,
            w = outputs.StateDisturbances, wVariances = outputs.StateDisturbanceVariances,
            wResiduals = outputs.StateResiduals,
            v = outputs.ObservationDisturbances, vVariances = outputs.ObservationDisturbanceVariances,
            vResiduals = outputs.ObservationResiduals, shares = outputs.LogLikelihoods)
        {
            outputs.Validate(observations, terms, model.States, model.Outputs, inputs);
            SmoothedTargets targets = new()
            {
                States = states,
                StateVariances = variances,
                StateCovariances = covariances,
                LagCovariances = lags,
                Signals = signals,
                SignalVariances = signalVariances,
                StateDisturbances = w,
                StateDisturbanceVariances = wVariances,
                StateResiduals = wResiduals,
                ObservationDisturbances = v,
                ObservationDisturbanceVariances = vVariances,
                ObservationResiduals = vResiduals,
                LogLikelihoods = shares,
            };
            return Run(model, observations, terms, new() { Smoothed = targets }, throws, cancellation);
        }
    }

    private Likelihood Gradient(
        StateSpaceModel model, MatrixView observations, in StateSpaceGradient gradient, in StateSpaceTerms terms,
        bool throws,
        CancellationToken cancellation)
    {
        int m = Inputs(model, terms), n = model.States, p = model.Outputs;
        fixed (double* a = gradient.Transition, c = gradient.Observation, b = gradient.NoiseLoading,
            q = gradient.ProcessNoise,
            qDiagonal = gradient.ProcessVariances, r = gradient.ObservationNoise,
            rDiagonal = gradient.ObservationVariances,
            stateOffset = gradient.StateOffset, observationOffset = gradient.ObservationOffset,
            state = gradient.InitialState,
            covariance = gradient.InitialCovariance)
        {
            gradient.Prepare(observations, terms, model.Period, n, p, m);
            GradientTargets targets = new()
            {
                Transition = new(a, gradient.Transition.Length, n * n),
                Observation = new(c, gradient.Observation.Length, p * n),
                NoiseLoading = new(b, gradient.NoiseLoading.Length, n * m),
                ProcessNoise = new(q, gradient.ProcessNoise.Length, m * m),
                ProcessVariances = new(qDiagonal, gradient.ProcessVariances.Length, m),
                ObservationNoise = new(r, gradient.ObservationNoise.Length, p * p),
                ObservationVariances = new(rDiagonal, gradient.ObservationVariances.Length, p),
                StateOffset = new(stateOffset, gradient.StateOffset.Length, n),
                ObservationOffset = new(observationOffset, gradient.ObservationOffset.Length, p),
                InitialState = new(state, gradient.InitialState.Length, n),
                InitialCovariance = new(covariance, gradient.InitialCovariance.Length, n * n),
            };
            return Run(model, observations, terms, new() { Gradient = targets }, throws, cancellation);
        }
    }

    private Likelihood Draw(
        StateSpaceModel model, MatrixView observations, in SmootherDraws draws, long seed, in StateSpaceTerms terms,
        bool throws,
        CancellationToken cancellation)
    {
        int inputs = Inputs(model, terms);
        fixed (double* states = draws.States, values = draws.Observations, w = draws.StateDisturbances,
            v = draws.ObservationDisturbances)
        {
            DrawTargets targets = new()
            {
                Count = draws.Count(observations, terms, model.States, model.Outputs, inputs),
                Seed = seed,
                States = states,
                Observations = values,
                StateDisturbances = w,
                ObservationDisturbances = v,
            };
            return Run(model, observations, terms, new() { Draws = targets }, throws, cancellation);
        }
    }

    private Likelihood Run(
        StateSpaceModel model, MatrixView observations, in StateSpaceTerms terms, in Request request, bool throws,
        CancellationToken cancellation)
    {
        _memory.Rewind();
        _work.Rewind();
        return throws
            ? _run.RunOrThrow(model, observations, terms, request, cancellation)
            : _run.Run(model, observations, terms, request, throws, cancellation);
    }
}
