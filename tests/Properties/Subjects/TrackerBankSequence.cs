namespace Riccati.Tests;

/// <summary>
/// A <see cref="KalmanTrackerBank"/>. Each round is a prediction, a gate or an update of all members.
/// </summary>
/// <remarks>A member's row is its time step, or else its values and after them its own C.</remarks>
internal sealed class TrackerBankSequence : BankSequence<KalmanTrackerBank, KalmanTracker, TrackerSequence>
{
    private readonly int _states, _outputs;
    private readonly StateSpaceCase _first;

    // What the members share in this round. It is drawn for the first that is foreseen.
    private bool _isDrawn, _isExtended;
    private (MotionModel Model, int Order, double[] Densities)? _motion;
    private (double[,] C, Covariance R) _sensor;
    private double[]? _detection;

    public TrackerBankSequence(Trial trial)
        : base(trial)
    {
        (_states, _outputs) = (Random.Pick(2, 3, 4, 4, 4, 6, 6, 9, Random.Size(15)), Random.Size(4));
        _first = StateSpaceCases.Sized(Random, _states, _outputs);
    }

    public override string? Circumstance => "bank";

    protected override KalmanTrackerBank Create(int capacity) => new(_states, _outputs, capacity);

    protected override TrackerSequence? NewMember()
    {
        // Members share their noises, and so their units: the reference takes 1e-30 of a state for zero.
        StateSpaceCase model = StateSpaceCases.Sized(Random, _states, _outputs);
        bool isAlike =
            model.StateUnits.SequenceEqual(_first.StateUnits) && model.OutputUnits.SequenceEqual(_first.OutputUnits);
        var lone = new TrackerSequence(Trial, isAlike ? model : _first);
        lone.Play(Random.Pick(0, 0, 2));
        return lone.IsOver ? null : lone;
    }

    protected override int Add(KalmanTrackerBank bank, KalmanTracker filter)
    {
        int slot = -1;
        Trial.Call(() => slot = bank.Add(filter));
        return slot;
    }

    protected override void Replace(KalmanTrackerBank bank, int slot, KalmanTracker filter) =>
        Trial.Call(() => bank.Replace(slot, filter));

    protected override void Remove(KalmanTrackerBank bank, int slot) => bank.Remove(slot);

    protected override KalmanTracker Copy(KalmanTrackerBank bank, int slot)
    {
        var tracker = new KalmanTracker(new double[_states], new double[_states, _states], _outputs);
        Trial.Call(() => bank.CopyTo(slot, tracker));
        return tracker;
    }

    protected override KalmanTrackerBank Reloaded(KalmanTrackerBank bank) =>
        KalmanTrackerBank.Load(Save(bank.SnapshotSize, bank.TrySave));

    protected override (RiccatiStatus, double[])[] Update(KalmanTrackerBank bank, double[][] rows)
    {
        _isDrawn = false;
        (int count, int p, int failures) = (rows.Length, _motion is null ? _sensor.R.Size : 0, 0);
        (var statuses, var scores) = (new RiccatiStatus[count], new GateScore[count]);
        double[][] before = Make(count, slot => Numbers(bank, slot));
        if (_motion is var (motion, _, _))
        {
            double[] times = Make(count, slot => rows[slot][0]);
            Trial.Call(() => failures = bank.Predict(motion, times, statuses));
        }
        else if (_detection is not null)
        {
            double[] distances = new double[count], densities = new double[count];
            Trial.Call(() => failures =
                bank.Gate(MatrixView.FromRow(_detection), _sensor.C, _sensor.R.View, distances, densities));
            return Make<(RiccatiStatus, double[])>(count, slot => (default, [distances[slot], densities[slot]]));
        }
        else
        {
            double[,] values = Matrices.Of(count, p, (slot, i) => rows[slot][i]);
            double[,] jacobians = Matrices.Of(count, p * _states, (slot, k) => rows[slot][p + k]);
            Trial.Call(() => failures = _isExtended
                ? bank.UpdateExtended(values, jacobians, _sensor.R.View, scores, statuses)
                : bank.Update(values, _sensor.C, _sensor.R.View, scores, statuses));
        }

        Trial.Same("wrong count of failures", [statuses.Count(status => status != RiccatiStatus.Success)], [failures]);
        foreach (int slot in Enumerable.Range(0, count).Where(slot => statuses[slot] != RiccatiStatus.Success))
            Trial.Same<double>("failed step changed the member", before[slot], Numbers(bank, slot));
        return Make<(RiccatiStatus, double[])>(
            count, slot => (statuses[slot], [scores[slot].SquaredDistance, scores[slot].LogDensity]));
    }

