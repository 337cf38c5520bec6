using System.CommandLine;

namespace Riccati.Cli;

[Flags]
internal enum Uses
{
    Nothing = 0,

    /// <summary>The verb reads DATA, and can write a table.</summary>
    Table = 1,

    Plot = 2,
}

/// <summary>The options that verbs share: where results go, and how to read a table that is ambiguous.</summary>
internal sealed class CommonOptions(Uses uses)
{
    private readonly Option<Separator?> _separator = Options.Parsed<Separator?>(
        "--separator", "NAME", "What stands between the cells: comma, semicolon, tab, space, bar or none.",
        "comma, semicolon, tab, space, bar or none",
        text => Enum.GetValues<Separator>().Cast<Separator?>()
            .FirstOrDefault(mark => text == Text.Word(mark!.Value) || text == $"{(char)mark}"));

    private readonly Option<DecimalMark?> _decimal = Options.Choice<DecimalMark>("--decimal", "The decimal mark.");
    private readonly Option<DateOrder?> _dates = Options.Choice<DateOrder>("--dates", "How to read 01/02/2024.");
    private readonly Option<BlankRows?> _blankRows =
        Options.Choice<BlankRows>("--blank-rows", "What an empty row means in a table without times.");

    private readonly Option<int?> _header =
        Options.Integer("--header", "LINE", "The line of the column names, or 0 if there is none.", 0, 1_000_000);

    private readonly Option<string?> _time = Options.Word(
        "--time", "NAME|a,b|none", "The column of times, or several, as year,week. none takes rows as they stand.");

    private readonly Option<TimeStep?> _step = Options.Parsed(
        "--step", "5min|1h|1d|1w|1mo", "Put the rows on a grid of this step.", TimeStep.Examples, TimeStep.Parse);

    private readonly Option<Aggregate?> _aggregate =
        Options.Choice<Aggregate>("--aggregate", "How to merge rows that share a step.");

    private readonly Option<string[]?> _missing =
        Options.Words("--missing", "a,b", "More spellings of a missing value, such as -999.");

    public Uses Uses => uses;

    public Argument<string> Data { get; } =
        new("DATA") { Description = "A table, or - for standard input.", Arity = ArgumentArity.ZeroOrOne };

    public Option<bool> Json { get; } = Options.Flag("--json", "Print one JSON object at full precision.");

    public Option<string?> Output { get; } = Options.Word("--output", "FILE.csv", "Write the main table.");

    public Option<string?> Plot { get; } = Options.Word("--plot", "FILE.svg", "Draw the result.");

    public Option<bool> Verbose { get; } = Options.Flag("--verbose", "Log the engine's decisions to standard error.");

    public void AddTo(Command command)
    {
        bool table = uses.HasFlag(Uses.Table);
        if (table)
            command.Add(Data);
        Option[] options =
        [
            Json,
            .. table ? [Output] : Array.Empty<Option>(),
            .. uses.HasFlag(Uses.Plot) ? [Plot] : Array.Empty<Option>(),
            Verbose,
            .. table ? [_time, _step, _aggregate] : Array.Empty<Option>(),
            .. table ? [_separator, _decimal, _dates, _header, _missing, _blankRows] : Array.Empty<Option>(),
        ];
        foreach (Option option in options)
            command.Add(option);
    }

    public TableOptions TableOptions(ParseResult parsed) => new()
    {
        Separator = parsed.GetValue(_separator),
        Decimal = parsed.GetValue(_decimal),
        Dates = parsed.GetValue(_dates),
        BlankRows = parsed.GetValue(_blankRows),
        HeaderLine = parsed.GetValue(_header),
        Time = parsed.GetValue(_time),
        Step = parsed.GetValue(_step),
        Aggregate = parsed.GetValue(_aggregate),
        Missing = parsed.GetValue(_missing) ?? [],
    };
}
