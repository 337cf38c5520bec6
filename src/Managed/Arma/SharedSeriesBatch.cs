using System.Runtime.CompilerServices;
using Riccati.Kernel;

namespace Riccati;

/// <summary>Likelihoods of one series, and its regressors, under a set of coefficients in each lane.</summary>
internal unsafe ref struct SharedSeriesBatch : ILaneCall<bool>
{
    public ReadOnlySpan<double> Series;
    public double Mean;
    public MatrixView Regressors;
    public ArmaShape Shape;
    public MatrixView Coefficients;
    public Span<Likelihood> Results;
    public Span<double> Slopes, SlopeCovariances;
    public ArmaOptions Options;

    /// <summary>What <see cref="Prepare"/> gave earlier, if anything.</summary>
    public BatchSeries? Prepared;

    /// <summary>Checks the values, and does the work that no coefficient changes.</summary>
    public readonly BatchSeries Prepare<T>(Store store) where T : unmanaged, ILanes<T>
    {
        bool isWhole = ArmaSeries.CountOrdinary<T>(Series) == Series.Length;
        if (!isWhole)
            ArmaSetup.CheckValues(Series, "series");
        for (int t = 0; t < Regressors.Rows && !Regressors.IsEmpty; t++)
        {
            if (ArmaSeries.CountUsable(Regressors.Row(t)) < Regressors.Columns)
                ArmaSetup.CheckValues(Regressors.Row(t), "regressors", $"regressors[{t}]");
        }

        fixed (double* regressors = Regressors.Values)
            return new(store, Shape, Transposed(regressors), Series, isWhole, Mean, BatchMembers.RunInLanes(Options));
    }

    /// <summary>Checks the arguments that each batch has of its own.</summary>
    public readonly void CheckMembers()
    {
        long count = Regressors.Columns;
        Check.Shape(Coefficients, Results.Length, Shape.Coefficients, "coefficients");
        Check.LengthOrEmpty(Slopes.Length, Results.Length * count, "slopes");
        Check.LengthOrEmpty(SlopeCovariances.Length, Results.Length * count * count, "slopeCovariances");
        Check.Apart<double, double>(Slopes, SlopeCovariances, "slopes", "slopeCovariances");
        CheckApart(Series, "series");
        CheckApart(Regressors.Values, "regressors");
        CheckApart(Coefficients.Values, "coefficients");
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly bool Run<T>() where T : unmanaged, ILanes<T>
    {
        using var store = PooledStore.Rent();
        BatchSeries series = Prepared ?? Prepare<T>(store);
        bool inLanes = series.Method != GapMethod.Alone;
        LaneLikelihoods<T> lanes;
        Block factor;
        Arena arena = default;
        do
        {
            lanes = inLanes ? new(ref arena, Shape, series) : default;
            factor = Block.Take(ref arena, series.Columns, series.Columns);
        }
        while (store.Provide(ref arena, zeroed: series.Method == GapMethod.Toeplitz));

        for (int first = 0; first < Results.Length; first += T.Count)
        {
            if (inLanes)
                BatchMembers.Load(Coefficients, first, T.Count, lanes.Coefficients);
            uint good = inLanes ? lanes.Run(Shape, series) : 0;
            for (int lane = 0, member = first; lane < T.Count && member < Results.Length; lane++, member++)
            {
                bool isGood = (good >> lane & 1) != 0;
                Results[member] = isGood
                    ? BatchMembers.Result(lanes.SumOfSquares(lane), lanes.SumOfLogs(lane), series.Observations)
                    : RunAlone<T>(store, series, Coefficients.Row(member), factor);
                if (Slopes.IsEmpty && SlopeCovariances.IsEmpty)
                    continue;
                if (isGood)
                    lanes.ReadFactor(lane, factor);
                WriteSlopes(member, factor);
            }
        }

        return true;
    }

    private readonly void CheckApart(ReadOnlySpan<double> input, string name)
    {
        Check.Apart<double, double>(Slopes, input, "slopes", name);
        Check.Apart<double, double>(SlopeCovariances, input, "slopeCovariances", name);
    }

    private readonly Block Transposed(double* regressors) =>
        new(regressors, Regressors.Columns, Series.Length, Regressors.Stride);

    // Filters each column by itself with the same gaps, and regresses the residuals without squaring them.
    private readonly Likelihood RunAlone<T>(
        Store store, in BatchSeries series, ReadOnlySpan<double> coefficients, in Block factor)
        where T : unmanaged, ILanes<T>
    {
        if (series.Columns == 1)
            return BatchMembers.RunAlone<T>(Series, Mean, Shape, coefficients, Options, default);
        using Store.Frame frame = store.Open();
        int count = Series.Length;
        Block buffers = Block.Take(store, count, 2);
        var array = new Block(store.Take((long)series.Columns * count), series.Columns, count, series.Columns);
        Likelihood filtered = default;
        for (int j = 0; j < series.Columns && filtered.Status == RiccatiStatus.Success; j++)
        {
            fixed (double* rows = Regressors.Values)
            {
                Block regressors = Transposed(rows);
                for (int t = 0; t < count; t++)
                {
                    buffers[t, 0] = BatchSeries.IsMissing(regressors, Series, t) ? double.NaN
                        : j < regressors.Rows ? regressors[j, t] : Series[t];
                }
            }

            filtered = BatchMembers.RunAlone<T>(buffers.Span(0), 0, Shape, coefficients, Options, buffers.Span(1));
            buffers.Slice(1, 1).TransposeTo(array.Window(j, 0, 1, count));
        }

        if (filtered.Status != RiccatiStatus.Success)
            return filtered;
        double squares = Regression.Reduce(array, series.Scales, factor);

        // An MA part can magnify the rounding error of a regressor that the differences remove, so ask them alone.
        if (coefficients.ContainsAnyExcept(0) && Regression.NearlyVanishes(factor, series.Scales))
        {
            ReadOnlySpan<double> none = Block.Take(store, coefficients.Length).Span();
            Likelihood plain = RunAlone<T>(store, series, none, Block.Take(store, factor.Rows, factor.Rows));
            squares = plain.Status == RiccatiStatus.Undetermined ? double.NaN : squares;
        }

        return double.IsNaN(squares)
            ? new(RiccatiStatus.Undetermined)
            : BatchMembers.Result(squares, filtered.SumOfLogVariances, filtered.Observations, filtered.KalmanSteps);
    }

    private readonly void WriteSlopes(int member, in Block factor)
    {
        int count = Regressors.Columns;
        Span<double> slopes = Slopes.IsEmpty ? default : Slopes.Slice(member * count, count);
        Span<double> covariance =
            SlopeCovariances.IsEmpty ? default : SlopeCovariances.Slice(member * count * count, count * count);
        if (Results[member].Status == RiccatiStatus.Success)
        {
            Regression.Solve(factor, slopes, covariance);
            return;
        }

        slopes.Fill(double.NaN);
        covariance.Fill(double.NaN);
    }
}
