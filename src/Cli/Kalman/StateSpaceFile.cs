using System.Text.Json;
using Riccati.Forecasting;

namespace Riccati.Cli;

/// <summary>A state-space model as a file holds it, with its shapes checked and its names still open.</summary>
internal sealed class StateSpaceFile
{
    public const string Transition = "transition";
    public const string Observation = "observation";
    public const string ProcessNoise = "processNoise";
    public const string NoiseLoading = "noiseLoading";
    public const string ObservationNoise = "observationNoise";
    public const string StateOffset = "stateOffset";
    public const string ObservationOffset = "observationOffset";

    private static readonly string[] Matrices = [Transition, Observation, ProcessNoise, NoiseLoading, ObservationNoise];
    private static readonly string[] Vectors = [StateOffset, ObservationOffset];

    private static readonly (string Key, StateSpaceTerm Term)[] Meanings =
    [
        (Transition, StateSpaceTerm.Transition),
        (Observation, StateSpaceTerm.Observation),
        (ProcessNoise, StateSpaceTerm.ProcessNoise),
        (NoiseLoading, StateSpaceTerm.NoiseLoading),
        (ObservationNoise, StateSpaceTerm.ObservationNoise),
        (StateOffset, StateSpaceTerm.StateOffset),
        (ObservationOffset, StateSpaceTerm.ObservationOffset),
    ];

    private readonly bool _allDiffuse;
    private readonly bool _isMixed;
    private readonly Term? _state;
    private readonly Term? _covariance;
    private readonly int[]? _diffuse;

    public StateSpaceFile(string path)
    {
        ModelNode root =
            ModelNode.Load(path, [.. Matrices, .. Vectors, "states", "initial", ModelTerms.SeasonsKey, "parameters"]);
        Terms = new(root, Matrices, Vectors);
        (States, Outputs) = (Terms.Required(Transition, 0).Rows, Terms.Required(Observation, 0).Rows);
        CheckShapes();
        StateNames = root["states"] is { } states ? ReadNames(states) : null;

        ModelNode? initial = root["initial"];
        if (initial is { Kind: JsonValueKind.Object })
        {
            initial.Allow("state", "covariance", "diffuse", "others");
            _diffuse = [.. (initial["diffuse"]?.Items() ?? []).Select(ReadState)];
            _isMixed = IsMixed(initial);
            ModelNode? covariance =
                _diffuse.Length > 0 || _isMixed ? initial["covariance"] : initial.Required("covariance");
            _covariance = covariance is null ? null : Term.Matrix(covariance).Expect(States, States, ForStates);
            _state = initial["state"] is { } state ? Term.Vector(state).Expect(States, 1, ForStates) : null;
        }
        else if (initial is not null)
        {
            _allDiffuse = initial.Kind == JsonValueKind.String && initial.Word() is "stationary" or "diffuse"
                ? initial.Word() == "diffuse"
                : throw initial.Wrong("\"stationary\", \"diffuse\" or an object with a state and a covariance");
        }

        string[] names = [.. Terms.Names.Concat(InitialNames).Distinct()];
        Parameters = [.. (root["parameters"]?.Properties() ?? []).Select(entry => names.Contains(entry.Key)
            ? ReadParameter(entry.Key, entry.Value)
            : throw entry.Value.Error("is not used by any entry of the model"))];
        ColumnNames = [.. names.Except(Parameters.Select(parameter => parameter.Name))];
    }

    public ModelTerms Terms { get; }

    public int States { get; }

    public int Outputs { get; }

    /// <summary>Null if the file gives the states no names.</summary>
    public string[]? StateNames { get; }

    public StateSpaceParameter[] Parameters { get; }

    /// <summary>The names that stand for columns of the data.</summary>
    public string[] ColumnNames { get; }

    /// <summary>Whether the start is stationary in all the states that are not among <see cref="Diffuse"/>.</summary>
    public bool StartsStationary => _isMixed || (_diffuse is null && !_allDiffuse);

    /// <summary>The states that the file lists as diffuse.</summary>
    public int[] Diffuse => _diffuse ?? [];

    private IEnumerable<string> InitialNames => [.. _state?.Names ?? [], .. _covariance?.Names ?? []];

    private string ForStates => $"for {Text.Count(States, "state")}";

    /// <summary>Whether a name has a part in moving the state, and not only in observing it.</summary>
    public bool MovesState(string name) => InitialNames.Contains(name)
        || Terms.Under(Transition, ProcessNoise, NoiseLoading, StateOffset).Any(term => term.Names.Contains(name));

