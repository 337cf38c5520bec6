namespace Riccati.Kernel;

/// <summary>How a batch of likelihoods treats the gaps of its series.</summary>
internal enum GapMethod
{
    /// <summary>Each member runs a filter of its own, which takes gaps as a stream does.</summary>
    Alone,

    /// <summary>
    /// Each gap's differenced pulse is filtered as one more regressor. With no gap, this is the plain batch.
    /// </summary>
    Columns,

    /// <summary>The pulses' cross products come from <see cref="ToeplitzGaps"/>.</summary>
    Toeplitz,
}

/// <summary>Chooses among those methods, by their vector operations for one group of members.</summary>
internal static class GapCosts
{
    /// <summary>The most gaps and values whose pairs can be sorted by one 64-bit key.</summary>
    public const int MostGaps = 2800, MostValues = (1 << 21) - 2;

    /// <param name="shape">The model.</param>
    /// <param name="length">The values after differencing.</param>
    /// <param name="gaps">The missing ones.</param>
    /// <param name="columns">The regressors and the response.</param>
    /// <param name="members">The share of a vector's lanes that the members fill.</param>
    public static GapMethod Choose(in ArmaShape shape, double length, double gaps, double columns, double members)
    {
        double n = length, k = gaps, r = Math.Max(shape.ArDegree, shape.MaDegree + 1), states = shape.States;
        double plain = n * (r + 20 + columns * (0.6 * r + 8)) + k * k * k / 8;
        double pulses = plain + n * k * (0.6 * r + 8 + k / 2 + columns);
        double toeplitz = n <= shape.ArDegree ? double.PositiveInfinity
            : plain + n * (columns * (0.6 * r + 45) + 30) + Math.Min(k * k * n / 6, n * n / 2) + 20 * k * k;

        // Without an MA part a gap is forgotten in r steps, and the rest of the series runs in bulk.
        double slow = shape.MaDegree == 0 ? Math.Min(n, k * (states + 32)) : n;
        double alone = members * columns * (n * (states + 8) + slow * (states * Math.Min(1.5 * k, 0.6 * states) + 150));
        return k > MostGaps || n + shape.DifferenceDegree > MostValues || alone < Math.Min(pulses, toeplitz)
            ? GapMethod.Alone
            : pulses <= toeplitz ? GapMethod.Columns : GapMethod.Toeplitz;
    }
}
