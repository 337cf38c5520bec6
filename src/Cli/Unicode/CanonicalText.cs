using System.Text;

namespace Riccati.Cli;

/// <summary>Unicode's form D, in which texts that are the same, such as é and e with an accent, are equal.</summary>
/// <remarks>The tool runs without ICU, and then <c>string.Normalize</c> returns its text unchanged.</remarks>
internal static class CanonicalText
{
    private static readonly Lazy<(Dictionary<int, int[]> Parts, Dictionary<int, int> Classes)> Tables = new(Load);

    public static string Of(string text)
    {
        if (Ascii.IsValid(text))
            return text;

        // The marks on a letter may come in any order, and are sorted by their class.
        int letter = 0;
        return string.Concat(text.EnumerateRunes().SelectMany(rune => Decompose(rune.Value))
            .Select(code => (Code: code, Class: Tables.Value.Classes.GetValueOrDefault(code)))
            .Select(part => (Letter: part.Class == 0 ? ++letter : letter, part.Class, part.Code))
            .OrderBy(part => (part.Letter, part.Class)).Select(part => char.ConvertFromUtf32(part.Code)));
    }

    private static int[] Decompose(int code)
    {
        if (code - 0xAC00 is not (>= 0 and < 19 * 21 * 28 and int syllable))
            return Tables.Value.Parts.GetValueOrDefault(code) ?? [code];

        // A Hangul syllable is one of 19 consonants, one of 21 vowels, and none or one of 27 endings.
        int[] parts = [0x1100 + syllable / (21 * 28), 0x1161 + syllable / 28 % 21, 0x11A7 + syllable % 28];
        return syllable % 28 == 0 ? parts[..2] : parts;
    }

    private static (Dictionary<int, int[]>, Dictionary<int, int>) Load()
    {
        (Dictionary<int, int[]> parts, Dictionary<int, int> classes) = ([], []);
        using var file = new StreamReader(typeof(CanonicalText).Assembly.GetManifestResourceStream("Decompositions")!);
        while (file.ReadLine() is { } line)
        {
            foreach (string entry in line.StartsWith('#') ? [] : line.Split(' '))
            {
                int[] numbers = Array.ConvertAll(entry.Split('=', '+', ':'), hex => Convert.ToInt32(hex, 16));
                if (entry.Contains(':'))
                    classes[numbers[0]] = numbers[1];
                else
                    parts[numbers[0]] = numbers[1..];
            }
        }

        return (parts, classes);
    }
}
