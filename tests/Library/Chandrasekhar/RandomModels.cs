namespace Riccati.Tests;

/// <summary>Seeded periodic state-space models that are stable by construction.</summary>
internal static class RandomModels
{
    public static double[,] Matrix(int rows, int columns, long seed, double scale = 1) =>
        new MatrixView(
            [.. Noise.Values(rows * columns + 2, seed).Skip(2).Select(value => scale * value)], rows, columns)
                .ToArray();

    public static InitialState Known(int states, long seed, double scale = 1)
    {
        double[,] root = Matrix(states, states, seed), covariance = new double[states, states];
        for (int i = 0; i < states * states; i++)
        {
            for (int k = 0; k < states; k++)
                covariance[i / states, i % states] += root[i / states, k] * root[i % states, k] * scale;
        }

        return InitialState.Known(Noise.Values(states, seed + 1), covariance);
    }

    public static StateSpaceModel Periodic(
        int states, int outputs, int period, InitialState initial, Pattern shape = Pattern.Dense,
        long seed = 1, double unit = 1) =>
        new(default, initial, period, season =>
        {
            long at = 1000 * seed + 10 * season;
            return new()
            {
                Transition = Transition(states, shape, at),
                Observation = Matrix(outputs, states, at + 1),
                NoiseLoading = Matrix(states, 2, at + 2, unit),
                ProcessNoise = new double[,] { { 1, 0.3 }, { 0.3, 2 } },
                ObservationNoise = Correlated(outputs, (0.5 + season) * unit * unit),
                StateOffset = Noise.Values(states, at + 3).Select(value => unit * value).ToArray(),
                ObservationOffset = Noise.Values(outputs, at + 4).Select(value => unit * value).ToArray(),
            };
        });

    private static double[,] Correlated(int size, double scale) => new MatrixView(
        [.. Enumerable.Range(0, size * size).Select(i => scale * Math.Pow(0.4, Math.Abs(i / size - i % size)))], size,
        size).ToArray();

    private static double[,] Transition(int states, Pattern shape, long seed)
    {
        if (shape == Pattern.Dense)
            return Matrix(states, states, seed, (states < 8 ? 0.95 : 1.3) / Math.Sqrt(states));
        double[,] coefficients = Matrix(states, 1, seed, 1.2 / states), transition = new double[states, states];
        for (int i = 0; i < states; i++)
        {
            bool byRow = shape == Pattern.CompanionByRow;
            transition[byRow ? 0 : i, byRow ? i : 0] = Math.Clamp(coefficients[i, 0], -0.9, 0.9);
            if (i > 0)
                transition[byRow ? i : i - 1, byRow ? i - 1 : i] = 1;
        }

        return transition;
    }
}

internal enum Pattern
{
    Dense,
    CompanionByColumn,
    CompanionByRow,
}
