using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Finds a periodic filter's packed D = P - g g' from one period's gains and its increment.</summary>
/// <remarks>
/// Given the gains, a period's steps are linear: D[t+s] is D[t] shifted s places, plus the E that they make of zero.
/// So D[i,j] = D[i+s,j+s] + E[i,j] - (Y M Y')[i,j], from the bottom right, in O(s r²).
/// </remarks>
internal static unsafe class PeriodicRecovery<T> where T : unmanaged, ILanes<T>
{
    /// <summary>Writes D before a season. The work is two vectors, each with a state's room.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Recover(
        in PeriodicSystem system, in LowRankState gains, int season, double* excess, double* work)
    {
        (int states, int period) = (system.States, system.Period);
        double* left = work, right = work + ArmaState.Room(states);
        Vectors<T>.Clear(excess, (nint)PackedRiccati.Length(states, 1, T.Count));

        // What a step adds has been shifted out r steps later.
        for (int step = Math.Max(0, period - states); step < period; step++)
        {
            int at = (season + step) % period;
            Companion.Shift<T>(gains.Cross(at), states, left);
            Vectors<T>.Scale(right, left, -*InnovationFactor.Reciprocals(gains.Innovation(at), 1), states);
            PackedRiccati<Lanes64, T>.ShiftAndAdd(excess, left, right, system.Ma(at), system.Ma(at), states);
        }

        for (int j = 0; j < gains.Rank; j++)
        {
            Dense.Apply<T>(left, gains.Columns, gains.Middle + j * gains.RankStride, null);
            Vectors<T>.Scale(right, gains.Columns.Column(j), -1, states);
            PackedRiccati<Lanes64, T>.Add(excess, left, right, states);
        }

        double* column = excess + PackedRiccati.Length(states, 1, T.Count), later = column;
        for (int j = states - 1; j >= 0; j--)
        {
            column -= PackedRiccati<Lanes64, T>.ColumnLength(j, states);
            if (j + period >= states)
                continue;
            later -= PackedRiccati<Lanes64, T>.ColumnLength(j + period, states);
            Vectors<T>.AddScaled(column, later, 1, states - j - period);
        }
    }
}
