namespace Riccati.Cli;

/// <summary>A file that is written whole or not at all, and that is none of the inputs.</summary>
internal sealed class OutputFile
{
    private const int MostLinks = 40;

    private readonly string _path;
    private readonly bool _isDevice;

    private OutputFile(string path, bool isDevice) => (_path, _isDevice) = (path, isDevice);

    /// <param name="option">The option that named the file.</param>
    /// <param name="path">Its value, or null.</param>
    /// <param name="taken">The files that must not be replaced.</param>
    public static OutputFile? Choose(string option, string? path, string?[] taken)
    {
        if (path is null)
            return null;
        if (path == "-")
            throw new UsageException($"{option} takes the name of a file.");

        if (OperatingSystem.IsWindows() && IsWindowsDevice(Path.GetFullPath(path)))
            return new(path, isDevice: true);

        string target = Resolve(path);
        var comparison = OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase;
        if (taken.Any(other => other is not null && File.Exists(target) == File.Exists(other) && !IsDevice(target)
            && Resolve(other).Equals(target, comparison)))
        {
            throw new UsageException($"{option} would replace {path}, which this command also reads or writes.");
        }

        if (IsDevice(Path.GetFullPath(path)) || IsDevice(target))
            return new(path, isDevice: true);
        if (Directory.Exists(target))
            throw new InputException($"{option} cannot write {path}: it is a folder.");
        return Directory.Exists(Path.GetDirectoryName(target))
            ? new(target, isDevice: false)
            : throw new InputException($"{option} cannot write {path}: there is no such folder.");
    }

    /// <summary>Whether a full path is a device such as NUL, which Windows expands to \\.\NUL.</summary>
    public static bool IsWindowsDevice(string path) =>
        path.StartsWith(@"\\.\", StringComparison.Ordinal) && !path.AsSpan(4).ContainsAny('\\', ':');

    public void Write(Action<Stream> content)
    {
        if (_isDevice)
        {
            using var device = new FileStream(_path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            content(device);
            return;
        }

        string temporary = Path.Combine(Path.GetDirectoryName(_path)!, $".riccati-{Path.GetRandomFileName()}");
        try
        {
            using (var stream = new FileStream(temporary, FileMode.CreateNew))
            {
                if (!OperatingSystem.IsWindows() && File.Exists(_path))
                    File.SetUnixFileMode(temporary, File.GetUnixFileMode(_path));
                content(stream);
                stream.Flush(flushToDisk: true);
            }

            File.Move(temporary, _path, overwrite: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException(
                $"Cannot write {_path}. {error.Message.Replace(temporary, _path, StringComparison.Ordinal)}");
        }
        finally
        {
            if (File.Exists(temporary))
                File.Delete(temporary);
        }
    }

    // A device such as /dev/null must be written to, and never replaced.
    private static bool IsDevice(string path) =>
        path.StartsWith("/dev/", StringComparison.Ordinal) && !path.StartsWith("/dev/shm/", StringComparison.Ordinal);

    /// <summary>The full path with every symbolic link followed, those of its folders too.</summary>
    private static string Resolve(string path, int links = 0)
    {
        path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
        if (Path.GetDirectoryName(path) is not { } parent || links > MostLinks)
            return path;
        parent = Resolve(parent, links);
        path = Path.Combine(parent, Path.GetFileName(path));
        return new FileInfo(path).LinkTarget is { } target ? Resolve(Path.Combine(parent, target), links + 1) : path;
    }
}
