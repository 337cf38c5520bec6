namespace Riccati.Tests;

/// <summary>Random calls on one object. To add a call, write its method and give it a weight in the list.</summary>
internal abstract class Sequence(Trial trial)
{
    public Trial Trial => trial;

    /// <summary>Whether there is nothing more to check, as after an overflow or a refused model.</summary>
    public bool IsOver { get; protected set; }

    /// <summary>The method at work or the kind of model, by which failures are classed.</summary>
    public virtual string? Circumstance => null;

    protected Random Random => trial.Random;

    /// <summary>The number of calls.</summary>
    protected virtual int Length => Random.Next(4, 32);

    /// <summary>The calls, and how often each is made. The first is the ordinary step.</summary>
    protected abstract (int Weight, Action Call)[] Calls { get; }

    public void Run()
    {
        Play(Length);
        if (!IsOver)
            Finish();
    }

    /// <summary>Each run leaves some calls out, or frequent gaps and reads would keep it from rarer states.</summary>
    public void Play(int count)
    {
        Trial.Circumstance = () => Circumstance;
        Action[] calls = [.. Calls.Where((_, i) => i == 0 || Random.Chance(0.6))
            .SelectMany(call => Enumerable.Repeat(call.Call, call.Weight))];
        for (int i = 0; i < count && !IsOver; i++)
            Random.Pick(calls)();
    }

    /// <summary>Checks all that can be read.</summary>
    protected virtual void Finish()
    {
    }

    /// <summary>Saves into exactly the size that was announced.</summary>
    protected byte[] Save(int size, Snapshots.Saver trySave, Func<bool>? isExcused = null)
    {
        var bytes = new byte[size];
        (bool saved, int written) = (false, 0);
        Trial.Call(() => saved = trySave(bytes, out written), isExcused);
        Trial.Require(saved && written == size, "snapshot of another size than announced");
        return bytes;
    }

    protected T Loaded<T>(Func<T> load)
    {
        try
        {
            return load();
        }
        catch (InvalidDataException refusal)
        {
            throw Trial.Failed("snapshot refused", refusal.Message);
        }
    }
}
