using Riccati.Forecasting;
using static Riccati.Tests.ArimaData;

namespace Riccati.Tests;

public sealed class RobustUpdateTests
{
    public static TheoryData<string> Kinds => ["white", "ar", "walk", "ima", "seasonal"];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void OnCleanDataItPredictsAsThePlainUpdateDoes(string kind)
    {
        (ArimaModel model, double[] series) = Draw(kind, 5000);
        Innovation[] plain = [.. Apply(model, series).Innovations().Skip(30)], robust = Run(model, series)[30..];
        Assert.Equal(1, robust.Average(step => step.Standardized * step.Standardized), 0.06);
        Assert.InRange(
            robust.Sum(step => step.Error * step.Error) / plain.Sum(step => step.Error * step.Error), 1, 1.01);
        Assert.Empty(Alarms(robust));
    }

    [Fact]
    public void AnOutlierIsScoredInFullAndTakenAtThreeDeviations()
    {
        ArimaForecaster live =
            new ArimaModel(new(1, 0, 0), default, new() { Ar = [0.5], Mean = 10 }, 4).CreateForecaster();
        live.Update(10);
        Assert.Equal(new(10, 1e20, 4), live.UpdateRobust(1e20));
        Assert.Equal(10 + 0.5 * 3 * 2, live.Score(0).Prediction);
        Assert.Equal(0.98 * 4 + 0.02 * 25 * 4, live.Score(0).Variance, 1e-12);
        Assert.Equal(live.Score(0).Variance, Math.Pow(live.Forecast(1)[0].StandardError, 2), 1e-12);
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void ASpikeIsOneAlarmAndAShiftThree(string kind)
    {
        (ArimaModel model, double[] clean) = Draw(kind, 1000);
        Innovation[] steps =
            Run(model, Make(1000, t => clean[t - 1] + t switch { 201 => 1e6, 701 => 60, > 500 => 40, _ => 0 }));
        Assert.Equal([200, 500, 501, 502, 700], Alarms(steps));
        Assert.InRange(steps[750..].Average(step => step.Error * step.Error), 0.8, 1.25);
    }

    [Fact]
    public void AShiftTooSmallForAlarmsIsStillAccepted()
    {
        (ArimaModel model, double[] clean) = Draw("white", 400);
        Innovation[] steps = Run(model, Make(400, t => clean[t - 1] + (t > 200 ? 2 : 0)));
        Assert.All(steps[250..], step => Assert.Equal(2, step.Prediction, 0.5));
    }

    [Theory]
    [InlineData(1e-9, 1000)]
    [InlineData(0.1, 400)]
    [InlineData(10, 100)]
    [InlineData(1e9, 100)]
    public void TheScaleFollowsTheData(double factor, int steps)
    {
        (ArimaModel model, double[] noise) = Draw("white", 2000);
        Innovation[] scored = Run(model, Make(2000, t => noise[t - 1] * (t > 200 ? factor : 1)));
        Assert.InRange(Alarms(scored).Length, 0, 25);
        Assert.InRange(scored.Skip(200 + steps).Take(300).Average(step => Math.Pow(step.Standardized, 2)), 0.75, 1.3);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(4.25)]
    public void AModelOfAConstantScoresInfinityOnce(double level)
    {
        ArimaModel model = Fit(Make(50, _ => level), new(1, 0, 0)).Model;
        double[] noise = Noise.Values(500);
        Func<int, double>[] departures = [_ => 7, t => noise[t - 1], t => t % 20 == 1 ? 7 : 0];
        foreach (Func<int, double> departure in departures)
        {
            Innovation[] steps = Run(model, Make(500, t => level + (t > 100 ? departure(t) : 0)));
            Assert.All(steps[..100], step => Assert.Equal(0, step.Standardized));
            Assert.Single(steps, step => !double.IsFinite(step.Standardized));
            Assert.All(Alarms(steps), t => Assert.InRange(t, 100, 200));
        }
    }

    [Fact]
    public void APeakThatComesBackInEveryCycleIsLearnt()
    {
        var model = new ArimaModel(default, new(0, 1, 1, 100), new() { SeasonalMa = [-0.5] }, 1);
        double[] noise = Simulate(new([], []), 3000, 1);
        Innovation[] steps = Run(model, Make(3000, t => noise[t - 1] + (t > 1000 && t % 100 == 50 ? 200 : 0)));
        Assert.All(Alarms(steps), t => Assert.InRange(t, 1049, 1849));
    }

    [Fact]
    public void UnitsChangeNoScore()
    {
        (ArimaModel model, _) = Draw("seasonal", 1);
        double[] series = Rough(500, 1);
        var scaled = new ArimaModel(model.Order, model.SeasonalOrder, model.Coefficients, 1e-80);
        Innovation[] small = Run(scaled, [.. series.Select(value => 1e-40 * value)]);
        foreach ((Innovation one, Innovation other) in Run(model, series).Zip(small))
            Assert.Equal(one.Standardized, other.Standardized, 1e-6);
    }

    [Fact]
    public void ABankStepsAsItsMembersWouldAloneThroughRestartsFailuresAndTicksSatOut()
    {
        const int Size = 11;
        ArimaForecaster[] alone = [.. Enumerable.Range(0, Size).Select(Member)];
        double[][] series = [.. Enumerable.Range(0, Size).Select(slot => Rough(300, slot))];
        var bank = new ArimaForecasterBank(alone[0].Model.Order, alone[0].Model.SeasonalOrder, Size + 1);
        Array.ForEach(alone, member => bank.Add(member));
        var (random, innovations, statuses) = (new Random(2), new Innovation[Size + 1], new RiccatiStatus[Size + 1]);
        for (int t = 0; t < 300; t++)
        {
            double[] values = [.. series.Select(one => random.Next(50) == 0 ? 1e200 : one[t]), 0];
            bool[] idle = [.. values.Select(_ => random.Next(6) == 0)];
            bool robust = t > 5 && t % 10 != 0;
            bank = ArimaForecasterBank.Load(Snapshots.Save(bank.SnapshotSize, bank.TrySave));
            bank.Replace(t % Size, bank.Copy(t % Size));
            int failures = robust
                ? bank.UpdateRobustExcept(values, idle, innovations, statuses)
                : bank.UpdateExcept(values, idle, innovations, statuses);
            for (int slot = 0; slot < Size; slot++)
            {
                Innovation expected = new(double.NaN, double.NaN, double.NaN);
                RiccatiStatus status = idle[slot] ? RiccatiStatus.Success
                    : robust ? alone[slot].TryUpdateRobust(values[slot], out expected)
                    : alone[slot].TryUpdate(values[slot], out expected);
                failures -= status == RiccatiStatus.Success ? 0 : 1;
                Assert.Equal((status, alone[slot].Time), (statuses[slot], bank.GetTime(slot)));
                Same(expected.Prediction, innovations[slot].Prediction);
                Same(expected.Standardized, innovations[slot].Standardized);
            }

            Assert.Equal((0, double.NaN), (failures, innovations[Size].Prediction));
        }

        double[] forecasts = new double[5], errors = new double[5];
        for (int slot = 0; slot < Size; slot++)
        {
            bank.Forecast(slot, forecasts, errors);
            Approx.Equal(alone[slot].Forecast(5).Values(), forecasts, 1e-7);
            Approx.Equal(alone[slot].Forecast(5).Errors(), errors, 1e-7);
        }

        static void Same(double expected, double actual) =>
            Assert.Equal(expected, actual, double.IsFinite(expected) ? 1e-7 * (1 + Math.Abs(expected)) : 0);
    }

    [Fact]
    public void TheStateSurvivesSnapshotsAndCopiesAndNoFailure()
    {
        ArimaForecaster live = Member(2), restored = live.Copy(), spare = live.Copy();
        foreach (double value in Rough(300, 4))
        {
            spare.CopyFrom(ArimaForecaster.Load(ArimaForecasterTests.Save(restored)));
            restored = spare.Copy();
            Assert.Equal(RiccatiStatus.NotFinite, restored.TryUpdateRobust(-1, out _));
            Assert.Throws<ArgumentException>(() => restored.UpdateRobust(double.PositiveInfinity));
            Assert.Equal(live.UpdateRobust(value).Standardized, restored.UpdateRobust(value).Standardized, 1e-7);
        }

        Snapshots.DamageIsRefused(ArimaForecasterTests.Save(live), bytes => ArimaForecaster.Load(bytes));
        Forgery.DoesNoHarm(
            ArimaForecasterTests.Save(live), bytes => ArimaForecaster.Load(bytes).TryUpdateRobust(5, out _));
        live.Reset();
        Assert.Equal(ArimaForecasterTests.Save(Member(2)), ArimaForecasterTests.Save(live));
    }

    [Fact]
    public void ValuesOfAnySizeLeaveAStateThatLoads()
    {
        var random = new Random(8);
        for (int trial = 0; trial < 40; trial++)
        {
            ArimaForecaster live = new ArimaModel(default, default, new(), trial % 2).CreateForecaster();
            for (int t = 0; t < 60; t++)
            {
                double size = Math.Pow(10, random.Next(-300, trial < 20 ? 152 : -140));
                live.TryUpdateRobust((random.Next(3) - 1) * size, out _);
                ArimaForecaster loaded = ArimaForecaster.Load(ArimaForecasterTests.Save(live));
                Assert.True(double.IsFinite(loaded.Forecast(1)[0].Upper));
            }
        }
    }

    [Fact]
    public void NoStepAllocates()
    {
        double[] series = Rough(200, 3), values = new double[1];
        var (innovations, buffer) = (new Innovation[1], new byte[1 << 16]);
        Allocation.IsZeroAtFirstUse(
            () =>
            {
                ArimaForecaster live = Member(2);
                var bank = new ArimaForecasterBank(live.Model.Order, live.Model.SeasonalOrder, 1);
                bank.Add(live);
                return (Live: live, Spare: live.Copy(), Bank: bank);
            },
            all =>
            {
                foreach (double value in series)
                {
                    all.Live.UpdateRobust(values[0] = value);
                    all.Bank.UpdateRobustExcept(values, [value > 140], innovations);
                }

                all.Spare.CopyFrom(all.Live);
                Assert.True(all.Live.TrySave(buffer, out _));
            });
    }

    /// <summary>A model with a noise variance of 1, and a series from it.</summary>
    internal static (ArimaModel Model, double[] Series) Draw(string kind, int count, int seed = 1)
    {
        ArimaModel model = kind switch
        {
            "white" => new(default, default, new() { Mean = 0 }, 1),
            "ar" => new(new(1, 0, 0), default, new() { Ar = [0.7], Mean = 0 }, 1),
            "walk" => new(new(0, 1, 0), default, new(), 1),
            "ima" => new(new(0, 1, 1), default, new() { Ma = [-0.8] }, 1),
            _ => new(new(1, 0, 0), new(0, 1, 1, 12), new() { Ar = [0.5], SeasonalMa = [-0.7] }, 1),
        };
        ArmaModel errors = ArmaModel.Arima(model.Order, model.SeasonalOrder, model.Coefficients.ArmaRow());
        return (model, Simulate(errors, count, seed));
    }

    private static ArimaForecaster Member(int index) => new ArimaModel(
        new(1, 0, 0),
        new(0, 1, 1, 4),
        new() { Ar = [0.05 * index], SeasonalMa = [-0.6], Drift = index % 2 == 0 ? null : 0.001 },
        0.1 * index)
    {
        Transform = index % 3 == 2 ? SeriesTransform.BoxCox(0.5) : default,
    }.CreateForecaster(-50 * index);

    /// <summary>Positive values with gaps, spikes, shifts, a recurring peak and idle stretches.</summary>
    private static double[] Rough(int count, int seed)
    {
        var random = new Random(seed);
        return Make(count, t => random.Next(25) == 0 ? double.NaN
            : t % 100 > 90 ? 100
            : 100 + random.NextDouble() + (random.Next(25) == 0 ? 50 : 0)
                + t / 70 % 2 * 30 + (t > 200 && t % 4 == 0 ? 20 : 0));
    }

    private static Innovation[] Run(ArimaModel model, double[] series)
    {
        ArimaForecaster live = model.CreateForecaster();
        return [.. series.Select(value => live.UpdateRobust(value))];
    }

    private static int[] Alarms(Innovation[] steps) =>
        [.. Enumerable.Range(0, steps.Length).Where(t => Math.Abs(steps[t].Standardized) > 5)];
}
