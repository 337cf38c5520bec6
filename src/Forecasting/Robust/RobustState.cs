using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Riccati.Forecasting;

/// <summary>What robust updates have learnt about a series, and the rules by which they learn it.</summary>
/// <remarks>
/// It stands between the data and the filter, which stays linear and keeps its gains, so a step costs O(1) more. The
/// owner keeps a streak of outliers for each of the season's <see cref="Places"/>.
/// </remarks>
internal struct RobustState(double variance)
{
    /// <summary>An error beyond this many deviations is an outlier, and reaches the filter at this size.</summary>
    public const double Limit = 3;

    /// <summary>So many outliers in a row on one side, by step or by cycle, are a lasting change.</summary>
    public const int Lasting = 3;

    // A smaller shift is found by Page's cumulative sum of the scores less an allowance. Gaussian noise takes it past
    // this bound about once in half a million steps.
    private const double Allowance = 0.5, CusumBound = 12;

    // The variance is a moving mean of squared errors, each counted as at most 5 deviations.
    private const double Weight = 1.0 / Memory, LargestSquare = 25;

    // Squares below this share of the variance, for as long as it remembers, show that it was blown up by garbage.
    private const double TinySquare = 1e-6;
    private const int Memory = 50, MostMisfits = Memory + 6;

    // What the filter refuses.
    private const double LargestValue = 1e150;

    // The last value that was no outlier.
    private double _lastUsual;

    // Positive for a rise, and negative for a fall.
    private double _cusum;

    // The values since the last shift, that one included; 0 before the first.
    private long _sinceShift;

    // Outliers in a row on one side, negative if they are below their predictions.
    private int _streak;

    // Errors in a row that the variance does not suit: positive for outliers, and negative for tiny ones.
    private int _misfits;

    /// <summary>Whether there has been a robust update.</summary>
    public bool IsInUse { readonly get; private set; }

    /// <summary>The noise variance, which starts as the model's.</summary>
    public double Variance { readonly get; private set; } = variance;

    /// <summary>The sum of the accepted shifts, which is added to the model's level.</summary>
    public double Shift { readonly get; private set; }

    /// <summary>Whether outliers have gone on for longer than a shift would explain.</summary>
    public readonly bool IsAstray => _misfits > Lasting;

    /// <summary>How many places of the season have a streak: none unless the model can learn a season.</summary>
    public static int Places(SeasonalOrder seasonal) =>
        seasonal.Period > 1 && seasonal.Ar + seasonal.Differences + seasonal.Ma > 0 ? seasonal.Period : 0;

    public static RobustState Read(ref SnapshotReader reader, double variance, scoped Span<sbyte> streaks)
    {
        if (reader.Version < 2 || reader.ReadCount(1) == 0)
            return new(variance);
        var state = new RobustState(reader.Read())
        {
            IsInUse = true,
            Shift = reader.Read(),
            _lastUsual = reader.Read(),
            _cusum = reader.Read(),
            _sinceShift = reader.ReadInteger(0, long.MaxValue / 2),
            _streak = (int)reader.ReadInteger(1 - Lasting, Lasting - 1),
            _misfits = (int)reader.ReadInteger(-MostMisfits, MostMisfits),
        };
        MemoryMarshal.Cast<byte, sbyte>(reader.ReadBytes(streaks.Length)).CopyTo(streaks);
        return state.Variance < 0 || streaks.ContainsAnyExceptInRange((sbyte)(1 - Lasting), (sbyte)(Lasting - 1))
            ? throw SnapshotReader.Damaged("its robust state is out of range")
            : state;
    }

    public readonly void Write(ref SnapshotWriter writer, scoped ReadOnlySpan<sbyte> streaks)
    {
        writer.WriteInteger(IsInUse ? 1 : 0);
        if (!IsInUse)
            return;
        writer.Write([Variance, Shift, _lastUsual, _cusum]);
        writer.WriteInteger(_sinceShift);
        writer.WriteInteger(_streak);
        writer.WriteInteger(_misfits);
        MemoryMarshal.AsBytes(streaks).TryCopyTo(writer.Reserve(streaks.Length));
    }

