using System.Numerics;
using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>One step of every member of a bank.</summary>
/// <remarks>
/// A vector of members that hold P takes the full recursion. Any lane that holds S, or that the full recursion would
/// cost digits, then takes the square-root step. Lanes never mix, and each is accepted or refused by itself, so a
/// member's results depend on nothing but its own numbers.
/// </remarks>
internal unsafe struct BankStep : ILaneCall<int>
{
    public BankMemory* Bank;

    /// <summary>One observation a slot, <see cref="Stride"/> apart.</summary>
    public double* Observations;

    public nint Stride;

    /// <summary>
    /// Null, or one a slot: e' F⁻¹ e is written where a step is accepted, and a code where it is refused.
    /// </summary>
    public double* Distances;

    public int* Statuses;

    /// <summary>The codes for <see cref="Statuses"/>.</summary>
    public int Singular, NotFinite;

    // A member that has handed over tries to go back to P whenever its steps reach a power of two, from this one.
    private const int FirstReturn = 16;

    /// <summary>Returns the number of members that failed.</summary>
    public int Run<TLanes>() where TLanes : unmanaged, ILanes<TLanes> => Bank->Layout.States switch
    {
        1 => Run<TLanes, Count1>(),
        2 => Run<TLanes, Count2>(),
        3 => Run<TLanes, Count3>(),
        4 => Run<TLanes, Count4>(),
        _ => Run<TLanes, AnyCount>(),
    };

    private int Run<TLanes, TStates>() where TLanes : unmanaged, ILanes<TLanes> where TStates : struct, ICount =>
        Bank->Layout.Outputs switch
        {
            1 => Run<TLanes, TStates, Count1>(),
            2 => Run<TLanes, TStates, Count2>(),
            3 => Run<TLanes, TStates, Count3>(),
            _ => Run<TLanes, TStates, AnyCount>(),
        };

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private int Run<TLanes, TStates, TOutputs>()
        where TLanes : unmanaged, ILanes<TLanes>
        where TStates : struct, ICount
        where TOutputs : struct, ICount
    {
        BankMemory* bank = Bank;
        BankLayout layout = bank->Layout.Known<TStates, TOutputs>();
        BankFlags* flags = bank->Flags;
        double* values = null;
        int failures = 0;
        uint keptAhead = 0;
        for (int slot = 0; slot < bank->Capacity;
            slot += TLanes.Count, flags++, values += layout.Outputs * TLanes.Count)
        {
            Bank = bank = bank->Twin;
            if ((slot & (BankMemory.Run * TLanes.Count - 1)) == 0)
                values = MoveIntoLanes<TLanes>(slot, layout.Outputs);
            double* record = bank->Records + slot * layout.RecordLength;
            double* noise = bank->Covariances + slot * layout.CovariancesLength;
            uint waiting = flags->Present, taken = keptAhead, finite, singular;

            // The outputs wait on their divisions, so those of two vectors are taken back to back.
            if ((slot & TLanes.Count) == 0)
            {
                if ((taken = flags->Unfactored) != 0)
                    taken &= FullBankStep<TLanes, TStates, TOutputs>.TakeOutputs(bank, record, noise, values);
                if ((keptAhead = flags[1].Unfactored) != 0)
                {
                    keptAhead &= FullBankStep<TLanes, TStates, TOutputs>.TakeOutputs(
                        bank->Twin,
                        record + layout.RecordLength * TLanes.Count,
                        noise + layout.CovariancesLength * TLanes.Count,
                        values + layout.Outputs * TLanes.Count);
                }
            }

            if (taken != 0)
            {
                taken &= FullBankStep<TLanes, TStates, TOutputs>.TakeStates(bank, record, noise)
                    & BankSums<TLanes>.Finish<TStates, TOutputs>(bank, record, values);
                Accept<TLanes>(slot, record, layout.Logs, taken, waiting);
                waiting &= ~taken;
            }

            if (waiting == 0)
                continue;
            double* factor = (waiting & ~(uint)flags->Factored) == 0
                ? record + layout.Uncertainty * TLanes.Count
                : GatherFactors(slot, waiting, TLanes.Count);
            double* roots = bank->Roots + slot * layout.RootsLength;
            finite =
                SquareRootBankStep<TLanes, TStates, TOutputs>.Run(bank, record, factor, roots, values, out singular);
            if ((waiting & flags->Exact) != 0)
            {
                singular |= BankRoundingFloor.Apply<TLanes>(
                    bank, record, factor, roots, values, waiting & flags->Exact & finite & ~singular);
            }

            taken = waiting & finite & ~singular;
            Accept<TLanes>(slot, record, layout.Logs, taken, flags->Present);
            if (taken != waiting)
                failures += Refuse(slot, waiting & ~taken, singular & ~Infinite<TLanes>(values));
            if (bank->PrefersCovariance)
                Review(slot, taken, TLanes.Count);
        }

        return failures;
    }

