namespace Riccati.Forecasting;

/// <summary>The two parts of the derivative of log L in a variance, which is half their difference.</summary>
/// <param name="Found">The sum of the squares of its noise's scores.</param>
/// <param name="Expected">What the model expects of that sum. Times the variance, it is the degrees of freedom.</param>
/// <param name="Spare">Roughly, how many more directions of the data would tell of the variance if it were 0.</param>
internal readonly record struct VarianceScore(double Found, double Expected, double Spare);

/// <summary>The bounds of the parameters, and the path that each takes within them.</summary>
/// <remarks>
/// Most go straight. A variance goes straight in the logarithm of itself plus a shift. The shift is a variance too
/// small to matter, so the path crosses orders of magnitude with ease and still reaches zero.
/// </remarks>
internal sealed class Axes(double[] lower, double[] upper)
{
    /// <summary>The shift of each variance, and 0 for a parameter that goes straight.</summary>
    public double[] Shifts { get; } = new double[lower.Length];

    public double Width(int i) => upper[i] - lower[i];

    /// <summary>The distance to the nearer bound, which is negative beyond it.</summary>
    public double Room(int i, double value) => Math.Min(value - lower[i], upper[i] - value);

    /// <summary>Whether the parameter is at a bound that stops a move of this sign.</summary>
    public bool IsBlocked(int i, double value, double move) => move < 0 ? value <= lower[i] : value >= upper[i];

    /// <summary>The rate at which a parameter changes along its path, in any unit.</summary>
    public double Rate(int i, double value) => Shifts[i] > 0 ? value + Shifts[i] : 1;

    /// <summary>Where a move ends that sets out from a value with a given speed, for unit time.</summary>
    public double Advance(int i, double value, double speed) => Math.Clamp(
        Shifts[i] > 0 && speed != 0 ? Rate(i, value) * Math.Exp(speed / Rate(i, value)) - Shifts[i] : value + speed,
        lower[i],
        upper[i]);

    /// <summary>The speed that leads from one value to another.</summary>
    public double Speed(int i, double from, double to) =>
        Shifts[i] > 0 ? Rate(i, from) * Math.Log(Rate(i, to) / Rate(i, from)) : to - from;
}
