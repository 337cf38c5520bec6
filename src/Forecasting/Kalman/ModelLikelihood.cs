namespace Riccati.Forecasting;

/// <summary>The likelihood of a builder's models, with its gradient.</summary>
/// <remarks>A point has the parameters, except that those of a covariance block give way to its coordinates.</remarks>
internal sealed class ModelLikelihood : PointwiseObjective
{
    private readonly double[,] _data;
    private readonly ModelBuilder _builder;
    private readonly CovarianceBlock[] _blocks;
    private readonly KalmanSmoother _smoother;
    private readonly double[] _values, _gradient;
    private readonly RowScores _rows;
    private readonly int[] _variances;
    private readonly VarianceScore?[] _scores;
    private bool _hasMemory = true;

    public ModelLikelihood(
        double[,] data, ModelBuilder builder, CovarianceBlock[] blocks, KalmanSmoother smoother, SearchMonitor monitor)
        : base(monitor)
    {
        (_data, _builder, _blocks, _smoother, Size) = (data, builder, blocks, smoother, builder.Parameters.Length);
        (_values, _gradient) = (new double[Size], new double[Size]);
        _variances = [.. Enumerable.Range(0, Size).Where(builder.IsVariance)
            .Except(blocks.SelectMany(block => block.Parameters))];
        _rows = new(builder.Terms, data.GetLength(0), [.. _variances.SelectMany(i => builder.Entries[i]!)]);
        _scores = new VarianceScore?[Size];
    }

    public override bool HasGradient => true;

    private StateSpaceTerms Replacements => _builder.OnlyReplaces ? _builder.Terms.Replacements : default;

    /// <summary>The parameters at a point. The array is reused.</summary>
    public double[] Values(ReadOnlySpan<double> point)
    {
        point.CopyTo(_values);
        foreach (CovarianceBlock block in _blocks)
            block.ToTrial(point, _values);
        return _values;
    }

    /// <summary>Turns a gradient in the parameters into one in the coordinates.</summary>
    public void PullBack(ReadOnlySpan<double> point, ReadOnlySpan<double> gradient, Span<double> result)
    {
        gradient.CopyTo(result);
        foreach (CovarianceBlock block in _blocks)
            block.PullBack(point, gradient, result);
    }

    /// <summary>The log-likelihood at values of the parameters themselves.</summary>
    public double Of(double[] values) => ModelAt(values) is { } model ? Of(model) : double.NaN;

    /// <summary>The same from the builder's own model, whose rounding can decide at a singular covariance.</summary>
    public double OfBuilt(double[] values) => ModelAt(values) is not null && _builder.TryBuild(values) is { } model
        ? _smoother.TrySmooth(model, _data, default, default, Monitor.CancellationToken).LogLikelihood
        : double.NaN;

    public override VarianceScore? ScoreOf(int parameter) => _scores[parameter];

    public override void EstimateInformation(ReadOnlySpan<double> point, Span<double> diagonal)
    {
        if (!_hasMemory || ModelAt(Values(point)) is not { } model || !_builder.Terms.Fits(model))
            return;
        try
        {
            if (!_rows.TryMeasure(_smoother, model, _data, Replacements, Monitor.CancellationToken))
                return;
        }
        catch (RiccatiException error) when (error.Status == RiccatiStatus.TooLarge)
        {
            return;
        }

        for (int i = 0; i < Size; i++)
            diagonal[i] = _builder.Entries[i] is { Length: > 0 } entries ? _rows.Information(entries) : double.NaN;
        foreach (CovarianceBlock block in _blocks)
        {
            foreach (int parameter in block.Parameters)
                diagonal[parameter] = double.NaN;
        }
    }

    protected override double Compute(ReadOnlySpan<double> point) => Of(Values(point));

    protected override double ComputeGradient(ReadOnlySpan<double> point, Span<double> gradient)
    {
        if (ModelAt(Values(point)) is not { } model)
            return double.NaN;
        gradient.Fill(double.NaN);
        if (!_hasMemory || !(_builder.OnlyReplaces || _builder.Terms.Fits(model)))
            return Of(model);

        double value;
        try
        {
            CancellationToken cancellation = Monitor.CancellationToken;
            do value = _smoother.TryGradient(model, _data, _rows.Room(), Replacements, cancellation).LogLikelihood;
            while (!double.IsNaN(value) && !TryChain(model));
        }
        catch (RiccatiException error) when (error.Status == RiccatiStatus.TooLarge)
        {
            // Differences of the likelihood need no record of the rows.
            _hasMemory = false;
            return Of(model);
        }

        foreach (int i in _variances)
            _scores[i] = _rows.Split(_builder.Entries[i]!, _values[i], _gradient[i]);
        PullBack(point, _gradient, gradient);
        return value;
    }

    private double Of(StateSpaceModel model) =>
        _smoother.TrySmooth(model, _data, default, Replacements, Monitor.CancellationToken).LogLikelihood;

    private StateSpaceModel? ModelAt(double[] values)
    {
        for (int i = 0; i < Size; i++)
        {
            StateSpaceParameter parameter = _builder.Parameters[i];
            if (!(double.IsFinite(values[i]) && values[i] >= parameter.Min && values[i] <= parameter.Max))
                return null;
        }

        if (!_builder.OnlyReplaces)
            return _builder.TryBuild(values);
        _builder.Place(values);
        return _builder.First;
    }

    /// <summary>Passes the terms' gradient on to the parameters; false if one turns out to move another term.</summary>
    private bool TryChain(StateSpaceModel model)
    {
        _rows.Collect(_builder.OnlyReplaces ? null : model);
        bool complete = true;
        for (int i = 0; i < Size; i++)
        {
            _gradient[i] = 0;
            if (_builder.Entries[i] is not { } entries)
            {
                complete &= _builder.TryDifference(_values, i, Step(i), out _gradient[i]);
                continue;
            }

            foreach ((TermTable table, int index) in entries)
                _gradient[i] += table.GradientAt(index);
        }

        return complete;
    }

    // A builder is smooth over a small share of the standard error, unless that is huge because the surface is flat.
    private double Step(int i)
    {
        double size = Math.Abs(_values[i]);
        return Scales[i] > 0 ? 1e-4 * Math.Min(Scales[i], Math.Max(size, 1)) : 1e-6 * (size == 0 ? 1 : size);
    }
}
