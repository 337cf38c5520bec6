using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Riccati.Forecasting;

/// <summary>Forecasters of one order, each with its own coefficients, that step together across vector lanes.</summary>
/// <remarks>
/// A member is known by its slot. Its gaps and failures are its own, and its results depend neither on the slot nor
/// on the other members. A step allocates nothing. The bank belongs to one thread at a time.
/// </remarks>
public sealed class ArimaForecasterBank
{
    private readonly ArmaFilterBank _filters;
    private readonly Member[] _members;
    private readonly double[] _levels, _errors;
    private readonly RiccatiStatus[] _statuses;

    // A large bank is limited by memory traffic. So the variances lie together, and while no member has a mean, a
    // drift or a regressor, a step does not read the members at all.
    private readonly double[] _variances;
    private int _membersWithLevels;

    /// <summary>Creates an empty bank.</summary>
    /// <param name="order">Every member's order.</param>
    /// <param name="seasonal">Every member's seasonal order.</param>
    /// <param name="capacity">The number of slots.</param>
    /// <param name="regressorCount">The number of regressors that every member has.</param>
    public ArimaForecasterBank(ArimaOrder order, SeasonalOrder seasonal, int capacity, int regressorCount = 0)
        : this(new(order, seasonal, capacity), regressorCount)
    {
    }

    private ArimaForecasterBank(ArmaFilterBank filters, int regressorCount)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(regressorCount);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(regressorCount, RiccatiLimits.MaxStates);
        (_filters, RegressorCount) = (filters, regressorCount);
        (_members, _statuses) = (PerSlot<Member>(), PerSlot<RiccatiStatus>());
        (_levels, _errors, _variances) = (PerSlot<double>(), PerSlot<double>(), PerSlot<double>());

