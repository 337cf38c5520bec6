using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Riccati.Kernel;

/// <summary>
/// Runs the recursion forwards over a series and back along its tape, for one mu or one in each lane.
/// </summary>
/// <remarks>
/// The tape holds one segment of the series. A longer series is cut into segments: the forward pass saves the cost at
/// the start of each, and the backward pass runs each forwards again from there. That doubles the forward work, and
/// brings the memory down from n² a step to the paths themselves.
/// </remarks>
internal unsafe struct FlexibleSmoother<TValue, TLanes>
    where TValue : unmanaged, ILanes<TValue>
    where TLanes : unmanaged, ILanes<TLanes>
{
    public readonly TLanes* Mu;

    /// <summary>The dynamic cost, the measurement cost and the root mean square of the one-step errors.</summary>
    public readonly TLanes* Totals;

    public readonly TLanes* Means, Deviations;

    private readonly FlexibleProblem _problem;
    private readonly TLanes* _last;
    private readonly double* _tape, _checkpoints;
    private readonly nint _segmentSteps, _tapeStride;
    private FlexibleRecursion<TValue, TLanes> _recursion;

    public FlexibleSmoother(ref Arena arena, in FlexibleProblem problem, long tapeBudget)
    {
        _problem = problem;
        _recursion = new(ref arena, ref arena, problem);
        _tapeStride = (nint)FlexibleRecursion<TValue, TLanes>.TapeLength(problem);
        _segmentSteps = (nint)Math.Min(problem.Steps, Math.Max(tapeBudget / _tapeStride, Math.Sqrt(problem.Steps)));
        Segments = (int)((problem.Steps - 1) / _segmentSteps + 1);
        Mu = (TLanes*)arena.Take(TLanes.Count);
        Totals = (TLanes*)arena.Take(3 * TLanes.Count);
        Means = (TLanes*)arena.Take(problem.States * TLanes.Count);
        Deviations = (TLanes*)arena.Take(problem.States * TLanes.Count);
        _last = (TLanes*)arena.Take(problem.States * TLanes.Count);
        _checkpoints = arena.Take((Segments - 1) * _recursion.CostLength);
        _tape = arena.Take((long)_segmentSteps * _tapeStride);
    }

    public int Segments { get; }

    public readonly bool IsFinite => _recursion.IsFinite;

    /// <summary>After the forward pass, the first state that the data leave free, or -1.</summary>
    public readonly int FirstUndetermined => Givens<TValue, TLanes>.FirstEmpty(_recursion.Cost);

    /// <summary>
    /// Filters one segment; take them in order. Member m's path follows member m - 1's in the output.
    /// </summary>
    /// <returns>The step whose state the next one does not determine, or -1.</returns>
    public int Forward(int segment, double* filtered, int members)
    {
        if (segment == 0)
            _recursion.Start(_problem);
        if (segment < Segments - 1)
            CostAt(_recursion.Cost.Rows).CopyTo(CostAt(_checkpoints + segment * _recursion.CostLength));
        return Filter(segment, filtered, members);
    }

    /// <summary>Smooths one segment; take them last to first. The totals are complete after segment 0.</summary>
    public void Backward(int segment, double* smoothed, int members)
    {
        if (segment == Segments - 1)
        {
            _recursion.Estimate();
            Totals[0] = Totals[1] = TLanes.Zero;
            Totals[2] = TLanes.Sqrt(_recursion.ErrorSums[0] / _recursion.ErrorSums[1]);
            for (int i = 0; i < _problem.States; i++)
                (_last[i], Means[i], Deviations[i]) = (_recursion.State[i], TLanes.Zero, TLanes.Zero);
        }
        else
        {
            // Filtering uses the state as scratch, so its place on the path waits in the second half.
            TLanes* state = _recursion.State, saved = state + _problem.States;
            new Span<TLanes>(state, _problem.States).CopyTo(new Span<TLanes>(saved, _problem.States));
            CostAt(_checkpoints + segment * _recursion.CostLength).CopyTo(CostAt(_recursion.Cost.Rows));
            _recursion.Resume();
            Filter(segment, null, 0);
            new Span<TLanes>(saved, _problem.States).CopyTo(new Span<TLanes>(state, _problem.States));
        }

        Smooth(segment, smoothed, members);
        for (int i = 0; i < _problem.States && segment == 0; i++)
        {
            TLanes count = TLanes.Broadcast(_problem.Steps), shift = Means[i] / count;
            Deviations[i] = TLanes.Sqrt(TLanes.Abs(Deviations[i] / count - shift * shift));
            Means[i] = _last[i] + shift;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private int Filter(int segment, double* filtered, int members)
    {
        nint first = segment * _segmentSteps, end = Math.Min(first + _segmentSteps, _problem.Steps);
        nint season = first % _problem.Seasons;
        double* tape = _tape;
        for (nint step = first; step < end; step++, tape += _tapeStride)
        {
            Prefetch(tape + 4 * _tapeStride);
            _recursion.Observe(_problem, step, season);
            if (filtered is not null)
                WriteFiltered(step, filtered, members);
            if (step < _problem.Steps - 1 && !_recursion.Advance(_problem, season, Mu, tape))
                return (int)step;
            season = season + 1 == _problem.Seasons ? 0 : season + 1;
        }

        return -1;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly void Smooth(int segment, double* smoothed, int members)
    {
        nint first = segment * _segmentSteps, step = Math.Min(first + _segmentSteps, _problem.Steps) - 1;
        for (nint season = step % _problem.Seasons; step >= first; step--)
        {
            Prefetch(_tape + (step - first - 6) * _tapeStride);
            if (step < _problem.Steps - 1)
                Totals[0] += _recursion.Retreat(_problem, season, _tape + (step - first) * _tapeStride);
            Totals[1] += _recursion.MeasurementCost(_problem, step, season);

            // Moments about the last state, which is on the path, do not cancel as moments about zero would.
            TLanes* state = _recursion.State, last = _last, means = Means, deviations = Deviations;
            for (nint i = _problem.States - 1; i >= 0; i--)
            {
                TValue distance = *(TValue*)(state + i) - *(TValue*)(last + i);
                *(TValue*)(means + i) += distance;
                *(TValue*)(deviations + i) = TValue.MultiplyAdd(distance, distance, *(TValue*)(deviations + i));
            }

            Write(step, smoothed, members);
            season = (season == 0 ? _problem.Seasons : season) - 1;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void WriteFiltered(nint step, double* filtered, int members)
    {
        if (_recursion.IsDetermined)
            _recursion.Estimate();
        else
            new Span<TLanes>(_recursion.State, _problem.States).Fill(TLanes.Broadcast(double.NaN));
        Write(step, filtered, members);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void Write(nint step, double* paths, int members)
    {
        nint states = _problem.States, pathLength = _problem.Steps * states;
        double* state = (double*)_recursion.State, row = paths + step * states;
        for (int member = 0; member < members; member++, state++, row += pathLength)
        {
            // Smoothed paths are written backwards, several at once.
            if (Sse.IsSupported)
                Sse.Prefetch0(row - 4 * Simd.MaxCount);
            *row = *state;
            for (nint i = states & 1; i < states; i += 2)
                (row[i], row[i + 1]) = (state[i * TLanes.Count], state[(i + 1) * TLanes.Count]);
        }
    }

    // A long tape lies outside the near caches, and is not walked in an order that the hardware foresees.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void Prefetch(double* step)
    {
        for (double* end = step + _tapeStride; Sse.IsSupported && step < end; step += Simd.MaxCount)
            Sse.Prefetch0(step);
    }

    private readonly Span<double> CostAt(double* start) => new(start, (int)_recursion.CostLength);
}
