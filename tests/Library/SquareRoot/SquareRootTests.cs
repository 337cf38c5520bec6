using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Tests;

public sealed class SquareRootTests
{
    public static TheoryData<KalmanMethod> Methods => [KalmanMethod.SquareRoot, KalmanMethod.Hessenberg];

    public static MatrixTheoryData<KalmanMethod, int> MethodsAndWidths =>
        new([KalmanMethod.SquareRoot, KalmanMethod.Hessenberg], [1, 2, 4, 8]);

    [Theory]
    [MemberData(nameof(MethodsAndWidths))]
    public void SizesAroundEveryEdgeMatchTheTextbook(KalmanMethod method, int lanes)
    {
        for (int states = 1; states <= 5 * lanes + 2; states++)
            SquareRootChecks.MatchesTextbook(Options(method), lanes, states, 1 + 3 * states % 7, 1 + states % 5);
        SquareRootChecks.MatchesTextbook(Options(method), lanes, 9 * lanes, 9 * lanes, 2);
        SquareRootChecks.MatchesTextbook(Options(method), lanes, 3, 2, 5 * lanes + 1);
    }

    [Theory]
    [MemberData(nameof(MethodsAndWidths))]
    public void ReferenceCasesMatch(KalmanMethod method, int lanes) =>
        SquareRootChecks.MatchesReferenceCases(Options(method), lanes);

    [Theory]
    [MemberData(nameof(MethodsAndWidths))]
    public void PublishedStepsMatch(KalmanMethod method, int lanes) =>
        SquareRootChecks.MatchesPublishedSteps(Options(method), lanes);

    [Theory]
    [MemberData(nameof(MethodsAndWidths))]
    public void NoiseMayChangeAtEveryStep(KalmanMethod method, int lanes) =>
        SquareRootChecks.FollowsChangingNoise(Options(method), lanes);

    [Theory]
    [MemberData(nameof(Methods))]
    public void NearlyParallelSensorsKeepPDefinite(KalmanMethod method)
    {
        KalmanFilter filter = NearlyParallel(Options(method));
        filter.Update([0, 0]);
        Approx.Covariance([0.4, -0.4, -0.4, 0.4], filter.Covariance(), 1e-5);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void TheCallersToleranceDecidesWhatIsSingular(KalmanMethod method)
    {
        Assert.Equal(
            RiccatiStatus.Success, NearlyParallel(Options(method) with { Tolerance = 1e-11 }).TryUpdate([0, 0]));
        KalmanFilter filter = NearlyParallel(Options(method) with { Tolerance = 1e-8 });
        Assert.Equal(RiccatiStatus.SingularInnovation, filter.TryUpdate([0, 0]));
        Assert.Equal(RiccatiStatus.Success, filter.TryUpdate([0, double.NaN]));
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void UnitsOfOutputsDecideNothing(KalmanMethod method)
    {
        var textbook = new TextbookFilter(4, 2, 3);
        double[] units = [1e-100, 1, 1e100], values = textbook.DrawValues();
        Matrix<double> scale = CreateMatrix.DenseOfDiagonalArray(units);
        StateSpaceTerms terms = textbook.Terms with
        {
            Observation = (scale * textbook.Observation).ToArray(),
            ObservationNoise = (scale * textbook.ObservationNoise * scale).ToArray(),
            ObservationOffset = (scale * textbook.ObservationOffset).ToArray(),
        };
        KalmanFilter filter = new StateSpaceModel(terms, textbook.Model().Initial)
            .CreateFilter(Options(method) with { Tolerance = 1e-3 });

        filter.Update([.. values.Zip(units, (value, unit) => value * unit)]);
        textbook.Step(values);

        textbook.AssertMatches(filter);
    }

    [Theory]
    [InlineData(KalmanMethod.SquareRoot, 0.3, 0.7)]
    [InlineData(KalmanMethod.SquareRoot, 0.3, 0)]
    [InlineData(KalmanMethod.Hessenberg, 0.3, 0.7)]
    [InlineData(KalmanMethod.Hessenberg, 0, 0.7)]
    public void AVarianceThatCollapsesIsRefusedThereAndChangesNothing(KalmanMethod method, double first, double second)
    {
        KalmanFilter filter = Static(
            new[,] { { first, second } }, new double[1, 1], new[,] { { 2, 0.3 }, { 0.3, 1.1 } }, Options(method));
        filter.Update([1]);
        (double[] state, double[] covariance, Likelihood likelihood) =
            (filter.State(), filter.Covariance(), filter.Likelihood);

        Assert.Equal(
            RiccatiStatus.SingularInnovation, Assert.Throws<RiccatiException>(() => filter.Update([1])).Status);

        Assert.Equal(state, filter.State());
        Assert.Equal(covariance, filter.Covariance());
        Assert.Equal(likelihood, filter.Likelihood);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void OverflowIsReportedAndTheFilterGoesOn(KalmanMethod method)
    {
        var textbook = new TextbookFilter(5, 2, 2);
        KalmanFilter filter = textbook.Model().CreateFilter(Options(method));
        var huge =
            new StateSpaceTerms { ProcessNoise = CovarianceView.FromFactor((1e200 * textbook.NoiseRoot).ToArray()) };

        Assert.Equal(RiccatiStatus.NotFinite, filter.TryUpdate([1e300, 0]));
        Assert.Equal(RiccatiStatus.NotFinite, filter.TryUpdate([0, 0], huge));

        filter.Update([1, 2]);
        textbook.Step([1, 2]);
        textbook.AssertMatches(filter);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void AFactorThatDecaysToNothingSpoilsNoOtherState(KalmanMethod method)
    {
        var textbook = new TextbookFilter(3, 1, 1)
        {
            Transition = CreateMatrix.DenseOfDiagonalArray([0.1, 0.2, 0.9]),
            NoiseRoot = CreateMatrix.DenseOfColumnArrays<double>([0, 0, 1]),
        };
        KalmanFilter filter = textbook.Model().CreateFilter(Options(method));
        for (int t = 0; t < 500; t++)
        {
            double[] values = textbook.DrawValues();
            filter.Update(values);
            textbook.Step(values);
        }

        textbook.AssertMatches(filter);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void StepsAllocateNothing(KalmanMethod method)
    {
        var textbook = new TextbookFilter(40, 3, 2);
        KalmanFilter filter = textbook.Model().CreateFilter(Options(method));
        double[,] noise = textbook.DrawCovariance(40).ToArray();
        double[] whole = [1, 2], part = [double.NaN, 2];
        Allocation.IsZero(() =>
        {
            filter.Update(whole);
            filter.Update(part, new StateSpaceTerms { ProcessNoise = noise });
        });
    }

    private static KalmanOptions Options(KalmanMethod method) => new() { Method = method, SteadyState = false };

    private static KalmanFilter NearlyParallel(KalmanOptions options) => Static(
        new[,] { { 1, 1 }, { 1, 1 + 1e-9 } }, new[,] { { 1e-18, 0 }, { 0, 1e-18 } },
        new double[,] { { 1, 0 }, { 0, 1 } }, options);

    private static KalmanFilter Static(double[,] observation, double[,] noise, double[,] start, KalmanOptions options)
    {
        var terms = new StateSpaceTerms
        {
            Transition = new double[,] { { 1, 0 }, { 0, 1 } },
            ProcessNoise = new double[2, 2],
            Observation = observation,
            ObservationNoise = noise,
        };
        return new StateSpaceModel(terms, InitialState.Known([0, 0], start)).CreateFilter(options);
    }
}
