using System.Diagnostics;
using System.Globalization;
using System.Text;
using System.Text.Json;
using Riccati.Cli;

namespace Riccati.Tests;

/// <summary>What a run of the tool gave.</summary>
internal sealed record Outcome(int Exit, string Output, string Error)
{
    public string Text => Exit == 0 ? Output : throw new InvalidOperationException($"Exit {Exit}: {Error}");

    public JsonElement Json => JsonElement.Parse(Text);

    /// <summary>Asserts the exit code, an empty output, and one message that holds each of the phrases.</summary>
    public void Fails(int exit, params string[] phrases)
    {
        Assert.True(Exit == exit, $"Exit {Exit}, not {exit}: {Error}");
        Assert.Equal("", Output);
        string message = Assert.Single(Error.Split('\n'), line => line.StartsWith("error: ", StringComparison.Ordinal));
        Assert.DoesNotContain("fault in riccati", message);
        Assert.All(phrases, phrase => Assert.Contains(phrase, message));
    }
}

/// <summary>A scratch folder, and the tool run on its files.</summary>
internal sealed class Sandbox : IDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("riccati-");

    public static string Sample(string name) => Repository.PathOf($"samples/data/{name}.csv");

    /// <summary>Runs the tool in this process.</summary>
    public static Outcome Run(params string[] arguments) => Pipe([], arguments);

    public static Outcome Pipe(string input, params string[] arguments) =>
        Pipe(Encoding.UTF8.GetBytes(input), arguments);

    public static Outcome Pipe(byte[] input, params string[] arguments) =>
        Pipe(input, arguments, CancellationToken.None);

    public static Outcome Pipe(byte[] input, string[] arguments, CancellationToken cancellation)
    {
        using MemoryStream output = new();
        using StringWriter error = new() { NewLine = "\n" };
        int exit = Tool.Run(arguments, new Terminal(new MemoryStream(input), output, error), cancellation);
        return new(exit, Encoding.UTF8.GetString(output.ToArray()).ReplaceLineEndings("\n"), error.ToString());
    }

    /// <summary>
    /// Runs the tool as a process of its own, with settings of the form NAME=value in its environment.
    /// </summary>
    public static Outcome Start(string[] environment, params string[] arguments) =>
        Start("dotnet", environment, [typeof(Tool).Assembly.Location, .. arguments]);

    /// <summary>Runs the tool as a process of its own, with a redirection in the words of a POSIX shell.</summary>
    public static Outcome Redirect(string redirection, params string[] arguments) => Start(
        "sh", [], ["-c", $"exec dotnet \"$@\" {redirection}", "sh", typeof(Tool).Assembly.Location, .. arguments]);

    private static Outcome Start(string program, string[] environment, string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardOutputEncoding = Encoding.UTF8,
        };
        foreach (string[] setting in environment.Select(setting => setting.Split('=', 2)))
            start.Environment[setting[0]] = setting[1];
        using Process process = Process.Start(start)!;
        Task<string> error = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return new(process.ExitCode, output.ReplaceLineEndings("\n"), error.Result.ReplaceLineEndings("\n"));
    }

    /// <summary>A table with a counter t from 1 and the given columns, in which NaN is an empty cell.</summary>
    public static string Csv(params (string Name, double[] Values)[] columns)
    {
        var text = new StringBuilder().AppendJoin(',', ["t", .. columns.Select(column => column.Name)]).Append('\n');
        for (int row = 0; row < columns[0].Values.Length; row++)
        {
            text.Append(row + 1);
            foreach (double value in columns.Select(column => column.Values[row]))
                text.Append(',').Append(double.IsNaN(value) ? "" : value.ToString(CultureInfo.InvariantCulture));
            text.Append('\n');
        }

        return text.ToString();
    }

    public string PathOf(string name) => Path.Combine(_folder.FullName, name);

    /// <summary>Writes a file, and gives its path.</summary>
    public string Write(string name, string text)
    {
        File.WriteAllText(PathOf(name), text);
        return PathOf(name);
    }

    public string Read(string name) => File.ReadAllText(PathOf(name)).ReplaceLineEndings("\n");

    public void Dispose() => _folder.Delete(recursive: true);
}
