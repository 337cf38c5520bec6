using MathNet.Numerics.Distributions;

namespace Riccati.Examples;

/// <summary>Samples the two variances of the Nile's drifting level, by drawing its noises and them in turn.</summary>
internal static class NileGibbs
{
    public static void Run()
    {
        double[] flow = Repository.Series("nile.csv", "flow"), v = new double[flow.Length], w = new double[flow.Length];
        StateSpaceModel model = StateSpaceModel.Structural(observationVariance: 1, levelVariance: 1);
        var smoother = new KalmanSmoother();
        var random = new Random(1);

        // Under an inverse gamma prior of shape 1, a variance given its noises is inverse gamma too.
        double Variance(double[] noises, double scale) =>
            1 / Gamma.Sample(random, 1 + noises.Length / 2.0, scale + noises.Sum(x => x * x) / 2);

        List<(double Noise, double Level)> chain = [(10_000, 1000)];
        while (chain.Count < 11_000)
        {
            StateSpaceTerms terms = new()
            {
                ObservationNoise = CovarianceView.FromDiagonal([chain[^1].Noise]),
                ProcessNoise = CovarianceView.FromDiagonal([chain[^1].Level]),
            };
            SmootherDraws draws = new() { ObservationDisturbances = v, StateDisturbances = w };
            smoother.Draw(model, MatrixView.FromColumn(flow), draws, random.NextInt64(), terms);
            chain.Add((Variance(v, scale: 10_000), Variance(w, scale: 1000)));
        }

        double noise = chain[1000..].Average(point => point.Noise), level = chain[1000..].Average(point => point.Level);
        Console.WriteLine($"posterior means: noise {noise:F0}, level {level:F0}");
        if (!(Math.Abs(noise - 15334) < 500 && Math.Abs(level - 1668) < 300))
            throw new InvalidOperationException("By quadrature, the means are 15334 and 1668.");
    }
}
