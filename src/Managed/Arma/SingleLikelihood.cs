using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>One model's likelihood of one series, with the whole filter in scratch memory.</summary>
internal unsafe ref struct SingleLikelihood : ILaneCall<Likelihood>
{
    public ReadOnlySpan<double> Series;
    public ArmaShape Shape;

    /// <summary>The coefficients in the shape's order; or the AR ones alone, if the MA ones are given apart.</summary>
    public ReadOnlySpan<double> Coefficients, SeparateMa;

    public bool IsSeparate;

    /// <summary>Whether a batch has already found that it cannot take this series.</summary>
    public bool IsBatchMember;

    /// <summary>NaN for the variance asks for its estimate.</summary>
    public double Mean, Variance;

    public Span<double> Residuals;
    public ArmaOptions Options;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly Likelihood Run<T>() where T : unmanaged, ILanes<T>
    {
        Arena arena = default;
        var measured = new ArmaState(ref arena, Shape);
        _ = new ArmaStarter(ref arena, measured);
        _ = new ArmaSeries(ref arena, measured.Size, Series.Length);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena)], ref arena);
        var s = new ArmaState(ref arena, Shape);
        var starter = new ArmaStarter(ref arena, s);
        var series = new ArmaSeries(ref arena, s.Size, Series.Length);
        s.ClearFrom<T>(s.Transition);
        (s.Mean, series.EndsFilter) = (Mean, true);
        if (IsSeparate)
        {
            Coefficients.CopyTo(new(s.Ar, s.ArOrder));
            SeparateMa.CopyTo(new(s.Ma, s.MaOrder));
        }
        else
        {
            fixed (double* coefficients = Coefficients)
                s.SetCoefficients(coefficients);
        }

        RiccatiStatus status = ArmaSetup.Start<T>(ref s, ref starter, Options, Series.Length);
        if (status != RiccatiStatus.Success)
            return new(status);
        if (Options.Logger is not null)
            ArmaSetup.LogStart(Options.Logger, s, Options.Method);
        ArmaPhase first = ArmaSetup.Phase(s);
        series.Transition.Collect<Lanes64>(s.Transition, s.ArOrder + s.DifferenceOrder, -1);
        fixed (double* values = Series, residuals = Residuals)
        {
            var output = new ArmaOutput { Residuals = residuals };
            if (!s.StartsFull)
                series.Run<T>(ref s, values, Series.Length, ref output);
            if ((s.Steps < Series.Length || s.StartsDoubled)
                && RunRest<T>(ref s, ref series, values, ref output) is { } result)
                return result;
        }

        if (!double.IsFinite(s.Sums.Squares + s.Sums.Product + s.Sums.Logs))
            return new(RiccatiStatus.NotFinite);
        if (Options.Logger is not null)
            ArmaSetup.LogChange(Options.Logger, s, first);
        return s.Sums.Observations == 0 ? new(RiccatiStatus.TooFewValues) : ArmaSetup.Result(s, Variance);
    }

    /// <summary>Runs at this machine's width, and throws if that fails.</summary>
    public Likelihood RunOrThrow(string seriesName)
    {
        Likelihood result = Simd.Run<SingleLikelihood, Likelihood>(ref this);
        if (result.Status == RiccatiStatus.Success)
            return result;
        ArmaSetup.CheckValues(Series, seriesName);
        throw ArmaSetup.Failure(result.Status);
    }

    // Goes on with the memory that gaps or the full recursion need. Returns null if the result is in the filter.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly Likelihood? RunRest<T>(
        ref ArmaState s, ref ArmaSeries series, double* values, ref ArmaOutput output)
        where T : unmanaged, ILanes<T>
    {
        using var store = PooledStore.Rent();
        Arena arena = default;
        if (!s.StartsFull)
        {
            ReadOnlySpan<double> rest = Series[(int)s.Steps..];
            if (ArmaSeries.CountUsable(rest) < rest.Length)
                return new(RiccatiStatus.NotFinite);
            int gaps = rest.Count(double.NaN);
            if (Residuals.IsEmpty && !IsBatchMember && BatchMembers.RunInLanes(Options) && gaps > CompanionColumns.Few
                && GapCosts.Choose(Shape, Series.Length, gaps, 1, members: 1.0 / T.Count) != GapMethod.Alone)
                return RunInLane<T>(store);
            do s.AttachColumns(ref arena, Math.Min(gaps, CompanionColumns.Most(s.Size)));
            while (store.Provide(ref arena));
            series.Run<T>(ref s, values + s.Steps, rest.Length, ref output);
            if (s.Steps == Series.Length)
                return null;
            arena = default;
        }

        // Beside the filter's other arrays, a small covariance cannot chance on the same cache sets.
        s.AttachCovariance(ref arena, T.Count);
        using var scratch = new Scratch(stackalloc double[Scratch.OnStack(arena, Scratch.InnerLimit)], ref arena);
        s.AttachCovariance(ref arena, T.Count);
        if (s.StartsFull && !ArmaHandOver<T>.TryStartFull(ref s))
            return new(RiccatiStatus.NotStationary);
        series.Run<T>(ref s, values + s.Steps, (nint)(Series.Length - s.Steps), ref output);
        return s.Steps < Series.Length ? new(RiccatiStatus.NotFinite) : null;
    }

    private readonly Likelihood RunInLane<T>(Store store) where T : unmanaged, ILanes<T>
    {
        Span<double> row = new(store.Take(Shape.Coefficients), Shape.Coefficients);
        Coefficients.CopyTo(row);
        SeparateMa.CopyTo(row[Coefficients.Length..]);
        Likelihood result = default;
        new SharedSeriesBatch
        {
            Series = Series,
            Mean = Mean,
            Shape = Shape,
            Coefficients = MatrixView.FromRow(row),
            Results = new(ref result),
            Options = Options,
        }.Run<T>();
        return result.Status != RiccatiStatus.Success || double.IsNaN(Variance)
            ? result
            : new(result.SumOfSquares, result.SumOfLogVariances, result.Observations, Variance);
    }
}
