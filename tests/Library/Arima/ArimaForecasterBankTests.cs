using Riccati.Forecasting;
using static Riccati.Tests.ArimaData;

namespace Riccati.Tests;

public sealed class ArimaForecasterBankTests
{
    private const int Size = 19;

    private static readonly ArimaOrder Order = new(1, 0, 1);
    private static readonly SeasonalOrder Season = new(0, 1, 1, 4);

    [Fact]
    public void MembersStepAsTheyWouldAloneThroughGapsFailuresAndRestarts()
    {
        ArimaForecaster[] alone = [.. Enumerable.Range(0, Size).Select(Member)];
        ArimaForecasterBank bank = Filled(Size);
        Innovation[] scored = new Innovation[Size], taken = new Innovation[Size];
        var statuses = new RiccatiStatus[Size];
        for (int t = 0; t < 80; t++)
        {
            (double[] values, double[] x) = Inputs(t);
            bank = t % 7 == 0 ? ArimaForecasterBank.Load(Save(bank)) : bank;
            bank.Score(values, scored, MatrixView.FromColumn(x));
            int failures = bank.Update(values, taken, t % 2 == 0 ? statuses : default, MatrixView.FromColumn(x));
            for (int slot = 0; slot < Size; slot++)
            {
                RiccatiStatus status = alone[slot].TryUpdate(values[slot], out Innovation expected, [x[slot]]);
                failures -= status == RiccatiStatus.Success ? 0 : 1;
                Assert.True(t % 2 == 1 || status == statuses[slot]);
                Assert.Equal(alone[slot].Time, bank.GetTime(slot));
                Same(expected, scored[slot]);
                Same(expected, taken[slot]);
            }

            Assert.Equal(0, failures);
        }

        for (int slot = 0; slot < Size; slot++)
        {
            ArimaForecaster copy = bank.Copy(slot);
            Assert.Equal((alone[slot].Steps, alone[slot].Model.Variance), (copy.Steps, copy.Model.Variance));
            Assert.Equal(alone[slot].Model.Coefficients.All(), copy.Model.Coefficients.All());
            Approx.Equal(Forecast(alone[slot]), Forecast(copy), 1e-10);
            Approx.Equal(Forecast(alone[slot]), Forecast(bank, slot), 1e-10);
        }

        static void Same(Innovation expected, Innovation actual)
        {
            Assert.Equal(expected.Prediction, actual.Prediction, 1e-9);
            Assert.Equal(expected.Error, actual.Error, 1e-9);
            Assert.Equal(expected.Variance, actual.Variance, 1e-9);
        }
    }

    [Fact]
    public void AMemberDependsOnNeitherItsSlotNorItsNeighbours()
    {
        ArimaForecasterBank crowd = Filled(Size), hermit = new(Order, Season, 1, 1);
        hermit.Add(Member(11));
        Innovation[] all = new Innovation[Size], one = new Innovation[1];
        for (int t = 0; t < 150; t++)
        {
            (double[] values, double[] x) = Inputs(t);
            crowd.Update(values, all, default, MatrixView.FromColumn(x));
            hermit.Update([values[11]], one, default, MatrixView.FromColumn([x[11]]));
            Assert.Equal(all[11], one[0]);
        }
    }

    [Fact]
    public void MembersComeAndGo()
    {
        ArimaForecasterBank bank = Filled(3);
        bank.Remove(1);
        var innovations = new Innovation[3];
        Assert.Equal(0, bank.Update([1, double.PositiveInfinity, 1], innovations, default, new double[3, 1]));
        Assert.Equal((2, false, double.NaN), (bank.Count, bank.Contains(1), innovations[1].Prediction));
        Assert.Throws<ArgumentException>(() => bank.Copy(1));
        Assert.Throws<ArgumentException>(() => bank.GetTime(1));

        bank = ArimaForecasterBank.Load(Save(bank));
        Assert.Equal(1, bank.Add(Member(8)));
        bank.Replace(0, Member(9));
        Approx.Equal(Forecast(Member(8)), Forecast(bank, 1), 1e-12);
        Approx.Equal(Forecast(Member(9)), Forecast(bank, 0), 1e-12);
    }

    [Fact]
    public void AMemberWithAMeanCanJoinAndLeaveThoseWithout()
    {
        var bank = new ArimaForecasterBank(default, default, 2);
        var innovations = new Innovation[2];
        bank.Add(new ArimaModel(default, default, new(), 4).CreateForecaster());
        foreach (double? mean in new double?[] { null, 7, null })
        {
            bank.Replace(1, new ArimaModel(default, default, new() { Mean = mean }, 9).CreateForecaster());
            bank.Update([1, 10], innovations);
            Assert.Equal([new(0, 1, 4), new(mean ?? 0, 10 - (mean ?? 0), 9)], innovations);
        }
    }

