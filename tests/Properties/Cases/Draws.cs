namespace Riccati.Tests;

/// <summary>The random choices that models and data are made of.</summary>
internal static class Draws
{
    public static bool Chance(this Random random, double probability) => random.NextDouble() < probability;

    public static T Pick<T>(this Random random, params ReadOnlySpan<T> choices) => choices[random.Next(choices.Length)];

    public static double Between(this Random random, double least, double most) =>
        least + (most - least) * random.NextDouble();

    /// <summary>A number whose decimal exponent is uniform.</summary>
    public static double Decades(this Random random, double least, double most) =>
        Math.Pow(10, random.Between(least, most));

    /// <summary>A count from 1 up, with small ones as likely as large ones in the logarithm.</summary>
    public static int Count(this Random random, double most) => (int)random.Decades(0, Math.Log10(most + 1));

    public static double Normal(this Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * double.CosPi(2 * random.NextDouble());

    public static double[] Normals(this Random random, int count) => Make(count, _ => random.Normal());

    public static double[,] Normals(this Random random, int rows, int columns, double density = 1) =>
        Matrices.Of(rows, columns, (_, _) => random.Chance(density) ? random.Normal() : 0);

    /// <summary>A size, mostly small, and often at the edge of a vector width.</summary>
    public static int Size(this Random random, int most) => Math.Min(most, random.NextDouble() switch
    {
        < 0.55 => random.Next(1, 5),
        < 0.90 => random.Next(5, 10),
        < 0.96 => random.Pick(11, 12, 13, 15, 16, 17),
        _ => random.Pick(20, 23, 24, 25, 31, 32, 33, 40),
    });

    /// <summary>The length of a gap for a step of some cost: usually a few steps, and rarely a million.</summary>
    public static int Gap(this Random random, double stepCost) =>
        random.Count(Math.Min(1e6, (random.Chance(0.75) ? 1e4 : random.Chance(0.8) ? 3e6 : 1e8) / stepCost) + 3);

    /// <summary>Loses some of the values, and now and then spoils one.</summary>
    public static double[] Damaged(this Random random, double[] values, double gaps, double outliers = 0) =>
        Array.ConvertAll(values, value => random.Chance(gaps) || !double.IsFinite(value) ? double.NaN
            : !random.Chance(outliers) ? value
            : random.Pick(0, -value, 30 * value, 1e6 * value, 2e154, -1e300, double.PositiveInfinity));
}
