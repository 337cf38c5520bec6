namespace Riccati.Kernel;

/// <summary>How a step or a pass ended. The numbers from 0 up are those of the public status.</summary>
internal enum Outcome
{
    /// <summary>This method cannot take the step, or would lose digits. Its successor should try.</summary>
    Declined = -1,
    Taken = 0,
    NotStationary = 1,
    Singular = 2,
    Indefinite = 3,
    Undetermined = 4,
    NotInvertible = 5,
    Overflow = 6,
}
