using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// A series and its regressors, with all the work done that no coefficient changes. It is then only read.
/// </summary>
internal unsafe struct BatchSeries
{
    /// <summary>
    /// What the lanes filter: the method's own columns, the regressors and the response, each after p zeros.
    /// </summary>
    public readonly Block Data;

    /// <summary>The regressors and the response.</summary>
    public readonly int Columns;

    /// <summary>Their sums of squares before differencing.</summary>
    public readonly double* Scales;

    public readonly GapMethod Method;
    public readonly GapPattern Gaps;
    public readonly ulong* Pairs;

    /// <summary>Prepares values that are ordinary or missing.</summary>
    /// <param name="store">Memory that outlives this.</param>
    /// <param name="shape">The model's orders.</param>
    /// <param name="regressors">A column for each value, which holds its regressors.</param>
    /// <param name="series">The values.</param>
    /// <param name="isWhole">Whether none of them is missing.</param>
    /// <param name="mean">What is taken off each value.</param>
    /// <param name="inLanes">False if the members must run alone.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public BatchSeries(
        Store store, in ArmaShape shape, in Block regressors, ReadOnlySpan<double> series, bool isWhole, double mean,
        bool inLanes)
    {
        Columns = regressors.Rows + 1;
        Scales = Block.Take(store, Columns).Data;
        int seen = isWhole && regressors.Rows == 0 ? series.Length : 0, first = seen > 0 ? 0 : -1, last = seen - 1;
        for (int t = seen; t < series.Length; t++)
        {
            if (IsMissing(regressors, series, t))
                continue;
            (first, last, seen) = (first < 0 ? t : first, t, seen + 1);
            for (int j = 0; j < regressors.Rows; j++)
                Scales[j] += regressors[j, t] * regressors[j, t];
        }

        // Gaps at either end say nothing.
        int values = last + 1 - first, gaps = values - seen, length = values - shape.DifferenceDegree;
        if (seen == 0 || length <= 0 || !inLanes)
            return;
        GapMethod method = gaps == 0 ? GapMethod.Columns : GapCosts.Choose(shape, length, gaps, Columns, members: 1);
        if (method == GapMethod.Alone)
            return;

        // The lanes take two steps at a time, and must stop at the very end. One more gap there changes nothing.
        if (method == GapMethod.Toeplitz && length % 2 == 1)
            (values, gaps, length) = (values + 1, gaps + 1, length + 1);
        int* places = (int*)store.Take(gaps);
        for (int t = 0, k = 0; k < gaps; t++)
        {
            if (first + t > last || IsMissing(regressors, series, first + t))
                places[k++] = t;
        }

        int own = method == GapMethod.Toeplitz ? Columns : gaps;
        Block all = Block.Take(store, shape.ArDegree + values + 1, own + Columns);
        Block columns = all.Window(shape.ArDegree, own, length, Columns);
        for (int j = 0; j < Columns; j++)
        {
            double* column = columns.Column(j);
            if (j == regressors.Rows)
                series[first..(last + 1)].CopyTo(new(column, values));
            for (int t = 0; t <= last - first && (j < regressors.Rows || mean != 0); t++)
                column[t] = j < regressors.Rows ? regressors[j, first + t] : column[t] - mean;
            for (int k = 0; k < gaps; k++)
                column[places[k]] = column[places[k] - 1];
            shape.Difference(column, values, 1);
        }

        if (gaps > 0 && !(Gaps = new(store, shape, places, gaps, values)).TryFill(store, columns))
            return;
        for (int j = 0; j < regressors.Rows; j++)
        {
            if (Regression.HasVanished(new Block(columns.Column(j), 1, length, 1).SquaresOfRow(0), Scales[j]))
                return;
        }

        int added = method == GapMethod.Toeplitz ? own : Gaps.Count;
        Data = all.Window(shape.ArDegree, own - added, length, added + Columns);
        Method = length > Gaps.Count ? method : GapMethod.Alone;
        for (int j = 0; j < added; j++)
        {
            if (method == GapMethod.Columns)
            {
                Gaps.AddPulse(j, 1, Data.Column(j));
                continue;
            }

            columns.Span(j).CopyTo(Data.Span(j));
            Data.Span(j).Reverse();
        }

        if (method == GapMethod.Toeplitz)
        {
            fixed (ulong* pairs = ToeplitzGaps.ListPairs(store, Gaps, values))
                Pairs = pairs;
        }
    }

    /// <summary>The values that count, unless members run alone.</summary>
    public readonly int Observations => Data.Rows - Gaps.Count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsMissing(in Block regressors, ReadOnlySpan<double> series, int row)
    {
        double sum = series[row];
        for (int j = 0; j < regressors.Rows; j++)
            sum += regressors[j, row];
        return double.IsNaN(sum);
    }
}
