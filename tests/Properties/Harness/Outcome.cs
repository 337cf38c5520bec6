namespace Riccati.Tests;

/// <summary>What one seed of one subject came to.</summary>
/// <param name="Subject">The subject's name.</param>
/// <param name="Seed">The seed.</param>
/// <param name="Trial">The run.</param>
/// <param name="Failures">At most one allocation, and then what ended the sequence, if anything did.</param>
internal sealed record Outcome(string Subject, int Seed, Trial Trial, Failure[] Failures)
{
    public static Outcome Of(string subject, int seed, bool isReplay = false)
    {
        (Trial trial, Failure? failure) = Run(subject, seed, isReplay);

        // Compiling code and filling pools allocate once in a process, and a fault does so again on fresh objects.
        IEnumerable<int> allocations = trial.Allocations.Keys;
        for (int again = 0; again < 2 && allocations.Any(); again++)
            allocations = [.. allocations.Intersect(Run(subject, seed, false).Trial.Allocations.Keys)];
        Failure?[] failures = [.. allocations.Take(1).Select(at => trial.Allocations[at]), failure];
        return new(subject, seed, trial, [.. failures.OfType<Failure>()]);
    }

    public string Account(Failure failure)
    {
        List<(string Call, int Times)> calls = [];
        foreach (string call in Trial.Calls.Take(failure.Calls))
        {
            if (calls.Count > 0 && calls[^1].Call == call)
                calls[^1] = (call, calls[^1].Times + 1);
            else
                calls.Add((call, 1));
        }

        IEnumerable<string> words = calls.Select(run => run.Times > 1 ? $"{run.Call} x{run.Times}" : run.Call);
        string told = Trial.IsReplay ? string.Concat(words.Select(word => $"\n    {word}"))
            : string.Join("; ", calls.Count > 24 ? [.. words.Take(2), "...", .. words.TakeLast(20)] : words);
        return $"{Subject}:{Seed}  {failure.Class}\n"
            + $"  model: {failure.Model}\n  calls: {told}\n  found: {failure.Message}";
    }

    private static (Trial Trial, Failure? Failure) Run(string subject, int seed, bool isReplay)
    {
        var trial = new Trial(seed) { IsReplay = isReplay };
        try
        {
            Subjects.All[subject].Create(trial).Run();
            return (trial, null);
        }
        catch (Exception thrown)
        {
            string detail = isReplay ? $"{thrown}" : thrown.Message;
            return (trial, thrown as Failure ?? trial.Failed(thrown.GetType().Name, detail));
        }
    }
}
