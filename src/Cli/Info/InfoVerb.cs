using System.Runtime.InteropServices;

namespace Riccati.Cli;

/// <summary>Shows what the engine found on this machine.</summary>
internal sealed class InfoVerb : Verb
{
    public InfoVerb()
        : base("info", "Print the version, the vector width in use, and where MKL was found.", Uses.Nothing) => Add();

    public override void Run(Invocation run)
    {
        string version = typeof(RiccatiRuntime).Assembly.GetName().Version!.ToString(3);
        string runtime = $"{RuntimeInformation.FrameworkDescription} on {RuntimeInformation.RuntimeIdentifier}";
        int bits = RiccatiRuntime.VectorBits;
        string? mkl = RiccatiRuntime.MklPath;
        if (run.WantsJson)
        {
            JsonOutput.Write(run.Terminal, json =>
            {
                json.Word("version", version);
                json.Word("runtime", runtime);
                json.Number("vectorBits", bits);
                json.Word("mkl", mkl);
                json.Words("mklProblems", RiccatiRuntime.MklProblems);
            }, run.Cancellation);
            return;
        }

        Summary.Write(run.Terminal, summary =>
        {
            summary.Title($"Riccati {version}");
            summary.Facts(
            [
                ("Runtime", runtime),
                ("Vectors", bits == 64 ? "none (scalar code)" : $"{bits} bits"),
                ("MKL", mkl ?? "not found, so all work is done in managed code"),
                .. RiccatiRuntime.MklProblems.Select(problem => ("Passed over", problem)),
            ]);
        });
    }
}
