using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>Likelihoods of many series, interleaved one to a lane.</summary>
internal unsafe ref struct ManySeriesBatch : ILaneCall<bool>
{
    // A longer series runs alone: that is as fast, and needs no copy.
    private const int LongestInLanes = 1 << 14;

    public ReadOnlySpan<ReadOnlyMemory<double>> Series;
    public ArmaShape Shape;
    public MatrixView Coefficients;
    public Span<Likelihood> Results;
    public ArmaOptions Options;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly bool Run<T>() where T : unmanaged, ILanes<T>
    {
        int longest = 0;
        foreach (ReadOnlyMemory<double> series in Series)
            longest = Math.Max(longest, series.Length <= LongestInLanes ? series.Length : 0);
        Arena arena = default;
        LayOut<T>(ref arena, longest, out _);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        ArmaBatch batch = LayOut<T>(ref arena, longest, out double* data);
        Vectors<T>.Clear(data - Shape.ArDegree * T.Count, (Shape.ArDegree + longest + 1) * T.Count);
        for (int first = 0; first < Results.Length; first += T.Count)
        {
            int members = Math.Min(T.Count, Results.Length - first), count = 0;
            for (int lane = 0; lane < T.Count; lane++)
            {
                int staged = lane < members ? Stage<T>(Series[first + lane].Span, data + lane) : 0;
                batch.Lengths[lane] = staged;
                count = Math.Max(count, staged);
            }

            BatchMembers.Load(Coefficients, first, T.Count, batch.Coefficients);
            uint good = count > 0 ? batch.Run<T, T>(Shape, data, 0, count) : 0;
            for (int lane = 0; lane < members; lane++)
            {
                Results[first + lane] = (good >> lane & 1) != 0 && batch.Lengths[lane] > 0
                    ? BatchMembers.Result(batch.CrossProducts[lane], batch.SumsOfLogs[lane], (long)batch.Lengths[lane])
                    : BatchMembers.RunAlone<T>(
                        Series[first + lane].Span, 0, Shape, Coefficients.Row(first + lane), Options, default);
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly ArmaBatch LayOut<T>(ref Arena arena, int longest, out double* data) where T : unmanaged, ILanes<T>
    {
        data = arena.Take((longest + 1L) * T.Count, before: (long)Shape.ArDegree * T.Count);
        return new(ref arena, Shape, 1, T.Count);
    }

    // Returns the length after differencing, or zero if the series must run alone.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly int Stage<T>(ReadOnlySpan<double> series, double* lane) where T : unmanaged, ILanes<T>
    {
        if (series.Length > LongestInLanes || !BatchMembers.RunInLanes(Options)
            || ArmaSeries.CountOrdinary<T>(series) < series.Length)
            return 0;
        for (int t = 0; t < series.Length; t++)
            lane[t * T.Count] = series[t];
        return Shape.Difference(lane, series.Length, T.Count);
    }
}
