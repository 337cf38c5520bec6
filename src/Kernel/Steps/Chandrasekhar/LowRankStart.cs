using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The ways to find the first Y and M.</summary>
internal enum LowRankOrigin
{
    /// <summary>From the stationary covariance: the s gains, each carried to the end of the period.</summary>
    FewColumns,

    /// <summary>From the stationary covariance: A times a factor of what one period's observations removed.</summary>
    ManyColumns,

    /// <summary>From any covariance: a factor of P[t+s] - P[t].</summary>
    RankRevealing,
}

/// <summary>Starts the Chandrasekhar recursions from a covariance.</summary>
/// <remarks>
/// Gains do not depend on the data, so the first period of the full recursion is run ahead of them. Every start scales
/// Y so that M is a diagonal of signs, which is its own inverse and so suits all four forms.
/// <code>
/// few columns      Y = [ A[s] G[s], A[s] A[s-1] G[s-1], ... ],  M = -I,  with G = P C' F^-T/2
/// many columns     Y = A[s] L,  L M L' = P[s] - G[s] G[s]' - W,  with W the stationary covariance of x[s]
/// rank-revealing   Y M Y' = P[s+1] - P[1]
/// </code>
/// </remarks>
internal readonly unsafe struct LowRankStart(ref Arena arena, int states, int outputs)
{
    private readonly Block _current = Block.Take(ref arena, states, states),
        _earlier = Block.Take(ref arena, states, states);
    private readonly Block _spare = Block.Take(ref arena, states, Math.Max(states, outputs));
    private readonly Block _gains = Block.Take(ref arena, states, outputs), _vectors = Block.Take(ref arena, states, 3);

    public static LowRankOrigin StationaryOrigin(int states, int outputs, int period) =>
        (long)period * outputs < states ? LowRankOrigin.FewColumns : LowRankOrigin.ManyColumns;

    /// <summary>Fills all of <paramref name="state"/> but its predicted state.</summary>
    /// <param name="state">What to fill.</param>
    /// <param name="system">The model.</param>
    /// <param name="season">The season of the next step.</param>
    /// <param name="covariance">The predicted covariance, with both triangles.</param>
    /// <param name="origin">The start.</param>
    /// <param name="covariances">Null, or room for the coming period's predicted covariances, in season order.</param>
    /// <returns>
    /// False if an F is too near singular, or if Y needs more columns than it can have, and so is left full.
    /// </returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryBegin<TSystem, TLanes>(
        ref LowRankState state, ref TSystem system, int season, in Block covariance, LowRankOrigin origin,
        double* covariances)
        where TSystem : struct, ISeasonalSystem
        where TLanes : unmanaged, ILanes<TLanes>
    {
        int states = state.States, outputs = system.Outputs;
        double* signs = _vectors.Column(1), scales = _vectors.Column(2);
        covariance.CopyTo(_current);
        covariance.CopyTo(_earlier);
        _vectors.Clear();
        (state.Rank, state.Countdown) = (0, LowRankStep.Countdown(state.Period));
        if (origin == LowRankOrigin.FewColumns && state.Period * outputs > state.Capacity)
            return false;

        for (int left = state.Period - 1; left >= 0; left--, season = season + 1 == state.Period ? 0 : season + 1)
        {
            if (covariances != null)
                _current.CopyTo(Block.At(covariances + season * Block.LengthOf(states, states), states, states));
            if (!TryFindGain<TSystem, TLanes>(ref state, ref system, season, _current.Data, _gains.Data, _vectors.Data))
                return false;

            if (origin == LowRankOrigin.FewColumns)
            {
                state.Columns.CopyTo(_spare);
                _gains.CopyTo(_spare, 0, state.Rank);
                state.Rank += outputs;
                system.Propagate<TLanes>(season, _spare.Data, state.Rank, state.Increment);
            }

            for (int output = 0; output < outputs && (left > 0 || origin != LowRankOrigin.FewColumns); output++)
                Dense.AddSquare<TLanes>(_current, _gains.Column(output), -1);
            if (left > 0 || origin == LowRankOrigin.RankRevealing)
                Predict<TSystem, TLanes>(ref system, season, _current);
            if (left > 0 && origin == LowRankOrigin.ManyColumns)
                Predict<TSystem, TLanes>(ref system, season, _earlier);
        }

        for (int i = 0; i < states; i++)
        {
            double later = origin == LowRankOrigin.RankRevealing ? _current[i, i] : 0;
            state.Negligible[i] = Tolerances.Decayed * Math.Max(covariance[i, i], later);
        }

        if (origin == LowRankOrigin.FewColumns)
        {
            new Span<double>(signs, state.Rank).Fill(-1);
            SetMiddle(ref state, signs);
            return true;
        }

        // The last update's terms, whose rounding error is all that a state which it leaves known exactly has.
        int last = (season == 0 ? state.Period : season) - 1;
        Block removed = _gains;
        if (origin == LowRankOrigin.RankRevealing)
            system.Propagate<TLanes>(last, _gains.Data, outputs, (removed = _spare.Slice(0, outputs)).Data);
        for (int i = 0; i < states; i++)
            scales[i] = removed.SquaresOfRow(i);

        int rank = Compression.Factor<TLanes>(_current, _earlier, _spare.Slice(0, state.Capacity), signs, scales);
        state.Rank = rank < 0 ? state.Capacity : rank;
        if (rank < 0)
            return false;
        if (origin == LowRankOrigin.ManyColumns)
            system.Propagate<TLanes>(last, _spare.Data, rank, state.Increment);
        else
            _spare.Slice(0, rank).CopyTo(state.Columns);
        SetMiddle(ref state, signs);
        return true;
    }

    /// <summary>P = A P A' + B Q B' in place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Predict<TSystem, TLanes>(ref TSystem system, int season, in Block covariance)
        where TSystem : struct, ISeasonalSystem
        where TLanes : unmanaged, ILanes<TLanes>
    {
        Block spare = _spare.Slice(0, covariance.Rows);
        system.Propagate<TLanes>(season, covariance.Data, covariance.Rows, spare.Data);
        spare.TransposeTo(covariance);
        system.Propagate<TLanes>(season, covariance.Data, covariance.Rows, spare.Data);
        system.AddProcessNoise<TLanes>(season, spare);
        Symmetry.Mirror(spare.Data, covariance.Data, covariance.Rows, covariance.Stride);
    }

    /// <summary>Stores the season's N, F and floors, and writes G.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TryFindGain<TSystem, TLanes>(
        ref LowRankState state, ref TSystem system, int season, double* covariance, double* gains, double* vector)
        where TSystem : struct, ISeasonalSystem
        where TLanes : unmanaged, ILanes<TLanes>
    {
        int states = state.States, outputs = system.Outputs, stride = state.Stride;
        double* cross = state.Cross(season), innovation = state.Innovation(season), floors = state.Floors(season);
        system.Observe<TLanes>(season, covariance, states, cross, stride);
        system.Observe<TLanes>(season, cross, outputs, innovation, outputs);
        for (int i = 0; i < outputs; i++)
        {
            for (int j = 0; j <= i; j++)
                innovation[i * outputs + j] += system.ObservationNoise(season, i, j);
            floors[i] = Tolerances.LowRankPivot * system.ObservationNoise(season, i, i);
        }

        for (nint j = 0; j < states; j++)
        {
            vector[j] = Math.Sqrt(Tolerances.LowRankPivot * Math.Abs(covariance[j * stride + j]));
            system.Observe<TLanes>(season, vector, 1, state.Weights, 1);
            vector[j] = 0;
            for (int i = 0; i < outputs; i++)
                floors[i] += state.Weights[i] * state.Weights[i];
        }

        if (!InnovationFactor.TryFactor(innovation, outputs, floors))
            return false;
        InnovationFactor.Forward<TLanes>(innovation, outputs, cross, gains, states, stride);
        for (int i = 0; i < outputs; i++)
        {
            double root = Math.Sqrt(InnovationFactor.Triangle(innovation, outputs)[i * outputs + i]);
            Vectors<TLanes>.Scale(gains + i * stride, gains + i * stride, root, states);
        }

        if (state.Form == LowRankForm.SquareRoot)
        {
            InnovationFactor.TakeRoot(innovation, outputs);
            Block.At(gains, states, outputs).CopyTo(Block.At(cross, states, outputs));
        }

        return true;
    }

    private static void SetMiddle(ref LowRankState state, double* signs)
    {
        var middle = new Span<double>(state.Middle, state.Rank * state.RankStride);
        new Span<double>(state.Observed, state.Outputs * state.RankStride).Clear();
        middle.Clear();
        for (nint j = 0; j < state.Rank; j++)
            state.Middle[j * state.RankStride + j] = signs[j];
        if (state.Form == LowRankForm.Inverse)
            middle.CopyTo(new(state.MiddleInverse, middle.Length));
    }
}
