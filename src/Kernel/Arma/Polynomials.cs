using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Products of lag polynomials, each stored without its leading 1.</summary>
internal static unsafe class Polynomials
{
    /// <summary>Multiplies out a plain and a seasonal factor into zeroed memory.</summary>
    /// <remarks>
    /// The sign is -1 for autoregressive coefficients, whose polynomial is 1 - sum, and 1 for moving-average ones.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Multiply<T>(
        double* plain, int plainCount, double* seasonal, int seasonalCount, int period, double sign, double* product)
        where T : unmanaged, ILanes<T>
    {
        Vectors<T>.Copy(plain, product, plainCount * T.Count);
        for (int k = 0; k < seasonalCount; k++)
        {
            if (Vectors<T>.IsZero(seasonal + k * T.Count))
                continue;
            T coefficient = T.Load(seasonal + k * T.Count), signed = coefficient * T.Broadcast(sign);
            double* term = product + ((k + 1) * period - 1) * T.Count;
            T.Store(T.Load(term) + coefficient, term);
            for (int j = 0; j < plainCount; j++)
            {
                term += T.Count;
                T.Store(T.MultiplyAdd(signed, T.Load(plain + j * T.Count), T.Load(term)), term);
            }
        }
    }

    /// <summary>
    /// Multiplies 1 - sum by 1 - B^lag in place. The entries from <paramref name="count"/> on start at zero.
    /// </summary>
    public static void Difference(double* coefficients, int count, int lag)
    {
        for (int j = count - 1; j >= 0; j--)
            coefficients[j + lag] -= coefficients[j];
        coefficients[lag - 1] += 1;
    }

    /// <summary>
    /// Multiplies a series of <paramref name="count"/> values, and zeros after them, by 1 - sum in place.
    /// </summary>
    public static void Apply<T>(double* coefficients, int degree, double* series, int count)
        where T : unmanaged, ILanes<T>
    {
        for (int i = count - 1; i >= 0; i--)
        {
            T value = T.Load(series + i * T.Count);
            if (T.First(value) == 0)
                continue;
            double* term = series + (i + 1) * T.Count;
            for (int j = 0; j < degree; j++, term += T.Count)
                T.Store(T.Load(term) - T.Load(coefficients + j * T.Count) * value, term);
        }
    }
}
