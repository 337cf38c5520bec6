namespace Riccati.Forecasting;

/// <summary>Points from which to search for a periodic ARMA model.</summary>
internal static class PeriodicStarts
{
    /// <summary>
    /// Regresses each season on its past, with a long autoregression's residuals standing in for the noise.
    /// </summary>
    /// <remarks>
    /// The method of Hannan and Rissanen (1982), season by season. The result is shrunk until it is stationary.
    /// </remarks>
    public static double[] LeastSquares(SeasonalData data, PeriodicObjective objective)
    {
        double[] noise = new double[data.Values.Length], table = new double[data.Period * objective.Width];
        if (objective.MaOrder > 0)
        {
            int lags = Math.Max(
                objective.VarianceColumn,
                Math.Min(2 * objective.VarianceColumn + 6, data.Values.Length / data.Period / 5));
            for (int season = 0; season < data.Period; season++)
                Regress(data, season, lags, 0, noise, objective.Monitor, residuals: noise);
        }

        for (int season = 0; season < data.Period; season++)
            Regress(data, season, objective.ArOrder, objective.MaOrder, noise, objective.Monitor)
                .CopyTo(table, season * objective.Width);

        // Even no coefficients at all would be stationary, so this ends.
        for (double share = 0.999; double.IsNaN(objective.At(objective.Point(table))) && share > 0; share *= share)
            table = Shrunk(share, 0, objective.ArOrder);

        // A run of seasons whose MA coefficients are too large multiplies every error, and the likelihood collapses.
        for (double value = objective.At(objective.Point(table)); objective.MaOrder > 0;)
        {
            double[] milder = Shrunk(0.8, objective.ArOrder, objective.VarianceColumn);
            double reached = objective.At(objective.Point(milder));
            if (!(reached > value + 1))
                break;
            (table, value) = (milder, reached);
        }

        return objective.Point(table);

        double[] Shrunk(double share, int from, int to) => [.. table.Select(
            (value, entry) => entry % objective.Width >= from && entry % objective.Width < to ? share * value : value)];
    }

    /// <summary>
    /// The point with the same likelihood and an invertible MA part, or null if this one's is invertible.
    /// </summary>
    /// <remarks>
    /// The innovations algorithm (Brockwell and Davis, 1991) on the MA part's autocovariances settles on that twin.
    /// Here it is a Cholesky factorization of their band, of which the last period of rows is kept.
    /// </remarks>
    public static double[]? InvertibleTwin(SeasonalData data, PeriodicObjective objective, double[] point)
    {
        const int Periods = 2000;
        (int period, int order, int width) = (data.Period, objective.MaOrder, objective.Width);
        double[] table = objective.Table(point), twin = [.. table];
        double[] negated = [.. table.Select(value => -value)], ones = [.. data.Scales.Select(_ => 1.0)];
        MatrixView inverse = new(negated.AsSpan(objective.ArOrder), period, order, width);
        if (Arma.TryPeriodicLikelihood([0], inverse, default, ones, [], out _) != RiccatiStatus.NotStationary)
            return null;

        double Weight(double[] source, int season, int lag) =>
            (lag == 0 ? 1 : source[season * width + objective.ArOrder + lag - 1])
            * Math.Exp(source[data.Before(season, lag) * width + objective.VarianceColumn] / 2);

        // rows[t mod (q + 1)][lag] multiplies the unit noise of time t - lag.
        double[][] rows = [.. Enumerable.Range(0, order + 1).Select(_ => new double[order + 1])];
        for (int t = 0; t < Periods * period; t++)
        {
            objective.Monitor.ThrowIfCancelled();
            int season = t % period, longest = Math.Min(order, t);
            double[] row = rows[t % (order + 1)];
            for (int lag = longest; lag >= 0; lag--)
            {
                double[] earlier = rows[(t - lag) % (order + 1)];
                double rest = 0;
                for (int j = lag; j <= order; j++)
                {
                    rest += Weight(table, season, j) * Weight(table, data.Before(season, lag), j - lag)
                        - (j > lag ? row[j] * earlier[j - lag] : 0);
                }

                row[lag] = lag == 0 ? Math.Sqrt(rest) : rest / earlier[0];
                twin[season * width + (lag == 0 ? objective.VarianceColumn : objective.ArOrder + lag - 1)] =
                    lag == 0 ? Math.Log(rest) : row[lag] / earlier[0];
            }
        }

        return twin.All(double.IsFinite) ? objective.Point(twin) : null;
    }

    /// <summary>
    /// Returns one season's coefficients and then the logarithm of its variance, and may write its residuals.
    /// </summary>
    private static double[] Regress(
        SeasonalData data, int season, int arOrder, int maOrder, double[] noise, SearchMonitor monitor,
        double[]? residuals = null)
    {
        double[] values = data.Values;
        int[] times = [.. data.Times(season).Where(t => !double.IsNaN(values[t]))];
        if (times.Count(t => t >= arOrder) > arOrder + maOrder)
            times = [.. times.Where(t => t >= arOrder)];

        int size = arOrder + maOrder;
        double[] normal = Buffers.Allocate<double>((long)size * size, "The start of the search");
        double[] coefficients = new double[size], row = new double[size];
        foreach (int t in times)
        {
            ReadPast(t);
            SmallMatrix.AddScaled(coefficients, values[t], row);
            for (int j = 0; j < size; j++)
                SmallMatrix.AddScaled(normal.AsSpan(j * size, j + 1), row[j], row);
        }

        // The small ridge lets collinear lags through. If even that fails, zeros are as good a start as any.
        if (SmallMatrix.TryFactor(normal, size, 1e-8 * times.Length, 0, normal))
            SmallMatrix.Solve(normal, coefficients);
        else
            Array.Clear(coefficients);

        double squares = 0;
        foreach (int t in times)
        {
            ReadPast(t);
            double error = values[t] - SmallMatrix.Dot(row, coefficients);
            squares += error * error;
            residuals?[t] = error;
        }

        return [.. coefficients, Math.Log(squares / times.Length)];

        // An unknown lag takes its mean, which is zero.
        void ReadPast(int t)
        {
            monitor.ThrowIfCancelled();
            for (int j = 0; j < size; j++)
            {
                (double[] source, int time) = j < arOrder ? (values, t - j - 1) : (noise, t - j + arOrder - 1);
                row[j] = time < 0 || double.IsNaN(source[time]) ? 0 : source[time];
            }
        }
    }
}
