namespace Riccati.Tests;

/// <summary>Comparisons that NaN cannot pass, and in which an infinity equals only itself.</summary>
internal static class Approx
{
    /// <summary>
    /// The error counts relative to the expected value, or to <paramref name="scale"/> if that is larger.
    /// </summary>
    public static void Equal(double expected, double actual, double tolerance, double scale = 0) =>
        Equal([expected], [actual], tolerance, scale);

    /// <summary>Errors count relative to the largest finite expected value, or to <paramref name="scale"/>.</summary>
    public static void Equal(
        ReadOnlySpan<double> expected, ReadOnlySpan<double> actual, double tolerance, double scale = 0)
    {
        foreach (double value in expected)
            scale = double.IsFinite(value) ? Math.Max(scale, Math.Abs(value)) : scale;
        Within(expected, actual, _ => tolerance * scale);
    }

    /// <summary>Each error counts relative to its own expected value, so a large entry hides no small one.</summary>
    public static void Entrywise(ReadOnlySpan<double> expected, ReadOnlySpan<double> actual, double tolerance)
    {
        double[] values = [.. expected];
        Within(expected, actual, i => tolerance * Math.Abs(values[i]));
    }

    /// <summary>Each error in a covariance counts relative to the standard deviations of its row and column.</summary>
    public static void Covariance(ReadOnlySpan<double> expected, ReadOnlySpan<double> actual, double tolerance)
    {
        int size = (int)Math.Sqrt(expected.Length);
        Assert.Equal(size * size, expected.Length);
        var deviations = new double[size];
        for (int i = 0; i < size; i++)
            deviations[i] = Math.Sqrt(expected[i * (size + 1)]);
        Within(expected, actual, i => tolerance * deviations[i / size] * deviations[i % size]);
    }

    private static void Within(ReadOnlySpan<double> expected, ReadOnlySpan<double> actual, Func<int, double> bound)
    {
        Assert.Equal(expected.Length, actual.Length);
        for (int i = 0; i < expected.Length; i++)
        {
            double error = Math.Abs(actual[i] - expected[i]);
            if (actual[i] != expected[i] && !(double.IsFinite(error) && error <= bound(i)))
                Assert.Fail($"[{i}] is {actual[i]:R}, expected {expected[i]:R} within {bound(i):G3}.");
        }
    }
}
