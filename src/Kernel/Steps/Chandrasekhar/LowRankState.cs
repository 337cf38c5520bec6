using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The ways to carry the increment Y M Y' from one step to the next, numbered as in public.</summary>
internal enum LowRankForm
{
    SquareRoot,
    First,
    Second,
    Inverse,
}

/// <summary>What the Chandrasekhar recursions carry in place of the covariance.</summary>
/// <remarks>
/// At time t, with period s, it holds the gains of the steps t to t+s-1 and the increment P[t+s] - P[t] = Y M Y'.
/// A rank of zero means that the gains are frozen. The memory must start as zeros.
/// </remarks>
internal unsafe struct LowRankState
{
    public readonly int States, Outputs, Period, Stride;

    /// <summary>The most columns that Y can have, and the distance between rows that have one entry a column.</summary>
    public readonly int Capacity, RankStride;

    public readonly LowRankForm Form;

    /// <summary>
    /// The predicted state and then the columns of Y, side by side so that one pass over A moves all.
    /// </summary>
    public readonly double* Predicted;

    /// <summary>The same after the observation and before the transition.</summary>
    public readonly double* Filtered;

    /// <summary>M. In the square-root form it stays the diagonal of signs J.</summary>
    public readonly double* Middle;

    /// <summary>In the inverse form, the inverse of M and the room in which to invert it.</summary>
    public readonly double* MiddleInverse, Elimination;

    /// <summary>Z = C Y, Z M and F^-1 Z, by rows, and room for as many more.</summary>
    public readonly double* Observed, Weighted, Solved, Spare;

    /// <summary>The next F, laid out as <see cref="Innovation"/> is, until it is known to be usable.</summary>
    public readonly double* NextInnovation;

    /// <summary>For each state, the size below which an increment of its variance is negligible.</summary>
    public readonly double* Negligible;

    /// <summary>The prediction errors of the current step, and F^-1 times them.</summary>
    public readonly double* Errors, Weights;

    public int Rank;

    /// <summary>The steps left until the next test for convergence.</summary>
    public int Countdown;

    /// <summary>Whether a negligible increment is dropped, which freezes the gains.</summary>
    public bool Freezes;

    private readonly double* _crosses, _innovations, _floors;

    public LowRankState(ref Arena arena, int states, int outputs, int period, int capacity, LowRankForm form)
    {
        (States, Outputs, Period, Capacity, Form) = (states, outputs, period, capacity, form);
        (Stride, RankStride, Freezes) = (Block.StrideOf(states), Simd.Pad(capacity), true);
        long square = (long)capacity * RankStride, rows = (long)outputs * RankStride;
        Predicted = arena.Take((capacity + 1L) * Stride);
        Filtered = arena.Take((capacity + 1L) * Stride);
        Middle = arena.Take(square);
        MiddleInverse = arena.Take(form == LowRankForm.Inverse ? square : 0);
        Negligible = arena.Take(Stride);
        _crosses = arena.Take((long)period * outputs * Stride);
        _innovations = arena.Take((long)period * InnovationLength(outputs));
        _floors = arena.Take((long)period * outputs);

        Elimination = arena.Take(form == LowRankForm.Inverse ? square : 0);
        Observed = arena.Take(rows);
        Weighted = arena.Take(rows);
        Solved = arena.Take(rows);
        Spare = arena.Take(rows);
        NextInnovation = arena.Take(InnovationLength(outputs));
        Errors = arena.Take(outputs);
        Weights = arena.Take(outputs);
    }

    /// <summary>The first column of Y.</summary>
    public readonly double* Increment => Predicted + Stride;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int InnovationLength(int outputs) => outputs * (2 * outputs + 1);

    /// <summary>N = P C' of a season, one column an output. In the square-root form, G = N F^-T/2.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly double* Cross(int season) => _crosses + (nint)season * Outputs * Stride;

    /// <summary>A season's F with its factor, as <see cref="InnovationFactor"/> lays them out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly double* Innovation(int season) => _innovations + (nint)season * InnovationLength(Outputs);

    /// <summary>The pivots of a season's F below which too few of their digits would be right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly double* Floors(int season) => _floors + (nint)season * Outputs;

