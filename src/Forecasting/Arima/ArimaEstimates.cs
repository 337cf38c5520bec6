namespace Riccati.Forecasting;

/// <summary>The coefficients, slopes and variance at a maximum, with standard errors from the Hessian.</summary>
/// <remarks>
/// The search knows the Hessian H of -log L in its own coordinates z, with the slopes profiled out. With J the
/// derivative of the coefficients or of the slopes by z, the inverse of the whole Hessian has the blocks
/// <code>
/// Cov(coefficients) = J H^-1 J'          Cov(slopes) = s2 (X' V^-1 X)^-1 + J H^-1 J'
/// </code>
/// </remarks>
internal readonly struct ArimaEstimates
{
    public ArimaEstimates(ProfileLikelihood objective, QuadraticModel maximum)
        : this(objective, maximum.Point, maximum.HasDerivatives ? maximum : null)
    {
    }

    /// <summary>Without a quadratic model, the ARMA coefficients have no standard errors.</summary>
    public ArimaEstimates(ProfileLikelihood objective, double[] point, QuadraticModel? maximum = null)
    {
        ReducedSeries series = objective.Series;
        int size = objective.Shape.Count, slopeCount = series.SlopeCount, count = maximum is null ? 1 : 1 + 2 * size;
        double[] points = new double[count * size], slopes = new double[count * slopeCount];
        var covariances = Buffers.Allocate<double>((long)count * slopeCount * slopeCount, "The slopes' covariance");
        var results = new Likelihood[count];
        point.CopyTo(points, 0);
        for (int i = 1; i < count; i++)
            maximum!.PlaceOnAxis(i, points.AsSpan(i * size, size));
        objective.Solve(points, results, slopes, covariances);

        Variance = results[0].Variance * series.Unit * series.Unit;
        if (results[0].Status != RiccatiStatus.Success)
        {
            throw new RiccatiException(
                results[0].Status, $"The likelihood could not be computed: {results[0].Status}.");
        }

        if (!double.IsNormal(Variance))
        {
            throw new RiccatiException(
                RiccatiStatus.NotFinite, "The variance is beyond the range of a double. Rescale the series.");
        }

        Observations = results[0].Observations;
        LogLikelihood = results[0].LogLikelihood - Observations * Math.Log(series.Unit);
        Terms = [.. points.AsSpan(0, size), .. slopes.AsSpan(0, slopeCount)];
        series.Restore(Terms.AsSpan(size), change: false);

        StandardErrors = new double[Terms.Length];
        if (maximum is null || !TryAddSearchVariances(maximum, series, points, slopes, StandardErrors))
            StandardErrors.AsSpan(0, size).Fill(double.NaN);
        AddRegressionVariances(series, covariances, results[0].Variance, StandardErrors.AsSpan(size));
        foreach (ref double error in StandardErrors.AsSpan())
            error = Math.Sqrt(error);
    }

    /// <summary>The ARMA coefficients, then the slopes.</summary>
    public double[] Terms { get; }

    /// <summary>One for each term. Those of the ARMA coefficients are NaN where the likelihood is flat.</summary>
    public double[] StandardErrors { get; }

    public double Variance { get; }

    public double LogLikelihood { get; }

    /// <summary>The values that count. If gaps are filled, that need not be the series' own count.</summary>
    public long Observations { get; }

    private static bool TryAddSearchVariances(
        QuadraticModel maximum, ReducedSeries series, double[] points, double[] slopes, Span<double> variances)
    {
        int size = maximum.Point.Length, slopeCount = series.SlopeCount, width = variances.Length;

        // Measured in steps of the differences, every entry of H has the rounding error of the objective itself.
        double rounding = 2e-14 * series.Observations;
        double[] scaled = new double[size * size], factor = new double[size * size];
        for (int i = 0; i < scaled.Length; i++)
            scaled[i] = maximum.InformationInSteps(i / size, i % size);
        if (!SmallMatrix.TryFactor(scaled, size, 0, rounding, factor))
            return false;

        // Row i of J' holds every term's change over one such step along axis i.
        var derivatives = new double[size * width];
        for (int i = 0; i < size; i++)
        {
            Span<double> row = derivatives.AsSpan(i * width, width);
            for (int j = 0; j < width; j++)
            {
                (double[] source, int stride, int at) = j < size ? (points, size, j) : (slopes, slopeCount, j - size);
                double up = source[(1 + 2 * i) * stride + at], down = source[(2 + 2 * i) * stride + at];
                row[j] = (up - down) / 2;
            }

            series.Restore(row[size..], change: true);
        }

        var column = new double[size];
        for (int j = 0; j < width; j++)
        {
            for (int i = 0; i < size; i++)
                column[i] = derivatives[i * width + j];
            SmallMatrix.SolveLower(factor, column);
            variances[j] += SmallMatrix.Dot(column, column);
        }

        return true;
    }

    /// <summary>
    /// Each column of a factor of the covariance is a change in the slopes, and is restored like one.
    /// </summary>
    private static void AddRegressionVariances(
        ReducedSeries series, double[] covariance, double variance, Span<double> variances)
    {
        int count = variances.Length;
        double[] factor = new double[count * count], column = new double[count];
        if (!SmallMatrix.TryFactor(covariance, count, 0, 0, factor))
            Array.Fill(factor, double.NaN);
        for (int j = 0; j < count; j++)
        {
            for (int i = 0; i < count; i++)
                column[i] = factor[i * count + j] * Math.Sqrt(variance);
            series.Restore(column, change: true);
            for (int i = 0; i < count; i++)
                variances[i] += column[i] * column[i];
        }
    }
}
