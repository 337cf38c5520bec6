using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The two halves of the full recursion for a track that holds P, and the choice of their code for its size.
/// </summary>
/// <remarks>
/// Each reads the caller's matrices where they lie. It returns false, with nothing changed, for all that is out of the
/// ordinary: a loss of digits (see <see cref="TrackBelief"/>), an exact output, or a number that is not finite.
/// </remarks>
internal abstract unsafe class CovarianceHalves
{
    /// <summary>The code for a size, or null if a track of that size always holds S.</summary>
    public static CovarianceHalves? For(int states, int lanes)
    {
        // A column must fit in a strip, even if that takes wider vectors than the machine has.
        var call = new Selection(states);
        return Simd.Run<Selection, CovarianceHalves?>(
            ref call, Math.Clamp(lanes, states > 8 ? 4 : states > 4 ? 2 : 1, TrackBelief.Lanes));
    }

    /// <summary>
    /// The most that <see cref="TrackBelief.Loss"/> may reach. Only the square root applies the caller's tolerance, so
    /// the full recursion hands over well before it.
    /// </summary>
    public static double MostLossAt(int states, int outputs, double tolerance) =>
        Math.Min(TrackBelief.MostLoss, 1 / (states * Math.Pow(4 * outputs * tolerance, 2)));

    /// <summary>Writes the lower triangular F½ and C x, unless an update would be declined.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool TryProject(
        in TrackBelief belief, in TrackReading reading, in NoiseCache noise, double mostLoss, ref Gate gate)
    {
        (int n, int p) = (belief.States, reading.Outputs);
        if (p > TrackBelief.MostStates || !CanDecorrelate(noise, mostLoss))
            return false;
        double* product = stackalloc double[n + p + 2 * p * p];
        Block prediction = new(product + n, p, 1, p), innovation = new(prediction.Data + p, p, p, p);
        Block factor = new(innovation.Data + p * p, p, p, p), covariance = belief.Uncertainty;
        double loss = 0;
        for (int j = 0; j < p; j++)
        {
            double* row = reading.Observation + j * reading.Stride;
            double magnitude = 0, variance = noise.Covariance[j, j];
            for (int k = 0; k < n; k++)
            {
                product[k] = reading.Predict(j, covariance.Column(k), n);
                magnitude += row[k] * covariance[k, k] * row[k];
            }

            for (int i = j; i < p; i++)
                innovation[i, j] = noise.Covariance[i, j] + reading.Predict(i, product, n);
            prediction[j, 0] = reading.Predict(j, belief.State, n);
            loss += variance > Rounding.Tiny ? magnitude / variance : double.PositiveInfinity;
        }

        if (!(loss <= mostLoss && prediction.IsFinite()
            && Cholesky.TryInOrder(innovation, factor, Tolerances.Cancellation)))
            return false;
        gate.Open(factor, prediction);
        return true;
    }

    /// <summary>Whether a reading with this noise can be taken one output at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool CanDecorrelate(in NoiseCache noise, double mostLoss) =>
        noise.IsDiagonal || (noise.IsRegular && mostLoss == TrackBelief.MostLoss);

    /// <summary>x = A x + a and P = A P A' + Q, for a Q without padding.</summary>
    public abstract bool TryPredict(ref TrackBelief belief, in TrackMove move, double* noise);

    /// <summary>The same for a linear motion, whose zeros and ones it never multiplies by.</summary>
    public abstract bool TryPredict(ref TrackBelief belief, in Motion motion, double timeStep);

    /// <summary>Takes uncorrelated outputs one at a time. Their variances lie a step apart.</summary>
    public abstract bool TryUpdate(
        ref TrackBelief belief, ref TrackReading reading, double* variances, nint step, double mostLoss);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryUpdate(ref TrackBelief belief, ref TrackReading reading, in NoiseCache noise, double mostLoss) =>
        noise.IsDiagonal
            ? TryUpdate(ref belief, ref reading, noise.Covariance.Data, reading.Outputs + 1, mostLoss)
            : TryUpdateCorrelated(ref belief, ref reading, noise, mostLoss);

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private bool TryUpdateCorrelated(
        ref TrackBelief belief, ref TrackReading reading, in NoiseCache noise, double mostLoss)
    {
        (int n, int p) = (belief.States, reading.Outputs);
        if (p > TrackBelief.MostStates || !CanDecorrelate(noise, mostLoss))
            return false;
        double* values = stackalloc double[(n + 3) * p];
        var rows = new Block(values + 2 * p, n + 1, p, n + 1);
        new Block(reading.Observation, n, p, (int)reading.Stride).CopyTo(rows);

        // Innovations are mixed, and not values, whose rounding errors would pass from a large one to the others.
        for (int i = 0; i < p; i++)
            rows[n, i] = reading.Values[i] - (reading.AreErrors ? 0 : reading.Predict(i, belief.State, n));
        noise.Decorrelate(rows, values + p);

        // With a value missing, the others need another factor of R.
        for (int i = 0; i < p; i++)
        {
            if (!double.IsFinite(values[i] = rows[n, i]))
                return false;
        }

        TrackReading apart = reading with { Values = values, Observation = rows.Data, Stride = n + 1, AreErrors = true };
        bool isTaken = TryUpdate(ref belief, ref apart, values + p, 1, mostLoss);
        reading.Sums = apart.Sums;
        return isTaken;
    }

    private readonly struct Selection(int states) : ILaneCall<CovarianceHalves?>
    {
        public CovarianceHalves? Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes> => states switch
        {
            _ when TLanes.Count > TrackBelief.Lanes => null,
            1 => For<TLanes, Count1>(),
            2 => For<TLanes, Count2>(),
            3 => For<TLanes, Count3>(),
            4 => For<TLanes, Count4>(),
            5 => For<TLanes, Count5>(),
            6 => For<TLanes, Count6>(),
            7 => For<TLanes, Count7>(),
            8 => For<TLanes, Count8>(),
            9 => For<TLanes, EightPlus<Count1>>(),
            10 => For<TLanes, EightPlus<Count2>>(),
            11 => For<TLanes, EightPlus<Count3>>(),
            12 => For<TLanes, EightPlus<Count4>>(),
            _ => null,
        };

        private static CovarianceHalves? For<TLanes, TStates>()
            where TLanes : unmanaged, ILanes<TLanes>
            where TStates : struct, ICount => ((TStates.Value + TLanes.Count - 1) / TLanes.Count) switch
            {
                1 => CovarianceKernel<TLanes, TStates, Count1>.Instance,
                2 => CovarianceKernel<TLanes, TStates, Count2>.Instance,
                3 => CovarianceKernel<TLanes, TStates, Count3>.Instance,
                4 => CovarianceKernel<TLanes, TStates, Count4>.Instance,
                _ => null,
            };
    }
}
