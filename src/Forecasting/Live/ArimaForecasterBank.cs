namespace Riccati.Forecasting;

/// <summary>Forecasters of one order, each with its own coefficients, that step together across vector lanes.</summary>
/// <remarks>
/// A member is known by its slot. Its gaps and failures are its own, and its results depend neither on the slot nor
/// on the other members. A step allocates nothing. The bank belongs to one thread at a time.
/// </remarks>
public sealed partial class ArimaForecasterBank
{
    private readonly ArmaFilterBank _filters;
    private readonly Member[] _members;
    private readonly RobustState[] _robust;
    private readonly sbyte[] _streaks;
    private readonly int _places;

    // What a step hands from one pass over the slots to the next.
    private readonly double[] _levels, _errors, _modelled;
    private readonly Innovation[] _expected;
    private readonly RiccatiStatus[] _statuses;

    // A large bank is limited by memory traffic. So the variances lie together, and a step reads only the parts of the
    // members that some member has: a mean, a drift or a regressor; a transform or a robust state.
    private readonly double[] _variances;
    private int _membersWithLevels, _membersWithExtras;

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
        (_robust, _modelled, _expected) = (PerSlot<RobustState>(), PerSlot<double>(), PerSlot<Innovation>());
        _places = RobustState.Places(SeasonalOrder);
        _streaks = Buffers.Allocate<sbyte>((long)Capacity * _places, "The bank");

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

    /// <summary>The updates of either kind since the bank was created.</summary>
    public long Steps => _filters.Steps;

    /// <summary>Copies a forecaster into the first empty slot.</summary>
    /// <param name="forecaster">One of the bank's order and number of regressors, by an exact method.</param>
    /// <returns>The slot.</returns>
    /// <exception cref="InvalidOperationException">The bank is full.</exception>
    public int Add(ArimaForecaster forecaster)
    {
        Member member = Admit(forecaster);
        int slot = _filters.Add(forecaster.Filter);
        Place(slot, member, forecaster.Robust, forecaster.Streaks);
        return slot;
    }

    /// <summary>Copies a forecaster into a slot, in place of any member there.</summary>
    /// <param name="slot">The slot.</param>
    /// <param name="forecaster">One of the bank's order and number of regressors, by an exact method.</param>
    public void Replace(int slot, ArimaForecaster forecaster)
    {
        Member member = Admit(forecaster);
        _filters.Replace(slot, forecaster.Filter);
        Place(slot, member, forecaster.Robust, forecaster.Streaks);
    }

    /// <summary>Empties a slot.</summary>
    /// <param name="slot">A member's slot.</param>
    public void Remove(int slot)
    {
        _filters.Remove(slot);
        Place(slot, default, default, default);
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
        return new(
            terms.Around(filter.Model), filter, firstTime, GetTime(slot) - firstTime, _robust[slot], Streaks(slot));
    }

    /// <summary>Forecasts one member, without allocating.</summary>
    /// <param name="slot">A member's slot.</param>
    /// <param name="values">Receives one forecast for each of its entries.</param>
    /// <param name="standardErrors">Receives their standard errors, on the model's scale; may be empty.</param>
    /// <param name="regressors">A row for each forecast, if the bank has regressors. Spare rows are ignored.</param>
    public void Forecast(
        int slot, Span<double> values, Span<double> standardErrors = default, MatrixView regressors = default)
    {
        long time = GetTime(slot);
        _members[slot].Terms.CheckForecast(values, standardErrors, time, regressors);
        _filters.Forecast(slot, values, standardErrors);
        _members[slot].Terms.Restore(values, standardErrors, time, regressors, _robust[slot]);
        _members[slot].Terms.ToUnits(values);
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

    private void Place(int slot, Member member, RobustState robust, ReadOnlySpan<sbyte> streaks)
    {
        Tally(slot, -1);
        (_members[slot], _robust[slot], _variances[slot], _levels[slot]) = (member, robust, robust.Variance, 0);
        streaks.CopyTo(Streaks(slot));
        Tally(slot, 1);
    }

    private void Tally(int slot, int change)
    {
        _membersWithLevels += _members[slot].Terms.HasLevel ? change : 0;
        _membersWithExtras += HasExtras(slot) ? change : 0;
    }

    private bool HasExtras(int slot) => _robust[slot].IsInUse || !_members[slot].Terms.Transform.IsNone;

    private Span<sbyte> Streaks(int slot) => _streaks.AsSpan(slot * _places, _places);

    /// <summary>Lead is the member's time less the bank's steps, so that a step need not write to it.</summary>
    private record struct Member(OuterTerms Terms, long Lead, long FirstTime)
    {
        // A field, so that the hot loops read it in place rather than copy it.
        public readonly OuterTerms Terms = Terms;
    }
}
