using System.Collections.Immutable;
using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>An ARIMA model as a file holds it.</summary>
/// <param name="Model">The model. Its regressors are columns first, and then the Fourier terms.</param>
/// <param name="Seasons">The periods and harmonics of the Fourier terms.</param>
/// <param name="Scale">The logarithm and the start.</param>
internal sealed record ArimaFile(ArimaModel Model, (double Period, int Harmonics)[] Seasons, SavedScale Scale)
{
    public const string SeriesKey = "series";

    private static readonly string[] Keys =
    [
        "order", "seasonal", "ar", "ma", "seasonalAr", "seasonalMa", "mean", "drift", "regression", "fourier",
        "variance", "transform", .. SavedScale.Keys, "selection", "combination", "diagnostics", "backtest", "id",
    ];

    /// <summary>The regressors that the data must supply.</summary>
    public string[] Columns => [.. Model.RegressorNames.Except(new FourierTerms(Seasons).Names)];

    /// <summary>Whether the file says on which scale the model is.</summary>
    public bool StatesTransform { get; private init; }

    /// <summary>Reads one model, or those that --by printed, and gives the model for a series' id.</summary>
    public static Func<string?, ArimaFile> Load(string path)
    {
        ModelNode root = ModelNode.Load(path, [.. Keys, SeriesKey]);
        if (root[SeriesKey] is not { } series)
        {
            ArimaFile only = Read(root);
            return _ => only;
        }

        root.Allow(SeriesKey, ModelNode.VersionKey);
        Dictionary<string, ArimaFile> models = [];
        foreach (ModelNode item in series.Items().Where(item => item["error"] is null))
        {
            if (!models.TryAdd(item.Required("id").Word(), Read(item.Allow(Keys))))
                throw item.Error("has the id of an earlier series");
        }

        ILookup<string, ArimaFile> alike = models.ToLookup(model => CanonicalText.Of(model.Key), model => model.Value);
        return id => id is null ? throw root.Error("is for several series, and needs --by")
            : models.GetValueOrDefault(id) ?? alike[CanonicalText.Of(id)].FirstOrDefault()
                ?? throw new InputException($"{path} has no model for this series.");
    }

    public static void WriteCoefficients(JsonOutput json, ArimaCoefficients values, ImmutableArray<string> regressors)
    {
        json.Numbers("ar", values.Ar.AsSpan());
        json.Numbers("ma", values.Ma.AsSpan());
        json.Numbers("seasonalAr", values.SeasonalAr.AsSpan());
        json.Numbers("seasonalMa", values.SeasonalMa.AsSpan());
        json.Number("mean", values.Mean);
        json.Number("drift", values.Drift);
        json.Named("regression", regressors, values.Regression);
    }

    /// <summary>The model to apply, given what the command line says of its transform.</summary>
    public ArimaModel ModelUnder(TransformChoice? asked) =>
        new(Model.Order, Model.SeasonalOrder, Model.Coefficients, Model.Variance, Model.RegressorNames)
        {
            Transform = TransformChoice.Reconcile(StatesTransform ? Model.Transform : null, asked),
        };

    public void Write(JsonOutput json)
    {
        (ArimaOrder order, SeasonalOrder seasonal) = (Model.Order, Model.SeasonalOrder);
        json.Numbers("order", [order.Ar, order.Differences, order.Ma]);
        json.Numbers("seasonal", [seasonal.Ar, seasonal.Differences, seasonal.Ma, seasonal.Period]);
        WriteCoefficients(json, Model.Coefficients, Model.RegressorNames);
        if (Seasons.Length > 0)
        {
            json.Objects("fourier", Seasons.Length, i =>
            {
                json.Number("period", Seasons[i].Period);
                json.Number("harmonics", Seasons[i].Harmonics);
            });
        }

        json.Number("variance", Model.Variance);
        json.Word("transform", Model.Transform == SeriesTransform.None ? null : $"{Model.Transform}");
        Scale.Write(json);
    }

    private static ArimaFile Read(ModelNode file)
    {
        ImmutableArray<double> List(string key) => [.. file[key]?.Numbers() ?? []];

        (double, int)[] seasons = [.. (file["fourier"]?.Items() ?? []).Select(season => (
            season.Allow("period", "harmonics").Required("period").Number(),
            season.Required("harmonics").Integer(1, Orders.MaxHarmonics)))];
        ImmutableArray<string> waves = new FourierTerms(seasons).Names;
        string[] names =
            [.. (file["regression"]?.Properties() ?? []).Select(slope => slope.Key).Except(waves), .. waves];
        var coefficients = new ArimaCoefficients
        {
            Ar = List("ar"),
            Ma = List("ma"),
            SeasonalAr = List("seasonalAr"),
            SeasonalMa = List("seasonalMa"),
            Mean = file["mean"]?.Number(),
            Drift = file["drift"]?.Number(),
            Regression = [.. names.Select(name => file.Required("regression").Required(name).Number())],
        };

        int[] order = Integers(file["order"], "[p, d, q]") ?? [coefficients.Ar.Length, 0, coefficients.Ma.Length];
        int[] seasonal = Integers(file["seasonal"], "[P, D, Q, s]") ?? [0, 0, 0, 1];
        void CheckLength(string key, int count, string source)
        {
            if (List(key).Length is var given && given != count)
                throw file.Error($"has {Text.Count(given, "value")} in '{key}', and '{source}' calls for {count}");
        }

        CheckLength("ar", order[0], "order");
        CheckLength("ma", order[2], "order");
        CheckLength("seasonalAr", seasonal[0], "seasonal");
        CheckLength("seasonalMa", seasonal[2], "seasonal");

        if (Orders.Fault(order, seasonal) is { } fault)
            throw file.Error($"is past a limit: {fault}");
        double? variance = file["variance"]?.Number();
        if (variance < 0)
            throw file["variance"]!.Error("is negative");
        var scale = SavedScale.Read(file);
        SeriesTransform? transform = ReadTransform(file["transform"], scale);
        var model = new ArimaModel(Orders.Plain(order), Orders.Seasonal(seasonal), coefficients, variance, names)
        {
            Transform = transform ?? default,
        };
        return new(model, seasons, scale) { StatesTransform = transform is not null };
    }

    private static SeriesTransform? ReadTransform(ModelNode? node, SavedScale scale)
    {
        if (node is null)
            return scale.Transform;
        SeriesTransform transform = TransformChoice.Parse(node.Word())?.Known
            ?? throw node.Wrong("log, log1p, or box-cox with its power, such as box-cox:0.5");
        return scale.Log is { } log && log != (transform == SeriesTransform.Log)
            ? throw node.Error("contradicts 'log'")
            : transform;
    }

    private static int[]? Integers(ModelNode? node, string form) => node is null ? null
        : node.Length != form.Split(',').Length ? throw node.Error($"must be {form}")
        : [.. node.Items().Select(item => item.Integer(0, int.MaxValue))];
}
