using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>One column on an even time axis, as arima and parma model it.</summary>
internal sealed class Series
{
    private readonly double[] _values;

    /// <param name="table">A table with even steps.</param>
    /// <param name="column">The series.</param>
    /// <param name="transform">The scale on which it is modelled.</param>
    /// <param name="endsAtLastValue">Whether the empty rows at the end are the future, and not gaps.</param>
    public Series(Table table, Column column, SeriesTransform transform, bool endsAtLastValue = false)
    {
        (Name, Time, Transform, _values) = (column.Name, table.Time, transform, column.Values);
        int observed = Array.FindLastIndex(_values, double.IsFinite) + 1;
        if (observed == 0)
            throw new InputException($"Column {column.Number} ({Text.Shorten(Name)}) has no values.");
        if (Array.FindIndex(_values, value => double.IsInfinity(transform.Apply(value))) is >= 0 and int row)
        {
            string cause = _values[row] > 0 ? $"is beyond the range of the transform {transform}"
                : transform == SeriesTransform.Log ? "is not positive, so it has no logarithm"
                : transform.Lambda < 0 ? "is not positive, so it has no negative power"
                : "is negative, which the transform does not take";
            throw new InputException(
                $"Line {table.LineOf(row)}, column {column.Number} ({Text.Shorten(Name)}): {_values[row]} {cause}.");
        }

        Length = endsAtLastValue ? observed : _values.Length;
    }

    public string Name { get; }

    public TimeAxis Time { get; }

    /// <summary>The scale of the model. A fit that chooses the power sets it again.</summary>
    public SeriesTransform Transform { get; set; }

    /// <summary>The rows of the history.</summary>
    public int Length { get; }

    /// <summary>The history in the data's units.</summary>
    public ReadOnlySpan<double> Values => _values.AsSpan(0, Length);

    /// <summary>The series in words, such as "log passengers".</summary>
    public string Subject => (Transform == SeriesTransform.None ? "" : $"{Transform} ") + Text.Shorten(Name);

    /// <summary>Its extent in words, such as "144 values, 1949-01 to 1960-12".</summary>
    public string Extent
    {
        get
        {
            int missing = Values.Count(double.NaN);
            return Text.Count(Length - missing, "value") + (missing > 0 ? $" and {missing:N0} missing" : "")
                + (Time.HasTimes ? $", {Time.Label(0)} to {Time.Label(Length - 1)}" : "");
        }
    }

    /// <summary>The history on the model's scale, for a model that has no transform of its own.</summary>
    public ReadOnlySpan<double> Modelled() =>
        Transform == SeriesTransform.None ? Values : Array.ConvertAll(_values, Transform.Apply).AsSpan(0, Length);

    /// <summary>Such a model's forecast in the data's units. Its standard error stays on the model's scale.</summary>
    public ForecastInterval ToUnits(ForecastInterval forecast) => new(
        Transform.Invert(forecast.Value),
        forecast.StandardError,
        Transform.Invert(forecast.Lower),
        Transform.Invert(forecast.Upper));

    public Innovation ToUnits(Innovation step) => step with { Prediction = Transform.Invert(step.Prediction) };
}
