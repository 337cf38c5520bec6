namespace Riccati.Tests;

/// <summary>Whole paths of flexible least squares, for one mu or as one point of a frontier.</summary>
internal sealed class FlexiblePaths : Sequence
{
    private readonly FlexibleCase _case;
    private readonly FlexibleOptions _options;
    private readonly int _rows;

    public FlexiblePaths(Trial trial)
        : base(trial)
    {
        _case = FlexibleCase.Draw(Random);
        Trial.Describe(_case.Summary, _case);
        _options = new FlexibleOptions { InitialCost = _case.InitialCost(), IncludeFiltered = true };
        _rows = _case.States + Random.Count(40) - 1;
    }

    protected override int Length => 1;

    protected override (int, Action)[] Calls => [(1, Regress), (2, Smooth)];

    private void Regress()
    {
        Func<double[]> draw = _case.Regressors(Random);
        double[][] rows = Make(_rows, _ => draw());
        Affine[] sensors = [.. rows.Select(row => new FlexibleCase.Half(Matrices.Of([row])).Dual())];
        SeriesRun run = Run("Regress", rows, sensors, [_case.Move(new())]);
        (double[] response, double[,] regressors) = ([.. run.Data.Cast<double>()], Matrices.Of(rows));
        Judge(run, () => FlexibleLeastSquares.Regress(response, regressors, _case.Mu, _options),
            mu => FlexibleLeastSquares.Frontier(response, regressors, mu, _options));
    }

    private void Smooth()
    {
        int outputs = Random.Next(1, 4);
        var seasons = Make(Random.Pick(1, 1, 2, 3), _ =>
        (
            Sensor: FlexibleCase.DrawHalf(Random, Random.Normals(outputs, _case.States), outputs),
            Move: _case.DrawDynamics(Random)));
        SeriesRun run = Run("Smooth", seasons.Select(season => new[] { season.Sensor, season.Move }),
            [.. seasons.Select(s => s.Sensor.Dual())], [.. seasons.Select(s => _case.Move(s.Move))]);
        FlexibleModel model = FlexibleModel.Periodic(seasons.Select(s => new FlexibleModel(
            s.Sensor.Matrix, s.Move.Matrix, s.Move.Weight, s.Sensor.Weight, s.Move.Offset, s.Sensor.Offset)));
        Judge(run, () => model.Smooth(run.Data, _case.Mu, _options), mu => model.Frontier(run.Data, mu, _options));
    }

    private SeriesRun Run(string name, object terms, Affine[] sensors, Affine[] moves)
    {
        double gaps = Random.Pick(0, 0, 0.2);
        Track start = _case.Reference(sensors, Make(sensors.Length, t => moves[t % moves.Length]), Random);
        var run = new SeriesRun(start, _rows, track => track.Draw(Random, gaps), Random, 0, Random.Next(_rows));
        Trial.Note($"{name}({_rows} rows)");
        Trial.NoteData(terms, run.Data);
        return run;
    }

    private void Judge(SeriesRun run, Func<FlexiblePath> alone, Func<double[], FlexibleFrontier> frontier)
    {
        double[] mu = Make(Random.Pick(0, 0, 2, 5, 9), i => _case.Mu * Math.Pow(2, i - 1));
        Trial.Note($"among {mu.Length} values of mu");
        FlexiblePath path = null!;
        RiccatiStatus status = Trial.StatusOf(
            () => path = mu.Length == 0 ? alone() : frontier(mu).Points.Single(point => point.Mu == _case.Mu));
        Belief end = run.End.Belief;
        bool isOpen = end.Resolved < _case.States;
        Grounds grounds = Grounds.May(RiccatiStatus.Undetermined, isOpen || end.IsDoubtful)
            | Grounds.May(RiccatiStatus.TooFewValues, isOpen);
        if (!Trial.Accepts(status, grounds))
            return;
        Trial.Require(!isOpen || end.IsDoubtful, "success in place of Undetermined");
        var check = new Checks(Trial, end);
        foreach (int t in run.SmoothedRows)
            check.Means($"row {t}, smoothed x", run.Smoothed(t), path.Smoothed.Row(t));
        foreach ((int t, Reading reading) in run.Readings.Index().Where(row => row.Item.After.IsDetermined))
            new Checks(Trial, reading.After).Means($"row {t}, filtered x", reading.After.State, path.Filtered.Row(t));
        if (_case.Anchor is null)
            check.Sum("cost", end.Squares, _rows + end.Squares, _case.Mu * path.DynamicCost + path.MeasurementCost);
    }
}
