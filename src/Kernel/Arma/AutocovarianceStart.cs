using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The first column c of the stationary P = T P T' + g g', from the autocovariances γ and the MA weights ψ.
/// </summary>
/// <remarks>
/// <code>
/// γ = θ(B) θ(1/B) u, u being the AR part's own      c[i] = Σ(j > i) φ[j] γ[j-i] + Σ(j ≥ i) θ[j] ψ[j-i]
/// </code>
/// γ and ψ are stored backwards in time, which makes every sum a convolution over the lags that are not zero.
/// O(p²) for u, and O(r) for each such lag.
/// </remarks>
internal readonly unsafe struct AutocovarianceStart
{
    // Below this order the stalls between narrow stores and wide loads cost more than vectors save.
    private const int VectorOrder = 14;

    private readonly int _arOrder, _maOrder;
    private readonly double* _forward, _reversed, _partials, _ar, _mixed, _autocovariances, _weights, _end;

    /// <summary>Lays out the scratch. The last four arrays are indexed on both sides of their origin.</summary>
    public AutocovarianceStart(ref Arena arena, int arOrder, int maOrder, int lanes)
    {
        (_arOrder, _maOrder) = (arOrder, maOrder);
        int size = Math.Max(arOrder, maOrder + 1), longest = Math.Max(arOrder, maOrder);
        _forward = arena.Take(ArmaState.Room(longest, lanes));
        _reversed = arena.Take(ArmaState.Room(longest, lanes));
        _partials = arena.Take(longest * lanes);
        _ar = TwoSided(ref arena, arOrder + maOrder, arOrder + maOrder + 1, lanes);
        _mixed = TwoSided(ref arena, arOrder, maOrder, lanes);
        _autocovariances = TwoSided(ref arena, arOrder, size, lanes);
        _weights = TwoSided(ref arena, maOrder, size, lanes);
        _end = arena.Take(0);
    }

    /// <summary>
    /// Whether the roots of 1 + sign * sum all lie outside the unit circle, for a degree up to max(p, q).
    /// </summary>
    public bool IsStable<TLanes>(double* coefficients, int order, double sign) where TLanes : unmanaged, ILanes<TLanes>
    {
        Arena.Clear<TLanes>(_forward, _partials);
        return Lanes64.Bits(
            Levinson<Lanes64, TLanes>.StepDown(
                coefficients, order, -sign, Lanes64.Broadcast(1), _forward, _reversed, _partials, out _)) != 0;
    }

    /// <summary>
    /// The mask of the models whose Chandrasekhar recursion keeps about ten digits over this many steps.
    /// </summary>
    /// <remarks>
    /// It never forgets an error of epsilon times the start's <see cref="Terms"/>, and residuals multiply that by the
    /// energy of 1 / θ(B), which is huge for roots near the circle. Repeated ones make θ itself large, and single ones
    /// matter only beside large terms, so the O(q²) work of finding the energy is spent on no ordinary model.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TValue SuitsChandrasekhar<TValue, TVector>(double* ma, TValue variance, TValue steps)
        where TValue : unmanaged, ILanes<TValue>
        where TVector : unmanaged, ILanes<TVector>
    {
        TValue size = Layout<TValue, TVector>.Total(Vectors<TVector>.Squares(ma, _maOrder * TValue.Count));
        TValue one = TValue.Broadcast(1), large = TValue.LessThan(TValue.Broadcast(2), size)
            | TValue.LessThan(TValue.Broadcast(Tolerances.Large), variance);
        if (TValue.Bits(large) != 0)
            variance *= TValue.Select(large, TValue.Max(one, Energy<TValue, TVector>(ma, steps)), one);
        return TValue.LessThan(variance, TValue.Broadcast(Tolerances.Huge));
    }

    /// <summary>The sum of the squared weights of 1 / θ(B) over about this many steps.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TValue Energy<TValue, TVector>(double* ma, TValue steps)
        where TValue : unmanaged, ILanes<TValue>
        where TVector : unmanaged, ILanes<TVector>
    {
        Arena.Clear<TVector>(_forward, _partials);
        Levinson<TValue, TVector>.StepDown(
            ma, _maOrder, -1, steps / (steps + TValue.Broadcast(1)), _forward, _reversed, _partials, out TValue energy);
        return TValue.Abs(energy);
    }

    /// <summary>
    /// The size of the terms that <see cref="Solve"/> made a variance from. Where AR and MA roots nearly cancel, those
    /// of the AR part alone are far larger.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TValue Terms<TValue>(TValue variance) where TValue : unmanaged, ILanes<TValue> =>
        _arOrder == 0 ? variance : TValue.Max(variance, -TValue.Load(_ar));

    /// <summary>Writes c, given the taps of φ(B) and θ(B). Returns the mask of the stationary models.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public TValue Solve<TValue, TVector>(double* ar, double* ma, in Taps arTaps, in Taps maTaps, double* column)
        where TValue : unmanaged, ILanes<TValue>
        where TVector : unmanaged, ILanes<TVector>
    {
        nint stride = TValue.Count, p = _arOrder, q = _maOrder, size = Math.Max(p, q + 1);
        double* first = p == 0 ? _weights - Simd.Pad((int)(q * stride)) : _forward;
        Arena.Clear<TVector>(first, _end);
        TValue one = TValue.Broadcast(1);
        TValue.Store(one, _weights);
        for (nint j = 1; j <= q; j++)
            TValue.Store(TValue.Load(ma + (j - 1) * stride), _weights - j * stride);
        if (p > 0)
            arTaps.Recurse<TValue>(_weights, 1, q + 1, -1);
        maTaps.Convolve<TValue, TVector>(column, _weights, _weights, size);
        if (p == 0)
            return TValue.Equal(one, one);

        TValue stationary = p < VectorOrder ? SolveAr<TValue, TValue>(ar) : SolveAr<TValue, TVector>(ar);
        arTaps.Recurse<TValue>(_ar, p + 1, p + q + 1, 1);
        for (nint k = 1; k <= p + q; k++)
            TValue.Store(TValue.Load(_ar + k * stride), _ar - k * stride);
        double* mixed = _mixed - p * stride;
        maTaps.Convolve<TValue, TVector>(mixed, _ar - p * stride, _ar - p * stride, p + q);
        maTaps.Convolve<TValue, TVector>(_autocovariances - p * stride, mixed, mixed, p, direction: -1);
        TVector.Store(TVector.Zero, _autocovariances);
        arTaps.Convolve<TValue, TVector>(column, column, _autocovariances, p);
        return stationary;
    }

    // Gives -u, because the taps that will multiply γ hold -φ.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private TValue SolveAr<TValue, TVector>(double* ar)
        where TValue : unmanaged, ILanes<TValue>
        where TVector : unmanaged, ILanes<TVector>
    {
        TValue stationary = Levinson<TValue, TVector>.StepDown(
            ar, _arOrder, 1, TValue.Broadcast(1), _forward, _reversed, _partials, out TValue variance);
        if (TVector.Count > TValue.Count)
            Arena.Clear<TVector>(_forward, _partials);
        TValue.Store(-variance, _ar);
        Levinson<TValue, TVector>.StepUp(_partials, _arOrder, _forward, _reversed, _ar);
        return stationary;
    }

    private static double* TwoSided(ref Arena arena, int before, int after, int lanes) =>
        arena.Take(after * lanes + Simd.MaxCount, before * lanes);
}
