namespace Riccati.Tests;

/// <summary>One series through a <see cref="StateSpaceModel"/>, by every method and in other units.</summary>
internal sealed class StateSpaceSeries : Sequence
{
    private readonly StateSpaceCase _case;
    private readonly StateSpaceModel _model = null!;
    private readonly SeriesRun _run;
    private readonly double[,] _data = null!;
    private KalmanOptions _options = new();

    public StateSpaceSeries(Trial trial)
        : base(trial)
    {
        _case = StateSpaceCases.Any(Random);
        Trial.Describe(_case.Summary, _case);
        int rows = Random.Pick(Random.Count(_case.Rows), _case.Rows * 2 / 3);
        int[] smoothed = [Random.Pick(0, Random.Next(rows)), Random.Next(_case.States > 17 ? 1 : rows)];
        double gaps = Random.Pick(0, 0, 0.03, 0.3);
        Track? start = _case.Reference(Random);
        _run = start is null ? null! : new(start, rows, track => track.Draw(Random, gaps), Random, smoothed);
        IsOver = start is null || _run.End.Belief.HasOverflowed;
        if (IsOver)
            return;
        (_model, _data) = (_case.Model(), _run.Data);
        Trial.NoteData(_data);
    }

    public override string? Circumstance => $"{_options.Method}{(_case.Diffuse.Length > 0 ? ", diffuse" : "")}";

    protected override int Length => 4;

    protected override (int, Action)[] Calls => [(1, Filter), (2, Smooth), (2, ChangeAUnit)];

    /// <summary>All exact methods agree, since each agrees with the reference.</summary>
    protected override void Finish()
    {
        foreach (KalmanMethod method in KalmanSequence.Methods(_case))
        {
            Likelihood likelihood = default;
            if (Succeeds("Likelihood", method, () => likelihood = _model.Likelihood(_data, _options)))
                new Checks(Trial, _run.End.Belief).Likelihood(likelihood);
        }
    }

    private void Filter()
    {
        FilterResult result = null!;
        if (Succeeds("Filter", AnyMethod(), () => result = _model.Filter(_data, _options)))
            CheckFiltered(result);
    }

    private void Smooth()
    {
        FilterResult result = null!;
        if (!Succeeds("Smooth", AnyMethod(), () => result = _model.Smooth(_data, _options)))
            return;
        CheckFiltered(result);
        var check = new Checks(Trial, _run.End.Belief);
        foreach (int t in _run.SmoothedRows)
        {
            check.Means($"row {t}, smoothed x", _run.Smoothed(t), result.Smoothed.Row(t));
            check.Variances($"row {t}, smoothed variance", _run.Smoothed(t), result.SmoothedVariances.Row(t));
        }
    }

    /// <summary>A power of two changes no digit. A diffuse state's unit is part of its likelihood, and stays.</summary>
    private void ChangeAUnit()
    {
        int state = Random.Next(_case.States), exponent = Random.Pick(-1, 1) * Random.Count(60);
        if (_case.Diffuse.Contains(state))
            return;
        StateSpaceCase scaled = _case.Scaled(
            Make(_case.States, i => i == state ? Math.ScaleB(1, exponent) : 1), Make(_case.Outputs, _ => 1.0));
        Likelihood likelihood = default;
        string name = $"Likelihood with state {state} times 2^{exponent}";
        if (Succeeds(name, AnyMethod(), () => likelihood = scaled.Model().Likelihood(_data, _options)))
            new Checks(Trial, _run.End.Belief).Likelihood(likelihood);
    }

    private void CheckFiltered(FilterResult result)
    {
        foreach ((int t, Reading reading) in _run.Readings.Index())
        {
            Checks before = new(Trial, reading.Before), after = new(Trial, reading.After);
            before.Means($"row {t}, prediction", reading.Outputs, result.Predictions.Row(t));
            before.Innovations($"row {t}, innovation", reading.Outputs, reading.Values, result.Innovations.Row(t));
            before.Variances($"row {t}, innovation variance", reading.Outputs, result.InnovationVariances.Row(t));
            after.Means($"row {t}, filtered x", reading.After.State, result.Filtered.Row(t));
            after.Variances($"row {t}, filtered variance", reading.After.State, result.FilteredVariances.Row(t));
        }

        var check = new Checks(Trial, _run.End.Belief);
        var next = new double[_case.States];
        result.Filter.GetState(next);
        check.Means("next x", _run.End.Belief.State, next);
        check.Likelihood(result.Likelihood);
    }

    private KalmanMethod AnyMethod() => KalmanSequence.DrawOptions(Random, _case).Method;

    private bool Succeeds(string name, KalmanMethod method, Action call)
    {
        _options = KalmanSequence.DrawOptions(Random, method);
        Trial.Note($"{name}({_run.Readings.Count} rows, {KalmanSequence.Describe(_options)})");
        return Trial.Accepts(Trial.StatusOf(call), _run.Refusal(KalmanSequence.LeastTolerance(method)));
    }
}
