using Riccati.Kernel;

namespace Riccati;

/// <summary>
/// The terms of a flexible least squares problem: x[t+1] is near A x[t] + a, and y[t] is near C x[t] + b. It is
/// immutable, so threads can share it. For a regression, see <see cref="FlexibleLeastSquares.Regress"/>.
/// </summary>
public sealed class FlexibleModel
{
    // Each holds all the seasons, one after another, and is null where every season has the default.
    private readonly double[]? _observation, _observationOffset, _measurementWeight;
    private readonly double[]? _transition, _stateOffset, _dynamicWeight;
    private readonly bool _drifts;

    /// <summary>Makes a model whose terms do not change. A term that is left out is the identity, or zero.</summary>
    /// <param name="observation">C: outputs by states.</param>
    /// <param name="transition">A: states by states. It may be singular.</param>
    /// <param name="dynamicWeight">D, the positive definite weight of the dynamic errors.</param>
    /// <param name="measurementWeight">W, the positive definite weight of the measurement errors.</param>
    /// <param name="stateOffset">a.</param>
    /// <param name="observationOffset">b.</param>
    /// <exception cref="RiccatiException">A weight is not positive definite.</exception>
    public FlexibleModel(
        MatrixView observation,
        MatrixView transition = default,
        MatrixView dynamicWeight = default,
        MatrixView measurementWeight = default,
        ReadOnlySpan<double> stateOffset = default,
        ReadOnlySpan<double> observationOffset = default)
    {
        Check.Range(observation.Rows, 1, RiccatiLimits.MaxStates);
        Check.Range(observation.Columns, 1, RiccatiLimits.MaxStates);
        (Outputs, States, Period) = (observation.Rows, observation.Columns, 1);
        _observation = FlexibleChecks.Copy(observation, Outputs, States);
        _transition = transition.IsEmpty ? null : FlexibleChecks.Copy(transition, States, States);
        _dynamicWeight = FlexibleChecks.CopyWeight(dynamicWeight, States);
        _measurementWeight = FlexibleChecks.CopyWeight(measurementWeight, Outputs);
        _stateOffset = FlexibleChecks.CopyOrNull(stateOffset, States);
        _observationOffset = FlexibleChecks.CopyOrNull(observationOffset, Outputs);
        _drifts = OnlyDrifts(transition, dynamicWeight, stateOffset);
    }

    private FlexibleModel(FlexibleModel[] seasons)
    {
        (Outputs, States, Period) = (seasons[0].Outputs, seasons[0].States, seasons.Sum(season => season.Period));
        _observation = Join(season => season._observation, Outputs * States);
        _observationOffset = Join(season => season._observationOffset, Outputs);
        _measurementWeight = Join(season => season._measurementWeight, Outputs * Outputs, Outputs);
        _transition = Join(season => season._transition, States * States, States);
        _stateOffset = Join(season => season._stateOffset, States);
        _dynamicWeight = Join(season => season._dynamicWeight, States * States, States);
        _drifts = seasons.All(season => season._drifts);

        double[]? Join(Func<FlexibleModel, double[]?> term, int length, int identitySize = 0)
        {
            if (seasons.All(season => term(season) is null))
                return null;
            Check.Memory((double)Period * length, "The model");
            var joined = new double[Period * length];
            int start = 0;
            foreach (FlexibleModel season in seasons)
            {
                term(season)?.CopyTo(joined, start);
                for (int i = 0; i < season.Period * identitySize && term(season) is null; i++)
                    joined[start + i * identitySize + i % identitySize] = 1;
                start += season.Period * length;
            }

            return joined;
        }
    }

    /// <summary>The number of states.</summary>
    public int States { get; }

    /// <summary>The number of outputs.</summary>
    public int Outputs { get; }

    /// <summary>The number of seasons: 1 when the terms do not change.</summary>
    public int Period { get; }

