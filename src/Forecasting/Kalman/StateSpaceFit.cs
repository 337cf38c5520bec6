using System.Collections.Immutable;
using Microsoft.Extensions.Logging;

namespace Riccati.Forecasting;

/// <summary>The settings of <see cref="StateSpace.Fit"/>.</summary>
public sealed record StateSpaceFitOptions
{
    /// <summary>How each likelihood is computed.</summary>
    public KalmanOptions? Filter { get; init; }

    /// <summary>The most steps of the search.</summary>
    public int MaxIterations { get; init; } = 500;

    /// <summary>
    /// Whether to end with the Hessian, at one to three gradients a parameter. It also tells a maximum from a saddle.
    /// </summary>
    public bool StandardErrors { get; init; } = true;

    /// <summary>
    /// How long the search and the standard errors may take. Once it is spent, the pass over the data in hand is
    /// finished and one more scores the best point.
    /// </summary>
    public TimeSpan? TimeBudget { get; init; }

    /// <inheritdoc cref="ArimaFitOptions.Progress"/>
    public IProgress<FitProgress>? Progress { get; init; }

    /// <summary>Where to record the search's progress.</summary>
    public ILogger? Logger { get; init; }
}

/// <summary>A state-space model at its maximum likelihood. Immutable.</summary>
public sealed class StateSpaceFit
{
    internal StateSpaceFit(
        StateSpaceModel model,
        StateSpaceParameter[] parameters,
        Maximum maximum,
        Likelihood likelihood,
        FitStatus status)
    {
        (Model, Status) = (model, status);
        LogLikelihood = status == FitStatus.Degenerate ? double.PositiveInfinity : likelihood.LogLikelihood;
        Observations = likelihood.Observations;
        Parameters = [.. parameters];
        Estimates = [.. maximum.Point];
        StandardErrors = [.. maximum.StandardErrors];
        int estimated = parameters.Count(parameter => parameter.Min < parameter.Max);
        Criteria = InformationCriteria.Of(LogLikelihood, estimated, Observations);
    }

    /// <summary>The model at the estimates.</summary>
    public StateSpaceModel Model { get; }

    /// <summary>The parameters, as they were given.</summary>
    public ImmutableArray<StateSpaceParameter> Parameters { get; }

    /// <summary>The estimate of each parameter.</summary>
    public ImmutableArray<double> Estimates { get; }

    /// <summary>
    /// Their standard errors, from the Hessian; NaN at a bound, for what the data cannot tell apart, and if they were
    /// turned off or there was no time for them.
    /// </summary>
    public ImmutableArray<double> StandardErrors { get; }

    /// <summary>The exact log-likelihood at the estimates; infinite if the fit is degenerate.</summary>
    public double LogLikelihood { get; }

    /// <summary>The values that count in the likelihood.</summary>
    public long Observations { get; }

    /// <summary>Scores by which to compare models that have the same data and the same diffuse states.</summary>
    public InformationCriteria Criteria { get; }

    /// <summary>How the search ended.</summary>
    public FitStatus Status { get; }
}