    /// <summary>The parameters with their entries, in a model that lays the seasons out over some steps.</summary>
    /// <remarks>The fit works out for itself how a parameter enters a start that the model is given.</remarks>
    public StateSpaceParameter[] ParametersWithEntries(int steps, bool isStartGiven)
    {
        Dictionary<string, List<StateSpaceEntry>> entries = Parameters.Select(parameter => parameter.Name)
            .Where(name => !(isStartGiven ? MovesState(name) : InitialNames.Contains(name)))
            .ToDictionary(name => name, _ => new List<StateSpaceEntry>());
        foreach ((string key, StateSpaceTerm term) in Meanings)
        {
            bool isShared = Enumerable.Range(0, steps).All(step => Terms[key, step] == Terms[key, 0]);
            for (int step = 0; step < (isShared ? 1 : steps); step++)
            {
                foreach ((string name, int row, int column) in Terms[key, step]?.Places ?? [])
                    entries.GetValueOrDefault(name)?.Add(new(term, row, column, isShared ? null : step));
            }
        }

        return [.. Parameters.Select(given => given with { Entries = entries.GetValueOrDefault(given.Name) })];
    }

    public InitialState Initial(Func<string, double> valueOf)
    {
        if (_diffuse is null)
            return _allDiffuse ? InitialState.Diffuse : InitialState.Stationary;
        if (_isMixed)
            return InitialState.StationaryExcept(_diffuse);
        double[] zeros = new double[States];
        return InitialState.PartlyDiffuse(
            _state?.Values(valueOf) ?? zeros,
            _covariance is null
                ? CovarianceView.FromDiagonal(zeros)
                : CovarianceView.FromMatrix(_covariance.View(valueOf)),
            _diffuse);
    }

    private static bool IsMixed(ModelNode initial) => initial["others"] switch
    {
        null => false,
        { } others when others.Word() != "stationary" => throw others.Wrong("\"stationary\""),
        _ when (initial["state"] ?? initial["covariance"]) is { } given =>
            throw given.Error("cannot be given where the other states are stationary"),
        _ => true,
    };

    private string[] ReadNames(ModelNode list)
    {
        if (list.Length != States)
            throw list.Error($"has {Text.Count(list.Length, "name")}, and the model {Text.Count(States, "state")}");
        HashSet<string> seen = [];
        return
        [
            .. list.Items().Select(item => string.IsNullOrWhiteSpace(item.Word()) ? throw item.Error("is empty")
                : seen.Add(item.Word()) ? item.Word()
                : throw item.Error($"repeats the name {Text.Quote(item.Word())}")),
        ];
    }

    private int ReadState(ModelNode node) =>
        node.Kind != JsonValueKind.String || StateNames is null ? node.Integer(0, States - 1)
        : Array.IndexOf(StateNames, node.Word()) is >= 0 and int index ? index
        : throw node.Wrong($"one of the states {Text.List(StateNames)}");

    private void CheckShapes()
    {
        string forOutputs = $"for {Text.Count(Outputs, "output")}";
        for (int season = 0; season < Terms.Period; season++)
        {
            Terms.Required(Transition, season).Expect(States, States, ForStates);
            Terms.Required(Observation, season).Expect(
                Outputs, States, $"{forOutputs} and {Text.Count(States, "state")}");
            Term? loading = Terms[NoiseLoading, season];
            int noises = loading?.Expect(States, loading.Columns, ForStates).Columns ?? States;
            Terms.Required(ProcessNoise, season).Expect(
                noises, noises, loading is null ? ForStates : $"to fit '{NoiseLoading}'");
        }

        Terms.Expect(ObservationNoise, Outputs, Outputs, forOutputs);
        Terms.Expect(StateOffset, States, 1, ForStates);
        Terms.Expect(ObservationOffset, Outputs, 1, forOutputs);
    }

    private StateSpaceParameter ReadParameter(string name, ModelNode node)
    {
        ModelNode? bounded = node.Kind == JsonValueKind.Object ? node.Allow("start", "min", "max") : null;
        bool isVariance = Terms.Under(ProcessNoise, ObservationNoise).Append(_covariance)
            .Any(term => term?.NamesOnDiagonal.Contains(name) == true);
        double start = (bounded?.Required("start") ?? node).Number();
        double min = bounded?["min"]?.Number() ?? (isVariance ? 0 : double.NegativeInfinity);
        double max = bounded?["max"]?.Number() ?? double.PositiveInfinity;
        return start < min ? throw node.Error($"starts at {start}, which is below its minimum of {min}")
            : start > max ? throw node.Error($"starts at {start}, which is above its maximum of {max}")
            : new(name, start, min, max);
    }
}
