using System.Runtime.InteropServices;

namespace Riccati.Mkl;

/// <summary>Looks for a LAPACKE library, and calls none before it is known to be whole.</summary>
internal sealed class LapackSearch
{
    // The first is the name under which MKL.NET's runtime packages install it.
    private static readonly string[] _names =
        ["mkl_rt", "libmkl_rt.so.3", "libmkl_rt.so.2", "mkl_rt.3.dll", "mkl_rt.2.dll", "libmkl_rt.2.dylib"];

    private static readonly Lazy<LapackSearch> _shared =
        new(() => new(Environment.GetEnvironmentVariable("RICCATI_MKL"), _names));

    private readonly List<string> _problems = [];

    /// <param name="path">The library or its folder, which is tried first; or null.</param>
    /// <param name="names">Names for the runtime to look up.</param>
    public LapackSearch(string? path, IEnumerable<string> names)
    {
        if (!string.IsNullOrEmpty(path))
            Library = Attempt(path, () => OpenPath(path));
        foreach (string name in names)
            Library ??= Attempt(name, () => OpenName(name));
        Problems = _problems.AsReadOnly();
    }

    public static LapackSearch Shared => _shared.Value;

    public Lapack? Library { get; }

    /// <summary>Why each library that was passed over cannot be used.</summary>
    public IReadOnlyList<string> Problems { get; }

    private static Lapack? OpenName(string name)
    {
        // Only this overload searches the application's runtimes/RID/native folder.
        if (!NativeLibrary.TryLoad(name, typeof(Lapack).Assembly, null, out nint handle))
            return null;
        string? path = LibraryFile.PathOf(handle);
        NativeLibrary.Free(handle);
        return OpenPath(path ?? throw new DllNotFoundException("it has no LAPACKE_dgeqrf_work."));
    }

    private static Lapack OpenPath(string path)
    {
        if (Directory.Exists(path))
        {
            path = Directory.EnumerateFiles(path, "*mkl_rt.*").Where(LibraryFile.IsWhole).Order(StringComparer.Ordinal)
                .LastOrDefault() ?? throw new DllNotFoundException("the folder holds no mkl_rt library.");
        }

        // MKL looks for the rest of itself beside the name that it was loaded by, so that must not be a link.
        if (!File.Exists(path))
            throw new DllNotFoundException("there is no such file.");
        path = LibraryFile.Resolve(path);
        if (!LibraryFile.IsWhole(path))
            throw new DllNotFoundException("it is not a library, or it is cut short.");

        nint handle = NativeLibrary.Load(path);
        var lapack = new Lapack(handle, path);
        string? problem = !lapack.HasQr ? "it has no LAPACKE_dgeqrf_work."
            : lapack.IsMkl
                ? MklInstallation.Problem(LibraryFile.PathOf(handle) ?? path, Environment.GetEnvironmentVariable)
            : null;
        if (problem is null)
            return lapack;
        NativeLibrary.Free(handle);
        throw new DllNotFoundException(problem);
    }

    private Lapack? Attempt(string what, Func<Lapack?> open)
    {
        try
        {
            return open();
        }
        catch (Exception error) when (error is DllNotFoundException or BadImageFormatException or IOException
            or UnauthorizedAccessException or ArgumentException)
        {
            _problems.Add($"{what}: {error.Message}");
            return null;
        }
    }
}
