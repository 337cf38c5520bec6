namespace Riccati.Tests;

/// <summary>The online form of <see cref="FlexibleLeastSquares"/>.</summary>
internal sealed class FlexibleSequence : FilterSequence<FlexibleLeastSquares>
{
    private readonly FlexibleCase _case;
    private readonly Func<double[]> _regressors;

    public FlexibleSequence(Trial trial)
        : base(trial)
    {
        _case = FlexibleCase.Draw(Random);
        Trial.Describe(_case.Summary, _case);
        _regressors = _case.Regressors(Random);
        Filter = new FlexibleLeastSquares(States, _case.Mu, _case.InitialCost());
        Expected = Start = _case.Reference([], [_case.Move(new())], Random);
    }

    protected override (int, Action)[] Calls => [(6, UpdateMany), (3, Observe), (3, Advance), .. SharedCalls];

    private int States => _case.States;

    public override void Update()
    {
        double[] row = _regressors();
        Affine sensor = new FlexibleCase.Half(Matrices.Of([row])).Dual();
        Reading reading = Expected.Belief.Observe(sensor, Draw(sensor));
        Trial.Note("Update");
        Trial.NoteData(reading.Values, row);
        double error = 0;
        if (Attempt(Expected.Next(reading.After, Expected.Move, Random), Refusal(reading),
            () => Trial.Status(() => Filter.TryUpdate(reading.Values[0], row, out error))))
        {
            new Checks(Trial, reading.Before).Innovations("error", reading.Outputs, reading.Values, [error]);
        }
    }

    public override void Read()
    {
        Trial.Note("TryGetEstimate, GetCost");
        double[] estimate = new double[States], quadratic = new double[States * States], linear = new double[States];
        (bool isDetermined, double constant) = (false, 0);
        Trial.Call(() => isDetermined = Filter.TryGetEstimate(estimate));
        Trial.Call(() => Filter.GetCost(quadratic, linear, out constant));
        Trial.Same("wrong count of steps", [Expected.Steps], [Filter.Steps]);
        Variable[] state = Expected.Belief.State;
        if (Expected.Belief.IsDoubtful || state.Any(x => x.IsDoubtful))
            return;
        bool expected = Expected.Belief.IsDetermined;
        Trial.Same("wrong IsDetermined", [expected, expected], [isDetermined, Filter.IsDetermined]);
        if (!isDetermined)
            return;
        Check.Means("estimate", state, estimate);

        // With P = L L', the cost is the sum of squares so far and |L⁻¹ (x - mean)|².
        Real[][] inverse = InverseOfTriangle(Triangle([.. state.Select(x => x.Noise)])), columns = Transposed(inverse);
        Real[] centre = [.. inverse.Select(row => Dot(row, [.. state.Select(x => x.Mean)]))];
        Real least = Expected.Belief.Squares + Dot(centre, centre);
        Check.Covariance("Q", [.. columns.Select(column => new Variable(0, column, []))], quadratic);
        for (int i = 0; i < States; i++)
        {
            double scale = Norm(columns[i]).Value * Math.Sqrt(1 + least.Value);
            Trial.Near("cost", new("p", i), Dot(columns[i], centre), scale, linear[i]);
        }

        Trial.Near("cost", "r", least, 1 + least.Value, constant);
    }

    protected override byte[] Save() => Save(Filter.SnapshotSize, Filter.TrySave);

    protected override FlexibleLeastSquares Load(byte[] snapshot) => FlexibleLeastSquares.Load(snapshot);

    protected override FlexibleLeastSquares Copy() => Filter.Copy();

    protected override void CopyFrom(FlexibleLeastSquares other) => Trial.Call(() => Filter.CopyFrom(other));

    protected override void ResetFilter() => Filter.Reset();

    /// <summary>The cost holds the square of each value, even of one that only resolves a state.</summary>
    private static Grounds Refusal(Reading reading) =>
        reading.Refusal() | Grounds.May(RiccatiStatus.NotFinite, reading.Values.Any(value => Math.Abs(value) > 1e140));

    private void UpdateMany()
    {
        for (int t = Random.Count(30); t > 0 && !IsOver; t--)
            Update();
    }

    private void Observe()
    {
        int outputs = Random.Next(1, 4);
        var terms = FlexibleCase.DrawHalf(Random, Matrices.Of(Make(outputs, _ => _regressors())), outputs);
        Affine sensor = terms.Dual();
        Reading reading = Expected.Belief.Observe(sensor, Draw(sensor));
        Trial.Note($"Observe {outputs}");
        Trial.NoteData(reading.Values, terms);
        Attempt(Expected with { Belief = reading.After }, Refusal(reading),
            () => Trial.Status(() => Filter.TryObserve(reading.Values, terms.Matrix, terms.Weight, terms.Offset)));
    }

    private void Advance()
    {
        FlexibleCase.Half terms = _case.DrawDynamics(Random);
        Trial.Note(terms.Matrix is null ? "Advance" : "Advance with A");
        Trial.NoteData(terms);
        Attempt(Expected.Next(Expected.Belief, _case.Move(terms), Random), default,
            () => Trial.Status(() => Filter.TryAdvance(terms.Matrix, terms.Weight, terms.Offset)));
    }
}
