using static Riccati.Tests.StateSpaceCases;

namespace Riccati.Tests;

public class KalmanEdgeTests
{
    private static readonly double[,] Identity = { { 1, 0 }, { 0, 1 } };
    private static readonly InitialState Unit = InitialState.Known([0], new double[,] { { 1 } });

    public static TheoryData<KalmanMethod> All => Methods;

    [Theory]
    [MemberData(nameof(All))]
    public void OneSensorMayBeSilent(KalmanMethod method)
    {
        KalmanFilter filter = Still(Identity, Identity, Identity, method);
        double[] gain = new double[4], factor = new double[4], errors = new double[2], variances = new double[2];
        filter.Update(
            [2, double.NaN], details: new()
            {
                Gain = gain,
                InnovationFactor = factor,
                Innovation = errors,
                InnovationVariances = variances
            });
        Approx.Equal([1, 0, 0.5, 0, 0, 1], [.. filter.State(), .. filter.Covariance()], 1e-15);
        Approx.Equal([0.5, 0, 0, 0, Math.Sqrt(2), 2, 2, 2], [.. gain, factor[0], errors[0], .. variances], 1e-15);
        Assert.Equal((double.NaN, double.NaN, 1), (errors[1], factor[3], filter.Likelihood.Observations));
    }

    [Theory]
    [MemberData(nameof(All))]
    public void NearlyParallelPreciseSensorsKeepPDefiniteOrAreRefused(KalmanMethod method)
    {
        const double D = 1e-9;
        KalmanFilter filter = Still(
            new[,] { { 1, 1 }, { 1, 1 + D } }, new[,] { { D * D, 0 }, { 0, D * D } }, Identity, method);
        RiccatiStatus status = filter.TryUpdate([0, 0]);
        if (status == RiccatiStatus.SingularInnovation && method is KalmanMethod.Kalman)
            Assert.Equal([1, 0, 0, 1], filter.Covariance());
        else
            Approx.Covariance([0.4, -0.4, -0.4, 0.4], filter.Covariance(), 1e-5);
    }

    [Theory]
    [MemberData(nameof(All))]
    public void ACovarianceReadsBackAsItWasSetAndASingularNoiseIsAccepted(KalmanMethod method)
    {
        KalmanFilter filter = Still(Identity, Identity, Identity, method);
        filter.SetState([5, 6], new double[,] { { 4, 2 }, { 2, 3 } });
        var factor = new double[4];
        filter.GetFactor(factor);
        Approx.Equal(
            [5, 6, 4, 2, 2, 3, 2, 0, 1, Math.Sqrt(2)], [.. filter.State(), .. filter.Covariance(), .. factor], 1e-15);
        filter.Skip(new() { ProcessNoise = new double[,] { { 0, 0 }, { 0, 1 } } });
        Approx.Covariance([4, 2, 2, 4], filter.Covariance(), 1e-15);
    }

    [Theory]
    [MemberData(nameof(All))]
    public void NoiseMayChangeAtEachStepWithoutData(KalmanMethod method)
    {
        KalmanFilter filter = Scalar(1, 0, 1, Unit).CreateFilter(new() { Method = method });
        foreach ((double noise, double expected) in new[] { (1, 2), (10, 12), (100, 112) })
        {
            filter.Skip(new() { ProcessNoise = CovarianceView.FromDiagonal([noise]) });
            Approx.Equal([expected], filter.Covariance(), 1e-15);
        }

        Assert.Equal((3, 0), (filter.Steps, filter.Likelihood.LogLikelihood));
    }

    [Theory]
    [MemberData(nameof(All))]
    public void ACopyIsIndependent(KalmanMethod method)
    {
        KalmanFilter original = Scalar(1, 0, 1, Unit).CreateFilter(new() { Method = method }), copy = original.Copy();
        copy.Update([6]);
        Approx.Equal([3, 0.5, 0, 1],
            [.. copy.State(), .. copy.Covariance(), .. original.State(), .. original.Covariance()], 1e-15);
    }

