using System.Globalization;
using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>A transform as --transform and the model files spell it.</summary>
/// <param name="Known">The transform; null for a Box-Cox transform whose power the data are to choose.</param>
internal sealed record TransformChoice(SeriesTransform? Known)
{
    public const string Spellings = "log, log1p, box-cox, or box-cox with a power such as box-cox:0.5";

    public static TransformChoice Log { get; } = new(SeriesTransform.Log);

    /// <summary>Reads what <see cref="SeriesTransform.ToString"/> writes, and "box-cox"; otherwise null.</summary>
    public static TransformChoice? Parse(string text) => text.Trim().ToLowerInvariant().Split(':') switch
    {
        ["none"] => new(SeriesTransform.None),
        ["log"] => Log,
        ["log1p"] => new(SeriesTransform.Log1p),
        ["box-cox"] => new(Known: null),
        ["box-cox", string power]
            when double.TryParse(power, NumberStyles.Float, CultureInfo.InvariantCulture, out double lambda)
                && double.IsFinite(lambda) => new(SeriesTransform.BoxCox(lambda)),
        _ => null,
    };

    /// <summary>The transform of a model file or, if the file does not say, the one asked for.</summary>
    public static SeriesTransform Reconcile(SeriesTransform? saved, TransformChoice? asked)
    {
        if (saved is not { } transform)
        {
            return asked is null ? default : asked.Known ?? throw new InputException(
                "The model's coefficients belong to one power. Give it, as in --transform box-cox:0.5.");
        }

        if (asked is null || asked.Known == transform || (asked.Known is null && transform.Lambda is not null))
            return transform;
        throw new InputException(asked.Known == SeriesTransform.Log
            ? "The model was not fitted to logarithms, so --log cannot be used with it."
            : $"The model was fitted with the transform {transform}, so another --transform cannot be used with it.");
    }
}
