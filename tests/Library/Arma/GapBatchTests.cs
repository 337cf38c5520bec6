using Riccati.Kernel;

namespace Riccati.Tests;

public sealed class GapBatchTests
{
    private static readonly (ArimaOrder Order, SeasonalOrder Seasonal)[] Shapes =
    [
        (new(1, 0, 1), new(0, 1, 1, 24)),
        (new(0, 1, 1), new(0, 1, 1, 17)),
        (new(2, 2, 1), new(1, 0, 1, 12)),
        (new(1, 0, 2), new(1, 0, 1, 20)),
        (new(3, 1, 0), new(1, 1, 0, 16)),
    ];

    private static readonly Func<int, int, bool>[] Patterns =
    [
        (t, _) => t == 100,
        (t, _) => t == 1,
        (t, _) => t is 0 or 1 or 3 or 4 or 9 or 150 or 151,
        (t, _) => t * 7919 % 101 < 6,
        (t, period) => t >= 90 && t < 90 + period,
        (t, period) => t % period == 5,
        (t, period) => t % period is 0 or 1 && t < 8 * period,
        (t, _) => t is > 4 and < 30 or > 240,
    ];

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void EveryMethodGivesTheFullFiltersLikelihoodAndSlopes(int lanes)
    {
        HashSet<GapMethod> methods = [];
        foreach (((ArimaOrder order, SeasonalOrder seasonal), int i) in Shapes.Select((shape, i) => (shape, i)))
        {
            for (int pattern = 0; pattern < Patterns.Length; pattern++)
            {
                int count = 250 + pattern % 2, columns = (i + pattern) % 3, seed = 10 * i + pattern;
                double[] series =
                    [.. Noise.Walk(count).Select((y, t) => Patterns[pattern](t, seasonal.Period) ? double.NaN : y)];
                var regressors = new MatrixView(Noise.Values(count * columns, seed), count, columns);
                ArmaShape shape = ArmaSetup.Shape(order, seasonal);
                double[] sets = [.. Noise.Values(3 * shape.Coefficients, seed + 1).Select(x => 0.3 * Math.Tanh(x))];
                var call = new SharedSeriesBatch
                {
                    Series = series,
                    Regressors = regressors,
                    Shape = shape,
                    Coefficients = new(sets, 3, shape.Coefficients),
                    Options = new(),
                };
                methods.Add(MethodAndLanesHold(call));
                (Likelihood[] expected, double[] slopes) = Run(call with { Options = ArmaCase.Kalman }, 1);
                (Likelihood[] actual, double[] actualSlopes) = Run(call, lanes);
                foreach ((Likelihood one, Likelihood other) in expected.Zip(actual))
                    ArmaCase.Agree(one, other, 1e-9);
                Approx.Equal(slopes, actualSlopes, 1e-8);
            }
        }

        Assert.Superset(new HashSet<GapMethod> { GapMethod.Columns, GapMethod.Toeplitz }, methods);
    }

    [Theory]
    [InlineData(0.999, -0.999, -0.999)]
    [InlineData(0.5, -1, -1)]
    [InlineData(0.9999999, 0.2, -0.6)]
    [InlineData(0.5, -1.002, -1.05)]
    [InlineData(0.5, 2.5, -3)]
    [InlineData(0, 0, 0)]
    public void RootsNearOrInsideTheCircleKeepTheirDigits(double ar, double ma, double seasonalMa)
    {
        double[] series = [.. Noise.Walk(600).Select((y, t) => t * 7919 % 101 < 6 ? double.NaN : y)];
        ArmaModel model = ArmaModel.Arima(new(1, 0, 1), new(0, 1, 1, 40), [ar, ma, seasonalMa], 2, mean: 3);
        Likelihood expected = model.Likelihood(series, ArmaCase.Kalman);
        ArmaCase.Agree(expected, model.Likelihood(series), 1e-9);
        ArmaCase.Agree(expected, InABatch(model, series), 1e-9);
    }