        T[] PerSlot<T>() => Buffers.Allocate<T>(Capacity, "The bank");
    }

    /// <summary>Every member's order.</summary>
    public ArimaOrder Order => _filters.Order;

    /// <summary>Every member's seasonal order.</summary>
    public SeasonalOrder SeasonalOrder => _filters.SeasonalOrder;

    /// <summary>The number of regressors that every member has.</summary>
    public int RegressorCount { get; }

    /// <summary>The number of slots.</summary>
    public int Capacity => _filters.Capacity;

    /// <summary>The number of members.</summary>
    public int Count => _filters.Count;

    /// <summary>The calls to <see cref="Update"/> since the bank was created.</summary>
    public long Steps => _filters.Steps;

    /// <summary>The bytes that <see cref="TrySave"/> would write now. Gaps can make it grow.</summary>
    public int SnapshotSize => Write(default).Size;

    /// <summary>Restores a bank, with every member in its slot, at any vector width.</summary>
    /// <param name="snapshot">What <see cref="TrySave"/> wrote.</param>
    /// <exception cref="InvalidDataException">The snapshot is damaged, or of another kind.</exception>
    public static ArimaForecasterBank Load(ReadOnlySpan<byte> snapshot)
    {
        var reader = new SnapshotReader(snapshot, SnapshotKind.ArimaForecasterBank);
        int regressorCount = reader.ReadCount(RiccatiLimits.MaxStates);
        var bank = new ArimaForecasterBank(
            ArmaFilterBank.Load(reader.ReadBytes(reader.ReadCount(int.MaxValue))), regressorCount);
        for (int slot = 0; slot < bank.Capacity; slot++)
        {
            if (!bank.Contains(slot))
                continue;
            long time = reader.ReadInteger(-ArimaHistory.MaxTime, long.MaxValue / 2);
            long steps = reader.ReadInteger(Math.Max(time - ArimaHistory.MaxTime, 0), time + ArimaHistory.MaxTime);
            OuterTerms terms = OuterTerms.Read(ref reader);
            if (terms.RegressorCount != regressorCount)
                throw SnapshotReader.Damaged("a member has another number of regressors");
            bank.Place(slot, new(terms, time - bank.Steps, time - steps));
        }

        reader.Finish();
        return reader.Steps == bank.Steps ? bank : throw SnapshotReader.Damaged("its step counts differ");
    }

    /// <summary>Copies a forecaster into the first empty slot.</summary>
    /// <param name="forecaster">One of the bank's order and number of regressors, by an exact method.</param>
    /// <returns>The slot.</returns>
    /// <exception cref="InvalidOperationException">The bank is full.</exception>
    public int Add(ArimaForecaster forecaster)
    {
        Member member = Admit(forecaster);
        int slot = _filters.Add(forecaster.Filter);
        Place(slot, member);
        return slot;
    }

    /// <summary>Copies a forecaster into a slot, in place of any member there.</summary>
    /// <param name="slot">The slot.</param>
    /// <param name="forecaster">One of the bank's order and number of regressors, by an exact method.</param>
    public void Replace(int slot, ArimaForecaster forecaster)
    {
        Member member = Admit(forecaster);
        _filters.Replace(slot, forecaster.Filter);
        Place(slot, member);
    }

    /// <summary>Empties a slot.</summary>
    /// <param name="slot">A member's slot.</param>
    public void Remove(int slot)
    {
        _filters.Remove(slot);
        Place(slot, default);
    }

    /// <summary>Whether a slot holds a member.</summary>
    /// <param name="slot">The slot.</param>
    public bool Contains(int slot) => _filters.Contains(slot);

    /// <summary>The time of a member's next value, as <see cref="ArimaForecaster.Time"/> gives it.</summary>
    /// <param name="slot">A member's slot.</param>
    public long GetTime(int slot) => Contains(slot)
        ? _members[slot].Lead + Steps
        : throw new ArgumentException($"Slot {slot} holds no member.", nameof(slot));

    /// <summary>Creates a lone forecaster in a member's state, for example to refit it and put it back.</summary>
    /// <param name="slot">A member's slot.</param>
    public ArimaForecaster Copy(int slot)
    {
        ArmaFilter filter = _filters.Copy(slot);
        (OuterTerms terms, _, long firstTime) = _members[slot];
        return new(terms.Around(filter.Model), filter, firstTime, GetTime(slot) - firstTime);
    }

    /// <summary>Forecasts one member, without allocating.</summary>
    /// <param name="slot">A member's slot.</param>
    /// <param name="values">Receives one forecast for each of its entries.</param>
    /// <param name="standardErrors">Receives their standard errors; may be empty.</param>
    /// <param name="regressors">A row for each forecast, if the bank has regressors. Spare rows are ignored.</param>
    public void Forecast(
        int slot, Span<double> values, Span<double> standardErrors = default, MatrixView regressors = default)
    {
        long time = GetTime(slot);
        _members[slot].Terms.CheckForecast(values, standardErrors, time, regressors);
        _filters.Forecast(slot, values, standardErrors);
        _members[slot].Terms.Restore(values, standardErrors, time, regressors);
    }

    /// <summary>Compares a value for each slot with its prediction, without taking it in.</summary>
    /// <param name="values">One value a slot; NaN asks for the prediction alone.</param>
    /// <param name="innovations">Receives one a slot; NaN for an empty slot, and for an infinite input.</param>
    /// <param name="regressors">A row for each slot, if the bank has regressors.</param>
    public void Score(ReadOnlySpan<double> values, Span<Innovation> innovations, MatrixView regressors = default)
    {
        CheckApart(values, innovations, default);
        _filters.Score(RemoveLevels(values, regressors), innovations);
        RestoreLevels(innovations);
    }

    /// <summary>
    /// Takes the next value of every member. One with an infinite value or regressor stays as it was.
    /// </summary>
    /// <param name="values">One value a slot, NaN where it is missing. Those of empty slots are ignored.</param>
    /// <param name="innovations">Optionally receives one a slot; NaN for an empty slot, and after a failure.</param>
    /// <param name="statuses">Optionally receives one status a slot.</param>
    /// <param name="regressors">A row for each slot, if the bank has regressors.</param>
    /// <returns>The number of members that failed.</returns>
    public int Update(
        ReadOnlySpan<double> values,
        Span<Innovation> innovations = default,
        Span<RiccatiStatus> statuses = default,
        MatrixView regressors = default)
    {
        CheckApart(values, innovations, statuses);
        statuses = statuses.IsEmpty ? _statuses : statuses;
        int failures = _filters.Update(RemoveLevels(values, regressors), innovations, statuses);
        RestoreLevels(innovations);
        for (int slot = 0; failures > 0 && slot < statuses.Length; slot++)
        {
            if (statuses[slot] != RiccatiStatus.Success)
                _members[slot] = _members[slot] with { Lead = _members[slot].Lead - 1 };
        }

        return failures;
    }

    /// <summary>Writes a snapshot of every member's model and state.</summary>
    /// <param name="destination">At least <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes written.</param>
    /// <returns>False if the destination is too short.</returns>
    public bool TrySave(Span<byte> destination, out int written) => Write(destination).TryFinish(out written);

    // The regressors need no check, since all of them are read before anything is written.
    private static void CheckApart(
        ReadOnlySpan<double> values, Span<Innovation> innovations, Span<RiccatiStatus> statuses)
    {
        ReadOnlySpan<byte> input = MemoryMarshal.AsBytes(values), output = MemoryMarshal.AsBytes(innovations);
        Buffers.CheckApart(output, input, nameof(innovations), nameof(values));
        Buffers.CheckApart(MemoryMarshal.AsBytes(statuses), input, nameof(statuses), nameof(values));
        Buffers.CheckApart(MemoryMarshal.AsBytes(statuses), output, nameof(statuses), nameof(innovations));
    }

    private Member Admit(ArimaForecaster forecaster)
    {
        ArgumentNullException.ThrowIfNull(forecaster);
        var terms = new OuterTerms(forecaster.Model);
        return terms.RegressorCount == RegressorCount
            ? new(terms, forecaster.Time - Steps, forecaster.Time - forecaster.Steps)
            : throw new ArgumentException(
                $"The forecaster has {terms.RegressorCount} regressors; expected {RegressorCount}.",
                nameof(forecaster));
    }

    private void Place(int slot, Member member)
    {
        _membersWithLevels += (member.Terms.HasLevel ? 1 : 0) - (_members[slot].Terms.HasLevel ? 1 : 0);
        (_members[slot], _variances[slot], _levels[slot]) = (member, member.Terms.Variance, 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ReadOnlySpan<double> RemoveLevels(ReadOnlySpan<double> values, MatrixView regressors)
    {
        if (values.Length != Capacity)
            throw new ArgumentException($"values has {values.Length} values; expected {Capacity}.", nameof(values));
        if (regressors.Columns != RegressorCount || (RegressorCount > 0 && regressors.Rows != Capacity))
        {
            throw new ArgumentException(
                $"regressors is {regressors.Rows} by {regressors.Columns}; expected {Capacity} by {RegressorCount}.",
                nameof(regressors));
        }

        if (_membersWithLevels == 0)
            return values;
        long steps = Steps;
        for (int slot = 0; slot < values.Length; slot++)
        {
            ref readonly Member member = ref _members[slot];
            ReadOnlySpan<double> row = member.Terms.RegressorCount > 0 ? regressors.Row(slot) : default;
            _levels[slot] = member.Terms.Level(member.Lead + steps, row);
            _errors[slot] = OuterTerms.Error(values[slot], _levels[slot]);
        }

        return _errors;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RestoreLevels(Span<Innovation> innovations)
    {
        for (int slot = 0; slot < innovations.Length; slot++)
            innovations[slot] = OuterTerms.Restore(innovations[slot], _levels[slot], _variances[slot]);
    }

    private SnapshotWriter Write(Span<byte> destination)
    {
        var writer = new SnapshotWriter(destination, SnapshotKind.ArimaForecasterBank, Steps);
        int size = _filters.SnapshotSize;
        writer.WriteInteger(RegressorCount);
        writer.WriteInteger(size);
        if (writer.Reserve(size) is { IsEmpty: false } room)
            _filters.TrySave(room, out _);
        for (int slot = 0; slot < Capacity; slot++)
        {
            if (!Contains(slot))
                continue;
            writer.WriteInteger(GetTime(slot));
            writer.WriteInteger(GetTime(slot) - _members[slot].FirstTime);
            _members[slot].Terms.Write(ref writer);
        }

        return writer;
    }

    /// <summary>Lead is the member's time less the bank's steps, so that a step need not write to it.</summary>
    private readonly record struct Member(OuterTerms Terms, long Lead, long FirstTime)
    {
        // A field, so that the hot loops read it in place rather than copy it.
        public readonly OuterTerms Terms = Terms;
    }
}
