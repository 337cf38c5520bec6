using System.Text;
using Riccati.Cli;

// The code page belongs to the console, which outlives the process. .NET can name an old one only with the provider.
if (OperatingSystem.IsWindows())
    Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
Encoding? codePage = OperatingSystem.IsWindows() && !Console.IsOutputRedirected ? Console.OutputEncoding : null;
if (codePage is not null)
    Console.OutputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
AppDomain.CurrentDomain.ProcessExit += (_, _) => RestoreCodePage();

using var cancellation = new CancellationTokenSource();
Console.CancelKeyPress += (_, press) =>
{
    // The first Ctrl-C lets the work stop and tidy up. A second one, or a wait for input, ends the process.
    press.Cancel = !cancellation.IsCancellationRequested;
    if (!press.Cancel)
        RestoreCodePage();
    cancellation.Cancel();
    Task.Delay(TimeSpan.FromSeconds(2)).ContinueWith(_ => Environment.Exit(Tool.Cancelled), TaskScheduler.Default);
};

// The log writes to the console's own stream, so that is the one to guard.
Console.SetError(new ErrorWriter(Console.Error));
var terminal = new Terminal(Console.OpenStandardInput(), Console.OpenStandardOutput(), Console.Error)
{
    ShowsStyles = !Console.IsOutputRedirected,
    ShowsProgress = !Console.IsErrorRedirected,
};
return Tool.Run(args, terminal, cancellation.Token);

void RestoreCodePage()
{
    if (codePage is not null)
        Console.OutputEncoding = codePage;
}
