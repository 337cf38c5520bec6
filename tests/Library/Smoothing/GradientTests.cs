using static Riccati.Tests.RandomProblems;

namespace Riccati.Tests;

/// <summary>The gradient in every term, along random directions, against differences of the joint Gaussian.</summary>
public class GradientTests
{
    [Theory]
    [MemberData(nameof(Starts), MemberType = typeof(RandomProblems))]
    public void RandomModelsAreExact(StartKind start) => Check(14, seed => new(seed, start), EveryTerm);

    [Theory]
    [InlineData(StartKind.Stationary)]
    [InlineData(StartKind.Diffuse)]
    public void AFrozenGainIsExactOnBothSidesOfAGap(StartKind start) => Check(
        1,
        seed =>
        {
            var problem = new RandomProblem(seed, start, states: 2, outputs: 1 + seed % 2, rows: 60, plain: true);
            problem.Data[35, 0] = double.NaN;
            return problem;
        },
        EveryTerm);

    [Fact]
    public void AGapInADiffuseStartIsExact() => Check(4, EarlyGap, EveryTerm);

    [Theory]
    [InlineData(15, 3, StartKind.Stationary)]
    [InlineData(17, 5, StartKind.Mixed)]
    public void LargerModelsAreExact(int states, int outputs, StartKind start) =>
        Check(1, seed => new(seed, start, states, outputs, rows: 5), EveryTerm);

    [Theory]
    [InlineData(9, 1, 1, StartKind.Diffuse)]
    [InlineData(12, 2, -2, StartKind.Stationary)]
    public void ShiftsAreExact(int states, int outputs, int lag, StartKind start) =>
        Check(2, seed => Shift(seed, states, outputs, lag, start), EveryTerm);

    [Theory]
    [InlineData(1, 1e-15)]
    [InlineData(2, 1e-12)]
    [InlineData(2, 1e-15)]
    [InlineData(3, 1e-20)]
    public void NearlyPerfectlyCorrelatedSensorsKeepTheirDigitsAfterADiffuseStart(int states, double pivot)
    {
        var random = new Random(states);
        double[,] transition = new double[states, states], loadings = new double[2, states], data = new double[30, 2];
        for (int i = 0; i < states; i++)
            (transition[i, i], loadings[0, i], loadings[1, i]) = (0.9 - 0.4 * i, 1 - 0.3 * i, -0.4 - 0.5 * i);
        for (int t = 0; t < 30; t++)
            (data[t, 0], data[t, 1]) = (random.NextDouble(), random.NextDouble());
        StateSpaceModel Model(CovarianceView noise) => new(
            new()
            {
                Transition = transition,
                Observation = loadings,
                ProcessNoise = CovarianceView.FromDiagonal([.. Enumerable.Repeat(1.0, states)]),
                ObservationNoise = noise,
            },
            InitialState.Diffuse);

        // R is at the edge of what is allowed, so the differences of its diagonal are one-sided.
        double LogLikelihood(int i, double step) =>
            Model(new double[,] { { 1 + (1 - i) * step, 0.5 }, { 0.5, 0.25 + i * step } })
                .Likelihood(data).LogLikelihood;
        double Slope(int i) => (4 * LogLikelihood(i, 1e-5) - LogLikelihood(i, 2e-5) - 3 * LogLikelihood(i, 0)) / 2e-5;
        var gradient = new double[2];
        new KalmanSmoother().Gradient(
            Model(CovarianceView.FromFactor(new double[,] { { 1, 0 }, { 0.5, Math.Sqrt(pivot) } })),
            data,
            new() { ObservationVariances = gradient });
        Near("dR", [Slope(0), Slope(1)], gradient, i => 1e-7 * Math.Abs(gradient[i]));
    }

