namespace Riccati.Forecasting;

/// <summary>How far a fit has got. It is reported at the start, and then up to ten times a second.</summary>
public readonly record struct FitProgress
{
    internal FitProgress(long likelihoods, double logLikelihood) =>
        (Likelihoods, LogLikelihood) = (likelihoods, logLikelihood);

    /// <summary>The likelihoods computed so far.</summary>
    public long Likelihoods { get; }

    /// <summary>The highest log-likelihood among them.</summary>
    public double LogLikelihood { get; }
}
