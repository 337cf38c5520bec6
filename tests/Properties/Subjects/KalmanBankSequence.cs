namespace Riccati.Tests;

internal sealed class KalmanBankSequence : BankSequence<KalmanFilterBank, KalmanFilter, KalmanSequence>
{
    private readonly int _states, _outputs;
    private readonly KalmanMethod _method;

    public KalmanBankSequence(Trial trial)
        : base(trial)
    {
        (_states, _outputs) = (Random.Size(9), Random.Pick(1, 1, 2, 2, 3, 5));
        _method = Random.Pick(KalmanMethod.Auto, KalmanMethod.Kalman, KalmanMethod.SquareRoot);
    }

    public override string? Circumstance => $"{_method} bank";

    protected override KalmanFilterBank Create(int capacity) => new(_states, _outputs, capacity, _method);

    protected override KalmanSequence? NewMember()
    {
        var lone = new KalmanSequence(Trial, StateSpaceCases.Sized(Random, _states, _outputs));
        lone.Play(Random.Pick(0, 0, 2));
        bool IsDiffuse() => lone.Filter.IsDiffuse || lone.Expected.Belief.IsDoubtful;
        for (int t = 0; t < 2 * _states && !lone.IsOver && IsDiffuse(); t++)
            lone.Update();
        return lone.IsOver || IsDiffuse() ? null : lone;
    }

    protected override int Add(KalmanFilterBank bank, KalmanFilter filter) => bank.Add(filter);

    protected override void Replace(KalmanFilterBank bank, int slot, KalmanFilter filter) => bank.Replace(slot, filter);

    protected override void Remove(KalmanFilterBank bank, int slot) => bank.Remove(slot);

    protected override KalmanFilter Copy(KalmanFilterBank bank, int slot) => bank.Copy(slot);

    protected override KalmanFilterBank Reloaded(KalmanFilterBank bank) =>
        KalmanFilterBank.Load(Save(bank.SnapshotSize, bank.TrySave));

    protected override (RiccatiStatus, double[])[] Update(KalmanFilterBank bank, double[][] rows)
    {
        double[,] values = Matrices.Of(rows);
        (var distances, var statuses, int failures) = (new double[rows.Length], new RiccatiStatus[rows.Length], 0);
        double[][] before = Make(rows.Length, slot => Numbers(bank, slot));
        Trial.Call(() => failures = bank.Update(values, distances, statuses));
        Trial.Same("wrong count of failures", [statuses.Count(status => status != RiccatiStatus.Success)], [failures]);
        foreach (int slot in Enumerable.Range(0, rows.Length).Where(slot => statuses[slot] != RiccatiStatus.Success))
            Trial.Same<double>("failed step changed the member", before[slot], Numbers(bank, slot));
        return Make<(RiccatiStatus, double[])>(rows.Length, slot => (statuses[slot], [distances[slot]]));
    }

    protected override (double[], Action<RiccatiStatus, double[]>) Foresee(KalmanSequence member)
    {
        Reading reading = member.Expected.Belief.Observe(member.Expected.Sensor, member.DrawRow());
        Track next = member.Expected.Next(reading.After, member.Expected.Move, Random);
        return (reading.Values, Judge);

        void Judge(RiccatiStatus status, double[] distance)
        {
            KalmanMethod method = _method == KalmanMethod.Auto ? KalmanMethod.Kalman : _method;
            if (!Trial.Accepts(status, reading.Refusal(KalmanSequence.LeastTolerance(method)) | next.Belief.Overflow))
                return;
            member.Expected = next;
            if (reading.Pivots.Count > 0)
            {
                new Checks(Trial, next.Belief).Sum(
                    "distance", reading.SquaredDistance, reading.Pivots.Count + reading.SquaredDistance, distance[0]);
            }
        }
    }

    protected override double[] Read(KalmanFilterBank bank, int slot, KalmanSequence member)
    {
        var check = new Checks(Trial, member.Expected.Belief);
        double[] numbers = Numbers(bank, slot);
        check.Means("x", check.Belief.State, numbers.AsSpan(0, _states));
        check.Covariance("P", check.Belief.State, numbers[_states..^1]);
        check.Likelihood(bank.GetLikelihood(slot));
        return numbers;
    }

    /// <summary>A member's state, covariance and log-likelihood.</summary>
    private double[] Numbers(KalmanFilterBank bank, int slot)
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
