using Riccati.Forecasting;

namespace Riccati.Perf;

/// <summary>Fits of the whole tasks' models, each by a plain builder. The answer is the log-likelihood.</summary>
public sealed class TaskFitWorkloads : IWorkloadSet
{
    private const int Factors = TaskModels.FactorCount;

    public IEnumerable<Workload> Workloads =>
    [
        new("fit-season12", "auto", () => Prepare("season12", task => FitSeason(task.Data, 12))),
        new("fit-season52", "auto", () => Prepare("season52", task => FitSeason(task.Data, 52))),
        new("fit-drift", "auto", () => PrepareDrift(10_000)),
        new("fit-factors50", "auto", () => Prepare("factors50", task => FitFactors(task.Data))),
    ];

    private static PreparedWorkload Prepare(string name, Func<TaskModel, StateSpaceFit> fit)
    {
        TaskModel task = TaskModels.Named(name);
        return new(() => fit(task), fit(task).LogLikelihood);
    }

    // Every variance starts at 0.1, as the peer's do. Unlike the peer, these fits give their standard errors.
    private static StateSpaceParameter[] Variances(int count) =>
        [.. Enumerable.Range(0, count).Select(i => new StateSpaceParameter($"variance{i}", 0.1, Min: 0))];

    private static StateSpaceFit FitSeason(double[,] data, int period) => StateSpace.Fit(
        data, Variances(4), values => StateSpaceModel.Structural(values[0], values[1], values[2], period, values[3]));

    private static PreparedWorkload PrepareDrift(int rows)
    {
        (double[] response, double[,] regressors) = FlexibleWorkloads.Regression(rows);
        int n = regressors.GetLength(1);
        var identity = new double[n, n];
        for (int i = 0; i < n; i++)
            identity[i, i] = 1;
        StateSpaceFit Call() => StateSpace.Fit(MatrixView.FromColumn(response), Variances(n + 1), values => new(
            new()
            {
                Transition = identity,
                ProcessNoise = CovarianceView.FromDiagonal(values[1..]),
                ObservationNoise = CovarianceView.FromDiagonal(values[..1]),
            },
            new TimeVaryingTerms { Observation = regressors },
            InitialState.Diffuse));
        return new(() => Call(), Call().LogLikelihood);
    }

    /// <summary>Every entry of C and A, and the diagonal of R. The time includes the principal components.</summary>
    private static StateSpaceFit FitFactors(double[,] data)
    {
        int outputs = data.GetLength(1), loadings = outputs * Factors;
        (double[] loading, double[] variances) = PrincipalComponents(data);
        StateSpaceParameter[] parameters =
        [
            .. variances.Select((variance, i) => new StateSpaceParameter($"r{i}", variance, Min: 0)),
            .. loading.Select((entry, i) => new StateSpaceParameter($"c{i}", entry)),
            .. Enumerable.Range(0, Factors * Factors).Select(i => new StateSpaceParameter($"a{i}", 0)),
        ];
        double[] ones = [.. Enumerable.Repeat(1.0, Factors)];
        return StateSpace.Fit(
            data,
            parameters,
            values => new(
                new()
                {
                    ObservationNoise = CovarianceView.FromDiagonal(values[..outputs]),
                    Observation = new(values.Slice(outputs, loadings), outputs, Factors),
                    Transition = new(values[(outputs + loadings)..], Factors, Factors),
                    ProcessNoise = CovarianceView.FromDiagonal(ones),
                },
                InitialState.Stationary),
            new() { StandardErrors = false });
    }

    /// <summary>
    /// The loadings on factors of variance 1, and the variance that is left. Each factor is found by regressing the
    /// rows and the columns on each other in turn, which needs no value in the gaps, and is then taken out.
    /// </summary>
    private static (double[] Loadings, double[] Variances) PrincipalComponents(double[,] data)
    {
        (int rows, int outputs) = (data.GetLength(0), data.GetLength(1));
        double[][] left = [.. Enumerable.Range(0, outputs).Select(
            i => Enumerable.Range(0, rows).Select(t => data[t, i]).ToArray())];
        double[] loadings = new double[outputs * Factors], factor = new double[rows], loading = new double[outputs];
        for (int k = 0; k < Factors; k++)
        {
            Array.Fill(loading, 1);
            for (int round = 0; round < 5; round++)
            {
                for (int t = 0; t < rows; t++)
                    factor[t] = Slope(loading, i => left[i][t]);
                for (int i = 0; i < outputs; i++)
                    loading[i] = Slope(factor, t => left[i][t]);
            }

            double size = Math.Sqrt(factor.Average(value => value * value));
            for (int i = 0; i < outputs; i++)
            {
                loadings[i * Factors + k] = size * loading[i];
                for (int t = 0; t < rows; t++)
                    left[i][t] -= loading[i] * factor[t];
            }
        }

        return (loadings, [.. left.Select(column => column.Where(double.IsFinite).Average(value => value * value))]);
    }

    private static double Slope(double[] regressor, Func<int, double> response)
    {
        double products = 0, squares = 0;
        for (int i = 0; i < regressor.Length; i++)
        {
            if (response(i) is var value and not double.NaN)
                (products, squares) = (products + regressor[i] * value, squares + regressor[i] * regressor[i]);
        }

        return products / squares;
    }
}
