namespace Riccati.Tests;

/// <summary>A <see cref="KalmanFilter"/> by any method, which may change when it is loaded.</summary>
internal sealed class KalmanSequence : FilterSequence<KalmanFilter>
{
    private readonly HashSet<KalmanFilter> _grownSources = [];
    private readonly StateSpaceCase _case;
    private StateSpaceModel _model = null!;
    private KalmanOptions _options;

    public KalmanSequence(Trial trial, StateSpaceCase model)
        : base(trial)
    {
        (_case, _options) = (model, DrawOptions(Random, model));
        Trial.Describe(model.Summary, model);
        Trial.Note($"CreateFilter({Describe(_options)})");
        Track? start = model.Reference(Random);
        IsOver = !Trial.Accepts(
            Trial.StatusOf(() => _model = model.Model()), Grounds.Must(RiccatiStatus.NotStationary, start is null));
        if (!IsOver)
            (Filter, Expected, Start) = (_model.CreateFilter(_options), start!, start!);
    }

    public override string? Circumstance =>
        Filter is null ? null : $"{Filter.Method}{(_case.Diffuse.Length > 0 ? ", diffuse" : "")}";

    protected override (int, Action)[] Calls =>
    [
        (8, Update), (4, UpdateMany), (3, UpdateWithDetails), (2, UpdateWithTerms), (2, Skip), (2, Forecast),
        (1, ReadState), (1, SetState), (1, UpdateOverTheValues), (1, UpdateWithIndefiniteNoise),
        (1, () => LoadAtEveryStep(Random.Next(_case.Rows / 5))), .. SharedCalls,
    ];

    protected override bool HasFiniteSums => double.IsFinite(Filter.Likelihood.LogLikelihood);

    private int States => _case.States;

    private int Outputs => _case.Outputs;

    private Terms Season => _case.Seasons[Expected.Season].Over(_case.Shared);

    public static KalmanOptions DrawOptions(Random random, StateSpaceCase model) =>
        DrawOptions(random, random.Pick([KalmanMethod.Auto, KalmanMethod.Chandrasekhar, .. Methods(model)]));

    public static KalmanOptions DrawOptions(Random random, KalmanMethod method) => new()
    {
        Method = method,
        ChandrasekharForm = random.Pick(Enum.GetValues<ChandrasekharForm>()),
        SteadyState = random.Chance(0.8),
        ReserveCovariance = random.Chance(0.3),
    };

    public static KalmanMethod[] Methods(StateSpaceCase model) =>
        [.. Enum.GetValues<KalmanMethod>().Where(m => m != KalmanMethod.Hessenberg || model.AllowsHessenberg)];

    public static string Describe(KalmanOptions options) => $"{options.Method}, {options.ChandrasekharForm} form"
        + (options.SteadyState ? "" : ", never steady") + (options.ReserveCovariance ? ", reserved" : "");

    /// <summary>The least tolerance for a singular innovation, beyond rounding, that the manual gives.</summary>
    public static double LeastTolerance(KalmanMethod method) => method == KalmanMethod.Kalman ? 1e-6 : 0;

    public double[] DrawRow() => Draw(Expected.Sensor);

    public override void Update() => Step("Update", DrawRow());

    private void UpdateMany()
    {
        int count = Random.Pick(Random.Count(_case.Rows), _case.Rows * 2 / 3);
        for (int t = 0; t < count && !IsOver && Expected.Steps < 2 * _case.Rows; t++)
            Update();
    }

    private void Forecast()
    {
        int horizon = Random.Count(12);
        Trial.Note($"Forecast({horizon})");
        double[] values = new double[horizon * Outputs], errors = new double[Random.Chance(0.7) ? values.Length : 0];
        (Variable[] expected, Grounds overflow) = Expected.Forecast(horizon);
        if (Trial.Accepts(Trial.Status(() => Filter.Forecast(values, errors), TakesCovariance), overflow))
            Check.Forecasts(expected, values, errors);
    }

    public override void Read()
    {
        ReadState();
        Trial.Note("GetCovariance, GetFactor");
        double[] covariance = new double[States * States], factor = new double[States * States];
        Trial.Call(() => Filter.GetCovariance(covariance), TakesCovariance);
        Trial.Call(() => Filter.GetFactor(factor), TakesCovariance);
        Check.Covariance("P", Expected.Belief.State, covariance);
        Check.Factor("S", Expected.Belief.State, factor);
    }

    protected override byte[] Save() => Save(Filter.SnapshotSize, Filter.TrySave, TakesCovariance);

    protected override KalmanFilter Load(byte[] snapshot)
    {
        if (Random.Chance(0.3))
            Trial.Note($"as {Describe(_options = DrawOptions(Random, _case))}");
        return KalmanFilter.Load(snapshot, _model, _options);
    }

    protected override KalmanFilter Copy() => Filter.Copy();

    protected override void CopyFrom(KalmanFilter other) =>
        Trial.Call(() => Filter.CopyFrom(other), () => TakesCovariance() || SourceTakesCovariance(other));

    protected override void ResetFilter() => Filter.Reset();

