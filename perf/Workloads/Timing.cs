using System.Diagnostics;

namespace Riccati.Perf;

public static class Timing
{
    /// <summary>The least time of each call, over passes that take turns, so that a slow spell falls on all.</summary>
    public static double[] Least(Action[] calls, double seconds, int passes = 3)
    {
        double[] least = [.. calls.Select(_ => double.MaxValue)];
        for (int pass = 0; pass < passes; pass++)
            least = [.. least.Zip(calls, (time, call) => Math.Min(time, LeastMicroseconds(call, seconds)))];
        return least;
    }

    /// <summary>The least time of one call in microseconds, over batches of about half a millisecond.</summary>
    /// <remarks>The least, because other work on the machine and code not yet optimized can only add time.</remarks>
    public static double LeastMicroseconds(Action call, double seconds)
    {
        long start = Stopwatch.GetTimestamp(), calls = 1;
        double least = double.MaxValue;
        for (int batch = 0; batch < 3 || Stopwatch.GetElapsedTime(start).TotalSeconds < seconds; batch++)
        {
            long before = Stopwatch.GetTimestamp();
            for (long i = 0; i < calls; i++)
                call();
            double microseconds = 1e6 * (Stopwatch.GetTimestamp() - before) / Stopwatch.Frequency;
            if (microseconds < 250)
                (calls, batch) = (2 * calls, batch - 1);
            else
                least = Math.Min(least, microseconds / calls);
        }

        return least;
    }
}
