using static Riccati.Tests.RandomProblems;

namespace Riccati.Tests;

/// <summary>Every output of the smoother against the joint Gaussian, all at once and each by itself.</summary>
public class SmoothedOutputTests
{
    private const double Tolerance = 1e-8;

    [Theory]
    [MemberData(nameof(Starts), MemberType = typeof(RandomProblems))]
    public void RandomModelsAreExact(StartKind start) => Check(16, seed => new(seed, start), EveryOutput);

    [Theory]
    [InlineData(StartKind.Stationary)]
    [InlineData(StartKind.Diffuse)]
    public void AFrozenGainIsExactOnBothSidesOfAGap(StartKind start) => Check(
        2,
        seed =>
        {
            var problem = new RandomProblem(seed, start, states: 2, outputs: 1 + seed % 2, rows: 70, plain: true);
            problem.Data[40, 0] = double.NaN;
            return problem;
        },
        EveryOutput);

    [Theory]
    [InlineData(8, 2, StartKind.Mixed)]
    [InlineData(15, 3, StartKind.Known)]
    [InlineData(17, 5, StartKind.PartlyDiffuse)]
    [InlineData(4, 17, StartKind.Diffuse)]
    public void LargerModelsAreExact(int states, int outputs, StartKind start) =>
        Check(2, seed => new(seed, start, states, outputs, rows: 6), EveryOutput);

    [Theory]
    [MemberData(nameof(Shifts), MemberType = typeof(RandomProblems))]
    public void ShiftsAreExact(int states, int outputs, int lag, StartKind start) =>
        Check(4, seed => Shift(seed, states, outputs, lag, start), EveryOutput);

    [Fact]
    public void AGapInADiffuseStartIsExact() => Check(4, EarlyGap, EveryOutput);

    [Fact]
    public void AShiftIsExactBehindAFrozenGain() => Check(
        2, seed => new(seed, StartKind.Stationary, states: 9, outputs: 1, rows: 70, plain: true, lag: 3), EveryOutput);

    [Theory]
    [InlineData(1, StartKind.Diffuse)]
    [InlineData(3, StartKind.Vague)]
    [InlineData(4, StartKind.Singular)]
    [InlineData(5, StartKind.PartlyDiffuse)]
    [InlineData(8, StartKind.Diffuse)]
    [InlineData(9, StartKind.Known)]
    public void RandomWalksAreExact(int states, StartKind start) =>
        Check(3, seed => new(seed, start, states, outputs: 1, walks: true), EveryOutput);

    [Theory]
    [InlineData(12, 1, 9)]
    [InlineData(15, 2, 2)]
    [InlineData(17, 2, 12)]
    [InlineData(25, 4, 5)]
    public void StationaryModelsWithoutGapsAreExact(int states, int outputs, int rows) =>
        Check(3, seed => new(seed, StartKind.Stationary, states, outputs, rows, plain: true), EveryOutput);

    [Theory]
    [InlineData(1, true)]
    [InlineData(1, false)]
    [InlineData(1e-4, true)]
    [InlineData(1e-9, true)]
    public void VariancesByIncrementsAreThoseOfWholeCovariances(double noise, bool freezes)
    {
        // Long enough for both increments to die out.
        const int Rows = 400, States = 19;
        var random = new Random(5);
        double[,] Matrix(int rows, int columns, double size) =>
            new MatrixView(
                [.. Enumerable.Range(0, rows * columns).Select(_ => size * (random.NextDouble() - 0.5))], rows, columns)
                .ToArray();
        var model = new StateSpaceModel(
            new StateSpaceTerms
            {
                Transition = Matrix(States, States, 0.6),
                Observation = Matrix(3, States, 2),
                ProcessNoise = CovarianceView.FromFactor(Matrix(States, 4, 1)),
                ObservationNoise = CovarianceView.FromDiagonal([noise, 1, 2]),
            },
            InitialState.Stationary);
        double[,] data = Matrix(Rows, 3, 5);
        double[] means = new double[Rows * States], covariances = new double[Rows * States * States];
        new KalmanSmoother(new() { Method = KalmanMethod.SquareRoot })
            .Smooth(model, data, new() { States = means, StateCovariances = covariances });
        double[] variances = [.. means.Select((_, i) => covariances[i * States + i % States])];

        foreach (ChandrasekharForm form in Enum.GetValues<ChandrasekharForm>())
        {
            double[] ownMeans = new double[means.Length], ownVariances = new double[means.Length];
            KalmanOptions options =
                new() { Method = KalmanMethod.Chandrasekhar, ChandrasekharForm = form, SteadyState = freezes };
            new KalmanSmoother(options, 1 << (int)form)
                .Smooth(model, data, new() { States = ownMeans, StateVariances = ownVariances });
            Near($"{form} mean", means, ownMeans, i => 1e-9 * Math.Sqrt(variances[i]));
            Near($"{form} variance", variances, ownVariances, i => 1e-9 * variances[i]);
        }
    }

