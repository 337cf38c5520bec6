using Riccati.Kernel;

namespace Riccati;

/// <summary>
/// ARIMA filters of one order, each with its own coefficients, that step together across vector lanes.
/// </summary>
/// <remarks>
/// A member is known by its slot, from 0 to one less than the capacity. Its results depend neither on the slot nor on
/// the other members, and agree with a lone filter's to rounding. A step allocates nothing, gaps included, unless a
/// gap is so long that its member starts afresh. The bank belongs to one thread at a time.
/// </remarks>
public sealed class ArmaFilterBank
{
    private const int MaxCapacity = 100_000_000;

    // A model of the bank's order whose coefficients are zero.
    private readonly ArmaModel _blank;
    private readonly int _width;
    private readonly ArmaLanes _lanes;
    private readonly ArmaModel?[] _models;

    // Members whose first values have not yet resolved the differences step by themselves until they have.
    private readonly Dictionary<int, ArmaEngine> _starting = [];
    private readonly BankSlots _slots;

    /// <summary>Creates an empty bank.</summary>
    /// <param name="order">Every member's plain order.</param>
    /// <param name="seasonal">Every member's seasonal order; <c>default</c> for none.</param>
    /// <param name="capacity">
    /// The number of slots. With r states each takes 32 r + 130 bytes, and from its first gap up to 8 r² + 80 r + 1,500
    /// more.
    /// </param>
    public ArmaFilterBank(ArimaOrder order, SeasonalOrder seasonal, int capacity)
        : this(order, seasonal, capacity, Simd.Count)
    {
    }

    internal ArmaFilterBank(ArimaOrder order, SeasonalOrder seasonal, int capacity, int width)
    {
        Check.Range(capacity, 1, MaxCapacity);
        _blank = ArmaModel.Arima(order, seasonal, new double[ArmaSetup.Shape(order, seasonal).Coefficients]);
        (_lanes, _width) = (ArmaLanes.Create(_blank, capacity, width), width);
        (_models, _slots) = (new ArmaModel[capacity], new(capacity));
    }

    /// <summary>Every member's plain order.</summary>
    public ArimaOrder Order => _blank.Order;

    /// <summary>Every member's seasonal order.</summary>
    public SeasonalOrder SeasonalOrder => _blank.SeasonalOrder;

    /// <summary>The number of slots.</summary>
    public int Capacity => _models.Length;

    /// <summary>The number of members.</summary>
    public int Count => _slots.Count;

    /// <summary>The calls to <see cref="Update"/> since the bank was created.</summary>
    public long Steps { get; private set; }

    /// <summary>The bytes that <see cref="TrySave"/> would write now. Gaps can make it grow.</summary>
    public int SnapshotSize => Write(default).Size;

    /// <summary>Restores a bank, with every member in its slot, at any vector width.</summary>
    /// <param name="snapshot">What <see cref="TrySave"/> wrote.</param>
    /// <exception cref="InvalidDataException">The snapshot is damaged, or of another kind.</exception>
    public static ArmaFilterBank Load(ReadOnlySpan<byte> snapshot) => Load(snapshot, Simd.Count);

    /// <summary>Copies a filter into the first empty slot.</summary>
    /// <param name="filter">A filter of the bank's order, by an exact method.</param>
    /// <returns>The slot.</returns>
    /// <exception cref="InvalidOperationException">The bank is full.</exception>
    public int Add(ArmaFilter filter)
    {
        int slot = _slots.Free();
        Replace(slot, filter);
        return slot;
    }

    /// <summary>Copies a filter into a slot, in place of any member there.</summary>
    /// <param name="slot">The slot.</param>
    /// <param name="filter">A filter of the bank's order, by an exact method.</param>
    public void Replace(int slot, ArmaFilter filter)
    {
        Check.Range(slot, 0, Capacity - 1);
        ArgumentNullException.ThrowIfNull(filter);
        if (!Suits(filter.Model))
            throw new ArgumentException(
                $"The filter has another model's shape; expected ARIMA{Order}{SeasonalOrder}.", nameof(filter));
        if (filter.Options.Method is ArmaMethod.Quick or ArmaMethod.ConditionalSumOfSquares)
            throw new ArgumentException(
                $"The filter's method is {filter.Options.Method}; expected an exact one.", nameof(filter));
        Place(slot, filter.Model, filter.Engine);
    }

