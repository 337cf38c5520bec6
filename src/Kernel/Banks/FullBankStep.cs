using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The full covariance recursion for one vector of a bank's members, one in each lane.</summary>
/// <remarks>
/// <code>
/// t = m P      for each row m of C and then of A
/// t -= T[j] (m . T[j] + r[j]) / d[j]      for each earlier output j
/// </code>
/// What is left of an output's row is its T, and its pivot of F is d. What is left of a state's row gives a row of the
/// lower triangle of P+ = W + t A', so P is symmetric by construction. A row stays in registers from its product to its
/// results. About 3n³/2 + 3n²p multiply-adds. See <see cref="BankLayout"/> for the storage; only working memory is
/// written.
/// </remarks>
internal static unsafe class FullBankStep<TLanes, TStates, TOutputs>
    where TLanes : unmanaged, ILanes<TLanes>
    where TStates : struct, ICount
    where TOutputs : struct, ICount
{
    /// <summary>The first half. Returns the lanes that kept their digits; the square root decides the others.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static uint TakeOutputs(BankMemory* bank, double* record, double* noise, double* values)
    {
        BankLayout layout = bank->Layout.Known<TStates, TOutputs>();
        nint n = layout.States, p = layout.Outputs, width = TLanes.Count;
        double* rows = bank->Rows, inverses = bank->Inverses, errors = bank->Errors;
        double* source = record + layout.Row(n) * width, sensors = noise + BankLayout.Packed(n) * width;
        var covariance = new LaneTriangle<TLanes, TStates>(record + layout.Uncertainty * width);
        var state = LaneRow<TLanes, TStates>.At(record + BankLayout.State * width, n);
        TLanes share = TLanes.Broadcast(bank->LeastShare), sound = TLanes.Equal(share, share);

        // The indices count doubles, and so step by the width.
        for (nint i = 0; i < p * width; i += width, source += (n + 1) * width, sensors += i)
        {
            var row = LaneRow<TLanes, TStates>.At(source, n);
            LaneRow<TLanes, TStates> rest = covariance.Multiply(row, symmetric: true, rows + i * n);
            TLanes own = TLanes.Load(sensors + i), variance = rest.Dot(row, own), pivot = variance;
            TLanes mean = row.Dot(state, TLanes.Load(source + n * width));
            for (nint j = 0; j < i; j += width)
            {
                // This output's noise against what is left of output j's. With two outputs nothing comes before j.
                TLanes shared = TLanes.Load(sensors + j);
                for (nint k = 0; TOutputs.Value != 2 && k < j; k += width)
                {
                    TLanes multiplier = TLanes.Load(bank->Weights + j * p + k);
                    shared = TLanes.MultiplyAdd(TLanes.Load(bank->Spare + k), multiplier, shared);
                }

                var earlier = LaneRow<TLanes, TStates>.At(rows + j * n, n);
                TLanes weight = TakeOut(row, earlier, shared, inverses + j, errors + j, ref rest, ref pivot, ref mean);
                if (TOutputs.Value != 2)
                {
                    TLanes.Store(shared, bank->Spare + j);
                    TLanes.Store(weight, bank->Weights + i * p + j);
                }
            }

            rest.Keep(rows + i * n);
            TLanes value = TLanes.Load(values + i);
            BankSums<TLanes>.Observe(errors, inverses, bank->Pivots, i, value, mean, pivot);

            // Digits go if the pivot or the noise is a small share of the terms of F. That holds for a missing
            // value too: what P loses while a gap inflates it, no later square root can bring back.
            TLanes least = share * TLanes.Max(variance, covariance.WeightedSquares(row));
            sound &= TLanes.LessThan(least, pivot) & TLanes.LessThan(share * variance, own);
        }

        return TLanes.Bits(sound);
    }

    /// <summary>The second half, which returns the same.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static uint TakeStates(BankMemory* bank, double* record, double* noise)
    {
        BankLayout layout = bank->Layout.Known<TStates, TOutputs>();
        nint n = layout.States, p = layout.Outputs, width = TLanes.Count, rowLength = (n + 1) * width;
        double* transition = record + layout.Row(0) * width, next = bank->Next + BankLayout.State * width;
        double* rows = bank->Rows, inverses = bank->Inverses, errors = bank->Errors, target = next + n * width;
        var covariance = new LaneTriangle<TLanes, TStates>(record + layout.Uncertainty * width);
        var state = LaneRow<TLanes, TStates>.At(record + BankLayout.State * width, n);
        TLanes share = TLanes.Broadcast(-bank->LeastShare), zero = TLanes.Zero, unsound = zero;
        for (double* source = transition; source < transition + n * rowLength; source += rowLength, next += width)
        {
            var row = LaneRow<TLanes, TStates>.At(source, n);
            LaneRow<TLanes, TStates> rest = covariance.Multiply(row, symmetric: true, bank->Spare);
            TLanes mean = row.Dot(state, TLanes.Load(source + n * width)), change = zero;

            // The JIT would not unroll this loop, though it is mostly this short.
            var earlier = LaneRow<TLanes, TStates>.At(rows, n);
            TakeOut(row, earlier, zero, inverses, errors, ref rest, ref change, ref mean);
            if (p > 1)
            {
                earlier = LaneRow<TLanes, TStates>.At(rows + n * width, n);
                TakeOut(row, earlier, zero, inverses + width, errors + width, ref rest, ref change, ref mean);
            }

            for (nint j = 2 * width; j < p * width; j += width)
            {
                earlier = LaneRow<TLanes, TStates>.At(rows + n * j, n);
                TakeOut(row, earlier, zero, inverses + j, errors + j, ref rest, ref change, ref mean);
            }

            for (double* other = transition; other < source; other += rowLength, noise += width, target += width)
                TLanes.Store(rest.Dot(LaneRow<TLanes, TStates>.At(other, n), TLanes.Load(noise)), target);
            TLanes variance = rest.Dot(row, TLanes.Load(noise));
            TLanes.Store(variance, target);
            TLanes.Store(mean, next);
            noise += width;
            target += width;
            unsound = BankSums<TLanes>.Watch(variance + mean, unsound | TLanes.LessThan(variance, share * change));
        }

        return TLanes.Bits(TLanes.Equal(unsound, zero));
    }

    /// <summary>Conditions a row, its variance and its mean on an earlier output; returns minus the weight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes TakeOut(
        in LaneRow<TLanes, TStates> row, in LaneRow<TLanes, TStates> earlier, TLanes sharedNoise,
        double* inverse, double* error, ref LaneRow<TLanes, TStates> rest, ref TLanes variance, ref TLanes mean)
    {
        TLanes cross = row.Dot(earlier, sharedNoise), weight = cross * TLanes.Load(inverse);
        rest.Add(earlier, weight);
        variance = TLanes.MultiplyAdd(cross, weight, variance);
        mean = TLanes.NegatedMultiplyAdd(weight, TLanes.Load(error), mean);
        return weight;
    }
}
