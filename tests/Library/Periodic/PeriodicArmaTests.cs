using System.Text.Json;

namespace Riccati.Tests;

public class PeriodicArmaTests
{
    private static readonly ArmaOptions[] Methods =
        [new(), new() { Method = ArmaMethod.Kalman }, new() { Method = ArmaMethod.Chandrasekhar }];

    public static TheoryData<string> Cases => [.. Reference.Names("parma")];

    [Theory]
    [MemberData(nameof(Cases))]
    public void TheReferenceCasesMatch(string name)
    {
        JsonElement item = Reference.Case("parma", name), terms = item.GetProperty("model"),
            expected = item.GetProperty("expected");
        double[][] Rows(string key) => terms.GetProperty(key).Deserialize<double[][]>()!;
        ArmaModel model = ArmaModel.Periodic(Rows("ar"), Rows("ma"), terms.Numbers("variance"));
        (double[] data, double tolerance) = (item.Numbers("data"), item.Number("tolerance"));
        foreach (ArmaOptions options in Methods)
        {
            ArmaFilter filter = model.CreateFilter(options).After(data);
            Arma.TryPeriodicLikelihood(
                data, terms.Matrix("ar"), terms.Matrix("ma"), model.Variances, [], out Likelihood oneCall, options);
            foreach (Likelihood found in new[] { filter.Likelihood, model.Likelihood(data, options), oneCall })
                Approx.Equal(expected.Number("logLikelihood"), found.LogLikelihood, tolerance);
            Approx.Equal(
                [.. expected.Numbers("forecast"), .. expected.Numbers("standardErrors")], filter.Forecasts(6),
                tolerance);
        }
    }

    [Theory]
    [InlineData(2, 0, 0, 1)]
    [InlineData(3, 1, 0, 1)]
    [InlineData(12, 2, 1, 1)]
    [InlineData(2, 1, 2, 5)]
    [InlineData(4, 4, 0, 1)]
    [InlineData(5, 5, 3, 1)]
    [InlineData(3, 2, 7, 2)]
    [InlineData(2, 9, 1, 1)]
    [InlineData(7, 16, 16, 1)]
    [InlineData(2, 33, 2, 1)]
    public void EveryMethodAndWidthMatchesTheGaussianDensity(int period, int ar, int ma, double maSize)
    {
        ArmaModel model = PeriodicModels.Random(period, ar, ma, maSize);
        double[] whole = model.Draw(121), gappy = [.. whole];
        foreach (int t in new[] { 0, 3, 4, 40, 97, 120 })
            gappy[t] = double.NaN;
        foreach (double[] series in new[] { whole[..3], whole, gappy })
        {
            (double logLikelihood, double[] forecasts, double[] errors) = PeriodicModels.Direct(model, series, 5);
            foreach (ArmaOptions options in Methods)
            {
                foreach (int lanes in new[] { 1, 2, 4, 8 })
                {
                    ArmaFilter filter = new ArmaFilter(model, options, lanes).After(series);
                    Approx.Equal(logLikelihood, filter.Likelihood.LogLikelihood, 1e-11);
                    Approx.Equal([.. forecasts, .. errors], filter.Forecasts(), 1e-10);
                }
            }
        }
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(0.999)]
    [InlineData(-1)]
    public void TheMethodsAgreeAfterAHundredThousandSteps(double root)
    {
        ArmaModel model = ArmaModel.Periodic([[0.5, 0.2, -0.1], [-0.3, 0.1, 0.4]], [[2 * root], [root / 2]], [1, 3]);
        double[] series = model.Draw(100_000);
        series[50_001] = double.NaN;
        Likelihood expected = model.Likelihood(series, Methods[1]);
        foreach (ArmaOptions options in new[] { Methods[0], Methods[2] })
            Approx.Equal(expected.LogLikelihood, model.Likelihood(series, options).LogLikelihood, 1e-10);
    }

