using System.Runtime.CompilerServices;
using static System.FormattableString;

namespace Riccati.Forecasting;

/// <summary>A change of scale under which a series is modelled. The default value is none.</summary>
/// <remarks>
/// Values, predictions and the ends of intervals stay in the data's units, where a prediction is the median and
/// nothing is negative. Coefficients, errors, variances and likelihoods are those of the transformed series.
/// </remarks>
public readonly record struct SeriesTransform
{
    private readonly Kind _kind;
    private readonly double _lambda;

    private SeriesTransform(Kind kind, double lambda) => (_kind, _lambda) = (kind, lambda);

    // Snapshots store these numbers.
    private enum Kind
    {
        None = 0,
        BoxCox = 1,
        Log1p = 2,
    }

    /// <summary>The series as it is.</summary>
    public static SeriesTransform None => default;

    /// <summary>log y, for positive values. It equals the Box-Cox transform with a power of 0.</summary>
    public static SeriesTransform Log => new(Kind.BoxCox, 0);

    /// <summary>log (1 + y), for counts and other values that are zero or more.</summary>
    public static SeriesTransform Log1p => new(Kind.Log1p, 0);

    /// <summary>The power of a Box-Cox transform; otherwise null.</summary>
    public double? Lambda => _kind == Kind.BoxCox ? _lambda : null;

    internal bool IsNone => _kind == Kind.None;

    /// <summary>What it takes, in words.</summary>
    internal string Domain =>
        _kind == Kind.BoxCox && _lambda <= 0 ? "a positive number" : "a number that is zero or more";

    /// <summary>(y^λ - 1) / λ, after Box and Cox (1964). It takes positive values, and 0 if λ is positive.</summary>
    /// <param name="lambda">The power λ.</param>
    public static SeriesTransform BoxCox(double lambda) => double.IsFinite(lambda)
        ? new(Kind.BoxCox, lambda == 0 ? 0 : lambda)
        : throw new ArgumentOutOfRangeException(
            nameof(lambda), Invariant($"lambda is {lambda}; expected a finite number."));

    /// <summary>The Box-Cox transform under which a series' spread depends least on its level.</summary>
    /// <remarks>
    /// The method of Guerrero (1993), over the powers from 0 to 1 in hundredths, or from 0.1 if a value is zero. A
    /// series that has under two cycles, or does not vary, gets the power 1.
    /// </remarks>
    /// <param name="history">The series, of values that are zero or more.</param>
    /// <param name="period">The steps in a seasonal cycle, or 1 if there is none.</param>
    public static SeriesTransform ChooseBoxCox(ReadOnlySpan<double> history, int period = 1)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(period);
        double largest = 0;
        for (int t = 0; t < history.Length; t++)
        {
            if (history[t] < 0 || double.IsInfinity(history[t]))
                throw BoxCox(1).Refusal(history[t], $"history[{t}]", nameof(history));
            largest = double.MaxNumber(largest, history[t]);
        }

        // Whole cycles, counted from the end.
        var cycle = new double[Math.Min(Math.Max(period, 2), history.Length + 1)];
        List<(double LogMean, double Deviation)> cycles = [];
        for (int first = history.Length - cycle.Length; first >= 0; first -= cycle.Length)
        {
            for (int i = 0; i < cycle.Length; i++)
                cycle[i] = history[first + i] / largest;
            if (Moments.Of(cycle) is { Count: > 1, Mean: > 0 } moments)
                cycles.Add((Math.Log(moments.Mean), Math.Sqrt(moments.SumOfSquares / (moments.Count - 1))));
        }

        // The transform multiplies a cycle's deviation by about its mean to the power λ - 1.
        (double best, double least) = (1, double.PositiveInfinity);
        var spreads = new double[cycles.Count];
        for (int percent = 100, last = history.Contains(0) ? 10 : 0; percent >= last; percent--)
        {
            for (int i = 0; i < spreads.Length; i++)
                spreads[i] = cycles[i].Deviation * Math.Exp((percent / 100.0 - 1) * cycles[i].LogMean);
            Moments moments = Moments.Of(spreads);
            double variation = Math.Sqrt(moments.Variance) / moments.Mean;
            if (variation < least - 1e-12)
                (best, least) = (percent / 100.0, variation);
        }

        return BoxCox(best);
    }

    /// <summary>Takes a value to the model's scale. One that the transform does not take gives infinity.</summary>
    /// <param name="value">A value in the data's units, or NaN.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Apply(double value) => IsNone ? value : Forward(value);

    /// <summary>
    /// Takes a value back to the data's units. Below the transform's range that is 0, and above it infinity.
    /// </summary>
    /// <param name="value">A value on the model's scale, or NaN.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Invert(double value) => IsNone ? value : Backward(value);

    /// <summary>"none", "log", "log1p", or "box-cox:" and the power.</summary>
    public override string ToString() => _kind switch
    {
        Kind.None => "none",
        Kind.Log1p => "log1p",
        _ => _lambda == 0 ? "log" : Invariant($"box-cox:{_lambda}"),
    };

    internal static SeriesTransform Read(ref SnapshotReader reader) => (Kind)reader.ReadCount((int)Kind.Log1p) switch
    {
        Kind.None => None,
        Kind.Log1p => Log1p,
        _ => BoxCox(reader.Read()),
    };

    // Out of line, so that a step without a transform keeps its numbers in registers.
    [MethodImpl(MethodImplOptions.NoInlining)]
    internal Innovation Invert(Innovation innovation) => innovation with { Prediction = Invert(innovation.Prediction) };

    internal void Write(ref SnapshotWriter writer)
    {
        writer.WriteInteger((int)_kind);
        if (_kind == Kind.BoxCox)
            writer.Write(_lambda);
    }

    /// <summary>The error for a value that <see cref="Apply"/> makes infinite.</summary>
    internal ArgumentException Refusal(double value, string place, string name) => new(
        double.IsInfinity(value) ? $"{place} is infinite; expected a finite number, or NaN for a missing value."
        : value > 0 ? Invariant($"{place} is {value}, which the transform {this} takes beyond the range of a double.")
        : Invariant($"{place} is {value}; the transform {this} needs {Domain}."),
        name);

    // The runtime's own LogP1 and ExpM1 lose the digits of a small argument. Here the roundings cancel.
    private static double LogOfOnePlus(double x) => 1 + x is var sum && sum == 1 ? x : Math.Log(sum) * (x / (sum - 1));

    private static double ExpLessOne(double x) =>
        Math.Exp(x) is var power && Math.Abs(x) > 1 ? power - 1 : power == 1 ? x : (power - 1) * (x / Math.Log(power));

    private double Forward(double value) =>
        value < 0 || double.IsInfinity(value) ? double.CopySign(double.PositiveInfinity, value)
        : _kind == Kind.Log1p ? LogOfOnePlus(value)
        : _lambda == 0 ? Math.Log(value)
        : ExpLessOne(_lambda * Math.Log(value)) / _lambda;

    private double Backward(double value) =>
        _kind == Kind.Log1p ? Math.Max(ExpLessOne(value), 0)
        : _lambda == 0 ? Math.Exp(value)
        : _lambda * value <= -1 || double.IsInfinity(_lambda * value) ? (value < 0 ? 0 : double.PositiveInfinity)
        : Math.Exp(LogOfOnePlus(_lambda * value) / _lambda);
}
