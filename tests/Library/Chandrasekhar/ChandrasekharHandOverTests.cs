using Riccati.Kernel;

namespace Riccati.Tests;

/// <summary>How the Chandrasekhar recursions leave a step to another method, and take the filter back.</summary>
public class ChandrasekharHandOverTests
{
    private static readonly KalmanOptions Root = new() { Method = KalmanMethod.SquareRoot, SteadyState = false };
    private static readonly KalmanOptions LowRank = new() { Method = KalmanMethod.Chandrasekhar };

    [Theory]
    [MemberData(nameof(ChandrasekharTests.Forms), MemberType = typeof(ChandrasekharTests))]
    public void ALongGapGoesToTheFullRecursionAndTheFilterComesBack(ChandrasekharForm form)
    {
        foreach ((int states, int period) in new[] { (3, 1), (9, 3), (35, 2) })
        {
            StateSpaceModel model = RandomModels.Periodic(states, 2, period, InitialState.Stationary);
            KalmanFilter expected = model.CreateFilter(Root),
                actual = model.CreateFilter(LowRank with { ChandrasekharForm = form });

            // The first gap comes before a period is over, the second soon after the return, the third when frozen.
            foreach (int steps in new[] { 1, 30, 300 })
            {
                double[,] data = RandomModels.Matrix(steps, 2, steps);
                ChandrasekharTests.AssertSame(expected.Run(data), actual.Run(data), 1e-11);
                Assert.Equal(KalmanMethod.Chandrasekhar, actual.Method);
                Assert.True(actual.IsSteady || steps < 300);
                double[,] gap = { { double.NaN, steps == 30 ? double.NaN : 1 } };
                ChandrasekharTests.AssertSame(expected.Run(gap), actual.Run(gap), 1e-11);
                Assert.True(states < 35 || actual.Method == KalmanMethod.Chandrasekhar);
                gap[0, 1] = double.NaN;
                for (int t = 0; t < states && actual.Method != KalmanMethod.Kalman; t++)
                    ChandrasekharTests.AssertSame(expected.Run(gap), actual.Run(gap), 1e-11);
                Assert.Equal(KalmanMethod.Kalman, actual.Method);
            }
        }
    }

    [Fact]
    public void FrequentGapsCauseFewRestarts()
    {
        var logger = new RecordingLogger();
        StateSpaceModel model = RandomModels.Periodic(4, 1, 2, InitialState.Stationary);
        double[] data = [.. Noise.Values(5000).Select((value, t) => t % 7 == 6 ? double.NaN : value)];
        KalmanFilter filter = model.CreateFilter(LowRank with { Logger = logger }).Run(MatrixView.FromColumn(data));
        ChandrasekharTests.AssertSame(model.CreateFilter(Root).Run(MatrixView.FromColumn(data)), filter, 1e-11);
        Assert.InRange(
            logger.Messages.Count(message => message.EndsWith("to Chandrasekhar.", StringComparison.Ordinal)), 2, 12);
    }

    [Theory]
    [InlineData(1e5)]
    [InlineData(1e10)]
    public void AVagueStartTakesFullStepsUntilTheCovarianceHasComeDown(double scale)
    {
        StateSpaceModel model = RandomModels.Periodic(3, 1, 2, RandomModels.Known(3, 9, scale));
        KalmanFilter filter = model.CreateFilter(LowRank);
        Assert.NotEqual(KalmanMethod.Chandrasekhar, filter.Method);
        double[,] data = RandomModels.Matrix(200, 1, 29);
        ChandrasekharTests.AssertSame(model.CreateFilter(Root).Run(data), filter.Run(data), 1e-11);
        Assert.Equal(KalmanMethod.Chandrasekhar, filter.Method);
    }

    [Theory]
    [MemberData(nameof(ChandrasekharTests.Forms), MemberType = typeof(ChandrasekharTests))]
    public void AnInnovationThatCollapsesIsRefusedAtItsOwnStep(ChandrasekharForm form)
    {
        // Three exact readings of a shift register without noise leave nothing unknown.
        var model = new StateSpaceModel(
            new()
            {
                Transition = new double[,] { { 0.3, 1, 0 }, { 0.2, 0, 1 }, { 0.1, 0, 0 } },
                Observation = new double[,] { { 1, 0, 0 } },
                ProcessNoise = new double[3, 3],
            },
            RandomModels.Known(3, 31));
        KalmanFilter filter = model.CreateFilter(LowRank with { ChandrasekharForm = form }).Run(
            MatrixView.FromColumn([1, 2, 3]));
        double[] state = filter.State();
        Assert.Equal(RiccatiStatus.SingularInnovation, filter.TryUpdate([4]));
        Assert.Equal(3, filter.Steps);
        Assert.Equal(state, filter.State());
    }

