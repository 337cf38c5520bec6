namespace Riccati.Tests;

/// <summary>A <see cref="KalmanTracker"/> and its gate, under one model's terms and under others.</summary>
internal sealed class TrackerSequence : FilterSequence<KalmanTracker>
{
    private readonly StateSpaceCase _case;
    private readonly KalmanGate _gate;

    public TrackerSequence(Trial trial)
        : this(trial, AnyCase(trial.Random))
    {
    }

    public TrackerSequence(Trial trial, StateSpaceCase model)
        : base(trial)
    {
        _case = model;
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
        (1, UseIndefiniteNoise), (1, PredictUnscented), (1, UpdateUnscented), .. SharedCalls,
    ];

    protected override bool HasFiniteSums => double.IsFinite(Filter.Likelihood.LogLikelihood);

    private int States => _case.States;

    public static double DrawTime(Random random) => random.Pick(0, 1, random.Decades(-1, 1), random.Decades(-6, 6));

    public static MotionModel Model(int order, double[] densities) =>
        order == 2 ? MotionModel.ConstantVelocity(densities) : MotionModel.ConstantAcceleration(densities);

    /// <summary>The last of a chain of integrators is driven by white noise.</summary>
    public static Affine Motion(int order, double[] densities, double time)
    {
        (int axes, int n) = (densities.Length, order * densities.Length);
        double Term(int power) => Math.Pow(time, power) / (power == 2 ? 2 : 1);
        return new Terms
        {
            A = Matrices.Of(n, n, (i, j) => j >= i && (j - i) % axes == 0 ? Term((j - i) / axes) : 0),
            Q = new(Matrices.Of(n, n, (i, j) => (j - i) % axes != 0 ? 0
                : densities[i % axes] * time * Term(order - 1 - i / axes) * Term(order - 1 - j / axes)
                    / (2 * order - 1 - i / axes - j / axes))),
        }.Move();
    }

    public static void CheckScore(Trial trial, Reading reading, GateScore score)
    {
        int count = reading.Pivots.Count;
        if (count == 0)
        {
            trial.Require(double.IsNaN(score.SquaredDistance), "score for no values");
            return;
        }

        Real squares = reading.SquaredDistance;
        Real density = -0.5 * (count * Math.Log(2 * Math.PI) + reading.Logs + squares);
        var check = new Checks(trial, reading.After);
        check.Sum("squared distance", squares, count + squares, score.SquaredDistance);
        check.Sum("log density", density, count + squares, score.LogDensity);
    }

    public double[] DrawDensities(int order) => Make(
        States / order, i => Random.Pick(0, 1, 1, 1) * Random.Decades(-3, 1) * Math.Pow(_case.StateUnits[i], 2));

    /// <summary>A sensor with some of the outputs.</summary>
    public (double[,] C, Covariance R) DrawSensor()
    {
        Terms terms = DrawTerms();
        if (!Random.Chance(0.3))
            return (terms.C!, terms.R!);
        int outputs = Random.Count(_case.Outputs);
        return (
            Matrices.Of(outputs, States, (i, j) => terms.C![i, j]),
            Covariance.Draw(Random, _case.OutputUnits[..outputs], outputs));
    }

    public double[] DrawValues(Affine sensor) => Draw(sensor);

    public double[] Innovations(Affine sensor, double[] values) =>
        [.. values.Zip(Expected.Belief.Predict(sensor), (value, output) => value - output.Mean.Value)];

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

    private static StateSpaceCase AnyCase(Random random) =>
        StateSpaceCases.Sized(random, random.Pick(2, 4, 6, random.Size(25), random.Size(25)), random.Size(9));

    private static StateFunction Linear(double[,] matrix, double[]? offset) => (state, result) =>
    {
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = offset?[i] ?? 0;
            for (int k = 0; k < state.Length; k++)
                result[i] += matrix[i, k] * state[k];
        }
    };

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

    /// <summary>The terms of a prediction, with any B taken into a factor of Q.</summary>
    private Terms DrawMove()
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

        return terms;
    }

    private void Predict()
    {
        Terms terms = DrawMove();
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

    private void Move()
    {
        int order = Random.Pick(2, 3);
        if (States % order != 0)
            return;
        (double time, double[] densities) = (DrawTime(Random), DrawDensities(order));
        Trial.Note($"Predict by motion of order {order} for {time:G3}");
        Trial.NoteData(time, densities);
        MotionModel motion = Model(order, densities);
        Track next = Expected.Next(Expected.Belief, Motion(order, densities, time), Random);
        Attempt(next, default, () => Trial.Status(() => Filter.Predict(motion, time)));
    }

    /// <summary>
    /// Whether doubles can hold the sigma points and a function's values there. Their rounding errors are in proportion
    /// to the means, where those of a linear step are in proportion to the deviations, so the noise must cover them.
    /// </summary>
    private bool SuitsSigmaPoints(Affine map)
    {
        if (map.HasSingularNoise)
            return false;
        Real[][] root = Triangle(map.Noise);
        Variable[] state = Expected.Belief.State;
        return Enumerable.Range(0, map.Size).All(i => 1e5 * Math.Abs(root[i][i].Value) > Math.Abs(map.Offset[i].Value)
            + state.Zip(map.Matrix[i], (x, weight) => Math.Abs(weight.Value) * x.Peak.Size).Sum());
    }

    private void PredictUnscented()
    {
        Terms terms = DrawMove();
        Affine move = terms.Move();
        if (!SuitsSigmaPoints(move))
            return;
        Trial.Note("PredictUnscented");
        Trial.NoteData(terms);
        StateFunction transition = Linear(terms.A!, terms.StateOffset);
        Step(Expected.Next(Expected.Belief, move, Random), default,
            () => Filter.TryPredictUnscented(transition, terms.Q!.View));
    }

    private void UpdateUnscented()
    {
        (double[,] c, Covariance r, Affine sensor, double[] values) = DrawReading();
        if (!SuitsSigmaPoints(sensor))
            return;
        Trial.Note("UpdateUnscented");
        (StateFunction function, GateScore score) = (Linear(c, null), default);
        Reading reading = Expected.Belief.Observe(sensor, values);
        if (Step(Expected.Counted(reading.After), reading.Refusal(),
            () => Filter.TryUpdateUnscented(values, function, r.View, out score)))
        {
            CheckScore(Trial, reading, score);
        }
    }

    /// <summary>A sensor, and its reading.</summary>
    private (double[,] C, Covariance R, Affine Sensor, double[] Values) DrawReading()
    {
        (double[,] c, Covariance r) = DrawSensor();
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
            values = Innovations(sensor, values);
        Reading reading = Expected.Belief.Observe(sensor, values, isExtended);
        (var innovation, GateScore score) = (new double[isExtended ? 0 : values.Length], default);
        if (Step(Expected.Counted(reading.After), reading.Refusal(), () => isExtended
            ? Filter.TryUpdateExtended(values, c, r.View, out score)
            : Filter.TryUpdate(values, c, r.View, innovation, out score)))
        {
            Check.Likelihood(Filter.Likelihood);
            CheckScore(Trial, reading, score);
            new Checks(Trial, reading.Before).Innovations("innovation", reading.Outputs, values, innovation);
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
        foreach (GateScore score in scores.Append(scores[0] with { SquaredDistance = distance }))
            CheckScore(Trial, reading, score);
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
