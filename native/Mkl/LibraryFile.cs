using System.Buffers.Binary;
using System.Runtime.InteropServices;

namespace Riccati.Mkl;

/// <summary>What can be learnt of a shared library without running it.</summary>
internal static unsafe class LibraryFile
{
    /// <summary>The full path of the file itself, at the end of any symbolic links.</summary>
    public static string Resolve(string path) =>
        File.ResolveLinkTarget(Path.GetFullPath(path), returnFinalTarget: true)?.FullName ?? Path.GetFullPath(path);

    /// <summary>
    /// Whether the file is a library and, on Linux, complete. Mapping half of one is fatal.
    /// </summary>
    public static bool IsWhole(string path)
    {
        if (!File.Exists(path) || !File.Exists(Resolve(path)))
            return false;
        using FileStream file = File.OpenRead(path);
        Span<byte> header = stackalloc byte[64];
        if (file.ReadAtLeast(header, header.Length, throwOnEndOfStream: false) < header.Length)
            return false;
        if (OperatingSystem.IsWindows())
            return header.StartsWith("MZ"u8);
        if (OperatingSystem.IsMacOS())
            return true;

        // The table of sections comes last in a 64-bit ELF file.
        long sections = BinaryPrimitives.ReadInt64LittleEndian(header[40..]);
        long size = BinaryPrimitives.ReadUInt16LittleEndian(header[58..]);
        return header.StartsWith("\u007FELF"u8)
            && sections <= file.Length - size * BinaryPrimitives.ReadUInt16LittleEndian(header[60..]);
    }

    /// <summary>The path by which a LAPACKE library was loaded, or null if that cannot be found.</summary>
    public static string? PathOf(nint handle)
    {
        if (OperatingSystem.IsWindows())
        {
            const int Longest = 32768;
            var fileName = (delegate* unmanaged[Stdcall]<nint, char*, int, int>)
                NativeLibrary.GetExport(NativeLibrary.Load("kernel32.dll"), "GetModuleFileNameW");
            fixed (char* buffer = new char[Longest])
                return fileName(handle, buffer, Longest) is > 0 and var length ? new string(buffer, 0, length) : null;
        }

        // dladdr fills four pointers, of which the first is the name of the file.
        nint* info = stackalloc nint[4];
        return NativeLibrary.TryGetExport(handle, "LAPACKE_dgeqrf_work", out nint symbol)
            && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "dladdr", out nint locate)
            && ((delegate* unmanaged[Cdecl]<nint, nint*, int>)locate)(symbol, info) != 0
            ? Marshal.PtrToStringUTF8(info[0])
            : null;
    }
}
