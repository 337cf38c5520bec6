namespace Riccati.Tests;

internal static class Allocation
{
    /// <summary>Asserts that an action allocates nothing once it has run twice and so filled any pool.</summary>
    public static void IsZero(Action action) => IsZeroAtFirstUse(() => action, same => same());

    /// <summary>
    /// Asserts that the first use of an object allocates nothing. The code is warmed on other objects, so what it
    /// compiles and the pools that it fills do not count.
    /// </summary>
    public static void IsZeroAtFirstUse<T>(Func<T> create, Action<T> use)
    {
        use(create());
        use(create());

        // The runtime's own work on this thread, such as tiering, can show once; the action's shows every time.
        long least = long.MaxValue;
        for (int attempt = 0; attempt < 3 && least > 0; attempt++)
        {
            T fresh = create();
            least = Math.Min(least, Bytes(() => use(fresh)));
        }

        Assert.Equal(0, least);
    }

    /// <summary>What one run of an action allocates on this thread.</summary>
    public static long Bytes(Action action)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        action();
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }
}