    /// <summary>Decides what the filter should take in place of a value.</summary>
    /// <param name="value">The value on the model's scale, or NaN.</param>
    /// <param name="level">The mean, the drift, the regression and <see cref="Shift"/>.</param>
    /// <param name="expected">The filter's prediction and its variance, for a noise variance of 1.</param>
    /// <param name="streaks">The streak of each place of the season, from cycle to cycle.</param>
    /// <param name="time">The value's time.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly RobustStep Judge(
        double value, double level, in Innovation expected, ReadOnlySpan<sbyte> streaks, long time)
    {
        // What is missing, cannot be scored yet, or is too large for the filter goes to it as it is.
        double centred = OuterTerms.Error(value, level), error = centred - expected.Prediction;
        if (!double.IsFinite(error) || Math.Abs(centred) >= LargestValue)
            return new() { ForFilter = centred, Error = double.NaN };

        double deviation = Math.Sqrt(Variance) * Math.Sqrt(expected.Variance);
        double score = Math.Abs(error) > OuterTerms.Rounding * Math.Abs(value) ? error / deviation : 0;
        int side = score > Limit ? 1 : score < -Limit ? -1 : 0;
        double cusum = Accumulate(side == 0 ? score : side * Limit);

        // An outlier that comes back in every cycle is part of the season, which the filter must learn at full speed.
        int place = streaks.IsEmpty ? 0 : (int)((ulong)(time + ArimaHistory.MaxTime) % (uint)streaks.Length);
        bool recurs = !streaks.IsEmpty && side * streaks[place] >= Lasting - 1;
        bool shifts = !recurs && (side * _streak >= Lasting - 1 || (side == 0 && Math.Abs(cusum) > CusumBound));
        bool limited = side != 0 && !recurs && !shifts;

        // One value measures a shift poorly, and a model without differences would keep that error for ever. So the
        // k-th error since the shift goes to it by 2/(k + 1). The 1/k of a mean would be too slow under AR terms, which
        // leave little of a wrong level in each error.
        double taken = limited ? side * Limit * deviation : error;
        double toShift = shifts ? taken : _sinceShift > 0 ? 2 * taken / (_sinceShift + 2) : 0;
        return new()
        {
            Value = value,
            Error = error,
            Square = error * error / expected.Variance,
            ForFilter = limited || toShift != 0 ? expected.Prediction + (taken - toShift) : centred,
            ToShift = toShift,
            Cusum = shifts || recurs ? 0 : cusum,
            Side = side,
            Place = place,
            IsLimited = limited,
            IsShift = shifts,
        };
    }

    /// <summary>Takes a step that the filter has taken.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Learn(in RobustStep step, Span<sbyte> streaks)
    {
        IsInUse = true;
        if (double.IsNaN(step.Error))
            return;
        if (!streaks.IsEmpty)
            streaks[step.Place] = (sbyte)Extend(streaks[step.Place], step.Side, Lasting - 1);
        _streak = step.IsLimited ? Extend(_streak, step.Side, Lasting - 1) : 0;
        _sinceShift = step.IsShift ? 1 : _sinceShift > 0 ? _sinceShift + 1 : 0;
        (Shift, _cusum) = (Shift + step.ToShift, step.Cusum);
        FollowVariance(step.Value, step.Square, outlier: step.Side != 0);
    }

    /// <summary>Goes back to a known variance, and forgets any evidence of a small shift.</summary>
    public void Restart(double known) => (Variance, _cusum) = (known, 0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Extend(int streak, int side, int most) =>
        streak * side > 0 ? Math.Clamp(streak + side, -most, most) : side;

    /// <summary>The larger of the sums that test for a rise and for a fall.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly double Accumulate(double score)
    {
        double rise = double.MaxNative(_cusum, 0) + score - Allowance;
        double fall = double.MaxNative(-_cusum, 0) - score - Allowance;
        return double.CopySign(double.MaxNative(double.MaxNative(rise, fall), 0), rise - fall);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void FollowVariance(double value, double square, bool outlier)
    {
        // A metric that idles at one value says little about how far it moves when it does.
        double weight = Weight / 10;
        if (outlier || value != _lastUsual)
        {
            // A variance that is wrong by orders of magnitude would take thousands of steps at the usual weight.
            _misfits = Extend(_misfits, outlier ? 1 : square < TinySquare * Variance ? -1 : 0, MostMisfits);
            int doublings = Math.Clamp(_misfits > 0 ? _misfits - Lasting : -_misfits - Memory, 0, 6);
            weight = double.MinNative(Weight * (1 << doublings), 0.75);
            _lastUsual = outlier ? _lastUsual : value;
        }

        // A model without noise has no limit to apply, so its first error counts in full. From then on the variance
        // stays above the rounding of the data, whose errors are no anomalies, and within the range of a double.
        if (Variance == 0 && !outlier)
            return;
        double counted = Variance == 0 ? square : double.MinNative(square, LargestSquare * Variance);
        double rounding = OuterTerms.Rounding * _lastUsual, next = Variance + weight * (counted - Variance);
        Variance = double.ClampNative(next, double.MinNative(rounding * rounding + 1e-300, 1e300), 1e300);
    }
}
