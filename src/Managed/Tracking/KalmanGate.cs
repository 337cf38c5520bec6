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

    private Gate _gate;

    /// <summary>A gate that is yet to be prepared.</summary>
    /// <param name="maxOutputs">The most values in a reading.</param>
    public KalmanGate(int maxOutputs)
    {
        Check.Range(maxOutputs, 1, RiccatiLimits.MaxStates);
        Arena arena = default;
        _ = new Gate(ref arena, MaxOutputs = maxOutputs);
        _memory = new(ref arena);
        _gate = new(ref arena, maxOutputs);
    }

    /// <summary>The most values in a reading.</summary>
    public int MaxOutputs { get; }

    /// <summary>
    /// The values in a reading of the sensor that the gate was last prepared for; 0 if there is none.
    /// </summary>
    public int Outputs => _gate.Outputs;

    /// <summary>It lives as long as the gate.</summary>
    internal ref Gate Kernel => ref _gate;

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

    /// <summary>Writes the reading that is expected: C x, or the mean that an unscented gate found.</summary>
    /// <param name="prediction">Room for <see cref="Outputs"/> values.</param>
    public void GetPrediction(Span<double> prediction)
    {
        CheckLength(prediction.Length, nameof(prediction));
        new Span<double>(_gate.Prediction, Outputs).CopyTo(prediction);
        GC.KeepAlive(this);
    }

    /// <summary>Writes F½, the lower triangular factor of the innovation's covariance.</summary>
    /// <param name="factor">Room for outputs by outputs values, row by row.</param>
    public void GetFactor(Span<double> factor)
    {
        CheckLength(Outputs, nameof(factor));
        Check.Length(factor.Length, (long)Outputs * Outputs, nameof(factor));
        _gate.Factor.WriteRows(factor);
        GC.KeepAlive(this);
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
        (double distance, double logDensity) = _gate.Score(values, areErrors);
        if (!double.IsFinite(distance))
        {
            Check.NotInfinite(values, name);
            (distance, logDensity) = _gate.ScoreWithGaps(values, areErrors);
        }

        GC.KeepAlive(this);
        return new(distance, logDensity);
    }
}