    [Fact]
    public void AStreamGivesTheBatchsNumbers()
    {
        ArmaModel model = PeriodicModels.Random(3, 4, 2);
        double[] series = model.Draw(300);
        series[200] = double.NaN;
        foreach (ArmaOptions options in Methods)
        {
            ArmaFilter stream = model.CreateFilter(options);
            var batch = new Innovation[series.Length];
            model.CreateFilter(options).Update(series, batch);
            for (int t = 0; t < series.Length; t++)
            {
                Assert.Equal(batch[t], stream.Score(series[t]));
                Assert.Equal(batch[t], stream.Update(series[t]));
            }

            double expected = model.Likelihood(series, options).LogLikelihood;
            Approx.Equal(expected, stream.Likelihood.LogLikelihood, 1e-13);
            Approx.Equal(expected, batch.Select(step => step.LogDensity).Where(double.IsFinite).Sum(), 1e-13);
            stream.Reset();
            Approx.Equal(expected, stream.After(series).Likelihood.LogLikelihood, 1e-13);
        }
    }

    [Fact]
    public void TheLogsTellOfTheMethodTheGapAndTheFrozenGains()
    {
        var logger = new RecordingLogger();
        ArmaModel model = PeriodicModels.Random(2, 60, 40, 4);
        ArmaFilter filter = model.CreateFilter(new() { Logger = logger });
        double[] series = model.Draw(3000);
        // Fifteen gaps are columns, and one more is cheaper by the full recursion.
        series.AsSpan(5, 16).Fill(double.NaN);
        foreach (double value in series)
            filter.Update(value);
        Assert.Collection(
            logger.Messages,
            message => Assert.Contains("Chandrasekhar method: the period is short", message),
            message => Assert.Contains("step 21 the periodic ARMA filter has changed to the full recursion", message),
            message => Assert.Contains("the Chandrasekhar recursions", message),
            message => Assert.Contains("one frozen gain a season", message));
        Approx.Equal(model.Likelihood(series, Methods[1]).LogLikelihood, filter.Likelihood.LogLikelihood, 1e-12);
    }

    [Fact]
    public void NearAUnitRootTheChandrasekharRecursionsWaitForTheVarianceToFall()
    {
        double[] ar = [1.998, -0.998001], series = Noise.Walk(60);
        ArmaModel model = ArmaModel.Periodic([ar, ar], [[0.9], [0.9]], [1, 1]);
        ArmaFilter filter = model.CreateFilter(Methods[2]);
        Assert.Equal(ArmaMethod.Kalman, filter.Method);
        Assert.Equal(ArmaMethod.Chandrasekhar, filter.After(series).Method);
        Approx.Equal(new ArmaModel(ar, [0.9]).Likelihood(series).LogLikelihood, filter.Likelihood.LogLikelihood, 1e-8);
    }

    [Fact]
    public void ADoubleRootNearOneKeepsItsDigits()
    {
        double[] ar = [2 * 0.9999, -0.9999 * 0.9999];
        ArmaModel model = ArmaModel.Periodic([ar, ar, ar], [], [1, 1, 1]);
        foreach (ArmaOptions options in Methods)
            Approx.Equal(-24.547918, model.Likelihood([1, 2, 4, 5, 7, 8], options).LogLikelihood, 3e-8);
    }

    [Theory]
    [InlineData(1e-100)]
    [InlineData(1e100)]
    public void EachSeasonMayHaveItsOwnUnits(double unit)
    {
        ArmaModel plain = ArmaModel.Periodic([[0.5, 0.1], [0.7, -0.2]], [[0.6], [0.9]], [1, 2]);
        ArmaModel scaled = ArmaModel.Periodic(
            [[0.5 / unit, 0.1], [0.7 * unit, -0.2]], [[0.6 / unit], [0.9 * unit]], [1, 2 * unit * unit]);
        double[] series = plain.Draw(200),
            rescaled = [.. series.Select((value, t) => t % 2 == 1 ? unit * value : value)];
        foreach (ArmaOptions options in Methods)
            Approx.Equal(
                plain.Likelihood(series).LogLikelihood,
                scaled.Likelihood(rescaled, options).LogLikelihood + 100 * Math.Log(unit), 1e-12);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(7)]
    [InlineData(-2)]
    public void AModelCanStartInAnotherSeason(int season)
    {
        ArmaModel model = PeriodicModels.Random(5, 2, 2);
        double[] series = Noise.Values(23), padded = [.. Enumerable.Repeat(double.NaN, (season + 5) % 5), .. series];
        ArmaFilter expected = model.CreateFilter().After(padded),
            actual = model.StartingAt(season).CreateFilter().After(series);
        Approx.Equal(expected.Likelihood.LogLikelihood, actual.Likelihood.LogLikelihood, 1e-13);
        Approx.Equal(expected.Forecasts(), actual.Forecasts(), 1e-13);
    }

