namespace Riccati.Tests;

/// <summary>The one-call ARMA likelihoods and their batches, by every exact method, on one series.</summary>
/// <remarks>
/// One model is held to the reference. In a batch it takes a random lane among other models, and must give the same
/// bits as it does in a batch of its own.
/// </remarks>
internal sealed class ArmaLikelihoods : Sequence
{
    private readonly ArmaCase _case;
    private readonly Track? _start;
    private readonly Grounds _refusal;
    private readonly SeriesRun? _run;
    private readonly double[] _series;
    private ArmaOptions _options = new();

    public ArmaLikelihoods(Trial trial)
        : base(trial)
    {
        _case = Random.Chance(0.25) ? ArmaCase.DrawPeriodic(Random)
            : ArmaCase.Draw(Random, ArmaCase.DrawOrder(Random, isPlain: Random.Chance(0.3))) with { Means = [0] };
        Trial.Describe(_case.Summary, _case);
        int rows = _case.Differences + Random.Pick(Random.Count(_case.Rows), _case.Rows / 2), first = Random.Next(rows);
        (double gaps, int run) = (Random.Pick(0, 0, 0, 0.03, 0.3), Random.Pick(0, 0, 0, Random.Count(rows)));
        _start = _case.Reference(Random);
        _refusal = _case.Refusal(_start);
        _run = _start is null ? null : new(_start, rows, track => track.Draw(
            Random, track.Steps >= first && track.Steps < first + run ? 1 : gaps), Random);
        _series = _run is null ? Random.Normals(rows) : [.. _run.Readings.Select(reading => reading.Values[0])];
        Trial.NoteData(_series);
    }

    private delegate void Batch(double[,] coefficients, ReadOnlyMemory<double>[] series, Likelihood[] results);

    public override string? Circumstance => _case.Kind;

    protected override int Length => 6;

    protected override (int, Action)[] Calls => _case.Period > 1
        ? [(1, OfTheModel), (1, OfAPeriodicPoint)]
        : [(1, OfTheModel), (1, OfAPoint), (1, OfManyPoints), (1, OfManySeries), (1, OfARegression)];

    private ArimaOrder Order => _case.Order;

    private SeasonalOrder Seasonal => _case.Seasonal;

    private static Grounds TooFew(Belief? end) =>
        Grounds.May(RiccatiStatus.TooFewValues, end is null || end.Observations == end.Resolved || end.IsDoubtful);

    private void OfTheModel()
    {
        Note("ArmaModel.Likelihood");
        Likelihood likelihood = default;
        Judge(Trial.StatusOf(() =>
        {
            ArmaModel model = _case.Model();
            Trial.Call(() => likelihood = model.Likelihood(_series, _options));
        }), likelihood);
    }

    private void OfAPeriodicPoint()
    {
        Note("TryPeriodicLikelihood");
        (int p, int q, Likelihood likelihood) = (_case.Order.Ar, _case.Order.Ma, default);
        double[,]? ar = p > 0 ? Matrices.Of(_case.Part(0, p)) : null, ma = q > 0 ? Matrices.Of(_case.Part(p, q)) : null;
        Judge(Trial.Status(() => Arma.TryPeriodicLikelihood(
            _series, ar, ma, _case.Variances, _case.Means, out likelihood, _options)), likelihood);
    }

    private void OfAPoint()
    {
        if (_case.Differences > 0 || _case.Seasonal.Period > 1)
            return;
        Note("TryLikelihood");
        (double[] ar, double[] ma) = (_case.Coefficients[0][.._case.Order.Ar], _case.Coefficients[0][_case.Order.Ar..]);
        Likelihood likelihood = default;
        if (!Judge(Trial.Status(() => Arma.TryLikelihood(_series, ar, ma, out likelihood, _options)), likelihood))
            return;
        Trial.Note("Likelihood with residuals");
        double[] residuals = new double[_series.Length], shared = [.. _series];
        Trial.Call(() => Arma.Likelihood(_series, ar, ma, _options, residuals));
        Trial.Overlapping(residuals, () => Arma.Likelihood(shared, ar, ma, _options, shared), shared);
        double deviation = Math.Sqrt(_case.Variance);
        foreach ((int t, Reading reading) in _run!.Readings.Index())
        {
            if (reading.Pivots is [var pivot])
                Trial.Near("residual", new("residual", t), pivot.Normal * deviation, deviation, residuals[t]);
            else
                Trial.Require(double.IsNaN(residuals[t]), "residual at a gap");
        }
    }

    private void OfManyPoints()
    {
        Note("Likelihoods");
        Likelihood result = InALane(
            (points, _, results) => Arma.Likelihoods(_series, Order, Seasonal, points, results, _options)).Result;
        Judge(result.Status, result);
    }

