using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>An innovation covariance F with a triangular factor of it.</summary>
/// <remarks>
/// Three arrays follow one another: the lower triangle of F by rows (p by p), a lower triangle T by rows (p by p), and
/// the reciprocals of T's diagonal. T is L D of F = L D L', which needs no square root; the square-root form keeps the
/// Cholesky factor there, and does not maintain F. One forward substitution serves both.
/// </remarks>
internal static unsafe class InnovationFactor
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double* Triangle(double* innovation, int outputs) => innovation + outputs * outputs;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double* Reciprocals(double* innovation, int outputs) => innovation + 2 * outputs * outputs;

    /// <summary>Factors F as L D L'. Returns false unless every pivot is above its floor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryFactor(double* innovation, int outputs, double* floors)
    {
        double* triangle = Triangle(innovation, outputs), reciprocals = Reciprocals(innovation, outputs);
        for (int i = 0; i < outputs; i++)
        {
            double* row = triangle + i * outputs;
            double entry = 0;
            for (int j = 0; j <= i; j++)
            {
                entry = innovation[i * outputs + j];
                for (int l = 0; l < j; l++)
                    entry -= row[l] * reciprocals[l] * triangle[j * outputs + l];
                row[j] = entry;
            }

            if (!(entry > floors[i] && (i == 0 || entry > Tolerances.LowRankPivot * innovation[i * outputs + i])
                && entry <= double.MaxValue))
                return false;
            reciprocals[i] = 1 / entry;
        }

        return true;
    }

    /// <summary>Turns L D into the Cholesky factor.</summary>
    public static void TakeRoot(double* innovation, int outputs)
    {
        double* triangle = Triangle(innovation, outputs), reciprocals = Reciprocals(innovation, outputs);
        for (int j = 0; j < outputs; j++)
        {
            reciprocals[j] = Math.Sqrt(reciprocals[j]);
            for (int i = j; i < outputs; i++)
                triangle[i * outputs + j] *= reciprocals[j];
        }
    }

    /// <summary>Writes T^-1 times p rows of a given length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Forward<TLanes>(
        double* innovation, int outputs, double* rows, double* solved, int length, nint stride)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        double* triangle = Triangle(innovation, outputs), reciprocals = Reciprocals(innovation, outputs);
        for (nint at = 0; at < length; at += TLanes.Count)
        {
            for (int i = 0; i < outputs; i++)
            {
                TLanes sum = TLanes.Load(rows + i * stride + at);
                for (int j = 0; j < i; j++)
                {
                    sum = TLanes.NegatedMultiplyAdd(
                        TLanes.Broadcast(triangle[i * outputs + j]), TLanes.Load(solved + j * stride + at), sum);
                }

                TLanes.Store(sum * TLanes.Broadcast(reciprocals[i]), solved + i * stride + at);
            }
        }
    }

    /// <summary>Multiplies rows by L^-T in place, which after <see cref="Forward"/> completes F^-1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Backward<TLanes>(double* innovation, int outputs, double* solved, int length, nint stride)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        double* triangle = Triangle(innovation, outputs), reciprocals = Reciprocals(innovation, outputs);
        for (int j = outputs - 1; j > 0; j--)
        {
            for (int i = 0; i < j; i++)
            {
                Vectors<TLanes>.AddScaled(
                    solved + i * stride, solved + j * stride, -triangle[j * outputs + i] * reciprocals[i], length);
            }
        }
    }

    /// <summary>Writes F^-1 times p rows of a given length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Solve<TLanes>(
        double* innovation, int outputs, double* rows, double* solved, int length, nint stride)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Forward<TLanes>(innovation, outputs, rows, solved, length, stride);
        Backward<TLanes>(innovation, outputs, solved, length, stride);
    }
}
