namespace Riccati.Tests;

/// <summary>An <see cref="ArmaFilter"/> by an exact method, of a seasonal ARIMA or a periodic model.</summary>
internal sealed class ArmaFilterSequence : ArmaSequence<ArmaFilter>
{
    public ArmaFilterSequence(Trial trial, ArmaCase model)
        : base(trial, model) => Begin(() => model.Model().CreateFilter(Options));

    protected override (int, Action)[] Calls => [.. base.Calls, (3, UpdateAtOnce)];

    protected override bool HasFiniteSums => !double.IsNaN(Filter.Likelihood.LogLikelihood);

    public override void Read()
    {
        base.Read();
        Check.ArmaLikelihood(Filter.Likelihood, Case.Variance);
        Trial.Same("wrong count of steps", [Expected.Steps], [Filter.Steps]);
    }

    protected override RiccatiStatus TryUpdate(double value, double[] regressors, out Innovation innovation) =>
        Filter.TryUpdate(value, out innovation);

    protected override Innovation Score(double value, double[] regressors) => Filter.Score(value);

    protected override void Skip(int count) => Filter.Skip(count);

    protected override void Forecast(double[] values, double[] errors, double[,]? regressors) =>
        Filter.Forecast(values, errors);

    protected override byte[] Save() => Save(Filter.SnapshotSize, Filter.TrySave);

    protected override ArmaFilter Load(byte[] snapshot) => ArmaFilter.Load(snapshot);

    protected override ArmaFilter Copy() => Filter.Copy();

    protected override void CopyFrom(ArmaFilter other) => Trial.Call(() => Filter.CopyFrom(other), TakesCovariance);

    protected override void ResetFilter() => Filter.Reset();

    private void UpdateAtOnce()
    {
        double gaps = Random.Pick(0, 0, 0.05);
        var run = new SeriesRun(Expected, Random.Count(Case.Rows), track => track.Draw(Random, gaps), Random);
        double[] values = [.. run.Readings.Select(reading => reading.Values[0])];
        var innovations = new Innovation[Random.Pick(0, values.Length)];
        Trial.Note($"Update({values.Length} values)");
        Trial.NoteData(values);
        if (values.Any(value => Math.Abs(value) >= 1e150) || !Attempt(run.End, run.Refusal() with { Required = null },
            () => Trial.Status(() => Filter.Update(values, innovations), () => gaps > 0 && TakesCovariance())))
        {
            return;
        }

        foreach ((Innovation innovation, Reading reading) in innovations.Zip(run.Readings))
            CheckInnovation(reading, reading.Values, innovation);
    }
}