    [Theory]
    [MemberData(nameof(All))]
    public void AVarianceThatCollapsesLaterIsRefusedThere(KalmanMethod method)
    {
        KalmanFilter[] filters =
        [
            Still(new[,] { { 0.3, 0.7 } }, null, new[,] { { 2, 0.3 }, { 0.3, 1.1 } }, method),
            Still(new[,] { { 0.3, 0 } }, null, new[,] { { 0.7, 0.3 }, { 0.3, 1.1 } }, method),
            Still(new[,] { { 3e50, 7e50 } }, null, new[,] { { 1.7e-9, 0.3e-9 }, { 0.3e-9, 1.3e-9 } }, method),
        ];
        foreach (KalmanFilter filter in filters)
        {
            filter.Update([1]);
            byte[] before = filter.Save();
            RiccatiException error = Assert.Throws<RiccatiException>(() => filter.Update([1]));
            Assert.Equal(RiccatiStatus.SingularInnovation, error.Status);
            Assert.StartsWith("At step 2, the innovation's covariance is singular", error.Message);
            Assert.Equal(before, filter.Save());
        }
    }

    [Theory]
    [MemberData(nameof(All))]
    public void TheToleranceIsTheCallersAndUnitsDoNotTripIt(KalmanMethod method)
    {
        double[,] close = { { 1, 0 }, { 1, 0.01 } }, apart = { { 1e-60, 0 }, { 0, 1e60 } };
        Assert.Equal(RiccatiStatus.Success, Still(close, null, Identity, method, 1e-4).TryUpdate([1, 1]));
        Assert.Equal(RiccatiStatus.SingularInnovation, Still(close, null, Identity, method, 0.1).TryUpdate([1, 1]));
        Assert.Equal(RiccatiStatus.Success, Still(apart, null, Identity, method, 0.1).TryUpdate([1e-60, 1e60]));
        Assert.Throws<ArgumentOutOfRangeException>(() => Still(close, null, Identity, method, double.NaN));
    }

    [Theory]
    [MemberData(nameof(All))]
    public void BadInputIsNamedAndChangesNothing(KalmanMethod method)
    {
        KalmanFilter filter = Still(Identity, Identity, Identity, method);
        filter.Update([1, 2]);
        byte[] before = filter.Save();
        double[,] indefinite = { { 1, 2 }, { 2, 1 } }, lopsided = { { 1, 0.5 }, { 0, 1 } };
        double[] untouched = [7, 7];
        Refused<ArgumentException>("values has 1 values; expected 2", () => filter.Update([1]));
        Refused<ArgumentException>("values[1] is", () => filter.Update([1, double.PositiveInfinity]));
        Refused<ArgumentException>(
            "transition is 1 by 2", () => filter.Update([1, 2], new() { Transition = new double[1, 2] }));
        Refused<ArgumentException>(
            "stateOffset[0] is NaN", () => filter.Update([1, 2], new() { StateOffset = [double.NaN, 0] }));
        Refused<ArgumentException>(
            "processNoise is 3 by 3", () => filter.Update([1, 2], new() { ProcessNoise = new double[3, 3] }));
        Refused<ArgumentException>(
            "processNoise is not symmetric", () => filter.Update([1, 2], new() { ProcessNoise = lopsided }));
        Refused<ArgumentException>(
            "Gain has 3 values", () => filter.Update([1, 2], details: new() { Gain = new double[3] }));
        Refused<RiccatiException>(
            "processNoise is not positive", () => filter.Skip(new() { ProcessNoise = indefinite }));
        Refused<RiccatiException>(
            "observationNoise is not positive", () => filter.Update([1, 2], new() { ObservationNoise = indefinite }));
        Refused<RiccatiException>("covariance is not positive", () => filter.SetState([0, 0], indefinite));
        Refused<RiccatiException>(
            "overflows", () => filter.Update([1e300, 0], details: new() { FilteredState = untouched }));
        Refused<RiccatiException>(
            "overflows", () => filter.Update([1, 2], new() { Transition = new[,] { { 1e200, 0 }, { 0, 1 } } }));
        Assert.Equal(RiccatiStatus.Indefinite, filter.TryUpdate([1, 2], new() { ProcessNoise = indefinite }));
        Assert.Equal(RiccatiStatus.NotFinite, filter.TryUpdate([double.NegativeInfinity, 2]));
        Assert.Equal([7, 7], untouched);
        Assert.Equal(before, filter.Save());
    }

