using System.Text.Json;

namespace Riccati.Tests;

public class StateSpaceReferenceTests
{
    public static TheoryData<string> Names => [.. Reference.Names("state-space")];

    [Theory]
    [MemberData(nameof(Names))]
    public void EveryNamedMethodMatchesAtEveryWidth(string name)
    {
        JsonElement item = Reference.Case("state-space", name), expected = item.GetProperty("expected");
        StateSpaceModel model = StateSpaceCases.Model(item.GetProperty("model"));
        double tolerance = item.Number("tolerance");
        foreach (JsonElement method in item.GetProperty("methods").EnumerateArray())
        {
            var options = new KalmanOptions { Method = StateSpaceCases.Method(method.GetString()!) };
            MatrixView filtered = model.Filter(item.Matrix("data"), options).Filtered;
            Approx.Equal(expected.Numbers("lastFiltered"), filtered.Row(filtered.Rows - 1), tolerance);
            foreach (int lanes in (int[])[1, 2, 4, 8])
            {
                KalmanFilter filter = new KalmanFilter(model, options, lanes).Run(item.Matrix("data"));
                Approx.Equal(expected.Number("logLikelihood"), filter.Likelihood.LogLikelihood, tolerance);
                Approx.Equal(expected.GetProperty("next").Numbers("state"), filter.State(), tolerance);
                Approx.Covariance(expected.GetProperty("next").Numbers("covariance"), filter.Covariance(), tolerance);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void TheSmootherMatches(string name)
    {
        JsonElement item = Reference.Case("state-space", name), expected = item.GetProperty("expected");
        FilterResult result = StateSpaceCases.Model(item.GetProperty("model")).Smooth(item.Matrix("data"));
        Approx.Equal(expected.Numbers("smoothed"), result.Smoothed.Values, 10 * item.Number("tolerance"));
        Approx.Equal(
            expected.Numbers("smoothedVariances"), result.SmoothedVariances.Values, 10 * item.Number("tolerance"));
    }

    [Theory]
    [MemberData(nameof(StateSpaceCases.Methods), MemberType = typeof(StateSpaceCases))]
    public void ThePublishedVarmaMatchesToItsPrintedDigits(KalmanMethod method)
    {
        JsonElement item = Reference.Load("published").GetProperty("varma"), expected = item.GetProperty("expected");
        FilterResult result = StateSpaceCases.Model(item.GetProperty("model"))
            .Filter(item.Matrix("data"), new() { Method = method });
        AssertPrinted(expected.Numbers("innovations"), result.Innovations.Values);
        AssertPrinted(expected.GetProperty("next").Numbers("state"), result.Filter.State());
        AssertPrinted(expected.GetProperty("next").Numbers("covariance"), result.Filter.Covariance());
        Assert.Equal(expected.Number("deviance"), result.Likelihood.Deviance, 0.05);
    }

    private static void AssertPrinted(double[] expected, ReadOnlySpan<double> actual) =>
        Approx.Equal(expected, actual, 1e-4 / expected.Max(Math.Abs));
}
