using static Riccati.Tests.StateSpaceCases;

namespace Riccati.Tests;

public class KalmanSnapshotTests
{
    private static readonly StateSpaceModel Model = StateSpaceModel.Structural(
        0.5, 0.2, 0.01, period: 3, seasonalVariance: 0.3);
    private static readonly double[] Series = Noise.Walk(400);

    public static TheoryData<KalmanMethod> All => Methods;

    [Theory]
    [MemberData(nameof(All))]
    public void ACopyAndASnapshotGoOnAsTheOriginalWould(KalmanMethod method)
    {
        KalmanOptions options = new() { Method = method };
        KalmanFilter whole = Finish(Model.CreateFilter(options)), reused = Model.CreateFilter();
        foreach (int steps in (int[])[0, 2, 4, 30, 390])
        {
            KalmanFilter part = new KalmanFilter(Model, options, lanes: 2)
                .Run(MatrixView.FromColumn(Series.AsSpan(0, steps)));
            reused.CopyFrom(part);
            foreach (KalmanFilter filter in (KalmanFilter[])[reused, KalmanFilter.Load(part.Save(), Model, options),
                KalmanFilter.Load(part.Save(), Model)])
            {
                Approx.Equal(whole.Likelihood.LogLikelihood, Finish(filter).Likelihood.LogLikelihood, 1e-11);
                Approx.Equal(whole.State(), filter.State(), 1e-11);
            }

            KalmanFilter copy = part.Copy();
            Assert.Equal(Finish(part).Save(), Finish(copy).Save());
        }

        byte[] first = whole.Save();
        whole.Reset();
        Assert.Equal(first, Finish(whole).Save());
    }

    [Fact]
    public void TheFirstFormatStillLoads()
    {
        KalmanFilter filter = KalmanFilter.Load(Snapshots.Fixture("kalman-filter-v1"), Model);
        Assert.Equal((2, true), (filter.Steps, filter.IsDiffuse));
        Approx.Equal(
            Finish(Model.CreateFilter()).Likelihood.LogLikelihood, Finish(filter).Likelihood.LogLikelihood, 1e-12);
    }

    [Fact]
    public void TheFourthFormatGoesOnFromAFoldOfSomeUnknowns()
    {
        var model = new StateSpaceModel(
            new()
            {
                Transition = new[,] { { 0.5, 0.2, -0.1 }, { 0.3, -0.4, 0.25 }, { -0.2, 0.1, 0.7 } },
                Observation = MatrixView.FromRow([1, 0.5, -0.25]),
                ProcessNoise = CovarianceView.FromDiagonal([1, 2, 3]),
                ObservationNoise = CovarianceView.FromDiagonal([0.5]),
            },
            InitialState.Diffuse);
        KalmanFilter filter = KalmanFilter.Load(Snapshots.Fixture("kalman-filter-v4"), model);
        Assert.Equal((1, true), (filter.Steps, filter.IsDiffuse));
        Approx.Equal(
            Finish(model.CreateFilter()).Likelihood.LogLikelihood, Finish(filter).Likelihood.LogLikelihood, 1e-12);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(20)]
    public void DamageIsRefusedAndForgeryDoesNoHarm(int steps)
    {
        KalmanFilter filter = Model.CreateFilter().Run(MatrixView.FromColumn(Series.AsSpan(0, steps)));
        byte[] snapshot = filter.Save();
        Assert.False(filter.TrySave(new byte[snapshot.Length - 1], out _));
        Snapshots.DamageIsRefused(snapshot, bytes => KalmanFilter.Load(bytes, Model));
        Forgery.DoesNoHarm(snapshot, bytes => KalmanFilter.Load(bytes, Model).TryUpdate([1]), trials: 1000);
        StateSpaceModel other = StateSpaceModel.Structural(1, 1);
        Assert.Contains(
            "4 states", Assert.Throws<InvalidDataException>(() => KalmanFilter.Load(snapshot, other)).Message);
        Assert.Throws<ArgumentException>(() => other.CreateFilter().CopyFrom(filter));
    }

    private static KalmanFilter Finish(KalmanFilter filter) =>
        filter.Run(MatrixView.FromColumn(Series.AsSpan((int)filter.Steps)));
}