    [Fact]
    public void ASimulationStartsInTheStationaryDistribution()
    {
        ArmaModel model = ArmaModel.Periodic([[1.5], [0.5]], [[0.4], [-0.2]], [1, 2], [10, -10]);
        double[][] draws = [.. Enumerable.Range(0, 4000).Select(seed => model.Draw(3, seed))];
        var expected = PeriodicModels.Covariance(model, 3);
        for (int i = 0; i < 9; i++)
        {
            (int t, int u) = Math.DivRem(i, 3);
            double found = draws.Average(draw => (draw[t] - model.Means[t % 2]) * (draw[u] - model.Means[u % 2]));
            Approx.Equal(expected[t, u], found, 0.08, Math.Sqrt(expected[t, t] * expected[u, u]));
        }
    }

    [Fact]
    public void ASeasonWithoutNoiseIsLeftOutUnlessItIsContradicted()
    {
        ArmaModel model = ArmaModel.Periodic([[0, 0.5], [0, 0]], [], [2, 0], [1, 7]);
        Approx.Equal(
            new ArmaModel([0.5], [], 2, 1).Likelihood([3, 0, 2]).LogLikelihood,
            model.Likelihood([3, 7, 0, 7, 2]).LogLikelihood, 1e-14);
        Assert.Equal(
            RiccatiStatus.SingularInnovation, Assert.Throws<RiccatiException>(() => model.Likelihood([3, 8])).Status);
        Assert.Equal(double.NegativeInfinity, model.CreateFilter().After([3, 8]).Likelihood.LogLikelihood);
    }

    [Theory]
    [InlineData(2, 0.6)]
    [InlineData(2, 0.5)]
    [InlineData(-1, 1)]
    public void AModelThatIsNotPeriodicallyStationaryIsRefused(double first, double second)
    {
        RiccatiException error = Assert.Throws<RiccatiException>(
            () => ArmaModel.Periodic([[first], [second]], [], [1, 1]));
        Assert.Equal(RiccatiStatus.NotStationary, error.Status);
        Assert.Contains("not periodically stationary", error.Message);
        Assert.Equal(
            RiccatiStatus.NotStationary,
            Arma.TryPeriodicLikelihood(
                [1, 2], MatrixView.FromColumn([first, second]), default, [1, 1], [], out Likelihood likelihood));
        Assert.True(double.IsNaN(likelihood.LogLikelihood));
    }

    [Fact]
    public void BadInputIsNamed()
    {
        static void Refused(string cause, Action action) =>
            Assert.Contains(cause, Assert.ThrowsAny<ArgumentException>(action).Message);
        Refused("rows of ar are of unequal length", () => ArmaModel.Periodic([[0.5], [0.5, 0.1]], [], [1, 1]));
        Refused("ma has 3 rows; expected 2", () => ArmaModel.Periodic([], [[0.1], [0.2], [0.3]], [1, 1]));
        Refused("ar[1][0] is NaN", () => ArmaModel.Periodic([[0.5], [double.NaN]], [], [1, 1]));
        Refused("variances[1] is -1", () => ArmaModel.Periodic([], [], [1, -1]));
        Refused("means has 1 values", () => ArmaModel.Periodic([], [], [1, 1], [0]));
        Refused("number of variances is 0", () => ArmaModel.Periodic([], [], []));

        ArmaModel model = PeriodicModels.Random(2, 1, 1);
        Refused("no method Quick", () => model.CreateFilter(new() { Method = ArmaMethod.Quick }));
        Refused("series[1] is", () => model.Likelihood([1, double.PositiveInfinity, 2]));
        Refused("another model's shape", () => new ArmaFilterBank(model.Order, default, 4).Add(model.CreateFilter()));
        Refused(
            "different model", () => model.CreateFilter().CopyFrom(ArmaModel.Periodic([], [], [1, 2]).CreateFilter()));
        Assert.Equal(
            RiccatiStatus.TooFewValues, Assert.Throws<RiccatiException>(() => model.Likelihood([double.NaN])).Status);
        Assert.Equal(
            RiccatiStatus.NotFinite, Arma.TryPeriodicLikelihood([1], default, default, [1, double.NaN], [], out _));
        Assert.Equal(RiccatiStatus.Indefinite, Arma.TryPeriodicLikelihood([1], default, default, [1, -1], [], out _));
    }
}
