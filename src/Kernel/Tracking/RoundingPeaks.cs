namespace Riccati.Kernel;

/// <summary>Carries the <see cref="RoundingFloor"/> of a track from one step to the next.</summary>
/// <remarks>
/// An exact output leaves S with a direction that has no variance but the rounding error of the S before it. Updates
/// may then shrink S by any amount, and the same output, seen again, would stand far above the floor of its own step.
/// So while S is singular, a track keeps the largest that each of its rows has been. Process noise ends that.
/// </remarks>
internal static unsafe class RoundingPeaks
{
    /// <summary>Whether a pivot of F½ for an output that was seen is only the rounding error of the peaks.</summary>
    public static bool Explain(in Block peaks, in Block observation, in Block innovation, double* values)
    {
        for (int i = 0; i < observation.Rows; i++)
        {
            double floor = 0;
            for (int k = 0; k < peaks.Rows; k++)
                floor += Math.Abs(observation[i, k]) * peaks[k, 0];
            if (innovation[i, i] <= Tolerances.RoundingShare(peaks.Rows + observation.Rows) * floor
                && !double.IsNaN(values[i]))
                return true;
        }

        return false;
    }

    /// <summary>Takes in the S before an update.</summary>
    public static void Raise(in Block peaks, in Block factor)
    {
        for (int i = 0; i < peaks.Rows; i++)
            peaks[i, 0] = Math.Max(peaks[i, 0], Math.Sqrt(factor.SquaresOfRow(i)));
    }

    /// <summary>Follows a prediction without noise, which takes S from one factor to another.</summary>
    /// <remarks>
    /// The terms of A can grow where their sums do not, so no peak may stand further above its row than any did before.
    /// A row of zeros keeps at most its own, for what was cleared from it as rounding error.
    /// </remarks>
    public static void Move(in Block peaks, in Block transition, in Block before, in Block after, double* work)
    {
        double most = 0;
        for (int k = 0; k < peaks.Rows; k++)
        {
            double size = Math.Sqrt(before.SquaresOfRow(k));
            work[k] = peaks[k, 0];
            most = size > 0 ? Math.Max(most, work[k] / size) : most;
        }

        for (int i = 0; i < peaks.Rows; i++)
        {
            double largest = 0;
            for (int k = 0; k < peaks.Rows; k++)
                largest = Math.Max(largest, Math.Abs(transition[i, k]) * work[k]);
            double size = Math.Sqrt(after.SquaresOfRow(i)), peak = Math.Min(largest, size > 0 ? most * size : work[i]);
            peaks[i, 0] = double.IsFinite(peak) ? peak : 0;
        }
    }
}
