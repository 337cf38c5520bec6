namespace Riccati.Perf;

/// <summary>Random stationary models of any size, and the time of one step of their filters.</summary>
public static class StudyModels
{
    public static StateSpaceModel Random(
        int states, int outputs, int period, bool companion = false, double radius = 0.7)
    {
        var draws = new Draws();
        int noises = Math.Max(2, states / 8);
        return new(default, InitialState.Stationary, period, _ => new()
        {
            Transition = companion
                ? Companion(draws, states, radius)
                : Scaled(draws, states, states, radius / Math.Sqrt(states)),
            Observation = draws.Matrix(outputs, states),
            NoiseLoading = draws.Matrix(states, noises),
            ProcessNoise = CovarianceView.FromDiagonal(Ones(noises)),
            ObservationNoise = CovarianceView.FromDiagonal(Ones(outputs)),
        });
    }

    /// <summary>The least time of a step in nanoseconds for each filter, over passes that take turns.</summary>
    public static double[] StepNanoseconds(KalmanFilter?[] filters, double seconds)
    {
        const int Steps = 12, Passes = 6;
        double[] least = [.. filters.Select(filter => filter is null ? double.NaN : double.MaxValue)];
        for (int pass = 0; pass < Passes; pass++)
        {
            for (int i = 0; i < filters.Length; i++)
            {
                if (filters[i] is not { } filter)
                    continue;
                int outputs = filter.Model.Outputs;
                double[] data = new Draws().Normals(Steps * outputs);
                void Call()
                {
                    for (int t = 0; t < Steps; t++)
                        filter.Update(data.AsSpan(t * outputs, outputs));
                }

                least[i] = Math.Min(least[i], 1e3 * Timing.LeastMicroseconds(Call, seconds / Passes) / Steps);
            }
        }

        return least;
    }

    private static double[] Ones(int count) => [.. Enumerable.Repeat(1.0, count)];

    private static double[,] Scaled(Draws draws, int rows, int columns, double scale) =>
        new MatrixView([.. draws.Normals(rows * columns).Select(value => scale * value)], rows, columns).ToArray();

    private static double[,] Companion(Draws draws, int states, double radius)
    {
        var transition = new double[states, states];
        for (int i = 0; i < states; i++)
        {
            transition[i, 0] = radius * draws.Normal() / states;
            if (i > 0)
                transition[i - 1, i] = 1;
        }

        return transition;
    }
}