    // A vector that is loaded right after its lanes were stored one by one would stall, so this runs well ahead.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly double* MoveIntoLanes<TLanes>(int slot, nint outputs) where TLanes : unmanaged, ILanes<TLanes>
    {
        double* source = Observations + slot * Stride, values = Bank->Values;
        nint count = Math.Min(BankMemory.Run * TLanes.Count, Bank->Capacity - slot), stride = Stride;
        nint member = 0;
        for (; TLanes.Count >= 4 && member + 4 <= count; member += 4, source += 4 * stride)
        {
            double* target = values + member + (member & -TLanes.Count) * (outputs - 1), third = source + 2 * stride;
            for (nint i = 0; i < outputs; i++, target += TLanes.Count)
            {
                (target[0], target[1], target[2], target[3]) =
                    (source[i], source[stride + i], third[i], third[stride + i]);
            }
        }

        for (; member < count; member++, source += stride)
        {
            double* target = values + member + (member & -TLanes.Count) * (outputs - 1);
            for (nint i = 0; i < outputs; i++)
                target[i * TLanes.Count] = source[i];
        }

        return values;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly void Accept<TLanes>(int slot, double* record, nint length, uint taken, uint present)
        where TLanes : unmanaged, ILanes<TLanes>
    {
        double* next = Bank->Next;
        if ((taken & Bank->Unscaled) != 0)
            Rescale(slot, taken & Bank->Unscaled, TLanes.Count);
        for (uint lanes = Distances == null ? 0 : taken; lanes != 0; lanes &= lanes - 1)
            Distances[slot + Lowest(lanes)] = next[length * TLanes.Count + Lowest(lanes)];
        if (taken == present)
        {
            // Strips may overlap, so the last one ends where the part does.
            nint last = (length - 4) * TLanes.Count;
            for (nint k = 0; k < last; k += 4 * TLanes.Count)
                Strip<TLanes, Count4>.Load(next + k).Store(record + k);
            Strip<TLanes, Count4>.Load(next + last).Store(record + last);
            return;
        }

        for (uint lanes = taken; lanes != 0; lanes &= lanes - 1)
        {
            for (nint k = Lowest(lanes); k < length * TLanes.Count; k += TLanes.Count)
                record[k] = next[k];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Lowest(uint lanes) => BitOperations.TrailingZeroCount(lanes);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private readonly void Rescale(int slot, uint lanes, int width)
    {
        for (; lanes != 0; lanes &= lanes - 1)
            new BankMember(Bank, slot + Lowest(lanes), width).Rescale();
    }

    // The factors go to the side, so that a member that fails still holds its P.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private readonly double* GatherFactors(int slot, uint lanes, int width)
    {
        for (; lanes != 0; lanes &= lanes - 1)
            new BankMember(Bank, slot + Lowest(lanes), width).OfferFactor();
        return Bank->Triangle;
    }

    private readonly uint Infinite<TLanes>(double* values) where TLanes : unmanaged, ILanes<TLanes>
    {
        uint lanes = 0;
        for (nint i = 0; i < Bank->Layout.Outputs; i++, values += TLanes.Count)
            lanes |= TLanes.Bits(TLanes.LessThan(TLanes.Broadcast(double.MaxValue), TLanes.Abs(TLanes.Load(values))));
        return lanes;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private readonly int Refuse(int slot, uint lanes, uint singular)
    {
        for (uint left = Statuses == null ? 0 : lanes; left != 0; left &= left - 1)
            Statuses[slot + Lowest(left)] = (singular >> Lowest(left) & 1) != 0 ? Singular : NotFinite;
        return BitOperations.PopCount(lanes);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private readonly void Review(int slot, uint lanes, int width)
    {
        Bank->Flags[slot / width].Factored |= (byte)lanes;
        double* steps = Bank->Records + slot * Bank->Layout.RecordLength + BankLayout.Steps * width;
        for (; lanes != 0; lanes &= lanes - 1)
        {
            if (steps[Lowest(lanes)] >= FirstReturn && double.IsPow2(steps[Lowest(lanes)]))
                new BankMember(Bank, slot + Lowest(lanes), width).TryToSquare();
        }
    }
}
