using Riccati.Mkl;

namespace Riccati.Tests;

public sealed class BrokenMklTests : IDisposable
{
    private readonly string _folder = Directory.CreateTempSubdirectory("riccati-mkl-").FullName;

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Fact]
    public void APathThatHoldsNoLibraryIsExplainedAndLogged()
    {
        string text = Path.Combine(_folder, "text.so"), cut = Path.Combine(_folder, "cut.so");
        File.WriteAllText(text, new string('x', 100));
        File.WriteAllBytes(cut, File.ReadAllBytes(Environment.ProcessPath!)[..5000]);

        foreach (string path in new[] { Path.Combine(_folder, "absent.so"), _folder, text, cut })
        {
            var search = new LapackSearch(path, ["no-such-library"]);
            var logger = new RecordingLogger();
            MklQr.Log(logger, search, MklUse.Always);

            Assert.Null(search.Library);
            Assert.StartsWith(path, Assert.Single(search.Problems));
            Assert.Contains(path, logger.Messages[0]);
            Assert.Contains("managed code", logger.Messages[1]);
        }
    }

    [Theory]
    [InlineData("core", null, null)]
    [InlineData("def", null, null)]
    [InlineData("intel_lp64", null, null)]
    [InlineData("intel_ilp64", "MKL_INTERFACE_LAYER", "ILP64")]
    [InlineData("sequential", "MKL_THREADING_LAYER", "sequential")]
    public void AMissingPartIsNamed(string part, string? variable, string? value)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "The names are those of Linux.");
        foreach (string name
            in new[] { "rt", "core", "def", "intel_lp64", "intel_ilp64", "intel_thread", "sequential" })
            File.Copy(Environment.ProcessPath!, Path.Combine(_folder, $"libmkl_{name}.so.{(name == part ? 1 : 2)}"));

        string? problem = MklInstallation.Problem(
            Path.Combine(_folder, "libmkl_rt.so.2"), name => name == variable ? value : null);

        Assert.Contains($"mkl_{part} is missing", problem);
    }

    [Theory]
    [InlineData("core")]
    [InlineData("avx2")]
    public void APartThatIsCutShortIsNamed(string part)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Only an ELF file is checked for its length.");
        string Problem() => MklInstallation.Problem(
            Path.Combine(_folder, "libmkl_rt.so"), name => name == "MKL_THREADING_LAYER" ? "sequential" : null) ?? "";
        byte[] library = File.ReadAllBytes(Environment.ProcessPath!);
        foreach (string name in new[] { "core", "def", "avx2", "intel_lp64", "sequential" })
            File.WriteAllBytes(Path.Combine(_folder, $"libmkl_{name}.so.2"), library);
        File.WriteAllBytes(Path.Combine(_folder, "libmkl_rt.so"), library);
        Assert.Empty(Problem());

        File.WriteAllBytes(Path.Combine(_folder, $"libmkl_{part}.so.2"), library[..^1]);

        Assert.Contains($"mkl_{part} is missing from {_folder}, or damaged", Problem());
    }

    [Fact]
    public void ARealMklWithoutItsSiblingsIsNeverCalled()
    {
        string path = MklTests.RequireLibrary(), copy = Path.Combine(_folder, Path.GetFileName(path));
        Assert.SkipUnless(LapackSearch.Shared.Library!.IsMkl, "Only MKL comes in parts.");
        File.Copy(path, copy);

        var search = new LapackSearch(copy, []);

        Assert.Null(search.Library);
        Assert.Contains("mkl_core is missing", Assert.Single(search.Problems));
    }

    [Fact]
    public void ALinkFromAnotherFolderIsFollowed()
    {
        string path = MklTests.RequireLibrary(), link = Path.Combine(_folder, "libmkl_rt.so");
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Making a link takes a privilege there.");
        File.CreateSymbolicLink(link, path);

        Assert.Equal(path, new LapackSearch(link, []).Library?.Path);
        Assert.Equal(path, new LapackSearch(null, [link]).Library?.Path);
    }
}
