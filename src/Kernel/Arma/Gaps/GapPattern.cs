using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The gaps of a series as unknowns, with all that follows from their places and from the differences.
/// </summary>
/// <remarks>
/// With D the differenced unit pulses at the gaps, w the differenced series and V its covariance (de Jong, 1991):
/// <code>
/// G = D' V⁻¹ D      b = D' V⁻¹ w      S = w' V⁻¹ w - b' G⁻¹ b      Σ log f = log det V + log det G + a constant
/// </code>
/// </remarks>
internal unsafe struct GapPattern
{
    /// <summary>The unknowns' places in the series, in order.</summary>
    public int* Places;

    public int Count;

    /// <summary>
    /// What makes the likelihood a filter's, in which a value that resolves a difference does not count.
    /// </summary>
    public double Constant;

    /// <summary>The terms of the differences after their leading 1.</summary>
    public Taps Differences;

    private readonly int _order, _length;

    /// <summary>Takes the gaps of a series whose first value is there.</summary>
    public GapPattern(Store store, in ArmaShape shape, int* places, int count, int values)
    {
        (Count, _order, _length) = (count, shape.DifferenceDegree, values - shape.DifferenceDegree);
        Places = places;
        double* coefficients;
        Arena arena = default;
        do
        {
            coefficients = arena.Take(_order);
            Differences = new(ref arena, _order, 1);
        }
        while (store.Provide(ref arena));
        shape.Integrate(coefficients, 0);
        Differences.Collect<Lanes64>(coefficients, _order, -1);
        if (places[0] < _order)
            DropUndetermined(store, new(coefficients, _order), values);
    }

    /// <summary>Adds a multiple of an unknown's column of D to a differenced series.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void AddPulse(int unknown, double weight, double* series)
    {
        nint first = Places[unknown] - _order;
        for (nint j = -1; j < Differences.Count; j++)
        {
            nint at = j < 0 ? first : first + Differences.Lags[j];
            if (at >= 0 && at < _length)
                series[at] += j < 0 ? weight : weight * Differences.Weights[j];
        }
    }

    /// <summary>The product of an unknown's column of D with the differenced series in each lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly T Weigh<T>(int unknown, T* series) where T : unmanaged, ILanes<T>
    {
        nint first = Places[unknown] - _order;
        T sum = first >= 0 ? series[first] : T.Zero;
        for (nint j = 0; j < Differences.Count; j++)
        {
            if ((nuint)(first + Differences.Lags[j]) < (nuint)_length)
                sum = T.MultiplyAdd(series[first + Differences.Lags[j]], Differences.Weights + j, sum);
        }

        return sum;
    }

    /// <summary>Fills the gaps so that each differenced column is as short as can be, and S cancels least.</summary>
    /// <returns>False if a run is too long, under several differences, for G to keep its digits.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly bool TryFill(Store store, in Block columns)
    {
        using Store.Frame frame = store.Open();
        Block products, factor, fills;
        double* pulse;
        Arena arena = default;
        do
        {
            (products, factor) = (Block.Take(ref arena, Count, Count), Block.Take(ref arena, Count, Count));
            fills = Block.Take(ref arena, columns.Columns, Count);
            pulse = arena.Take(_length);
        }
        while (store.Provide(ref arena));
        for (int j = 0; j < Count; j++)
        {
            AddPulse(j, 1, pulse);
            for (int i = j; i < Count && Places[i] - Places[j] <= _order; i++)
                products[i, j] = Lanes64.First(Weigh(i, (Lanes64*)pulse));
            AddPulse(j, -1, pulse);
            for (int c = 0; c < columns.Columns; c++)
                fills[c, j] = Lanes64.First(Weigh(j, (Lanes64*)columns.Column(c)));
        }

        if (!Cholesky.TryInOrder(products, factor, Tolerances.LowRankPivot))
            return false;
        Triangular.DivideByTransposed(fills, factor);
        Triangular.Divide(fills, factor);
        for (int j = 0; j < Count; j++)
        {
            for (int c = 0; c < columns.Columns; c++)
                AddPulse(j, -fills[c, j], columns.Column(c));
        }

        return true;
    }

    // A gap among the first m values that no later value resolves has a dependent column, and keeps its filling.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DropUndetermined(Store store, DiffuseDifferences diffuse, int values)
    {
        using Store.Frame frame = store.Open();
        int early = 0, next = 0;
        while (early < Count && Places[early] < _order)
            early++;
        double* gain = store.Take(_order);
        int* labels = (int*)store.Take(early);
        diffuse.Directions = store.Take((long)early * _order);
        for (int t = 0; t < values && (t < _order || diffuse.Count > 0); t++)
        {
            bool isMissing = next < Count && Places[next] == t;
            if (t < _order)
            {
                if (isMissing)
                    labels[diffuse.Count] = next;
                diffuse.Collect(isMissing);
            }
            else
            {
                if (!isMissing && diffuse.Pivot() is >= 0 and int pivot)
                {
                    Constant -= 2 * Math.Log(Math.Abs(diffuse.Resolve(pivot, gain)));
                    labels[pivot] = labels[diffuse.Count];
                }

                diffuse.Advance();
            }

            next += isMissing ? 1 : 0;
        }

        for (int k = 0; k < diffuse.Count; k++)
            Places[labels[k]] = -1;
        int kept = 0;
        for (int k = 0; k < Count; k++)
        {
            if (Places[k] >= 0)
                Places[kept++] = Places[k];
        }

        Count = kept;
    }
}
