namespace Riccati.Forecasting;

/// <summary>The log-likelihood of one shape of ARMA errors, with the variance and the slopes solved for.</summary>
/// <remarks>
/// A point holds each AR part as the inverse tanh of its partial autocorrelations, and each MA part as it is.
/// </remarks>
internal sealed class ProfileLikelihood : Objective
{
    // Here a root is within 1e-9 of the unit circle, and the likelihood has too few digits left to go on.
    private const double FarthestAr = 10;

    // The magnifications of rounding errors at which the engine may turn to the full filter, and probably will.
    private const double AtRisk = 3e4, Likely = 3e5;

    private readonly ArmaOptions? _options;
    private PreparedSeries? _prepared;
    private Likelihood[] _results = [];

    public ProfileLikelihood(ReducedSeries series, LagCounts shape, ArmaOptions? options, SearchMonitor monitor)
        : base(monitor)
    {
        (Series, Shape, Size, _options) = (series, shape, shape.Count, options);
        Offset = -series.Observations * (Math.Log(series.Unit) + (Math.Log(2 * Math.PI) + 1) / 2);
    }

    public ReducedSeries Series { get; }

    public LagCounts Shape { get; }

    /// <summary>
    /// How far log L can jump between neighbouring points, as the quick recursions' switch point moves.
    /// </summary>
    public double Roughness => _options?.Method == ArmaMethod.Quick ? _options.Delta : 0;

    // Under a budget, a batch is one vector of the widest kind, so that the time is looked at often.
    protected override int BatchSize => Monitor.HasBudget ? 8 : int.MaxValue;

    /// <summary>Turns a point into coefficients, in place.</summary>
    public void ToCoefficients(Span<double> point)
    {
        LagPolynomial.Constrain(point[Shape.ArTerms]);
        LagPolynomial.Constrain(point[Shape.SeasonalArTerms]);
    }

    /// <summary>Moves a point to where the search keeps it: invertible, and not too near a unit AR root.</summary>
    public void Normalize(Span<double> point)
    {
        Clamp(point[Shape.ArTerms]);
        Clamp(point[Shape.SeasonalArTerms]);
        LagPolynomial.MakeInvertible(point[Shape.MaTerms]);
        LagPolynomial.MakeInvertible(point[Shape.SeasonalMaTerms]);

        static void Clamp(Span<double> terms)
        {
            foreach (ref double term in terms)
                term = Math.Clamp(term, -FarthestAr, FarthestAr);
        }
    }

    /// <summary>Whether an AR term is held at its limit, where a search ends without having found a maximum.</summary>
    public bool IsAtLimit(ReadOnlySpan<double> point) =>
        point[Shape.ArTerms].ContainsAny(FarthestAr, -FarthestAr)
        || point[Shape.SeasonalArTerms].ContainsAny(FarthestAr, -FarthestAr);

    /// <summary>Evaluates a batch of points in full, and leaves their coefficients in their place.</summary>
    public void Solve(Span<double> points, Span<Likelihood> results, Span<double> slopes, Span<double> covariances)
    {
        for (int i = 0; i < results.Length; i++)
            ToCoefficients(points.Slice(i * Size, Size));
        var coefficients = new MatrixView(points, results.Length, Size);
        (ArimaOrder order, SeasonalOrder seasonal) = (Series.Remaining.Order(Shape), Series.Remaining.Seasonal(Shape));

        // Without gaps or regressors there is too little to prepare to pay for memory that does not move.
        if (Series.Gaps == 0 && Series.SlopeCount == 0)
        {
            Arma.Likelihoods(Series.Values, order, seasonal, coefficients, results, _options);
            return;
        }

        _prepared ??= new(Series.Values, Series.Regressors, order, seasonal, _options);
        _prepared.Likelihoods(coefficients, results, slopes, covariances);
    }

    // A factor that the AR and MA parts share moves the coefficients of both in a straight line.
    public override void FollowValley(ReadOnlySpan<double> origin, Span<double> point)
    {
        LagPolynomial.StraightenCoefficients(origin[Shape.ArTerms], point[Shape.ArTerms]);
        LagPolynomial.StraightenCoefficients(origin[Shape.SeasonalArTerms], point[Shape.SeasonalArTerms]);
    }

    /// <summary>Whether a point is so near the unit circle that it probably takes O(r²) steps.</summary>
    public bool NeedsFullFilter(ReadOnlySpan<double> point) => Magnification(point) > Likely;

    public override Cost Estimate(ReadOnlySpan<double> points, int count)
    {
        var cost = new LikelihoodCost(Series, Shape, _options);
        double atRisk = 0;
        for (int i = 0; i < count; i++)
            atRisk += Magnification(points.Slice(i * Size, Size)) > AtRisk ? cost.FullFilter : 0;
        return new(cost.Batch(count) + (_prepared is null ? cost.Preparation : 0), atRisk, cost.Batch(1 + 2 * Size));
    }

    protected override void Compute(ReadOnlySpan<double> points, Span<double> values)
    {
        if (_results.Length < values.Length)
            _results = new Likelihood[values.Length];
        Span<Likelihood> results = _results.AsSpan(0, values.Length);
        Span<double> coefficients = points.Length <= 512 ? stackalloc double[points.Length] : new double[points.Length];
        points.CopyTo(coefficients);
        Solve(coefficients, results, default, default);
        for (int i = 0; i < values.Length; i++)
            values[i] = -(results[i].Observations * Math.Log(results[i].Variance) + results[i].SumOfLogVariances) / 2;
    }

    /// <summary>Roughly, how many times the polynomials together magnify the rounding errors of an O(r) step.</summary>
    private double Magnification(ReadOnlySpan<double> point)
    {
        double steps = Series.Values.Length, cycles = Math.Max(steps / Series.Form.Period, 1);
        double gain = LagPolynomial.InverseEnergy(point[Shape.MaTerms], steps)
            * LagPolynomial.InverseEnergy(point[Shape.SeasonalMaTerms], cycles);
        foreach (double term in (ReadOnlySpan<double>)[.. point[Shape.ArTerms], .. point[Shape.SeasonalArTerms]])
            gain *= Math.Pow(Math.Cosh(term), 2);
        return gain;
    }
}
