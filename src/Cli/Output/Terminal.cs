using System.Text;
using Spectre.Console;

namespace Riccati.Cli;

/// <summary>The standard streams. Results go to the output, and everything else to the error stream.</summary>
internal sealed record Terminal(Stream Input, Stream Output, TextWriter Error)
{
    public bool ShowsStyles { get; init; }

    public bool ShowsProgress { get; init; }

    /// <summary>What ends a line of a result, in a file too.</summary>
    public string NewLine { get; init; } = Environment.NewLine;

    /// <summary>How long a run may take before it says what it is doing.</summary>
    public TimeSpan Patience { get; init; } = TimeSpan.FromSeconds(4);

    /// <summary>A writer on a stream, which is the output by default.</summary>
    public TextWriter OpenText(Stream? stream = null) =>
        new StreamWriter(stream ?? Output, new UTF8Encoding(false), 1 << 16, leaveOpen: true) { NewLine = NewLine };

    public void Note(string message) => Error.WriteLine($"note: {Text.Visible(message)}");

    public void Fail(string message) => Error.WriteLine($"error: {Text.Visible(message)}");

    /// <summary>Does work that calls back as each of its items is done, under a progress bar.</summary>
    public void Track(string title, int items, Action<Action> work)
    {
        var settings =
            new AnsiConsoleSettings { Out = new AnsiConsoleOutput(Error), Interactive = InteractionSupport.Yes };
        AnsiConsole.Create(settings).Progress().AutoClear(true)
            .Columns(
                new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new RemainingTimeColumn())
            .Start(context =>
            {
                ProgressTask task = context.AddTask(Markup.Escape(title), maxValue: items);
                work(() => task.Increment(1));
            });
    }
}