    /// <summary>Empties a slot.</summary>
    /// <param name="slot">A member's slot.</param>
    public void Remove(int slot)
    {
        _slots.Release(slot);
        Vacate(slot);
        _models[slot] = null;
    }

    /// <summary>Whether a slot holds a member.</summary>
    /// <param name="slot">The slot.</param>
    public bool Contains(int slot) => _slots.Contains(slot);

    /// <summary>Creates a lone filter in a member's state.</summary>
    /// <param name="slot">A member's slot.</param>
    public ArmaFilter Copy(int slot) => Detach(ModelIn(slot), EngineIn(slot));

    /// <summary>Forecasts one member, as <see cref="ArmaFilter.Forecast"/> does.</summary>
    /// <param name="slot">A member's slot.</param>
    /// <param name="values">Receives a forecast for each step ahead.</param>
    /// <param name="standardErrors">Optionally receives their standard errors.</param>
    public void Forecast(int slot, Span<double> values, Span<double> standardErrors = default)
    {
        Check.Range(values.Length, 0, RiccatiLimits.MaxHorizon);
        Check.LengthOrEmpty(standardErrors.Length, values.Length, nameof(standardErrors));
        Check.Apart<double, double>(standardErrors, values);
        EngineIn(slot).Forecast(values, standardErrors);
    }

    /// <summary>Compares a value for each slot with its prediction, without taking it.</summary>
    /// <param name="values">One value a slot; NaN asks for the prediction alone.</param>
    /// <param name="innovations">
    /// Receives one innovation a slot; NaN for an empty slot, and for an infinite value.
    /// </param>
    public void Score(ReadOnlySpan<double> values, Span<Innovation> innovations)
    {
        Check.Length(innovations.Length, Capacity, nameof(innovations));
        Run(values, default, innovations, default, update: false);
    }

    /// <summary>Takes the next value of every member. One whose value is infinite stays as it was.</summary>
    /// <param name="values">One value a slot, NaN where it is missing. Those of empty slots are ignored.</param>
    /// <param name="innovations">
    /// Optionally receives one innovation a slot; NaN for an empty slot, and after a failure.
    /// </param>
    /// <param name="statuses">Optionally receives one status a slot.</param>
    /// <returns>The number of members that failed.</returns>
    public int Update(
        ReadOnlySpan<double> values, Span<Innovation> innovations = default, Span<RiccatiStatus> statuses = default) =>
        UpdateExcept(values, default, innovations, statuses);

    /// <summary>The same, while some members sit the step out: they stay as they are, and their clocks stand.</summary>
    /// <param name="values">One value a slot, NaN where it is missing.</param>
    /// <param name="idle">One flag a slot, true for a member that sits out; or empty.</param>
    /// <param name="innovations">Optionally receives one innovation a slot; NaN for a member that sits out.</param>
    /// <param name="statuses">Optionally receives one status a slot. Sitting out is no failure.</param>
    /// <returns>The number of members that failed.</returns>
    public int UpdateExcept(
        ReadOnlySpan<double> values, ReadOnlySpan<bool> idle, Span<Innovation> innovations = default,
        Span<RiccatiStatus> statuses = default)
    {
        Check.LengthOrEmpty(idle.Length, Capacity, nameof(idle));
        Check.LengthOrEmpty(innovations.Length, Capacity, nameof(innovations));
        Check.LengthOrEmpty(statuses.Length, Capacity, nameof(statuses));
        int failures = Run(values, idle, innovations, statuses, update: true);
        Steps++;
        return failures;
    }

    /// <summary>Writes a snapshot of every member's model and state.</summary>
    /// <param name="destination">At least <see cref="SnapshotSize"/> bytes.</param>
    /// <param name="written">The bytes written.</param>
    /// <returns>False if the destination is too short.</returns>
    public bool TrySave(Span<byte> destination, out int written) => Write(destination).TryFinish(out written);

