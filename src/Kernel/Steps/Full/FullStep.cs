using System.Numerics;
using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>
/// The memory of the full covariance recursion, and the choice of its code. See
/// <see cref="FullKernel{TLanes, TStates, TOutputs}"/>.
/// </summary>
internal unsafe struct FullStep
{
    /// <summary>x, and P, of which only the lower triangle is sure to be current.</summary>
    public Block State, Covariance;

    /// <summary>A pivot below this share of its diagonal entry makes F singular.</summary>
    public double Tolerance;

    /// <summary>
    /// [P x N], where N is P C' and then -G D⁻¹, and [A P, x+, G]: side by side, so one product makes all three.
    /// </summary>
    public Block Known, Moved;

    public Block Scaled, NextState, Gain, NextCovariance, Innovation;

    /// <summary>For each state, the diagonal of G D⁻¹ G'.</summary>
    public double* Removed;

    /// <summary>For each output: the prediction and then -L⁻¹ e; the size of the terms of F's diagonal; -D⁻¹.</summary>
    public double* Errors, Magnitudes, Inverses;

    public SparseCongruence Congruence;
    public SparseRow Row;

    /// <summary>The steps until a large P is next tried for a Cholesky factor.</summary>
    public int StepsUnfactored;

    /// <summary>The kernel to which that of a random walk leaves its unusual steps.</summary>
    public delegate*<FullStep*, Terms*, Measurement*, Outcome> General;

    public FullStep(ref Arena arena, int states, int outputs, double tolerance, int lanes)
    {
        Known = Block.TakeWithMargins(ref arena, states, states + 1 + outputs);
        Moved = Block.TakeWithMargins(ref arena, states, states + 1 + outputs);
        Congruence = new(ref arena, states);
        Row = new(ref arena, states);
        (Covariance, State, Scaled) =
            (Known.Slice(0, states), Known.Slice(states, 1), Known.Slice(states + 1, outputs));
        (NextState, Gain) = (Moved.Slice(states, 1), Moved.Slice(states + 1, outputs));
        NextCovariance = Block.Take(ref arena, states, states);
        Innovation = Block.Take(ref arena, outputs, outputs);
        Removed = arena.Take(states);
        Errors = arena.Take(outputs);
        Magnitudes = arena.Take(outputs);
        Inverses = arena.Take(outputs);
        Tolerance = tolerance;
        General =
            (delegate*<FullStep*, Terms*, Measurement*, Outcome>)Select(states, outputs, TransitionShape.Sparse, lanes);
    }

    /// <summary>Whether a step is so small that keeping a settled gain would save nothing.</summary>
    public static bool IsTiny(int states, int outputs, int lanes) =>
        states is > 0 and <= 4 && outputs is 1 or 2 && Vector.IsHardwareAccelerated
        && Vector<double>.Count <= Math.Min(lanes, 4);

    /// <summary>The step for a shape of transition, compiled for these sizes where they are small.</summary>
    public static nint Select(int states, int outputs, TransitionShape shape, int lanes)
    {
        var call = new Selection(states, outputs, shape);
        return Simd.Run<Selection, nint>(ref call, Math.Max(states, outputs) <= 4 ? Math.Min(lanes, 4) : lanes);
    }

