using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The stationary covariance of a periodic ARMA model's state before season 0, less g g'.</summary>
/// <remarks>
/// One period of steps without data, in O(s r²), gives the T and D of P = T P T' + D, which doubling solves in O(r³).
/// A large P is found again by <see cref="ExtendedLyapunov"/>.
/// </remarks>
internal static unsafe class PeriodicStart
{
    /// <summary>Returns false if the model is not stationary, or so nearly that P cannot be found.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static bool TrySolve<TLanes>(in PeriodicSystem system, in Block result, Store work)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        int states = system.States;
        using Store.Frame frame = work.Open();
        Lyapunov lyapunov;
        Block mean;
        double* excess, vectors;
        Arena arena = default;
        do
        {
            (lyapunov, mean) = (new(ref arena, states), Block.Take(ref arena, states));
            excess = arena.Take(PackedRiccati.Length(states, 1, TLanes.Count));
            vectors = arena.Take(2 * ArmaState.Room(states));
        }
        while (work.Provide(ref arena));

        lyapunov.Power.SetIdentity();
        for (int season = 0; season < system.Period; season++)
        {
            system.Propagate<TLanes>(season, lyapunov.Power.Data, states, lyapunov.Power.Data);
            system.Skip<TLanes>(season, excess, vectors);
        }

        result.Clear();
        PackedRiccati<Lanes64, TLanes>.Copy(excess, result, packs: false);
        result.Mirror();
        bool solved = lyapunov.TryDouble(mean, result) && result.IsFinite();
        return lyapunov.NeedsMoreDigits(solved) ? TrySolveWide(system, result, work) : solved;
    }

    private static bool TrySolveWide(in PeriodicSystem system, in Block result, Store work)
    {
        int n = system.States, size = n * n;
        ExtendedLyapunov wide;
        Arena arena = default;
        do wide = new(ref arena, n);
        while (work.Provide(ref arena));

        DoubleDouble* covariance = wide.Covariance, power = wide.Power;
        for (int season = 0; season < system.Period; season++)
        {
            double* coefficients = system.Coefficients(season), loading = system.Entering(season);
            for (int i = 0; i < size; i++)
                covariance[i] += (DoubleDouble)loading[i % n] * loading[i / n];
            Propagate(coefficients, n, power, 1, n);
            Propagate(coefficients, n, covariance, 1, n);
            Propagate(coefficients, n, covariance, n, 1);
        }

        return wide.TryDouble(result);
    }

    /// <summary>
    /// Multiplies each line of a matrix, its columns or its rows as the strides say, by the companion matrix.
    /// </summary>
    private static void Propagate(double* coefficients, int n, DoubleDouble* matrix, nint along, nint across)
    {
        for (DoubleDouble* line = matrix; line < matrix + n * across; line += across)
        {
            DoubleDouble head = *line;
            for (nint i = 0; i < n; i++)
                line[i * along] = head * coefficients[i] + (i + 1 < n ? line[(i + 1) * along] : 0);
        }
    }
}
