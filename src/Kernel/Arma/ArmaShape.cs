using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The orders of a seasonal ARIMA model, whose coefficients are stored plain AR, plain MA, seasonal AR, seasonal MA.
/// </summary>
internal readonly unsafe record struct ArmaShape(
    int Ar, int Differences, int Ma, int SeasonalAr, int SeasonalDifferences, int SeasonalMa, int Period)
{
    public int Coefficients => Ar + Ma + SeasonalAr + SeasonalMa;

    /// <summary>All the coefficients if a plain factor meets a seasonal one, and otherwise none.</summary>
    public int RoundedFactors => (Ar > 0 && SeasonalAr > 0) || (Ma > 0 && SeasonalMa > 0) ? Coefficients : 0;

    public int ArDegree => Ar + SeasonalAr * Period;

    public int MaDegree => Ma + SeasonalMa * Period;

    public int DifferenceDegree => Differences + SeasonalDifferences * Period;

    public int States => Math.Max(ArDegree + DifferenceDegree, MaDegree + 1);

    /// <summary>Multiplies the plain and seasonal factors out, into zeroed memory.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Expand<T>(double* coefficients, double* ar, double* ma) where T : unmanaged, ILanes<T>
    {
        double* seasonal = coefficients + (Ar + Ma) * T.Count;
        Polynomials.Multiply<T>(coefficients, Ar, seasonal, SeasonalAr, Period, -1, ar);
        Polynomials.Multiply<T>(
            coefficients + Ar * T.Count, Ma, seasonal + SeasonalAr * T.Count, SeasonalMa, Period, 1, ma);
    }

    /// <summary>Multiplies an AR polynomial of the given degree, followed by zeros, by the differences.</summary>
    public void Integrate(double* coefficients, int degree)
    {
        for (int k = 0; k < Differences + SeasonalDifferences; degree += Lag(k++))
            Polynomials.Difference(coefficients, degree, Lag(k));
    }

    /// <summary>Differences a series in place, so that it starts where it did. Returns its new length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Difference(double* series, int count, int stride)
    {
        for (int k = 0; k < Differences + SeasonalDifferences; k++)
        {
            nint lag = Lag(k) * (nint)stride;
            count = Math.Max(count - Lag(k), 0);
            for (nint i = 0; i < count * (nint)stride; i += stride)
                series[i] = series[i + lag] - series[i];
        }

        return count;
    }

    /// <summary>Undoes the differences in place, with zeros before the series.</summary>
    public void Accumulate(Span<double> series)
    {
        for (int k = 0; k < Differences + SeasonalDifferences; k++)
        {
            for (int t = Lag(k); t < series.Length; t++)
                series[t] += series[t - Lag(k)];
        }
    }

    private int Lag(int difference) => difference < Differences ? 1 : Period;
}
