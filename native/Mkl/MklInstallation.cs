using System.Runtime.InteropServices;

namespace Riccati.Mkl;

/// <summary>
/// Checks the libraries that mkl_rt loads at its first call, since it ends the process if one is missing.
/// </summary>
internal static class MklInstallation
{
    // MKL takes one of these if it suits the CPU and is present, and otherwise the generic kernel.
    private static readonly string[] _tunedKernels = ["mc", "mc3", "avx", "avx2", "avx512", "avx10"];

    /// <summary>What is wrong with the installation around an mkl_rt library, or null.</summary>
    /// <param name="path">The path by which the library was loaded.</param>
    /// <param name="environment">Reads the variables by which the host chooses MKL's layers.</param>
    public static string? Problem(string path, Func<string, string?> environment)
    {
        string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        string layer = environment("MKL_INTERFACE_LAYER")?.ToUpperInvariant() ?? "";
        bool wide = layer.Contains("ILP64", StringComparison.Ordinal);
        (string threading, string[] runtimes) = environment("MKL_THREADING_LAYER")?.ToUpperInvariant() switch
        {
            "SEQUENTIAL" => ("sequential", []),
            "GNU" => ("gnu_thread", ["libgomp.so.1"]),
            "TBB" => ("tbb_thread", ["libtbb.so.12", "tbb12.dll", "libtbb.12.dylib"]),
            _ => ("intel_thread", new[] { "libiomp5.so", "libiomp5md.dll", "libiomp5.dylib" }),
        };

        // Windows has its interface inside mkl_rt.
        List<string> parts = ["core", threading, OperatingSystem.IsMacOS() ? "avx2" : "def"];
        if (!OperatingSystem.IsWindows())
            parts.Add((layer.Contains("GNU", StringComparison.Ordinal) ? "gf" : "intel") + (wide ? "_ilp64" : "_lp64"));

        string name = Path.GetFileName(LibraryFile.Resolve(path));
        foreach (string part in parts.Union(_tunedKernels))
        {
            // A name without a version is a copy, and says nothing of its siblings' versions.
            string pattern = name.Contains("mkl_rt.", StringComparison.Ordinal) && name.Any(char.IsAsciiDigit)
                ? name.Replace("mkl_rt", $"mkl_{part}", StringComparison.Ordinal)
                : $"*mkl_{part}.*";
            string[] files = Directory.GetFiles(folder, pattern);
            if ((files.Length > 0 || parts.Contains(part)) && !files.Any(LibraryFile.IsWhole))
                return $"its part mkl_{part} is missing from {folder}, or damaged.";
        }

        return runtimes.Length == 0 || runtimes.Any(runtime => CanLoad(folder, runtime))
            ? null
            : $"the threading runtime that mkl_{threading} needs ({string.Join(" or ", runtimes)}) cannot be loaded.";
    }

    // The library stays loaded, so that MKL finds it by name.
    private static bool CanLoad(string folder, string name)
    {
        string beside = Path.Combine(folder, name);
        return File.Exists(beside)
            ? LibraryFile.IsWhole(beside) && NativeLibrary.TryLoad(beside, out _)
            : NativeLibrary.TryLoad(name, out _);
    }
}
