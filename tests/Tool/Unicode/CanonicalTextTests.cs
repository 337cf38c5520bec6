using System.Text;
using Riccati.Cli;

namespace Riccati.Tests;

public sealed class CanonicalTextTests
{
    [Fact]
    public void ItAgreesWithThePlatformsNormalization()
    {
        Assert.SkipWhen("é".Normalize(NormalizationForm.FormD).Length == 1, "This process has no ICU to compare with.");
        foreach (int code in Enumerable.Range(0xA0, 0xFFF0 - 0xA0).Where(Rune.IsValid))
        {
            string text = $"{(char)code}";
            if (char.GetUnicodeCategory(text[0]) != System.Globalization.UnicodeCategory.OtherNotAssigned)
                Assert.Equal(text.Normalize(NormalizationForm.FormD), CanonicalText.Of(text));
        }

        const string Letters = "aêệ각\u0301\u0323\u0327\u0344\u05B4\u05BC\u3099";
        var random = new Random(1);
        for (int round = 0; round < 2000; round++)
        {
            string text = new(random.GetItems<char>(Letters, 6));
            Assert.Equal(text.Normalize(NormalizationForm.FormD), CanonicalText.Of(text));
        }
    }
}
