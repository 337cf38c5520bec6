using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Forecasts with their variances, x+ = T x and P+ = T P T' + g g', from a copy of the filter that it uses up.
/// </summary>
/// <remarks>
/// From the Chandrasekhar form, P0+ - P0 = (K K' - Y Y') / f with K = v + f φ, and each later difference is the one
/// before times T on both sides, as L L' is. So a step is O(r) and needs no covariance. A whole one takes O(r²) steps.
/// </remarks>
internal static unsafe class ArmaForecast<T> where T : unmanaged, ILanes<T>
{
    public static bool NeedsCovariance(in ArmaState s) => s.IsWhole || s.IsStarting;

    /// <summary>Writes the means and, if there is room, the standard errors; NaN where they are undetermined.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Run(ref ArmaState s, Span<double> means, Span<double> errors, double noiseVariance)
    {
        int step = 0;
        for (; step < means.Length && (s.Pending > 0 || (s.IsWhole && !errors.IsEmpty)); step++)
        {
            means[step] = ArmaStep<T>.Predict(s, out double next);
            if (!errors.IsEmpty)
                errors[step] = Math.Sqrt(next * noiseVariance);
            ArmaStep<T>.Pass(ref s);
        }

        double first = s.Variance;
        Vectors<T>.AddScaled(s.Gain, s.Transition, first, s.Size);
        for (; step < means.Length; step++)
        {
            means[step] = ArmaStep<T>.Predict(s, out double next);
            Transition(s, s.State);
            if (s.Diffuse.Count > 0)
                s.Diffuse.Advance();
            if (errors.IsEmpty)
                continue;
            errors[step] = Math.Sqrt(next * noiseVariance);
            s.Variance += (s.Gain[0] - s.Increment[0]) * (s.Gain[0] + s.Increment[0]) / first;
            Transition(s, s.Gain);
            Transition(s, s.Increment);
            s.Columns.Move<T>(s.Transition);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Transition(in ArmaState s, double* vector) =>
        Companion.Apply<T>(s.Transition, s.Size, 0, vector, 1, vector);
}