    private void ReadState()
    {
        Trial.Note("GetState");
        var state = new double[States];
        Trial.Call(() => Filter.GetState(state));
        Check.Means("x", Expected.Belief.State, state);
        Trial.Same("wrong IsDiffuse", [state.Any(double.IsNaN)], [Filter.IsDiffuse]);
        Check.Likelihood(Filter.Likelihood);
        Trial.Same("wrong count of steps", [Expected.Steps], [Filter.Steps]);
    }

    private void UpdateWithDetails() => Step("Update with details", DrawRow(), new(), new(Random, States, Outputs));

    private void UpdateWithTerms()
    {
        Terms own = _case.DrawTerms(Random, Random.Pick(0, 0.3, 0.3));
        double[] row = Random.Damaged(Draw(own.Over(Season).Sensor()), gaps: Random.Pick(0, 0, 1));
        Step($"Update with {own.Names}", row, own, Random.Chance(0.5) ? new(Random, States, Outputs) : null);
    }

    private void UpdateWithIndefiniteNoise()
    {
        Terms own = Random.Chance(0.5)
            ? new() { Q = Covariance.Indefinite(Season.Q!.Size) }
            : new() { R = Covariance.Indefinite(Outputs) };
        Trial.Note($"Update with an indefinite {own.Names}");
        Attempt(Expected, Grounds.Must(RiccatiStatus.Indefinite), () => TryUpdate(new double[Outputs], own, null));
    }

    /// <summary>On copies, which take the same row with its prediction written elsewhere and over it.</summary>
    private void UpdateOverTheValues()
    {
        Trial.Note("Update a copy over its values");
        double[] row = DrawRow(), prediction = new double[Outputs], shared = [.. row];
        (KalmanFilter apart, KalmanFilter over) = (Filter.Copy(), Filter.Copy());
        if (apart.TryUpdate(row, default, new() { Prediction = prediction }) != RiccatiStatus.Success)
            return;
        double[] results = new double[Outputs + 1];
        Trial.Overlapping([.. prediction, apart.Likelihood.SumOfSquares], () =>
        {
            over.TryUpdate(shared, default, new() { Prediction = shared });
            shared.CopyTo(results, 0);
            results[^1] = over.Likelihood.SumOfSquares;
        }, results);
    }

    private void Step(string name, double[] row, Terms? own = null, StepDetails? details = null)
    {
        Terms? terms = own?.Over(Season);
        Affine move = terms?.Move() ?? Expected.Move;
        Reading reading = Expected.Belief.Observe(terms?.Sensor() ?? Expected.Sensor, row);
        Track next = Expected.Next(reading.After, move, Random);
        Take(() =>
        {
            Trial.Note(row.Any(double.IsNaN) ? $"{name} and a gap" : name);
            Trial.NoteData(row, own);
            if (Attempt(next, reading.Refusal(LeastTolerance(_options.Method)), () => TryUpdate(row, own, details)))
            {
                details?.Check(Trial, reading, move);
                Check.Likelihood(Filter.Likelihood);
            }
            else
            {
                Trial.Require(IsOver || details?.IsUntouched != false, "failed step wrote details");
            }
        });
    }

    private RiccatiStatus TryUpdate(double[] row, Terms? own, StepDetails? details)
    {
        KalmanMethod method = Filter.Method;
        bool needsCovariance = row.Any(double.IsNaN) || own?.HasMatrices == true || details is not null;
        bool IsExcused() => (own?.Q is { } noise && Math.Max(noise.Size, noise.Inputs) > States)
            || ((needsCovariance || Filter.Method != method) && TakesCovariance());
        return own is null
            ? Trial.Status(() => Filter.TryUpdate(row), IsExcused)
            : Trial.Status(() => Filter.TryUpdate(row, own.View, details is null ? default : details.View), IsExcused);
    }

    private void Skip()
    {
        int count = Random.Gap(Math.Pow(States + 3, 3) / 2), done = 0;
        Trial.Note($"Skip {count} times");
        RiccatiStatus status = Trial.Status(
            () =>
            {
                for (; done < count; done++)
                    Filter.Skip();
            },
            TakesCovariance);

        // The step that was refused is taken again alone, to be judged.
        if (MoveTo(Expected.Skip(done, Random)) && status != RiccatiStatus.Success)
            Step("Update", Make(Outputs, _ => double.NaN));
    }

    private void SetState()
    {
        (double[] mean, Covariance spread) = _case.DrawState(Random);
        Trial.Note("SetState");
        Trial.NoteData(mean, spread);
        Track next = Expected.Restarted(StateSpaceCase.Known(mean, spread), Random);
        // The sums are kept, and so must have digits.
        Grounds grounds = Grounds.May(RiccatiStatus.Undetermined, Expected.Belief.IsDoubtful);
        Attempt(next, grounds, () => Trial.Status(() => Filter.SetState(mean, spread.View), TakesCovariance));
    }

    /// <summary>The manual lets a large low-rank filter allocate its covariance, once.</summary>
    private bool TakesCovariance() => GrowsOnce() && States > 32
        && _options is { ReserveCovariance: false, Method: KalmanMethod.Auto or KalmanMethod.Chandrasekhar };

    /// <summary>So it does one that is copied into a filter of another method.</summary>
    private bool SourceTakesCovariance(KalmanFilter source) => States > 32
        && source.Method == KalmanMethod.Chandrasekhar && Filter.Method != source.Method && _grownSources.Add(source);
}
