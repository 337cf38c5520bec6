using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// <see cref="Scores{TLanes}"/> and <see cref="SmoothedStates{TLanes}"/> in one loop, for a few states with A = I and
/// one output.
/// </summary>
/// <remarks>
/// <code>
/// u = e / f - k' r      h = c (1 / f + k' N k) / 2 - N k      r- = r + c u      N- = N + c h' + h c'
/// </code>
/// This is a local level, or a regression whose coefficients drift. Its rows are so short that the general pass would
/// spend most of its time between its products. Each N[i, j] takes the same two products as its image, so N stays
/// symmetric.
/// </remarks>
internal static unsafe class RandomWalkSmoother<TLanes> where TLanes : unmanaged, ILanes<TLanes>
{
    private const nint Stride = Simd.MaxCount;

    public static bool Applies(Engine<TLanes> engine, in Tape<TLanes> tape, in Request request) =>
        request.WantsOnlyVariances && request.Smoothed.Signals is null && tape.Outputs == 1 && tape.States <= Stride
        && engine.System->Seasons->Transition.Shape == TransitionShape.Identity
        && (engine.System->Varying & TermSet.Transition) == 0;

    /// <summary>
    /// Goes back from the last row to one that has no unknowns. Returns the row at which too many digits were lost, and
    /// which was then the last to be taken; or -1.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static int Run(
        in Tape<TLanes> tape, int first, in Scores<TLanes> scores, in SmoothedTargets targets, Store work,
        CancellationToken cancellation)
    {
        nint n = tape.States;
        double* score = scores.Score.Data, information = scores.Information.Data, diagonal = scores.Diagonal.Data;
        double* magnitudes = scores.Magnitudes.Data, half = Block.Take(work, tape.States, 3).Data;
        double* means = half + Stride, variances = means + Stride;
        for (int t = tape.Length - 1; t >= first; t--)
        {
            if ((t & 4095) == 0)
                cancellation.ThrowIfCancellationRequested();
            tape.Prefetch(t, -1);
            TapeRow* row = tape.Rows + t;
            StepRecord record = new(row->Gains, row->Errors, (int)Stride, 1);
            double* gain = record.Gain.Data, loadings = record.Loadings.Data;
            TLanes informed = TLanes.Zero, revised = TLanes.Zero, cancelled = TLanes.Zero;
            for (nint i = 0; i < n; i += TLanes.Count)
            {
                TLanes sum = TLanes.Zero;
                for (nint j = 0; j < n; j++)
                    sum = TLanes.MultiplyAdd(TLanes.Load(information + j * Stride + i), gain + j, sum);
                TLanes.Store(sum, half + i);
                informed = TLanes.MultiplyAdd(TLanes.Load(gain + i), sum, informed);
                revised = TLanes.MultiplyAdd(TLanes.Load(gain + i), TLanes.Load(score + i), revised);
            }

            TLanes residual = TLanes.Broadcast(*record.Precisions * *record.Errors - TLanes.Sum(revised));
            TLanes precision = TLanes.Broadcast(0.5 * (*record.Precisions + TLanes.Sum(informed)));
            for (nint i = 0; i < n; i += TLanes.Count)
            {
                TLanes loading = TLanes.Load(loadings + i), later = TLanes.Load(diagonal + i);
                TLanes share = TLanes.MultiplyAdd(loading, precision, -TLanes.Load(half + i));
                TLanes entry = later + (loading * share + share * loading);
                TLanes.Store(TLanes.MultiplyAdd(loading, residual, TLanes.Load(score + i)), score + i);
                TLanes.Store(share, half + i);
                TLanes.Store(entry, diagonal + i);
                TLanes.Store(TLanes.Max(later, entry), magnitudes + i);
                cancelled |= TLanes.LessThan(entry, TLanes.Broadcast(Tolerances.Cancellation) * later);
            }

            for (nint i = 0; i < n; i += TLanes.Count)
            {
                TLanes loading = TLanes.Load(loadings + i), share = TLanes.Load(half + i);
                double* column = information + i;
                for (nint j = 0; j < n; j++, column += Stride)
                {
                    TLanes change = loading * TLanes.Broadcast(half[j]) + share * TLanes.Broadcast(loadings[j]);
                    TLanes.Store(TLanes.Load(column) + change, column);
                }
            }

            for (nint i = 0; i < n; i += TLanes.Count)
            {
                TLanes mean = TLanes.Load(row->State + i), total = TLanes.Zero, size = total, explained = total;
                TLanes distance = TLanes.Indices + TLanes.Broadcast(i);
                double* prior = row->Covariance + i;
                for (nint j = 0; j < n; j++, prior += Stride, distance -= TLanes.Broadcast(1))
                {
                    // The upper triangle of N, twice over, has the same quadratic form as the whole.
                    TLanes entry = TLanes.Load(prior), weighted = entry * TLanes.Broadcast(0.5 * diagonal[j]);
                    double* earlier = row->Covariance + i, weight = information + j * Stride;
                    for (; earlier < prior; earlier += Stride, weight++)
                        weighted = TLanes.MultiplyAdd(TLanes.Load(earlier), weight, weighted);
                    mean = TLanes.MultiplyAdd(entry, score + j, mean);
                    total |= TLanes.Equal(distance, TLanes.Zero) & entry;
                    explained = TLanes.MultiplyAdd(weighted, entry, explained);
                    size = TLanes.MultiplyAdd(entry * TLanes.Broadcast(magnitudes[j]), entry, size);
                }

                TLanes variance = total - (explained + explained);
                TLanes.Store(mean, means + i);
                TLanes.Store(variance, variances + i);
                cancelled |=
                    TLanes.LessThan(variance, (total + size) * TLanes.Broadcast(Tolerances.SmoothedCancellation));
            }

            if (TLanes.Bits(cancelled) != 0)
                return t;
            if (targets.States is not null)
                Vectors<TLanes>.CopyExactly(means, targets.States + t * n, n);
            Vectors<TLanes>.CopyExactly(variances, targets.StateVariances + t * n, n);
        }

        return -1;
    }
}
