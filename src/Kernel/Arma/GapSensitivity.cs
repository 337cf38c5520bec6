using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Which gaps a model must take in doubled precision, however small their f.</summary>
internal enum GapSensitivity : byte
{
    Unknown,
    None,

    /// <summary>An MA root all but cancels a root at 1, so f does not show the error that gathers there.</summary>
    LongGaps,

    /// <summary>
    /// Three roots at or near 1 magnify rounding error as the fifth power of a gap's length, or repeated MA roots near
    /// the circle magnify it in the steps after.
    /// </summary>
    AllGaps,
}

internal static unsafe class GapSensitivities
{
    // The energy of 1 / θ(B) over a thousand steps. One root on the circle gives 500, and two at 0.97 about this.
    private const double MostEnergy = 1e4, Steps = 1000;

    /// <summary>The filter's covariance must be attached, whose scratch this uses.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static GapSensitivity Find<T>(in ArmaState s) where T : unmanaged, ILanes<T>
    {
        // Each root at 1 makes the AR polynomial ten times smaller at 0.99 than at 0.9, and other roots change little.
        int order = s.ArOrder + s.DifferenceOrder;
        double ratio = (1 - Lagged(s.Transition, order, 0.99)) / (1 - Lagged(s.Transition, order, 0.9));

        // Repeated roots make θ itself large, so no ordinary model pays for the energy.
        if (ratio < 3e-3 || (T.Sum(Vectors<T>.Squares(s.Ma, s.MaOrder)) > 2
            && !(Lanes64.First(DoubledRecursion.StartOf(s).Energy<Lanes64, T>(s.Ma, Lanes64.Broadcast(Steps)))
                < MostEnergy)))
        {
            return GapSensitivity.AllGaps;
        }

        bool cancels = Math.Abs(1 + Lagged(s.Ma, s.MaOrder, 1)) < 0.03 * Math.Abs(1 + Lagged(s.Ma, s.MaOrder, 0.9));
        return ratio < 0.3 && cancels ? GapSensitivity.LongGaps : GapSensitivity.None;
    }

    // c[0] z + c[1] z² + ...
    private static double Lagged(double* coefficients, int order, double z)
    {
        double sum = 0;
        for (int j = order - 1; j >= 0; j--)
            sum = (sum + coefficients[j]) * z;
        return sum;
    }
}
