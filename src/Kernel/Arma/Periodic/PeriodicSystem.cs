using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>A periodic ARMA model in state-space form, with r = max(p, q + 1) states.</summary>
/// <remarks>
/// The series, less its mean, is the first state. The step that leaves time t has a companion matrix with first column
/// a, and adds g times a unit normal. Counting i from 0, and with theta[.][0] = 1:
/// <code>
/// a[i] = phi[t+1+i][i+1]        g[i] = theta[t+1+i][i] sqrt(s2[t+1])
/// </code>
/// The memory must start as zeros.
/// </remarks>
internal readonly unsafe struct PeriodicSystem : ISeasonalSystem
{
    public readonly int States, Period, Stride;

    /// <summary>The doubles from one season's arrays to the next's.</summary>
    public readonly int SeasonStride;

    /// <summary>Each season's mean, and then the least variance.</summary>
    public readonly double* Means;

    /// <summary>
    /// Each season's noise variance, continued for a further column so that any season can start one.
    /// </summary>
    public readonly double* Variances;

    private readonly double* _columns;

    public PeriodicSystem(ref Arena arena, int states, int period)
    {
        (States, Period, Stride) = (states, period, Block.StrideOf(states));
        Means = arena.Take(period + 1);
        Variances = arena.Take(period + Stride);
        SeasonStride = 3 * Simd.Pad(states) + 2 * Simd.MaxCount;
        _columns = arena.Take((long)period * SeasonStride);
    }

    public int Outputs => 1;

    public double LeastVariance => Means[Period];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Coefficients(int season) => _columns + (nint)season * SeasonStride;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Loading(int season) => Ma(season) + Simd.Pad(States) + Simd.MaxCount;

    /// <summary>
    /// g^ of the step that led to a season. Like the coefficients, it is followed by a vector of zeros.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Ma(int season) => Coefficients(season) + Simd.Pad(States) + Simd.MaxCount;

    /// <summary>The whole g of that step.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Entering(int season) => Loading((season == 0 ? Period : season) - 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int After(int season) => season + 1 == Period ? 0 : season + 1;

    public void Clear()
    {
        new Span<double>(Means, Period).Clear();
        new Span<double>(_columns, Period * SeasonStride).Clear();
    }

    /// <summary>Sets every season's variance, which must come before any coefficient.</summary>
    public void SetVariances(ReadOnlySpan<double> variances)
    {
        for (int i = 0, season = 0; i < Period + Stride; i++, season = After(season))
            Variances[i] = variances[season];
        Means[Period] = variances[0];
        for (int season = 0; season < Period; season++)
            (Loading(season)[0], Means[Period]) =
                (Math.Sqrt(Variances[season + 1]), Math.Min(LeastVariance, variances[season]));
    }

    /// <summary>Sets the coefficients of one season's equation, lag 1 first.</summary>
    public void SetCoefficients(int season, ReadOnlySpan<double> ar, ReadOnlySpan<double> ma)
    {
        for (int i = 0; i < States; i++)
        {
            season = (season == 0 ? Period : season) - 1;
            if (i < ar.Length)
                Coefficients(season)[i] = ar[i];
            if (i > 0 && i <= ma.Length)
                Ma(After(season))[i - 1] = Loading(season)[i] = ma[i - 1] * Loading(season)[0];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Observe<TLanes>(int season, double* columns, int count, double* rows, int rowStride)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        for (nint j = 0; j < count; j++)
            rows[j] = columns[j * Stride];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Propagate<TLanes>(int season, double* columns, int count, double* destination)
        where TLanes : unmanaged, ILanes<TLanes> =>
        Companion.Apply<TLanes>(Coefficients(season), States, Stride, columns, count, destination);

    /// <summary>The step of the packed P - g g' at a gap. The work is two vectors, each with a state's room.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Skip<TLanes>(int season, double* excess, double* work) where TLanes : unmanaged, ILanes<TLanes> =>
        PackedRiccati<Lanes64, TLanes>.Propagate(
            excess, Ma(season), Lanes64.Load(Entering(season)), Coefficients(season), work, States);

    public void AddProcessNoise<TLanes>(int season, in Block covariance) where TLanes : unmanaged, ILanes<TLanes> =>
        Dense.AddSquare<TLanes>(covariance, Loading(season), 1);

    public double ObservationNoise(int season, int row, int column) => 0;
}