    private static Action<KalmanSmoother> EveryTerm(RandomProblem problem, JointGaussian exact)
    {
        var random = new Random(problem.Seed);
        Direction[] directions =
        [
            .. Enum.GetValues<Term>().Select(term => new Direction(problem, term, isDiagonal: false, random)),
            new(problem, Term.ProcessNoise, isDiagonal: true, random),
            new(problem, Term.ObservationNoise, isDiagonal: true, random),
        ];
        return smoother =>
        {
            foreach (Direction[] asked in directions.Select(one => new[] { one }).Prepend(directions))
            {
                Dictionary<(Term, bool), double[]> tables = asked.ToDictionary(
                    one => (one.Term, one.IsDiagonal), one => Enumerable.Repeat(-7.0, one.Weights.Length).ToArray());
                Likelihood likelihood = smoother.Gradient(problem.Model, problem.Data, Gradient(tables));
                Approx.Equal(exact.LogLikelihood, likelihood.LogLikelihood, 1e-8, scale: 1);
                foreach (Direction one in asked)
                {
                    double[] products = [.. tables[(one.Term, one.IsDiagonal)].Zip(one.Weights, (a, b) => a * b)];
                    double bound = 1e-7 * Math.Max(Math.Sqrt(products.Sum(x => x * x)), 1e-3);
                    Near($"{one} of {asked.Length}", [one.Slope], [products.Sum()], _ => bound);
                }
            }
        };
    }

    private static StateSpaceGradient Gradient(Dictionary<(Term, bool), double[]> tables) => new()
    {
        Transition = tables.GetValueOrDefault((Term.Transition, false)),
        Observation = tables.GetValueOrDefault((Term.Observation, false)),
        NoiseLoading = tables.GetValueOrDefault((Term.NoiseLoading, false)),
        ProcessNoise = tables.GetValueOrDefault((Term.ProcessNoise, false)),
        ProcessVariances = tables.GetValueOrDefault((Term.ProcessNoise, true)),
        ObservationNoise = tables.GetValueOrDefault((Term.ObservationNoise, false)),
        ObservationVariances = tables.GetValueOrDefault((Term.ObservationNoise, true)),
        StateOffset = tables.GetValueOrDefault((Term.StateOffset, false)),
        ObservationOffset = tables.GetValueOrDefault((Term.ObservationOffset, false)),
        InitialState = tables.GetValueOrDefault((Term.InitialState, false)),
        InitialCovariance = tables.GetValueOrDefault((Term.InitialCovariance, false)),
    };

    /// <summary>A change of one term for all rows, for each season or for each row, and its slope.</summary>
    private sealed class Direction
    {
        private readonly int _sums;

        public Direction(RandomProblem problem, Term term, bool isDiagonal, Random random)
        {
            (Term, IsDiagonal) = (term, isDiagonal);
            _sums = term >= Term.InitialState ? 1 : random.GetItems([1, problem.Period, problem.Rows], 1)[0];
            bool isSymmetric = term is Term.ProcessNoise or Term.ObservationNoise or Term.InitialCovariance;
            PreciseMatrix shape = problem[term, 0];
            PreciseMatrix[] changes =
            [
                .. Enumerable.Range(0, _sums)
                    .Select(_ => new PreciseMatrix(
                        shape.Rows, shape.Columns, (i, j) => isDiagonal && i != j ? 0 : random.NextDouble() - 0.5))
                    .Select(change => isSymmetric ? change + change.Transposed : change),
            ];
            Weights = [.. changes.SelectMany(change => isDiagonal ? change.Diagonal : change.Values)];

            JointGaussian Moved(double step) => new(problem, terms: (which, row) => which == term
                ? ((PreciseMatrix)problem[term, row]).Plus(step, changes[row % _sums])
                : problem[which, row]);

            // A vague start costs the reference up to 12 of its 32 digits.
            double small = Math.ScaleB(1, problem.Start == StartKind.Vague ? -22 : -34);
            Slope = Moved(small).Exceeds(Moved(-small)) / (2 * small);
        }

        public Term Term { get; }

        public bool IsDiagonal { get; }

        public double[] Weights { get; }

        public double Slope { get; }

        public override string ToString() => $"{Term}{(IsDiagonal ? " diagonal" : "")} in {_sums} sums";
    }
}
