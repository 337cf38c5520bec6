namespace Riccati.Perf;

/// <summary>A whole task's model, and its data with one row a step and NaN for a missing value.</summary>
public sealed record TaskModel(StateSpaceModel Model, double[,] Data);

/// <summary>The models and data of perf/Peers/tasks.py, draw for draw. Q and R are diagonal in all of them.</summary>
public static class TaskModels
{
    /// <summary>The factors behind the series of <see cref="Factors"/>.</summary>
    public const int FactorCount = 3;

    /// <summary>The task that the peers know by this name.</summary>
    public static TaskModel Named(string name) => name switch
    {
        "season12" => Season(12, 480),
        "season52" => Season(52, 1040),
        "drift" => Drift(10_000),
        "factors50" => Factors(50, 300),
        "factors200" => Factors(200, 300),
        "macro" => Macro(40, 7, 200),
        _ => throw new ArgumentException($"There is no task {name}.", nameof(name)),
    };

    /// <summary>A level, a slope and a dummy season. One value in 47 is missing.</summary>
    public static TaskModel Season(int period, int rows)
    {
        var draws = new Draws();
        double[] steps = draws.Normals(rows), noise = draws.Normals(rows);
        var data = new double[rows, 1];
        double level = 0;
        for (int t = 0; t < rows; t++)
        {
            level += 0.01 + 0.3 * steps[t];
            double season = 3 * Math.Sin(2 * Math.PI * t / period) * (1 + (double)t / rows);
            data[t, 0] = t % 47 == 20 ? double.NaN : level + season + noise[t];
        }

        return new(StateSpaceModel.Structural(1, 0.09, 1e-4, period, 1e-3), data);
    }

    /// <summary>A regression whose coefficients are random walks, so C changes at every row.</summary>
    public static TaskModel Drift(int rows)
    {
        (double[] response, double[,] regressors) = FlexibleWorkloads.Regression(rows);
        return new(DriftModel(regressors), MatrixView.FromColumn(response).ToArray());
    }

    /// <summary>The model of <see cref="Drift"/>, on any regressors.</summary>
    public static StateSpaceModel DriftModel(double[,] regressors)
    {
        int n = regressors.GetLength(1);
        var identity = new double[n, n];
        for (int i = 0; i < n; i++)
            identity[i, i] = 1;
        return new(
            new() { Transition = identity, ProcessNoise = Diagonal(n, 0.01), ObservationNoise = Diagonal(1, 1) },
            new TimeVaryingTerms { Observation = regressors },
            InitialState.Diffuse);
    }

    /// <summary>Many series on a few factors. A twentieth is missing, and every tenth series is quarterly.</summary>
    public static TaskModel Factors(int outputs, int rows)
    {
        var draws = new Draws();
        double[,] transition = { { 0.6, 0.1, 0 }, { 0, 0.6, 0.1 }, { 0, 0, 0.6 } };
        double[,] loadings = draws.Matrix(outputs, FactorCount), factors = draws.Matrix(rows, FactorCount);
        double[,] data = draws.Matrix(rows, outputs);
        double[] variances = [.. Enumerable.Range(0, outputs).Select(i => 0.5 + i % 7 / 7.0)];
        double Row(double[,] matrix, int i, int t) =>
            Enumerable.Range(0, FactorCount).Sum(k => matrix[i, k] * factors[t, k]);

        for (int t = 0; t < rows; t++)
        {
            for (int i = 0; i < FactorCount && t > 0; i++)
                factors[t, i] += Row(transition, i, t - 1);
            for (int i = 0; i < outputs; i++)
            {
                bool isMissing = (31 * t + 17 * i) % 20 == 0 || (i % 10 == 9 && t % 3 != 2);
                data[t, i] = isMissing ? double.NaN : Row(loadings, i, t) + Math.Sqrt(variances[i]) * data[t, i];
            }
        }

        StateSpaceTerms terms = new()
        {
            Transition = transition,
            Observation = loadings,
            ProcessNoise = Diagonal(FactorCount, 1),
            ObservationNoise = CovarianceView.FromDiagonal(variances),
        };
        return new(new(terms, InitialState.Stationary), data);
    }

    /// <summary>A dense stationary model of the size that macroeconomists use, with a shock for each output.</summary>
    public static TaskModel Macro(int states, int outputs, int rows)
    {
        (double[,] transition, double[,] loading, double[,] observation, double[,] data) =
            Draws.StateSpace(states, outputs, outputs, rows);
        StateSpaceTerms terms = new()
        {
            Transition = transition,
            Observation = observation,
            NoiseLoading = loading,
            ProcessNoise = Diagonal(outputs, 1),
            ObservationNoise = Diagonal(outputs, 1),
        };
        return new(new(terms, InitialState.Stationary), data);
    }

    private static CovarianceView Diagonal(int size, double variance) =>
        CovarianceView.FromDiagonal(Enumerable.Repeat(variance, size).ToArray());
}
