using System.Text.Json;

namespace Riccati.Tests;

/// <summary>What every way of taking a square-root step must pass: dense, Hessenberg, or through MKL.</summary>
internal static class SquareRootChecks
{
    public static void MatchesTextbook(KalmanOptions options, int lanes, int states, int noises, int outputs)
    {
        var textbook = new TextbookFilter(states, noises, outputs);
        var filter = new KalmanFilter(textbook.Model(), options, lanes);
        foreach (int gaps in new[] { 0, 0b10110, -1, 0b1, 0 })
        {
            double[] values = textbook.DrawValues(gaps);
            textbook.Step(values);
            filter.Update(values);
        }

        textbook.AssertMatches(filter);
        Assert.Equal(options.Method, filter.Method);
    }

    public static void FollowsChangingNoise(KalmanOptions options, int lanes)
    {
        var textbook = new TextbookFilter(7, 2, 3);
        var filter = new KalmanFilter(textbook.Model(), options, lanes);
        var own = (textbook.NoiseRoot, textbook.ObservationNoise, textbook.StateOffset);
        foreach (int noises in new[] { 7, 1, 0, 9, 0, 0, 3 })
        {
            (textbook.NoiseRoot, textbook.ObservationNoise, textbook.StateOffset) = noises == 0
                ? own
                : (textbook.Draw(7, noises), textbook.DrawCovariance(3), textbook.DrawVector(7));
            double[] values = textbook.DrawValues(noises & 2);
            textbook.Step(values);
            filter.Update(
                values, noises == 0 ? default : textbook.Terms with { Transition = default, Observation = default });
            textbook.AssertMatches(filter);
        }

        Assert.Equal(options.Method, filter.Method);
    }

    public static void MatchesReferenceCases(KalmanOptions options, int lanes)
    {
        int cases = 0;
        foreach (JsonElement item in Reference.Load("state-space").EnumerateArray())
        {
            StateSpaceModel model = StateSpaceCases.Model(item.GetProperty("model"));
            if (model.CreateFilter().IsDiffuse || (options.Method == KalmanMethod.Hessenberg && model.Period > 1))
                continue;
            KalmanFilter filter = new KalmanFilter(model, options, lanes).Run(item.Matrix("data"));
            JsonElement expected = item.GetProperty("expected"), next = expected.GetProperty("next");
            double tolerance = item.Number("tolerance");
            Approx.Equal(expected.Number("logLikelihood"), filter.Likelihood.LogLikelihood, tolerance);
            Approx.Equal(next.Numbers("state"), filter.State(), tolerance);
            Approx.Covariance(next.Numbers("covariance"), filter.Covariance(), tolerance);
            cases++;
        }

        Assert.True(cases >= 10, $"Only {cases} cases ran.");
    }

    public static void MatchesPublishedSteps(KalmanOptions options, int lanes)
    {
        JsonElement example = Reference.Load("published").GetProperty("threeSteps");
        var terms = new StateSpaceTerms
        {
            Transition = example.Matrix("transition"),
            Observation = example.Matrix("observation"),
            NoiseLoading = example.Matrix("noiseLoading"),
            ProcessNoise = CovarianceView.FromDiagonal([1, 1]),
            ObservationNoise = CovarianceView.FromFactor(example.Matrix("observationNoiseFactor")),
        };
        var filter = new KalmanFilter(new(terms, InitialState.Known(new double[4], new double[4, 4])), options, lanes);
        double[] factor = new double[16], gain = new double[8];

        filter.Run(new double[2, 2]).Update([0, 0], default, new() { Gain = gain });
        filter.GetFactor(factor);

        Approx.Equal(example.GetProperty("expected").Numbers("factor"), factor, 0.5e-4 / 1.3);
        Approx.Equal(example.GetProperty("expected").Numbers("predictorGain"), gain, 0.5e-4, 1);
    }
}
