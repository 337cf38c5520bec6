namespace Riccati.Kernel;

/// <summary>Tells whether P = W solves the Riccati equation, and repels what is near it.</summary>
/// <remarks>
/// It is a solution where exact outputs take up all the noise, and it repels if the filter with its gain is unstable,
/// as under an MA root outside the circle. Whatever is near it grows geometrically, and so does the rounding error of
/// P, whose relative size is the root of a factor's. The test is a power iteration of A - K C.
/// </remarks>
internal static unsafe class UnstableRest
{
    // Enough to show a growth of 2% a step. A power of the step count, as from a unit root, stays below that.
    private const int Steps = 200;
    private const double Growth = 64, Decided = 1e8;

    public static bool Exists(in LinearSystem system, Store work)
    {
        if (!system.UsesUpNoise || system.ExhaustsNoise || (system.Timeline.Given & TermSet.Matrices) != 0)
            return false;
        using Store.Frame frame = work.Open();
        (int n, int p, int period) = (system.States, system.Outputs, system.Period);
        Block gains = Block.Take(work, n, p * period), errors = Block.Take(work, p);
        for (int season = 0; season < period; season++)
        {
            Terms* before = system.Seasons + (season + period - 1) % period;
            FindGain(gains.Slice(season * p, p), system.Seasons[season], *before, work);
        }

        (Block vector, Block moved) = (Block.Take(work, n), Block.Take(work, n));
        for (int i = 0; i < n; i++)
            vector[i, 0] = Math.Cos(i);

        // The first n steps forget the start, and the last ones measure the growth.
        (double first, double middle, double size) = (0, 0, 0);
        for (int step = 0; step <= n + 2 * Steps; step++)
        {
            Terms* terms = system.Seasons + step % period;
            Dense.Apply<Lanes64>(errors.Data, terms->Observation, vector.Data, null);
            terms->Transition.Apply<Lanes64>(moved.Data, vector.Data);
            Dense.Multiply<Lanes64>(vector, gains.Slice(step % period * p, p), errors, Product.Subtract, moved);
            size = Math.Sqrt(Vectors<Lanes64>.Dot(vector.Data, vector.Data, n));
            (first, middle) = (step == n ? size : first, step == n + Steps ? size : middle);
            if (step >= n && !(size > first / Decided && size < first * Decided))
                return !(size <= first);
        }

        return size > Growth * middle;
    }

    // [ R½  C W½; 0  A W½ ] -> [ F½ 0; G * ], and K = G F^-½.
    private static void FindGain(in Block gain, in Terms terms, in Terms before, Store work)
    {
        using Store.Frame frame = work.Open();
        (int n, int p, int m) = (gain.Rows, gain.Columns, before.ProcessFactor.Columns);
        Block array = Block.Take(work, p + n, p + m), product = Block.Take(work, Math.Max(n, p), m);
        terms.WriteObservationFactor(array);
        Dense.Multiply(product.Window(0, 0, p, m), terms.Observation, before.ProcessFactor);
        product.Window(0, 0, p, m).CopyTo(array, 0, p);
        Dense.Multiply(product.Window(0, 0, n, m), terms.Transition.Matrix, before.ProcessFactor);
        product.Window(0, 0, n, m).CopyTo(array, p, p);
        Householder.Triangularize(array, p);
        array.Window(p, 0, n, p).CopyTo(gain);
        Triangular.Divide(gain, array.Window(0, 0, p, p));
    }
}