    [Fact]
    public void BadModelsAreNamed()
    {
        Refused<RiccatiException>("not stationary", () => Scalar(1, 1, 1, InitialState.Stationary));
        Refused<RiccatiException>("not stationary", () => Scalar(-1, 0, 1, InitialState.Stationary));
        Refused<RiccatiException>("not stationary", () => Scalar(1.5, 1, 1, InitialState.Stationary));
        Refused<RiccatiException>("observationNoise is not positive", () => Scalar(1, 1, -1, Unit));
        Refused<ArgumentException>("no processNoise", () =>
            _ = new StateSpaceModel(new() { Transition = Identity, Observation = Identity }, Unit));
        Refused<ArgumentException>("no transition", () => _ = new StateSpaceModel(default, Unit));
        Refused<ArgumentException>(
            "initial state has 2 values", () => Scalar(1, 1, 1, InitialState.Known([0, 0], Identity)));
        Refused<ArgumentException>("twice", () => InitialState.PartlyDiffuse([0, 0], Identity, [1, 1]));
        Refused<ArgumentOutOfRangeException>("diffuse is 2", () => InitialState.PartlyDiffuse([0, 0], Identity, [2]));
        Refused<ArgumentException>(
            "observations[1][0] is", () => Scalar(1, 1, 1, Unit).Filter(new[,] { { 1 }, { double.PositiveInfinity } }));
        Refused<ArgumentException>("observations is 2 by 2", () => Scalar(1, 1, 1, Unit).Likelihood(Identity));
        Refused<ArgumentException>("season 1, counting from 0: observation is 1 by 2", () => _ = new StateSpaceModel(
            new() { Transition = Identity, ProcessNoise = Identity }, InitialState.Diffuse, 2, s =>
                new() { Observation = new double[2 - s, 2] }));
    }

    [Theory]
    [InlineData(1e-100)]
    [InlineData(1e100)]
    public void UnitsChangeNothing(double unit)
    {
        foreach (KalmanMethod method in Enum.GetValues<KalmanMethod>())
        {
            StateSpaceModel model = StateSpaceModel.Varma(
                [new[,] { { 0.5 } }], [new[,] { { 0.8 } }], CovarianceView.FromDiagonal([unit * unit]));
            double[] values = [.. Noise.Values(60).Select(value => unit * value)];
            Likelihood likelihood = model.Likelihood(MatrixView.FromColumn(values), new() { Method = method });
            Approx.Equal(-88.179455738, likelihood.LogLikelihood + 60 * Math.Log(unit), 1e-10);
        }
    }

    [Fact]
    public void ThreadsShareAModel()
    {
        StateSpaceModel model = StateSpaceModel.Varma([new[,] { { 0.5 } }], [new[,] { { 0.8 } }], new[,] { { 1.0 } });
        double Score(int seed) =>
            model.Likelihood(MatrixView.FromColumn(Noise.Values(200, seed)),
                new() { Method = (KalmanMethod)(seed % 5) }).LogLikelihood;
        double[] parallel = [.. ParallelEnumerable.Range(1, 100).AsOrdered().Select(Score)];
        Assert.Equal(Enumerable.Range(1, 100).Select(Score), parallel);
    }

    private static void Refused<T>(string words, Action action) where T : Exception =>
        Assert.Contains(words, Assert.Throws<T>(action).Message);

    // Two states that never move.
    private static KalmanFilter Still(
        double[,] observation, double[,]? noise, double[,] start, KalmanMethod method, double tolerance = 0) =>
        new StateSpaceModel(
            new()
            {
                Transition = Identity,
                Observation = observation,
                ProcessNoise = new double[2, 2],
                ObservationNoise = noise
            },
            InitialState.Known([0, 0], start)).CreateFilter(new() { Method = method, Tolerance = tolerance });
}
