using System.CommandLine;
using Microsoft.Extensions.Logging;

namespace Riccati.Cli;

/// <summary>One run of a verb: its options, its input, and the places where its result goes.</summary>
internal sealed class Invocation : IDisposable
{
    private readonly ParseResult _parsed;
    private readonly CommonOptions _common;
    private readonly string? _data;
    private readonly OutputFile? _output;
    private readonly OutputFile? _plot;
    private readonly IDisposable? _logging;

    public Invocation(ParseResult parsed, CommonOptions common, Terminal terminal, CancellationToken cancellation)
    {
        (_parsed, _common, Terminal, Cancellation) = (parsed, common, terminal, cancellation);
        if (common.Uses.HasFlag(Uses.Table))
        {
            _data = parsed.GetValue(common.Data) is { Length: > 0 } data
                ? data
                : throw new UsageException("Give DATA: a table, or - for standard input.");

            // The destinations are checked now, so that a typing error does not waste a long fit.
            string? model = parsed.CommandResult.Command.Options.OfType<Option<string?>>()
                .Where(option => option.Name == Options.ModelName).Select(Get).FirstOrDefault();
            string?[] inputs = [_data == "-" ? "/dev/stdin" : _data, model];
            _output = OutputFile.Choose("--output", Get(common.Output), inputs);
            _plot = OutputFile.Choose("--plot", Get(common.Plot), [.. inputs, Get(common.Output)]);
            if (Path.GetExtension(Get(common.Plot))?.ToUpperInvariant() is ".PNG" or ".PDF" or ".JPG" or ".JPEG")
                throw new UsageException("--plot writes SVG, so its file should end in .svg.");
        }

        if (Get(common.Verbose))
            (_logging, Logger) = StartLogging();
        Progress = new(terminal);
    }

    public Terminal Terminal { get; }

    public Progress Progress { get; }

    public CancellationToken Cancellation { get; }

    /// <summary>The logger for the libraries; null without --verbose.</summary>
    public ILogger? Logger { get; }

    public bool WantsJson => Get(_common.Json);

    public bool WantsTable => _output is not null;

    /// <summary>An option's value, or null if it is absent, where the parser would give an empty list.</summary>
    public T? Get<T>(Option<T> option) => Has(option) ? _parsed.GetValue(option) : default;

    public bool Has(Option option) => _parsed.GetResult(option) is { Implicit: false };

    /// <summary>Refuses options that would have no effect, or that contradict another.</summary>
    /// <param name="reason">Ends the sentence "--x cannot be used ...".</param>
    /// <param name="options">The options that must be absent.</param>
    public void Forbid(string reason, params Option[] options)
    {
        if (Array.Find(options, Has) is { } given)
            throw new UsageException($"{given.Name} cannot be used {reason}.");
    }

    public void Note(string message) => Terminal.Note(message);

    /// <param name="key">For a long table, the column that names the series.</param>
    public Table ReadTable(string? key = null)
    {
        TableOptions options = _common.TableOptions(_parsed) with { Key = key };
        if (options is { IgnoresTime: true, AsksForGrid: true })
            throw new UsageException("--step and --aggregate cannot be used with --time none.");
        using Stream stream = _data == "-" ? Terminal.Input : TextInput.OpenFile(_data!);
        Progress.Begin(_data == "-" ? null : "reading the table");
        Table table = TableReader.Read(stream, options, Note, Cancellation);
        Progress.Begin("working");

        // Each series of a long table has a grid of its own.
        return options.AsksForGrid && key is null ? Resampling.ToSteps(table, null, Note) : table;
    }

    /// <summary>Writes the files that were asked for, and then prints the result.</summary>
    public void Deliver(IReport report)
    {
        Progress.Begin("writing the result");

        // Drawing comes first, so that a failure in it replaces no file.
        Figure? figure = _plot is null ? null : report.Draw();
        _output?.Write(stream => CsvOutput.Write(Terminal.OpenText(stream), report.WriteTable, Cancellation));
        _plot?.Write(figure!.Write);
        Print(report);
    }

    public void Print(IReport report)
    {
        // A pager may hold the output for as long as it likes.
        Progress.Begin(null);
        if (WantsJson)
            JsonOutput.Write(Terminal, report.WriteJson, Cancellation);
        else
            Summary.Write(Terminal, report.Print);
    }

    public void Dispose()
    {
        Progress.Dispose();
        _logging?.Dispose();
    }

    // A method of its own, so that a quiet run never loads the logging assemblies.
    private static (IDisposable, ILogger) StartLogging()
    {
        ILoggerFactory factory = LoggerFactory.Create(logging => logging
            .SetMinimumLevel(LogLevel.Debug)
            .AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace)
            .AddSimpleConsole(console => console.SingleLine = true));
        return (factory, factory.CreateLogger("riccati"));
    }
}
