namespace Riccati.Cli;

internal enum DecimalMark
{
    Point,
    Comma,
}

internal enum DateOrder
{
    DayFirst,
    MonthFirst,

    /// <summary>As in 24-01-31. A year of four digits is found wherever it stands.</summary>
    YearFirst,
}

internal enum BlankRows
{
    Skip,
    Missing,
}

/// <summary>What becomes of the values of rows that share a step.</summary>
internal enum Aggregate
{
    Mean,
    Sum,
    First,
    Last,
}

/// <summary>The characters that can stand between cells.</summary>
internal enum Separator
{
    Tab = '\t',
    Semicolon = ';',
    Bar = '|',
    Comma = ',',
    Space = ' ',

    /// <summary>One column. The value is a control character that no table holds.</summary>
    None = '\u001F',
}

/// <summary>What the user has settled about a table. Whatever is null is worked out from the file.</summary>
internal sealed record TableOptions
{
    public const string NoTime = "none";

    public Separator? Separator { get; init; }

    public DecimalMark? Decimal { get; init; }

    public DateOrder? Dates { get; init; }

    public BlankRows? BlankRows { get; init; }

    /// <summary>The line of the column names, or 0 if there is none.</summary>
    public int? HeaderLine { get; init; }

    /// <summary>The column of times, or several with commas between them, or <see cref="NoTime"/>.</summary>
    public string? Time { get; init; }

    public TimeStep? Step { get; init; }

    public Aggregate? Aggregate { get; init; }

    /// <summary>The column that tells the series of a long table apart.</summary>
    public string? Key { get; init; }

    /// <summary>More spellings of a missing value.</summary>
    public IReadOnlyList<string> Missing { get; init; } = [];

    public bool AsksForGrid => Step is not null || Aggregate is not null;

    public bool IgnoresTime => NoTime.Equals(Time, StringComparison.OrdinalIgnoreCase);
}
