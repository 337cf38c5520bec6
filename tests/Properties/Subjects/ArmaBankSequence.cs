using Riccati.Forecasting;

namespace Riccati.Tests;

/// <summary>What the banks of ARMA filters and of forecasters share.</summary>
internal abstract class ArmaBankSequence<TBank, TFilter, TMember> : BankSequence<TBank, TFilter, TMember>
    where TFilter : class
    where TMember : ArmaSequence<TFilter>
{
    protected ArmaBankSequence(Trial trial)
        : base(trial)
    {
        do
            Order = ArmaCase.DrawOrder(Random);
        while (ArmaCase.Draw(Random, Order).States > 17);
        Trial.Model = $"a bank of {Order.Plain}{Order.Seasonal}";
    }

    protected (ArimaOrder Plain, SeasonalOrder Seasonal) Order { get; }

    protected abstract TMember NewMember(ArmaCase model);

    /// <summary>Scores a value for each slot and then takes it, and returns the number of failures.</summary>
    protected abstract int ScoreAndUpdate(TBank bank, ArmaTick tick);

    protected override TMember? NewMember()
    {
        TMember lone = NewMember(ArmaCase.Draw(Random, Order));
        lone.Play(Random.Pick(0, 0, 2));
        return lone.IsOver ? null : lone;
    }

    protected override (RiccatiStatus, double[])[] Update(TBank bank, double[][] rows)
    {
        (var tick, int failures) = (new ArmaTick(rows), 0);
        Trial.Call(() => failures = ScoreAndUpdate(bank, tick));
        Trial.Same("wrong count of failures", [tick.Statuses.Count(s => s != RiccatiStatus.Success)], [failures]);
        return Make<(RiccatiStatus, double[])>(
            rows.Length, i => (tick.Statuses[i], [.. Numbers(tick.Scores[i]), .. Numbers(tick.Taken[i])]));

        static double[] Numbers(Innovation x) => [x.Prediction, x.Error, x.Variance];
    }

    protected override (double[], Action<RiccatiStatus, double[]>) Foresee(TMember member)
    {
        (double[] row, Reading reading, Track next) = member.Foresee();
        return (row, Judge);

        void Judge(RiccatiStatus status, double[] results)
        {
            if (!Trial.Accepts(status, ArmaSequence<TFilter>.Refusal(reading) | next.Belief.Overflow))
                return;
            member.Expected = next;
            foreach (double[] numbers in results.Chunk(3))
                member.CheckInnovation(reading, row, new(numbers[0], numbers[1], numbers[2]));
        }
    }
}

/// <summary>The arguments of one step of such a bank.</summary>
internal sealed class ArmaTick(double[][] rows)
{
    public double[] Values { get; } = [.. rows.Select(row => row[0])];

    public double[,]? Regressors { get; } = rows[0].Length > 1 ? Matrices.Of([.. rows.Select(row => row[1..])]) : null;

    public Innovation[] Scores { get; } = new Innovation[rows.Length];

    public Innovation[] Taken { get; } = new Innovation[rows.Length];

    public RiccatiStatus[] Statuses { get; } = new RiccatiStatus[rows.Length];
}

internal sealed class ArmaFilterBankSequence(Trial trial)
    : ArmaBankSequence<ArmaFilterBank, ArmaFilter, ArmaFilterSequence>(trial)
{
    protected override ArmaFilterBank Create(int capacity) => new(Order.Plain, Order.Seasonal, capacity);

    protected override ArmaFilterSequence NewMember(ArmaCase model) => new(Trial, model);

    protected override int Add(ArmaFilterBank bank, ArmaFilter filter) => bank.Add(filter);

    protected override void Replace(ArmaFilterBank bank, int slot, ArmaFilter filter) => bank.Replace(slot, filter);

    protected override void Remove(ArmaFilterBank bank, int slot) => bank.Remove(slot);

    protected override ArmaFilter Copy(ArmaFilterBank bank, int slot) => bank.Copy(slot);

    protected override ArmaFilterBank Reloaded(ArmaFilterBank bank) =>
        ArmaFilterBank.Load(Save(bank.SnapshotSize, bank.TrySave));

    protected override int ScoreAndUpdate(ArmaFilterBank bank, ArmaTick tick)
    {
        bank.Score(tick.Values, tick.Scores);
        return bank.Update(tick.Values, tick.Taken, tick.Statuses);
    }

    protected override double[] Read(ArmaFilterBank bank, int slot, ArmaFilterSequence member) =>
        member.CheckForecast(4, (values, errors, _) => Trial.Call(() => bank.Forecast(slot, values, errors)));
}

internal sealed class ForecasterBankSequence(Trial trial)
    : ArmaBankSequence<ArimaForecasterBank, ArimaForecaster, ForecasterSequence>(trial)
{
    private readonly int _regressors = trial.Random.Next(3);

    protected override ArimaForecasterBank Create(int capacity) =>
        new(Order.Plain, Order.Seasonal, capacity, _regressors);

    protected override ForecasterSequence NewMember(ArmaCase model) => new(Trial, model, _regressors);

    protected override int Add(ArimaForecasterBank bank, ArimaForecaster filter) => bank.Add(filter);

    protected override void Replace(ArimaForecasterBank bank, int slot, ArimaForecaster filter) =>
        bank.Replace(slot, filter);

    protected override void Remove(ArimaForecasterBank bank, int slot) => bank.Remove(slot);

    protected override ArimaForecaster Copy(ArimaForecasterBank bank, int slot) => bank.Copy(slot);

    protected override ArimaForecasterBank Reloaded(ArimaForecasterBank bank) =>
        ArimaForecasterBank.Load(Save(bank.SnapshotSize, bank.TrySave));

    protected override int ScoreAndUpdate(ArimaForecasterBank bank, ArmaTick tick)
    {
        bank.Score(tick.Values, tick.Scores, tick.Regressors);
        return bank.Update(tick.Values, tick.Taken, tick.Statuses, tick.Regressors);
    }

    protected override double[] Read(ArimaForecasterBank bank, int slot, ForecasterSequence member)
    {
        if (Random.Chance(0.03))
            member.ForecastOverRegressors((values, errors, x) => bank.Forecast(slot, values, errors, x));
        return member.CheckForecast(
            4, (values, errors, regressors) => Trial.Call(() => bank.Forecast(slot, values, errors, regressors)));
    }
}
