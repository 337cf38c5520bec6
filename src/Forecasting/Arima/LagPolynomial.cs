using System.Numerics;
using MathNet.Numerics;

namespace Riccati.Forecasting;

/// <summary>Maps between a lag polynomial's coefficients and its partial autocorrelations or its roots.</summary>
/// <remarks>An AR polynomial is 1 - sum a[j] z^j, and an MA polynomial 1 + sum a[j] z^j.</remarks>
internal static class LagPolynomial
{
    /// <summary>Turns any numbers z into a stationary AR part, whose partial autocorrelations are tanh z.</summary>
    /// <remarks>The Levinson recursion, in place; Jones (1980) proposed searching over these.</remarks>
    public static void Constrain(Span<double> terms)
    {
        for (int k = 0; k < terms.Length; k++)
        {
            double partial = terms[k] = Math.Tanh(terms[k]);
            for (int i = 0, j = k - 1; i <= j; i++, j--)
                (terms[i], terms[j]) = (terms[i] - partial * terms[j], terms[j] - partial * terms[i]);
        }
    }

    /// <summary>The inverse of <see cref="Constrain"/>, for a stationary AR part.</summary>
    public static void Unconstrain(Span<double> terms)
    {
        bool stationary = TryFindPartials(terms);
        foreach (ref double term in terms)
            term = stationary ? Math.Atanh(term) : 0;
    }

    /// <summary>
    /// Replaces a move in the numbers of <see cref="Constrain"/> by one that sets out as it does, and is straight in
    /// the coefficients. Near a unit root the numbers suit the likelihood better, and the move stays as it is.
    /// </summary>
    public static void StraightenCoefficients(ReadOnlySpan<double> origin, Span<double> moved)
    {
        int count = origin.Length;
        if (origin.ContainsAnyExceptInRange(-3, 3))
            return;
        Span<double> work = count <= 32 ? stackalloc double[2 * count] : new double[2 * count];
        Span<double> terms = work[..count], changes = work[count..];
        for (int k = 0; k < count; k++)
        {
            double partial = terms[k] = Math.Tanh(origin[k]);
            double change = changes[k] = (moved[k] - origin[k]) * (1 - partial) * (1 + partial);
            for (int i = 0, j = k - 1; i <= j; i++, j--)
            {
                (changes[i], changes[j]) = (
                    changes[i] - partial * changes[j] - change * terms[j],
                    changes[j] - partial * changes[i] - change * terms[i]);
                (terms[i], terms[j]) = (terms[i] - partial * terms[j], terms[j] - partial * terms[i]);
            }
        }

        SmallMatrix.AddScaled(terms, 1, changes);
        bool stationary = TryFindPartials(terms);
        for (int k = 0; k < count && stationary; k++)
            moved[k] = Math.Atanh(terms[k]);
    }

    /// <summary>Multiplies a part by 1 + sum factor[j] z^j, in place. Zeros at its end must leave the room.</summary>
    public static void Multiply(Span<double> terms, bool movingAverage, ReadOnlySpan<double> factor)
    {
        for (int j = terms.Length - 1; j >= 0; j--)
        {
            for (int i = 0; i <= j && i < factor.Length; i++)
                terms[j] += factor[i] * (i < j ? terms[j - 1 - i] : movingAverage ? 1 : -1);
        }
    }

    /// <summary>Whether every root is farther than <paramref name="radius"/> from the origin.</summary>
    public static bool RootsExceed(ReadOnlySpan<double> terms, bool movingAverage, double radius)
    {
        Span<double> scaled = terms.Length <= 64 ? stackalloc double[terms.Length] : new double[terms.Length];
        double power = movingAverage ? -1 : 1;
        for (int j = 0; j < terms.Length; j++)
            scaled[j] = terms[j] * (power *= radius);
        return TryFindPartials(scaled);
    }

    /// <summary>About the sum of the first so many squared weights of the inverse of an MA part.</summary>
    public static double InverseEnergy(ReadOnlySpan<double> terms, double count)
    {
        double[] damped = [.. terms];
        for (int j = 0; j < damped.Length; j++)
            damped[j] *= -Math.Pow(count / (count + 1), j + 1);
        return TryFindPartials(damped)
            ? damped.Aggregate(1.0, (energy, partial) => energy / (1 - partial * partial))
            : double.PositiveInfinity;
    }

    /// <summary>Mirrors an MA part's roots out of the unit circle, which changes no autocorrelation.</summary>
    public static void MakeInvertible(Span<double> terms)
    {
        if (RootsExceed(terms, movingAverage: true, radius: 1))
            return;
        if (terms.Length == 1)
            terms[0] = 1 / terms[0];
        else
            MirrorRoots(terms);
    }

    private static void MirrorRoots(Span<double> terms)
    {
        // The reversed polynomial is monic whatever the last term, and its roots are the reciprocals.
        double[] reversed = [1, .. terms];
        Array.Reverse(reversed);
        Complex[] reciprocals = terms.Length == 2 ? QuadraticRoots(terms[0], terms[1]) : FindRoots.Polynomial(reversed);
        var product = new Complex[terms.Length + 1];
        product[0] = 1;
        foreach (Complex reciprocal in reciprocals)
        {
            Complex inside = reciprocal.Magnitude > 1 ? 1 / Complex.Conjugate(reciprocal) : reciprocal;
            for (int j = terms.Length; j > 0; j--)
                product[j] -= inside * product[j - 1];
        }

        for (int j = 0; j < terms.Length; j++)
            terms[j] = product[j + 1].Real;

        static Complex[] QuadraticRoots(double linear, double constant)
        {
            (Complex first, Complex second) = FindRoots.Quadratic(constant, linear, 1);
            return [first, second];
        }
    }

    /// <summary>The Levinson recursion run backwards, in the form that does not cancel near a unit root.</summary>
    private static bool TryFindPartials(Span<double> terms)
    {
        for (int k = terms.Length - 1; k >= 0; k--)
        {
            double partial = terms[k];
            if (!(Math.Abs(partial) < 1))
                return false;
            for (int i = 0, j = k - 1; i <= j; i++, j--)
            {
                double even = (terms[i] + terms[j]) / (1 - partial), odd = (terms[i] - terms[j]) / (1 + partial);
                (terms[i], terms[j]) = ((even + odd) / 2, (even - odd) / 2);
            }
        }

        return true;
    }
}
