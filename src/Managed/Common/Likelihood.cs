namespace Riccati;

/// <summary>A Gaussian likelihood, with the sums that make it. After a failure every number in it is NaN.</summary>
/// <remarks>
/// An ARMA model of one season is filtered with a noise variance of 1 and scaled afterwards by
/// <see cref="Variance"/>. For every other model the sums are already in the data's units, and that factor is 1.
/// </remarks>
public readonly record struct Likelihood
{
    internal const double LogTwoPi = Kernel.LikelihoodSums.LogTwoPi;

    internal Likelihood(
        double sumOfSquares, double sumOfLogVariances, long observations, double variance = 1, long? kalmanSteps = null)
    {
        (SumOfSquares, SumOfLogVariances, Observations, Variance) =
            (sumOfSquares, sumOfLogVariances, observations, variance);
        KalmanSteps = kalmanSteps;
    }

    internal Likelihood(RiccatiStatus failure)
        : this(double.NaN, double.NaN, 0, double.NaN) => Status = failure;

    /// <summary>S, the sum of the squared standardized innovations.</summary>
    public double SumOfSquares { get; }

    /// <summary>
    /// The sum of the logarithms of the innovations' variances, or of their covariances' determinants.
    /// </summary>
    public double SumOfLogVariances { get; }

    /// <summary>N, the number of values that count. Missing values do not.</summary>
    public long Observations { get; }

    /// <summary>
    /// The noise variance: the model's, or its maximum-likelihood estimate S / N where none was given.
    /// </summary>
    public double Variance { get; }

    /// <summary>Under the quick recursions, the steps that the exact filter took; otherwise null.</summary>
    public long? KalmanSteps { get; }

    /// <summary>Whether the numbers are valid. Only batches and <c>Try</c> methods return a failure.</summary>
    public RiccatiStatus Status { get; }

    /// <summary>
    /// The log-likelihood at <see cref="Variance"/>; positive infinity if that is an estimate of zero.
    /// </summary>
    public double LogLikelihood => LogLikelihoodAt(Variance);

    /// <summary>Minus twice the log-likelihood, without its term in 2 pi.</summary>
    public double Deviance => DevianceAt(Variance);

    /// <summary>The log-likelihood with another noise variance in place of <see cref="Variance"/>.</summary>
    /// <param name="variance">The noise variance.</param>
    public double LogLikelihoodAt(double variance) => -0.5 * (Observations * LogTwoPi + DevianceAt(variance));

    private double DevianceAt(double variance) => Observations == 0
        ? SumOfLogVariances
        : variance == 0 && SumOfSquares > 0 ? double.PositiveInfinity
        : SumOfLogVariances + Observations * Math.Log(variance) + (SumOfSquares == 0 ? 0 : SumOfSquares / variance);
}
