using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>How well a candidate reading fits a track.</summary>
/// <param name="SquaredDistance">e' F⁻¹ e: chi-squared for a true match, with one degree of freedom a value.</param>
/// <param name="LogDensity">The logarithm of the reading's Gaussian density.</param>
public readonly record struct GateScore(double SquaredDistance, double LogDensity);

/// <summary>A sensor's predicted reading and its covariance F, factored once to score many candidates.</summary>
/// <remarks>
/// <see cref="KalmanTracker.PrepareGate"/> fills it, as often as needed, and it keeps those values when the tracker
/// moves on. A score takes about p²/2 multiply-adds for p values, and allocates nothing. A candidate with NaN is
/// scored by its other values, and as NaN if it has none. A gate belongs to one thread at a time.
/// </remarks>
public sealed unsafe class KalmanGate
{
    private readonly AlignedMemory _memory;

    // Each factor is column-major with MaxOutputs rows. The partial one is for a candidate with gaps.
    private readonly double* _factor, _partial, _prediction, _inverses, _standardized;
    private double _logDensityAtCenter;

    /// <summary>A gate that is yet to be prepared.</summary>
    /// <param name="maxOutputs">The most values in a reading.</param>
    public KalmanGate(int maxOutputs)
    {
        Check.Range(maxOutputs, 1, RiccatiLimits.MaxStates);
        long square = (long)maxOutputs * maxOutputs;
        (MaxOutputs, _memory) = (maxOutputs, new(2 * square + 3 * maxOutputs));
        _factor = _memory.Pointer;
        _partial = _factor + square;
        _prediction = _partial + square;
        _inverses = _prediction + maxOutputs;
        _standardized = _inverses + maxOutputs;
    }

    /// <summary>The most values in a reading.</summary>
    public int MaxOutputs { get; }

    /// <summary>
    /// The values in a reading of the sensor that the gate was last prepared for; 0 if there is none.
    /// </summary>
    public int Outputs { get; private set; }

    /// <summary>Scores one reading.</summary>
    /// <param name="values">The reading.</param>
    public GateScore Score(ReadOnlySpan<double> values)
    {
        CheckLength(values.Length, nameof(values));
        return Score(values, areErrors: false, nameof(values));
    }

    /// <summary>Scores one reading by its innovation, as for an extended filter or a wrapped angle.</summary>
    /// <param name="innovation">The reading minus the caller's own prediction of it.</param>
    public GateScore ScoreInnovation(ReadOnlySpan<double> innovation)
    {
        CheckLength(innovation.Length, nameof(innovation));
        return Score(innovation, areErrors: true, nameof(innovation));
    }

    /// <summary>Scores many readings.</summary>
    /// <param name="candidates">One reading a row.</param>
    /// <param name="scores">Room for one score a row.</param>
    public void Score(MatrixView candidates, Span<GateScore> scores) =>
        Score(candidates, scores, areErrors: false, nameof(candidates));

    /// <summary>Scores many readings by their innovations.</summary>
    /// <param name="innovations">One innovation a row.</param>
    /// <param name="scores">Room for one score a row.</param>
    public void ScoreInnovations(MatrixView innovations, Span<GateScore> scores) =>
        Score(innovations, scores, areErrors: true, nameof(innovations));

    /// <summary>Writes C x, the reading that a linear sensor is expected to give.</summary>
    /// <param name="prediction">Room for <see cref="Outputs"/> values.</param>
    public void GetPrediction(Span<double> prediction)
    {
        CheckLength(prediction.Length, nameof(prediction));
        new Span<double>(_prediction, Outputs).CopyTo(prediction);
        GC.KeepAlive(this);
    }

    /// <summary>Writes F½, the lower triangular factor of the innovation's covariance.</summary>
    /// <param name="factor">Room for outputs by outputs values, row by row.</param>
    public void GetFactor(Span<double> factor)
    {
        CheckLength(Outputs, nameof(factor));
        Check.Length(factor.Length, (long)Outputs * Outputs, nameof(factor));
        new Block(_factor, Outputs, Outputs, MaxOutputs).WriteRows(factor);
        GC.KeepAlive(this);
    }

    internal void Close() => Outputs = 0;

    /// <summary>Takes the lower triangle of F½, and the prediction.</summary>
    internal void Open(in Block factor, in Block prediction)
    {
        var own = new Block(_factor, factor.Rows, factor.Rows, MaxOutputs);
        var sums = new LikelihoodSums { Observations = factor.Rows };
        for (int j = 0; j < factor.Rows; j++)
        {
            for (int i = 0; i < factor.Rows; i++)
                own[i, j] = i < j ? 0 : factor[i, j];
            (_prediction[j], _inverses[j]) = (prediction[j, 0], 1 / factor[j, j]);
            sums.AddVariance(factor[j, j] * factor[j, j]);
        }

        (_logDensityAtCenter, Outputs) = (sums.Value.LogLikelihood, factor.Rows);
    }

    private void CheckLength(int length, string name)
    {
        if (Outputs == 0)
        {
            throw new InvalidOperationException(
                "The gate has not been prepared; call KalmanTracker.PrepareGate first.");
        }

        Check.Length(length, Outputs, name);
    }

    private void Score(MatrixView rows, Span<GateScore> scores, bool areErrors, string name)
    {
        CheckLength(rows.Rows == 0 ? Outputs : rows.Columns, "Each row of the candidates");
        Check.Length(scores.Length, rows.Rows, nameof(scores));
        for (int i = 0; i < scores.Length; i++)
            scores[i] = Score(rows.Row(i), areErrors, name);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private GateScore Score(ReadOnlySpan<double> values, bool areErrors, string name)
    {
        double distance = 0;
        for (int i = 0; i < values.Length; i++)
        {
            double rest = areErrors ? values[i] : values[i] - _prediction[i];
            for (nint j = 0; j < i; j++)
                rest -= _factor[i + j * MaxOutputs] * _standardized[j];
            _standardized[i] = rest *= _inverses[i];
            distance += rest * rest;
        }

        GC.KeepAlive(this);
        return double.IsFinite(distance)
            ? new(distance, _logDensityAtCenter - 0.5 * distance)
            : ScoreWithGaps(values, areErrors, name);
    }

    // The rows of F½ that are left are a factor of what is left of F.
    private GateScore ScoreWithGaps(ReadOnlySpan<double> values, bool areErrors, string name)
    {
        Check.NotInfinite(values, name);
        int seen = 0;
        for (int i = 0; i < values.Length; i++)
        {
            if (double.IsNaN(values[i]))
                continue;
            for (nint j = 0; j < values.Length; j++)
                _partial[seen + j * MaxOutputs] = _factor[i + j * MaxOutputs];
            _standardized[seen++] = areErrors ? values[i] : values[i] - _prediction[i];
        }

        // A distance of zero would win every search for the nearest candidate.
        if (seen == 0)
            return new(double.NaN, double.NaN);
        var factor = new Block(_partial, seen, values.Length, MaxOutputs);
        Householder.Triangularize(factor);
        var sums = new LikelihoodSums { Observations = seen };
        for (int j = 0; j < seen && double.IsFinite(sums.Squares); j++)
        {
            double standardized = _standardized[j] / factor[j, j];
            for (int i = j + 1; i < seen; i++)
                _standardized[i] -= factor[i, j] * standardized;
            sums.Squares += standardized * standardized;
            sums.AddVariance(factor[j, j] * factor[j, j]);
        }

        GC.KeepAlive(this);
        return new(sums.Squares, sums.Value.LogLikelihood);
    }
}