    [Fact]
    public void AForecasterOfAnyExactMethodCanTakeBackItsMembersState()
    {
        foreach (ArmaOptions options in new[] { ArmaCase.Kalman, new() { ReserveCovariance = true } })
        {
            ArimaForecaster live = Member(3).Model.CreateForecaster(options: options);
            var bank = new ArimaForecasterBank(Order, Season, 1, 1);
            bank.Add(live);
            foreach (double value in Noise.Walk(20))
                bank.Update([value], default, default, new double[1, 1]);
            live.CopyFrom(bank.Copy(0));
            Approx.Equal(Forecast(bank, 0), Forecast(live), 1e-12);
            Assert.Equal(options.ReserveCovariance, live.Filter.Options.ReserveCovariance);
        }
    }

    [Fact]
    public void WhatDoesNotFitIsRefusedAndChangesNothing()
    {
        ArimaForecasterBank bank = Filled(3);
        byte[] before = Save(bank);
        Assert.Throws<InvalidOperationException>(() => bank.Add(Member(4)));
        Assert.Throws<ArgumentException>(() => bank.Replace(0, ArimaForecasterTests.Live(30)));
        Assert.Throws<ArgumentException>(
            () => bank.Replace(0, Fit(Noise.Values(40), Order, Season).CreateForecaster()));
        Assert.Throws<ArgumentException>(() => bank.Update([1, 2, 3]));
        Assert.Throws<ArgumentException>(() => bank.Update([1, 2], default, default, new double[3, 1]));
        Assert.Throws<ArgumentException>(() => bank.Update([1, 2, 3], new Innovation[2], default, new double[3, 1]));
        Assert.Equal(before, Save(bank));
    }

    [Fact]
    public void NoStepAllocates()
    {
        ArimaForecasterBank bank = Filled(Size);
        (double[] values, double[] x) = Inputs(3);
        (double[] forecasts, Innovation[] innovations, double[,] future) =
            (new double[4], new Innovation[Size], new double[4, 1]);
        Allocation.IsZero(() =>
        {
            bank.Score(values, innovations, MatrixView.FromColumn(x));
            bank.Update(values, innovations, default, MatrixView.FromColumn(x));
            bank.Forecast(9, forecasts, default, future);
        });
    }

    [Fact]
    public void TheFirstFormatStillLoads() => Approx.Equal(
        Forecast(Member(4)), Forecast(
            ArimaForecasterBank.Load(Snapshots.Fixture("arima-forecaster-bank-v1")), 4), 1e-11);

    [Fact]
    public void DamageIsRefused() =>
        Snapshots.DamageIsRefused(Save(Filled(3)), bytes => ArimaForecasterBank.Load(bytes));

    [Fact]
    public void AForgedSnapshotGivesAResultOrAClearError() => Forgery.DoesNoHarm(Save(Filled(3)), bytes =>
    {
        ArimaForecasterBank bank = ArimaForecasterBank.Load(bytes);
        bank.Update([1, 2, 3], new Innovation[3], default, new double[3, 1]);
        bank.Copy(2);
    });

    /// <summary>
    /// Members differ in every coefficient, in their time and in how much they have seen: some, nothing.
    /// </summary>
    private static ArimaForecaster Member(int index)
    {
        var coefficients = new ArimaCoefficients
        {
            Ar = [0.04 * index],
            Ma = [0.3 - 0.02 * index],
            SeasonalMa = [-0.2 - 0.03 * index],
            Drift = index % 3 == 0 ? null : 0.01 * index,
            Regression = [index - 5],
        };
        ArimaForecaster live = new ArimaModel(Order, Season, coefficients, 0.5 * index).CreateForecaster(10 * index);
        foreach (double value in Noise.Walk(2 * index, 100 + index))
            live.Update(value, [0.1]);
        return live;
    }

    private static ArimaForecasterBank Filled(int size)
    {
        var bank = new ArimaForecasterBank(Order, Season, size, regressorCount: 1);
        for (int slot = 0; slot < size; slot++)
            Assert.Equal(slot, bank.Add(Member(slot)));
        return bank;
    }

    private static (double[] Values, double[] Regressors) Inputs(int t)
    {
        var random = new Random(t);
        return (Make(Size, _ => Draw()), Make(Size, _ => Draw()));

        double Draw() =>
            random.Next(40) switch { 0 or 1 => double.NaN, 2 => double.NegativeInfinity, _ => random.NextDouble() };
    }

    private static byte[] Save(ArimaForecasterBank bank) => Snapshots.Save(bank.SnapshotSize, bank.TrySave);

    private static double[] Forecast(ArimaForecaster live)
    {
        var results = new double[12];
        live.Forecast(results.AsSpan(0, 6), results.AsSpan(6), Columns(Noise.Values(6)));
        return results;
    }

    private static double[] Forecast(ArimaForecasterBank bank, int slot)
    {
        var results = new double[12];
        bank.Forecast(slot, results.AsSpan(0, 6), results.AsSpan(6), Columns(Noise.Values(6)));
        return results;
    }
}
