using System.Globalization;

namespace Riccati.Tests;

/// <summary>Runs a check on many random problems, by every method and at every width in turn.</summary>
internal static class RandomProblems
{
    // A longer search sets this to how many times more problems to try.
    private static readonly int Multiple =
        int.Parse(Environment.GetEnvironmentVariable("RICCATI_PROBLEMS") ?? "1", CultureInfo.InvariantCulture);

    public static TheoryData<StartKind> Starts => [.. Enum.GetValues<StartKind>()];

    /// <summary>States, outputs and lags of shifts, with columns of two to nine vectors.</summary>
    public static TheoryData<int, int, int, StartKind> Shifts => new()
    {
        { 9, 1, 1, StartKind.Diffuse },
        { 12, 1, 1, StartKind.Vague },
        { 13, 1, 1, StartKind.PartlyDiffuse },
        { 16, 1, 2, StartKind.Stationary },
        { 17, 1, 1, StartKind.Known },
        { 25, 1, 3, StartKind.Known },
        { 33, 1, 1, StartKind.Known },
        { 13, 3, 3, StartKind.Diffuse },
        { 14, 1, -1, StartKind.PartlyDiffuse },
        { 15, 2, -2, StartKind.Known },
    };

    /// <summary>It has a gap, and rows enough to resolve its start. Every other one is constant.</summary>
    public static RandomProblem Shift(int seed, int states, int outputs, int lag, StartKind start)
    {
        int rows = start is StartKind.Known or StartKind.Stationary ? 7 : states / outputs + 6;
        var problem = new RandomProblem(seed, start, states, outputs, rows, plain: seed % 2 == 1, lag);
        problem.Data[3, 0] = double.NaN;
        return problem;
    }

    /// <summary>A gap parts the first value from the rest, so that the unresolved unknowns grow alike.</summary>
    public static RandomProblem EarlyGap(int seed)
    {
        var problem = new RandomProblem(seed, StartKind.Diffuse, states: 3, outputs: 1, rows: 15, plain: true);
        for (int t = 1; t < 10; t++)
            problem.Data[t, 0] = double.NaN;
        return problem;
    }

    /// <summary>The first few problems whose data resolve every state, and predict no output exactly.</summary>
    public static IEnumerable<(RandomProblem, JointGaussian)> WellPosed(int count, Func<int, RandomProblem> make) =>
        Enumerable.Range(1, int.MaxValue)
            .Select(make)
            .Select(problem => (problem, exact: new JointGaussian(problem)))
            .Where(pair => pair.exact.LeastPivot > 1e-5)
            .Take(count * Multiple);

    /// <summary>Makes a check for each problem that is well posed, and gives it a smoother for each method.</summary>
    public static void Check(
        int count, Func<int, RandomProblem> make, Func<RandomProblem, JointGaussian, Action<KalmanSmoother>> prepare)
    {
        // The smoothers go from problem to problem, so whatever one leaves in their memory would show in the next.
        Dictionary<(KalmanMethod, int), KalmanSmoother> smoothers = [];
        List<string> failures = [];
        foreach ((RandomProblem problem, JointGaussian exact) in WellPosed(count, make))
        {
            Action<KalmanSmoother> check = prepare(problem, exact);
            foreach (KalmanMethod method in problem.Methods)
            {
                int lanes = 1 << ((problem.Seed + (int)method) % 4);
                smoothers.TryAdd((method, lanes), new(new() { Method = method }, lanes));
                if (Record.Exception(() => check(smoothers[(method, lanes)])) is { } error)
                    failures.Add($"{problem}; {method} in {lanes} lanes: {error.Message}");
            }
        }

        Assert.True(failures.Count == 0, string.Join('\n', failures.Prepend($"{failures.Count} failures").Take(200)));
    }

    /// <summary>Each value must be within its bound. NaN equals only NaN, and an infinite bound passes all.</summary>
    public static void Near(string name, double[] expected, ReadOnlySpan<double> actual, Func<int, double> bound)
    {
        Assert.Equal(expected.Length, actual.Length);
        for (int i = 0; i < expected.Length; i++)
        {
            bool isNear = actual[i].Equals(expected[i]) || Math.Abs(actual[i] - expected[i]) <= bound(i);
            if (!isNear && !double.IsPositiveInfinity(bound(i)))
                Assert.Fail($"{name}[{i}] is {actual[i]:R}, expected {expected[i]:R} within {bound(i):G3}.");
        }
    }
}
