namespace Riccati.Perf;

/// <summary>The size of a timed step. The lists are those of perf/Peers/sizes.py.</summary>
public readonly record struct StepSize(int States, int Noises, int Outputs)
{
    public static IReadOnlyList<StepSize> Benchmarks { get; } =
        [new(4, 2, 2), new(6, 3, 3), new(12, 4, 4), new(32, 8, 4), new(128, 16, 8)];

    /// <summary>Every size between the benchmarks, with noises and outputs on the line that joins them.</summary>
    public static IEnumerable<StepSize> Between =>
        from pair in Benchmarks.Zip(Benchmarks.Skip(1))
        let span = pair.Second.States - pair.First.States
        from along in Enumerable.Range(1, span - 1)
        select new StepSize(
            pair.First.States + along,
            Interpolate(pair.First.Noises, pair.Second.Noises, along, span),
            Interpolate(pair.First.Outputs, pair.Second.Outputs, along, span));

    public override string ToString() => $"{States}x{Noises}x{Outputs}";

    // Halves round up.
    private static int Interpolate(int low, int high, int along, int span) =>
        low + (2 * (high - low) * along + span) / (2 * span);
}
