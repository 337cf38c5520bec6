namespace Riccati.Forecasting;

/// <summary>Searches for the maximum of a builder's likelihood, through a factor for each covariance.</summary>
internal sealed class StateSpaceSearch(
    double[,] data, ModelBuilder builder, KalmanSmoother smoother, StateSpaceFitOptions options, SearchMonitor monitor)
{
    /// <summary>The maximum, in the parameters themselves.</summary>
    /// <param name="atStart">The likelihood at the parameters' starts.</param>
    public Maximum Run(Likelihood atStart)
    {
        double[] start = [.. builder.Parameters.Select(parameter => parameter.Start)];
        if (options.MaxIterations == 0)
            return Climb(start, [], 0);
        CovarianceBlock[] blocks = CovarianceBlocks.Find(builder);
        start = InUnitsOfData(start, blocks, atStart);
        Maximum found = Climb(start, blocks, options.MaxIterations);
        if (blocks.Length == 0 || found.Status == FitStatus.Converged)
            return found;

        // Bounds on a covariance are edges in a factor's coordinates. The parameters themselves can rest on them.
        return Climb(double.IsNaN(found.Value) ? start : found.Point, [], options.MaxIterations - found.Iterations);
    }

    /// <summary>Multiplies all the noises by the mean square of the standardized innovations, if that gains.</summary>
    /// <remarks>
    /// Under noises of quite the wrong size, the first steps go to whichever parameter can make up for them soonest,
    /// and often end at a poor maximum. Variances by themselves all move at one pace, and need no help.
    /// </remarks>
    private double[] InUnitsOfData(double[] start, CovarianceBlock[] blocks, Likelihood atStart)
    {
        double factor = atStart.SumOfSquares / atStart.Observations;
        int[] variances = [.. Enumerable.Range(0, start.Length).Where(builder.IsVariance)];
        if (factor is > 0.25 and < 4 || variances.Length == start.Length || !monitor.Allows(default))
            return start;
        double[] scaled = [.. start];
        foreach (int i in variances.Union(blocks.SelectMany(block => block.Parameters)))
            scaled[i] = Math.Clamp(factor * start[i], builder.Parameters[i].Min, builder.Parameters[i].Max);
        double value = new ModelLikelihood(data, builder, [], smoother, monitor).Of(scaled);
        return value > atStart.LogLikelihood && double.IsFinite(value) ? scaled : start;
    }

    private Maximum Climb(double[] start, CovarianceBlock[] blocks, int iterations)
    {
        double[] point = [.. start], upper = [.. builder.Parameters.Select(parameter => parameter.Max)];
        double[] lower = [.. builder.Parameters.Select(
            (parameter, i) => builder.IsVariance(i) ? Math.Max(parameter.Min, 0) : parameter.Min)];
        foreach (CovarianceBlock block in blocks)
        {
            block.ToCoordinates(start, point);
            block.ToBounds(lower, upper);
        }

        var objective = new ModelLikelihood(data, builder, blocks, smoother, monitor);
        Maximum found = Maximizer.Maximize(
            objective, point, lower, upper,
            new() { MaxIterations = iterations, StandardErrors = options.StandardErrors, Logger = options.Logger });
        double[] values = [.. objective.Values(found.Point)];
        if (blocks.Length > 0 && found.Status == FitStatus.Converged && !IsClearOfMargin(objective, blocks, found))
            found = found with { Status = FitStatus.NotConverged };
        foreach (CovarianceBlock block in blocks)
        {
            SetErrors(objective, block, found);
            if (found.Status == FitStatus.Converged && TryLowerRank(objective, block, found, values))
            {
                foreach (int i in block.Covariances.Concat(block.Parameters.Where(i => values[i] == 0)))
                    found.StandardErrors[i] = double.NaN;
            }
        }

        return found with { Point = values };
    }

    // Outputs that repeat each other have no maximum, and it is only the margin of the trials that stops the search.
    private static bool IsClearOfMargin(ModelLikelihood objective, CovarianceBlock[] blocks, Maximum found)
    {
        double[] values = [.. found.Point];
        foreach (CovarianceBlock block in blocks)
            block.ToValues(found.Point, values, block.Size, shrinkage: 1 - 5e-10);
        return !(objective.Of(values) > found.Value + 1e-3);
    }

    // To first order a parameter is a weighted sum of the coordinates.
    private static void SetErrors(ModelLikelihood objective, CovarianceBlock block, Maximum found)
    {
        double[] unit = new double[objective.Size], weights = new double[objective.Size];
        foreach (int i in found.Information is null ? [] : block.Parameters)
        {
            unit[i] = 1;
            objective.PullBack(found.Point, unit, weights);
            (found.StandardErrors[i], unit[i]) = (found.Information!.StandardError(weights), 0);
        }
    }

    /// <summary>A search only comes near a singular covariance. This makes it so, if that costs nothing.</summary>
    private static bool TryLowerRank(ModelLikelihood objective, CovarianceBlock block, Maximum found, double[] values)
    {
        int rank = block.Size;
        for (double[] trial = [.. values]; rank > 0; rank--)
        {
            block.ToValues(found.Point, trial, rank - 1);
            if (!(objective.OfBuilt(trial) > found.Value - 1e-7))
                break;
            trial.CopyTo(values, 0);
        }

        return rank < block.Size;
    }
}
