namespace Riccati.Tests;

/// <summary>A <see cref="KalmanTracker"/> and its gate, under one model's terms and under others.</summary>
internal sealed class TrackerSequence : FilterSequence<KalmanTracker>
{
    private readonly StateSpaceCase _case;
    private readonly KalmanGate _gate;

    public TrackerSequence(Trial trial)
        : base(trial)
    {
        _case = StateSpaceCases.Sized(Random, Random.Pick(2, 4, 6, Random.Size(25), Random.Size(25)), Random.Size(9));
        Covariance spread = _case.Spread ?? Covariance.Of(Array.ConvertAll(_case.StateUnits, unit => unit * unit));
        _case = _case with { Spread = spread, Diffuse = [] };
        Trial.Describe(_case.Summary, _case);
        _gate = new KalmanGate(_case.Outputs + Random.Next(3));
        Filter = new KalmanTracker(_case.Mean, _case.Spread.View, _gate.MaxOutputs);
        Expected = Start = _case.Reference(Random)!;
    }

    protected override (int, Action)[] Calls =>
    [
        (6, PredictAndUpdate), (3, Predict), (2, Move), (3, Update), (2, Gate), (1, SetState), (1, BeginATrack),
        (1, UseIndefiniteNoise), .. SharedCalls,
    ];

    protected override bool HasFiniteSums => double.IsFinite(Filter.Likelihood.LogLikelihood);

    private int States => _case.States;

    public override void Read()
    {
        Trial.Note("GetState, GetCovariance, GetFactor");
        double[] state = new double[States], covariance = new double[States * States], factor = [.. covariance];
        Trial.Call(() => Filter.GetState(state));
        Trial.Call(() => Filter.GetCovariance(covariance));
        Trial.Call(() => Filter.GetFactor(factor));
        Check.Means("x", Expected.Belief.State, state);
        Check.Covariance("P", Expected.Belief.State, covariance);
        Check.Factor("S", Expected.Belief.State, factor);
        Check.Likelihood(Filter.Likelihood);
        Trial.Same("wrong count of steps", [Expected.Steps], [Filter.Steps]);
    }

    protected override byte[] Save() => Save(Filter.SnapshotSize, Filter.TrySave);

    protected override KalmanTracker Load(byte[] snapshot) => KalmanTracker.Load(snapshot, _gate.MaxOutputs);

    protected override KalmanTracker Copy() => Filter.Copy();

    protected override void CopyFrom(KalmanTracker other) => Trial.Call(() => Filter.CopyFrom(other));

    protected override void ResetFilter() => Filter.Reset();

    private void PredictAndUpdate()
    {
        for (int i = Random.Count(12); i > 0 && !IsOver; i--)
            Random.Pick(Predict, Update)();
    }

    private bool Step(Track next, Grounds grounds, Func<RiccatiStatus> step) =>
        Attempt(next, grounds, () => Trial.Status(step));

    private double[] Near(Belief belief) =>
        [.. belief.State.Select(x => x.Mean.Value + Math.Sqrt(x.Variance.Value) * Random.Normal())];

    private Terms DrawTerms() => Random.Chance(0.7) ? _case.Shared : _case.DrawTerms(Random, 0.5).Over(_case.Shared);

    private void Predict()
    {
        Terms terms = DrawTerms();
        if (terms.B is not null)
        {
            Real[][] factor = terms.Move().Noise;
            terms = terms with
            {
                B = null,
                Q = new(Factor: Matrices.Of(
                    States, Math.Max(1, factor[0].Length), (i, j) => factor[i].ElementAtOrDefault(j).Value)),
            };
        }

        Affine move = terms.Move();
        Track next = Expected.Next(Expected.Belief, move, Random);
        bool isExtended = Random.Chance(0.2) && !next.Belief.HasOverflowed;
        double[] mean = Near(next.Belief);
        Trial.Note(isExtended ? "PredictExtended" : "Predict");
        Trial.NoteData(terms, isExtended ? mean : null);
        if (isExtended)
            Step(next.WithMean(mean), default, () => Filter.TryPredictExtended(mean, terms.A, terms.Q!.View));
        else
            Step(next, default, () => Filter.TryPredict(terms.A, terms.Q!.View, terms.StateOffset));
    }

    /// <summary>The last of a chain of integrators is driven by white noise.</summary>
    private void Move()
    {
        int order = Random.Pick(2, 3), axes = States / order;
        if (States % order != 0)
            return;
        double time = Random.Pick(0, 1, Random.Decades(-1, 1), Random.Decades(-6, 6));
        double[] densities = Make(
            axes, i => Random.Pick(0, 1, 1, 1) * Random.Decades(-3, 1) * Math.Pow(_case.StateUnits[i], 2));
        Trial.Note($"Predict by motion of order {order} for {time:G3}");
        Trial.NoteData(time, densities);
        MotionModel motion =
            order == 2 ? MotionModel.ConstantVelocity(densities) : MotionModel.ConstantAcceleration(densities);
        double Term(int power) => Math.Pow(time, power) / (power == 2 ? 2 : 1);
        var terms = new Terms
        {
            A = Matrices.Of(States, States, (i, j) => j >= i && (j - i) % axes == 0 ? Term((j - i) / axes) : 0),
            Q = new(Matrices.Of(States, States, (i, j) => (j - i) % axes != 0 ? 0
                : densities[i % axes] * time * Term(order - 1 - i / axes) * Term(order - 1 - j / axes)
                    / (2 * order - 1 - i / axes - j / axes))),
        };
        Track next = Expected.Next(Expected.Belief, terms.Move(), Random);
        Attempt(next, default, () => Trial.Status(() => Filter.Predict(motion, time)));
    }