    private static Action<KalmanSmoother> EveryOutput(RandomProblem problem, JointGaussian exact)
    {
        Dictionary<string, Expectation> expected = Expect(problem, exact);
        string[][] groups =
        [
            [.. expected.Keys],
            ["States", "StateVariances"],
            ["States", "StateVariances", "Signals"],
            ["States", "StateVariances", "SignalVariances"],
        ];
        int cut = problem.Rows - 2;
        var shorter = new JointGaussian(problem, cut);
        return smoother =>
        {
            foreach (string[] names in expected.Keys.Select(name => new[] { name }).Concat(groups))
            {
                Dictionary<string, double[]> tables = names.ToDictionary(
                    name => name, name => Enumerable.Repeat(-7.0, expected[name].Values.Length).ToArray());
                double[] shares = names.Length > 3 ? new double[problem.Rows] : [];
                Likelihood likelihood = smoother.Smooth(problem.Model, problem.Data, Outputs(tables, shares));
                Approx.Equal(exact.LogLikelihood, likelihood.LogLikelihood, Tolerance, scale: 1);
                foreach ((string name, double[] table) in tables)
                    Near($"{name} of {names.Length}", expected[name].Values, table, i => expected[name].Bounds[i]);
                if (shares.Length > 0)
                    Approx.Equal(exact.LogLikelihood, shares.Sum(), Tolerance, scale: 1);
                if (shares.Length > 0 && shorter.LeastPivot > 1e-5)
                    Approx.Equal(shorter.LogLikelihood, shares[..cut].Sum(), Tolerance, scale: 1);
            }
        };
    }

    private static SmootherOutputs Outputs(Dictionary<string, double[]> tables, double[] shares) => new()
    {
        States = tables.GetValueOrDefault("States"),
        StateVariances = tables.GetValueOrDefault("StateVariances"),
        StateCovariances = tables.GetValueOrDefault("StateCovariances"),
        LagCovariances = tables.GetValueOrDefault("LagCovariances"),
        Signals = tables.GetValueOrDefault("Signals"),
        SignalVariances = tables.GetValueOrDefault("SignalVariances"),
        StateDisturbances = tables.GetValueOrDefault("StateDisturbances"),
        StateDisturbanceVariances = tables.GetValueOrDefault("StateDisturbanceVariances"),
        StateResiduals = tables.GetValueOrDefault("StateResiduals"),
        ObservationDisturbances = tables.GetValueOrDefault("ObservationDisturbances"),
        ObservationDisturbanceVariances = tables.GetValueOrDefault("ObservationDisturbanceVariances"),
        ObservationResiduals = tables.GetValueOrDefault("ObservationResiduals"),
        LogLikelihoods = shares,
    };

    private static Dictionary<string, Expectation> Expect(RandomProblem problem, JointGaussian exact)
    {
        // Errors count against each variable's own deviation, or a thousandth of the model's unit if that is larger.
        double[] Deviations(Posterior x) =>
            [.. exact.Covariance(x, x).Diagonal.Select(variance => Math.Sqrt(Math.Max(variance, 1e-6)))];
        Expectation Means(Posterior[] rows) => new(rows.SelectMany(
            x => x.Mean.Zip(Deviations(x), (mean, deviation) => (mean, deviation + x.Mean.Max(Math.Abs)))));
        Expectation Variances(Posterior[] rows) => new(
            rows.SelectMany(x => exact.Covariance(x, x).Diagonal).Select(value => (value, Math.Max(value, 1e-6))));
        Expectation Covariances(IEnumerable<(Posterior A, Posterior B)> pairs) => new(pairs.SelectMany(
            pair => exact.Covariance(pair.A, pair.B).Values.Zip(
                Deviations(pair.A).SelectMany(_ => Deviations(pair.B), (a, b) => a * b))));

        // A residual is left unjudged where the data say almost nothing of its noise, and is NaN where nothing at all.
        Expectation Residuals(Posterior[] rows, Term noise) => new(
            from t in Enumerable.Range(0, rows.Length)
            let explained = exact.Explained(rows[t], rows[t]).Diagonal
            from i in Enumerable.Range(0, explained.Length)
            let own = problem[noise, t][i, i]
            let isMissing = noise == Term.ObservationNoise && double.IsNaN(problem.Data[t, i])
            let residual = rows[t].Mean[i] / Math.Sqrt(explained[i])
            select isMissing || (own > 0 && explained[i] == 0) ? (double.NaN, 0)
                : explained[i] <= 1e-5 * own * Math.Min(own, 1) ? (0, double.PositiveInfinity)
                : (residual, 100 * (1 + Math.Abs(residual))));

        return new()
        {
            ["States"] = Means(exact.States),
            ["StateVariances"] = Variances(exact.States),
            ["StateCovariances"] = Covariances(exact.States.Zip(exact.States)),
            ["LagCovariances"] = Covariances(exact.States.Skip(1).Zip(exact.States)),
            ["Signals"] = Means(exact.Signals),
            ["SignalVariances"] = Variances(exact.Signals),
            ["StateDisturbances"] = Means(exact.StateNoises),
            ["StateDisturbanceVariances"] = Variances(exact.StateNoises),
            ["StateResiduals"] = Residuals(exact.StateNoises, Term.ProcessNoise),
            ["ObservationDisturbances"] = Means(exact.OutputNoises),
            ["ObservationDisturbanceVariances"] = Variances(exact.OutputNoises),
            ["ObservationResiduals"] = Residuals(exact.OutputNoises, Term.ObservationNoise),
        };
    }

    private sealed class Expectation
    {
        public Expectation(IEnumerable<(double Value, double Scale)> entries)
        {
            (double Value, double Scale)[] all = [.. entries];
            Values = [.. all.Select(entry => entry.Value)];
            Bounds = [.. all.Select(entry => Tolerance * entry.Scale)];
        }

        public double[] Values { get; }

        public double[] Bounds { get; }
    }
}