    protected override (double[], Action<RiccatiStatus, double[]>) Foresee(TrackerSequence member)
    {
        if (!_isDrawn)
            DrawRound(member);
        return _motion is not null ? ForeseeMotion(member) : _detection is not null ? ForeseeGate(member)
            : ForeseeReading(member);
    }

    protected override double[] Read(KalmanTrackerBank bank, int slot, TrackerSequence member)
    {
        var check = new Checks(Trial, member.Expected.Belief);
        double[] numbers = Numbers(bank, slot);
        check.Means("x", check.Belief.State, numbers.AsSpan(0, _states));
        check.Covariance("P", check.Belief.State, numbers[_states..^1]);
        check.Likelihood(bank.GetLikelihood(slot));
        return numbers;
    }

    private void DrawRound(TrackerSequence first)
    {
        (_isDrawn, _motion, _detection) = (true, null, null);
        int order = Random.Pick(2, 3);
        order = _states % order == 0 ? order : 5 - order;
        if (_states % order == 0 && Random.Chance(0.45))
        {
            double[] densities = first.DrawDensities(order);
            _motion = (TrackerSequence.Model(order, densities), order, densities);
            Trial.NoteData(order, densities);
            return;
        }

        (_sensor, _isExtended) = (first.DrawSensor(), Random.Chance(0.4));
        if (Random.Chance(0.2))
            _detection = first.DrawValues(Terms.Map(_sensor.C, null, _sensor.R.Root()));
        _detection = _detection?.Any(double.IsInfinity) == true ? null : _detection;
        Trial.NoteData(_sensor.C, _sensor.R, _isExtended, _detection);
    }

    private (double[], Action<RiccatiStatus, double[]>) ForeseeMotion(TrackerSequence member)
    {
        double time = Random.Chance(0.1) ? double.NaN : TrackerSequence.DrawTime(Random);
        (_, int order, double[] densities) = _motion!.Value;
        Track next = double.IsNaN(time) ? member.Expected
            : member.Expected.Next(member.Expected.Belief, TrackerSequence.Motion(order, densities, time), Random);
        return ([time], (status, _) =>
            member.Expected = Trial.Accepts(status, next.Belief.Overflow) ? next : member.Expected);
    }

    private (double[], Action<RiccatiStatus, double[]>) ForeseeGate(TrackerSequence member)
    {
        Affine sensor = Terms.Map(_sensor.C, null, _sensor.R.Root());
        Grounds whole = member.Expected.Belief.Observe(sensor, new double[sensor.Size], areInnovations: true).Refusal();
        Reading reading = member.Expected.Belief.Observe(sensor, _detection!);
        return ([0], Judge);

        void Judge(RiccatiStatus _, double[] score)
        {
            Trial.Require(whole.Required is null || double.IsNaN(score[0]), "score for a singular F");
            if (!(double.IsNaN(score[0]) && !whole.IsEmpty) && !reading.Refusal().Allows(RiccatiStatus.NotFinite))
                TrackerSequence.CheckScore(Trial, reading, new(score[0], score[1]));
        }
    }

    private (double[], Action<RiccatiStatus, double[]>) ForeseeReading(TrackerSequence member)
    {
        double[,] own = _isExtended ? member.DrawSensor().C : _sensor.C;
        double[,] c = own.GetLength(0) == _sensor.R.Size ? own : _sensor.C;
        Affine sensor = Terms.Map(c, null, _sensor.R.Root());
        double[] values = Random.Chance(0.1) ? Make(sensor.Size, _ => double.NaN) : member.DrawValues(sensor);
        if (_isExtended)
            values = member.Innovations(sensor, values);
        Reading reading = member.Expected.Belief.Observe(sensor, values, _isExtended);
        return ([.. values, .. c.Cast<double>()], Judge);

        void Judge(RiccatiStatus status, double[] score)
        {
            if (!Trial.Accepts(status, reading.Refusal()))
                return;
            if (!values.All(double.IsNaN))
                member.Expected = member.Expected.Counted(reading.After);
            TrackerSequence.CheckScore(Trial, reading, new(score[0], score[1]));
        }
    }

    /// <summary>A member's state, covariance and log-likelihood.</summary>
    private double[] Numbers(KalmanTrackerBank bank, int slot)
    {
        var numbers = new double[_states + _states * _states + 1];
        if (!bank.Contains(slot))
            return numbers;
        Trial.Call(() => bank.GetState(slot, numbers.AsSpan(0, _states)));
        Trial.Call(() => bank.GetCovariance(slot, numbers.AsSpan(_states..^1)));
        Trial.Call(() => numbers[^1] = bank.GetLikelihood(slot).LogLikelihood);
        return numbers;
    }
}
