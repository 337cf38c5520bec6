using System.Text.RegularExpressions;

namespace Riccati.Tests;

/// <summary>Holds the source to the layers in docs/architecture.md.</summary>
public sealed partial class LayerTests
{
    [Theory]
    [InlineData("Kernel", "Simd Linear Model Steps Passes Banks Arma|Flexible|Tracking")]
    [InlineData("Managed", "Common StateSpace|Arma|Flexible Tracking Runtime")]
    public void AFolderUsesOnlyThoseBeforeIt(string project, string layers)
    {
        Dictionary<string, int> rank = layers.Split(' ')
            .SelectMany((row, index) => row.Split('|').Select(folder => (folder, index))).ToDictionary();
        (string Folder, string File, string Code)[] sources = Sources(project);
        ILookup<string, string> homes = sources
            .SelectMany(
                source => Declaration().Matches(source.Code).Select(type => (type.Groups[2].Value, source.Folder)))
            .ToLookup(type => type.Value, type => type.Folder);
        Assert.Empty(
            from source in sources
            let members = Member().Matches(source.Code).Select(member => member.Groups[1].Value).ToHashSet()
            from name in Name().Matches(source.Code).Select(name => name.Value).Distinct().Except(members)
            from home in homes[name]
            where home != source.Folder && rank[home] >= rank[source.Folder]
            select $"{source.File} uses {home}/{name}");
    }

    [Theory]
    [InlineData("Kernel")]
    [InlineData("Managed")]
    public void NoPartialTypeCrossesAFolder(string project) => Assert.Empty(
        from source in Sources(project)
        from type in Declaration().Matches(source.Code)
        where type.Groups[1].Success
        group Path.GetDirectoryName(source.File) by type.Groups[2].Value into folders
        where folders.Distinct().Count() > 1
        select folders.Key);

    private static (string Folder, string File, string Code)[] Sources(string project)
    {
        string root = Repository.PathOf($"src/{project}");
        return [.. Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories)
            .Select(file => Path.GetRelativePath(root, file))
            .Select(file => (file.Split(Path.DirectorySeparatorChar)[0], file,
                CommentOrText().Replace(File.ReadAllText(Path.Combine(root, file)), "")))];
    }

    [GeneratedRegex(
        @"^(?:public|internal)[a-z ]*?( partial)? (?:class|struct|enum|interface|record) (?!struct|class)(\w+)",
        RegexOptions.Multiline)]
    private static partial Regex Declaration();

    // A method, property or enum value may share its name with a type that the file never uses.
    [GeneratedRegex(
        @"(?:[\w>*\]?] |\*? [A-Z]\w+, |^ {4})([A-Z]\w+)(?:<[\w, ]+>)?(?:\(|;|,| =| \{|\n)", RegexOptions.Multiline)]
    private static partial Regex Member();

    [GeneratedRegex(@"(?<![.\w])[A-Z]\w+")]
    private static partial Regex Name();

    [GeneratedRegex(@"//.*|""(?:[^""\\\n]|\\.)*""")]
    private static partial Regex CommentOrText();
}
