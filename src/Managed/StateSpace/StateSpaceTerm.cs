namespace Riccati;

/// <summary>Names one of the <see cref="StateSpaceTerms"/>, or a part of the start.</summary>
public enum StateSpaceTerm
{
    /// <summary>A, states by states.</summary>
    Transition = 0,

    /// <summary>C, outputs by states.</summary>
    Observation = 1,

    /// <summary>B, states by noise inputs.</summary>
    NoiseLoading = 2,

    /// <summary>Q, noise inputs by noise inputs.</summary>
    ProcessNoise = 3,

    /// <summary>R, outputs by outputs.</summary>
    ObservationNoise = 4,

    /// <summary>a, one column.</summary>
    StateOffset = 5,

    /// <summary>b, one column.</summary>
    ObservationOffset = 6,

    /// <summary>The mean of the first state, one column.</summary>
    InitialState = 7,

    /// <summary>The covariance of the first state, states by states.</summary>
    InitialCovariance = 8,
}
