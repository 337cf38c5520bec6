using System.Globalization;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;

namespace Riccati.Cli;

/// <summary>Streams one JSON object, with null for what is not finite and each list of numbers on one line.</summary>
internal sealed class JsonOutput
{
    private const int FlushSize = 1 << 16;

    private readonly Utf8JsonWriter _writer;
    private readonly CancellationToken _cancellation;
    private readonly StringBuilder _line = new();

    private JsonOutput(Utf8JsonWriter writer, CancellationToken cancellation) =>
        (_writer, _cancellation) = (writer, cancellation);

    public static void Write(Terminal terminal, Action<JsonOutput> keys, CancellationToken cancellation)
    {
        Stream stream = terminal.Output;
        var encoder = JavaScriptEncoder.Create(UnicodeRanges.All);
        var options = new JsonWriterOptions { Indented = true, NewLine = terminal.NewLine, Encoder = encoder };
        using (var writer = new Utf8JsonWriter(stream, options))
        {
            var json = new JsonOutput(writer, cancellation);
            writer.WriteStartObject();
            json.Number("formatVersion", ModelNode.FormatVersion);
            keys(json);
            writer.WriteEndObject();
        }

        stream.Write(Encoding.ASCII.GetBytes(terminal.NewLine));
        stream.Flush();
    }

    public void Null(string key) => _writer.WriteNull(key);

    public void Flag(string key, bool value) => _writer.WriteBoolean(key, value);

    public void Word(string key, string? value) => _writer.WriteString(key, value);

    public void Number(string key, double? value)
    {
        if (value is { } number && double.IsFinite(number))
            _writer.WriteNumber(key, number);
        else
            Null(key);
    }

    public void Words(string key, IEnumerable<string> values)
    {
        _writer.WriteStartArray(key);
        foreach (string value in values)
        {
            _writer.WriteStringValue(value);
            Flush();
        }

        _writer.WriteEndArray();
    }

    public void Numbers(string key, ReadOnlySpan<double> values)
    {
        _writer.WritePropertyName(key);
        WriteList(values, indent: 0);
    }

    /// <summary>Writes a matrix as an array of rows.</summary>
    public void Matrix(string key, MatrixView matrix)
    {
        _writer.WriteStartArray(key);
        for (int row = 0; row < matrix.Rows; row++)
            WriteList(matrix.Row(row), 2 * _writer.CurrentDepth);
        _writer.WriteEndArray();
    }

    /// <summary>Writes an array of rows that are made one at a time.</summary>
    public void Rows(string key, int count, Func<int, ReadOnlySpan<double>> row)
    {
        _writer.WriteStartArray(key);
        for (int i = 0; i < count; i++)
            WriteList(row(i), 2 * _writer.CurrentDepth);
        _writer.WriteEndArray();
    }

    public void Object(string key, Action keys)
    {
        _writer.WriteStartObject(key);
        keys();
        _writer.WriteEndObject();
    }

    /// <summary>Writes an object with a number under each name.</summary>
    public void Named(string key, IReadOnlyList<string> names, IReadOnlyList<double> values) => Object(key, () =>
    {
        for (int i = 0; i < names.Count; i++)
            Number(names[i], values[i]);
    });

    /// <summary>Writes an array of objects, whose keys <paramref name="keys"/> writes for each index.</summary>
    public void Objects(string key, int count, Action<int> keys)
    {
        _writer.WriteStartArray(key);
        for (int i = 0; i < count; i++)
        {
            _writer.WriteStartObject();
            keys(i);
            _writer.WriteEndObject();
            Flush();
        }

        _writer.WriteEndArray();
    }

    private void WriteList(ReadOnlySpan<double> values, int indent)
    {
        _line.Clear().Append(indent > 0 ? _writer.Options.NewLine : "").Append(' ', indent).Append('[');
        for (int i = 0; i < values.Length; i++)
        {
            _line.Append(i == 0 ? "" : ", ");
            if (double.IsFinite(values[i]))
                _line.Append(CultureInfo.InvariantCulture, $"{values[i]}");
            else
                _line.Append("null");
        }

        _writer.WriteRawValue(_line.Append(']').ToString(), skipInputValidation: true);
        Flush();
    }

    private void Flush()
    {
        _cancellation.ThrowIfCancellationRequested();
        if (_writer.BytesPending > FlushSize)
            _writer.Flush();
    }
}
