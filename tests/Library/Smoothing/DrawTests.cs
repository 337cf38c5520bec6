using static Riccati.Tests.RandomProblems;

namespace Riccati.Tests;

public class DrawTests
{
    private const int Count = 601;

    [Theory]
    [MemberData(nameof(Starts), MemberType = typeof(RandomProblems))]
    public void ManyDrawsHaveTheMomentsOfTheJointGaussian(StartKind start) =>
        Check(5, seed => new(seed, start), Moments);

    [Fact]
    public void SoDoDrawsBetweenTheBeliefsThatALongSeriesKeeps() =>
        Check(2, seed => new(seed, StartKind.Mixed, states: 3, outputs: 1, rows: 40, plain: true), Moments);

    [Theory]
    [MemberData(nameof(Starts), MemberType = typeof(RandomProblems))]
    public void EachDrawObeysTheModelAndDependsOnItsSeedAndPlaceAlone(StartKind start) =>
        Check(start == StartKind.Vague ? 30 : 8, seed => new(seed, start), Obeys);

    [Theory]
    [MemberData(nameof(Shifts), MemberType = typeof(RandomProblems))]
    public void SoDoesEachDrawOfAShift(int states, int outputs, int lag, StartKind start) =>
        Check(2, seed => Shift(seed, states, outputs, lag, start), Obeys);

    [Fact]
    public void DrawsOfAShiftHaveTheRightMoments() =>
        Check(1, seed => Shift(seed, 9, 1, 1, StartKind.Diffuse), Moments);

    [Fact]
    public void DrawsThroughAGapInADiffuseStartHaveTheRightMoments() => Check(4, EarlyGap, Moments);

    [Fact]
    public void TheNormalsAreNormalFarIntoTheirTails()
    {
        // The chance of exceeding 0, 0.5, 1 and so on.
        double[] tails =
            [0.5, 0.30853754, 0.15865525, 0.06680720, 0.02275013, 0.00620967, 0.00134990, 2.32629e-4, 3.16712e-5];
        const int Draws = 4_000_000;
        int[,] counts = new int[2, tails.Length];
        var source = new Kernel.Ziggurat(1, 0);
        for (int k = 0; k < Draws; k++)
        {
            double x = source.Next();
            counts[x < 0 ? 0 : 1, Math.Min((int)(2 * Math.Abs(x)), tails.Length - 1)]++;
        }

        double[] expected = [.. tails.Select((tail, i) => Draws * (tail - tails.ElementAtOrDefault(i + 1)))];
        Near(
            "counts",
            [.. expected, .. expected],
            [.. counts.Cast<int>().Select(count => (double)count)],
            i => 4 * Math.Sqrt(expected[i % tails.Length]));
    }

    private static Action<KalmanSmoother> Obeys(RandomProblem problem, JointGaussian exact) => smoother =>
    {
        Paths many = new(smoother, problem, 11, seed: 5), one = new(smoother, problem, 1, seed: 5);
        (int n, int p, int m) = (problem.States, problem.Outputs, problem.Inputs);
        double bound = 1e-8 * Math.Max(many.States.Max(Math.Abs), 1);
        for (int row = 0; row < 11 * problem.Rows; row++)
        {
            int t = row % problem.Rows;
            PreciseMatrix At(Term term) => problem[term, t];
            PreciseMatrix Column(double[] table, int size) => new(size, 1, (i, _) => table[row * size + i]);
            PreciseMatrix x = Column(many.States, n);
            PreciseMatrix next = At(Term.Transition) * x + At(Term.NoiseLoading) * Column(many.W, m);
            PreciseMatrix y = At(Term.Observation) * x + At(Term.ObservationOffset) + Column(many.V, p);
            if (t + 1 < problem.Rows)
                Near("x", (next + At(Term.StateOffset)).Values, many.States.AsSpan((row + 1) * n, n), _ => bound);
            Span<double> drawn = many.Observations.AsSpan(row * p, p);
            Near("y", y.Values, drawn, _ => bound);
            for (int i = 0; i < p; i++)
                Assert.True(double.IsNaN(problem.Data[t, i]) || problem.Data[t, i] == drawn[i]);
        }

        var alone = new double[one.States.Length];
        smoother.Draw(problem.Model, problem.Data, new() { States = alone }, seed: 5);
        Near("States", one.States, many.States.AsSpan(0, alone.Length), _ => bound);
        Near("States alone", one.States, alone, _ => bound);
        Near("Observations", one.Observations, many.Observations.AsSpan(0, one.V.Length), _ => bound);
    };

    private static Action<KalmanSmoother> Moments(RandomProblem problem, JointGaussian exact) => smoother =>
    {
        var paths = new Paths(smoother, problem, Count, problem.Seed);
        foreach ((string name, double[] table, Posterior[] rows) in new[]
        {
            ("States", paths.States, exact.States), ("Observations", paths.Observations, exact.Observations),
            ("W", paths.W, exact.StateNoises), ("V", paths.V, exact.OutputNoises),
        })
        {
            // Each bound is six standard errors, and a little for what the data fix exactly.
            int size = rows[0].Mean.Length;
            double[][] variances = [.. rows.Select(x => exact.Covariance(x, x).Diagonal)];
            double[] Errors(int t, int i) =>
                [.. Enumerable.Range(0, Count).Select(k => table[(k * rows.Length + t) * size + i] - rows[t].Mean[i])];
            double[][][] errors = [.. rows.Select((x, t) => x.Mean.Select((_, i) => Errors(t, i)).ToArray())];
            double Deviation(int t, int i) => Math.Sqrt(Math.Abs(variances[t][i])) + 1e-7;
            for (int t = 0; t < rows.Length; t++)
            {
                double[] means = [.. errors[t].Select(Enumerable.Average)];
                Near($"{name}[{t}] mean", new double[size], means, i => 6 * Deviation(t, i) / Math.Sqrt(Count));
                for (int s = Math.Max(t - 1, 0); s <= t; s++)
                {
                    Near(
                        $"{name}[{t}, {s}] covariance",
                        exact.Covariance(rows[t], rows[s]).Values,
                        [.. errors[t].SelectMany(_ => errors[s], MeanProduct)],
                        i => 6 * Deviation(t, i / size) * Deviation(s, i % size) * Math.Sqrt(2.0 / Count));
                }
            }
        }
    };

    private static double MeanProduct(double[] a, double[] b)
    {
        double sum = 0;
        for (int k = 0; k < a.Length; k++)
            sum += a[k] * b[k];
        return sum / a.Length;
    }

    private sealed class Paths
    {
        public Paths(KalmanSmoother smoother, RandomProblem problem, int count, long seed)
        {
            double[] Table(int columns) => new double[count * problem.Rows * columns];
            (States, W) = (Table(problem.States), Table(problem.Inputs));
            (Observations, V) = (Table(problem.Outputs), Table(problem.Outputs));
            SmootherDraws draws = new()
            {
                States = States,
                Observations = Observations,
                StateDisturbances = W,
                ObservationDisturbances = V,
            };
            smoother.Draw(problem.Model, problem.Data, draws, seed);
        }

        public double[] States { get; }

        public double[] Observations { get; }

        public double[] W { get; }

        public double[] V { get; }
    }
}
