using System.Buffers;
using System.IO.Pipelines;
using System.Text;
using System.Text.Unicode;

namespace Riccati.Cli;

/// <summary>Opens a file or a pipe as lines of text.</summary>
internal static class TextInput
{
    private const int HeadLength = 512;

    public static FileStream OpenFile(string path)
    {
        if (Directory.Exists(path))
            throw new InputException($"{path} is a folder, not a file.");
        if (!File.Exists(path))
            throw new InputException($"There is no file {path}.");
        return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
    }

    public static IEnumerable<string> Lines(Stream stream)
    {
        // Standard input cannot seek, and a pipe gives back what was only looked at.
        var pipe = PipeReader.Create(stream, new(bufferSize: 1 << 18));
        ReadOnlySequence<byte> start = pipe.ReadAtLeastAsync(HeadLength).AsTask().GetAwaiter().GetResult().Buffer;
        Encoding unmarked = EncodingOf(start.Slice(0, Math.Min(start.Length, HeadLength)).ToArray());
        pipe.AdvanceTo(start.Start);

        using var text = new StreamReader(pipe.AsStream(), unmarked, detectEncodingFromByteOrderMarks: true, 1 << 18);
        while (text.ReadLine() is { } line)
        {
            // Latin-1 has kept the bytes. Spreadsheets on Windows save them as code page 1252.
            yield return text.CurrentEncoding != Encoding.Latin1 || Ascii.IsValid(line) ? line
                : Encoding.Latin1.GetBytes(line) is var bytes && Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes)
                : CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetString(bytes);
        }
    }

    private static Encoding EncodingOf(ReadOnlySpan<byte> head) => head switch
    {
        [0x50, 0x4B, 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] =>
            throw new InputException("This is a workbook or an archive, not text. Save the sheet as CSV."),
        [0x1F, 0x8B, ..] => throw new InputException("This file is compressed. Unpack it first, or pipe it in."),
        _ when head.Count((byte)0) <= head.Length / 8 => Encoding.Latin1,
        _ when head.IndexOf("\0\0\0\0"u8) >= 0 => throw new InputException("This file is not text."),

        // In UTF-16, digits and separators have a zero in every other byte.
        _ => head.LastIndexOf((byte)0) % 2 == 1 ? Encoding.Unicode : Encoding.BigEndianUnicode,
    };
}
