using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The running sums of a likelihood. Variances are multiplied, so that few steps take a logarithm.</summary>
internal struct LikelihoodSums()
{
    public const double LogTwoPi = 1.8378770664093454835606594728112;

    public double Squares, Logs, Product = 1;
    public long Observations;

    public readonly double SumOfLogs => Logs + Math.Log(Product);

    public readonly double LogLikelihood => -0.5 * (Observations * LogTwoPi + SumOfLogs + Squares);

    /// <summary>Counts one value, given its squared standardized error and its variance.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(double square, double variance)
    {
        Squares += square;
        Observations++;
        AddVariance(variance);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddVariance(double variance)
    {
        double product = Product * variance;
        if (product is > 1e-280 and < 1e280)
            Product = product;
        else
            Renormalize(variance);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Renormalize(double variance) => (Logs, Product) = (SumOfLogs + Math.Log(variance), 1);
}