    internal static ArmaFilterBank Load(ReadOnlySpan<byte> snapshot, int width)
    {
        var reader = new SnapshotReader(snapshot, SnapshotKind.ArmaFilterBank);
        try
        {
            ArmaModel blank = ArmaModel.Read(ref reader, hasState: false);
            int capacity = reader.ReadCount(MaxCapacity);
            reader.Require(8L * capacity);
            var bank = new ArmaFilterBank(blank.Order, blank.SeasonalOrder, capacity, width) { Steps = reader.Steps };
            for (int slot = 0; slot < capacity; slot++)
            {
                if (reader.ReadCount(1) == 0)
                    continue;
                ArmaModel model = ArmaModel.Read(ref reader);
                ArmaEngine engine = bank.Suits(model)
                    ? bank._lanes.Blank(model)
                    : throw SnapshotReader.Damaged("a member has another shape");
                engine.Read(ref reader);
                bank.Place(slot, model, engine);
            }

            reader.Finish();
            return bank;
        }
        catch (Exception error) when (ArmaSetup.IsBadModel(error))
        {
            throw SnapshotReader.Damaged($"a model is not valid ({error.Message})");
        }
    }

    private int Run(
        ReadOnlySpan<double> values, ReadOnlySpan<bool> idle, Span<Innovation> innovations,
        Span<RiccatiStatus> statuses, bool update)
    {
        Check.Length(values, Capacity);
        Check.Apart<Innovation, double>(innovations, values);
        (bool refusedAny, bool restarted) = _lanes.Run(values, idle, innovations, update);
        foreach ((int slot, ArmaEngine engine) in _starting)
        {
            if (Math.Abs(values[slot]) >= ArmaState.LargestValue || (!idle.IsEmpty && idle[slot]))
                continue;
            Innovation innovation = update ? engine.Update(values[slot]) : engine.Score(values[slot]);
            if (!innovations.IsEmpty)
                innovations[slot] = innovation;
            if (_lanes.Accepts(engine))
                Place(slot, _models[slot]!, engine);
        }

        statuses.Clear();
        int failures = 0;
        for (int slot = 0; (refusedAny || restarted) && slot < values.Length; slot++)
        {
            if (restarted && _lanes.HasRestarted(slot))
                Place(slot, _models[slot]!, EngineIn(slot));
            bool sitsOut = !idle.IsEmpty && idle[slot];
            if (_models[slot] is null || !(sitsOut || Math.Abs(values[slot]) >= ArmaState.LargestValue))
                continue;
            failures += sitsOut ? 0 : 1;
            if (!innovations.IsEmpty)
                innovations[slot] = new(double.NaN, double.NaN, double.NaN);
            if (!statuses.IsEmpty && !sitsOut)
                statuses[slot] = RiccatiStatus.NotFinite;
        }

        return failures;
    }

    private bool Suits(ArmaModel model) => model.Period == 1 && model.Shape == _blank.Shape;

    private void Place(int slot, ArmaModel model, ArmaEngine engine)
    {
        ArmaEngine? starting = _lanes.Accepts(engine) ? null : Detach(model, engine, reserve: true).Engine;
        Vacate(slot);
        if (starting is null)
            _lanes.Import(slot, engine, model);
        else
            _starting.Add(slot, starting);
        _models[slot] = model;
        _slots.Take(slot);
    }

    private void Vacate(int slot)
    {
        _lanes.Clear(slot);
        _starting.Remove(slot);
    }

    private ArmaFilter Detach(ArmaModel model, ArmaEngine engine, bool reserve = false)
    {
        ArmaOptions options = reserve || engine.FillsGaps
            ? new() { ReserveCovariance = reserve && !engine.FillsGaps, FillGaps = engine.FillsGaps }
            : ArmaOptions.Default;
        var filter = new ArmaFilter(model, options, _width);
        filter.Engine.CopyFrom(engine);
        return filter;
    }

    private ArmaModel ModelIn(int slot)
    {
        _slots.Require(slot);
        return _models[slot]!;
    }

    private ArmaEngine EngineIn(int slot) =>
        _starting.TryGetValue(slot, out ArmaEngine? engine) ? engine : _lanes.Export(slot, ModelIn(slot));

    private SnapshotWriter Write(Span<byte> destination)
    {
        var writer = new SnapshotWriter(destination, SnapshotKind.ArmaFilterBank, Steps);
        _blank.Write(ref writer);
        writer.WriteInteger(Capacity);
        for (int slot = 0; slot < Capacity; slot++)
        {
            writer.WriteInteger(Contains(slot) ? 1 : 0);
            if (_models[slot] is not { } model)
                continue;
            model.Write(ref writer);
            EngineIn(slot).Write(ref writer);
        }

        return writer;
    }
}
