using System.Globalization;

namespace Riccati.Cli;

/// <summary>
/// Streams plain CSV: commas, decimal points, full precision, and an empty cell for what is not finite.
/// </summary>
internal sealed class CsvOutput(TextWriter writer, CancellationToken cancellation)
{
    private bool _inRow;

    /// <summary>Writes a table, and closes the writer.</summary>
    public static void Write(TextWriter writer, Action<CsvOutput> rows, CancellationToken cancellation)
    {
        using (writer)
            rows(new CsvOutput(writer, cancellation));
    }

    public void Header(params IEnumerable<string> names)
    {
        foreach (string name in names)
            Word(name);
        EndRow();
    }

    /// <summary>
    /// Writes users' text, with an apostrophe before it if a spreadsheet would take it for a formula.
    /// </summary>
    public CsvOutput Word(string text)
    {
        text = Text.Visible(text);
        if (text.AsSpan().TrimStart() is ['=' or '+' or '-' or '@' or '＝' or '＋' or '－' or '＠', ..])
            text = $"'{text}";
        bool quoted = text.AsSpan().ContainsAny(",;\"") || text.StartsWith('#');
        return Cell(quoted ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : text);
    }

    public CsvOutput Time(TimeAxis axis, int row) => Cell(axis.Label(row));

    public CsvOutput Number(double value, bool evenIfInfinite = false)
    {
        Span<char> digits = stackalloc char[32];
        int length = 0;
        if (double.IsFinite(value) || (evenIfInfinite && !double.IsNaN(value)))
            value.TryFormat(digits, out length, provider: CultureInfo.InvariantCulture);
        return Cell(digits[..length]);
    }

    public CsvOutput Numbers(params ReadOnlySpan<double> values)
    {
        foreach (double value in values)
            Number(value);
        return this;
    }

    public void EndRow()
    {
        cancellation.ThrowIfCancellationRequested();
        writer.WriteLine();
        _inRow = false;
    }

    private CsvOutput Cell(ReadOnlySpan<char> text)
    {
        if (_inRow)
            writer.Write(',');
        writer.Write(text);
        _inRow = true;
        return this;
    }
}
