namespace Riccati.Tests;

/// <summary>The statuses for which the reference shows a reason, and one that no correct call can avoid.</summary>
internal readonly record struct Grounds(int Allowed, RiccatiStatus? Required)
{
    public bool IsEmpty => Allowed == 0;

    public static Grounds operator |(Grounds a, Grounds b) => new(a.Allowed | b.Allowed, a.Required ?? b.Required);

    public static Grounds May(RiccatiStatus status, bool when = true) => when ? new(1 << (int)status, null) : default;

    public static Grounds Must(RiccatiStatus status, bool when = true) =>
        when ? new(1 << (int)status, status) : default;

    public bool Allows(RiccatiStatus status) => (Allowed & (1 << (int)status)) != 0;
}
