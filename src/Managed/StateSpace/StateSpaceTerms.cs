using Riccati.Kernel;

namespace Riccati;

/// <summary>The matrices and offsets of a model, of one of its seasons or of one step. Any may be left out.</summary>
/// <remarks>
/// <code>
/// x[t+1] = A x[t] + a + B w[t]     Var w = Q
/// y[t]   = C x[t] + b + v[t]       Var v = R
/// </code>
/// A season falls back on the model's terms, and a step on its season's. The values are copied when they are used.
/// </remarks>
public readonly ref struct StateSpaceTerms
{
    /// <summary>A, states by states.</summary>
    public MatrixView Transition { get; init; }

    /// <summary>C, outputs by states.</summary>
    public MatrixView Observation { get; init; }

    /// <summary>Q. Without a loading it is the covariance B Q B' of the states' noise, or its factor B Q½.</summary>
    public CovarianceView ProcessNoise { get; init; }

    /// <summary>B, states by noise inputs. The default is the identity.</summary>
    public MatrixView NoiseLoading { get; init; }

    /// <summary>R. The default is zero.</summary>
    public CovarianceView ObservationNoise { get; init; }

    /// <summary>a, such as the effect of a control input. The default is zero.</summary>
    public ReadOnlySpan<double> StateOffset { get; init; }

    /// <summary>b. The default is zero.</summary>
    public ReadOnlySpan<double> ObservationOffset { get; init; }

    internal TermSet Given =>
        (Transition.IsEmpty ? 0 : TermSet.Transition)
        | (Observation.IsEmpty ? 0 : TermSet.Observation)
        | (ProcessNoise.IsEmpty && NoiseLoading.IsEmpty ? 0 : TermSet.ProcessNoise)
        | (ObservationNoise.IsEmpty ? 0 : TermSet.ObservationNoise)
        | (StateOffset.IsEmpty ? 0 : TermSet.StateOffset)
        | (ObservationOffset.IsEmpty ? 0 : TermSet.ObservationOffset);
}
