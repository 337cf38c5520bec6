using System.Text.Json;

namespace Riccati.Cli;

/// <summary>A matrix or a vector of a model file. An entry may be a name, whose value the caller supplies.</summary>
internal sealed class Term
{
    private readonly double[] _constants;
    private readonly List<(int Index, string Name)> _named = [];

    private Term(ModelNode node, int rows, int columns, IEnumerable<ModelNode> entries)
    {
        (Node, Rows, Columns) = (node, rows, columns);
        if (Math.Max(rows, columns) > RiccatiLimits.MaxStates)
            throw node.Error($"is {rows:N0} by {columns:N0}, and the limit is {RiccatiLimits.MaxStates:N0} either way");
        _constants = Limits.Allocate((long)rows * columns, "A matrix of the model");
        foreach ((int index, ModelNode entry) in entries.Index())
        {
            if (entry.Kind == JsonValueKind.String)
                _named.Add((index, entry.Word()));
            else
                _constants[index] = entry.Kind == JsonValueKind.Number
                    ? entry.Number()
                    : throw entry.Wrong("a number or a name");
        }
    }

    public ModelNode Node { get; }

    public int Rows { get; }

    /// <summary>The number of columns, which is 1 for a vector.</summary>
    public int Columns { get; }

    public IEnumerable<string> Names => _named.Select(entry => entry.Name);

    public IEnumerable<string> NamesOnDiagonal =>
        Places.Where(place => place.Row == place.Column).Select(place => place.Name);

    /// <summary>The name, row and column of each entry that holds a name.</summary>
    public IEnumerable<(string Name, int Row, int Column)> Places =>
        _named.Select(entry => (entry.Name, entry.Index / Columns, entry.Index % Columns));

    /// <summary>Reads an array of rows. A lone number or name is a matrix of one entry.</summary>
    public static Term Matrix(ModelNode node)
    {
        if (node.Kind is JsonValueKind.Number or JsonValueKind.String)
            return new(node, 1, 1, [node]);
        ModelNode[] rows = node.Kind == JsonValueKind.Array ? [.. node.Items()] : throw node.Wrong("an array of rows");
        if (rows.Length == 0 || rows[0].Kind != JsonValueKind.Array || rows[0].Length == 0)
            throw node.Error("must be an array of rows, such as [[1, 0], [0, 1]]");
        int columns = rows[0].Length;
        if (Array.Find(rows, row => row.Length != columns) is { } uneven)
            throw uneven.Error($"has {Text.Count(uneven.Length, "value")}, and the first row has {columns}");
        return new(node, rows.Length, columns, rows.SelectMany(row => row.Items()));
    }

    public static Term Vector(ModelNode node) => node.Kind is JsonValueKind.Number or JsonValueKind.String
        ? new(node, 1, 1, [node])
        : new(node, node.Length, 1, node.Items());

    /// <summary>Refuses another shape. The reason ends the sentence, as in "for 2 states".</summary>
    public Term Expect(int rows, int columns, string reason) => (Rows, Columns) == (rows, columns)
        ? this
        : throw Node.Error($"is {Rows} by {Columns}, and must be {rows} by {columns} {reason}");

    /// <summary>The entries, row by row. Without names the array is shared, and must not be changed.</summary>
    public double[] Values(Func<string, double> valueOf)
    {
        double[] values = _named.Count == 0 ? _constants : [.. _constants];
        foreach ((int index, string name) in _named)
            values[index] = valueOf(name);
        return values;
    }

    public MatrixView View(Func<string, double> valueOf) => new(Values(valueOf), Rows, Columns);
}
