using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>What both kinds of batch do with their members.</summary>
internal static unsafe class BatchMembers
{
    /// <summary>Whether the options leave the choice to the lanes' own method.</summary>
    public static bool RunInLanes(ArmaOptions options) =>
        options.Method is ArmaMethod.Auto or ArmaMethod.Chandrasekhar && options.Start == ArmaStart.Autocovariances
        && !options.FillGaps;

    /// <summary>Puts one row of coefficients in each lane, repeating the last row where they run out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Load(MatrixView coefficients, int first, int lanes, double* destination)
    {
        for (int lane = 0; lane < lanes; lane++)
        {
            ReadOnlySpan<double> row = coefficients.Row(Math.Min(first + lane, coefficients.Rows - 1));
            for (int j = 0; j < row.Length; j++)
                destination[j * lanes + lane] = row[j];
        }
    }

    /// <summary>Runs a member that the lanes could not take, or could not give all its digits.</summary>
    public static Likelihood RunAlone<T>(
        ReadOnlySpan<double> series, double mean, in ArmaShape shape, ReadOnlySpan<double> coefficients,
        ArmaOptions options, Span<double> residuals)
        where T : unmanaged, ILanes<T>
    {
        var call = new SingleLikelihood
        {
            Series = series,
            Mean = mean,
            IsBatchMember = true,
            Shape = shape,
            Coefficients = coefficients,
            Variance = double.NaN,
            Residuals = residuals,
            Options = options,
        };
        return Arma.IsFinite(coefficients) ? call.Run<T>() : new(RiccatiStatus.NotFinite);
    }

    public static Likelihood Result(
        double sumOfSquares, double sumOfLogs, long observations, long? kalmanSteps = null) =>
        double.IsFinite(sumOfSquares)
            ? new(sumOfSquares, sumOfLogs, observations, sumOfSquares / observations, kalmanSteps)
            : new(RiccatiStatus.NotFinite);
}
