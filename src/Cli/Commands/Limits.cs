namespace Riccati.Cli;

/// <summary>The tool's own limits. Those of the models are in <see cref="RiccatiLimits"/>.</summary>
internal static class Limits
{
    public const int MaxRows = 100_000_000;
    public const int MaxColumns = 20_000;

    /// <summary>Refuses work that cannot fit in memory before any of it is done.</summary>
    /// <param name="numbers">How many numbers it must hold at once.</param>
    /// <param name="what">The subject of the message.</param>
    public static void Reserve(double numbers, string what)
    {
        const double Megabyte = 1e6;
        double needed = numbers * sizeof(double), available = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        if (needed > available)
            throw new InsufficientMemoryException(
                $"{what} needs {needed / Megabyte:N0} MB of memory, and only {available / Megabyte:N0} MB can be had.");
    }

    public static double[] Allocate(long count, string what)
    {
        Reserve(count, what);
        return count <= Array.MaxLength
            ? new double[count]
            : throw new InputException($"{what} has {count:N0} numbers, and the limit is {Array.MaxLength:N0}.");
    }
}
