using System.Runtime.CompilerServices;
using System.Security.Cryptography;

namespace Riccati.Tests;

/// <summary>One seeded sequence of calls: its random numbers, its account, and the judging of each call.</summary>
internal sealed class Trial
{
    private readonly List<string> _calls = [];
    private int _measured;

    public Trial(int seed)
    {
        // Neighbouring seeds would start Random alike.
        Random = new Random(BitConverter.ToInt32(SHA256.HashData(BitConverter.GetBytes(seed))));
        Rounding.Seed(Random.NextInt64());
    }

    public Random Random { get; }

    /// <summary>The model now under test, in a line.</summary>
    public string Model { get; set; } = "";

    /// <summary>The method at work or the kind of model, by which failures are classed.</summary>
    public Func<string?> Circumstance { get; set; } = () => null;

    public IReadOnlyList<string> Calls => _calls;

    /// <summary>Whether the account also holds each model and all the data.</summary>
    public bool IsReplay { get; init; }

    /// <summary>What allocated, by the number of the measurement. That does not end the sequence.</summary>
    public Dictionary<int, Failure> Allocations { get; } = [];

    /// <summary>The numbers compared, and those of them whose conditioning left under three digits to check.</summary>
    public (long All, long Loose) Comparisons { get; private set; }

    public void Describe(string summary, object terms)
    {
        Model = summary;
        NoteData(terms);
    }

    public void Note(string call) => _calls.Add(call);

    /// <summary>Notes a call's arguments, in a replay.</summary>
    public void NoteData(params object?[] data)
    {
        if (IsReplay)
            _calls.Add($"  {Dump.Of(data)}");
    }

    public void Require(bool condition, string kind, string detail = "")
    {
        if (!condition)
            throw Failed(kind, detail);
    }

    public Failure Failed(string kind, string detail) => new(kind, Circumstance(), Model, detail, _calls.Count);

    /// <summary>Makes a call that must not allocate, unless <paramref name="isExcused"/> says so afterwards.</summary>
    public void Call(
        Action call, Func<bool>? isExcused = null, [CallerArgumentExpression(nameof(call))] string text = "")
    {
        long bytes = Allocation.Bytes(call);
        _measured++;
        if (bytes > 0 && isExcused?.Invoke() != true)
            Allocations[_measured] = Failed("allocation", $"{bytes} bytes in {text.ReplaceLineEndings("")}");
    }

    /// <summary>The status of a call that returns it.</summary>
    public RiccatiStatus Status(
        Func<RiccatiStatus> call,
        Func<bool>? isExcused = null,
        [CallerArgumentExpression(nameof(call))] string text = "")
    {
        RiccatiStatus status = default;
        Call(() => status = call(), isExcused, text);
        return status;
    }

    /// <summary>The status of a call that throws it. Only the exception may allocate.</summary>
    public RiccatiStatus Status(
        Action call, Func<bool>? isExcused = null, [CallerArgumentExpression(nameof(call))] string text = "") =>
        StatusOf(() => Call(call, isExcused, text));

    /// <summary>The status of a call that throws it, and may allocate.</summary>
    public static RiccatiStatus StatusOf(Action call)
    {
        try
        {
            call();
            return RiccatiStatus.Success;
        }
        catch (RiccatiException refusal)
        {
            return refusal.Status;
        }
    }

    /// <summary>Whether a call succeeded. A refusal needs grounds, and some grounds need a refusal.</summary>
    public bool Accepts(RiccatiStatus status, Grounds grounds)
    {
        if (status == RiccatiStatus.Success)
            Require(grounds.Required is null, $"success in place of {grounds.Required}");
        else
            Require(grounds.Allows(status), $"{status} without a reason");
        return status == RiccatiStatus.Success;
    }

    /// <summary>Holds a number to the reference's, by the one <see cref="Tolerance"/>.</summary>
    public void Near(string kind, Label label, Real expected, double scale, double actual)
    {
        double tolerance = Tolerance.Of(expected, scale), error = Math.Abs(actual - expected.Value);
        bool isLoose = !(tolerance < 1e-3 * (scale + Math.Abs(expected.Value)));
        Comparisons = (Comparisons.All + 1, Comparisons.Loose + (isLoose ? 1 : 0));
        if (error <= tolerance || !double.IsFinite(tolerance))
            return;
        string size = double.IsNaN(actual) ? "NaN for a" : error > 1e3 * tolerance ? "wrong" : "inexact";
        throw Failed($"{size} {kind}",
            $"{label} is {actual:R}, expected {expected} within {tolerance:G2} (twins {expected.Spread:G2})");
    }

    /// <summary>A call whose output overlaps an input must be refused, or give what it gives otherwise.</summary>
    public void Overlapping(double[] expected, Action call, double[] shared)
    {
        try
        {
            call();
            Same<double>("overlap changes the result", expected, shared.AsSpan(0, expected.Length));
        }
        catch (ArgumentException)
        {
            Note("overlap refused");
        }
    }

    public void Same<T>(string kind, ReadOnlySpan<T> expected, ReadOnlySpan<T> actual)
        where T : IEquatable<T>
    {
        if (!expected.SequenceEqual(actual))
            throw Failed(kind, $"{Dump.Of(actual.ToArray())}, expected {Dump.Of(expected.ToArray())}");
    }
}

/// <summary>The name of a number, which is put into words only if it is wrong.</summary>
internal readonly record struct Label(string Name, int Row = -1, int Column = -1)
{
    public static implicit operator Label(string name) => new(name);

    public override string ToString() => Row < 0 ? Name : Column < 0 ? $"{Name}[{Row}]" : $"{Name}[{Row},{Column}]";
}
