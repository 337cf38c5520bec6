namespace Riccati;

/// <summary>How the Chandrasekhar recursions carry the increment Y M Y'. The numbers are permanent.</summary>
/// <remarks>All four give the same answer to rounding error. The names follow Aknouche and Hamdi (2007).</remarks>
public enum ChandrasekharForm
{
    /// <summary>Givens and hyperbolic rotations of a factor of the increment, with no M. The default.</summary>
    SquareRoot = 0,

    /// <summary>Algorithm 3.1, which moves Y with the new gain.</summary>
    First = 1,

    /// <summary>Algorithm 3.2, which moves Y with the gain of one period ago.</summary>
    Second = 2,

    /// <summary>The first form with a recursion on the inverse of M.</summary>
    Inverse = 3,
}
