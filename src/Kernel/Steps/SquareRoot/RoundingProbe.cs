using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A sample of the rounding error that S has gathered, which tells a small pivot from a zero one.</summary>
/// <remarks>
/// An exact output leaves S with a direction that has no variance but rounding error. Later steps may shrink S, or
/// magnify that error, by any amount, so no one step's terms show its size. To first order it moves as an error in x
/// would, and each step adds its own:
/// <code>
/// w = F^-½ C z          z+ = A z - G w + d          |d| ≤ |A| |S| 1
/// </code>
/// A bound on z would grow as |A - K C|, without limit, so d is a draw. It is hashed from the digits of its own terms,
/// which needs no seed and is the same in any unit that is a power of two. The unit of z is
/// <see cref="Tolerances.RoundingShare"/>, and a pivot is rounding error once w reaches a half. About n (n + 2p)
/// multiply-adds.
/// </remarks>
internal static unsafe class RoundingProbe
{
    /// <summary>The share of a pivot from which its error leaves nothing of it.</summary>
    public const double Lost = 0.5;

    // Far beyond any deviation that can be squared, and yet safe to multiply.
    private const double Largest = 1e200;

    /// <summary>An entry of z, after one more sum of terms of this size.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Add(double probe, double terms)
    {
        const long Digits = (1L << 52) - 1, Half = 0x3FE0_0000_0000_0000, Mixer = 0x2545_F491_4F6C_DD1D;
        long hash = (BitConverter.DoubleToInt64Bits(probe) ^ (BitConverter.DoubleToInt64Bits(terms) * 3)) & Digits;
        hash = (hash + 1) * Mixer;
        hash = (hash ^ (hash >>> 29)) * Mixer;

        // The draw is at least a half and cancels nothing, or a single step's error would too often pass for none.
        double draw = terms * BitConverter.Int64BitsToDouble((hash & long.MinValue) | Half | (hash >>> 11 & Digits));
        double sum = Math.Abs(probe + draw) < Math.Abs(draw) ? probe - draw : probe + draw;
        return Math.Abs(sum) < Rounding.Tiny ? 0 : Math.Abs(sum) < Largest ? sum : Largest;
    }

    /// <summary>
    /// Adds the root of the rounding error of a P that a transition has made, of variances no less than some others.
    /// </summary>
    public static void AddCovarianceError<TLanes>(
        in Belief belief, in Transition transition, in Block least, Store work)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        int n = belief.State.Rows;
        Block deviations = Block.Take(work, n), moved = Block.Take(work, n);
        for (int i = 0; i < n; i++)
        {
            double variance = belief.IsFactor ? belief.Uncertainty.SquaresOfRow(i) : belief.Uncertainty[i, i];
            deviations[i, 0] = Math.Sqrt(Math.Max(Math.Abs(variance), least.IsAbsent ? 0 : least[i, i]));
        }

        transition.ApplyMagnitudes<TLanes>(moved.Data, deviations.Data);
        double scale = Math.Sqrt(16 * Rounding.Epsilon) / Tolerances.RoundingShare(n);
        for (int i = 0; i < n; i++)
        {
            if (deviations[i, 0] > 0)
                belief.Probe[i, 0] = Add(belief.Probe[i, 0], scale * (moved[i, 0] + deviations[i, 0]));
        }
    }

    /// <summary>Whether a state's variance has so few right digits that P, with no probe, must not hold it.</summary>
    public static bool Blurs(double probe, double variance) =>
        variance > 0 && variance < Math.Pow(Tolerances.Resolved * probe, 2);

    /// <summary>The same for any state of a belief that holds a factor.</summary>
    public static bool Blurs(in Belief belief)
    {
        for (int i = 0; i < belief.State.Rows; i++)
        {
            if (belief.Probe[i, 0] != 0 && Blurs(belief.Probe[i, 0], belief.Uncertainty.SquaresOfRow(i)))
                return true;
        }

        return false;
    }

    /// <summary>Zeroes the rows of a belief's factor that are no more than their rounding error.</summary>
    public static void ClearLostRows(in Belief belief)
    {
        for (int i = 0, n = belief.State.Rows; i < n; i++)
        {
            double error = Tolerances.RoundingShare(n) * Math.Abs(belief.Probe[i, 0]);
            if (Math.Sqrt(belief.Uncertainty.SquaresOfRow(i)) <= error)
                belief.Uncertainty.ClearRow(i);
        }
    }

    /// <summary>Writes z+, given each row's floor. Returns false if some pivot of F½ is lost in z.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool TryMove<TLanes>(PreArray* array, double* floors) where TLanes : unmanaged, ILanes<TLanes>
    {
        nint outputs = array->Outputs, stride = array->Stride, padding = array->Padding;
        double* moved = floors + stride;
        for (nint row = -padding; row < array->Rows; row += TLanes.Count)
        {
            TLanes sum = TLanes.Zero;
            double* entry = array->System + row;
            for (nint k = 0; k < array->States; k++, entry += stride)
                sum = TLanes.MultiplyAdd(TLanes.Load(entry), array->Probe + k, sum);
            TLanes.Store(sum, moved + row);
        }

        (double share, bool isClear) = (Tolerances.RoundingShare(array->Rows), true);
        for (nint i = 0; i < outputs; i++)
        {
            if (double.IsNaN(array->Errors[i]))
                continue;
            double* column = array->Post + i * stride;
            double standardized = Add(moved[i], floors[i] / share) / column[i];
            isClear &= Math.Abs(standardized) * share < Lost;
            Block.AddScaled(moved + i + 1, column + i + 1, -standardized, array->Rows - i - 1);

            // An error that outweighs a pivot is a variance like any other, which the output measures away.
            for (nint k = i + 1; k < array->Rows && Math.Abs(standardized) * share > 1; k++)
                moved[k] /= Math.Abs(standardized) * share;
        }

        for (nint i = 0; i < array->States; i++)
            array->NextProbe[i] = Add(moved[outputs + i], floors[outputs + i] * (1 / share));
        return isClear;
    }
}
