using System.Runtime.CompilerServices;
using Microsoft.Extensions.Logging;
using Riccati.Kernel;
using static System.FormattableString;

namespace Riccati;

/// <summary>All that the logs tell apart.</summary>
internal enum ArmaPhase
{
    LowRank,
    Frozen,
    Full,
    Quick,
}

/// <summary>Starts the kernel's filter by the method that the options ask for, and reads its results.</summary>
internal static unsafe class ArmaSetup
{
    /// <summary>The most states with which a filter takes its covariance's memory unasked.</summary>
    public const int LargestReserved = 32;

    public static ArmaShape Shape(ArimaOrder order, SeasonalOrder seasonal)
    {
        var shape = new ArmaShape(
            order.Ar, order.Differences, order.Ma, seasonal.Ar, seasonal.Differences, seasonal.Ma, seasonal.Period);
        if (shape.States > RiccatiLimits.MaxStates)
        {
            throw new ArgumentOutOfRangeException(
                nameof(order),
                    $"ARIMA{order}{seasonal} has {shape.States} states; expected at most {RiccatiLimits.MaxStates}.");
        }

        return shape;
    }

    /// <summary>Returns the number of regressors.</summary>
    public static int CheckRegressors(MatrixView regressors, int rows)
    {
        Check.Range(regressors.Columns, 0, RiccatiLimits.MaxStates);
        if (regressors.Columns > 0)
            Check.Shape(regressors, rows, regressors.Columns);
        return regressors.Columns;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static RiccatiStatus Start<T>(ref ArmaState s, ref ArmaStarter starter, ArmaOptions options, double steps)
        where T : unmanaged, ILanes<T>
    {
        s.Policy = options.Method == ArmaMethod.Chandrasekhar ? ArmaPolicy.Cheapest : (ArmaPolicy)options.Method;
        (s.FillsGaps, s.LastCollected) = (options.FillGaps, 0);
        return (RiccatiStatus)(options.Start == ArmaStart.GivensRows && s.Policy != ArmaPolicy.Conditional
            ? StartByGivensRows<T>(ref s, ref starter, options.Delta, steps)
            : starter.Start<T>(ref s, options.Delta, steps, null));
    }

    /// <summary>The likelihood so far; NaN for the variance asks for its estimate.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Likelihood Result(in ArmaState s, double variance) => new(
        s.Sums.Squares,
        s.Sums.SumOfLogs,
        s.Sums.Observations,
        double.IsNaN(variance) ? s.Sums.Squares / s.Sums.Observations : variance,
        s.Policy == ArmaPolicy.Quick ? s.ExactSteps : null);

    public static ArmaMethod MethodAtWork(in ArmaState s, ArmaMethod asked) =>
        asked >= ArmaMethod.Quick ? asked : s.IsWhole || s.StartsFull ? ArmaMethod.Kalman : ArmaMethod.Chandrasekhar;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ArmaPhase Phase(in ArmaState s) =>
        s.IsWhole || s.StartsFull ? ArmaPhase.Full
        : s.Policy >= ArmaPolicy.Quick ? (s.AwaitsSwitch ? ArmaPhase.LowRank : ArmaPhase.Quick)
        : s.Method == Method.Steady ? ArmaPhase.Frozen
        : ArmaPhase.LowRank;

    public static void LogStart(ILogger logger, in ArmaState s, ArmaMethod asked)
    {
        ArmaMethod method = MethodAtWork(s, asked);
        string reason = method == ArmaMethod.Quick && s.SwitchVariance == 0
            ? "the MA part is not invertible, so it will never switch"
            : method == asked ? "as asked"
            : method == ArmaMethod.Kalman ? "a root near the unit circle would cost the Chandrasekhar recursion digits"
            : "it is the cheapest exact method";
        ArmaLog.Started(logger, s.Size, method, reason);
    }

    public static void LogChange(ILogger logger, in ArmaState s, ArmaPhase before)
    {
        ArmaPhase now = Phase(s);
        if (now == before)
            return;
        if (now == ArmaPhase.Full)
            ArmaLog.HandedOver(logger, s.Steps);
        else if (now == ArmaPhase.Quick)
            ArmaLog.Switched(logger, s.ExactSteps);
        else if (now == ArmaPhase.Frozen)
            ArmaLog.Frozen(logger, s.Steps);
    }

    /// <summary>Throws for the first value that is infinite or too large, if there is one.</summary>
    public static void CheckValues(ReadOnlySpan<double> values, string name, string? label = null)
    {
        if (ArmaSeries.CountUsable(values) is int t && t < values.Length)
            throw BadValue(values[t], $"{label ?? name}[{t}]", name);
    }

    public static ArgumentException BadValue(double value, string position, string name) => new(
        Invariant(
            $"{position} is {value}; expected a finite number below 1e150 in size, or NaN for a missing value."), name);

    /// <summary>Whether an error, met while a snapshot is read, means that what it holds is no model.</summary>
    public static bool IsBadModel(Exception error) =>
        error is ArgumentException or RiccatiException { Status: not RiccatiStatus.TooLarge };

    public static RiccatiException Failure(RiccatiStatus status) => new(status, status switch
    {
        RiccatiStatus.NotStationary =>
            "The model is not stationary: its AR polynomial has a root on or inside the unit circle.",
        RiccatiStatus.NotInvertible =>
            "The MA part is not invertible, so the model has no conditional sum of squares. Use an exact method.",
        RiccatiStatus.TooFewValues =>
            "There are too few values: at least one must be left after the gaps and the differences.",
        _ => "The likelihood overflowed: the data or the coefficients are too large.",
    });

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Outcome StartByGivensRows<T>(ref ArmaState s, ref ArmaStarter starter, double delta, double steps)
        where T : unmanaged, ILanes<T>
    {
        int size = s.StationarySize;
        if (size > GivensStart.MaxSize)
        {
            throw new ArgumentException(
                $"The Givens start takes at most {GivensStart.MaxSize} states, as its memory grows with their fourth " +
                $"power, and this model has {size}. Use the autocovariance start.");
        }

        using var store = PooledStore.Rent();
        return starter.Start<T>(ref s, delta, steps, store.Take(GivensStart.ScratchLength(size)));
    }
}
