using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// Partial autocorrelations from AR coefficients, and autocovariances from those, in O(p²) time and O(p) memory.
/// </summary>
/// <remarks>Each polynomial is kept forwards and reversed, so that a vector never has to be turned round.</remarks>
internal static unsafe class Levinson<TValue, TVector>
    where TValue : unmanaged, ILanes<TValue>
    where TVector : unmanaged, ILanes<TVector>
{
    /// <summary>
    /// Runs the recursion backwards. Returns the mask of the polynomials whose roots are all outside the unit circle.
    /// </summary>
    /// <remarks>
    /// <code>
    /// a[k-1][j] = ((a[k][j] + a[k][k-j]) / (1 - κ) + (a[k][j] - a[k][k-j]) / (1 + κ)) / 2,   κ = a[k][k]
    /// </code>
    /// The usual single division by 1 - κ² cancels near a unit root. Coefficient j is first multiplied by the sign and
    /// by the j-th power of the damping. The variance is that of the AR process.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static TValue StepDown(
        double* coefficients, int order, double sign, TValue damping, double* forward, double* reversed,
        double* partials, out TValue variance)
    {
        nint stride = TValue.Count;
        TValue factor = TValue.Broadcast(sign);
        for (nint j = 0; j < order; j++)
        {
            factor *= damping;
            TValue coefficient = TValue.Load(coefficients + j * stride) * factor;
            TValue.Store(coefficient, forward + j * stride);
            TValue.Store(coefficient, reversed + (order - 1 - j) * stride);
        }

        TValue one = TValue.Broadcast(1), half = TValue.Broadcast(0.5), stable = TValue.Equal(one, one), share = one;
        for (nint k = order - 1; k >= 0; k--)
        {
            TValue partial = TValue.Load(reversed);
            TValue.Store(partial, partials + k * stride);
            stable &= TValue.LessThan(TValue.Abs(partial), one);
            share *= (one - partial) * (one + partial);
            TVector sumScale = Layout<TValue, TVector>.Spread(half / (one - partial));
            TVector differenceScale = Layout<TValue, TVector>.Spread(half / (one + partial));
            for (nint i = 0; i < k * stride; i += TVector.Count)
            {
                TVector a = TVector.Load(forward + i), b = Layout<TValue, TVector>.LoadShifted(reversed + i);
                TVector sum = (a + b) * sumScale, difference = (a - b) * differenceScale;
                TVector.Store(sum + difference, forward + i);
                TVector.Store(sum - difference, reversed + i);
            }
        }

        // A root within rounding of the circle leaves no digit of the variance.
        variance = one / share;
        return stable & TValue.LessThan(TValue.Broadcast(Rounding.Epsilon), share);
    }

    /// <summary>Runs the recursion forwards, and fills autocovariances 1 to p from the one at lag 0.</summary>
    /// <remarks>The other arrays start at zero, the autocovariances after lag 0 too.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void StepUp(double* partials, int order, double* forward, double* reversed, double* autocovariances)
    {
        nint stride = TValue.Count;
        reversed += order * stride;
        for (nint k = 0; k < order; k++)
        {
            TValue partial = TValue.Load(partials + k * stride);
            TVector spread = Layout<TValue, TVector>.Spread(partial), sum = TVector.Zero;
            for (nint i = 0; i < k * stride; i += TVector.Count)
            {
                TVector a = TVector.Load(forward + i), b = TVector.Load(reversed + i);
                TVector.Store(TVector.NegatedMultiplyAdd(spread, b, a), forward + i);
                b = TVector.NegatedMultiplyAdd(spread, a, b);
                TVector.Store(b, reversed + i);
                sum = TVector.MultiplyAdd(b, TVector.Load(autocovariances + stride + i), sum);
            }

            reversed -= stride;
            TValue.Store(partial, reversed);
            TValue.Store(partial, forward + k * stride);
            TValue next = TValue.MultiplyAdd(partial, TValue.Load(autocovariances), Layout<TValue, TVector>.Total(sum));
            TValue.Store(next, autocovariances + (k + 1) * stride);
        }
    }
}