    /// <summary>Makes a model that takes its terms from each of the seasons in turn, and then starts over.</summary>
    /// <param name="seasons">Models of one size. With one for each row of the data, the terms vary freely.</param>
    public static FlexibleModel Periodic(params IEnumerable<FlexibleModel> seasons)
    {
        ArgumentNullException.ThrowIfNull(seasons);
        FlexibleModel[] all = [.. seasons];
        if (all.Length == 0 || Array.IndexOf(all, null) >= 0)
            throw new ArgumentException("Expected at least one season, and none that is null.", nameof(seasons));
        int odd = Array.FindIndex(all, season => season.States != all[0].States || season.Outputs != all[0].Outputs);
        return odd < 0 ? new(all) : throw new ArgumentException(
            $"seasons[{odd}] has {all[odd].States} states and {all[odd].Outputs} outputs; "
            + $"expected {all[0].States} and {all[0].Outputs}.",
            nameof(seasons));
    }

    /// <summary>
    /// Finds the path that minimizes mu times the dynamic cost, plus the measurement and initial costs.
    /// </summary>
    /// <param name="observations">A row for each step and a column for each output; NaN is a missing value.</param>
    /// <param name="mu">The price of dynamic cost, above zero. The larger, the more closely the dynamics hold.</param>
    /// <param name="options">The initial cost, and what else to compute.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="RiccatiException">The data do not determine the path.</exception>
    public FlexiblePath Smooth(
        MatrixView observations, double mu, FlexibleOptions? options = null, CancellationToken cancellationToken =
            default) =>
        Solve(observations, [mu], new(options, Frontier: false, Simd.Count, cancellationToken)).Points[0];

    /// <summary>
    /// Finds the path for each value of mu, and the end of the frontier where the dynamics hold exactly.
    /// </summary>
    /// <param name="observations">A row for each step and a column for each output; NaN is a missing value.</param>
    /// <param name="mu">Values above zero. By default, eight powers of ten that suit the scale of the terms.</param>
    /// <param name="options">The initial cost, and what else to compute.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="RiccatiException">The data do not determine the paths.</exception>
    public FlexibleFrontier Frontier(
        MatrixView observations,
        ReadOnlySpan<double> mu = default,
        FlexibleOptions? options = null,
        CancellationToken cancellationToken = default) =>
        Solve(observations, mu, new(options, Frontier: true, Simd.Count, cancellationToken));

    /// <summary>Whether A = I, a = 0 and D is diagonal, which the faster time step needs.</summary>
    internal static bool OnlyDrifts(MatrixView transition, MatrixView dynamicWeight, ReadOnlySpan<double> stateOffset)
    {
        for (int i = 0; i < transition.Rows && !transition.IsEmpty; i++)
        {
            if (transition[i, i] != 1 || !IsZeroOffDiagonal(transition.Row(i), i))
                return false;
        }

        for (int i = 0; i < dynamicWeight.Rows && !dynamicWeight.IsEmpty; i++)
        {
            if (!IsZeroOffDiagonal(dynamicWeight.Row(i), i))
                return false;
        }

        return !stateOffset.ContainsAnyExcept(0);

        static bool IsZeroOffDiagonal(ReadOnlySpan<double> row, int i) =>
            !row[..i].ContainsAnyExcept(0) && !row[(i + 1)..].ContainsAnyExcept(0);
    }

    internal unsafe FlexibleFrontier Solve(MatrixView observations, ReadOnlySpan<double> mu, FlexibleRequest request)
    {
        Check.Shape(observations, observations.Rows, Outputs);
        Check.NotInfinite(observations);
        if (request.Options is { ScaleByRegressors: true })
            throw new ArgumentException(
                "ScaleByRegressors is for regressions; give the model a dynamicWeight instead.");
        fixed (double* data = observations.Values, c = _observation, b = _observationOffset, w = _measurementWeight,
            transition = _transition, a = _stateOffset, d = _dynamicWeight)
        {
            var problem = new FlexibleProblem
            {
                States = States,
                Outputs = Outputs,
                Steps = observations.Rows,
                Seasons = Period,
                Drifts = _drifts,
                Data = data,
                DataStride = observations.Stride,
                Observation = new(c, Outputs * States),
                ObservationOffset = new(b, Outputs),
                MeasurementWeight = new(w, Outputs * Outputs),
                Transition = new(transition, States * States),
                StateOffset = new(a, States),
                DynamicWeight = new(d, States * States),
            };
            return FlexibleSolver.Solve(problem, mu, request, "State");
        }
    }
}
