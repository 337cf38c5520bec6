using System.Collections.Immutable;
using System.Runtime.InteropServices;
using static System.FormattableString;

namespace Riccati.Forecasting;

/// <summary>
/// Sines and cosines to use as regressors, for seasons that are long, several, or not a whole number of steps.
/// </summary>
/// <remarks>
/// A wave that two seasons share is made once, and the sine of a two-step wave, which is zero, not at all.
/// </remarks>
public sealed class FourierTerms
{
    private readonly List<(double Period, int Harmonic, bool Sine)> _terms = [];

    /// <summary>Chooses the waves.</summary>
    /// <param name="seasons">
    /// Each season's period in steps, and its number of harmonics: at most half the period.
    /// </param>
    public FourierTerms(params ReadOnlySpan<(double Period, int Harmonics)> seasons)
    {
        for (int season = 0; season < seasons.Length; season++)
        {
            (double period, int harmonics) = seasons[season];
            if (!double.IsFinite(period) || harmonics < 1 || harmonics > Math.Min(period / 2, RiccatiLimits.MaxStates))
            {
                throw new ArgumentException(
                    Invariant($"The period {period} has {harmonics} harmonics; expected from 1 to half the period."),
                    nameof(seasons));
            }

            for (int harmonic = 1; harmonic <= harmonics; harmonic++)
            {
                double wavelength = period / harmonic;
                if (HasWave(seasons[..season], wavelength))
                    continue;
                if (wavelength > 2)
                    _terms.Add((period, harmonic, true));
                _terms.Add((period, harmonic, false));
            }
        }

        Names = [.. _terms.Select(term => Invariant($"{(term.Sine ? "sin" : "cos")}{term.Harmonic}_{term.Period}"))];
    }

    /// <summary>The number of regressors.</summary>
    public int Count => _terms.Count;

    /// <summary>A name for each, such as sin2_168 for the second harmonic of the period 168.</summary>
    public ImmutableArray<string> Names { get; }

    /// <summary>Writes the regressors of one time, without allocating.</summary>
    /// <param name="time">The time, such as <see cref="ArimaForecaster.Time"/>.</param>
    /// <param name="regressors">Receives <see cref="Count"/> values.</param>
    public void Fill(long time, Span<double> regressors)
    {
        if (regressors.Length != Count)
        {
            throw new ArgumentException(
                $"regressors has {regressors.Length} values; expected {Count}.", nameof(regressors));
        }

        // A time beyond 2^53 is the sum of two doubles.
        long rest = time - (long)(double)time;
        for (int j = 0; j < regressors.Length; j++)
        {
            // The remainder is exact, so the phase is as good after years as at the start.
            (double period, int harmonic, bool sine) = _terms[j];
            double halfTurns = 2 * harmonic * (time % period + rest) / period;
            regressors[j] = sine ? double.SinPi(halfTurns) : double.CosPi(halfTurns);
        }
    }

    /// <summary>The regressors of consecutive times, a row for each.</summary>
    /// <param name="firstTime">
    /// The first row's time: 1 for a history, and one more than its length for its future.
    /// </param>
    /// <param name="rows">The number of rows.</param>
    public double[,] Matrix(long firstTime, int rows)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(rows);
        double[,] matrix = Buffers.Allocate(rows, Count, "The matrix of Fourier terms");
        for (int i = 0; i < rows && Count > 0; i++)
            Fill(firstTime + i, MemoryMarshal.CreateSpan(ref matrix[i, 0], Count));
        return matrix;
    }

    private static bool HasWave(ReadOnlySpan<(double Period, int Harmonics)> seasons, double wavelength)
    {
        foreach ((double period, int harmonics) in seasons)
        {
            double harmonic = Math.Round(period / wavelength);
            if (harmonic <= harmonics && Math.Abs(period / harmonic - wavelength) <= 1e-12 * wavelength)
                return true;
        }

        return false;
    }
}
