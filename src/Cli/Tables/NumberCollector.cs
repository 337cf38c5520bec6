using System.Globalization;
using System.Text.RegularExpressions;

namespace Riccati.Cli;

/// <summary>Gathers one column's numbers. What 1,234 means is left open until the whole file has been seen.</summary>
internal sealed partial class NumberCollector(string name, int number, TableOptions options)
{
    private const int MostBadCells = 10_000;

    private readonly Chunks<double> _values = new();
    private readonly Chunks<Spelling> _spellings = new();
    private readonly Cell?[] _first = new Cell?[(int)Spelling.DoubtfulComma + 1];
    private readonly Dictionary<int, string> _badCells = [];
    private bool _spoilt;
    private int _numbers;
    private int _texts;
    private double _least = double.PositiveInfinity;
    private double _most = double.NegativeInfinity;

    private string Label => $"column {number} ({Text.Shorten(name)})";

    private Content Content => _numbers + _texts == 0 ? Content.Empty
        : _numbers < _texts || (_texts > 0 && ColumnNames.IsRemark(name)) || IsLabel ? Content.Text
        : Content.Numbers;

    /// <summary>Codes such as 1A, 2A and 3B, or 5min in every row, only look like values with a unit.</summary>
    private bool IsLabel => Unit is not null && (10 * _texts > _numbers || _least == _most);

    /// <summary>Whether the column may be a field of the time, in which Jan, Q1 and W01 stand for 1.</summary>
    public bool IsPart { get; init; }

    /// <summary>The unit that must follow each value.</summary>
    public string? Unit { get; init; }

    /// <summary>The decimal mark that this column proves, if it holds numbers and proves exactly one.</summary>
    public DecimalMark? Proof => Content != Content.Numbers || Has(Spelling.Point) == Has(Spelling.Comma) ? null
        : Has(Spelling.Point) ? DecimalMark.Point
        : DecimalMark.Comma;

    public void Add(ReadOnlySpan<char> text, int line)
    {
        (double value, Spelling spelling) = (double.NaN, Spelling.Plain);
        bool present = !NumberText.IsMissing(text, options.Missing);
        text = present && IsPart && text is ['Q' or 'W', >= '0' and <= '9', ..] ? text[1..] : text;
        if (present && NumberText.TryParse(text, Unit, out value, out spelling))
        {
            (_numbers, _least, _most) = (_numbers + 1, Math.Min(_least, value), Math.Max(_most, value));
            _first[(int)spelling] ??= new(line, text.ToString());
            if (double.IsInfinity(value))
                Refuse(text, line, "is infinite. Leave the cell empty if the value is missing.");
        }
        else if (present && IsPart && DateText.MonthOf(text) is > 0 and int month)
        {
            (value, _numbers) = (month, _numbers + 1);
        }
        else if (present)
        {
            _texts++;
            string what = Unit is null ? "a number" : $"a number in {Text.Quote(Unit)}, as the others are";
            Refuse(text, line, $"is not {what}. If it stands for a missing value, name it with --missing.");
        }

        _values.Add(value);
        _spellings.Add(spelling);
    }

    /// <param name="elsewhere">The decimal mark that the file's columns prove, if they agree.</param>
    /// <param name="separator">The file's separator.</param>
    /// <param name="note">Takes what the user should know.</param>
    public Column Finish(DecimalMark? elsewhere, Separator separator, Action<string> note)
    {
        DecimalMark? mark = options.Decimal ?? Proof ?? elsewhere;
        Cell? doubt = _first[(int)Spelling.DoubtfulComma] ?? _first[(int)Spelling.DoubtfulPoint];
        if (mark is null && doubt is not null && PointIsLikely(separator))
        {
            mark = DecimalMark.Point;
            if (Content == Content.Numbers && (separator != Separator.Comma || Has(Spelling.DoubtfulComma)))
                note($"In {Label}, {doubt.Text} is read with a decimal point. If that is wrong, give --decimal comma.");
        }

        if (Fault(mark, doubt) is { } fault)
            return new(name, number, Content, [], fault);

        double[] values = _values.Drain();
        Spelling thousands = mark == DecimalMark.Comma ? Spelling.DoubtfulPoint : Spelling.DoubtfulComma;
        Spelling[] spellings = Has(thousands) ? _spellings.Drain() : [];
        for (int i = 0; i < spellings.Length; i++)
            values[i] = spellings[i] == thousands ? Math.Round(values[i] * 1000) : values[i];

        // A marker is the same number however it is spelt, so -99.99 covers -99,990.
        foreach (string word in options.Missing)
        {
            if (double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double marker))
                values.AsSpan().Replace(marker, double.NaN);
        }

        if (Content == Content.Numbers && Unit is not null)
            note($"In {Label}, the unit {Text.Quote(Unit)} after each value is dropped.");
        foreach (double end in (double[])[_least, _most])
        {
            if (Content == Content.Numbers && IsMarker(end, values))
                note($"In {Label}, {end} lies far from the other values. If it marks a gap, give --missing {end}.");
        }

        return new(name, number, Content, values) { BadCells = _badCells };
    }

    /// <summary>Whether an extreme value is all nines, or the least 16-bit integer, and stands apart.</summary>
    private static bool IsMarker(double end, double[] values)
    {
        if (!(end is -99 or short.MinValue || Nines().IsMatch($"{end}")) || !values.Contains(end))
            return false;
        IEnumerable<double> others = values.Where(value => value != end && !double.IsNaN(value)).DefaultIfEmpty(end);
        (double least, double most) = (others.Min(), others.Max());
        return (end < 0 && least >= 0) || Math.Max(least - end, end - most) > (most - least) / 2;
    }

    [GeneratedRegex(@"^-?9(\.?9){2,}$")]
    private static partial Regex Nines();

    /// <summary>In a long table a bad cell spoils only its own series; in any other, the whole column.</summary>
    private void Refuse(ReadOnlySpan<char> text, int line, string problem)
    {
        if (_spoilt)
            return;
        _badCells[_values.Count] = At(new(line, text.ToString()), problem);
        _spoilt = options.Key is null || _badCells.Count > MostBadCells;
    }

    // Those who write decimal commas separate with semicolons, and 963 beside 1.120 smells of thousands.
    private bool PointIsLikely(Separator separator) => separator == Separator.Comma
        || (separator != Separator.Semicolon && !Has(Spelling.DoubtfulComma) && !Has(Spelling.Plain));

    private string? Fault(DecimalMark? mark, Cell? doubt)
    {
        Cell? point = _first[(int)Spelling.Point], comma = _first[(int)Spelling.Comma];
        if (_spoilt)
            return _badCells.MinBy(cell => cell.Key).Value;
        if (point is not null && comma is not null)
        {
            (Cell earlier, Cell later) = point.Line < comma.Line ? (point, comma) : (comma, point);
            return At(later, $"has another decimal mark than {Text.Quote(earlier.Text)} on line {earlier.Line}.");
        }

        if (options.Decimal is { } given && (given == DecimalMark.Point ? comma : point) is { } wrong)
            return At(wrong, $"is not a number under --decimal {Text.Word(given)}.");
        return mark is null && doubt is not null
            ? At(doubt, "may have a decimal mark or a thousands separator. Give --decimal point or --decimal comma.")
            : null;
    }

    private bool Has(Spelling spelling) => _first[(int)spelling] is not null;

    private string At(Cell cell, string problem) => $"Line {cell.Line}, {Label}: {Text.Quote(cell.Text)} {problem}";

    private sealed record Cell(int Line, string Text);
}
