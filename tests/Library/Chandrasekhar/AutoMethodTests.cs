namespace Riccati.Tests;

public class AutoMethodTests
{
    [Theory]
    [InlineData(48, 1, 1, "stationary", KalmanMethod.Chandrasekhar, "changes by rank 1 a period")]
    [InlineData(40, 2, 4, "stationary", KalmanMethod.Chandrasekhar, "changes by rank 8 a period")]
    [InlineData(48, 1, 1, "zero", KalmanMethod.Chandrasekhar, "changes by rank 2 a period")]
    [InlineData(4, 8, 12, "stationary", KalmanMethod.Kalman, "would save nothing")]
    [InlineData(64, 1, 1, "known", KalmanMethod.Hessenberg, "too high a rank")]
    [InlineData(24, 1, 2, "vague", KalmanMethod.Kalman, "too vague")]
    [InlineData(3, 1, 2, "diffuse", KalmanMethod.SquareRoot, "the start is diffuse")]
    public void AutoChoosesByCostAndSafetyAndSaysWhy(
        int states, int outputs, int period, string start, KalmanMethod method, string reason)
    {
        InitialState initial = start switch
        {
            "stationary" => InitialState.Stationary,
            "zero" => InitialState.Known(new double[states], new double[states, states]),
            "diffuse" => InitialState.Diffuse,
            _ => RandomModels.Known(states, 3, start == "vague" ? 3e3 : 1),
        };
        var logger = new RecordingLogger();
        StateSpaceModel model = RandomModels.Periodic(states, outputs, period, initial);

        // The costs, and so the choices, depend on the vector width.
        var filter = new KalmanFilter(model, new() { Logger = logger }, lanes: 8);
        Assert.Equal(method, filter.Method);
        Assert.Contains(
            logger.Messages, message =>
                message.Contains($"Auto takes the method {method}") && message.Contains(reason));

        double[,] data = RandomModels.Matrix(40, outputs, 37);
        data[30, 0] = double.NaN;
        ChandrasekharTests.AssertSame(
            model.CreateFilter(new() { Method = KalmanMethod.SquareRoot }).Run(data), filter.Run(data), 1e-9);
    }

    [Theory]
    [InlineData(0.9999999, 1)]
    [InlineData(0.5, 1e-12)]
    public void ARootNearOneOrAPreciseSensorLosesNoDigits(double root, double noise)
    {
        const int States = 24;
        double[,] transition = new double[States, States], observation = new double[1, States],
            process = new double[States, States];
        (transition[0, 0], observation[0, 0], process[0, 0]) = (root, 1, 1);
        for (int i = 1; i < States; i++)
            transition[i, i - 1] = 1;
        var model = new StateSpaceModel(
            new()
            {
                Transition = transition,
                Observation = observation,
                ProcessNoise = process,
                ObservationNoise = new double[,] { { noise } },
            },
            InitialState.Stationary);
        double[,] data = RandomModels.Matrix(100, 1, 41);
        KalmanFilter expected = model.CreateFilter(new() { Method = KalmanMethod.SquareRoot }).Run(data);
        foreach (KalmanMethod method in new[] { KalmanMethod.Auto, KalmanMethod.Chandrasekhar })
        {
            KalmanFilter actual = model.CreateFilter(new() { Method = method }).Run(data);
            ChandrasekharTests.AssertSame(expected, actual, 1e-9);
            Approx.Equal(expected.Covariance()[States + 1], actual.Covariance()[States + 1], 1e-8);
        }
    }

    [Fact]
    public void MoreExactOutputsThanNoisesAreRefusedWhereTheFullRecursionRefusesThem()
    {
        for (int seed = 1; seed <= 40; seed++)
        {
            var terms = new StateSpaceTerms
            {
                Transition = RandomModels.Matrix(4, 4, 100 * seed, 0.45),
                Observation = RandomModels.Matrix(2, 4, 100 * seed + 1),
                ProcessNoise = CovarianceView.FromFactor(RandomModels.Matrix(4, 1, 100 * seed + 2)),
            };
            var model = new StateSpaceModel(terms, InitialState.Stationary);
            int Taken(KalmanMethod method)
            {
                KalmanFilter filter = model.CreateFilter(new() { Method = method });
                return Enumerable.Range(0, 10).TakeWhile(
                    t => filter.TryUpdate([t, 1]) == RiccatiStatus.Success).Count();
            }

            // Each step reads two numbers and adds one noise, so three steps leave nothing unknown but that noise.
            Assert.InRange(Taken(KalmanMethod.Auto), 3, Taken(KalmanMethod.Kalman));
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void APeriodicModelOfHighRankStillFreezesItsGains(bool diffuse)
    {
        StateSpaceModel model = RandomModels.Periodic(
            12, 6, 3, diffuse ? InitialState.Diffuse : RandomModels.Known(12, 3));
        double[,] data = RandomModels.Matrix(300, 6, 43);
        KalmanFilter filter = model.CreateFilter().Run(data);
        Assert.True(filter.IsSteady);
        ChandrasekharTests.AssertSame(
            model.CreateFilter(new() { Method = KalmanMethod.Kalman }).Run(data), filter, 1e-12);
    }

    [Theory]
    [InlineData(30)]
    [InlineData(56)]
    public void FrequentGapsLeaveALargeModelToTheHessenbergFormUntilTheyStop(int states)
    {
        StateSpaceModel model = RandomModels.Periodic(states, 1, 1, InitialState.Stationary);
        var filter = new KalmanFilter(model, new(), lanes: 8);
        KalmanFilter expected = model.CreateFilter(new() { Method = KalmanMethod.SquareRoot });
        double[] values = [.. Noise.Values(300).Select((value, t) => t % 3 > 0 ? double.NaN : value)];
        void Run(KalmanFilter target)
        {
            for (int t = 0; t < values.Length; t++)
                target.Update(values.AsSpan(t, 1));
        }

        // A large filter allocates when it first needs its covariance, and not when it moves on from the full
        // recursion.
        KalmanFilter[] fresh = [filter, .. Enumerable.Range(0, 4).Select(_ => filter.Copy())];
        foreach (KalmanFilter target in fresh)
            target.Covariance();
        int used = 0;
        Allocation.IsZero(() => Run(fresh[used++]));
        Run(expected);
        KalmanFilter copy = filter.Copy();
        Assert.Equal((KalmanMethod.Hessenberg, KalmanMethod.Hessenberg), (filter.Method, copy.Method));

        values = Noise.Values(1500, 7);
        foreach (KalmanFilter target in new[] { expected, filter, copy })
        {
            Run(target);
            Approx.Equal(expected.Likelihood.LogLikelihood, target.Likelihood.LogLikelihood, 1e-11);
            Assert.True(target.IsSteady);
        }
    }
}
