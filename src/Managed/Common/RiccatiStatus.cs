namespace Riccati;

/// <summary>How a computation ended. The numbers are permanent.</summary>
public enum RiccatiStatus
{
    /// <summary>The result is valid.</summary>
    Success = 0,

    /// <summary>The model has no stationary distribution to start from.</summary>
    NotStationary = 1,

    /// <summary>The innovation's covariance is singular, so the observation has no density.</summary>
    SingularInnovation = 2,

    /// <summary>A covariance is not positive semidefinite, or a weight is not positive definite.</summary>
    Indefinite = 3,

    /// <summary>The data do not determine the quantity, or not yet.</summary>
    Undetermined = 4,

    /// <summary>The method needs an invertible moving-average part.</summary>
    NotInvertible = 5,

    /// <summary>An input is infinite, a model's term is NaN, or a result overflowed.</summary>
    NotFinite = 6,

    /// <summary>The problem does not fit in memory.</summary>
    TooLarge = 7,

    /// <summary>There are too few observed values.</summary>
    TooFewValues = 8,
}
