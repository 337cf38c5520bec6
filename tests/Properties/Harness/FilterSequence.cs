namespace Riccati.Tests;

/// <summary>What every lone filter shares: steps that may be refused, copies, snapshots and a way back.</summary>
internal abstract class FilterSequence<TFilter>(Trial trial) : Sequence(trial)
    where TFilter : class
{
    private readonly double _outliers = trial.Random.Pick(0, 0, 0, 0, 0.02);
    private TFilter? _hasGrown;
    private (TFilter Filter, Track Expected, Track Start)? _branch;
    private List<(byte[] Snapshot, Track Expected, Action Step)>? _recording;

    public TFilter Filter { get; set; } = null!;

    public Track Expected { get; set; } = null!;

    /// <summary>What a reset returns to.</summary>
    protected Track Start { get; set; } = null!;

    /// <summary>The share of values that are missing.</summary>
    protected double Gaps { get; } = trial.Random.Pick(0, 0, 0, 0.03, 0.3);

    protected Checks Check => new(Trial, Expected.Belief);

    protected (int, Action)[] SharedCalls =>
        [(3, Read), (3, SaveAndLoad), (1, GoOnWithACopy), (1, Branch), (1, RollBack), (1, Reset)];

    /// <summary>Takes one ordinary step.</summary>
    public abstract void Update();

    /// <summary>Checks all that can be read without a step.</summary>
    public abstract void Read();

    protected abstract byte[] Save();

    protected abstract TFilter Load(byte[] snapshot);

    protected abstract TFilter Copy();

    protected abstract void CopyFrom(TFilter other);

    protected abstract void ResetFilter();

    /// <summary>Whether the likelihood is still a number, if the filter has one.</summary>
    protected virtual bool HasFiniteSums => true;

    /// <summary>Whether the manual lets the filter forget its past here, which the reference never does.</summary>
    protected virtual bool MayStartAfresh(Track next) => false;

    protected override void Finish()
    {
        Read();
        SaveAndLoad();
        Read();
    }

    /// <summary>Draws a row of values, with gaps and now and then an outlier, a huge value or an infinity.</summary>
    protected double[] Draw(Affine sensor) => Random.Damaged(sensor.Draw(Expected.Truth, Random), Gaps, _outliers);

    /// <summary>Whether this is the filter's first allocation, for what the manual lets it take once.</summary>
    protected bool GrowsOnce()
    {
        bool isFirst = _hasGrown != Filter;
        _hasGrown = Filter;
        return isFirst;
    }

    /// <summary>Takes a step that the reference has foreseen, and returns whether to check its results.</summary>
    /// <param name="next">Where the reference goes if the step succeeds.</param>
    /// <param name="grounds">Why it may not.</param>
    /// <param name="step">The step, through <see cref="Trial"/>.</param>
    protected bool Attempt(Track next, Grounds grounds, Func<RiccatiStatus> step)
    {
        // Saving can be work for a filter, so it is done only where a refusal is possible.
        grounds |= next.Belief.Overflow;
        byte[]? before = grounds.IsEmpty ? null : Save();
        RiccatiStatus status = step();
        if (Trial.Accepts(status, grounds))
            return MoveTo(next);
        Trial.Note($"{status}");
        Trial.Require(Save().SequenceEqual(before!), "failed step changed the filter", $"{status}");
        return false;
    }

    /// <summary>Follows a step that succeeded. Past an overflow, only the snapshot and the sums are judged.</summary>
    protected bool MoveTo(Track next)
    {
        Expected = next;
        IsOver = next.Belief.HasOverflowed || MayStartAfresh(next);
        if (IsOver)
        {
            SaveAndLoad();
            Trial.Require(HasFiniteSums, "success in place of NotFinite", "the likelihood is not finite");
        }

        return !IsOver;
    }

    /// <summary>Takes a step that can be taken again, by another filter in the same state.</summary>
    protected void Take(Action step)
    {
        _recording?.Add((Save(), Expected, step));
        step();
    }

    /// <summary>Saves before each of many steps, often the first ones, and goes on for a while from each.</summary>
    protected void LoadAtEveryStep(int count)
    {
        if (Random.Chance(0.5))
            Reset();
        var steps = _recording = [];
        for (int t = 0; t < count && !IsOver; t++)
            Update();
        _recording = null;
        for (int first = 0; first < steps.Count && !IsOver; first++)
        {
            Trial.Note($"TrySave and Load at step {steps[first].Expected.Steps}");
            (Filter, Expected) = (Loaded(() => Load(steps[first].Snapshot)), steps[first].Expected);
            foreach (var step in steps.Skip(first).Take(16).TakeWhile(step => ReferenceEquals(step.Expected, Expected)))
                step.Step();
        }
    }

    protected void SaveAndLoad()
    {
        Trial.Note("TrySave and Load");
        byte[] snapshot = Save();
        Filter = Loaded(() => Load(snapshot));
    }

    private void GoOnWithACopy()
    {
        Trial.Note("Copy");
        Filter = Copy();
    }

    private void Branch()
    {
        Trial.Note("Copy, kept");
        _branch = (Copy(), Expected, Start);
    }

    private void RollBack()
    {
        if (_branch is not var (filter, expected, start))
            return;
        Trial.Note("CopyFrom");
        CopyFrom(filter);
        (Expected, Start) = (expected, start);
    }

    private void Reset()
    {
        Trial.Note("Reset");
        Trial.Call(() => ResetFilter());
        Expected = Start;
    }
}