    /// <summary>A sensor with some of the outputs, and its reading.</summary>
    private (double[,] C, Covariance R, Affine Sensor, double[] Values) DrawReading()
    {
        Terms terms = DrawTerms();
        (double[,] c, Covariance r) = (terms.C!, terms.R!);
        if (Random.Chance(0.3))
        {
            int outputs = Random.Count(_case.Outputs);
            c = Matrices.Of(outputs, States, (i, j) => terms.C![i, j]);
            r = Covariance.Draw(Random, _case.OutputUnits[..outputs], outputs);
        }

        Affine sensor = Terms.Map(c, null, r.Root());
        double[] values = Draw(sensor);
        Trial.NoteData(c, r, values);
        return (c, r, sensor, values);
    }

    public override void Update()
    {
        bool isExtended = Random.Chance(0.2);
        Trial.Note(isExtended ? "UpdateExtended" : "Update");
        (double[,] c, Covariance r, Affine sensor, double[] values) = DrawReading();
        if (isExtended)
            values = [.. values.Zip(Expected.Belief.Predict(sensor), (value, output) => value - output.Mean.Value)];
        Reading reading = Expected.Belief.Observe(sensor, values, isExtended);
        if (Step(Expected.Counted(reading.After), reading.Refusal(),
            () => isExtended ? Filter.TryUpdateExtended(values, c, r.View) : Filter.TryUpdate(values, c, r.View)))
        {
            Check.Likelihood(Filter.Likelihood);
        }
    }

    private void Gate()
    {
        Trial.Note("PrepareGate and Score");
        (double[,] c, Covariance r, Affine sensor, double[] values) = DrawReading();
        Reading whole = Expected.Belief.Observe(sensor, new double[sensor.Size], areInnovations: true);
        if (!Trial.Accepts(Trial.Status(() => Filter.TryPrepareGate(_gate, c, r.View)), whole.Refusal()))
            return;
        double[] prediction = new double[sensor.Size], factor = new double[sensor.Size * sensor.Size];
        _gate.GetPrediction(prediction);
        _gate.GetFactor(factor);
        Check.Means("prediction", whole.Outputs, prediction);
        Check.Factor("F½", whole.Outputs, factor);

        double[] innovation = [.. values.Zip(prediction, (value, predicted) => value - predicted)];
        Reading reading = Expected.Belief.Observe(sensor, values);
        if (reading.Refusal().Allows(RiccatiStatus.NotFinite))
            return;
        var scores = new GateScore[4];
        double distance = 0;
        Trial.Call(() =>
        {
            scores[0] = _gate.Score(values);
            scores[1] = _gate.ScoreInnovation(innovation);
            _gate.Score(MatrixView.FromRow(values), scores.AsSpan(2, 1));
            _gate.ScoreInnovations(MatrixView.FromRow(innovation), scores.AsSpan(3, 1));
            distance = Filter.SquaredDistance(values, c, r.View);
        });
        int count = reading.Pivots.Count;
        if (count == 0)
        {
            Trial.Require(scores.All(score => double.IsNaN(score.SquaredDistance)), "score for no values");
            return;
        }

        Real squares = reading.SquaredDistance;
        Real density = -0.5 * (count * Math.Log(2 * Math.PI) + reading.Logs + squares);
        var check = new Checks(Trial, reading.After);
        check.Sum("SquaredDistance", squares, count + squares, distance);
        foreach ((int i, GateScore score) in scores.Index())
        {
            check.Sum(new("squared distance", i), squares, count + squares, score.SquaredDistance);
            check.Sum(new("log density", i), density, count + squares, score.LogDensity);
        }
    }

    private void UseIndefiniteNoise()
    {
        Trial.Note("Predict and Update with indefinite noise");
        (Covariance q, Covariance r) = (Covariance.Indefinite(States), Covariance.Indefinite(_case.Outputs));
        (Grounds grounds, var values) = (Grounds.Must(RiccatiStatus.Indefinite), new double[_case.Outputs]);
        Step(Expected, grounds, () => Filter.TryPredict(_case.Shared.A, q.View));
        Step(Expected, grounds, () => Filter.TryUpdate(values, _case.Shared.C, r.View));
    }

    private void SetState()
    {
        double[] mean = Near(Expected.Belief);
        Trial.Note("SetState");
        Trial.NoteData(mean);
        Trial.Call(() => Filter.SetState(mean));
        Expected = Expected.WithMean(mean);
    }

    private void BeginATrack()
    {
        (double[] mean, Covariance spread) = _case.DrawState(Random);
        Trial.Note("Reset to a new start");
        Trial.NoteData(mean, spread);
        Track next = Start.Restarted(StateSpaceCase.Known(mean, spread), Random);
        if (Attempt(next, default, () => Trial.Status(() => Filter.Reset(mean, spread.View))))
            Start = next;
    }
}