    /// <summary>Undifferenced, a gap is filled with zero, and its cross products cancel nearly all of S.</summary>
    [Theory]
    [InlineData(0.999, 0.9)]
    [InlineData(0.999, 0.97)]
    [InlineData(0.998, 0.98)]
    [InlineData(0.9999, 0.5)]
    public void AGapFarFromTheMeanOfAPersistentSeriesKeepsItsDigits(double root, double other)
    {
        double[] series = [.. Noise.Walk(125).Select((y, t) => t is >= 62 and < 71 ? double.NaN : 700 + y)];
        ArmaModel model = ArmaModel.Arima(new(2, 0, 0), default, [root + other, -root * other], 1);
        ArmaCase.Agree(model.Likelihood(series, ArmaCase.Kalman), InABatch(model, series), 1e-9);
    }

    [Fact]
    public void APreparedSeriesKeepsItsOwnCopyAndItsBatchesAllocateNothing()
    {
        double[] series = ArmaCase.WithGaps(Noise.Walk(400), 3, 50, 51, 52, 300, 333), column = Noise.Values(400, 5);
        (ArimaOrder order, SeasonalOrder seasonal) = Shapes[0];
        double[,] sets = { { 0.5, 0.3, -0.6 }, { 1.5, 0, 0 } };
        Likelihood[] expected = new Likelihood[2], actual = new Likelihood[2];
        double[] slopes = new double[2], actualSlopes = new double[2];
        Arma.RegressionLikelihoods(series, MatrixView.FromColumn(column), order, seasonal, sets, expected, slopes);
        var prepared = new PreparedSeries(series, MatrixView.FromColumn(column), order, seasonal);
        Array.Clear(series);
        Allocation.IsZero(() => prepared.Likelihoods(sets, actual, actualSlopes));
        Assert.Equal(expected, actual);
        Assert.Equal(slopes, actualSlopes);
        Assert.Equal(RiccatiStatus.NotStationary, actual[1].Status);
        Assert.Contains("coefficients", Assert.Throws<ArgumentException>(() => prepared.Likelihoods(sets, [])).Message);
    }

    [Fact]
    public void ARegressorThatTheDifferencesRemoveIsUndetermined()
    {
        double[] trend = [.. Enumerable.Range(0, 100).Select(t => 0.1 * t)];
        var results = new Likelihood[1];
        Arma.RegressionLikelihoods(
            Noise.Walk(100), MatrixView.FromColumn(trend), new(0, 2, 1), default, new[,] { { 0.3 } }, results);
        Assert.Equal(RiccatiStatus.Undetermined, results[0].Status);
    }

    private static Likelihood InABatch(ArmaModel model, double[] series)
    {
        var results = new Likelihood[1];
        new PreparedSeries(series, default, model.Order, model.SeasonalOrder)
            .Likelihoods(MatrixView.FromRow(model.Coefficients), results);
        return results[0];
    }

    // A fallback would hide a broken method, so the lanes must have taken every member.
    private static GapMethod MethodAndLanesHold(SharedSeriesBatch call)
    {
        using var store = PooledStore.Rent();
        BatchSeries series = call.Prepare<Lanes64>(store);
        if (series.Method == GapMethod.Alone)
            return series.Method;
        LaneLikelihoods<Lanes256> lanes;
        Arena arena = default;
        do lanes = new(ref arena, call.Shape, series);
        while (store.Provide(ref arena));
        unsafe
        {
            BatchMembers.Load(call.Coefficients, 0, 4, lanes.Coefficients);
        }

        Assert.Equal(15u, lanes.Run(call.Shape, series));
        return series.Method;
    }

    private static (Likelihood[] Results, double[] Slopes) Run(SharedSeriesBatch call, int lanes)
    {
        int count = call.Regressors.Columns;
        (var results, var slopes) = (new Likelihood[3], new double[3 * count * (count + 1)]);
        SharedSeriesBatch whole = call with
        {
            Results = results,
            Slopes = slopes.AsSpan(0, 3 * count),
            SlopeCovariances = slopes.AsSpan(3 * count),
        };
        Simd.Run<SharedSeriesBatch, bool>(ref whole, lanes);
        return (results, slopes);
    }
}
