using System.Diagnostics;

namespace Riccati.Forecasting;

/// <summary>A log-likelihood as the searches see it: many points in a call, and its gradient if it has one.</summary>
/// <remarks>
/// NaN rejects a point, and the search looks elsewhere. So it ends by itself once the time budget refuses all.
/// </remarks>
internal abstract class Objective(SearchMonitor monitor)
{
    /// <summary>The number of parameters.</summary>
    public int Size { get; protected init; }

    public SearchMonitor Monitor => monitor;

    /// <summary>
    /// What a value lacks of log L in the data's units. It is kept apart because it would cost differences digits.
    /// </summary>
    public double Offset { get; protected init; }

    /// <summary>Whether <see cref="Differentiate"/> can be called. Otherwise a search takes differences.</summary>
    public virtual bool HasGradient => false;

    /// <summary>The latest <see cref="Surface.Scales"/>, for an objective that takes differences itself.</summary>
    public double[] Scales => field ??= new double[Size];

    /// <summary>
    /// If the parameters lie on a circle and far ones hardly interact, the least distance that could count as far.
    /// </summary>
    public virtual int Reach => Size;

    /// <summary>The most points that are worth passing at once. Progress and cancellation wait for a batch.</summary>
    protected virtual int BatchSize => int.MaxValue;

    /// <summary>Writes a value for each of the points, which lie one after another.</summary>
    public void Evaluate(ReadOnlySpan<double> points, Span<double> values)
    {
        for (int done = 0, count; done < values.Length; done += count)
        {
            monitor.ThrowIfCancelled();
            Span<double> batch = values.Slice(done, count = Math.Min(BatchSize, values.Length - done));
            ReadOnlySpan<double> part = points.Slice(done * Size, count * Size);
            if (!monitor.HasBudget)
            {
                Compute(part, batch);
            }
            else if (Estimate(part, count) is var cost && monitor.Allows(cost))
            {
                long started = Stopwatch.GetTimestamp();
                Compute(part, batch);
                monitor.Timed(cost, count, started);
            }
            else
            {
                values[done..].Fill(double.NaN);
                return;
            }

            foreach (ref double value in batch)
                value = Accept(value);
            monitor.Record(batch, Offset);
        }
    }

    public double At(ReadOnlySpan<double> point)
    {
        double value = 0;
        Evaluate(point, new(ref value));
        return value;
    }

    /// <summary>Returns the value at a point, and writes its exact gradient, with NaN where it has none.</summary>
    public double Differentiate(ReadOnlySpan<double> point, Span<double> gradient)
    {
        monitor.ThrowIfCancelled();
        if (monitor.HasBudget && !monitor.Allows(default))
            return double.NaN;
        double value = Accept(ComputeGradient(point, gradient));
        monitor.Record([value], Offset);
        return value;
    }

    /// <summary>
    /// Writes roughly minus each second derivative, for much less than a value each. It leaves NaN where it cannot.
    /// </summary>
    public virtual void EstimateInformation(ReadOnlySpan<double> point, Span<double> diagonal)
    {
    }

    /// <summary>Bends a straight move from an origin to a point, to second order, as narrow valleys bend.</summary>
    public virtual void FollowValley(ReadOnlySpan<double> origin, Span<double> point)
    {
    }

    /// <summary>The parts of the latest gradient's entry for a variance; null for another parameter.</summary>
    public virtual VarianceScore? ScoreOf(int parameter) => null;

    /// <summary>What a batch will take. Without an estimate, a time budget refuses it only once it is spent.</summary>
    public virtual Cost Estimate(ReadOnlySpan<double> points, int count) => default;

    protected abstract void Compute(ReadOnlySpan<double> points, Span<double> values);

    protected virtual double ComputeGradient(ReadOnlySpan<double> point, Span<double> gradient) =>
        throw new NotSupportedException();

    private static double Accept(double value) => double.IsFinite(value) ? value : double.NaN;
}

/// <summary>An objective that gains nothing from a batch, and takes its points in turn.</summary>
internal abstract class PointwiseObjective(SearchMonitor monitor) : Objective(monitor)
{
    protected sealed override int BatchSize => 1;

    protected abstract double Compute(ReadOnlySpan<double> point);

    protected sealed override void Compute(ReadOnlySpan<double> points, Span<double> values) =>
        values[0] = SmallMatrix.IsFinite(points) ? Compute(points) : double.NaN;
}
