using System.Collections.Immutable;
using System.Runtime.CompilerServices;
using System.Text;

namespace Riccati.Forecasting;

/// <summary>
/// What a model adds around the filter of its errors: the transform, the mean, the drift, the regression and the
/// variance.
/// </summary>
/// <remarks>
/// The filter runs with no mean and a noise variance of 1, so that the model's may be zero or not yet known.
/// </remarks>
internal readonly struct OuterTerms
{
    /// <summary>
    /// The relative error that a model without noise is forgiven, lest every rounding score as infinite.
    /// </summary>
    public const double Rounding = 1e-12;

    private readonly double _mean, _drift;
    private readonly ImmutableArray<double> _slopes;
    private readonly ImmutableArray<string> _names;
    private readonly bool _hasMean, _hasDrift;

    public OuterTerms(ArimaModel model)
        : this(
            model.Variance ?? 1,
            model.Coefficients.Mean,
            model.Coefficients.Drift,
            model.Coefficients.Regression,
            model.RegressorNames,
            model.Transform)
    {
    }

    private OuterTerms(
        double variance, double? mean, double? drift, ImmutableArray<double> slopes, ImmutableArray<string> names,
        SeriesTransform transform)
    {
        Transform = transform;
        (Variance, _mean, _drift, _slopes, _names) = (variance, mean ?? 0, drift ?? 0, slopes, names);
        (_hasMean, _hasDrift, RegressorCount) = (mean is not null, drift is not null, slopes.Length);
    }

    public double Variance { get; }

    public int RegressorCount { get; }

    public SeriesTransform Transform { get; }

    public bool HasLevel => _hasMean || _hasDrift || RegressorCount > 0;

    /// <summary>
    /// A value less its level. An infinity in either survives a NaN in the other, for the filter to refuse.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Error(double value, double level) =>
        double.IsInfinity(value) || double.IsInfinity(level) ? double.PositiveInfinity : value - level;

    /// <summary>Takes an innovation of the errors' filter to the model's level and variance.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Innovation Restore(Innovation innovation, double level, double variance)
    {
        double prediction = innovation.Prediction + level;
        bool forgiven = variance == 0 && Math.Abs(innovation.Error) <= Rounding * Math.Abs(prediction);
        return new(prediction, forgiven ? 0 : innovation.Error, innovation.Variance * variance);
    }

    /// <summary>Takes a prediction from the model's scale to the data's units.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Innovation ToUnits(Innovation innovation) =>
        Transform.IsNone ? innovation : Transform.Invert(innovation);

    /// <summary>The same for forecasts, in place.</summary>
    public void ToUnits(Span<double> values)
    {
        for (int i = 0; i < values.Length && !Transform.IsNone; i++)
            values[i] = Transform.Invert(values[i]);
    }

    public static OuterTerms Read(ref SnapshotReader reader)
    {
        double variance = reader.Read();
        double? mean = reader.ReadCount(1) == 1 ? reader.Read() : null;
        double? drift = reader.ReadCount(1) == 1 ? reader.Read() : null;
        int count = reader.ReadCount(int.MaxValue);
        reader.Require(16L * count);
        (double[] slopes, string[] names) = count == 0 ? ([], []) : (new double[count], new string[count]);
        for (int j = 0; j < count; j++)
        {
            (slopes[j], names[j]) =
                (reader.Read(), Encoding.UTF8.GetString(reader.ReadBytes(reader.ReadCount(int.MaxValue))));
        }

        if (variance < 0 || (count > 1 && names.Distinct().Count() < count))
            throw SnapshotReader.Damaged("its variance is negative, or two regressors share a name");
        SeriesTransform transform = reader.Version < 2 ? default : SeriesTransform.Read(ref reader);
        return new(variance, mean, drift, [.. slopes], [.. names], transform);
    }

    public void Write(ref SnapshotWriter writer)
    {
        writer.Write(Variance);
        WriteOptional(ref writer, _hasMean, _mean);
        WriteOptional(ref writer, _hasDrift, _drift);
        writer.WriteInteger(RegressorCount);
        for (int j = 0; j < RegressorCount; j++)
        {
            int size = Encoding.UTF8.GetByteCount(_names[j]);
            writer.Write(_slopes[j]);
            writer.WriteInteger(size);
            Encoding.UTF8.TryGetBytes(_names[j], writer.Reserve(size), out _);
        }

        Transform.Write(ref writer);

        static void WriteOptional(ref SnapshotWriter writer, bool present, double value)
        {
            writer.WriteInteger(present ? 1 : 0);
            if (present)
                writer.Write(value);
        }
    }

    /// <summary>The whole model, given that of its errors.</summary>
    public ArimaModel Around(ArmaModel errors)
    {
        double[] mean = _hasMean ? [_mean] : [], drift = _hasDrift ? [_drift] : [];
        var coefficients = ArimaCoefficients.From(
            new(errors.Order, errors.SeasonalOrder),
            errors.Coefficients,
            _hasMean,
            _hasDrift,
            [.. mean, .. drift, .. _slopes]);
        return new(errors.Order, errors.SeasonalOrder, coefficients, Variance, _names) { Transform = Transform };
    }

    /// <summary>mean + drift t + x' beta: NaN if a regressor is missing, and infinite if one is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Level(long time, ReadOnlySpan<double> regressors)
    {
        double level = _mean + _drift * time;
        return regressors.IsEmpty || double.IsInfinity(level) ? level : level + Effect(regressors);
    }

    /// <summary>Takes the filter's forecasts, which start at a given time, to the model's level and variance.</summary>
    public void Restore(
        Span<double> values, Span<double> standardErrors, long time, MatrixView regressors, in RobustState robust)
    {
        for (int i = 0; i < values.Length; i++)
            values[i] += Level(time + i, RegressorCount > 0 ? regressors.Row(i) : default) + robust.Shift;
        foreach (ref double error in standardErrors)
            error *= Math.Sqrt(robust.Variance);
    }

    /// <summary>Checks the arguments of a forecast from a given time, before anything is written.</summary>
    public void CheckForecast(Span<double> values, Span<double> standardErrors, long time, MatrixView regressors)
    {
        int horizon = values.Length;
        Buffers.CheckApart(standardErrors, (ReadOnlySpan<double>)values, nameof(standardErrors), nameof(values));
        if (horizon > 0 && (regressors.Columns != RegressorCount || (RegressorCount > 0 && regressors.Rows < horizon)))
        {
            throw new ArgumentException(
                $"The future regressors are {regressors.Rows} by {regressors.Columns}; "
                + $"expected at least {horizon} by {RegressorCount}, a row for each forecast.",
                nameof(regressors));
        }

        for (int i = 0; i < horizon && HasLevel; i++)
        {
            ReadOnlySpan<double> row = RegressorCount > 0 ? regressors.Row(i) : default;
            Buffers.CheckApart(values, row, nameof(values), nameof(regressors));
            Buffers.CheckApart(standardErrors, row, nameof(standardErrors), nameof(regressors));
            if (double.IsFinite(Level(time + i, row)))
                continue;
            int column = row.IndexOfAny(double.NaN, double.PositiveInfinity, double.NegativeInfinity);
            throw column >= 0
                ? new ArgumentException(
                    $"The regressor '{_names[column]}' has no finite value for forecast {i + 1}.", nameof(regressors))
                : new RiccatiException(RiccatiStatus.NotFinite, $"Forecast {i + 1} is beyond the range of a double.");
        }
    }

    private double Effect(ReadOnlySpan<double> regressors)
    {
        double effect = SmallMatrix.Dot(regressors, _slopes.AsSpan());
        if (!double.IsNaN(effect))
            return effect;

        // A zero slope, or two infinities that cancel, must not pass an infinite regressor off as a missing one.
        bool missing = regressors.Contains(double.NaN)
            && !regressors.ContainsAny(double.PositiveInfinity, double.NegativeInfinity);
        return missing ? double.NaN : double.PositiveInfinity;
    }
}
