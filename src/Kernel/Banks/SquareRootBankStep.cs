using System.Runtime.CompilerServices;

namespace Riccati.Kernel;

/// <summary>The square-root step for one vector of a bank's members, one in each lane.</summary>
/// <remarks>
/// <code>
/// [ 0  R½  CS  0   ]      [ F½  0   0 ]
/// [ 0  0   AS  BQ½ ]  ->  [ G   S+  0 ]
/// </code>
/// Each row is reflected onto a column of zeros. That is modified Gram-Schmidt, and as stable as any Householder
/// reduction (Björck and Paige, 1992). It costs more multiply-adds, about 5n³/2 + 3n²p, but every lane then does the
/// same work: a missing output is a row that gets no weight, and no row waits for a square root. A row stays in
/// registers while the earlier ones are taken out of it. See <see cref="BankLayout"/>; only working memory is written.
/// </remarks>
internal static unsafe class SquareRootBankStep<TLanes, TStates, TOutputs>
    where TLanes : unmanaged, ILanes<TLanes>
    where TStates : struct, ICount
    where TOutputs : struct, ICount
{
    /// <summary>Returns the lanes whose results are finite; those among them that are singular fail too.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Run(
        BankMemory* bank, double* record, double* factor, double* roots, double* values, out uint singular)
    {
        uint finite = TakeOutputs(bank, record, factor, roots, values, out singular);
        finite &= TakeStates(bank, record, factor) & Triangularize(bank, roots);
        singular |= IllConditioned(bank, values);
        return finite & BankSums<TLanes>.Finish<TStates, TOutputs>(bank, record, values);
    }

    // The parts stay apart because the JIT stops inlining once a method has a thousand temporaries.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static uint TakeOutputs(
        BankMemory* bank, double* record, double* factor, double* roots, double* values, out uint singular)
    {
        BankLayout layout = bank->Layout.Known<TStates, TOutputs>();
        nint n = layout.States, p = layout.Outputs, width = TLanes.Count, rowLength = (n + 1) * width;

        // A row of the array is kept as its three parts: under R½, under S and under B Q½.
        nint middle = p * width, length = (p + 2 * n) * width;
        double* rows = bank->Rows, inverses = bank->Inverses, errors = bank->Errors, home = rows;
        double* source = record + layout.Row(n) * width, state = record + BankLayout.State * width;
        TLanes least = TLanes.Broadcast(Rounding.Tiny), zeros = TLanes.Zero;
        var root = new LaneTriangle<TLanes, TStates>(factor);
        uint vanished = 0;
        for (nint i = 0; i < p; i++, source += rowLength, home += length)
        {
            var row = LaneRow<TLanes, TStates>.At(source, n);
            var sensors = LaneRow<TLanes, TOutputs>.Copy(roots + (n * n + i * p) * width, p, home);
            LaneRow<TLanes, TStates> rest = root.Multiply(row, symmetric: false, home + middle);
            TLanes mean = row.Dot(LaneRow<TLanes, TStates>.At(state, n), TLanes.Load(source + n * width));
            for (nint j = 0; j < i; j++)
            {
                TLanes weight =
                    TakeOut(ref sensors, ref rest, rows + j * length, layout, TLanes.Zero, inverses + j * width);
                TLanes.Store(weight, bank->Weights + (i * p + j) * width);
                mean = TLanes.NegatedMultiplyAdd(weight, TLanes.Load(errors + j * width), mean);
            }

            sensors.Keep(home);
            rest.Keep(home + middle);
            TLanes pivot = sensors.Dot(sensors, TLanes.Zero) + rest.Dot(rest, TLanes.Zero);
            TLanes value = TLanes.Load(values + i * width);
            TLanes seen = BankSums<TLanes>.Observe(errors, inverses, bank->Pivots, i * width, value, mean, pivot);
            vanished |= TLanes.Bits(seen) & TLanes.Bits(TLanes.LessThan(pivot, least));
            zeros = BankSums<TLanes>.Watch(pivot, zeros);
        }

        singular = vanished;
        return TLanes.Bits(TLanes.Equal(zeros, TLanes.Zero));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static uint TakeStates(BankMemory* bank, double* record, double* factor)
    {
        BankLayout layout = bank->Layout.Known<TStates, TOutputs>();
        nint n = layout.States, p = layout.Outputs, width = TLanes.Count, length = (p + 2 * n) * width;
        double* rows = bank->Rows, inverses = bank->Inverses, errors = bank->Errors, home = rows + p * length;
        double* source = record + layout.Row(0) * width, next = bank->Next + BankLayout.State * width;
        var state = LaneRow<TLanes, TStates>.At(record + BankLayout.State * width, n);
        var root = new LaneTriangle<TLanes, TStates>(factor);
        double* weights = bank->Weights + p * p * width;
        TLanes zero = TLanes.Zero, zeros = zero;
        for (nint i = 0; i < n; i++, source += (n + 1) * width, home += length, next += width)
        {
            var row = LaneRow<TLanes, TStates>.At(source, n);
            var sensors = LaneRow<TLanes, TOutputs>.Copy(null, p, home);
            LaneRow<TLanes, TStates> rest = root.Multiply(row, symmetric: false, home + p * width);
            TLanes mean = row.Dot(state, TLanes.Load(source + n * width));
            double* earlier = rows;
            for (nint j = 0; j < p * width; j += width, earlier += length, weights += width)
            {
                TLanes weight = TakeOut(ref sensors, ref rest, earlier, layout, zero, inverses + j);
                TLanes.Store(weight, weights);
                mean = TLanes.NegatedMultiplyAdd(weight, TLanes.Load(errors + j), mean);
            }

            sensors.Keep(home);
            rest.Keep(home + p * width);
            TLanes.Store(mean, next);
            zeros = BankSums<TLanes>.Watch(mean, zeros);
        }

        return TLanes.Bits(TLanes.Equal(zeros, zero));
    }

    /// <summary>Joins B Q½ to what the outputs have left of the states' rows, and reduces them to S+.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static uint Triangularize(BankMemory* bank, double* roots)
    {
        BankLayout layout = bank->Layout.Known<TStates, TOutputs>();
        nint n = layout.States, p = layout.Outputs, width = TLanes.Count;
        nint middle = p * width, right = (p + n) * width, length = (p + 2 * n) * width;
        double* rows = bank->Rows + p * length, inverses = bank->Inverses + p * width, home = rows;
        double* target = bank->Next + layout.Uncertainty * width, norms = bank->Spare;
        TLanes least = TLanes.Broadcast(Rounding.Tiny), zero = TLanes.Zero, zeros = zero;
        for (nint i = 0; i < n * width; i += width, home += length, target += width)
        {
            var sensors = LaneRow<TLanes, TOutputs>.At(home, p);
            var rest = LaneRow<TLanes, TStates>.At(home + middle, n);
            var noise = LaneRow<TLanes, TStates>.Copy(roots + i * n, n, home + right);
            double* earlier = rows;
            for (nint j = 0; j < i; j += width, earlier += length, target += width)
            {
                var other = LaneRow<TLanes, TStates>.At(earlier + right, n);
                TLanes weight = TakeOut(ref sensors, ref rest, earlier, layout, noise.Dot(other, zero), inverses + j);
                noise.Add(other, weight);
                TLanes.Store(-weight * TLanes.Load(norms + j), target);
            }

            sensors.Keep(home);
            rest.Keep(home + middle);
            noise.Keep(home + right);
            TLanes pivot = rest.Dot(rest, zero) + (sensors.Dot(sensors, zero) + noise.Dot(noise, zero));
            TLanes.Store(TLanes.LessThan(least, pivot) & (TLanes.Broadcast(-1) / pivot), inverses + i);
            TLanes norm = TLanes.Sqrt(pivot);
            TLanes.Store(norm, norms + i);
            TLanes.Store(norm, target);
            zeros = BankSums<TLanes>.Watch(pivot, zeros);
        }

        return TLanes.Bits(TLanes.Equal(zeros, zero));
    }

    /// <summary>
    /// Takes an earlier row out of the first two parts of this one, and returns minus its multiplier.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes TakeOut(
        ref LaneRow<TLanes, TOutputs> sensors, ref LaneRow<TLanes, TStates> rest,
        double* earlier, in BankLayout layout, TLanes thirdPart, double* inverse)
    {
        var first = LaneRow<TLanes, TOutputs>.At(earlier, layout.Outputs);
        var second = LaneRow<TLanes, TStates>.At(earlier + layout.Outputs * TLanes.Count, layout.States);
        TLanes weight =
            (rest.Dot(second, TLanes.Zero) + (sensors.Dot(first, TLanes.Zero) + thirdPart)) * TLanes.Load(inverse);
        sensors.Add(first, weight);
        rest.Add(second, weight);
        return weight;
    }

    /// <summary>
    /// The estimate of <see cref="SquareRootStep"/>, on F½ as its multipliers and the roots of its pivots.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static uint IllConditioned(BankMemory* bank, double* values)
    {
        nint width = TLanes.Count, outputs = bank->Layout.Known<TStates, TOutputs>().Outputs;
        double* norms = bank->Spare, probe = bank->Rows;
        TLanes tolerance = TLanes.Broadcast(bank->Tolerance);
        uint lanes = 0;
        for (nint i = 0; i < outputs && outputs > 1; i++)
        {
            TLanes norm = TLanes.Sqrt(TLanes.Load(bank->Pivots + i * width)), size = norm, growth = TLanes.Zero;
            for (nint j = 0; j < i; j++)
            {
                TLanes weight = TLanes.Load(bank->Weights + (i * outputs + j) * width);
                size = TLanes.MultiplyAdd(TLanes.Abs(weight), TLanes.Load(norms + j * width), size);
                growth = TLanes.MultiplyAdd(weight, TLanes.Load(probe + j * width), growth);
            }

            // The probe is kept times its row's norm, which saves the division.
            TLanes grown = size + TLanes.Abs(growth), value = TLanes.Load(values + i * width);
            TLanes.Store(norm, norms + i * width);
            TLanes.Store(grown | (growth & TLanes.Broadcast(-0.0)), probe + i * width);
            lanes |= TLanes.Bits(TLanes.LessThan(norm, grown * tolerance)) & TLanes.Bits(TLanes.Equal(value, value));
        }

        return lanes;
    }
}
