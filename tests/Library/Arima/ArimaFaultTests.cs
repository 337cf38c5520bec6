using System.Runtime.InteropServices;
using Riccati.Forecasting;
using static Riccati.Tests.ArimaData;

namespace Riccati.Tests;

/// <summary>Inputs at the edges, which must give the right result or a refusal that names the cause.</summary>
public sealed class ArimaFaultTests
{
    private static readonly ArimaModel Regression =
        new(new(1, 0, 0), default, new() { Ar = [0.5], Regression = [2] }, variance: 1);

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Fact]
    public void AForecastRefusesOutputsThatOverlapItsInputsOrEachOther()
    {
        ArimaForecaster live = Regression.CreateForecaster();
        live.Update(4, [0]);
        var bank = new ArimaForecasterBank(Regression.Order, default, 1, 1);
        bank.Add(live);
        double[] shared = [1, 1, 1, 1], other = new double[3];
        MatrixView Rows() => MatrixView.FromColumn(shared.AsSpan(0, 3));
        Span<T> As<T>() where T : struct => MemoryMarshal.Cast<double, T>(shared.AsSpan())[..1];
        Assert.All<Action>(
            [
                () => live.Forecast(shared.AsSpan(0, 3), default, Rows()),
                () => live.Forecast(other, shared.AsSpan(1), Rows()),
                () => live.Forecast(other, other, Rows()),
                () => bank.Forecast(0, shared.AsSpan(1), default, Rows()),
                () => bank.Forecast(0, other, other, Rows()),
                () => bank.Score(shared.AsSpan(1, 1), As<Innovation>(), new double[1, 1]),
                () => bank.Update(shared.AsSpan(0, 1), default, As<RiccatiStatus>(), new double[1, 1]),
            ],
            call => Assert.Contains("overlaps", Assert.Throws<ArgumentException>(call).Message));
        Assert.Equal([1, 1, 1, 1], shared);
        bank.Forecast(0, other, default, Rows());
        Assert.Equal([4, 3, 2.5], other);
    }

    [Fact]
    public void FarTooManyRegressorsAreRefusedBeforeAnyWork()
    {
        var waves = new FourierTerms((100_000, 7500));
        (double[] series, double[,] regressors) = (Noise.Values(30), waves.Matrix(1, 30));
        long before = GC.GetAllocatedBytesForCurrentThread();
        Refused(RiccatiStatus.TooFewValues, () => Fit(series, default, regressors: regressors));
        Refused(RiccatiStatus.TooFewValues, () => Select(series, regressors: regressors));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 20 << 20);
    }

    [Fact]
    public void WhatCannotFitInMemoryIsTooLarge()
    {
        Refused(RiccatiStatus.TooLarge, () => new FourierTerms((7, 2)).Matrix(1, int.MaxValue));
        Refused(
            RiccatiStatus.TooLarge,
            () => Arima.Fit([], default, regressors: new([], 0, int.MaxValue), cancellationToken: Token));
    }

    [Fact]
    public void LongFitsReportProgressAndCanBeStoppedFromIt()
    {
        double[] series = Noise.Values(50_000);
        Stops((progress, token) => Arima.Fit(
            series.AsSpan(0, 300), new(140, 0, 140), default, new() { Progress = progress }, default, token));
        Stops((progress, token) => PeriodicArma.Fit(series, 500, 1, 1, new() { Progress = progress }, token));
        Stops((progress, token) => StateSpace.Fit(
            MatrixView.FromColumn(series), [new("noise", 1, 0)], noise => StateSpaceModel.Structural(noise[0], 1),
            new() { Progress = progress }, token));

        static void Stops(Action<IProgress<FitProgress>, CancellationToken> fit)
        {
            using var source = new CancellationTokenSource();
            Assert.Throws<OperationCanceledException>(
                () => fit(new Reporter<FitProgress>(_ => source.Cancel()), source.Token));
        }
    }

    [Fact]
    public void ProgressIsInTheDatasUnits()
    {
        // Both searches start at their maximum, which has a closed form.
        double[] series = [.. Noise.Values(100).Select(value => 1000 * value)];
        List<FitProgress> seen = [];
        var progress = new Reporter<FitProgress>(seen.Add);
        ArimaFit plain = Fit(series, default, options: new() { Progress = progress });
        Approx.Equal(plain.LogLikelihood, seen[0].LogLikelihood, 1e-12);
        seen.Clear();
        PeriodicArmaFit periodic = PeriodicArma.Fit(series, 4, 0, 0, new() { Progress = progress }, Token);
        Approx.Equal(periodic.LogLikelihood, seen[0].LogLikelihood, 1e-12);
        Assert.Equal(1, seen[0].Likelihoods);
    }

    [Fact]
    public void WhateverIsSavedLoads()
    {
        ArimaForecaster late = Regression.CreateForecaster(1L << 53);
        late.Update(1, [1]);
        Assert.Equal(late.Time, ArimaForecaster.Load(ArimaForecasterTests.Save(late)).Time);
        var bank = new ArimaForecasterBank(Regression.Order, default, 1, 1);
        bank.Add(late);
        Assert.Equal(late.Time, ArimaForecasterBank.Load(Snapshots.Save(bank.SnapshotSize, bank.TrySave)).GetTime(0));

        ArimaForecaster wide =
            new ArimaModel(default, default, new() { Regression = [.. new double[10_001]] }, 1).CreateForecaster();
        Assert.Equal(10_001, ArimaForecaster.Load(ArimaForecasterTests.Save(wide)).Model.RegressorNames.Length);
        Assert.Throws<ArgumentException>(
            () => new ArimaModel(default, default, new() { Regression = [1, 2] }, 1, ["\ud800", "\ud801"]));
    }

    [Fact]
    public void AnOverflowOrUnderflowIsNoResult()
    {
        double[] tiny = [.. Noise.Values(40).Select(value => 1e-170 * value)];
        Refused(RiccatiStatus.NotFinite, () => Apply(new(default, default, new()), tiny));
        Refused(RiccatiStatus.NotFinite, () => PeriodicArma.Fit(tiny, 2, 1, 0, null, Token));
        Refused(RiccatiStatus.NotFinite, () => Regression.CreateForecaster().Forecast(1, regressors: Columns([1e308])));
        Refused(
            RiccatiStatus.NotFinite,
            () => Arima.Combine(Make(40, t => Math.Pow(10, t)), cancellationToken: Token).Forecast(400));

        // The drift and the regression overflow in opposite directions, which is not a missing value.
        var opposed = new ArimaModel(default, default, new() { Drift = 1e308, Regression = [2] }, 1);
        Assert.Equal(RiccatiStatus.NotFinite, opposed.CreateForecaster(5).TryUpdate(1, out _, [-1e308]));
        Assert.Throws<ArgumentException>(
            () => Arima.Backtest([1, 2, double.PositiveInfinity], 1, 1, _ => [new(1, 1, 0, 2)], Token));
    }

    [Theory]
    [InlineData(4e153)]
    [InlineData(1e-200)]
    public void DiagnosticsAreTheSameInAnyUnits(double unit)
    {
        double[] noise = Noise.Values(200);
        Approx.Equal(
            ResidualDiagnostics.Of(noise, 5).LjungBox,
            ResidualDiagnostics.Of([.. noise.Select(value => unit * value)], 5).LjungBox,
            1e-12);
    }

    [Fact]
    public void FourierTermsKeepTheirPhaseAtAnyTime()
    {
        var waves = new FourierTerms((7, 2));
        Approx.Equal(
            [.. waves.Matrix(3, 2).Cast<double>()], [.. waves.Matrix(3 + (7L << 58), 2).Cast<double>()], 1e-13);
    }

    [Fact]
    public void ContrastsCountWhatTheFilterCountsAndVanishOnWhatDifferencesRemove()
    {
        var random = new Random(3);
        for (int trial = 0; trial < 300; trial++)
        {
            (int d, int seasonalD, int period) = (random.Next(3), random.Next(3), 2 + random.Next(5));
            int closed = random.Next(2 * period), sparseness = 2 + random.Next(8);
            double[] season = Noise.Values(period, 1 + trial), series = Make(
                40 + random.Next(40),
                t => t % period == closed || random.Next(sparseness) == 0 ? double.NaN
                    : (d + seasonalD > 0 ? Math.Pow(0.05 * t + 1, d + seasonalD - 1) : 0)
                        + (seasonalD > 0 ? season[t % period] * Math.Pow(0.05 * t, seasonalD - 1) : 0));
            (ArimaOrder order, SeasonalOrder seasonal) = (new(0, d, 0), new(0, seasonalD, 0, period));
            var contrasts = new Contrasts(series, new(order, seasonal, false, false));
            Assert.Equal(ArmaModel.Arima(order, seasonal, []).Likelihood(series).Observations, contrasts.Count);
            Assert.All(contrasts.Apply(series).ToArray(), value => Assert.Equal(0, value, 1e-9));
        }
    }

    private static void Refused(RiccatiStatus status, Func<object> call) =>
        Assert.Equal(status, Assert.Throws<RiccatiException>(call).Status);
}
