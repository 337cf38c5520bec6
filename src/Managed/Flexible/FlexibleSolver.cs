using Riccati.Kernel;

namespace Riccati;

/// <summary>How to solve a problem. Tests choose the lanes and the tape's length in doubles.</summary>
internal readonly record struct FlexibleRequest(
    FlexibleOptions? Options, bool Frontier, int Lanes, CancellationToken Cancellation, long Tape =
        (1 << 22) - (1 << 16));

/// <summary>Owns the memory of a flexible least squares run over a whole series, and words its failures.</summary>
internal readonly unsafe struct FlexibleSolver(
    FlexibleProblem problem, double[] mu, FlexibleRequest request, string noun) : ILaneCall<FlexibleFrontier>
{
    // From here up one row fills the vectors as well as several values of mu do, in far less memory.
    private const int AlongFromStates = 32;

    public static FlexibleFrontier Solve(
        FlexibleProblem problem, ReadOnlySpan<double> mu, FlexibleRequest request, string noun)
    {
        foreach (double value in mu)
            Check.Positive(value, nameof(mu));
        InitialCost? initial = request.Options?.InitialCost;
        InitialCost.CheckStates(initial, problem.States, "options");
        if (request.Options?.Names is { } names)
            Check.Length(names.Count, problem.States, nameof(FlexibleOptions.Names));
        if (problem.Steps == 0)
            throw new RiccatiException(RiccatiStatus.TooFewValues, "There are no rows of data.");

        double[] values = mu.IsEmpty ? DefaultMu(problem) : mu.ToArray();
        int pathsEach = request.Options is { IncludeFiltered: true } ? 2 : 1;
        Check.Memory((double)problem.Steps * problem.States * values.Length * pathsEach, "The result");
        if (request.Options?.Logger is { } logger)
            FlexibleLog.Start(logger, problem.Drifts ? "drift" : "general", values.Length, values[0], values[^1]);
        fixed (double* rows = initial?.Rows)
        {
            problem.InitialRows = rows;
            problem.InitialRank = initial?.Rank ?? 0;
            var solver = new FlexibleSolver(problem, values, request, noun);
            return Simd.Run<FlexibleSolver, FlexibleFrontier>(ref solver, request.Lanes);
        }
    }

    public FlexibleFrontier Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes>
    {
        var points = new FlexiblePath[mu.Length];
        for (int first = 0, members; first < mu.Length; first += members)
        {
            members = problem.States >= AlongFromStates ? 1 : Math.Min(TLanes.Count, mu.Length - first);
            if (members == 1)
                Smooth<Lanes64, TLanes>(first, points.AsSpan(first, 1));
            else
                Smooth<TLanes, TLanes>(first, points.AsSpan(first, members));
        }

        if (request.Options is { CheckOptimality: true })
            CheckOptimality(points);
        double[] initialState = request.Frontier ? new double[problem.States] : [];
        return new(points, request.Frontier ? FitExactDynamics<TLanes>(initialState) : double.NaN, initialState);
    }

    /// <summary>Powers of ten around the ratio of a step's measurement weight to its dynamic weight.</summary>
    private static double[] DefaultMu(in FlexibleProblem problem)
    {
        double ratio = WeightMatrix.MeanRatio(problem);
        int middle = ratio > 0 ? (int)Math.Clamp(Math.Round(Math.Log10(ratio)), -290, 290) : 0;
        return [.. Enumerable.Range(middle - 2, 8).Select(
            power => power < 0 ? 1 / Math.Pow(10, -power) : Math.Pow(10, power))];
    }

    private static double Lane<TLanes>(TLanes* vector, int lane) where TLanes : unmanaged => ((double*)vector)[lane];

    private void Smooth<TValue, TLanes>(int first, Span<FlexiblePath> points)
        where TValue : unmanaged, ILanes<TValue>
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Arena arena = default;
        _ = new FlexibleSmoother<TValue, TLanes>(ref arena, problem, request.Tape);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        var smoother = new FlexibleSmoother<TValue, TLanes>(ref arena, problem, request.Tape);
        for (int lane = 0; lane < TLanes.Count; lane++)
            ((double*)smoother.Mu)[lane] = mu[first + Math.Min(lane, points.Length - 1)];

        int length = problem.Steps * problem.States, filteredLength =
            request.Options is { IncludeFiltered: true } ? length : 0;
        double[] smoothed = GC.AllocateUninitializedArray<double>(points.Length * length);
        double[] filtered = GC.AllocateUninitializedArray<double>(points.Length * filteredLength);
        fixed (double* smoothedPaths = smoothed, filteredPaths = filtered)
            Sweep(ref smoother, smoothedPaths, filteredPaths, points.Length);

        for (int lane = 0; lane < points.Length; lane++)
        {
            double[] means = new double[problem.States], deviations = new double[problem.States];
            for (int i = 0; i < problem.States; i++)
                (means[i], deviations[i]) = (Lane(smoother.Means + i, lane), Lane(smoother.Deviations + i, lane));
            points[lane] = new(
                smoothed.AsMemory(lane * length, length), filtered.AsMemory(lane * filteredLength, filteredLength),
                means, deviations)
            {
                Mu = mu[first + lane],
                DynamicCost = Lane(smoother.Totals, lane),
                MeasurementCost = Lane(smoother.Totals + 1, lane),
                PredictionError = Lane(smoother.Totals + 2, lane),
            };
            if (!double.IsFinite(points[lane].DynamicCost + points[lane].MeasurementCost + deviations.Sum()))
                throw FlexibleChecks.Overflow();
        }
    }

    private void Sweep<TValue, TLanes>(
        ref FlexibleSmoother<TValue, TLanes> smoother, double* smoothed, double* filtered, int members)
        where TValue : unmanaged, ILanes<TValue>
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (int segment = 0; segment < smoother.Segments; segment++)
        {
            request.Cancellation.ThrowIfCancellationRequested();
            if (smoother.Forward(segment, filtered, members) is >= 0 and int step)
            {
                throw new RiccatiException(
                    RiccatiStatus.Undetermined,
                    $"The path is not unique: part of the state at row {step + 1} (from 1) is neither measured "
                    + "by then nor carried on by the transition. An initial cost would settle it.");
            }
        }

        if (!smoother.IsFinite)
            throw FlexibleChecks.Overflow();
        if (smoother.FirstUndetermined is >= 0 and int state)
            throw Undetermined(state);
        for (int segment = smoother.Segments - 1; segment >= 0; segment--)
        {
            request.Cancellation.ThrowIfCancellationRequested();
            smoother.Backward(segment, smoothed, members);
        }
    }

    private RiccatiException Undetermined(int state)
    {
        long seen = 0;
        bool reached = !problem.Drifts;
        for (int step = 0; step < problem.Steps; step++)
        {
            for (int i = 0, season = step % problem.Seasons; i < problem.Outputs; i++)
            {
                if (problem.IsMissing(step, season, i))
                    continue;
                seen++;
                reached |= problem.Observation.At(season)[i * problem.States + state] != 0;
            }
        }

        int needed = problem.States - problem.InitialRank;
        if (seen < needed)
            return new(
                RiccatiStatus.TooFewValues, $"The path needs at least {needed} observed values, and there are {seen}.");
        string name = request.Options?.Names is { } names ? $"{noun} '{names[state]}'" : $"{noun} {state} (from 0)";
        string cause = !problem.Drifts ? "is not determined by the data"
            : reached ? "is collinear with those before it"
            : "has only zeros on the observed rows";
        return new(
            RiccatiStatus.Undetermined,
            $"{name} {cause}, so the path is not unique. Drop it, or give an initial cost.");
    }

    private void CheckOptimality(FlexiblePath[] points)
    {
        Arena arena = default;
        _ = new FirstOrderConditions(ref arena, problem);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        var conditions = new FirstOrderConditions(ref arena, problem);
        InitialCost? initial = request.Options?.InitialCost;
        foreach (FlexiblePath point in points)
        {
            request.Cancellation.ThrowIfCancellationRequested();
            fixed (double* path = point.Smoothed.Values, quadratic = initial?.Quadratic, linear = initial?.Linear)
                point.OptimalityError = conditions.Error(path, point.Mu, quadratic, linear);
        }
    }

    private double FitExactDynamics<TLanes>(double[] initialState) where TLanes : unmanaged, ILanes<TLanes>
    {
        Arena arena = default;
        _ = new ExactDynamicsFit<TLanes>(ref arena, problem);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        var fit = new ExactDynamicsFit<TLanes>(ref arena, problem);
        int batch = 1 + (1 << 20) / problem.States / problem.States;
        for (int first = 0, end; first < problem.Steps; first = end)
        {
            request.Cancellation.ThrowIfCancellationRequested();
            fit.Add(first, end = first + Math.Min(batch, problem.Steps - first));
        }

        return fit.Finish(initialState);
    }
}
