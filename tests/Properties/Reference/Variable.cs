namespace Riccati.Tests;

/// <summary>The Gaussian variable mean + noise . z + unknown . u, with z unit normals and u diffuse.</summary>
internal sealed class Variable(Real mean, Real[] noise, Real[] unknown)
{
    private Real? _variance;

    public Real Mean => mean;

    public Real[] Noise => noise;

    public Real[] Unknown => unknown;

    /// <summary>Zero unless it is a state.</summary>
    public Peak Peak { get; init; }

    public Real Variance => _variance ??= Covariance(this);

    public bool IsHuge => mean.IsHuge || Variance.IsHuge;

    public bool IsDetermined => Array.TrueForAll(unknown, weight => weight.IsBlank);

    /// <summary>Whether it depends on an unknown so slightly that a filter could take that for rounding.</summary>
    public bool IsDoubtful =>
        IsUnderflowing || (!IsDetermined && !Array.Exists(unknown, weight => weight.RelativeSpread < Tolerance.Base));

    /// <summary>Whether an unknown's weight has decayed so far that a filter may lose it.</summary>
    public bool IsUnderflowing => Array.Exists(unknown, weight => Math.Abs(weight.Value) is > 0 and < 1e-80);

    public Real Covariance(Variable other) => Dot(noise, other.Noise);

    public Variable WithMean(Real value) => new(value, noise, unknown);

    public Variable WithPeak(Peak peak) => new(mean, noise, unknown) { Peak = peak, _variance = _variance };

    public Variable Copy() => new(mean, [.. noise], [.. unknown]);
}
