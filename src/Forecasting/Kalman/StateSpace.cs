using static System.FormattableString;

namespace Riccati.Forecasting;

/// <summary>Estimates the parameters of state-space models.</summary>
public static partial class StateSpace
{
    /// <summary>Finds the local maximum of the exact likelihood that lies uphill from the parameters' starts.</summary>
    /// <remarks>The search follows the exact gradient. The builder must depend on nothing but its argument.</remarks>
    /// <param name="observations">One row a step and one column an output; NaN where a value is missing.</param>
    /// <param name="parameters">The unknowns, with their starts and bounds.</param>
    /// <param name="build">
    /// Makes the model from one value for each parameter. Where it, or the filter, throws a
    /// <see cref="RiccatiException"/>, as for a model that is not stationary, the search looks elsewhere. So it does
    /// for an <see cref="ArgumentException"/> away from the starts, as for a term that has overflowed.
    /// </param>
    /// <param name="options">The filter's method and the limits of the search.</param>
    /// <param name="cancellationToken">Stops the search.</param>
    /// <exception cref="RiccatiException">The model fails at the starts, or there are too few values.</exception>
    public static StateSpaceFit Fit(
        MatrixView observations,
        IReadOnlyList<StateSpaceParameter> parameters,
        Func<ReadOnlySpan<double>, StateSpaceModel> build,
        StateSpaceFitOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(build);
        StateSpaceParameter[] unknowns = Validate(parameters);
        options ??= new();
        ArgumentOutOfRangeException.ThrowIfNegative(options.MaxIterations);
        ArgumentOutOfRangeException.ThrowIfLessThan(options.TimeBudget ?? default, default, nameof(options.TimeBudget));
        var monitor = new SearchMonitor(options.Progress, cancellationToken, options.TimeBudget);
        double[,] data = observations.ToArray();
        double[] start = [.. unknowns.Select(parameter => parameter.Start)];

        // The first evaluation records the method and reports any failure; those after it do neither.
        StateSpaceModel first = build(start);
        Likelihood atStart = first.Likelihood(data, options.Filter, cancellationToken);
        long count = atStart.Observations;
        KalmanOptions? quiet = options.Filter is null ? null : options.Filter with { Logger = null };
        int needed = Math.Max(1, unknowns.Count(parameter => parameter.Min < parameter.Max));
        if (count < needed)
            throw new RiccatiException(
                RiccatiStatus.TooFewValues, $"The fit needs at least {needed} values, and has {count}.");

        var smoother = new KalmanSmoother(quiet);
        (Maximum, StateSpaceModel?) Search(bool findsEntries)
        {
            var builder = new ModelBuilder(build, unknowns, first, data.GetLength(0), monitor, findsEntries);
            Maximum found = new StateSpaceSearch(data, builder, smoother, options, monitor).Run(atStart);
            StateSpaceModel? built = findsEntries ? builder.TryBuild(found.Point) : build(found.Point);
            return (found, !findsEntries || builder.Confirms(found.Point, built) ? built : null);
        }

        // A builder may treat parameters as plain entries near their starts, and not everywhere.
        (Maximum maximum, StateSpaceModel? model) = Search(findsEntries: true);
        if (model is null)
            (maximum, model) = Search(findsEntries: false);
        Likelihood likelihood = model!.Likelihood(data, quiet, cancellationToken);
        if (!double.IsFinite(likelihood.LogLikelihood))
        {
            throw new RiccatiException(
                RiccatiStatus.NotFinite,
                "The likelihood at the starts is beyond the range of a double. Rescale the series or the starts.");
        }

        if (!FitsExactly(model, data, quiet, cancellationToken))
            return new(model, unknowns, maximum, likelihood, maximum.Status);
        Array.Fill(maximum.StandardErrors, double.NaN);
        return new(model, unknowns, maximum, likelihood, FitStatus.Degenerate);
    }

    private static StateSpaceParameter[] Validate(IReadOnlyList<StateSpaceParameter> parameters)
    {
        ArgumentNullException.ThrowIfNull(parameters);
        HashSet<string> names = [];
        foreach (StateSpaceParameter parameter in parameters)
        {
            ArgumentNullException.ThrowIfNull(parameter, nameof(parameters));
            (string name, double start, double min, double max) = parameter;
            if (!names.Add(name))
                throw new ArgumentException($"Two parameters are named {name}.", nameof(parameters));
            if (!(double.IsFinite(start) && min <= start && start <= max))
            {
                throw new ArgumentException(
                    Invariant($"The parameter {name} starts at {start}; expected a finite number from {min} to {max}."),
                    nameof(parameters));
            }
        }

        return [.. parameters];
    }

    // Whether the later innovations are only the data's rounding error. The first ones belong to the start.
    private static bool FitsExactly(
        StateSpaceModel model, MatrixView data, KalmanOptions? options, CancellationToken cancellation)
    {
        KalmanFilter filter = model.CreateFilter(options);
        double[] errors = new double[model.Outputs], largest = new double[model.Outputs];
        bool any = false;
        for (int t = 0; t < data.Rows; t++)
        {
            cancellation.ThrowIfCancellationRequested();
            bool counts = t >= Math.Min(model.States, data.Rows / 2);
            filter.Update(data.Row(t), details: new() { Innovation = counts ? errors : [] });
            for (int i = 0; i < errors.Length; i++)
            {
                largest[i] = double.MaxNumber(largest[i], Math.Abs(data[t, i]));
                if (!counts)
                    continue;
                if (Math.Abs(errors[i]) > 1e-13 * largest[i])
                    return false;
                any |= !double.IsNaN(errors[i]);
            }
        }

        return any;
    }
}