    private void OfManySeries()
    {
        Note("SeriesLikelihoods");
        Likelihood result = InALane(
            (points, all, results) => Arma.SeriesLikelihoods(all, Order, Seasonal, points, results, _options)).Result;
        Judge(result.Status, result);
    }

    /// <summary>Slopes are constant diffuse states. They change the squares, but not the determinant.</summary>
    private void OfARegression()
    {
        if (_start is null)
            return;
        int k = Random.Next(1, 4), n = _start.Belief.States, rows = _series.Length;
        Note($"RegressionLikelihoods on {k}");
        Func<int, double>[] columns = Make(k, j => Random.Pick<Func<int, double>>(
            _ => Random.Normal(), _ => 1e6 * Random.Normal(), t => t, t => Math.Sin(t * 0.3 + j), _ => 1));
        double[,] x = Matrices.Of(rows, k, (t, j) => columns[j](t));
        if (Random.Chance(0.2))
            x[Random.Next(rows), 0] = double.NaN;
        Trial.NoteData(x);
        Belief errors = _start.Belief, joint = errors.WithUnknowns(k);
        for (int t = 0; t < rows; t++)
        {
            double[] row = x.Row(t), value = [row.Any(double.IsNaN) ? double.NaN : _series[t]];
            Real[] weights = [.. _start.Sensor.Matrix[0], .. row.Select(entry => double.IsNaN(entry) ? 0 : entry)];
            Affine sensor = _start.Sensor with { Matrix = [weights] };
            errors = errors.Observe(_start.Sensor, value).After.Advance(_start.Move);
            joint = joint.Observe(sensor, value).After.Advance(_start.Move);
        }

        double[] slopes = new double[17 * k], covariances = new double[17 * k * k];
        (Likelihood result, int lane) = InALane((points, _, results) => Arma.RegressionLikelihoods(
            _series, x, Order, Seasonal, points, results, slopes.AsSpan(0, results.Length * k),
            covariances.AsSpan(0, results.Length * k * k), _options));
        bool isCollinear = joint.Resolved < errors.Resolved + k;
        Grounds grounds = _refusal | TooFew(joint)
            | Grounds.May(RiccatiStatus.Undetermined, isCollinear || joint.IsDoubtful);
        if (!Trial.Accepts(result.Status, grounds))
            return;
        Trial.Require(!isCollinear || joint.IsDoubtful, "success in place of Undetermined");
        var check = new Checks(Trial, joint);
        long count = errors.Observations - errors.Resolved;
        check.Sum("sum of squares", joint.Squares, count + joint.Squares, result.SumOfSquares / _case.Variance);
        double logs = result.SumOfLogVariances + count * Math.Log(_case.Variance);
        check.Sum("sum of log variances", errors.Logs, count, logs);
        check.Means("slope", joint.Variables[n..], slopes.AsSpan(lane * k, k));
        check.Covariance(
            "slope covariance",
            joint.Variables[n..],
            Make(k * k, at => covariances[lane * k * k + at] * _case.Variance));
    }

    /// <summary>Runs a batch with the model alone, and then among others.</summary>
    private (Likelihood Result, int Lane) InALane(Batch batch)
    {
        Likelihood Run(int count, int lane)
        {
            double[,] points = Matrices.Of(Make(
                count, i => (i == lane ? _case : ArmaCase.Draw(Random, (Order, Seasonal))).Coefficients[0]));
            ReadOnlyMemory<double>[] series = Make<ReadOnlyMemory<double>>(
                count,
                i => i == lane ? _series : Random.Damaged(Random.Normals(Random.Count(200)), Random.Pick(0, 0, 0.1)));
            var results = new Likelihood[count];
            Trial.Call(() => batch(points, series, results));
            return results[lane];
        }

        int count = Random.Pick(2, 3, 4, 5, 8, 9, 17), lane = Random.Next(count);
        Likelihood alone = Run(1, 0), result = Run(count, lane);
        Trial.Same("result depends on the lane or the neighbours",
            [(int)alone.Status, alone.SumOfSquares, alone.SumOfLogVariances],
            [(int)result.Status, result.SumOfSquares, result.SumOfLogVariances]);
        return (result, lane);
    }

    private void Note(string call)
    {
        _options = ArmaFilterSequence.DrawOptions(Random, _case);
        int gaps = _series.Count(double.IsNaN);
        Trial.Note($"{call}({_series.Length} values, {gaps} missing, {_options.Method}, {_options.Start})");
    }

    private bool Judge(RiccatiStatus status, Likelihood likelihood)
    {
        if (!Trial.Accepts(status, _refusal | TooFew(_run?.End.Belief)))
            return false;
        new Checks(Trial, _run!.End.Belief).ArmaLikelihood(likelihood, _case.Variance);
        return true;
    }
}
