using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using static Riccati.Tests.Sandbox;

namespace Riccati.Tests;

/// <summary>Seeded mutations of good files. Each must give a result or one clear error.</summary>
public sealed partial class FuzzTests : IDisposable
{
    private static readonly int Rounds =
        int.TryParse(Environment.GetEnvironmentVariable("RICCATI_FUZZ_ROUNDS"), out int rounds) ? rounds : 400;

    private static readonly string[] Splinters =
    [
        ",", ";", "\t", " ", "\"", "\n", "\r", "\n\n", "#", "-", ".", ":", "/", "\0", "é", "😀", "NA", "Total",
        "sep=;\n", "Q4", "W53", "Z",
        "+14:00", "0000", "9999", "1e308", "-1e308", "1e-320", "99999999999999999999", "[", "]", "{", "}", "null",
        "\\u", "\\ud800",
    ];

    private static readonly string[] Values =
        """0 -1 1 2 0.999999999 1e9 1e300 -1e300 1e-300 null true [] [[]] {} "y" "" [1,2]""".Split(' ');

    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Theory]
    [InlineData(1, "month,y\n2023-11,1234.5\n2023-12,\n2024-01,-7.25\n2024-02,980\n")]
    [InlineData(2, "Title\n\ndate;y;why\n;kg;\n30.01.24;1.234,5;\"a\nb\"\n31.01.24;7,5;\n01.02.24;8;x\nTotal;9;\n")]
    [InlineData(3, "# time y\n2024-01-05T23:00:00+01:00 1\n2024-01-08T00:00:00+01:00 2\n2024-01-08T01:00:00+01:00 4\n")]
    [InlineData(4, "year,month,y\n1999,11,5\n1999,12,6\n2000,1,7\n")]
    [InlineData(5, "id,t,y\na,1,5\na,2,6\nb,0.5,7\nb,1,8\nb,2,3\n")]
    [InlineData(6, "y\n1,5\n\n2,25\nNA\n3\n")]
    [InlineData(7, "9998-Q2\t1\n9998-Q3\t2\n9998-Q4\t3\n")]
    [InlineData(8, "P,a,a\nQ,x,y\nDate,,\n2024-01-01,5 kg,1\n2024-01-15,6 kg,-999\n2024-02-01,7 kg,2\n")]
    [InlineData(9, "time,y\n1714953600,5\n1714957203,6\n1714957203,7\n1714964399,8\n")]
    [InlineData(10, "year,week,y\n2020,52,5\n2020,53,6\n2021,1,7\n")]
    public void ADamagedTableDoesNoHarm(int seed, string table)
    {
        string[] steps = ["1h", "1d-weekdays", "1w", "0.5mo", "1mo", "1000y", "2"];
        var random = new Random(seed);
        string model = _box.Write("model.json", """{ "ar": [0.5], "drift": 1 }""");
        string[] arima = ["arima", "-", "--model", model, "--forecast", "2", .. table
            .StartsWith('i') ? ["--by", "1"] : Array.Empty<string>()];
        int read = 0;
        for (int round = 0; round < Rounds; round++)
        {
            (byte[] input, string step) = (Mutate(table, random), steps[round % steps.Length]);
            string[] plot = round % 20 == 0 ? ["--plot", _box.PathOf("a.svg")] : [];
            read += Check(input, Pipe(input, ["read", "-", "--json", .. plot]));
            Check(input, Pipe(input, [.. arima, "--json", .. plot]));
            if (round % 3 == 0)
                Check(input, Pipe(input, [.. arima, "--json", "--aggregate", "sum", "--step", step]));
        }

        Assert.InRange(read, Rounds / 20, Rounds - Rounds / 20);
    }

    [Theory]
    [InlineData(1, "arima", "arima")]
    [InlineData(2, "arima", "arima-series")]
    [InlineData(3, "filter", "filter")]
    [InlineData(4, "filter", "filter-seasons")]
    [InlineData(5, "parma", "parma")]
    public void ADamagedModelDoesNoHarm(int seed, string verb, string fixture)
    {
        var random = new Random(seed);
        string model = File.ReadAllText(Repository.PathOf($"tests/Data/models/{fixture}-v1.json"));
        string table = "id,month,y,x\n" + string.Concat(Enumerable.Range(0, 30)
            .Select(t => $"a,{2020 + t / 12}-{t % 12 + 1:00},{(t < 29 ? 5 + t * t % 7 : null)},{t % 3}\n"));
        string[] options = verb == "filter" ? ["--columns", "y", "--smooth"]
            : fixture == "arima-series" ? ["--by", "id"] : ["--column", "y"];
        Match[] values = [.. Value().Matches(model).Where(match => !match.Value.EndsWith(':'))];
        int applied = 0;
        for (int round = 0; round < Rounds; round++)
        {
            // Most damage to the text is no longer JSON, so every other round changes one whole value.
            Match value = values[random.Next(values.Length)];
            byte[] input = round % 2 == 0
                ? Mutate(model, random)
                : Encoding.UTF8.GetBytes(
                    model.Remove(value.Index, value.Length).Insert(value.Index, Values[random.Next(Values.Length)]));
            File.WriteAllBytes(_box.PathOf("model.json"), input);
            applied += Check(input, Pipe(
                table, [verb, "-", "--model", _box.PathOf("model.json"), "--forecast", "1", "--json", .. options]));
        }

        Assert.InRange(applied, Rounds / 20, Rounds - Rounds / 20);
    }

    private static byte[] Mutate(string text, Random random)
    {
        List<byte> bytes = [.. Encoding.UTF8.GetBytes(text)];
        for (int edits = random.Next(1, 4); edits > 0 && bytes.Count > 0; edits--)
        {
            int at = random.Next(bytes.Count), length =
                Math.Min(random.Next(1, 12), bytes.Count - at), kind = random.Next(6);
            if (kind == 0)
                bytes[at] = (byte)random.Next(256);
            else if (kind == 1)
                bytes[at] = (byte)('0' + random.Next(10));
            else if (kind == 2)
                bytes.RemoveRange(at, length);
            else if (kind == 3)
                bytes.InsertRange(random.Next(bytes.Count), bytes.GetRange(at, length));
            else
                bytes.InsertRange(at, Encoding.UTF8.GetBytes(Splinters[random.Next(Splinters.Length)]));
        }

        return [.. bytes];
    }

    /// <summary>Gives 1 for a result and 0 for a refusal.</summary>
    private static int Check(byte[] input, Outcome outcome)
    {
        bool clear = outcome.Exit == 0
            ? outcome.Json.ValueKind == JsonValueKind.Object
            : outcome.Exit == 1 && outcome.Error.Contains("error: ", StringComparison.Ordinal);
        Assert.True(clear && !Unworded().IsMatch(outcome.Error + outcome.Output),
            $"{JsonSerializer.Serialize(Encoding.UTF8.GetString(input))} gave exit {outcome.Exit}: {outcome.Error}");
        return outcome.Exit == 0 ? 1 : 0;
    }

    [GeneratedRegex("""-?\d[\d.e-]*|"[^"]*":?|\[[^\[\]]*\]|null|true""")]
    private static partial Regex Value();

    /// <summary>The framework's own words, which mean that no check of ours caught the input.</summary>
    [GeneratedRegex("fault in riccati|Actual value|out of range|range of valid|[Vv]alue to add|un-representable|" +
        "Ticks must|plot cannot|Non-negative|Unicode")]
    private static partial Regex Unworded();
}
