using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Tells when a constant model's covariance has stopped changing.</summary>
/// <remarks>
/// P is compared at intervals that grow with the time since the last gap, so the cost vanishes beside the steps'. It
/// has settled if it moved less than one rounding error a step. One more step then rules out a cycle. The latest
/// log det F must have settled too, since precise sensors see changes that are below the rounding error of P.
/// </remarks>
internal struct SettlingWatch(long steps, long observations)
{
    private const int LeastInterval = 16;

    private readonly long _since = steps;
    private long _last = steps, _observations = observations;
    private double _tolerance, _logDeterminant;

    /// <summary>The step count of the next comparison.</summary>
    public long Next { get; private set; } = steps + LeastInterval;

    /// <summary>Whether a step has had matrices of its own.</summary>
    public bool IsDisturbed { get; set; }

    /// <summary>Whether there is an earlier P to compare with.</summary>
    public bool HasCovariance { get; private set; }

    /// <summary>Whether the coming step is the one that confirms, and whose gain is then kept.</summary>
    public bool Confirms { get; private set; }

    /// <summary>Whether every step since the last comparison had the model's matrices and all its values.</summary>
    public readonly bool IsUndisturbed(long steps, long observations, int outputs) =>
        !IsDisturbed && observations - _observations == (steps - _last) * outputs;

    /// <summary>Compares P with the earlier one, which it replaces. Returns whether it has settled.</summary>
    public bool Compare(in Block covariance, in Block earlier, double logDeterminant, long steps, long observations)
    {
        bool confirms = Confirms;
        if (!confirms)
            _tolerance = Math.Min(steps - _last, 256) * Rounding.Epsilon;
        bool still = HasCovariance && Math.Abs(logDeterminant - _logDeterminant) <= 1e-10
            && IsNear(covariance, earlier);
        _logDeterminant = logDeterminant;
        covariance.CopyTo(earlier);
        (HasCovariance, _last, _observations, Confirms) = (true, steps, observations, still && !confirms);
        Next = steps + (Confirms ? 1 : Math.Max(LeastInterval, (steps - _since) / 4));
        return still && confirms;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly bool IsNear(in Block covariance, in Block earlier)
    {
        for (int i = 0; i < covariance.Rows; i++)
        {
            double bound = _tolerance * Math.Sqrt(covariance[i, i]);
            for (int j = i; j >= 0; j--)
            {
                if (!(Math.Abs(covariance[j, i] - earlier[j, i]) <= bound * Math.Sqrt(covariance[j, j])))
                    return false;
            }
        }

        return true;
    }
}
