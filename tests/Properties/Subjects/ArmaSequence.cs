namespace Riccati.Tests;

/// <summary>What an ARMA filter and a forecaster share. A row is a value and then its regressors, if any.</summary>
/// <remarks>The reference follows the ARIMA errors alone, and the trend is added to its outputs.</remarks>
internal abstract class ArmaSequence<TFilter> : FilterSequence<TFilter>
    where TFilter : class
{
    protected ArmaSequence(Trial trial, ArmaCase model)
        : base(trial)
    {
        Expected = Start = model.Reference(Random)!;
        (Case, Options) = (model, DrawOptions(Random, model));
        Trial.Describe(model.Summary, model);
        Trial.Note($"Create({Options.Method}, {Options.Start}{(Options.ReserveCovariance ? ", reserved" : "")})");
    }

    /// <summary>Forecasts into values and standard errors, from a row of regressors for each.</summary>
    public delegate void Forecaster(double[] values, double[] errors, double[,]? regressors);

    public override string? Circumstance => Case.Kind;

    protected ArmaCase Case { get; }

    protected ArmaOptions Options { get; }

    protected virtual int Regressors => 0;

    protected override (int, Action)[] Calls =>
    [
        (8, Update), (4, UpdateMany), (2, Score), (3, Skip), (2, () => Forecast(Random.Count(40))),
        (Case.Period > 1 ? 3 : 1, () => LoadAtEveryStep(Random.Next(60))), .. SharedCalls,
    ];

    /// <summary>The manual says that the Givens start is for small models, and loses digits near a unit root.</summary>
    public static ArmaOptions DrawOptions(Random random, ArmaCase model) => new()
    {
        Method = random.Pick(ArmaMethod.Auto, ArmaMethod.Kalman, ArmaMethod.Chandrasekhar),
        Start = random.Chance(0.2) && model.States <= 12 && !model.IsNearUnitRoot
            ? ArmaStart.GivensRows
            : ArmaStart.Autocovariances,
        ReserveCovariance = random.Chance(0.3),
    };

    public override void Update()
    {
        (double[] row, Reading reading, Track next) = Foresee();
        bool hasGap = row.Any(double.IsNaN);
        (Innovation innovation, double[] regressors) = (default, row[1..]);
        RiccatiStatus Step() =>
            Trial.Status(() => TryUpdate(row[0], regressors, out innovation), () => hasGap && TakesCovariance());
        Take(() =>
        {
            Trial.Note(hasGap ? "Update with a gap" : "Update");
            Trial.NoteData(row);
            if (Attempt(next, Refusal(reading), Step))
                CheckInnovation(reading, row, innovation);
        });
    }

    /// <summary>Draws the next row, and takes it through the reference.</summary>
    public (double[] Row, Reading Reading, Track Next) Foresee()
    {
        double[] regressors = Random.Normals(Regressors);
        Affine sensor = Expected.Sensor with { Offset = [Expected.Sensor.Offset[0] + Trend(0, regressors)] };
        double value = Draw(sensor)[0];
        double[] row = [value, .. Random.Damaged(regressors, Math.Abs(value) < 1e150 ? Gaps / 4 : 0)];
        Reading reading = Expected.Belief.Observe(sensor, [row.Any(double.IsNaN) ? double.NaN : value]);
        return (row, reading, Expected.Next(reading.After, Expected.Move, Random));
    }

    /// <summary>An innovation has at least the noise's variance, so only a value's size must be refused.</summary>
    public static Grounds Refusal(Reading reading) =>
        Grounds.Must(RiccatiStatus.NotFinite, Math.Abs(reading.Values[0]) >= 1e150)
        | reading.Refusal() with { Required = null };

    public void CheckInnovation(Reading reading, double[] row, Innovation actual)
    {
        if (row.Skip(1).Any(double.IsNaN))
            return;
        var check = new Checks(Trial, reading.Before);
        check.Means("prediction", reading.Outputs, [actual.Prediction]);
        check.Innovations("error", reading.Outputs, reading.Values, [actual.Error]);
        if (reading.Outputs[0].IsDetermined)
            check.Variances("variance", reading.Outputs, [actual.Variance]);
    }

    /// <summary>Checks the forecasts of this filter, or of a bank that holds it, and returns them.</summary>
    public double[] CheckForecast(int horizon, Forecaster forecast)
    {
        double[,]? regressors = FutureRegressors(horizon);
        double[] values = new double[horizon], errors = new double[horizon];
        (Variable[] expected, Grounds overflow) = Expected.Forecast(horizon);
        expected = Make(horizon, h => expected[h].WithMean(expected[h].Mean + Trend(h, regressors?.Row(h) ?? [])));
        if (Trial.Accepts(Trial.StatusOf(() => forecast(values, errors, regressors)), overflow))
            Check.Forecasts(expected, values, errors);
        return [.. values, .. errors];
    }

    public override void Read() => Forecast(2);

    protected override bool MayStartAfresh(Track next) =>
        Case.Period == 1 && Array.Exists(next.Belief.Variables, x => x.Variance.Value > 1e20 * Case.Variance)
        && next.Belief.Predict(next.Sensor)[0].Variance.Value > 0.99e24 * Case.Variance;

    /// <summary>Builds the filter, unless the model is rightly refused.</summary>
    protected void Begin(Func<TFilter> create) =>
        IsOver = !Trial.Accepts(Trial.StatusOf(() => Filter = create()), Case.Refusal(Start));

    /// <summary>These are not drawn, so that two banks can be asked the same question.</summary>
    protected double[,]? FutureRegressors(int horizon) =>
        Regressors > 0 ? Matrices.Of(horizon, Regressors, (h, j) => Math.Sin(1 + h + 9 * j)) : null;

    /// <summary>What is added to the ARIMA errors some steps ahead.</summary>
    protected virtual Real Trend(int ahead, double[] regressors) => 0;

    protected abstract RiccatiStatus TryUpdate(double value, double[] regressors, out Innovation innovation);

    protected abstract Innovation Score(double value, double[] regressors);

    protected abstract void Skip(int count);

    protected abstract void Forecast(double[] values, double[] errors, double[,]? regressors);

    /// <summary>The manual lets a large filter allocate its covariance, once.</summary>
    protected bool TakesCovariance() => GrowsOnce() && Case.States > 32 && !Options.ReserveCovariance;

    private void UpdateMany()
    {
        for (int t = Random.Pick(Random.Count(Case.Rows), Case.Rows / 3); t > 0 && !IsOver; t--)
            Update();
    }

    private void Score()
    {
        (double[] row, Reading reading, _) = Foresee();
        if (!Refusal(reading).IsEmpty)
            return;
        Trial.Note("Score");
        Trial.NoteData(row);
        (Innovation innovation, double[] regressors) = (default, row[1..]);
        Trial.Call(() => innovation = Score(row[0], regressors));
        CheckInnovation(reading, row, innovation);
    }

    private void Skip()
    {
        int count = Random.Gap(Math.Pow(Case.States + 5, 2) / 2);
        Trial.Note($"Skip({count})");
        Attempt(Expected.Skip(count, Random), default, () => Trial.Status(() => Skip(count), TakesCovariance));
    }

    private void Forecast(int horizon)
    {
        Trial.Note($"Forecast({horizon})");
        CheckForecast(horizon, (values, errors, regressors) => Trial.Call(() => Forecast(values, errors, regressors)));
    }
}