    /// <summary>Whether a step's terms could lift a variance above a share of its <see cref="Ceilings"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly bool MayRiseAbove<TLanes>(in Block ceilings, double share, Terms* terms)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        double* deviations = Removed, moved = NextCovariance.Data;
        for (int i = 0; i < State.Rows; i++)
            deviations[i] = Math.Sqrt(Math.Abs(Covariance[i, i]));
        terms->Transition.ApplyMagnitudes<TLanes>(moved, deviations);
        bool rises = false;
        for (int i = 0; i < State.Rows; i++)
            rises |= moved[i] * moved[i] + terms->ProcessCovariance[i, i] > share * ceilings[i, 0];
        return rises;
    }

    /// <summary>Turns what a step has left in the working memory into its record.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public readonly void Record<TLanes>(Terms* terms, StepRecord* record) where TLanes : unmanaged, ILanes<TLanes>
    {
        for (int j = 0; j < Innovation.Rows; j++)
        {
            record->Errors[j] = -Errors[j];
            if (record->Gains is null)
                continue;
            record->Precisions[j] = -Inverses[j];
            Vectors<TLanes>.Scale(record->Gain.Column(j), Scaled.Column(j), -1, State.Rows);
            for (int i = j + 1; i < Innovation.Rows; i++)
                record->Multipliers[i, j] = -Innovation[i, j] * Inverses[j];
        }

        if (record->Gains is not null)
            record->SetLoadings(terms->Observation);
    }

    private readonly struct Selection(int states, int outputs, TransitionShape shape) : ILaneCall<nint>
    {
        public nint Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes> =>
            shape == TransitionShape.Identity && outputs == 1
                ? (nint)(delegate*<FullStep*, Terms*, Measurement*, Outcome>)&RandomWalkKernel<TLanes>.Run
                : shape != TransitionShape.Dense && states > Transition.LargestAlwaysDense
                    ? ForSparse<TLanes>()
                    : ForDense<TLanes>();

        private nint ForSparse<TLanes>() where TLanes : unmanaged, ILanes<TLanes> => outputs > 1 || TLanes.Count < 4
            ? (nint)(delegate*<FullStep*, Terms*, Measurement*, Outcome>)&SparseKernel<TLanes>.Run
            : (Simd.Pad(states, TLanes.Count) / TLanes.Count) switch
            {
                2 => ForShift<TLanes, Count2>(),
                3 => ForShift<TLanes, Count3>(),
                4 => ForShift<TLanes, Count4>(),
                _ => ForShift<TLanes, AnyCount>(),
            };

        private static nint ForShift<TLanes, TVectors>()
            where TLanes : unmanaged, ILanes<TLanes>
            where TVectors : struct, ICount =>
            (nint)(delegate*<FullStep*, Terms*, Measurement*, Outcome>)&ShiftKernel<TLanes, TVectors>.Run;

        // Only the widest vectors come with the registers for more than 12 columns.
        private nint ForDense<TLanes>() where TLanes : unmanaged, ILanes<TLanes> => states switch
        {
            1 => For<TLanes, Count1>(),
            2 => For<TLanes, Count2>(),
            3 => For<TLanes, Count3>(),
            4 => For<TLanes, Count4>(),
            5 => For<TLanes, Count5>(),
            6 => For<TLanes, Count6>(),
            7 => For<TLanes, Count7>(),
            8 => For<TLanes, Count8>(),
            9 => For<TLanes, EightPlus<Count1>>(),
            10 => For<TLanes, EightPlus<Count2>>(),
            11 => For<TLanes, EightPlus<Count3>>(),
            12 => For<TLanes, EightPlus<Count4>>(),
            13 when TLanes.Count == 8 => For<TLanes, EightPlus<Count5>>(),
            14 when TLanes.Count == 8 => For<TLanes, EightPlus<Count6>>(),
            15 when TLanes.Count == 8 => For<TLanes, EightPlus<Count7>>(),
            16 when TLanes.Count == 8 => For<TLanes, EightPlus<Count8>>(),
            _ => For<TLanes, AnyCount>(),
        };

        private static nint For<TLanes, TStates, TOutputs>()
            where TLanes : unmanaged, ILanes<TLanes>
            where TStates : struct, ICount
            where TOutputs : struct, ICount =>
                IsTiny(TStates.Value, TOutputs.Value, TLanes.Count)
            ? (nint)(delegate*<FullStep*, Terms*, Measurement*, Outcome>)&TinyKernel<TLanes, TStates, TOutputs>.Run
            : (nint)(delegate*<FullStep*, Terms*, Measurement*, Outcome>)&FullKernel<TLanes, TStates, TOutputs>.Run;

        private nint For<TLanes, TStates>()
            where TLanes : unmanaged, ILanes<TLanes>
            where TStates : struct, ICount => outputs switch
            {
                1 => For<TLanes, TStates, Count1>(),
                2 => For<TLanes, TStates, Count2>(),
                3 => For<TLanes, TStates, Count3>(),
                4 => For<TLanes, TStates, Count4>(),
                _ => For<TLanes, TStates, AnyCount>(),
            };
    }
}
