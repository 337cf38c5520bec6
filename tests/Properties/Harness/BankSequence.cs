namespace Riccati.Tests;

/// <summary>What every bank shares. Its members are sequences of their own, which run alone before they join.</summary>
/// <remarks>
/// Each member also lives alone in a second bank, of another size and in another slot, and its results there must
/// have the same bits.
/// </remarks>
internal abstract class BankSequence<TBank, TFilter, TMember> : Sequence
    where TFilter : class
    where TMember : FilterSequence<TFilter>
{
    private const string Dependence = "result depends on the slot or the neighbours";

    private readonly Member?[] _members;
    private TBank? _bank;

    protected BankSequence(Trial trial)
        : base(trial) => _members = new Member?[Random.Pick(1, 2, 3, 4, 5, 8, 9, 17)];

    protected override int Length => Random.Next(4, 16);

    protected override (int, Action)[] Calls =>
        [(6, UpdateMany), (2, Join), (1, Remove), (2, Read), (2, SaveAndLoad), (1, TakeOutAndPutBack)];

    private TBank Bank => _bank ??= Create(_members.Length);

    private IEnumerable<Member> Members => _members.OfType<Member>();

    protected abstract TBank Create(int capacity);

    /// <summary>A new lone filter that has run for a while, or null if it cannot join.</summary>
    protected abstract TMember? NewMember();

    protected abstract int Add(TBank bank, TFilter filter);

    protected abstract void Replace(TBank bank, int slot, TFilter filter);

    protected abstract void Remove(TBank bank, int slot);

    protected abstract TFilter Copy(TBank bank, int slot);

    protected abstract TBank Reloaded(TBank bank);

    /// <summary>Steps a bank with a row for each slot, and returns each slot's status and numbers.</summary>
    protected abstract (RiccatiStatus Status, double[] Results)[] Update(TBank bank, double[][] rows);

    /// <summary>Draws a member's next row, and returns it with the judge of what the bank makes of it.</summary>
    protected abstract (double[] Row, Action<RiccatiStatus, double[]> Judge) Foresee(TMember member);

    /// <summary>Reads a member without a step, checks the numbers and returns them.</summary>
    protected abstract double[] Read(TBank bank, int slot, TMember member);

    protected override void Finish()
    {
        SaveAndLoad();
        Read();
    }

    private void Join()
    {
        int firstEmpty = Array.IndexOf(_members, null);
        int slot = firstEmpty >= 0 && Random.Chance(0.5) ? firstEmpty : Random.Next(_members.Length);
        Trial.Note($"A new member for slot {slot}");
        if (NewMember() is TMember lone)
            Place(lone, Trial.Model, slot, slot == firstEmpty);
    }

    private void Place(TMember lone, string model, int slot, bool isFirstEmpty)
    {
        Trial.Note(isFirstEmpty ? "Add" : "Replace");
        int capacity = Random.Next(1, 10);
        var member = new Member(lone, slot, model, capacity, Random.Next(capacity)) { Alone = Create(capacity) };
        if (isFirstEmpty)
            Trial.Same("wrong slot", [slot], [Add(Bank, lone.Filter)]);
        else
            Replace(Bank, slot, lone.Filter);
        Replace(member.Alone, member.SlotAlone, lone.Filter);
        _members[slot] = member;
    }

    private void Remove()
    {
        if (Random.Pick(_members) is Member member)
            Remove(member);
    }

    private void Remove(Member member)
    {
        Trial.Note($"Remove({member.Slot})");
        Trial.Call(() => Remove(Bank, member.Slot));
        _members[member.Slot] = null;
    }

    private void TakeOutAndPutBack()
    {
        if (Random.Pick(_members) is not Member member)
            return;
        Trial.Note($"Copy({member.Slot})");
        Attend(member);
        member.Lone.Filter = Copy(Bank, member.Slot);
        member.Lone.Read();
        member.Lone.Update();
        if (!member.Lone.IsOver)
            Place(member.Lone, member.Model, member.Slot, false);
        else
            Remove(member);
    }

    private void UpdateMany()
    {
        for (int tries = 0; tries < 4 && Members.Count() < Math.Min(3, _members.Length); tries++)
            Join();
        for (int t = Random.Count(40); t > 0 && Members.Any(); t--)
            Update();
    }

    private void Update()
    {
        Trial.Note("Update the bank");
        var steps = Members.ToDictionary(member => member.Slot, member => Foresee(member.Lone));

        // An empty slot's row is ignored, whatever it holds.
        double ignored = Random.Pick(double.NaN, double.PositiveInfinity, 1);
        double[] blank = Array.ConvertAll(steps.First().Value.Row, _ => ignored);
        double[][] rows = Make(_members.Length, slot => steps.TryGetValue(slot, out var step) ? step.Row : blank);
        Trial.NoteData(rows);
        (RiccatiStatus Status, double[] Results)[] all = Update(Bank, rows);
        foreach (Member member in Members)
        {
            Attend(member);
            (RiccatiStatus status, double[] results) = all[member.Slot];
            steps[member.Slot].Judge(status, results);
            var alone = Update(member.Alone, Make(member.CapacityAlone, _ => rows[member.Slot]))[member.SlotAlone];
            Trial.Same<double>(Dependence, [(int)alone.Status, .. alone.Results], [(int)status, .. results]);
            if (!member.Lone.Expected.Belief.HasOverflowed)
                continue;
            Loaded(() => Reloaded(Bank));
            Remove(member);
        }
    }

    private void Read()
    {
        foreach (Member member in Members)
        {
            Trial.Note($"Read({member.Slot})");
            Attend(member);
            Trial.Same<double>(
                Dependence, Read(Bank, member.Slot, member.Lone), Read(member.Alone, member.SlotAlone, member.Lone));
        }
    }

    private void SaveAndLoad()
    {
        Trial.Note("TrySave and Load the bank");
        _bank = Loaded(() => Reloaded(Bank));
        foreach (Member member in Members)
            member.Alone = Loaded(() => Reloaded(member.Alone));
    }

    /// <summary>Puts a member's model in the account of any failure that follows.</summary>
    private void Attend(Member member)
    {
        Trial.Model = $"slot {member.Slot}: {member.Model}";
        Trial.Circumstance = () => Circumstance ?? member.Lone.Circumstance;
    }

    private sealed record Member(TMember Lone, int Slot, string Model, int CapacityAlone, int SlotAlone)
    {
        public required TBank Alone { get; set; }
    }
}
