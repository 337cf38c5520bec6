using System.Text.Json;

namespace Riccati.Cli;

/// <summary>A value in a model file, which knows its own path so that an error can name it.</summary>
internal sealed class ModelNode
{
    /// <summary>The version of the files that the tool writes, and the highest that it reads.</summary>
    public const int FormatVersion = 1;

    public const string VersionKey = "formatVersion";

    private readonly JsonElement _element;
    private readonly string _file;
    private readonly ModelNode? _parent;
    private readonly string? _key;
    private readonly int _index;

    private ModelNode(JsonElement element, string file, ModelNode? parent = null, string? key = null, int index = 0) =>
        (_element, _file, _parent, _key, _index) = (element, file, parent, key, index);

    /// <summary>The number of items in an array.</summary>
    public int Length => Expect(JsonValueKind.Array, "an array").GetArrayLength();

    public JsonValueKind Kind => _element.ValueKind;

    /// <summary>The value under a key; null if it is absent or null.</summary>
    public ModelNode? this[string key] =>
        Entries.GetValueOrDefault(key) is { Kind: not JsonValueKind.Null } value ? value : null;

    private OrderedDictionary<string, ModelNode> Entries => field ??= ReadEntries();

    /// <summary>Reads a file whose object may have only the given keys, and formatVersion.</summary>
    public static ModelNode Load(string file, params IEnumerable<string> keys)
    {
        using FileStream stream = TextInput.OpenFile(file);
        ModelNode root;
        try
        {
            var options =
                new JsonDocumentOptions { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true };
            root = new(JsonElement.Parse(string.Join('\n', TextInput.Lines(stream)), options), file);
        }
        catch (JsonException error)
        {
            string cause = error.Message.Split(" LineNumber:")[0];
            throw new InputException(
                $"{file}, line {error.LineNumber + 1}, column {error.BytePositionInLine + 1}: not JSON. {cause}");
        }
        catch (InputException error)
        {
            throw new InputException($"{file} is not JSON. {error.Message}");
        }

        // The version comes before the keys: a later format may well have others.
        if (root[VersionKey] is { } version && version.Integer(1, int.MaxValue) > FormatVersion)
            throw version.Error(
                $"is {version._element}, and this riccati reads only version {FormatVersion}. Use a later release");
        return root.Allow([VersionKey, .. keys]);
    }

    /// <summary>Refuses any other key, since a misspelt one would silently leave its default in force.</summary>
    public ModelNode Allow(params IReadOnlyCollection<string> keys)
    {
        foreach (string key in Entries.Keys)
        {
            if (!keys.Contains(key))
            {
                string hint = Text.Suggest(key, keys) is { Length: > 0 } near
                    ? near
                    : $" The keys are {Text.List(keys)}.";
                throw Error($"has the unknown key {Text.Quote(key)}.{hint[..^1]}", hint[^1]);
            }
        }

        return this;
    }

    public ModelNode Required(string key) => this[key] ?? throw Error($"needs the key '{key}'");

    public IEnumerable<KeyValuePair<string, ModelNode>> Properties() => Entries;

    public IEnumerable<ModelNode> Items() =>
        Expect(JsonValueKind.Array, "an array").EnumerateArray()
            .Select((item, i) => new ModelNode(item, _file, this, index: i));

    public double Number() =>
        Expect(JsonValueKind.Number, "a number").TryGetDouble(out double value) && double.IsFinite(value)
            ? value
            : throw Error("is too large for a number");

    public int Integer(int least, int most) =>
        Number() is var value && double.IsInteger(value) && value >= least && value <= most
            ? (int)value
            : throw Wrong($"a whole number from {least} to {most:N0}");

    public double[] Numbers() => [.. Items().Select(item => item.Number())];

    public bool Flag() =>
        Kind is JsonValueKind.True or JsonValueKind.False ? _element.GetBoolean() : throw Wrong("true or false");

    public string Word() => Decode(() => Expect(JsonValueKind.String, "a text").GetString()!);

    /// <summary>An error whose sentence has this value as its subject.</summary>
    public InputException Error(string predicate, char end = '.') =>
        new($"{_file}: {(_parent is null ? "the model" : Text.Quote(Path()))} {predicate}{end}");

    public InputException Wrong(string expected) => Error($"must be {expected}, not " + Kind switch
    {
        JsonValueKind.Object => "an object",
        JsonValueKind.Array => "an array",
        _ => Text.Shorten(_element.GetRawText()),
    });

    private JsonElement Expect(JsonValueKind kind, string expected) => Kind == kind ? _element : throw Wrong(expected);

    private OrderedDictionary<string, ModelNode> ReadEntries()
    {
        OrderedDictionary<string, ModelNode> entries = [];
        foreach (JsonProperty property in Expect(JsonValueKind.Object, "an object").EnumerateObject())
        {
            string key = Decode(() => property.Name);
            if (!entries.TryAdd(key, new(property.Value, _file, this, key)))
                throw Error($"has the key {Text.Quote(key)} twice");
        }

        return entries;
    }

    private string Path() =>
        _parent is null ? "" : _key is null ? $"{_parent.Path()}[{_index}]" : $"{_parent.Path()}.{_key}".TrimStart('.');

    private string Decode(Func<string> text)
    {
        try
        {
            return text();
        }
        catch (InvalidOperationException)
        {
            throw Error("holds an escape that is half of a character");
        }
    }
}
