using MathNet.Numerics.LinearAlgebra;

namespace Riccati.Tests;

/// <summary>The steps that the panels leave to pivoting or to doubled precision.</summary>
public sealed class CarefulStepTests
{
    private static readonly KalmanOptions _squareRoot = new() { Method = KalmanMethod.SquareRoot };

    /// <summary>F = s 1 1' + D, whose determinant is det D (1 + s Σ 1 / d).</summary>
    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void SensorsThatRepeatEachOtherKeepTheDigitsOfTheirNoise(int lanes)
    {
        double[] noises = [1e-12, 3e-12, 7e-13, 2e-12];
        for (int states = 3; states <= 5 * lanes + 2; states++)
        {
            var textbook = new TextbookFilter(states, 2, 4) { ObservationOffset = CreateVector.Dense<double>(4) };

            // Much beyond this size, one rounding of C would itself move the answer by more than the tolerance.
            Vector<double> row = 1e4 * textbook.Observation.Row(0);
            textbook.Observation = CreateMatrix.DenseOfRowVectors(row, row, row, row);
            textbook.ObservationNoise = CreateMatrix.DenseOfDiagonalArray(noises);
            var filter = new KalmanFilter(textbook.Model(), _squareRoot, lanes);
            filter.Update([0, double.NaN, 0, 0]);

            double[] seen = [noises[0], noises[2], noises[3]];
            double signal = row * textbook.Covariance * row;
            double expected = seen.Sum(Math.Log) + Math.Log(1 + signal * seen.Sum(noise => 1 / noise));
            Approx.Equal(expected, filter.Likelihood.SumOfLogVariances, 1e-9);
        }
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void AFilterWithMoreExactOutputsThanNoisesMatchesTheTextbook(int lanes)
    {
        for (int states = 4; states <= 15; states++)
        {
            var textbook = new TextbookFilter(states, 1, 3)
            {
                ObservationNoise = CreateMatrix.DenseOfDiagonalArray([0, 0, 1.5]),
            };
            var filter = new KalmanFilter(textbook.Model(), _squareRoot, lanes);
            foreach (int gaps in new[] { 0, 0b010, -1, 0b100, 0b011 })
            {
                double[] values = textbook.DrawValues(gaps);
                textbook.Step(values);
                filter.Update(values);
                textbook.AssertMatches(filter);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Widths.All), MemberType = typeof(Widths))]
    public void ATrackWithAnExactReadingMatchesTheTextbookAndRefusesASecond(int lanes)
    {
        for (int states = 2; states <= 18; states++)
        {
            var textbook = new TextbookFilter(states, 2, 3)
            {
                ObservationNoise = CreateMatrix.DenseOfArray(new[,] { { 1, 0, 0.3 }, { 0, 0, 0 }, { 0.3, 0, 2 } }),
                ObservationOffset = CreateVector.Dense<double>(3),
            };
            (double[,] sensor, double[,] noise) = (textbook.Observation.ToArray(), textbook.ObservationNoise.ToArray());
            var tracker = new KalmanTracker(states, 3, 0, lanes);
            tracker.Reset(textbook.State.ToArray(), textbook.Covariance.ToArray());
            foreach (int gaps in new[] { 0, 0b001, 0b100, 0 })
            {
                double[] values = textbook.DrawValues(gaps);
                textbook.Step(values);
                tracker.Update(values, sensor, noise);
                Assert.Equal(RiccatiStatus.SingularInnovation, tracker.TryUpdate(values, sensor, noise));
                tracker.Predict(
                    textbook.Transition.ToArray(), CovarianceView.FromFactor(textbook.NoiseRoot.ToArray()),
                    textbook.StateOffset.ToArray());
                textbook.AssertMatches(tracker.State(), tracker.Covariance(), tracker.Likelihood);
            }
        }
    }
}
