using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>Puts an ARIMA filter at its start, and holds the rule by which it chooses its first method.</summary>
internal unsafe struct ArmaStarter(ref Arena arena, in ArmaState state)
{
    private Taps _ar = new(ref arena, state.ArOrder, 1), _ma = new(ref arena, state.MaOrder, 1);
    private readonly AutocovarianceStart _start = new(ref arena, state.ArOrder, state.MaOrder, 1);

    /// <summary>
    /// Starts a filter whose state and gains are zero. If it then starts full, the caller attaches its covariance and
    /// calls <see cref="ArmaHandOver{T}.TryStartFull"/>.
    /// </summary>
    /// <param name="s">The filter, with its model and its policy.</param>
    /// <param name="delta">The quick recursions' tolerance.</param>
    /// <param name="steps">How long the Chandrasekhar recursion would have to keep its digits.</param>
    /// <param name="givens">Scratch for the Givens start, or null for the autocovariances.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Outcome Start<T>(ref ArmaState s, double delta, double steps, double* givens) where T : unmanaged, ILanes<T>
    {
        bool conditional = s.Policy == ArmaPolicy.Conditional;
        if (conditional || givens is not null)
        {
            if (!_start.IsStable<T>(s.Ar, s.ArOrder, -1))
                return Outcome.NotStationary;
            if (!conditional)
                GivensStart<T>.Solve(s.Ar, s.Ma, s.StationarySize, s.Increment, givens);
        }
        else
        {
            _ar.Collect<Lanes64>(s.Ar, s.ArOrder, -1);
            _ma.Collect<Lanes64>(s.Ma, s.MaOrder, 1);
            if (Lanes64.Bits(_start.Solve<Lanes64, T>(s.Ar, s.Ma, _ar, _ma, s.Increment)) == 0)
                return Outcome.NotStationary;
        }

        Lanes64 variance = ArmaChandrasekhar<Lanes64, T>.Start(s.Ar, s.Gain, s.Increment, s.StationarySize);
        if (!((s.Variance = Lanes64.First(variance)) < 1e100))
            return Outcome.Overflow;
        (s.Pending, s.Diffuse.Count, s.Steps, s.ExactSteps, s.Sums) = (s.DifferenceOrder, 0, 0, 0, new());
        s.Columns.Clear();
        s.Begin(Method.Chandrasekhar);
        Lanes64 terms = conditional || givens is not null ? variance : _start.Terms(variance);
        bool isSafe = Lanes64.Bits(_start.SuitsChandrasekhar<Lanes64, T>(s.Ma, terms, Lanes64.Broadcast(steps))) != 0;
        s.StartsFull = s.Policy == ArmaPolicy.AlwaysFull || !isSafe;
        s.StartsDoubled = s.StartsFull && Lanes64.First(terms) > (isSafe ? Tolerances.Large : 10);
        if (s.Policy < ArmaPolicy.Quick)
            return Outcome.Taken;

        // The quick recursions diverge unless the MA part is invertible.
        bool isInvertible = _start.IsStable<T>(s.Ma, s.MaOrder, 1);
        (s.SwitchVariance, s.AwaitsSwitch) = (isInvertible ? 1 + delta : 0, true);
        if (conditional || s.Variance < s.SwitchVariance)
        {
            s.StartsFull = s.StartsDoubled = false;
            ArmaHandOver<T>.SwitchToQuick(ref s);
        }

        return conditional && !isInvertible ? Outcome.NotInvertible : Outcome.Taken;
    }
}