    /// <summary>Y.</summary>
    public readonly Block Columns => new(Increment, States, Rank, Stride);

    /// <summary>Takes over the contents of a state with the same sizes and form, but any capacity that fits.</summary>
    public void CopyFrom(in LowRankState other)
    {
        (Rank, Countdown, Freezes) = (other.Rank, other.Countdown, other.Freezes);
        Copy(other.Predicted, Predicted, (Rank + 1) * Stride);
        Copy(other.Negligible, Negligible, Stride);
        Copy(other._crosses, _crosses, Period * Outputs * Stride);
        Copy(other._innovations, _innovations, Period * InnovationLength(Outputs));
        Copy(other._floors, _floors, Period * Outputs);
        for (int j = 0; j < Rank; j++)
        {
            Copy(other.Middle + j * other.RankStride, Middle + j * RankStride, Simd.Pad(Rank));
            if (Form == LowRankForm.Inverse)
                Copy(other.MiddleInverse + j * other.RankStride, MiddleInverse + j * RankStride, Simd.Pad(Rank));
        }

        static void Copy(double* source, double* target, int length) =>
            new Span<double>(source, length).CopyTo(new(target, length));
    }

    /// <summary>Adds Y M Y' to the lower triangle of a matrix, or subtracts it.</summary>
    public readonly void AddIncrement<TLanes>(in Block matrix, Product sign) where TLanes : unmanaged, ILanes<TLanes>
    {
        Block weighted = new(Filtered + Stride, States, Rank, Stride);
        Dense.Multiply<TLanes>(weighted, Columns, new(Middle, Rank, Rank, RankStride));
        Dense.Multiply<TLanes>(matrix, weighted, Columns, Product.Transposed | Product.Lower | sign, matrix);
    }

    /// <summary>Records a step without gaps, once it has its errors. The scratch has a column an output.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public readonly void Record<TLanes>(int season, Terms* terms, in StepRecord record, in Block scratch)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        double* innovation = Innovation(season), triangle = InnovationFactor.Triangle(innovation, Outputs);
        double* reciprocals = InnovationFactor.Reciprocals(innovation, Outputs);
        InnovationFactor.Forward<Lanes64>(innovation, Outputs, Errors, record.Errors, 1, 1);
        for (int j = 0; j < Outputs; j++)
            record.Errors[j] *= triangle[j * Outputs + j];
        if (record.Gains is null)
            return;

        bool rooted = Form == LowRankForm.SquareRoot;
        if (!rooted)
            InnovationFactor.Forward<TLanes>(innovation, Outputs, Cross(season), scratch.Data, States, Stride);
        for (int j = 0; j < Outputs; j++)
        {
            if (rooted)
                Vectors<TLanes>.Scale(scratch.Column(j), Cross(season) + j * Stride, reciprocals[j], States);
            record.Precisions[j] = rooted ? reciprocals[j] * reciprocals[j] : reciprocals[j];
            for (int i = j + 1; i < Outputs; i++)
                record.Multipliers[i, j] = triangle[i * Outputs + j] * reciprocals[j];
        }

        terms->Transition.Apply<TLanes>(record.Gain, scratch);
        record.SetLoadings(terms->Observation);
    }

    /// <summary>Writes a season's G = N F^-T/2, and the lower triangle of its F½ unless that is absent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly void GetRoots<TLanes>(int season, in Block gain, in Block root)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        double* innovation = Innovation(season), triangle = InnovationFactor.Triangle(innovation, Outputs);
        bool rooted = Form == LowRankForm.SquareRoot;
        if (!rooted)
            InnovationFactor.Forward<TLanes>(innovation, Outputs, Cross(season), gain.Data, States, Stride);
        for (int j = 0; j < Outputs; j++)
        {
            double scale = rooted ? 1 : Math.Sqrt(triangle[j * Outputs + j]);
            Vectors<TLanes>.Scale(gain.Column(j), rooted ? Cross(season) + j * Stride : gain.Column(j), scale, States);
            for (int i = j; i < Outputs && !root.IsAbsent; i++)
                root[i, j] = triangle[i * Outputs + j] / scale;
        }
    }
}
