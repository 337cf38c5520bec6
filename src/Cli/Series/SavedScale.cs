using System.Globalization;
using System.Text.Json;
using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>What a model file of arima or parma says about the series that it came from.</summary>
/// <param name="Log">Whether the model is of the logarithm; null if the file does not say.</param>
/// <param name="Start">The time at which the trend and the seasons begin.</param>
/// <param name="Step">The step of the series; null if the file does not say.</param>
internal sealed record SavedScale(bool? Log, string? Start, TimeStep? Step)
{
    /// <summary>The keys from "log" on. Those after "step" are results, which a reader passes over.</summary>
    public static readonly string[] Keys =
    [
        "log", "start", "step", "standardErrors", "logLikelihood", "aic", "aicc", "bic", "observations", "status",
        "method", "kalmanSteps", "forecast",
    ];

    public static SavedScale Read(ModelNode model) => new(
        model["log"]?.Flag(),
        WordOf(model["start"]),
        model["step"] is { } step ? TimeStep.Parse(WordOf(step)!) ?? throw step.Wrong(TimeStep.Examples) : null);

    /// <summary>The scale of a series, with what an applied model says kept as it is.</summary>
    public static SavedScale Of(Series series, SavedScale? saved) => new(
        series.Transform == SeriesTransform.Log,
        saved?.Start ?? (series.Time.HasTimes ? series.Time.Label(0) : null),
        saved?.Step ?? (series.Time.HasTimes ? series.Time.Step : null));

    /// <summary>The table with one row a step, which must be the step of the model if there is one.</summary>
    public static Table ToSteps(Table table, SavedScale? saved, Action<string> note)
    {
        table = Resampling.ToSteps(table, saved?.Step, note);
        if (saved?.Step is not { } step || table.Time is not { HasTimes: true, Step: { } found } || step.Matches(found))
            return table;
        bool alike = step.Scale == TimeScale.Count == (found.Scale == TimeScale.Count);
        throw new InputException(
            $"The model is for steps of {step}, and the data move in steps of {found}. Give " +
            (alike ? $"--step {step} to put them on the model's grid, or " : "") +
            "--time none to take each row as one step.");
    }

    public void Write(JsonOutput json)
    {
        json.Flag("log", Log == true);
        json.Word("start", Start);
        json.Word("step", Step?.ToString());
    }

    /// <summary>The transform that "log" stands for; null if the file does not say.</summary>
    public SeriesTransform? Transform =>
        Log switch { true => SeriesTransform.Log, false => SeriesTransform.None, _ => null };

    /// <summary>The steps from the start to the first row; 0 if either has no time.</summary>
    public long StepsTo(TimeAxis time, Action<string> note)
    {
        if (Start is null)
            return 0;
        if (!time.HasTimes)
        {
            note($"The data have no times, so their first row is taken to be the model's start, {Text.Quote(Start)}.");
            return 0;
        }

        double origin = Origin(Start, time);
        double steps = origin == time[0] ? 0
            : double.IsFinite(origin) && time.Step is { } step ? step.Between(origin, time[0])
            : double.NaN;

        // A holiday can move a weekly date by two days.
        if (!(Math.Abs(steps - Math.Round(steps)) < 0.3 && Math.Abs(steps) < 1e15))
        {
            throw new InputException(
                $"The model starts at {Text.Quote(Start)} and the data at {time.Label(0)}, which is not a whole " +
                "number of steps from there. Give --time none to start the model at the first row.");
        }

        if (steps != 0 && Step is null && time is { Step: (TimeScale.Clock, Instants.Day), Count: <= 5 }
            && !Enumerable.Range(0, time.Count).Select(row => time[row]).Append(origin).Any(Instants.IsWeekend))
        {
            note("So few rows cannot show whether weekends count. They are counted, from the model's start.");
        }

        return (long)Math.Round(steps);
    }

    private static string? WordOf(ModelNode? node) =>
        node is { Kind: JsonValueKind.Number } ? $"{node.Number()}" : node?.Word();

    /// <summary>A start on the scale of the data's times, or NaN if it is of another kind.</summary>
    private static double Origin(string start, TimeAxis time)
    {
        bool weeks = time.Step is (TimeScale.Clock, Instants.Week);
        if ((!time.HasDates || time.Format.UnixUnit is not null)
            && double.TryParse(start, NumberStyles.Float, CultureInfo.InvariantCulture, out double number))
        {
            return time.Format.FromNumber(number) is var origin && (!time.HasDates || Instants.IsDate(origin))
                ? origin
                : double.NaN;
        }

        if (!time.HasDates
            || !(DateText.TryParse(start, out WrittenDate date) || DateText.TryParseCompact(start, weeks, out date))
            || date.OpenOrder)
        {
            return double.NaN;
        }

        // Without a recorded step, a start at a month or a quarter still rules out anything shorter.
        if (date.Form <= TimeForm.Month && time.Step is { } step
            && (step.Scale != TimeScale.Months || step.Size % (date.Form == TimeForm.Quarter ? 3 : 1) != 0))
        {
            string unit = Text.Word(date.Form);
            throw new InputException(
                $"The model starts at the {unit} {Text.Quote(start)}, and the data do not move in whole {unit}s. " +
                "Give the model a 'start' that is written like the data's times, if it does apply to them.");
        }

        return date.ToInstant(default);
    }
}