    [Fact]
    public void AnOverflowLeavesTheFilterAsItWas()
    {
        StateSpaceModel model = RandomModels.Periodic(5, 1, 2, InitialState.Stationary);
        KalmanFilter filter = model.CreateFilter(LowRank).Run(MatrixView.FromColumn([1, 2, 3]));
        Assert.Equal(RiccatiStatus.NotFinite, filter.TryUpdate([1e200]));
        filter.Update([4]);
        ChandrasekharTests.AssertSame(model.CreateFilter(Root).Run(MatrixView.FromColumn([1, 2, 3, 4])), filter, 1e-12);
    }

    [Fact]
    public void AStepsOwnOffsetsAreTakenAndItsOwnMatricesAreHandedOver()
    {
        StateSpaceModel model = RandomModels.Periodic(3, 1, 1, InitialState.Stationary);
        KalmanFilter[] filters = [model.CreateFilter(Root), model.CreateFilter(LowRank)];
        foreach (KalmanFilter filter in filters)
            filter.Update([1], new() { StateOffset = [1, 2, 3], ObservationOffset = [4] });
        Assert.Equal(KalmanMethod.Chandrasekhar, filters[1].Method);
        foreach (KalmanFilter filter in filters)
            filter.Update([1], new() { ObservationNoise = new double[,] { { 7 } } });
        Assert.Equal(KalmanMethod.Kalman, filters[1].Method);
        ChandrasekharTests.AssertSame(filters[0], filters[1], 1e-12);
    }

    [Theory]
    [InlineData(6, 5, KalmanMethod.Chandrasekhar)]
    [InlineData(6, 22, KalmanMethod.Chandrasekhar)]
    [InlineData(34, 5, KalmanMethod.Chandrasekhar)]
    [InlineData(34, 45, KalmanMethod.Chandrasekhar)]
    [InlineData(34, 22, KalmanMethod.Auto)]
    public void ACopyOrASnapshotGoesOnAsTheOriginalDoes(int states, int steps, KalmanMethod method)
    {
        StateSpaceModel model = RandomModels.Periodic(states, 1, 3, InitialState.Stationary);
        double[] data = Noise.Values(90);
        data[20] = data[70] = double.NaN;
        MatrixView first = MatrixView.FromColumn(data.AsSpan(0, steps)),
            rest = MatrixView.FromColumn(data.AsSpan(steps));
        var options = new KalmanOptions { Method = method, ChandrasekharForm = ChandrasekharForm.Inverse };
        KalmanFilter original = model.CreateFilter(options).Run(first), copy = original.Copy(),
            reused = model.CreateFilter(options).Run(rest);
        reused.CopyFrom(original);
        var snapshot = new byte[original.SnapshotSize];
        Assert.True(original.TrySave(snapshot, out _));
        original.Run(rest);
        Assert.Equal(original.State(), copy.Run(rest).State());
        Assert.Equal(original.State(), reused.Run(rest).State());
        ChandrasekharTests.AssertSame(original, KalmanFilter.Load(snapshot, model, options).Run(rest), 1e-11);
    }

    [Theory]
    [InlineData(32, false, KalmanMethod.Chandrasekhar)]
    [InlineData(32, false, KalmanMethod.Auto)]
    [InlineData(40, true, KalmanMethod.Chandrasekhar)]
    [InlineData(40, true, KalmanMethod.Auto)]
    public void NoStepAllocatesEvenAtTheFirstGap(int states, bool reserve, KalmanMethod method)
    {
        StateSpaceModel model = RandomModels.Periodic(states, 1, 1, InitialState.Stationary);
        double[] data = Noise.Values(40);
        data[3] = double.NaN;
        var fresh = new Queue<KalmanFilter>(
            Enumerable.Range(0, 5).Select(
                _ => model.CreateFilter(new() { Method = method, ReserveCovariance = reserve })));
        Allocation.IsZero(() => fresh.Dequeue().Run(MatrixView.FromColumn(data)));
    }

    [Fact]
    public void ALargeFilterHoldsNoCovarianceUntilItsThirdGap()
    {
        const int States = 192;
        StateSpaceModel model = RandomModels.Periodic(
            States, 1, 2, InitialState.Stationary, Pattern.CompanionByColumn);
        model.CreateFilter();
        long before = GC.GetAllocatedBytesForCurrentThread();
        KalmanFilter filter = model.CreateFilter();
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 8 * States * States / 2);
        Allocation.IsZero(() => filter.Run(MatrixView.FromColumn([1, 2, 3])));
        before = GC.GetAllocatedBytesForCurrentThread();
        filter.Skip();
        filter.Skip();
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        filter.Skip();
        Assert.True(GC.GetAllocatedBytesForCurrentThread() - before > 8 * States * States);
        Allocation.IsZero(
            () => filter.Run(MatrixView.FromColumn([1, double.NaN, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13])));
    }
}
