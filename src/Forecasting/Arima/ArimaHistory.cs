using System.Collections.Immutable;

namespace Riccati.Forecasting;

/// <summary>A checked copy of a series, on the model's scale, and of its regressors.</summary>
internal sealed class ArimaHistory
{
    /// <summary>Up to here a double holds every whole number, so the drift advances at every step.</summary>
    public const long MaxTime = 1L << 53;

    private readonly double[] _regressors;

    public ArimaHistory(
        ReadOnlySpan<double> history, MatrixView regressors, IEnumerable<string>? names, long firstTime,
        SeriesTransform transform)
    {
        CheckTime(firstTime);
        if (regressors.Columns > 0 && regressors.Rows != history.Length)
        {
            throw new ArgumentException(
                $"regressors has {regressors.Rows} rows; expected {history.Length}, one for each value.",
                nameof(regressors));
        }

        (Names, FirstTime, Transform) = (ArimaModel.Name(regressors.Columns, names), firstTime, transform);
        Values = Buffers.Allocate<double>(history.Length, "The copy of the series");
        _regressors = Buffers.Allocate<double>((long)history.Length * Names.Length, "The copy of the regressors");
        if (transform.IsNone && Names.IsEmpty && double.IsFinite(SmallMatrix.Largest(history)))
        {
            history.CopyTo(Values);
            return;
        }

        for (int t = 0; t < Values.Length; t++)
        {
            if (double.IsInfinity(Values[t] = transform.Apply(history[t])))
                throw transform.Refusal(history[t], $"history[{t}]", nameof(history));
            for (int j = 0; j < Names.Length; j++)
            {
                double entry = _regressors[t * Names.Length + j] = regressors[t, j];
                if (double.IsInfinity(entry))
                    throw Infinite($"Row {t} of the regressor '{Names[j]}'", nameof(regressors));
                if (double.IsNaN(entry) && !double.IsNaN(Values[t]))
                    (Values[t], RowsMissingRegressors) = (double.NaN, RowsMissingRegressors + 1);
            }
        }
    }

    /// <summary>The series, with NaN also where a regressor is missing.</summary>
    public double[] Values { get; private set; }

    public SeriesTransform Transform { get; }

    public ImmutableArray<string> Names { get; }

    public int Observed => Values.Length - Values.AsSpan().Count(double.NaN);

    public long FirstTime { get; }

    public int RowsMissingRegressors { get; }

    public static ArgumentException Infinite(string place, string name) =>
        new($"{place} is infinite; expected a finite number, or NaN for a missing value.", name);

    public static void CheckTime(long firstTime)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(firstTime, -MaxTime);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(firstTime, MaxTime);
    }

    /// <summary>Takes data for an existing model, whose regressors they must have.</summary>
    public static ArimaHistory For(
        ArimaModel model, ReadOnlySpan<double> history, MatrixView regressors, long firstTime) =>
        regressors.Columns == model.RegressorNames.Length
            ? new(history, regressors, model.RegressorNames, firstTime, model.Transform)
            : throw new ArgumentException(
                $"regressors has {regressors.Columns} columns; the model needs {model.RegressorNames.Length}.",
                nameof(regressors));

    /// <summary>The same rows with other values, which have the same gaps.</summary>
    public ArimaHistory With(double[] values)
    {
        var other = (ArimaHistory)MemberwiseClone();
        other.Values = values;
        return other;
    }

    public ReadOnlySpan<double> Regressors(int row) => _regressors.AsSpan(row * Names.Length, Names.Length);
}
