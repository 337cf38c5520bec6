using System.Collections.Concurrent;
using System.Globalization;
using System.Text.RegularExpressions;

namespace Riccati.Tests;

/// <summary>The quick run on fixed seeds; on request, the long run on fresh ones, or the replay of one.</summary>
public sealed class PropertyTests
{
    private const int QuickSequences = 600;

    public static TheoryData<string> Names => [.. Subjects.All.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void FixedSeedsFindNothing(string subject)
    {
        Assert.SkipWhen((Setting("REPLAY") ?? Setting("SEQUENCES")) is not null, "Another run was asked for.");
        string[] accounts = [.. Enumerable.Range(0, Count(subject, QuickSequences))
            .Select(seed => Outcome.Of(subject, seed))
            .SelectMany(outcome => outcome.Failures.Select(outcome.Account))];
        Assert.True(accounts.Length == 0,
            $"{accounts.Length} failures. To replay one, set RICCATI_REPLAY to its subject:seed.\n"
            + string.Join('\n', accounts.Take(3)));
    }

    /// <summary>Causes that the quick run is too short to meet.</summary>
    [Theory]
    [InlineData("KalmanFilter", 602290, "more exact outputs than P's rank, after gaps")]
    [InlineData("KalmanFilterBank", 500240, "more exact outputs than P's rank, after a diffuse start")]
    [InlineData("KalmanFilterBank", 500817, "more exact outputs than P's rank, after a diffuse start")]
    [InlineData("KalmanFilterBank", 600072, "more exact outputs than P's rank, after a diffuse start")]
    [InlineData("KalmanFilter", 712939, "a factor whose square overflows")]
    [InlineData("KalmanFilter", 958304, "a loaded factor that is mostly rounding error")]
    [InlineData("KalmanFilter", 702692, "a known state in a later season of the Chandrasekhar recursions")]
    [InlineData("KalmanFilter", 709117, "rounding error in the unknowns that a fold leaves")]
    [InlineData("KalmanFilter", 739688930, "rounding error that has grown over many rows before a fold")]
    [InlineData("KalmanFilter", 739648581, "a fold that adds a huge variance")]
    [InlineData("StateSpaceModel", 739648581, "a loan that adds a huge variance")]
    [InlineData("KalmanFilter", 739674711, "a loan long after the start has faded")]
    [InlineData("KalmanFilter", 708594, "rounding error in the unknowns after an exact output")]
    [InlineData("KalmanFilter", 960109, "rows of the unknowns that grow lighter")]
    [InlineData("KalmanFilterBank", 956401, "rows of the unknowns that grow heavier")]
    [InlineData("KalmanFilter", 2063083, "unknowns that grow more alike")]
    [InlineData("KalmanFilter", 2048676, "a value whose square overflows, in a diffuse step")]
    [InlineData("KalmanFilter", 957520, "a loan beside parallel outputs")]
    [InlineData("KalmanFilterBank", 956696, "a loan without process noise")]
    [InlineData("KalmanFilterBank", 2009066, "loans in very different units")]
    [InlineData("StateSpaceModel", 802541, "a factor of a computed covariance")]
    [InlineData("KalmanFilter", 633607211, "a step's own A that brings in a huge variance")]
    [InlineData("KalmanFilter", 633567302, "a step's own A that feeds a state in a huge unit")]
    [InlineData("KalmanFilterBank", 2010205, "a small weight that a fold must keep beside a vague state")]
    [InlineData("KalmanFilter", 2065385, "a diffuse state first seen together with a vague one")]
    [InlineData("KalmanFilter", 739691468, "unresolved unknowns in very different units")]
    [InlineData("KalmanFilter", 5008868, "a fold of unknowns whose weights have all but underflowed")]
    [InlineData("KalmanFilter", 5150415, "a loan without any noise, in a tiny unit")]
    [InlineData("KalmanFilterBank", 7009519, "a loan far below the rounding error of the value")]
    [InlineData("KalmanFilter", 8034737, "a covariance that overflows behind the Chandrasekhar recursions")]
    [InlineData("ArmaFilter", 701903, "a gap under three roots near 1")]
    [InlineData("ArmaFilter", 955655, "a long gap where an MA root all but cancels a difference")]
    [InlineData("ArmaFilter", 3018014, "a gap under a double MA root on the circle")]
    [InlineData("ArmaFilter", 739660331, "a gap where MA roots all but cancel a double root near -1")]
    [InlineData("ArmaFilter", 739661477, "a product of plain and seasonal factors near the circle")]
    [InlineData("ArmaFilterBank", 739652380, "a product of plain and seasonal factors near the circle")]
    [InlineData("KalmanTrackerBank", 633567629, "rounding error that the gain of an exact output magnifies")]
    [InlineData("KalmanFilterBank", 633569808, "rounding error that the gain of an exact output magnifies")]
    [InlineData("KalmanTrackerBank", 6025362, "a state's row that was cleared as rounding error, and then squared")]
    [InlineData("KalmanFilter", 874540265, "a step's own Q of zero, after the rounding error of P")]
    [InlineData("KalmanFilter", 633595419, "a step's own Q that misses an exact output")]
    [InlineData("KalmanFilter", 874581775, "a step's own Q of zero, after a frozen gain")]
    [InlineData("KalmanFilter", 5142078, "a step's own Q of zero, after the Chandrasekhar recursions")]
    [InlineData("KalmanFilter", 874538619, "a singular F beside a state that overflows")]
    [InlineData("StateSpaceModel", 633572109, "huge later unknowns in a smoothed residual")]
    [InlineData("StateSpaceModel", 633570099, "huge later unknowns in a smoothed state")]
    [InlineData("KalmanFilter", 633580128, "unknowns that an explosive transition has made far larger than H")]
    [InlineData("KalmanFilter", 2018143, "unknowns that a precise output has cancelled")]
    [InlineData("KalmanFilter", 874559809, "unknowns that the transition mixes")]
    [InlineData("KalmanFilter", 21093362, "rounding error that several folds have left in the unknowns")]
    [InlineData("KalmanFilter", 22004981, "an output that sees only what a fold has left of rounding error")]
    [InlineData("KalmanFilter", 23005581, "a very light row among the unknowns' first")]
    [InlineData("KalmanFilter", 874542389, "a season without noise that is known exactly")]
    [InlineData("StateSpaceModel", 133126987, "huge later unknowns in the array smoother")]
    [InlineData("FlexibleLeastSquares", 956236, "a sparse transition while the state is undetermined")]
    [InlineData("KalmanTracker", 140023023, "a probe that has outgrown a noisy output")]
    [InlineData("KalmanTrackerBank", 133108088, "a pivot that keeps three digits after exact readings")]
    [InlineData("KalmanTrackerBank", 140043105, "an update that leaves more rounding error in x than noise")]
    [InlineData("KalmanFilter", 633584516, "nearly parallel outputs whose noise is far below their variance")]
    [InlineData("KalmanFilter", 133150969, "one season's transition that brings a huge variance to the next one's")]
    [InlineData("KalmanFilter", 21173287, "a fixed acceleration beside a large level, in the Hessenberg basis")]
    [InlineData("KalmanFilter", 5013142, "the Chandrasekhar recursions under a variance that is still rising")]
    [InlineData("FlexibleLeastSquares", 133107101, "a light row that tells two nearly collinear regressors apart")]
    [InlineData("KalmanFilter", 22125223, "a diffuse trend after a leading gap of nearly a million steps")]
    [InlineData("KalmanFilter", 133153659, "exact outputs of a model with fewer noises")]
    [InlineData("KalmanFilter", 143038428, "a fold after which every state is known exactly")]
    [InlineData("KalmanFilter", 143024010, "a forecast in which a vague season cancels")]
    [InlineData("KalmanFilter", 143020210, "a regular step that the twins of a once huge state took for singular")]
    [InlineData("KalmanFilter", 798947385, "a doubled pivot whose square underflows")]
    [InlineData("StateSpaceModel", 811010117, "a vague fixed slope, where the array smoother takes over")]
    [InlineData("StateSpaceModel", 133111348, "a smoothed state whose weight is only the blur of a fold")]
    [InlineData("FlexibleLeastSquares", 3013375, "a light column under a random walk with a dense weight")]
    [InlineData("FlexibleLeastSquares", 874538834, "rounding error that a singular transition leaves in the cost")]
    [InlineData("KalmanFilter", 811006830, "a start so vague that its pivots keep only six digits")]
    [InlineData("KalmanFilter", 22085560, "a pivot of the unknowns that keeps only six digits")]
    [InlineData("KalmanFilter", 21028655, "a huge value in a singular diffuse step")]
    [InlineData("KalmanFilter", 798956142, "a long gap of collapsed outputs")]
    [InlineData("KalmanFilter", 983027, "a long gap of random walks with fewer noises")]
    [InlineData("KalmanFilter", 739663278, "a diffuse start of a model that is not invertible")]
    [InlineData("KalmanFilter", 144031100, "a state set in a model that is not invertible")]
    [InlineData("KalmanFilter", 840044657, "a reflection whose divisor overflows")]
    [InlineData("ArimaForecaster", 7001230, "a large level at the start, under AR roots near 1")]
    [InlineData("KalmanFilter", 860037052, "a huge value that would set the size of a loan")]
    [InlineData("StateSpaceModel", 860002021, "a process noise that soon drowns the Chandrasekhar recursions' sensor")]
    [InlineData("KalmanFilter", 850016440, "a slope that a gap has rounded into its level")]
    [InlineData("KalmanFilter", 860005786, "rounding error that a gap has left in the unknowns' first rows")]
    [InlineData("KalmanFilter", 862200641, "a faint row of the unknowns from a precise sensor")]
    [InlineData("KalmanFilter", 22104794, "the blur of an earlier fold, in a slope")]
    [InlineData("KalmanFilter", 862122443, "an unknown that a singular transition has wiped out")]
    [InlineData("KalmanFilter", 863190827, "a long gap after the first value of a diffuse trend")]
    [InlineData("KalmanFilter", 862228395, "unknowns that fade at different rates through a leading gap")]
    [InlineData("StateSpaceModel", 863064267, "a filtered state beside barely resolved unknowns")]
    [InlineData("StateSpaceModel", 864000722, "an unseen vague season under the Chandrasekhar recursions")]
    public void RareCausesStayMended(string subject, int seed, string cause)
    {
        Outcome outcome = Outcome.Of(subject, seed);
        string accounts = string.Join('\n', outcome.Failures.Select(outcome.Account));
        Assert.True(outcome.Failures.Length == 0, $"With {cause}:\n{accounts}");
    }

    [Fact]
    public void Replay()
    {
        Assert.SkipWhen(Setting("REPLAY") is null, "Set RICCATI_REPLAY to a subject:seed, or to several with commas.");
        string[][] seeds = [.. Setting("REPLAY")!.Split(',').Select(seed => seed.Split(':'))];
        string[] accounts = [.. seeds.Select(parts => Outcome.Of(parts[0], Number(parts[1]), seeds.Length == 1))
            .SelectMany(outcome => outcome.Failures.Select(outcome.Account))];
        Array.ForEach(accounts, Console.WriteLine);
        Assert.True(accounts.Length == 0, $"{accounts.Length} failures.");
    }

    [Fact]
    public void FreshSeedsFindNothing()
    {
        Assert.SkipWhen(Setting("SEQUENCES") is null, "Set RICCATI_SEQUENCES to a number of sequences.");
        int first = Setting("FIRST_SEED") is string given ? Number(given) : Random.Shared.Next(1_000_000_000);
        string path = Repository.PathOf("artifacts/properties.txt");
        File.WriteAllText(path, "");
        Console.WriteLine($"Seeds from {first}, at {RiccatiRuntime.VectorBits} bits. The accounts go to {path}.");
        int failures = Subjects.All.Keys.Where(subject => Regex.IsMatch(subject, Setting("SUBJECTS") ?? ""))
            .Select(subject => Survey(subject, first, Count(subject, Number(Setting("SEQUENCES")!)), path))
            .Aggregate((sum, count) => sum + count);
        Assert.Equal(0, failures);
    }

    /// <summary>Runs a range of seeds on all cores, prints the failures by class, and returns their number.</summary>
    private static int Survey(string subject, int first, int count, string path)
    {
        ConcurrentBag<(string Class, int Seed, string Account)> found = [];
        long all = 0, loose = 0;
        Parallel.For(first, first + count, new() { MaxDegreeOfParallelism = Environment.ProcessorCount }, seed =>
        {
            Outcome outcome = Outcome.Of(subject, seed);
            Interlocked.Add(ref all, outcome.Trial.Comparisons.All);
            Interlocked.Add(ref loose, outcome.Trial.Comparisons.Loose);
            foreach (Failure failure in outcome.Failures)
                found.Add((failure.Class, seed, outcome.Account(failure)));
        });
        Console.WriteLine($"{subject}: {found.Count} failures in {count} sequences. "
            + $"Of {all:N0} numbers, {(double)loose / all:P1} were too ill-conditioned to check three digits.");
        foreach (var alike in found.OrderBy(f => f.Seed).GroupBy(f => f.Class).OrderBy(group => group.Key))
        {
            string seeds = string.Join(' ', alike.Take(3).Select(f => f.Seed));
            Console.WriteLine($"{alike.Count(),8}  {alike.Key}: {seeds}");
            File.AppendAllLines(path, alike.Select(f => f.Account));
        }

        return found.Count;
    }

    private static int Count(string subject, int sequences) =>
        (int)Math.Ceiling((double)sequences * Subjects.All[subject].Share / Subjects.All.Values.Sum(s => s.Share));

    private static string? Setting(string name) =>
        Environment.GetEnvironmentVariable($"RICCATI_{name}") is { Length: > 0 } value ? value : null;

    private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);
}
